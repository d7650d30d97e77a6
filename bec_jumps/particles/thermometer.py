"""The Boltzmann distribution that has the particles' number and energy in the states below the depth."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..traps.course import TrapShape
from ..traps.transition import states_below

_BINS = 300
_TOP = 20  # in mean energies; no atom is above it


class Boltzmann(NamedTuple):
    temperature_nk: float
    phase_space_density: float  # the atoms in each of the lowest states


def boltzmann(shape: TrapShape, atoms: float, mean_energy_nk: float) -> Boltzmann:
    """As in the kinetic cloud, T is negative if the occupation rises with the energy."""
    top = min(shape.depth_nk, _TOP * mean_energy_nk)
    edges = np.linspace(0, 1, _BINS + 1) ** 2 * top
    states, energies = np.diff(states_below(shape, edges)), (edges[1:] + edges[:-1]) / 2

    def excess(top_over_kt: float) -> float:
        weights = states * np.exp(-top_over_kt * energies / top)
        return (weights * energies).sum() / weights.sum() - mean_energy_nk

    lowest = -500.0
    beta = (brentq(excess, lowest, 1e4, xtol=1e-9) if excess(lowest) > 0 else lowest) / top
    return Boltzmann(1 / beta, float(atoms / (states * np.exp(-beta * energies)).sum()))
