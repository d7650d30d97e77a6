"""Picks an entry in proportion to its weight, by searching running sums eight at a time and with no branch.

Up to seven rows of sums share one heap, in which node k has the children 8k … 8k + 7 and repeats the first of
them. Row r descends from node r, so its entry i is at r · width + i. An entry is the sum of the weights before it.
"""

import numpy as np

from ...support.jit import helper
from ...support.lanes import WIDE, aligned_zeros, count, load
from ...support.quantities import Floats
from ...support.streams import Words

FAN = len(WIDE)


def _row_width(weights: int) -> int:
    """The power of eight that holds the sums of so many weights, their total included."""
    width = FAN
    while width <= weights:
        width *= FAN
    return width


row_width = helper(_row_width)


def empty_heap(weights: int) -> Floats:
    """Room for rows of up to so many weights. Each group of children fills one cache line."""
    return aligned_zeros((FAN * _row_width(weights),), float)


@helper
def complete(heap: Floats, first_row: int, weights: int) -> None:
    """Fill the upper levels, once the sums of the rows from `first_row` on are in place."""
    width, entries = np.uint64(row_width(weights)), np.uint64(weights + 1)
    fan, one = np.uint64(FAN), np.uint64(1)
    while width > one:
        groups = (entries + fan - one) // fan
        for row in range(np.uint64(first_row), fan):
            for unused in range(entries, fan * groups):
                heap[row * width + unused] = np.inf
            for group in range(groups):
                heap[row * (width // fan) + group] = heap[row * width + fan * group]
        width, entries = width // fan, groups


@helper
def descend(heap: Floats, width: int, nodes: Words, targets: Floats, searches: int) -> None:
    """Replace each node, a row at first, by that row's last entry below its target, which must be positive.

    All searches take a level together, so that the processor can overlap them.
    """
    while width > 1:
        for at in range(searches):
            children = nodes[at] * np.uint64(FAN)
            nodes[at] = children + count(load(heap, children, WIDE) < targets[at]) - np.uint64(1)
        width //= FAN
