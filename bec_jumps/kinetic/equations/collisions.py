"""The ergodic quantum Boltzmann equation, in (bins)² steps.

A collision turns a pair of atoms into another pair of the same total energy, with the weight ρ(least of the four
energies). The pairs of a total are ordered by their lower atom, so two running sums give the rates of all of them.
"""

from typing import NamedTuple

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud
from .mean_field import Condensate
from .pairs import Pairs, add_pair, condensate_pair, count_totals, fill_pairs, places_of, total_energy


class Workspace(NamedTuple):
    """For one total energy at a time."""

    pairs: Pairs
    gain: Floats  # for each pair (1, 2): ∫ dE3 ρ(least) f3 f4
    loss: Floats  # and ∫ dE3 ρ(least) (1 + f3)(1 + f4)


@helper
def sum_over_other_pairs(work: Workspace, count: int) -> None:
    """Fill in `gain` and `loss`."""
    pairs, gain, loss = work
    initial = final = 0.0
    for pair in range(count):  # a pair further down has the least energy, and brings its ρ
        gain[pair], loss[pair] = initial, final
        initial += pairs.rho[pair] * pairs.initial[pair]
        final += pairs.rho[pair] * pairs.final[pair]
    initial = final = 0.0
    for pair in range(count - 1, -1, -1):  # against those further up, this one has it
        gain[pair] += pairs.rho[pair] * initial
        loss[pair] += pairs.rho[pair] * final
        initial += pairs.initial[pair]
        final += pairs.final[pair]


@helper
def add_collisions(
    flow: Floats, cloud: Cloud, condensate: Condensate, n0: float, kappa: float, escape: float, work: Workspace
) -> float:
    """Add dn/dt to `flow`, and return w+.

    (1)  ρ(E1) ∂f1/∂t = κ ∬ dE3 dE4 ρ(least) [f3 f4 (1 + f1)(1 + f2) − f1 f2 (1 + f3)(1 + f4)]
    (2)  dN0/dt = (N0 + 1) w+ − N0 w−      w+ = κ ∬ F f3 f4 (1 + fs)      w− = κ ∬ F (1 + f3)(1 + f4) fs

    Each event of (2) also takes the pair (3, 4) from the cloud, and gives it the atom s.
    """
    pairs = work.pairs
    w_plus = evaporation = 0.0
    for index in range(count_totals(cloud)):
        total, width, partial = total_energy(cloud, index)
        count = fill_pairs(pairs, cloud, condensate, escape, total, partial)
        sum_over_other_pairs(work, count)
        fs, one_plus_fs, condensate_places = condensate_pair(cloud, escape, total, index)
        weight, growth = kappa * width, 0.0
        for pair in range(count):
            initial, final = weight * pairs.initial[pair], weight * pairs.final[pair]
            within_cloud = (final * work.gain[pair] - initial * work.loss[pair]) / 2  # (1); a pair counts both orders
            dw_plus, dw_minus = pairs.reach[pair] * initial * one_plus_fs, pairs.reach[pair] * final * fs
            condensing = (n0 + 1) * dw_plus - n0 * dw_minus  # (2)
            add_pair(flow, places_of(pairs, pair), within_cloud - condensing)
            w_plus, growth = w_plus + dw_plus, growth + condensing
            evaporation += within_cloud if pair <= partial else 0.0
        add_pair(flow, condensate_places, growth)
        evaporation += growth if index >= cloud.energies.size else 0.0
    _cancel_rounding(flow, evaporation)
    return w_plus


@helper
def _cancel_rounding(flow: Floats, evaporation: float) -> None:
    """Rounding in the huge flows to and fro, at the bottom of the cloud, would change N over a long hold."""
    surplus = evaporation
    for place in range(flow.size):
        surplus += flow[place]
    flow[1] -= surplus
