"""How far the mean field would move N0, for the models that leave it out.

At a given N and T, a repulsive mean field makes room for more atoms in the cloud. To first order it adds

    ζ(2) (kT/ħω̄)² μ(N0)/ħω̄ + 4 (a/L) M^(7/6)

to the M atoms of the ideal cloud. The first term is from the condensate's field. The second is from the cloud's own,
and is the known shift of Tc, −1.33 (a/L) N^(1/6). Energies are in ħω̄ below.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..errors import MeanFieldWarning, warn
from ..gas import Gas
from ..ramp import Ramp
from ..support.quantities import Floats
from ..support.scales import has_condensate, oscillator_energy_nk, thomas_fermi_mu

LARGEST_SHIFT = 0.1  # of the largest N0
_ZETA_2, _ZETA_3 = math.pi**2 / 6, 1.2020569031595942
_RAMP_SAMPLES = 33


class IdealGas(NamedTuple):
    """An ideal gas with a saturated cloud, at one or more moments."""

    n0: Floats
    atoms: Floats
    temperature: Floats  # kT/ħω̄
    a_over_l: Floats


def _saturated_cloud(temperature: Any, trap_hz: Any) -> Any:
    """M = ζ(3) (kT/ħω̄)³ + (3ω_a/2ω̄) ζ(2) (kT/ħω̄)²."""
    anisotropy = np.mean(trap_hz, axis=-1) / np.cbrt(np.prod(trap_hz, axis=-1))
    return (_ZETA_3 * temperature + 1.5 * anisotropy * _ZETA_2) * temperature**2


def _a_over_l(gas: Gas) -> float:
    return 1e-9 * gas.scattering_length_nm / gas.oscillator_length_m


def ideal_equilibria(gases: Iterable[Gas]) -> IdealGas:
    """Of each gas, at its own temperature."""
    rows = []
    for gas in gases:
        temperature = gas.temperature_nk / oscillator_energy_nk(gas.trap_hz)
        n0 = max(gas.atoms - _saturated_cloud(temperature, gas.trap_hz), 0)
        rows.append((n0, gas.atoms, temperature, _a_over_l(gas)))
    return IdealGas(*np.array(rows, dtype=float).T)


def ideal_gas_with(gas: Gas, n0: Floats, atoms: Floats) -> IdealGas:
    """The equilibria in this gas's trap that have these atom numbers."""
    temperatures = np.geomspace(1e-3, 1e4, 500)
    temperature = np.interp(atoms - n0, _saturated_cloud(temperatures, gas.trap_hz), temperatures)
    return IdealGas(n0, atoms, temperature, np.full(n0.shape, _a_over_l(gas)))


def mean_field_shifts(ideal: IdealGas) -> Floats:
    """By what share of the largest N0 the field moves each N0. It is 0 where the ideal gas has no condensate.

    Attraction is taken to move it as far as repulsion, in the other direction.
    """
    a_over_l = np.abs(ideal.a_over_l)
    left = ideal.n0 - 4 * a_over_l * np.maximum(ideal.atoms - ideal.n0, 0) ** (7 / 6)
    low, high = np.zeros_like(left), ideal.n0
    for _ in range(20):  # bisection, since μ is that of the condensate which remains
        n0 = (low + high) / 2
        mu = np.minimum(thomas_fermi_mu(n0, a_over_l), math.sqrt(2 / math.pi) * n0 * a_over_l)  # or the ground state's
        is_less = n0 + _ZETA_2 * ideal.temperature**2 * mu > left
        low, high = np.where(is_less, low, n0), np.where(is_less, n0, high)
    return np.where(has_condensate(ideal.n0, ideal.atoms), ideal.n0 - high, 0) / max(ideal.n0.max(), 1)


def warn_of_mean_field(ideal: IdealGas, model: str, cure: str) -> bool:
    """Warn if leaving the field out moves N0 by over `LARGEST_SHIFT`. Returns whether it does."""
    if (shift := mean_field_shifts(ideal).max()) > LARGEST_SHIFT:
        change = "lower" if (ideal.a_over_l >= 0).all() else "change"
        warn(
            f"{model} leaves out the mean field, which would {change} N0 by about {100 * shift:.0f} % at the same N "
            f"and T; {cure}",
            MeanFieldWarning,
        )
    return bool(shift > LARGEST_SHIFT)


def along_ramp(gas: Gas, ramp: Ramp | None) -> IdealGas:
    """The equilibria that a thermal cloud passes through."""
    if ramp is None:
        return ideal_equilibria([gas])
    rows = np.interp(np.linspace(0, len(ramp.times_s) - 1, _RAMP_SAMPLES), range(len(ramp.times_s)), ramp.times_s)
    corners = ramp.times_s if len(ramp.times_s) < _RAMP_SAMPLES else ()
    return ideal_equilibria(ramp.gas_at(gas, time) for time in np.union1d(rows, corners))
