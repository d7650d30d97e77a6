"""The condensate's side of a step: N0 → N0 + 1 at the rate (N0 + 1) w+, and N0 → N0 − 1 at the rate N0 w−.

At constant rates, all the jumps of a time h can be drawn at once. With the gain
G = exp[(w+ − w−) h] and the spontaneous number M = w+ (G − 1)/(w+ − w−),

    S ~ Binomial(N0, G/(1 + M))        N0′ = S + NegativeBinomial(S + 1, 1/(1 + M))        mean N0′ = G N0 + M

G and M are set so that a run at the mean gets the mean and the variance Q00 of the linearised equations. In a short
step they are then those of the kinetic cloud's w+ and w−. In a long one they allow for the lowest levels, which give
way faster than the step could follow. A run's own cloud and its own jumps shift w+ − w− linearly, by what gives its
mean the slope Φ0. What remains of the nonlinearity is the condensate's own: its jumps go as N0, and it stops at 0.

Deviations are measured here in U = √(⟨N0⟩ (⟨N0⟩ + 1)), the spread of a single level in a thermal reservoir. Jumps at
constant rates keep that spread: with the memory φ they add the variance 1 − φ². A finite cloud pushes back, and leaves
less.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..support.jit import allocating_kernel, helper
from .cloud import CloudStep
from .steps import TimeStep, nonlinearity, thermal_spread

_MEMORY = math.exp(-5), 1.5  # the range of φ. Any value gives the same linear equations; it only shapes the rest.
_FULL_DECAY = math.log(1000)
_LARGEST_PUSH, _LARGEST_PARTING = 0.2, 0.7  # of ln φ, in one substep
_MANY = 25.0  # a variance in which the rounding to whole atoms is lost
_LARGEST_SHIFT = 3.0  # of ln G


class Substep(NamedTuple):
    """All the jumps of a part of a step, over which the rates are held."""

    mean: float  # ⟨N0⟩ at its beginning
    log_gain: float  # (w+ − w−) h, in a run at the mean
    feed: float  # w+ h
    per_atom: float  # the shift of `log_gain` for each atom of N0 − ⟨N0⟩
    per_drive: float  # and for each atom by which the cloud would move N0′
    growth: float  # of ln⟨N0⟩


class CondensateStep(NamedTuple):
    """The cloud's drive is Φ0 z − `memory` z0, and `cloud_noise` times a Gaussian number.

    Without substeps, N0 is so large that all its jumps in the step add up to a Gaussian number. N0′ is then the mean
    plus the drive, in whole atoms.
    """

    memory: float
    cloud_noise: float
    substeps: list[Substep]


def _exprel(x: float) -> float:
    """(exp x − 1)/x."""
    return math.expm1(x) / x if abs(x) > 1e-12 else 1.0


_compiled_exprel = helper(_exprel)


def _substep(before: float, after: float, memory: float, variance: float, drive_share: float) -> Substep:
    """From one mean to another. `memory` and `variance` are in units of U."""
    growth = thermal_spread(after) / thermal_spread(before)
    # A geometric distribution stays one, so variance = 1 − (G/growth)². Neither w+ nor w− can be negative.
    gain = min(growth * math.sqrt(1 - variance), after / before, (after + 1) / (before + 1))
    log_gain, spontaneous = math.log(gain), after - gain * before
    # d(G N0 + M)/d ln G, at a fixed w+. The atom more keeps an all but empty level from being driven hard.
    log_slope = 1 / -math.expm1(-log_gain) - 1 / log_gain if abs(log_gain) > 1e-5 else 0.5
    sensitivity = (gain * before + spontaneous * log_slope) * (after + 1) / after
    per_atom, per_drive = (memory * growth - gain) / sensitivity, drive_share / sensitivity
    return Substep(before, log_gain, spontaneous / _exprel(log_gain), per_atom, per_drive, math.log(after / before))


def _clipped(memory: float) -> float:
    return min(max(memory, _MEMORY[0]), _MEMORY[1])


def _diffusion(memory: float, added: float) -> float:
    """Half the variance that the noise would add in the step, if nothing were forgotten."""
    return added / (2 * _exprel(2 * math.log(memory)))


def _decay_and_variance(step: TimeStep, held_memory: float, before: float, after: float) -> tuple[float, float]:
    """−ln φ of the step, and the variance that it adds, in units of U.

    J and D are held at one moment while the mean moves on, and that mismatch must not pass for a push of the cloud. So
    the decay that the held equations give a condensate `alone`, with the gain G and the added variance V, is taken out,
    and the one for this step's mean is put in. With the diffusion d, and θ = d/d(alone),

        −ln φ = −ln(held memory) − d (1 − G²)/V + d/(U U′) + (1 − θ) ln(U′/U)

    The last term is for a stiff step, in which the cloud sets N0 and a deviation does not grow with the mean.
    """
    diffusion = _diffusion(held_memory, max(step.transition.added[0, 0], 0.0))
    gain, added = (matrix.item() for matrix in step.alone)
    first_unit, last_unit = thermal_spread(before), thermal_spread(after)
    decay = -math.log(held_memory) + diffusion / (first_unit * last_unit)
    if added > 0:
        theta = min(diffusion / _diffusion(_clipped(gain), added), 1)
        decay += (1 - theta) * math.log(last_unit / first_unit) - diffusion * (1 - gain**2) / added
    decay = min(max(decay, -math.log(_MEMORY[1])), _FULL_DECAY)
    return decay, 2 * diffusion / (first_unit * last_unit) * _exprel(-2 * decay)


def _count_substeps(decay: float, variance: float, weight: float, resolution: float) -> int:
    """The cloud's push is held during a substep, so it must be small in each. `weight` is the `nonlinearity`."""
    push = abs(decay - variance / (2 * _exprel(-2 * decay)))
    # Where a step forgets most, even a weak push parts the memory of its jumps, √(1 − variance), from φ.
    parting = min(abs(decay + math.log1p(-variance) / 2), abs(decay)) if variance > 0.5 else 0.0
    return math.ceil(max(push * weight / _LARGEST_PUSH, parting / _LARGEST_PARTING, 0.1) * resolution)


