"""One shot, by thinning: collisions are proposed at the rates of the envelope, and accepted at the true ones.

Proposals that are left when an envelope ends are dropped, which is exact because waiting has no memory. An output
time ends none, so a finer grid shows the same shots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.jit import helper, kernel
from ...support.quantities import Floats
from ...support.streams import Words, spawn
from .envelope import LOW, SPLITS, Envelope, renew
from .proposals import BLOCK, LOSS, Block, propose
from .search import find, first_sum

Integers = NDArray[np.int64]

STOP, SHELLS, TOP, COLLISIONS = range(4)  # the entries of `Shot.counters`
_BLOCKS_PER_SHELL = 4  # after which an envelope is renewed, since shells that have emptied make it wasteful


class Plan(NamedTuple):
    """What all shots run through. A stop is an output time, or a moment at which the depth passes a shell."""

    stop_times: Floats  # seconds since the start
    stop_outputs: Integers  # −1 where the depth passes a shell
    stop_tops: Integers  # the highest shell under the depth from then on
    collision_per_s: float  # κ(ħω̄)²
    loss_per_s: float


class Shells(NamedTuple):
    """The gas. The arrays reach twice as far as the highest occupied shell, and so as far as any collision."""

    occupations: Floats  # whole numbers
    states: Floats  # g
    per_state: Floats  # rows 1/g and 1/(g + 1); the second serves the second of two atoms in one shell


class Shot(NamedTuple):
    """How far a shot has come, and what it has recorded at the output times."""

    generators: Words
    time: Floats  # one entry
    counters: Integers  # the next stop, how many shells may hold atoms, the highest allowed one, the collisions
    n0: NDArray[np.int32]
    atoms: NDArray[np.int32]
    energy: Integers


@kernel
def seed_shot(generators: Words, key: Words, tag: np.uint64) -> None:
    """Give a shot the random stream of its tag."""
    spawn(generators, 0, key, tag)


@helper
def _collide(gas: Shells, block: Block, at: int) -> Any:
    """Make a proposed collision, its reverse or neither. Returns its four shells, and 1, −1 or 0."""
    n, per_state = gas.occupations, gas.per_state
    low, a, high, splits = block.lows[at], block.middles[at], block.highs[at], block.kinds[at]
    b = low + high - a if splits else high
    top = a + b - low
    same = np.uint64(a == b)
    f_a, f_b, f_top = n[a] * per_state[0, a], n[b] * per_state[same, b], n[top] * per_state[0, top]
    # Of the family that was not proposed, each term is multiplied by 0: a branch could not be predicted.
    of_splits = float(np.int64(splits))
    of_pairs = 1 - of_splits
    outwards = of_pairs * (gas.states[low] + n[low]) * f_a * (n[b] - np.int64(same)) * per_state[same, b] * (1 + f_top)
    inwards = n[low] * f_top * (of_pairs * f_a * f_b + of_splits / 2 * (1 + f_a + n[a] * per_state[same, a]))
    step = 2 * (block.bars[at] < outwards) - (block.bars[at] < outwards + inwards)
    n[low] += step
    n[top] += step
    n[a] -= step
    n[b] -= step
    return low, a, b, top, step


@helper
def _lose(occupations: Floats, envelope: Envelope, block: Block, at: int, shells: int) -> None:
    row, start = np.uint64(LOW + SPLITS), first_sum(shells)  # the sums of the padded occupations
    shell = find(envelope.trees, row, np.uint64(start), block.picks[1, at] * envelope.trees[row, start + shells - 1])
    if block.picks[2, at] * envelope.padded[shell] < occupations[shell]:
        occupations[shell] -= 1


@helper
def _pass_stop(plan: Plan, occupations: Floats, shot: Shot) -> bool:
    """Record an output or apply a new depth. Returns whether the envelope ends here."""
    counters = shot.counters
    stop = counters[STOP]
    counters[STOP] += 1
    output = plan.stop_outputs[stop]
    if output < 0:
        counters[TOP] = plan.stop_tops[stop]
        for shell in range(counters[TOP] + 1, counters[SHELLS]):
            occupations[shell] = 0
        return True
    atoms = energy = 0
    for shell in range(counters[SHELLS]):
        atoms += int(occupations[shell])
        energy += shell * int(occupations[shell])
    shot.n0[output], shot.atoms[output], shot.energy[output] = occupations[0], atoms, energy
    return counters[STOP] == plan.stop_times.size


@helper
def _live_out(plan: Plan, gas: Shells, envelope: Envelope, block: Block, shot: Shot) -> int:
    """Renew the envelope, and run until it ends. Returns the number of blocks used."""
    n, padded, counters = gas.occupations, envelope.padded, shot.counters
    shells, began = counters[SHELLS], shot.time[0]
    pairs, splits, atoms = renew(envelope, n, gas.states, gas.per_state[0], shells)
    pairs_per_s, collisions_per_s = 2 * plan.collision_per_s * pairs, 2 * plan.collision_per_s * (pairs + splits)
    total_per_s = collisions_per_s + plan.loss_per_s * atoms
    shares = pairs_per_s / total_per_s, collisions_per_s / total_per_s
    # The clock counts the proposals that are expected since the renewal.
    clock, next_stop = 0.0, (plan.stop_times[counters[STOP]] - began) * total_per_s
    blocks, ended = 0, False
    while not ended and blocks < _BLOCKS_PER_SHELL * shells:
        blocks += 1
        propose(block, shot.generators, envelope, shells, shares)
        for at in range(BLOCK):
            clock += block.waits[at, 0]
            while clock > next_stop:
                if _pass_stop(plan, n, shot):
                    shot.time[0] = plan.stop_times[counters[STOP] - 1]
                    return blocks
                next_stop = (plan.stop_times[counters[STOP]] - began) * total_per_s
            if block.kinds[at] == LOSS:
                _lose(n, envelope, block, at, shells)
                continue
            low, a, b, top, step = _collide(gas, block, at)
            counters[COLLISIONS] += step * step
            if (n[low] > padded[low]) | (n[a] > padded[a]) | (n[b] > padded[b]) | (n[top] > padded[top]):
                if np.int64(top) > counters[TOP]:
                    n[top] = 0  # evaporated
                    if n[low] <= padded[low]:
                        continue
                else:
                    counters[SHELLS] = max(shells, np.int64(top) + 1)
                ended = True
                break
    shot.time[0] = began + clock / total_per_s
    return blocks


@kernel
def advance(plan: Plan, gas: Shells, envelope: Envelope, block: Block, shot: Shot, blocks: int) -> None:
    """Run a shot for about so many blocks; or to its end, or until its arrays are too short."""
    counters = shot.counters
    while blocks > 0 and counters[STOP] < plan.stop_times.size:
        while counters[SHELLS] > 2 and gas.occupations[counters[SHELLS] - 1] == 0:
            counters[SHELLS] -= 1
            envelope.padded[counters[SHELLS]] = 0
        if 2 * counters[SHELLS] > gas.occupations.size:
            return
        blocks -= _live_out(plan, gas, envelope, block, shot) + counters[SHELLS] // BLOCK
