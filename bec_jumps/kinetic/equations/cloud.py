"""The cloud's occupation f(E), between the centres of the bins and at their edges.

What is interpolated is the exponent ε = ln(1 + 1/f). In equilibrium it is (E − μ)/kT, so a Bose distribution is
exact on any bins.
"""

import math
from typing import NamedTuple

from ...support.jit import helper
from ...support.quantities import Floats

LEAST_EXPONENT = 0.2  # of its neighbours', for one that is extrapolated: at zero, f would be infinite
_STEEPEST = 2.0  # of ε across half a bin, in the far tail; more would drain a bin faster than a step can follow


class Cloud(NamedTuple):
    """One value for each bin, and one more for `edges`. Energies count from the condensate's level."""

    edges: Floats
    energies: Floats  # at the centres
    exponents: Floats  # ε
    f: Floats
    rho: Floats  # the density of states
    cross_sections: Floats  # ⟨σ⟩/8πa², not for each bin but for each total energy of a pair


@helper
def occupation(exponent: float) -> float:
    """f = 1/(exp ε − 1)."""
    return 1 / (math.exp(exponent) - 1 if exponent > 0.5 else math.expm1(exponent))


@helper
def occupation_between(cloud: Cloud, left: int, energy: float) -> tuple[float, float]:
    """f at an energy, from the bins `left` and `left + 1`, and the weight of the second."""
    share = (energy - cloud.energies[left]) / (cloud.energies[left + 1] - cloud.energies[left])
    below, above = cloud.exponents[left], cloud.exponents[left + 1]
    return occupation(max(below + share * (above - below), LEAST_EXPONENT * min(below, above))), share


@helper
def fill_edge_occupations(cloud: Cloud, f_below: Floats, f_above: Floats) -> None:
    """The atoms that a state carries across each edge, from just below it and from just above.

    Within a bin, ε has van Albada's mean of the slopes on its two sides. That is their common value in equilibrium,
    and the gentler one beside a step. A bin counts its atoms by the midpoint rule, which misses the share
    (Δ²/24) (f″/f + 2ρ′f′/ρf) of them, and so must what crosses its edges.
    """
    energies, exponents = cloud.energies, cloud.exponents
    for j in range(energies.size):
        k = min(max(j, 1), energies.size - 2)
        left = (exponents[k] - exponents[k - 1]) / (energies[k] - energies[k - 1])
        right = (exponents[k + 1] - exponents[k]) / (energies[k + 1] - energies[k])
        slope = left * right * (left + right) / (left**2 + right**2 + 1e-300)
        half, f, least = cloud.edges[j + 1] - energies[j], cloud.f[j], LEAST_EXPONENT * exponents[j]
        rho_slope = math.log(cloud.rho[k + 1] / cloud.rho[k - 1]) / (energies[k + 1] - energies[k - 1])
        missed = half**2 / 6 * (1 + f) * slope * ((1 + 2 * f) * slope - 2 * rho_slope)
        counted = 1 - missed / (1 + 2 * abs(missed))
        rise = slope * half / (1 + (slope * half / _STEEPEST) ** 4) ** 0.25
        f_above[j] = counted * occupation(max(exponents[j] - rise, least))
        f_below[j + 1] = counted * occupation(max(exponents[j] + rise, least))
