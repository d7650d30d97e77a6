"""Picks an entry in proportion to its weight, by searching running sums eight at a time and with no branch.

Up to seven rows of sums share one heap, in which node k has the children 8k … 8k + 7 and repeats the first of
them. Row r descends from node r, so its entry i is at r · width + i. An entry is the sum of the weights before it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..support.jit import helper
from ..support.lanes import WIDE, aligned_zeros, count, filled, load, where
from ..support.quantities import Floats
from ..support.streams import Words

FAN = len(WIDE)


class Layout(NamedTuple):
    """The shape of the rows. Each has one entry more than it has weights: their total."""

    weights: int
    width: int  # the power of eight that holds the entries
    branches: int  # the children of a row's own node that have any entries


def _layout_of(weights: int) -> Layout:
    width, last_branch = FAN, weights
    while last_branch >= FAN:
        width, last_branch = width * FAN, last_branch // FAN
    return Layout(weights, width, last_branch + 1)


layout_of = helper(_layout_of)


def empty_heap(weights: int) -> Floats:
    """Room for rows of up to so many weights. Each group of children fills one cache line."""
    return aligned_zeros((FAN * _layout_of(weights).width,), float)


@helper
def complete(heap: Floats, first_row: int, layout: Layout) -> None:
    """Fill the upper levels, once the sums of the rows from `first_row` on are in place."""
    width, entries = np.uint64(layout.width), np.uint64(layout.weights + 1)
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
def first_step(heap: Floats, layout: Layout, row: int, in_next_row: Any, targets: Any) -> Any:
    """Begin a search in each lane, in this row or the next. Returns the child of the row's node that it goes to."""
    nodes = where(in_next_row, FAN * (row + 1), filled(FAN * row, WIDE))
    for child in range(1, layout.branches):
        place = np.uint64(FAN * row + child)
        entries = where(in_next_row, heap[place + np.uint64(FAN)], filled(heap[place], WIDE))
        nodes = nodes + where(targets < entries, 0, filled(1, WIDE))
    return nodes


@helper
def descend(heap: Floats, width: int, nodes: Words, targets: Floats, searches: int) -> None:
    """Move each node down to the last entry that is not above its target. `width` is its number of entries.

    All searches take a level together, so that the processor can overlap them.
    """
    while width > 1:
        for at in range(searches):
            children = nodes[at] * np.uint64(FAN)
            nodes[at] = children + np.uint64(FAN - 1) - count(targets[at] < load(heap, children, WIDE))
        width //= FAN
