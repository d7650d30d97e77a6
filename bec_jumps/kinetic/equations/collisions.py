"""The ergodic quantum Boltzmann equation, in (bins)² steps.

A collision turns a pair of atoms into another pair of the same total energy, with the weight ρ(least of
the four energies). So for each total the pairs are listed by their lower member, and two running sums
give every pair's rate. The lower member sits at a bin's centre. The upper one is shared between the two
nearest centres by the weights that interpolate ln(1 + 1/f), which keeps N, the energy and the Bose
distribution exactly. Where the bins are single shells, the sums below the top are those over shells.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.jit import helper, kernel
from ...support.quantities import Floats
from .cloud import FLOOR, Cloud, occupation_between
from .mean_field import Field, reachable_share

# The columns of a list of pairs. A pair is FULL as f f′ and FREE as (1 + f)(1 + f′), each times its width.
# GAIN and DRAIN are the sums of FULL and FREE over the pairs that it can turn into, each times ρ(least).
FULL, FREE, DENSITY, REACH, LEFT_SHARE, RIGHT_SHARE, GAIN, DRAIN = range(8)
LOWER, LEFT = range(2)


class Pairs(NamedTuple):
    """The pairs of one total energy. The last row is the pair that has one atom in the condensate."""

    values: Floats
    places: NDArray[np.int64]  # in a vector of atom numbers, which begins with the condensate


def blank_pairs(bins: int) -> Pairs:
    """Room for the pairs of one total energy."""
    return Pairs(np.zeros((bins + 2, 8)), np.zeros((bins + 2, 2), dtype=np.int64))


@helper
def _total_energy(cloud: Cloud, index: int) -> tuple[float, float, int]:
    """One of 2 bins + 1 total energies, its width, and the bin whose partner is just at the top, or −1.

    Totals below the top lie FLOOR above an edge. For single shells that is a whole number. For wide bins it is
    midway between two centres, where the many gentle collisions pass atoms from one to the other. And the first
    is always twice the lowest centre, through which a crowded lowest bin drains into the condensate.
    """
    bins, edges = cloud.energies.size, cloud.edges
    if index < bins:
        top = edges[bins]
        end = min(cloud.energies[index + 1] + FLOOR, top) if index < bins - 1 else top
        return min(edges[index + 1] + FLOOR, top), max(end - cloud.energies[index] - FLOOR, 0.0), -1
    if index < 2 * bins:
        j = index - bins
        width = edges[j + 1] - edges[j]
        # On bins that widen with the energy, the midpoint rule falls short by this much. Single shells are exact.
        shortfall = max(width**2 - 1, 0.0) / (12 * cloud.energies[j] ** 2)
        return edges[bins] + cloud.energies[j], width * (1 + shortfall), j
    return edges[bins] + FLOOR / 2, FLOOR, -1


@helper
def _enter(pairs: Pairs, row: int, lower: int, full: float, free: float, density: float) -> None:
    """A pair whose upper member is in no bin, so far."""
    values = pairs.values
    values[row, FULL], values[row, FREE], values[row, DENSITY] = full, free, density
    values[row, REACH] = values[row, LEFT_SHARE] = values[row, RIGHT_SHARE] = 0.0
    pairs.places[row, LOWER], pairs.places[row, LEFT] = lower, 0


@helper
def _list_pairs(cloud: Cloud, field: Field, peak: float, is_open: bool, total: float, rim: int, pairs: Pairs) -> int:
    """List the cloud's pairs, and return their number. Below the centre of the bin `rim`, the partner escapes."""
    bins = cloud.energies.size
    count, left = 0, bins - 2
    for j in range(bins):
        width = 2 * (min(cloud.edges[j + 1], total / 2) - cloud.edges[j])  # twice, for the two orders of a pair
        if width <= 0:
            break
        energy, lower, density = cloud.energies[j], cloud.occupations[j], cloud.state_density[j]
        if j <= rim:
            escaping, tilt = width, 0.0
            if j == rim:
                before, after = max(j - 1, 0), min(j + 1, bins - 1)
                rise = cloud.state_density[after] - cloud.state_density[before]
                escaping = cloud.edges[j + 1] - cloud.edges[j]
                tilt = escaping / 4 * rise / (cloud.energies[after] - cloud.energies[before])
            if is_open:
                _enter(pairs, count, j + 1, 0.0, escaping * (1 + lower), density - tilt)
                count += 1
            if j < rim:
                continue
            width, density = width - escaping, density + tilt
        while left > 0 and cloud.energies[left] > total - energy:
            left -= 1
        upper, share = occupation_between(cloud, left, total - energy)
        _enter(pairs, count, j + 1, width * lower * upper, width * (1 + lower) * (1 + upper), density)
        pairs.places[count, LEFT] = left + 1
        pairs.values[count, LEFT_SHARE], pairs.values[count, RIGHT_SHARE] = 1 - share, share
        pairs.values[count, REACH] = reachable_share(field, peak, energy, total - energy)
        count += 1
    return count


