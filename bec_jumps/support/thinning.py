"""Picks the few rows of a long table between which it is straight enough."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from .quantities import Floats

# For a stretch from one row to another: by how much a single leg misses it, over what is allowed, and where to bend.
Judge = Callable[[int, int], tuple[float, int]]


def corner_rows(rows: list[int], judge: Judge, most: float = math.inf) -> list[int]:
    """Add corners to the given rows, each time in the worst leg, until no leg misses or there are `most`."""
    corners: set[int] = {*rows}
    legs: list[tuple[float, int, int, int]] = []

    def consider(first: int, last: int) -> None:
        if last - first > 1 and (verdict := judge(first, last))[0] > 1:
            heapq.heappush(legs, (-verdict[0], first, verdict[1], last))

    for first, last in itertools.pairwise(rows):
        consider(first, last)
    while legs and len(corners) < most:
        _, first, corner, last = heapq.heappop(legs)
        corners.add(corner)
        consider(first, corner)
        consider(corner, last)
    return sorted(corners)


def chord_judge(times: Floats, values: Floats, allowed: Floats, exponential: bool = False) -> Judge:
    """By the row that lies furthest from the chord. `values` and what is `allowed` are (row, column)."""

    def judge(first: int, last: int) -> tuple[float, int]:
        inside, before, after = slice(first + 1, last), values[first], values[last]
        shares = ((times[inside] - times[first]) / (times[last] - times[first]))[:, None]
        curved = exponential & (before * after > 0)
        ratios = np.divide(after, before, where=curved, out=np.ones_like(after))
        chord = np.where(curved, before * ratios**shares, before + shares * (after - before))
        misses = (np.abs(values[inside] - chord) / allowed[inside]).max(axis=1)
        return float(misses.max()), first + 1 + int(misses.argmax())

    return judge
