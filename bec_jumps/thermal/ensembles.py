"""Averages of products of occupations, for every number M of thermal atoms at once.

An occupation is n = z e^(−x) / (1 − z e^(−x)), with the fugacity z counted from ε1. In the
grand-canonical cloud z is a number for each M. In the canonical cloud it is an operator on
sequences over M: it shifts M by one and multiplies by Z(M−1)/Z(M). Dividing by 1 − z e^(−x) is
then a first-order recursive filter, so both clouds cost time in proportion to N.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..support.jit import kernel
from ..support.quantities import Floats
from .basis import Basis, exponential_basis
from .trap import Trap

_NORMALISATION_TOLERANCE = 1e-12
_BLOCK = 256


def _mode_counts(trap: Trap, atoms: int) -> tuple[Floats, Floats]:
    """Probe energies and weights with which Σ_modes n = Σ_probes weight · n e^x."""
    basis = exponential_basis(trap, atoms, _NORMALISATION_TOLERANCE)
    return basis.probes, (trap.boltzmann_sum(basis.powers) @ basis.to_powers) @ basis.to_newton


class Ensemble(ABC):
    """A cloud of M = 0…N atoms. `fugacity` is z(M), or Z(M−1)/Z(M), and is 0 at M = 0."""

    fugacity: Floats

    @abstractmethod
    def times_fugacity(self, values: Floats) -> Floats:
        """Apply z to a sequence over M."""

    @abstractmethod
    def _divide(self, values: Floats, probes: Floats, block: slice, memory: Floats) -> Floats:
        """Divide (M, any, probe) values by 1 − z e^(−x) in place, and return their sum over probes."""

    def occupations(self, excess: Floats) -> Floats:
        """The mean occupation of modes with these energies, as (M, mode)."""
        values = np.ones((self.fugacity.size, 1, excess.size))
        self._divide(values, excess, slice(None), np.zeros((1, excess.size)))
        return np.stack([self.times_fugacity(column) for column in values[:, 0].T], axis=1) * np.exp(-excess)

    def average(self, basis: Basis, sums: Floats) -> Floats:
        """Σ_modes weight · (n/z)(n/z)…, from the sums with an exponential in place of each n/z."""
        if sums.ndim == 0:
            return np.full(self.fugacity.size, float(sums))
        size = basis.powers.size
        for _ in range(sums.ndim):
            sums = np.tensordot(sums, basis.to_powers, axes=(0, 0))
        if sums.ndim > 1:
            sums = sums @ basis.to_newton
        memories = [np.zeros((rows, size)) for rows in (1, size, 1)]
        result = np.empty(self.fugacity.size)
        for start in range(0, result.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            first = np.ones((result[block].size, 1, size))
            self._divide(first, basis.probes, block, memories[0])
            values = (first[:, 0] @ basis.to_newton.T) @ sums.reshape(size, -1)
            if sums.ndim == 3:
                values = self._divide(values.reshape(-1, size, size), basis.probes, block, memories[1])
                values = values @ basis.to_newton
            if sums.ndim >= 2:
                values = self._divide(values.reshape(-1, 1, size), basis.probes, block, memories[2])
            result[block] = values[:, 0]
        return result


@kernel
def _partition_ratios(boltzmann: Floats, weights: Floats, ratios: Floats, filtered: Floats) -> None:
    """Z(M−1)/Z(M), from the condition that the occupations add up to M."""
    for thermal_atoms in range(1, ratios.size):
        total = 0.0
        for probe in range(boltzmann.size):
            filtered[probe] = 1 + boltzmann[probe] * ratios[thermal_atoms - 1] * filtered[probe]
            total += weights[probe] * filtered[probe]
        ratios[thermal_atoms] = thermal_atoms / total


@kernel
def _filter(values: Floats, boltzmann: Floats, ratios: Floats, memory: Floats) -> None:
    for step in range(values.shape[0]):
        for row in range(values.shape[1]):
            for probe in range(values.shape[2]):
                kept = boltzmann[probe] * ratios[step] * memory[row, probe]
                memory[row, probe] = values[step, row, probe] = values[step, row, probe] + kept


class Canonical(Ensemble):
    """Exactly M atoms in the excited modes."""

    def __init__(self, trap: Trap, atoms: int) -> None:
        probes, weights = _mode_counts(trap, atoms)
        self.fugacity = np.zeros(atoms + 1)
        _partition_ratios(np.exp(-probes), weights, self.fugacity, np.zeros(probes.size))

    def times_fugacity(self, values: Floats) -> Floats:
        return self.fugacity * np.concatenate([[0.0], values[:-1]])

    def _divide(self, values: Floats, probes: Floats, block: slice, memory: Floats) -> Floats:
        _filter(values, np.exp(-probes), self.fugacity[block], memory)
        return values @ np.ones(probes.size)


class GrandCanonical(Ensemble):
    """Bose-Einstein occupations, with the chemical potential at which they add up to M."""

    def __init__(self, trap: Trap, atoms: int) -> None:
        from scipy.interpolate import CubicSpline  # slow to import

        probes, weights = _mode_counts(trap, atoms)

        def count(depth: Floats) -> Floats:
            return np.exp(-depth) * ((-1 / np.expm1(-depth[:, None] - probes)) @ weights)

        # M is a smooth function of ln(−ln z), so a dense table inverts it to rounding.
        boltzmann_count = trap.boltzmann_sum(np.ones(1))[0]
        least = max(np.log1p(1 / atoms), np.log(boltzmann_count / atoms))
        most = np.log1p(boltzmann_count)
        log_depth = np.arange(np.log(most) + 0.01, np.log(least) - 0.01, -1e-3)
        invert = CubicSpline(np.log(count(np.exp(log_depth))), log_depth)
        self._depth = np.concatenate([[np.inf], np.exp(invert(np.log(np.arange(1.0, atoms + 1))))])
        self.fugacity = np.exp(-self._depth)

    def times_fugacity(self, values: Floats) -> Floats:
        return self.fugacity * values

    def _divide(self, values: Floats, probes: Floats, block: slice, memory: Floats) -> Floats:
        values *= -1 / np.expm1(-self._depth[block, None, None] - probes)
        return values @ np.ones(probes.size)


ENSEMBLES: dict[str, Callable[[Trap, int], Ensemble]] = {"canonical": Canonical, "grand-canonical": GrandCanonical}
