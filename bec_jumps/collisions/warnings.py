"""Warnings where the shells, or the lack of a mean field, put a condensate's numbers off."""

import math

import numpy as np

from ..errors import warn
from ..gas import Gas
from ..support.scales import has_condensate
from ..thermal.mean_field_shift import IdealGas, warn_of_mean_field

_LARGEST_ERROR = 0.05  # of the variance of N0


def variance_ratio(trap_hz: tuple[float, ...], temperature: float, n0: float) -> float:
    """The variance of the ideal gas's N0 with shells, over that with the trap's true levels. kT is in ħω̄.

    At fixed N it is the cloud's, Σ f (1 + f) = Σ_j j z^j Σ exp(−jε/kT), with z = N0/(N0 + 1).
    """
    omega = np.array(trap_hz) / math.cbrt(math.prod(trap_hz))
    j = np.unique(np.geomspace(1, 50 * max(temperature / omega.min(), 1), 2000).round())
    weights = j * np.gradient(j) * (n0 / (n0 + 1)) ** j
    of_levels = np.expm1(-np.log1p(-np.exp(-np.outer(j, omega) / temperature)).sum(axis=1))
    q = np.exp(-j / temperature)
    of_shells = q * (1 + q) / (2 * (1 - q) ** 3) + 1.5 * omega.mean() * q / (1 - q) ** 2 + q / (1 - q)
    true_variance = weights @ of_levels
    return float(weights @ of_shells / true_variance) if true_variance > 1 else 1.0  # a cloud of an atom or less


def _warn_of_lowest_levels(gas: Gas, ideal: IdealGas) -> bool:
    formed = np.flatnonzero(has_condensate(ideal.n0, ideal.atoms))
    if not formed.size:
        return False
    peak = formed[ideal.n0[formed].argmax()]
    ratio = variance_ratio(gas.trap_hz, ideal.temperature[peak], ideal.n0[peak])
    if abs(ratio - 1) > _LARGEST_ERROR:
        warn(
            "run_collisions groups the levels into shells ħω̄ apart, and so lacks the lowest levels of this "
            f"anisotropic trap; in equilibrium, its variance of N0 is about {ratio:.2f} of that with the ideal gas's "
            "true levels. For the spread of N0, use run_kinetics or solve_kinetics"
        )
    return abs(ratio - 1) > _LARGEST_ERROR


class Limits:
    """Judges a gas before its run and again after it, when its condensate is known. It gives each warning once."""

    def __init__(self, gas: Gas, hartree_fock: bool) -> None:
        self.gas, self.judges_field, self.judges_levels = gas, not hartree_fock, True

    def warn(self, ideal: IdealGas) -> None:
        if self.judges_field:
            cure = "set hartree_fock=True (in a settings file, collisions_hartree_fock = true in [run])"
            cure = cure if self.gas.scattering_length_nm > 0 else "no model here has it for attractive atoms"
            self.judges_field = not warn_of_mean_field(ideal, "run_collisions", cure)
        if self.judges_levels:
            self.judges_levels = not _warn_of_lowest_levels(self.gas, ideal)