@helper
def _sum_partners(values: Floats, count: int) -> None:
    full = free = 0.0
    for row in range(count):  # the partners below, which bring their own ρ
        values[row, GAIN], values[row, DRAIN] = full, free
        full += values[row, DENSITY] * values[row, FULL]
        free += values[row, DENSITY] * values[row, FREE]
    full = free = 0.0
    for row in range(count - 1, -1, -1):
        values[row, GAIN] += values[row, DENSITY] * full
        values[row, DRAIN] += values[row, DENSITY] * free
        full += values[row, FULL]
        free += values[row, FREE]


@kernel
def _prepare(cloud: Cloud, field: Field, peak: float, is_open: bool, index: int, pairs: Pairs) -> tuple[int, float]:
    """Fill in `pairs` for one total energy. Returns the number of the cloud's pairs, and the total's width."""
    total, width, rim = _total_energy(cloud, index)
    count = _list_pairs(cloud, field, peak, is_open, total, rim, pairs)
    _sum_partners(pairs.values, count)
    # The condensate's own factors, N0 and N0 + 1, are left to the caller.
    if index < cloud.energies.size:
        left = min(index, cloud.energies.size - 2)
        while left < cloud.energies.size - 2 and cloud.energies[left + 1] < total:
            left += 1
        upper, share = occupation_between(cloud, left, total)
        _enter(pairs, -1, 0, 2 * upper, 2 * (1 + upper), 1.0)
        pairs.places[-1, LEFT] = left + 1
        pairs.values[-1, LEFT_SHARE], pairs.values[-1, RIGHT_SHARE] = 1 - share, share
    else:
        _enter(pairs, -1, 0, 0.0, 2.0 if is_open else 0.0, 1.0)
    return count, width


@helper
def _deposit(pairs: Pairs, row: int, amount: float, atoms: Floats) -> None:
    """Add so many pairs to a vector of atom numbers."""
    left = pairs.places[row, LEFT]
    atoms[pairs.places[row, LOWER]] += amount
    atoms[left] += amount * pairs.values[row, LEFT_SHARE]
    atoms[left + 1] += amount * pairs.values[row, RIGHT_SHARE]


@helper
def add_collisions(
    cloud: Cloud, field: Field, peak: float, is_open: bool, n0: float, strength: float, pairs: Pairs, flow: Floats
) -> tuple[float, float]:
    """Add dn/dt to `flow`, and return w+ and w−."""
    values = pairs.values
    feeding = draining = 0.0
    for index in range(2 * cloud.energies.size + 1):
        count, width = _prepare(cloud, field, peak, is_open, index, pairs)
        scale, condensing = strength * width / 2, 0.0
        for row in range(count):
            full, free = scale * values[row, FULL], scale * values[row, FREE]
            feed = values[row, REACH] * full * values[-1, FREE]
            drain = values[row, REACH] * free * values[-1, FULL]
            net = (n0 + 1) * feed - n0 * drain
            _deposit(pairs, row, free * values[row, GAIN] - full * values[row, DRAIN] - net, flow)
            feeding, draining, condensing = feeding + feed, draining + drain, condensing + net
        _deposit(pairs, -1, condensing, flow)
    return feeding, draining


@helper
def _deposit_rows(pairs: Pairs, row: int, vector: Floats, matrix: Floats) -> None:
    """Add the outer product of a pair and a vector."""
    lower, left = pairs.places[row, LOWER], pairs.places[row, LEFT]
    for column in range(vector.size):
        matrix[lower, column] += vector[column]
        matrix[left, column] += vector[column] * pairs.values[row, LEFT_SHARE]
        matrix[left + 1, column] += vector[column] * pairs.values[row, RIGHT_SHARE]


@kernel
def add_collision_noise(
    cloud: Cloud, field: Field, peak: float, is_open: bool, n0: float, pairs: Pairs, scratch: Floats, half: Floats
) -> None:
    """Add H, where κ(ħω̄)² (H + Hᵀ) is the sum over collisions of rate × (change in n)(change in n)ᵀ.

    A change is one pair less another, so the sum has a term for each pair alone and one for each two.
    `scratch` is room for three vectors.
    """
    values, full_below, free_below, vector = pairs.values, scratch[0], scratch[1], scratch[2]
    for index in range(2 * cloud.energies.size + 1):
        count, width = _prepare(cloud, field, peak, is_open, index, pairs)
        for column in range(vector.size):
            full_below[column] = free_below[column] = 0.0
        for row in range(count):
            full, free = width / 2 * values[row, FULL], width / 2 * values[row, FREE]
            exchange = values[row, REACH] * ((n0 + 1) * full * values[-1, FREE] + n0 * free * values[-1, FULL])
            for column in range(vector.size):
                vector[column] = -free * full_below[column] - full * free_below[column]
            _deposit(pairs, row, (free * values[row, GAIN] + full * values[row, DRAIN] + exchange) / 2, vector)
            _deposit(pairs, -1, -exchange, vector)
            _deposit_rows(pairs, row, vector, half)
            _deposit(pairs, row, values[row, DENSITY] * values[row, FULL], full_below)
            _deposit(pairs, row, values[row, DENSITY] * values[row, FREE], free_below)
            values[-1, GAIN] = exchange + (values[-1, GAIN] if row else 0.0)
        if count:
            for column in range(vector.size):
                vector[column] = 0.0
            _deposit(pairs, -1, values[-1, GAIN] / 2, vector)
            _deposit_rows(pairs, -1, vector, half)
