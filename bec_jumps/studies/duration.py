"""How long a run must be to cover the formation."""

import math

import numpy as np

from ..chain.stationary import stationary_probability
from ..errors import InputError
from ..rates import JumpRates, Origin
from ..solvers.problem import Initial, initial_distribution
from ..solvers.rate_equation.evolution import Evolution
from ..support.limits import MAX_TIME_S
from ..support.quantities import Floats
from .models import kinetic_options

_SETTLED = 0.01  # the distance from the steady state, in total variation, at which a run has arrived
_LEVELLED = 0.15  # of its largest value: what N0 may still gain while the time doubles
_LEAST_COLLISIONS, _MOST_COLLISIONS = 30, 1e4  # of one atom, at the rate with which the gas starts


def _rounded_up(seconds: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = math.floor(math.log10(seconds))
    return next(value for factor in (1, 2, 5, 10) if (value := float(f"{factor}e{decade}")) >= seconds * (1 - 1e-9))


def final_steady_state(rates: JumpRates, probability: Floats) -> Floats:
    """Where a distribution comes to rest under the last rates."""
    return stationary_probability(rates.channels_at(math.inf), probability)


def settling_time(rates: JumpRates, initial: Initial) -> float:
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
        return changing or _rounded_up(20 * float(steady @ (n0 - steady @ n0) ** 2 + 1) / jump_rate)
    wait = changing / 8 or 1 / jump_rate
    while wait < MAX_TIME_S:
        evolution.advance(changing + wait)
        if np.abs(evolution.distribution() - steady).sum() / 2 < _SETTLED:
            return _rounded_up(changing + wait)
        wait *= 1.5
    raise InputError("these rates never come to rest; give duration_s")


def is_still_growing(times: Floats, n0: Floats) -> bool:
    """Whether a mean N0 gained much in the second half of its times."""
    halfway = np.interp((times[0] + times[-1]) / 2, times, n0)
    return bool(n0[-1] - halfway >= _LEVELLED * n0.max() and n0[-1] == n0.max())


def levelling_time(model: Origin) -> float:
    """A round time by which the ramp has ended and the kinetic cloud's condensate grows only slowly.

    An evaporating gas has no steady state to wait for.
    """
    from ..kinetic.solve import mean_kinetics  # which a thermal cloud need not load

    changing = max(model.ramp.times_s[-1], 0.0) if model.ramp else 0.0
    if not (collisions_per_s := model.gas.collision_rate_per_s):
        return changing or 1.0
    end = max(changing, _rounded_up(_LEAST_COLLISIONS / collisions_per_s))
    while end * collisions_per_s < _MOST_COLLISIONS:
        times = np.linspace(0, end, 21)
        if not is_still_growing(times, mean_kinetics(model.gas, times, **kinetic_options(model))[0]):
            break
        end = _rounded_up(1.5 * end)
    return end
