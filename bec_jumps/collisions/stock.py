"""A trajectory's random numbers, drawn ahead in bulk."""

from typing import NamedTuple

import numpy as np

from ..support.jit import helper, kernel
from ..support.lanes import WIDE, aligned_zeros, load, store
from ..support.quantities import Floats
from ..support.streams import GENERATORS, STATE_WORDS, Words, draw, next_uniform, spawn

SIZE = 64  # proposals


class RandomStock(NamedTuple):
    """For each proposal one exponential number, and four that are uniform in (0, 1)."""

    generators: Words
    waits: Floats  # (proposal, 1)
    kinds: Floats  # which choose between the two families and the loss of an atom
    picks: Floats  # the three rows choose a middle, a low and a high shell
    used: Words  # one entry: the proposals that have been served


def empty_stock() -> RandomStock:
    """Room for the numbers of one trajectory at a time."""
    reals = (aligned_zeros(shape, float) for shape in ((SIZE, 1), (SIZE,), (3, SIZE)))
    return RandomStock(aligned_zeros((STATE_WORDS, 1), np.uint64), *reals, np.zeros(1, np.uint64))  # type: ignore[call-arg]


@kernel
def seed_stock(stock: RandomStock, key: Words, tag: np.uint64) -> None:
    """Begin the stream of the trajectory with this tag."""
    spawn(stock.generators, 0, key, tag)
    stock.used[0] = SIZE


@helper
def _refill(stock: RandomStock) -> None:
    generators = stock.generators
    draw(generators, stock.waits, stock.kinds)
    a, b = load(generators, 0, WIDE), load(generators, GENERATORS, WIDE)
    c, d = load(generators, 2 * GENERATORS, WIDE), load(generators, 3 * GENERATORS, WIDE)
    for start in range(0, stock.picks.size, GENERATORS):
        uniform, a, b, c, d = next_uniform(a, b, c, d)
        store(stock.picks, start, uniform)
    store(generators, 0, a)
    store(generators, GENERATORS, b)
    store(generators, 2 * GENERATORS, c)
    store(generators, 3 * GENERATORS, d)


@helper
def take(stock: RandomStock, proposals: int) -> np.uint64:
    """The place of the numbers for the next proposals, whose count must divide the stock's size."""
    if stock.used[0] == SIZE:
        _refill(stock)
        stock.used[0] = 0
    first = stock.used[0]
    stock.used[0] += np.uint64(proposals)
    return first
