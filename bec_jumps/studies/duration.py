"""How long a run must be to cover the formation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..chain.stationary import stationary_probability
from ..errors import InputError
from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates
from ..solvers.problem import Initial, initial_distribution
from ..solvers.rate_equation.evolution import Evolution
from ..support.limits import MAX_TIME_S
from ..support.quantities import Floats

_SETTLED = 0.01  # the distance from the steady state, in total variation, at which a run has arrived
_LEVELLED = 0.15  # of its largest value: what N0 may still gain while the time doubles
_LEAST_COLLISIONS, _MOST_COLLISIONS = 30, 1e4  # of one atom, at the rate with which the gas starts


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
    evolution = Evolution(rates, initial_distribution(rates, initial, 0.0), 0.0)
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


def levelling_time(gas: Gas, ramp: Ramp | None, means: Callable[[Floats], tuple[Floats, Floats]]) -> Duration:
    """A round time by which the ramp has ended and the kinetic cloud's condensate grows only slowly.

    An evaporating gas has no steady state to wait for.
    """
    changing = max(ramp.times_s[-1], 0.0) if ramp else 0.0
    if not (collisions_per_s := gas.collision_rate_per_s):
        return Duration(changing or 1.0)
    end = max(changing, _rounded_up(_LEAST_COLLISIONS / collisions_per_s))
    while end * collisions_per_s < _MOST_COLLISIONS:
        times = np.linspace(0, end, 21)
        if not is_still_growing(times, means(times)[0]):
            break
        end = _rounded_up(1.5 * end)
    return Duration(end)
