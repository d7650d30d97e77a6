"""The collisions near a state: their derivatives and their noise, in (bins)³ steps."""

import math

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud
from .collisions import Workspace, sum_over_other_pairs
from .mean_field import LAYERS, Condensate
from .pairs import Places, add_pair, condensate_pair, count_totals, fill_pairs, places_of, total_energy


@helper
def _clear(vectors: Floats) -> None:
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            vectors[row, column] = 0.0


@helper
def _add_outer_product(matrix: Floats, places: Places, vector: Floats) -> None:
    for column in range(vector.size):
        matrix[places.lower, column] += vector[column]
        matrix[places.left, column] += vector[column] * places.left_share
        matrix[places.left + 1, column] += vector[column] * places.right_share


@helper
def add_collision_noise(
    half: Floats, cloud: Cloud, condensate: Condensate, n0: float, escape: float, work: Workspace, vectors: Floats
) -> None:
    """Add H, where D = κ (H + Hᵀ) is the sum over collisions of rate × (change in n)(change in n)ᵀ.

    A change is one pair less another, so the sum has a square for each pair, and a product for each two.
    `vectors` is space for three vectors of atom numbers.
    """
    pairs, initial_below, final_below, partners = work.pairs, vectors[0], vectors[1], vectors[2]
    for index in range(count_totals(cloud)):
        total, width, partial = total_energy(cloud, index)
        count = fill_pairs(pairs, cloud, condensate, escape, total, partial)
        sum_over_other_pairs(work, count)
        fs, one_plus_fs, condensate_places = condensate_pair(cloud, escape, total, index)
        _clear(vectors)
        all_exchanges = 0.0
        for pair in range(count):
            initial, final, places = width * pairs.initial[pair], width * pairs.final[pair], places_of(pairs, pair)
            within_cloud = (final * work.gain[pair] + initial * work.loss[pair]) / 2
            exchanges = pairs.reach[pair] * ((n0 + 1) * initial * one_plus_fs + n0 * final * fs)
            for place in range(partners.size):
                partners[place] = -(final * initial_below[place] + initial * final_below[place]) / 2
            add_pair(partners, condensate_places, -exchanges)
            add_pair(partners, places, (within_cloud + exchanges) / 2)
            _add_outer_product(half, places, partners)
            add_pair(initial_below, places, pairs.rho[pair] * pairs.initial[pair])
            add_pair(final_below, places, pairs.rho[pair] * pairs.final[pair])
            all_exchanges += exchanges
        _clear(vectors)
        add_pair(partners, condensate_places, all_exchanges / 2)
        _add_outer_product(half, condensate_places, partners)


@helper
def _add_variation(vector: Floats, places: Places, amount: float, lower: float, upper: float) -> None:
    """Add the derivatives by ε of a product of two factors. Since df = −f (1 + f) dε, `lower` and `upper` are 1 + f
    for a factor f, and f for a factor 1 + f."""
    vector[places.lower] -= amount * lower
    vector[places.left] -= amount * upper * places.left_share
    vector[places.left + 1] -= amount * upper * places.right_share


