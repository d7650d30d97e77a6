"""How long a run must be to cover the formation."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import InputError, noting_warnings
from ..gas import Gas
from ..markov.stationary import stationary_probability
from ..ramp import Ramp
from ..rates import JumpRates
from ..solvers.problem import Initial, initial_distribution
from ..solvers.rate_equation.evolution import Populations
from ..support.display import moment, rounded
from ..support.limits import MAX_TIME_S
from ..support.quantities import Floats
from .validity.kinetic import has_condensate

_SETTLED = 0.01  # the distance from the steady state, in total variation, at which a run has arrived
_LEVELLED = 0.15  # of its largest value: what N0 may still gain while the time doubles
# Collisions of one atom after the ramp: the fewest that a run covers, how far we look ahead, and how far if the gas is
# then still on its way to a condensate.
_LEAST_COLLISIONS, _USUAL_COLLISIONS, _MOST_COLLISIONS = 30, 1e4, 1e5
_LIFETIMES = 3  # after which too few atoms are left to look any further

Means = Callable[[Floats], tuple[Floats, Floats]]  # of N0 and of N, at given times


class Duration(NamedTuple):
    """A time that covers the formation, but for what `caveat` says."""

    seconds: float
    caveat: str = ""


def _rounded_up(seconds: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = math.floor(math.log10(seconds))
    return next(value for factor in (1, 2, 5, 10) if (value := float(f"{factor}e{decade}")) >= seconds * (1 - 1e-9))


def final_steady_state(rates: JumpRates, probability: Floats) -> Floats:
    """Where a distribution comes to rest under the last rates."""
    return stationary_probability(rates.channels_at(math.inf), probability)


def settling_time(rates: JumpRates, initial: Initial) -> Duration:
    """A round time, counted from 0, by which the rates have stopped changing and p(N0) is at rest."""
    changing = 0.0 if rates.times is None else max(float(rates.times[-1]), 0.0)
    evolution = Populations(rates, initial_distribution(rates, initial, 0.0), 0.0)
    evolution.advance(changing)
    state = np.maximum(evolution.distribution(), 0)
    steady, totals = final_steady_state(rates, state), rates.channels_at(math.inf).sum(axis=0)
    if not (jump_rate := float(totals @ state)) and not changing:
        raise InputError("nothing jumps from this initial state, so there is no formation to cover; give duration_s")
    if np.abs(state - steady).sum() / 2 < _SETTLED:
        # A gas that starts at rest is shown for some of its fluctuations, over which N0 diffuses by its spread.
        n0 = np.arange(steady.size)
        return Duration(changing or _rounded_up(20 * float(steady @ (n0 - steady @ n0) ** 2 + 1) / jump_rate))
    wait = changing / 8 or 1 / jump_rate
    while wait < MAX_TIME_S:
        evolution.advance(changing + wait)
        if np.abs(evolution.distribution() - steady).sum() / 2 < _SETTLED:
            return Duration(_rounded_up(changing + wait))
        wait *= 1.5
    raise InputError("these rates never come to rest; give duration_s")


def is_still_growing(times: Floats, n0: Floats) -> bool:
    """Whether a mean N0 gained much in the second half of its times."""
    halfway = np.interp((times[0] + times[-1]) / 2, times, n0)
    return bool(n0[-1] - halfway >= _LEVELLED * n0.max() and n0[-1] == n0.max())


def _round_times(first: float, last: float) -> list[float]:
    times = [first]
    while times[-1] < last:
        times.append(_rounded_up(1.5 * times[-1]))
    return times


def _levelled(means: Means, ends: list[float], ramp_end: float) -> tuple[Duration, bool]:
    """The first of `ends` from which on N0 grows only slowly; and whether a condensate may be yet to come."""
    times = np.unique([np.linspace(0, end, 21) for end in ends])
    times = np.union1d(times, np.linspace(0, ramp_end, 101))  # a condensate may come and go with the ramp
    n0, atoms = means(times)
    growing = [at for at, end in enumerate(ends) if is_still_growing(times[times <= end], n0[times <= end])]
    is_cut_short = len(ends) - 1 in growing
    end = ends[-1] if is_cut_short else ends[max(growing, default=-1) + 1]
    if not has_condensate(n0, atoms).any():
        return Duration(end, f"no condensate within {moment(ends[-1])}"), is_cut_short
    if is_cut_short:
        return Duration(end, f"N0 still grows at {moment(end)}, where it is {rounded(n0[-1])}"), False
    # A condensate that creeps over the threshold never grows fast.
    while not has_condensate(n0, atoms)[times <= end].any():
        end = ends[ends.index(end) + 1]
    return Duration(end), False


def levelling_time(gas: Gas, ramp: Ramp | None, means: Means, collisions_per_s: float | None = None) -> Duration:
    """A round time by which the ramp has ended, and after which the condensate grows only slowly.

    An evaporating gas has no steady state to wait for, and nothing at its start tells whether it will condense. So it
    is followed far beyond the time that is chosen. `collisions_per_s` sets the scale, by default as in a harmonic trap.
    """
    changing = max(ramp.times_s[-1], 0.0) if ramp else 0.0
    if collisions_per_s is None:
        with noting_warnings():
            collisions_per_s = (ramp.gas_at(gas, changing) if ramp else gas).collision_rate_per_s
    if not collisions_per_s:
        return Duration(changing or 1.0)
    lifetimes = _LIFETIMES * (gas.lifetime_s or math.inf)

    def up_to(collisions: float) -> tuple[Duration, bool]:
        first = max(changing, _rounded_up(min(_LEAST_COLLISIONS / collisions_per_s, lifetimes)))
        last = changing + min(collisions / collisions_per_s, lifetimes) if collisions else first
        return _levelled(means, _round_times(first, last), changing)

    # The model may give up on the way, as when the trap runs empty. That concerns only a run that goes so far.
    for collisions in (_USUAL_COLLISIONS, _USUAL_COLLISIONS / 30):
        with contextlib.suppress(InputError):
            found, is_pending = up_to(collisions)
            break
    else:
        return up_to(0)[0]
    if is_pending and collisions == _USUAL_COLLISIONS:
        with contextlib.suppress(InputError):
            return up_to(_MOST_COLLISIONS)[0]
    return found
