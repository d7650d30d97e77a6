"""Picks an entry in proportion to its weight, by searching running sums eight at a time and with no branch.

A row of `trees` is a heap with eight children to a node. Its last level holds the running sums, and each
entry of another level repeats the last of its children.
"""

from typing import Any

import numpy as np

from ...support.jit import helper
from ...support.lanes import WIDE, count, load
from ...support.quantities import Floats

FAN = len(WIDE)


def tree_size(entries: int) -> int:
    """The length of a row that holds up to so many entries."""
    level = size = FAN
    while level < entries:
        level *= FAN
        size += level
    return size


@helper
def first_sum(entries: int) -> int:
    """Where in a row the running sums of so many entries begin."""
    level, start = FAN, 0
    while level < entries:
        start += level
        level *= FAN
    return start


@helper
def complete(trees: Floats, entries: int) -> None:
    """Fill the upper levels of every row, once its running sums are in place."""
    start = first_sum(entries)
    while True:
        groups = (entries + FAN - 1) // FAN
        for row in range(trees.shape[0]):
            for unused in range(entries, FAN * groups):
                trees[row, start + unused] = np.inf
        if start == 0:
            return
        above = start // FAN - 1
        for row in range(trees.shape[0]):
            for group in range(groups):
                trees[row, above + group] = trees[row, start + FAN * group + FAN - 1]
        start, entries = above, groups


@helper
def find(trees: Floats, row: Any, start: Any, target: float) -> Any:
    """The first entry whose running sum reaches the target. `start` is from `first_sum`; both are unsigned."""
    offset = row * np.uint64(trees.shape[1])
    group = level = np.uint64(0)
    while level < start:
        group = (group + count(load(trees, offset + group, WIDE) < target) + np.uint64(1)) * np.uint64(FAN)
        level = (level + np.uint64(1)) * np.uint64(FAN)
    return group + count(load(trees, offset + group, WIDE) < target) - start
