"""One trajectory, by thinning: collisions are proposed at the rates of the envelope, and accepted at the true ones.

Proposals that are left when an envelope ends are dropped, which is exact because waiting has no memory. An output
time ends none, so a finer grid shows the same trajectories.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.jit import helper, kernel
from ..support.quantities import Floats
from .adiabatic import follow_field, update_interval
from .envelope import FEWEST_SHELLS, LOW, MIDDLE, PAIRS, SPLITS, Envelope, renew, total
from .mean_field import DEPTH, DUE_S, LEVEL, NEXT_DEPTH, MeanField, top_shell
from .proposals import (
    A_SHELL,
    B_SHELL,
    BAR,
    BLOCK,
    CONSTANT,
    LINEAR,
    LOW_SHELL,
    LOW_STATES,
    PAIRED,
    SAME,
    UPPER_SHELL,
    UPPER_STATES,
    Proposals,
    propose,
)
from .search import Layout, descend, layout_of
from .shells import Shells
from .stock import RandomStock, take
from .temperature import cloud_temperature

Integers = NDArray[np.int64]

STOP, OCCUPIED, TOP, JUMPS = range(4)  # the entries of `Trajectory.counters`
_BLOCKS_PER_SHELL = 4  # after which an envelope is renewed, since shells that have emptied make it wasteful


class Timetable(NamedTuple):
    """What all trajectories run through. A stop is an output time, or a moment at which the depth changes."""

    stop_times: Floats  # seconds since the start
    stop_outputs: Integers  # −1 where the depth changes
    stop_depths: Floats  # from then on. Without a mean field, it is the highest shell under the depth.
    collision_per_s: float  # κ(ħω̄)²
    loss_per_s: float
    anisotropy: float  # ω_a/ω̄


class Trajectory(NamedTuple):
    """How far a trajectory has come, and what it has recorded at the output times."""

    time: Floats  # one entry
    counters: Integers  # the next stop, how many shells may hold atoms, the highest allowed one, the collisions
    n0: NDArray[np.int32]
    atoms: NDArray[np.int32]
    energy: Integers
    temperature: Floats  # kT in ħω̄; it has no entries if it is not wanted


@helper
def _collide(n: Floats, padded: Floats, block: Proposals, at: int) -> tuple[float, bool]:
    """Make a proposed collision outwards, inwards or not at all. Returns 1, −1 or 0, and whether a pad is outgrown.

    No branch here could be predicted, so signs stand for comparisons. The brackets keep the chain of operations
    short, since the next proposal mostly has to wait for this one's N0.
    """
    shells, terms = block.shells, block.terms
    low, a, b, upper = shells[LOW_SHELL + at], shells[A_SHELL + at], shells[B_SHELL + at], shells[UPPER_SHELL + at]
    n_low, n_a, n_b, n_upper = n[low], n[a], n[b], n[upper]
    bar, paired, same = terms[BAR + at], terms[PAIRED + at], terms[SAME + at]
    room = (terms[LOW_STATES + at] + n_low) * (terms[UPPER_STATES + at] + n_upper)
    outwards = room * ((paired * n_a) * (n_b - same))
    outer = n_low * n_upper
    stimulated = (outer * n_a) * (paired * n_b + terms[LINEAR + at])
    both_over_bar = (outwards + stimulated) + (outer * terms[CONSTANT + at] - bar)
    step = (0.5 + math.copysign(1.0, outwards - bar)) - math.copysign(0.5, both_over_bar)
    n_low, n_a, n_b, n_upper = n_low + step, n_a - step, n_b - step * (1 + same), n_upper + step
    n[low], n[a], n[b], n[upper] = n_low, n_a, n_b, n_upper
    return step, max(max(n_low - padded[low], n_a - padded[a]), max(n_b - padded[b], n_upper - padded[upper])) > 0


@helper
def _has_only_evaporated(n: Floats, padded: Floats, block: Proposals, at: int, counters: Integers) -> bool:
    """See to the highest shell of a collision that has outgrown a pad. Returns whether the envelope still holds."""
    low, upper = block.shells[LOW_SHELL + at], np.int64(block.shells[UPPER_SHELL + at])
    if upper > counters[TOP]:
        n[upper] = 0
        return n[low] <= padded[low]
    counters[OCCUPIED] = max(counters[OCCUPIED], upper + 1)
    return False


@helper
def _lose(occupations: Floats, envelope: Envelope, block: Proposals, pick: float, layout: Layout) -> None:
    """Pick one of the padded atoms, and lose it if it is a real one."""
    row, width = LOW + SPLITS, layout.width
    block.nodes[0], block.targets[0] = row, pick * total(envelope, row, layout)
    descend(envelope.heap, width, block.nodes, block.targets, 1)
    shell = np.int64(block.nodes[0]) - row * width
    if block.targets[0] - envelope.heap[block.nodes[0]] < occupations[shell]:
        occupations[shell] -= 1


@helper
def _record(timetable: Timetable, gas: Shells, field: MeanField | None, trajectory: Trajectory, output: int) -> None:
    n, counters = gas.occupations, trajectory.counters
    atoms = energy = 0
    for shell in range(counters[OCCUPIED]):
        atoms += int(n[shell])
        energy += shell * int(n[shell])
    trajectory.n0[output], trajectory.atoms[output], trajectory.energy[output] = n[0], atoms, energy
    if trajectory.temperature.size:
        share = 1.0 if field is None else top_shell(field)[1]
        trajectory.temperature[output] = cloud_temperature(
            atoms - n[0], float(energy), gas.states, timetable.anisotropy, counters[TOP], share
        )


@helper
def _pass_stop(timetable: Timetable, gas: Shells, field: MeanField | None, trajectory: Trajectory) -> bool:
    """Record an output or apply a new depth. Returns whether the envelope ends here."""
    counters = trajectory.counters
    stop = counters[STOP]
    counters[STOP] += 1
    if timetable.stop_outputs[stop] >= 0:
        _record(timetable, gas, field, trajectory, timetable.stop_outputs[stop])
        return counters[STOP] == timetable.stop_times.size
    if field is not None:
        field.values[NEXT_DEPTH] = timetable.stop_depths[stop]
        # A depth far above every atom can wait for the next update.
        if min(field.values[DEPTH], field.values[NEXT_DEPTH]) - field.values[LEVEL] > 2 * counters[OCCUPIED]:
            return False
        field.values[DUE_S] = timetable.stop_times[stop]
        return True
    top = int(timetable.stop_depths[stop])
    lower_top, counters[TOP] = min(counters[TOP], top), top
    for shell in range(top + 1, counters[OCCUPIED]):
        gas.occupations[shell] = 0
    return lower_top < counters[OCCUPIED] - 1


@helper
def _ends_above_depth(gas: Shells, top: int, share: float, uniform: float) -> bool:
    """Whether an atom that has just come into the highest shell is in one of its states above the depth."""
    return uniform * (gas.states[top] + gas.occupations[top] - 1) < (1 - share) * gas.states[top]


@helper
def _run_under_envelope(
    timetable: Timetable, gas: Shells, field: MeanField | None, envelope: Envelope, block: Proposals,
    stock: RandomStock, trajectory: Trajectory,
) -> int:  # fmt: skip
    """Renew the envelope, and run until it ends. Returns the number of blocks used."""
    n, padded, counters = gas.occupations, envelope.padded, trajectory.counters
    shells, began = counters[OCCUPIED], trajectory.time[0]
    layout = layout_of(shells)
    renew(envelope, n, gas.states, gas.per_state, layout)
    for shell in range(counters[TOP] + 1, shells):
        padded[shell] = 0  # so that an atom is noticed there
    pairs_per_s = 2 * timetable.collision_per_s * total(envelope, MIDDLE + PAIRS, layout)
    collisions_per_s = pairs_per_s + 2 * timetable.collision_per_s * total(envelope, MIDDLE + SPLITS, layout)
    total_per_s = collisions_per_s + timetable.loss_per_s * total(envelope, LOW + SPLITS, layout)
    share_of_pairs, share_of_collisions = pairs_per_s / total_per_s, collisions_per_s / total_per_s
    # The clock counts the proposals that are expected since the renewal.
    due_s = math.inf if field is None else field.values[DUE_S]
    clock, next_stop = 0.0, (min(timetable.stop_times[counters[STOP]], due_s) - began) * total_per_s
    blocks, collisions, ended = 0, 0.0, False
    while not ended and blocks < _BLOCKS_PER_SHELL * shells:
        blocks += 1
        first = take(stock, BLOCK)
        propose(block, stock, first, envelope, layout, share_of_pairs, gas.states, timetable.anisotropy, field)
        for at in range(BLOCK):
            drawn = first + np.uint64(at)
            clock += stock.waits[drawn, 0]
            while clock > next_stop:
                stop_s = timetable.stop_times[counters[STOP]]
                if due_s < stop_s or _pass_stop(timetable, gas, field, trajectory):
                    trajectory.time[0] = min(stop_s, due_s)
                    counters[JUMPS] += int(collisions)
                    return blocks
                next_stop = (min(timetable.stop_times[counters[STOP]], due_s) - began) * total_per_s
            if stock.kinds[drawn] > share_of_collisions:
                _lose(n, envelope, block, stock.picks[0, drawn], layout)
                continue
            step, outgrown = _collide(n, padded, block, at)
            collisions += abs(step)
            if field is not None and np.int64(block.shells[UPPER_SHELL + at]) == counters[TOP] and step > 0:
                # The number that chose the family of pairs is uniform again within that choice.
                uniform = stock.kinds[drawn] / share_of_pairs
                n[counters[TOP]] -= _ends_above_depth(gas, counters[TOP], top_shell(field)[1], uniform)
            if outgrown and not _has_only_evaporated(n, padded, block, at, counters):
                ended = True
                break
    trajectory.time[0] = began + clock / total_per_s
    counters[JUMPS] += int(collisions)
    return blocks


@kernel
def advance(
    timetable: Timetable, gas: Shells, field: MeanField | None, envelope: Envelope, block: Proposals,
    stock: RandomStock, trajectory: Trajectory, blocks: int,
) -> None:  # fmt: skip
    """Run a trajectory for about so many blocks; or to its end, until its arrays are too short, or until it spills."""
    counters, n = trajectory.counters, gas.occupations
    while blocks > 0 and counters[STOP] < timetable.stop_times.size:
        if 2 * counters[OCCUPIED] > n.size:
            return
        if field is not None and trajectory.time[0] >= field.values[DUE_S]:
            counters[OCCUPIED] = follow_field(field, gas, counters[OCCUPIED])
            counters[TOP] = top_shell(field)[0]
            interval_s = update_interval(n, counters[OCCUPIED], timetable.collision_per_s, timetable.loss_per_s)
            field.values[DUE_S] = trajectory.time[0] + interval_s
            blocks -= counters[OCCUPIED]
            if field.values[LEVEL] > field.values[DEPTH]:
                return
        while counters[OCCUPIED] > FEWEST_SHELLS and n[counters[OCCUPIED] - 1] == 0:
            counters[OCCUPIED] -= 1
            envelope.padded[counters[OCCUPIED]] = 0
        if 2 * counters[OCCUPIED] <= n.size:
            used = _run_under_envelope(timetable, gas, field, envelope, block, stock, trajectory)
            blocks -= used + counters[OCCUPIED] // BLOCK