def _substeps(before: float, after: float, decay: float, variance: float, count: int) -> list[Substep]:
    """Equal parts, whose variances and drives add up to the step's when each has decayed until its end."""
    means = (before * (after / before) ** (np.arange(count + 1) / count)).tolist()
    share, drive_share = (_exprel(-power * decay / count) / (count * _exprel(-power * decay)) for power in (2, 1))
    memory, own_variance = math.exp(-decay / count), min(variance * share, 1 - 1e-6)
    return [
        _substep(first, last, memory, own_variance, drive_share * thermal_spread(last) / thermal_spread(after))
        for first, last in itertools.pairwise(means)
    ]


def condensate_step(
    step: TimeStep, cloud: CloudStep, before: float, after: float, spread: float, resolution: float
) -> CondensateStep:
    """From the mean `before` to the mean `after`, where runs differ by `spread`."""
    if (added := step.transition.added[0, 0]) > _MANY and not nonlinearity(after, spread * resolution):
        return CondensateStep(0.0, math.sqrt(added), [])
    # z0 is moved along b, so that is the direction in which the step must remember it.
    keeps_bins = cloud.recoil.size == cloud.propagator.shape[1]
    held_memory = _clipped(cloud.propagator[0] @ cloud.recoil if keeps_bins else cloud.propagator[0, 0])
    decay, variance = _decay_and_variance(step, held_memory, before, after)
    by_jumps = min(variance, 1 - math.exp(-2 * max(decay, 0)) / 2)  # they cannot give more; the rest is the cloud's
    count = _count_substeps(decay, by_jumps, nonlinearity(after, spread), resolution)
    cloud_noise = thermal_spread(after) * math.sqrt(variance - by_jumps)
    return CondensateStep(held_memory, cloud_noise, _substeps(before, after, decay, by_jumps, count))


@allocating_kernel
def jumped(
    random: np.random.Generator, n0: float, substep: Substep, drive: float, pace: float, linear_pace: float
) -> float:
    """N0 after a substep, with both rates `pace` times as large. The drive has the effect of `linear_pace` already."""
    mean, log_gain, feed, per_atom, per_drive, growth = substep
    surplus = n0 - mean if per_atom < 0 else min(n0 - mean, 2 * (mean + 1))  # a pull does not grow without bound
    shift = per_atom * surplus + per_drive * drive - (linear_pace - 1) * growth * mean / (mean + 1)
    log_gain, feed = pace * (log_gain + min(max(shift, -_LARGEST_SHIFT), _LARGEST_SHIFT)), pace * feed
    gain = math.exp(log_gain)
    spontaneous = max(feed * _compiled_exprel(log_gain), gain - 1)
    survivors = random.binomial(int(n0), min(gain / (1 + spontaneous), 1.0))
    return float(survivors + random.poisson(spontaneous * random.standard_gamma(survivors + 1.0)))
