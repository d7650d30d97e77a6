"""The light shift of a focused Gaussian beam, with s along it and q1, q2 across it:

    u = u0 (w1 w2 / w1(s) w2(s)) exp(−2q1²/w1(s)² − 2q2²/w2(s)²)        w(s)² = w² (1 + s²/z_R²)

It is plain arithmetic, so that it serves arrays and numba can compile it too.
"""

from typing import Any

import numpy as np


def squared_radius(waist: Any, rayleigh: Any, s: Any) -> Any:
    """w(s)²."""
    return waist * waist + (waist / rayleigh) ** 2 * s * s


def gaussian(strength: Any, k1: Any, k2: Any, q1: Any, q2: Any) -> tuple[Any, Any]:
    """The factor and the exponent of u, for the strength u0 w1 w2 and k = 1/w(s)²."""
    return strength * np.sqrt(k1 * k2), -2 * (k1 * q1 * q1 + k2 * q2 * q2)


def log_slopes(spread1: Any, spread2: Any, k1: Any, k2: Any, s: Any, q1: Any, q2: Any) -> tuple[Any, Any, Any]:
    """The derivatives of ln u by s, q1 and q2, for the spreads (w/z_R)²."""
    across1, across2 = -4 * k1 * q1, -4 * k2 * q2
    return s * (spread1 * k1 * (-1 - across1 * q1) + spread2 * k2 * (-1 - across2 * q2)), across1, across2
