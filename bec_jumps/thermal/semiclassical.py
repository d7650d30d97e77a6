"""The cloud as a density of states, cut off at the lowest excitation.

With x = βε, the variable t = −ln(1 − e^−(x−βμ)) has dt = −n dx. It runs from 0 at infinite energy to
its `reach` at ε1, and stays finite when β(ε1 − μ) is too small for a double.
"""

import math
from collections.abc import Callable

import numpy as np

from ..gas import Gas
from ..support.quantities import Floats
from ..support.units import HBAR
from .trap import Trap

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Panels, as fractions of the range: geometric towards the logarithm at t = 0, even beyond.
_EDGES = np.concatenate([[0], np.geomspace(1e-13, 1 / 24, 20), np.linspace(1 / 12, 1, 23)])
_HALVES = np.diff(_EDGES)[:, None] / 2
_FRACTIONS = (_EDGES[:-1, None] + _HALVES * (1 + _NODES)).ravel()
_SHARES = (_HALVES * _WEIGHTS).ravel()
_FLAT = 60.0  # beyond this t, every integrand is constant to rounding


def _depth(t: Floats) -> Floats:
    """x − βμ."""
    return -np.where(t < 1, np.log(-np.expm1(-t)), np.log1p(-np.exp(-np.maximum(t, 1))))


def _integral(reach: Floats, integrand: Callable[[Floats], Floats]) -> Floats:
    """∫ f(x − x1) n dx for each reach."""
    top = np.minimum(reach, _FLAT)[:, None]
    excess = _depth(top * _FRACTIONS) - _depth(reach)[:, None]
    return (integrand(excess) * top) @ _SHARES + (reach - top[:, 0]) * integrand(np.zeros_like(top))[:, 0]


class Semiclassical:
    """The cloud of M = 0…N atoms. `fugacity` is exp β(μ − ε1)."""

    def __init__(self, gas: Gas) -> None:
        self._gas, self._gap = gas, Trap.of(gas).gap
        modes = (gas.thermal_time_s * gas.mean_trap_rad_per_s) ** -3
        # The bounds hold because x1²/2 ≤ M/(modes · reach) ≤ x1²/2 + x1 + 1.
        least = 0.9 / (modes * (self._gap**2 / 2 + self._gap + 1))
        most = 1.1 * gas.atoms / (modes * self._gap**2 / 2)
        self._reach = np.exp(np.arange(math.log(least), math.log(most) + 0.01, 0.005))
        count = modes * _integral(self._reach, lambda excess: (self._gap + excess) ** 2 / 2)
        # On the plateau of saturation in a very hot cloud, neighbours can agree to rounding.
        rising = np.diff(np.maximum.accumulate(np.log(count)), prepend=-np.inf) > 1e-13
        self._reach, self._log_count = self._reach[rising], np.log(count[rising])
        self._reach_at = self._for_each_count(self._reach)
        self.fugacity = -np.expm1(-self._reach_at)

    def _for_each_count(self, values: Floats) -> Floats:
        from scipy.interpolate import CubicSpline  # slow to import

        spline = CubicSpline(self._log_count, np.log(values))
        return np.concatenate([[0.0], np.exp(spline(np.log(np.arange(1.0, self._gas.atoms + 1))))])

    def occupations(self, excess: Floats) -> Floats:
        """The mean occupation of modes with these energies, as (M, mode); infinite past the doubles."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.expm1(_depth(self._reach_at)[:, None] + excess)

    def coefficients(self) -> Floats:
        """λ+, λ−, λp+ and λp− for M = 0…N, divided by a² in nm²."""
        reach = self._reach[:, None]

        def over_partners(excess: Floats) -> Floats:
            """∫ n(y) (1 + n(x + y)) dy, in closed form."""
            empty = -np.expm1(-self._gap - excess)
            return np.logaddexp(0, np.log(empty) + reach - _depth(reach)) / empty

        prefactor = 4 * self._gas.mass_kg * (1e-9 / self._gas.thermal_time_s) ** 2 / (math.pi * HBAR)
        coefficients = np.zeros((4, self._gas.atoms + 1))
        coefficients[0] = prefactor * self._for_each_count(_integral(self._reach, over_partners))
        coefficients[1, 1:] = coefficients[0, 1:] / self.fugacity[1:] * math.exp(-self._gap)
        coefficients[0, :2] = 0  # feeding takes two thermal atoms
        return coefficients
