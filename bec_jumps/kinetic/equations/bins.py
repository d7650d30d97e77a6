"""The energy bins. Each holds a fixed set of states, counted from the bottom of the cloud.

An atom keeps its rank when the mean field or the trap changes slowly. So the bins' energies move, and
no atom has to be passed from bin to bin. Only the top bin changes its states, as it ends at the depth.
"""

from typing import NamedTuple

import numpy as np

from ...support.quantities import Floats
from .cloud import FLOOR

_FINE, _COARSE = 0.09, 0.25  # a bin's width over its energy, above and far below kT
_HEADROOM = 1e4  # the ladder's end, over the largest energy that the gas starts with


def finite_size_states(energy: Floats | float, anisotropy: float) -> Floats | float:
    """The terms of Φ(E) that give the shell round E = i its i²/2 + (3ω_a/2ω̄) i + 1 states."""
    return 0.75 * anisotropy * energy**2 + 23 / 24 * energy


class Ladder(NamedTuple):
    """The edges of all bins that a run may use: their energies without a mean field, and the states below each."""

    energies: Floats
    ranks: Floats

    def position(self, rank: float) -> float:
        """How many bins lie below a rank."""
        return float(np.interp(rank, self.ranks, np.arange(self.ranks.size)))

    def rank(self, position: float) -> float:
        """The inverse of `position`."""
        return float(np.interp(position, np.arange(self.ranks.size), self.ranks))


def build_ladder(coldest: float, highest: float, anisotropy: float, resolution: float) -> Ladder:
    """Single shells at first, then widths in proportion to the energy. `coldest` is the least kT to expect."""
    edges = [FLOOR]
    while edges[-1] < _HEADROOM * highest:
        relative_width = _FINE + (_COARSE - _FINE) / (1 + 4 * edges[-1] / coldest)
        edges.append(edges[-1] + max(1.0, edges[-1] * relative_width / resolution))
    energies = np.array(edges)
    states = energies**3 / 6 + finite_size_states(energies, anisotropy)
    return Ladder(energies, states - states[0])
