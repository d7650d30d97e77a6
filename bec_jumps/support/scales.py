"""The scales of a gas in a harmonic trap. All functions take numbers or arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .units import BOLTZMANN, HBAR


def oscillator_energy_nk(trap_hz: ArrayLike) -> Any:
    """ħω̄/k, for three trap frequencies along the last axis."""
    return 1e9 * HBAR * (2 * np.pi * np.cbrt(np.asarray(trap_hz).prod(axis=-1))) / BOLTZMANN


def thomas_fermi_mu(n0: Any, a_over_l: Any) -> Any:
    """μ/ħω̄ = ½ (15 N0 a/L)^(2/5), of a pure condensate. It is plain arithmetic, so numba can compile it."""
    return (15 * n0 * a_over_l) ** 0.4 / 2


def has_condensate(n0: Any, atoms: Any) -> Any:
    """Where a mean N0 is above 2√N. At Tc, it and its spread are both about √N."""
    return n0 > 2 * np.sqrt(atoms)
