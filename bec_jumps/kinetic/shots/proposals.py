"""Draws collisions at the rates of the envelope. They depend on nothing else, so a block is made with no branch."""

from typing import Any, NamedTuple

import numpy as np

from ...support.jit import helper
from ...support.lanes import WIDE, load, store
from ...support.quantities import Floats
from ...support.streams import GENERATORS, Words, draw, next_uniform
from .envelope import HIGH, LOW, MIDDLE, Envelope
from .search import find, first_sum

BLOCK = GENERATORS
LOSS = 2  # of one atom; a third kind of proposal beside the two families
PICKS = 5  # uniform numbers for each proposal: its kind, its three shells, and whether it is accepted


class Block(NamedTuple):
    """Proposals. One is accepted if the true rate is above its bar."""

    waits: Floats  # exponential numbers, as (proposal, 1)
    picks: Floats  # (pick, proposal)
    kinds: Words
    lows: Words
    middles: Words
    highs: Words
    bars: Floats


def empty_block() -> Block:
    """Room for one block."""
    kinds, lows, middles, highs = np.zeros((4, BLOCK), np.uint64)
    return Block(np.zeros((BLOCK, 1)), np.zeros((PICKS, BLOCK)), kinds, lows, middles, highs, np.zeros(BLOCK))


@helper
def _draw(generators: Words, block: Block) -> None:
    draw(generators, block.waits, block.picks)  # the waits, and the first row of picks
    a, b = load(generators, 0, WIDE), load(generators, BLOCK, WIDE)
    c, d = load(generators, 2 * BLOCK, WIDE), load(generators, 3 * BLOCK, WIDE)
    for row in range(1, PICKS):
        uniform, a, b, c, d = next_uniform(a, b, c, d)
        store(block.picks, row * BLOCK, uniform)
    store(generators, 0, a)
    store(generators, BLOCK, b)
    store(generators, 2 * BLOCK, c)
    store(generators, 3 * BLOCK, d)


@helper
def propose(block: Block, generators: Words, envelope: Envelope, shells: int, shares: Any) -> None:
    """Pick a family and a middle shell, then a low shell below that and a high one above.

    `shares` are the parts of the total rate that the first family has, and both together. A loss gets shells too,
    and ignores them.
    """
    _draw(generators, block)
    weights, trees, picks = envelope.weights, envelope.trees, block.picks
    start, last, one = np.uint64(first_sum(shells)), np.uint64(shells - 1), np.uint64(1)
    for at in range(BLOCK):
        family = np.uint64(picks[0, at] > shares[0])
        block.kinds[at] = family + np.uint64(picks[0, at] > shares[1])
        row = np.uint64(MIDDLE) + family
        block.middles[at] = max(find(trees, row, start, picks[1, at] * trees[row, start + last]), one)
    for at in range(BLOCK):
        family, middle = min(block.kinds[at], one), block.middles[at]
        low_row, high_row = np.uint64(LOW) + family, np.uint64(HIGH) + family
        low = find(trees, low_row, start, picks[2, at] * trees[low_row, start + middle - one])
        high = last - find(trees, high_row, start, picks[3, at] * envelope.above[family, middle])
        block.lows[at], block.highs[at] = low, high
        bound = weights[low_row, low] * weights[np.uint64(MIDDLE) + family, middle] * weights[high_row, high]
        block.bars[at] = picks[4, at] * bound