@helper
def add_collision_slopes(
    slopes: Floats, cloud: Cloud, condensate: Condensate, n0: float, escape: float, work: Workspace, vectors: Floats
) -> None:
    """Add the derivatives of `add_collisions`, over κ, by ε and ρ.

    `slopes` has a row for each place and a last one for w+. Its columns are ε of each place, and then ρ of each.
    `vectors` is space for four such rows.
    """
    pairs, rho_offset = work.pairs, cloud.energies.size + 1
    d_initial, d_final, d_rate, d_growth = vectors[0], vectors[1], vectors[2], vectors[3]
    for index in range(count_totals(cloud)):
        total, width, partial = total_energy(cloud, index)
        count = fill_pairs(pairs, cloud, condensate, escape, total, partial)
        sum_over_other_pairs(work, count)
        fs, one_plus_fs, s = condensate_pair(cloud, escape, total, index)

        # Upwards: what a pair's rate owes to its own atoms, to the pairs below it, and to the condensate.
        _clear(vectors)
        for pair in range(count):
            initial, final, rho = pairs.initial[pair], pairs.final[pair], pairs.rho[pair]
            places, f, f_upper = places_of(pairs, pair), cloud.f[pairs.lower[pair] - 1], pairs.f_upper[pair]
            dw_plus, dw_minus = (
                width * pairs.reach[pair] * initial * one_plus_fs, width * pairs.reach[pair] * final * fs,
            )  # fmt: skip
            feed, drain = (n0 + 1) * dw_plus, n0 * dw_minus
            for column in range(d_rate.size):
                d_rate[column] = width / 2 * (final * d_initial[column] - initial * d_final[column])
            _add_variation(d_rate, places, width / 2 * final * work.gain[pair] + drain, f, f_upper)
            _add_variation(d_rate, places, -width / 2 * initial * work.loss[pair] - feed, 1 + f, 1 + f_upper)
            _add_variation(d_rate, s, drain * (1 + fs) - feed * fs, 0.0, 1.0)
            _add_outer_product(slopes, places, d_rate)
            _add_variation(d_growth, places, 1.0, feed * (1 + f) - drain * f, feed * (1 + f_upper) - drain * f_upper)
            _add_variation(d_growth, s, feed * fs - drain * (1 + fs), 0.0, 1.0)
            _add_variation(slopes[-1], places, dw_plus, 1 + f, 1 + f_upper)
            _add_variation(slopes[-1], s, dw_plus, 0.0, fs)
            _add_variation(d_initial, places, rho * initial, 1 + f, 1 + f_upper)
            _add_variation(d_final, places, rho * final, f, f_upper)
            d_initial[rho_offset + places.lower] += initial
            d_final[rho_offset + places.lower] += final
        _add_outer_product(slopes, s, d_growth)

        # Downwards: what it owes to the pairs above it, and to its own ρ.
        _clear(vectors)
        initial_above = final_above = 0.0
        for pair in range(count - 1, -1, -1):
            initial, final, rho = pairs.initial[pair], pairs.final[pair], pairs.rho[pair]
            places, f, f_upper = places_of(pairs, pair), cloud.f[pairs.lower[pair] - 1], pairs.f_upper[pair]
            for column in range(rho_offset):
                d_rate[column] = width / 2 * rho * (final * d_initial[column] - initial * d_final[column])
            _add_outer_product(slopes, places, d_rate[:rho_offset])
            by_rho = width / 2 * (final * initial_above - initial * final_above)
            add_pair(slopes[:, rho_offset + places.lower], places, by_rho)
            _add_variation(d_initial, places, initial, 1 + f, 1 + f_upper)
            _add_variation(d_final, places, final, f, f_upper)
            initial_above, final_above = initial_above + initial, final_above + final


@helper
def add_reach_slopes(
    slopes: Floats, cloud: Cloud, condensate: Condensate, n0: float, escape: float, work: Workspace
) -> None:
    """Add the derivatives of `add_collisions`, over κ, by what F depends on: the `root_shares`, and ln(peak gap)."""
    pairs, roots = work.pairs, condensate.root_shares
    for index in range(count_totals(cloud)):
        total, width, partial = total_energy(cloud, index)
        fs, one_plus_fs, s = condensate_pair(cloud, escape, total, index)
        for pair in range(fill_pairs(pairs, cloud, condensate, escape, total, partial)):
            if not 0 < pairs.reach[pair] < 1:
                continue
            layer, twice_root = int(pairs.layers[pair]), 2 * math.sqrt(pairs.reach[pair])
            part, by_peak = pairs.layers[pair] - layer, pairs.layers[pair] * (roots[layer] - roots[layer + 1])
            dw_plus, dw_minus = width * pairs.initial[pair] * one_plus_fs, width * pairs.final[pair] * fs
            for column, d_root in ((layer, 1 - part), (layer + 1, part), (LAYERS + 1, by_peak)):
                condensing = twice_root * d_root * ((n0 + 1) * dw_plus - n0 * dw_minus)
                add_pair(slopes[:, column], places_of(pairs, pair), -condensing)
                add_pair(slopes[:, column], s, condensing)
                slopes[-1, column] += twice_root * d_root * dw_plus
