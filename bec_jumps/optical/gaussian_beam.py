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
