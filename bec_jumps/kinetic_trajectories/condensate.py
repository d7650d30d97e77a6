"""The condensate's side of a step: N0 → N0 + 1 at the rate (N0 + 1) w+, and N0 → N0 − 1 at the rate N0 w−.

At constant rates, all the jumps of a time h can be drawn at once (Kendall, Ann. Math. Statist. 19, 1). With the gain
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

import math
from typing import NamedTuple

import numpy as np

from ..support.jit import allocating_kernel, helper
from .cloud import CloudStep
from .spans import Span, nonlinearity, thermal_spread

_MEMORY = math.exp(-5), 1.5  # the range of φ. Any value gives the same linear equations; it only shapes the rest.
_PUSH, _FADE = 0.2, 0.7  # the most that ln φ may owe to the cloud in one leap, and the most that it may be then
_MANY = 25.0  # a variance in which the rounding to whole atoms is lost
_LARGEST_SHIFT = 3.0  # of ln G


class Leap(NamedTuple):
    """All the jumps of a part of a step, over which the rates are held."""

    mean: float  # ⟨N0⟩ at its beginning
    log_gain: float  # (w+ − w−) h, in a run at the mean
    feed: float  # w+ h
    per_atom: float  # the shift of `log_gain` for each atom of N0 − ⟨N0⟩
    per_drive: float  # and for each atom by which the cloud would move N0′
    growth: float  # of ln⟨N0⟩


class CondensateStep(NamedTuple):
    """The cloud's drive is Φ0 z − `memory` z0, and `cloud_noise` times a Gaussian number.

    Without leaps, N0 is so large that all its jumps in the step add up to a Gaussian number. N0′ is then the mean plus
    the drive, in whole atoms.
    """

    memory: float
    cloud_noise: float
    leaps: list[Leap]


def _exprel(x: float) -> float:
    """(exp x − 1)/x."""
    return math.expm1(x) / x if abs(x) > 1e-12 else 1.0


_compiled_exprel = helper(_exprel)


def _leap(before: float, after: float, memory: float, variance: float, drive_share: float) -> Leap:
    """From one mean to another. `memory` and `variance` are in units of U."""
    growth = thermal_spread(after) / thermal_spread(before)
    # A geometric distribution stays one, so variance = 1 − (G/growth)². Neither w+ nor w− can be negative.
    gain = min(growth * math.sqrt(1 - variance), after / before, (after + 1) / (before + 1))
    log_gain, spontaneous = math.log(gain), after - gain * before
    # d(G N0 + M)/d ln G, at a fixed w+. The atom more keeps an all but empty level from being driven hard.
    log_slope = 1 / -math.expm1(-log_gain) - 1 / log_gain if abs(log_gain) > 1e-5 else 0.5
    sensitivity = (gain * before + spontaneous * log_slope) * (after + 1) / after
    per_atom, per_drive = (memory * growth - gain) / sensitivity, drive_share / sensitivity
    return Leap(before, log_gain, spontaneous / _exprel(log_gain), per_atom, per_drive, math.log(after / before))


def _clipped(memory: float, least: float = _MEMORY[0]) -> float:
    return min(max(memory, least), _MEMORY[1])


def _diffusion(memory: float, added: float) -> float:
    """Half the variance that the noise would add in the step, if nothing were forgotten."""
    return added / (2 * _exprel(2 * math.log(memory)))


def condensate_step(
    span: Span, cloud: CloudStep, before: float, after: float, spread: float, resolution: float
) -> CondensateStep:
    """From the mean `before` to the mean `after`, where runs differ by `spread`."""
    added, unit = max(span.transition.added[0, 0], 0.0), thermal_spread(after)
    if not nonlinearity(after, spread * resolution) and added > _MANY:
        return CondensateStep(0.0, math.sqrt(added), [])
    # z0 is moved along b, so that is the direction in which the step must remember it.
    growth, along = unit / thermal_spread(before), cloud.recoil.size == cloud.propagator.shape[1]
    held_memory = _clipped(cloud.propagator[0] @ cloud.recoil if along else cloud.propagator[0, 0])
    diffusion = _diffusion(held_memory, added)
    # J and D are held at one moment, while the mean moves on. So the part of the decay that the condensate has by
    # itself is taken out, and put back as it is for this step's mean. Only the cloud's part is left as a push.
    gain_alone, added_alone = (matrix.item() for matrix in span.alone)
    own_share = min(diffusion / _diffusion(_clipped(gain_alone), added_alone), 1) if added_alone > 0 else 1.0
    decay = -math.log(held_memory) - (diffusion * (1 - gain_alone**2) / added_alone if added_alone > 0 else 0.0)
    diffusion *= growth / unit**2
    decay = -math.log(_clipped(math.exp(-decay - diffusion - (1 - own_share) * math.log(growth)), 1e-3))
    memory, variance = math.exp(-decay), 2 * diffusion * _exprel(-2 * decay)
    own = min(variance, 1 - min(memory, 1) ** 2 / 2)  # jumps cannot give more; the rest is the cloud's

    push = abs(decay - own / (2 * _exprel(-2 * decay)))
    fade = min(abs(decay + math.log1p(-own) / 2), abs(decay))
    count = math.ceil(max(push * nonlinearity(after, spread) / _PUSH, fade * (own > 0.5) / _FADE, 0.1) * resolution)
    means = before * (after / before) ** (np.arange(count + 1) / count)
    share, drive_share = (_exprel(-power * decay / count) / (count * _exprel(-power * decay)) for power in (2, 1))
    leaps = [
        _leap(first, last, memory ** (1 / count), min(own * share, 1 - 1e-6), drive_share * thermal_spread(last) / unit)
        for first, last in zip(means[:-1].tolist(), means[1:].tolist(), strict=True)
    ]
    return CondensateStep(held_memory, unit * math.sqrt(variance - own), leaps)


@allocating_kernel
def jumped(random: np.random.Generator, n0: float, leap: Leap, drive: float, pace: float, linear_pace: float) -> float:
    """N0 after a leap, with both rates `pace` times as large. The drive has the effect of `linear_pace` already."""
    mean, log_gain, feed, per_atom, per_drive, growth = leap
    surplus = n0 - mean if per_atom < 0 else min(n0 - mean, 2 * (mean + 1))  # a pull does not grow without bound
    shift = per_atom * surplus + per_drive * drive - (linear_pace - 1) * growth * mean / (mean + 1)
    log_gain, feed = pace * (log_gain + min(max(shift, -_LARGEST_SHIFT), _LARGEST_SHIFT)), pace * feed
    gain = math.exp(log_gain)
    spontaneous = max(feed * _compiled_exprel(log_gain), gain - 1)
    survivors = random.binomial(int(n0), min(gain / (1 + spontaneous), 1.0))
    return float(survivors + random.poisson(spontaneous * random.standard_gamma(survivors + 1.0)))
