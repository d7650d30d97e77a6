"""The harmonics of three unequal axes whose detunings add up to nearly nothing: a narrow line meets few of all."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...support.quantities import Floats
from .line import DIGITS, Line

_REACH = 2 * math.sqrt(DIGITS + 8)  # in units of Γ; beyond it the line is below the rounding of its peak
_PAIRS_AT_ONCE = 1 << 16


def resonant_share(line: Line) -> float:
    """How many harmonics of the softest axis lie within the line, for each pair of the other two, on average."""
    return _REACH * line.width / line.frequencies[0]


def resonances(line: Line, halves: list[int], shift: float, most: int) -> Iterator[tuple[NDArray[np.int64], Floats]]:
    """The orders −half ≤ n < half as (axis, resonance), and δ(Δ) for each, at most `most` at a time.

    Harmonic n of an axis adds 2nω to the detuning Δ, and the path's shift takes 2Γ² shift from it.
    """
    spacings, reach = 2 * np.array(line.frequencies), _REACH * line.width
    pairs = 4 * halves[1] * halves[2]
    for start in range(0, pairs, _PAIRS_AT_ONCE):
        middle, stiff = np.divmod(np.arange(start, min(start + _PAIRS_AT_ONCE, pairs)), 2 * halves[2])
        middle, stiff = middle - halves[1], stiff - halves[2]
        rest = middle * spacings[1] + stiff * spacings[2] - 2 * line.width**2 * shift
        first, stop = (np.ceil((edge - rest) / spacings[0]).clip(-halves[0], halves[0]) for edge in (-reach, reach))
        counts = (stop - first).astype(np.int64)
        pair = np.repeat(np.arange(counts.size), counts)
        soft = (stop.astype(np.int64) - np.cumsum(counts))[pair] + np.arange(pair.size)  # first, …, stop − 1 for each
        orders, weights = np.array([soft, middle[pair], stiff[pair]]), line.shape(soft * spacings[0] + rest[pair])
        for part in range(0, pair.size, most):
            yield orders[:, part : part + most], weights[part : part + most]
