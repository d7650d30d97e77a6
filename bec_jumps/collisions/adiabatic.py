"""Moves a trajectory's atoms with its mean field. Each atom keeps its rank: the number of states below it."""

import math

from ..support.jit import helper, routine
from ..support.quantities import Floats
from .mean_field import DEPTH, LEVEL, NEXT_DEPTH, MeanField, count_states, solve_field, top_shell
from .shells import Shells

_COLLISIONS_PER_UPDATE = 0.1  # of each atom in a degenerate cloud
_LOSS_PER_UPDATE = 0.005
_LEAST_DEGENERACY = 0.2  # the field of a classical gas is weak, and is updated up to five times less often
# A field that has moved by more ħω̄ than this, or that has spilled a larger share of the cloud, is found again at once.
_SETTLED_LEVEL, _SETTLED_ATOMS, _MOST_ROUNDS = 0.05, 0.01, 8


@helper
def _f_at_edge(field: MeanField, edge: int, highest: int) -> float:
    """The mean occupation of the two shells beside an edge, or of those nearest to it.

    Taking f from the side that the atoms come from would smear them out whenever the field moves to and fro.
    """
    upper = min(edge + 1, highest)
    lower = max(min(edge, upper - 1) - 1, 0)
    return (field.atoms_below[upper] - field.atoms_below[lower]) / (field.ranks[upper] - field.ranks[lower])


@helper
def _atoms_below(field: MeanField, rank: float, shell: int, highest: int) -> float:
    """At a rank within a shell: the cubic that has the right number at both edges, and f as its slope there."""
    atoms, ranks = field.atoms_below, field.ranks
    states, within = ranks[shell] - ranks[shell - 1], atoms[shell] - atoms[shell - 1]
    lower, upper = _f_at_edge(field, shell - 1, highest), _f_at_edge(field, shell, highest)
    if rank >= ranks[shell]:
        return atoms[shell] + upper * (rank - ranks[shell])
    t = (rank - ranks[shell - 1]) / states
    return atoms[shell - 1] + within * t * t * (3 - 2 * t) + states * t * (1 - t) * (lower * (1 - t) - upper * t)


@helper
def _move_atoms(field: MeanField, n: Floats, shells: int) -> tuple[int, float]:
    """From `ranks` to `new_ranks`. Returns how many shells may hold atoms, and the share of the cloud that is gone.

    Whole atoms move, and the fractions are carried over. Drawing them at random would heat the gas.
    """
    highest, top = min(shells, n.size - 1), top_shell(field)[0]
    while highest and field.ranks[highest] == field.ranks[highest - 1]:
        highest -= 1
    for shell in range(1, highest + 1):
        field.atoms_below[shell], n[shell] = field.atoms_below[shell - 1] + n[shell], 0
    cloud, placed, source = field.atoms_below[highest], 0.0, 1
    if cloud == 0:
        return shells, 0.0
    for shell in range(1, min(top + 1, n.size)):
        rank = field.new_ranks[shell]
        while source < highest and field.ranks[source] < rank:
            source += 1
        wanted = _atoms_below(field, rank, source, highest) + field.carried[shell]
        is_last = rank > field.ranks[highest] or (shell == n.size - 1 and shell < top)
        below = cloud if is_last else min(max(math.floor(wanted + 0.5), placed), cloud)
        field.carried[shell] = min(max(wanted - below, -1.0), 1.0)
        n[shell], placed, shells = below - placed, below, max(shells, shell + 1)
        if is_last:
            break
    return shells, 1 - placed / cloud


@routine
def follow_field(field: MeanField, gas: Shells, shells: int) -> int:
    """Update the field and the shells' states, and move the atoms. Returns how many shells may hold any."""
    n, field.values[DEPTH] = gas.occupations, field.values[NEXT_DEPTH]
    for _ in range(_MOST_ROUNDS):
        for shell in range(shells):
            field.f[shell] = n[shell] * gas.per_state[shell]
        level = field.values[LEVEL]
        solve_field(field, n[0], shells)
        used = min(max(top_shell(field)[0], shells) + 2, n.size)
        count_states(field, gas.states, field.new_ranks, used)
        shells, spilled = _move_atoms(field, n, shells)
        for shell in range(used):
            gas.per_state[shell], field.ranks[shell], field.f[shell] = 1 / gas.states[shell], field.new_ranks[shell], 0
        if abs(field.values[LEVEL] - level) < _SETTLED_LEVEL and spilled < _SETTLED_ATOMS:
            break
    return shells


@helper
def update_interval(n: Floats, shells: int, collision_per_s: float, loss_per_s: float) -> float:
    """The seconds until the next update. Each of M atoms collides at κ(ħω̄)² M/2kT, and has the energy 3kT."""
    cloud = energy = 0.0
    for shell in range(1, shells):
        cloud, energy = cloud + n[shell], energy + shell * n[shell]
    temperature = max(energy, 1.0) / (3 * max(cloud, 1.0))
    degeneracy = min(max(cloud / temperature**3, _LEAST_DEGENERACY), 1.0)
    collisions = degeneracy * collision_per_s * cloud / (2 * temperature)
    return 1 / (collisions / _COLLISIONS_PER_UPDATE + loss_per_s / _LOSS_PER_UPDATE)
