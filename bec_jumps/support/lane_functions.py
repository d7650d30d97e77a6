"""Elementary functions of real lanes."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from .jit import helper
from .lanes import Lanes, fma, reinterpret, sqrt, where

ROUNDER = 1.5 * 2.0**52  # adding it rounds a real to a whole number, which is then in the lowest bits
_LN2 = math.log(2)
_LEAST_EXPONENT = -100.0
_POWER_SERIES = tuple(_LN2**order / math.factorial(order) for order in range(8, -1, -1))


@overload(np.sqrt)
def _numpy_sqrt(x: Any) -> Any:
    """So that a formula written for arrays serves lanes too."""

    def of_lanes(x: Any) -> Any:
        return sqrt(x)

    return of_lanes if isinstance(x, Lanes) else None


@helper
def exp_of_negative(x: Any) -> Any:
    """e^x to 3e-10, as 2^n 2^f with |f| ≤ ½. It never falls below e^−100, since subnormal numbers are slow."""
    doublings = where(x < _LEAST_EXPONENT, _LEAST_EXPONENT, x) * (1 / _LN2)
    whole = doublings + ROUNDER
    rest = doublings - (whole - ROUNDER)
    series = fma(rest, _POWER_SERIES[0], _POWER_SERIES[1])
    for order in range(2, len(_POWER_SERIES)):
        series = fma(series, rest, _POWER_SERIES[order])
    return reinterpret(reinterpret(series) + (reinterpret(whole) << 52))
