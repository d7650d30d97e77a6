"""What a tolerance allows a single leap."""

import math
from typing import NamedTuple

from ....support.jit import helper

COASTING_ERROR = 0.2  # takes the place of `Limits.error` where the error will be forgotten
_LOOSEST = 0.1  # the limits are expansions in the tolerance


class Limits(NamedTuple):
    """Each follows from the tolerance."""

    error: float  # of the mean in standard deviations, and of the variance relative to itself
    skewness: float
    log_rarity: float  # −ln of the chance of an excursion that may go unnoticed
    forgetting: float  # the relaxation times in which COASTING_ERROR fades to `error`
    fewest_jumps: float  # with fewer, a leap would be too skew, or slower than single jumps
    duration_s: float  # of the run


def limits_of(tolerance: float, duration_s: float) -> Limits:
    """A shift by δ standard deviations opens a gap of 0.4 δ. An escape over a barrier is some five times as touchy.

    The first terms that the shape of a leap's distribution neglects open a gap of about skewness³/50.
    """
    tolerance = min(tolerance, _LOOSEST)
    error, skewness = tolerance / 3, math.cbrt(6 * tolerance)
    log_rarity, forgetting = math.log(30 / tolerance), 1.5 * math.log(COASTING_ERROR / error)
    return Limits(error, skewness, log_rarity, forgetting, max(24.0, 3 / skewness**2), duration_s)


@helper
def barrier(limits: Limits, k: float, seconds: float) -> float:
    """−ln of the chance to which an escape must be ruled out, when the run has a try in every relaxation time.

    Here and below, k is the drift's slope times the leap's duration.
    """
    return limits.log_rarity + math.log1p(-k * limits.duration_s / seconds)


@helper
def reach(limits: Limits, k: float, seconds: float) -> float:
    """The standard deviations within which a leap must know the rates.

    A short leap leaves a rare excursion to those that follow. One that outlasts the relaxation could hide all of it.
    """
    if not k < -1e-3:
        return math.sqrt(2 * limits.log_rarity)
    whole = barrier(limits, k, seconds)
    return math.sqrt(2 * min(whole, limits.log_rarity - k * whole))
