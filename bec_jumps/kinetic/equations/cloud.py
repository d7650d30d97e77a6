"""The cloud as a function of energy: bins, and the occupation between their centres.

What is interpolated is the exponent ln(1 + 1/f). It is linear in the energy in equilibrium, so a Bose
distribution is exact on any bins.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats

FLOOR = 0.5  # the cloud begins half a quantum above the condensate
_EMPTY = 1e-60  # an occupation that stands for none, and still has a logarithm


class Cloud(NamedTuple):
    """One value for each bin, and one more for `edges`. Energies count from the condensate's level."""

    edges: Floats
    energies: Floats
    state_density: Floats  # ρ
    occupations: Floats  # f
    exponents: Floats


def blank_cloud(bins: int) -> Cloud:
    """Room for `describe_cloud`."""
    return Cloud(np.zeros(bins + 1), *np.zeros((4, bins)))


@helper
def describe_cloud(atoms: Floats, log_edges: Floats, ranks: Floats, top_rank: float, cloud: Cloud) -> None:
    """Fill in `cloud`, from each bin's atoms and ln(upper edge − FLOOR), and the number of states below each edge."""
    cloud.edges[0] = FLOOR
    for j in range(atoms.size):
        cloud.edges[j + 1] = FLOOR + math.exp(log_edges[j])
        states = (top_rank if j == atoms.size - 1 else ranks[j + 1]) - ranks[j]
        cloud.energies[j] = (cloud.edges[j] + cloud.edges[j + 1]) / 2
        cloud.state_density[j] = states / (cloud.edges[j + 1] - cloud.edges[j])
        cloud.occupations[j] = max(atoms[j] / states, _EMPTY)
        cloud.exponents[j] = math.log1p(1 / cloud.occupations[j])


@helper
def occupation_between(cloud: Cloud, left: int, energy: float) -> tuple[float, float]:
    """f at an energy, from the bins `left` and `left + 1`, and the weight of the second."""
    share = (energy - cloud.energies[left]) / (cloud.energies[left + 1] - cloud.energies[left])
    below, above = cloud.exponents[left], cloud.exponents[left + 1]
    # Past the outermost centres the line could reach zero, where f is infinite.
    exponent = max(below + share * (above - below), 0.2 * min(below, above))
    return 1 / (math.exp(exponent) - 1 if exponent > 0.5 else math.expm1(exponent)), share
