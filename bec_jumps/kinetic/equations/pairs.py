"""The quadrature of the collision integrals: total energies, and for each of them the pairs of atoms that have it.

A pair's lower atom sits at the centre of a bin. Its upper atom is shared between the two nearest centres by the
weights that interpolate ε, which keeps N, the energy and the Bose distribution exactly. Where the bins are single
shells, the integrals below the top are the sums over shells.

Places count as in a vector of atom numbers: 0 is the condensate, and j + 1 is the bin j.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud, occupation_between
from .mean_field import Condensate, reachable_layers, reachable_share


class Places(NamedTuple):
    """Where the two atoms of a pair are. An upper atom that is above the top has no share anywhere."""

    lower: int
    left: int
    left_share: float
    right_share: float  # in the place `left + 1`


class Pairs(NamedTuple):
    """The pairs (E, E′) of one total energy, by rising E."""

    initial: Floats  # f f′ dE, the pair's weight before a collision
    final: Floats  # (1 + f)(1 + f′) dE, and after one
    rho: Floats  # ρ(E)
    reach: Floats  # F
    f_upper: Floats  # f′
    layers: Floats  # of the condensate, which hold the share F
    lower: NDArray[np.int64]  # this and the rest are the `Places`
    left: NDArray[np.int64]
    left_share: Floats
    right_share: Floats


@helper
def places_of(pairs: Pairs, pair: int) -> Places:
    """Where the atoms of one of the pairs are."""
    return Places(pairs.lower[pair], pairs.left[pair], pairs.left_share[pair], pairs.right_share[pair])


@helper
def add_pair(atoms: Floats, places: Places, amount: float) -> None:
    """Add so many pairs to a vector of atom numbers."""
    atoms[places.lower] += amount
    atoms[places.left] += amount * places.left_share
    atoms[places.left + 1] += amount * places.right_share


@helper
def count_totals(cloud: Cloud) -> int:
    """One total energy below the top and one above it for each bin, and one more."""
    return 2 * cloud.energies.size + 1


@helper
def plain_total_energy(cloud: Cloud, index: int) -> tuple[float, float, int]:
    """A total energy, its width, and the bin whose partner is just at the top, or −1.

    Totals below the top lie half a level above an edge. For single levels that is on a level. For wide bins it is
    midway between two centres, where the many gentle collisions pass atoms from one to the other. And the first
    is always twice the lowest centre, through which a crowded lowest bin drains into the condensate.
    """
    bins, edges, floor, top = cloud.energies.size, cloud.edges, cloud.edges[0], cloud.edges[-1]
    if index < bins:
        end = min(cloud.energies[index + 1] + floor, top) if index < bins - 1 else top
        return min(edges[index + 1] + floor, top), max(end - cloud.energies[index] - floor, 0.0), -1
    if index < 2 * bins:
        j = index - bins
        width = edges[j + 1] - edges[j]
        # On bins that widen with the energy, the midpoint rule falls short by this much. Single shells are exact.
        shortfall = max(width**2 - 4 * floor**2, 0.0) / (12 * cloud.energies[j] ** 2)
        return top + cloud.energies[j], width * (1 + shortfall), j
    return top + floor / 2, floor, -1


@helper
def total_energy(cloud: Cloud, index: int) -> tuple[float, float, int]:
    """The same, but the width has the cross-section as a factor."""
    total, width, partial = plain_total_energy(cloud, index)
    return total, width * cloud.cross_sections[index], partial


@helper
def _enter(pairs: Pairs, pair: int, initial: float, final: float, rho: float, reach: float, places: Places) -> None:
    pairs.initial[pair], pairs.final[pair], pairs.rho[pair], pairs.reach[pair] = initial, final, rho, reach
    pairs.lower[pair], pairs.left[pair], pairs.left_share[pair], pairs.right_share[pair] = places


@helper
def fill_pairs(pairs: Pairs, cloud: Cloud, condensate: Condensate, escape: float, total: float, partial: int) -> int:
    """List the pairs of a total energy, and return their number.

    Below the centre of the bin `partial`, the partner is above the top, and leaves with the probability `escape`.
    """
    bins = cloud.energies.size
    count, left = 0, bins - 2
    for j in range(bins):
        width = 2 * (min(cloud.edges[j + 1], total / 2) - cloud.edges[j])  # twice, for the two orders of a pair
        if not width > 0:
            break
        energy, f, rho = cloud.energies[j], cloud.f[j], cloud.rho[j]
        if j < partial:
            _enter(pairs, count, 0.0, escape * width * (1 + f), rho, 0.0, Places(j + 1, 0, 0.0, 0.0))
            count += 1
            continue
        if j == partial:  # its lower half has the partner above the top, and a smaller ρ than its upper half
            before, after = max(j - 1, 0), min(j + 1, bins - 1)
            half = cloud.edges[j + 1] - cloud.edges[j]
            tilt = half / 4 * (cloud.rho[after] - cloud.rho[before]) / (cloud.energies[after] - cloud.energies[before])
            _enter(pairs, count, 0.0, escape * half * (1 + f), rho - tilt, 0.0, Places(j + 1, 0, 0.0, 0.0))
            count, width, rho = count + 1, width - half, rho + tilt
        while left > 0 and cloud.energies[left] > total - energy:
            left -= 1
        f_upper, share = occupation_between(cloud, left, total - energy)
        layers = reachable_layers(condensate, energy, total - energy)
        reach, places = reachable_share(condensate, layers), Places(j + 1, left + 1, 1 - share, share)
        pairs.f_upper[count], pairs.layers[count] = f_upper, layers
        _enter(pairs, count, width * f * f_upper, width * (1 + f) * (1 + f_upper), rho, reach, places)
        count += 1
    return count


@helper
def condensate_pair(cloud: Cloud, escape: float, total: float, index: int) -> tuple[float, float, Places]:
    """fs, 1 + fs and the places of the pair that has one atom in the condensate, and the other at Es = `total`."""
    bins = cloud.energies.size
    if index >= bins:
        return 0.0, escape, Places(0, 0, 0.0, 0.0)
    left = min(index, bins - 2)
    while left < bins - 2 and cloud.energies[left + 1] < total:
        left += 1
    fs, share = occupation_between(cloud, left, total)
    return fs, 1 + fs, Places(0, left + 1, 1 - share, share)
