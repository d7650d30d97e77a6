"""What a model expects a laboratory to count at one hold time.

Counts are rounded to whole atoms, so every model gives probabilities, with or without a counting error.
"""

import math
from typing import Protocol

import numpy as np
from scipy import signal, special, stats

from ...support.quantities import Floats

_REACH = 7  # counting errors; the Gaussian is below 1e-11 beyond
_LEAST_SKEW = 1e-3  # the exponential part's share of the spread; with less, the formula only loses digits


class Counts(Protocol):
    """The distribution of one count."""

    mean: float
    std: float

    def up_to(self, counts: Floats) -> Floats:
        """The chance of these whole counts or fewer."""

    def exactly(self, counts: Floats) -> Floats:
        """The chance of these whole counts."""


class Blurred:
    """A whole p(N0) for N0 = low, low + 1, …, blurred by a Gaussian counting error."""

    def __init__(self, low: int, probability: Floats, counting_error: float) -> None:
        reach = math.ceil(_REACH * counting_error)
        if reach:
            blur = np.diff(special.ndtr((np.arange(-reach, reach + 2) - 0.5) / counting_error))
            probability = signal.convolve(probability, blur)
        self._probability = np.maximum(probability, 0)
        self._counts = np.arange(probability.size) + low - reach
        self.mean = float(self._probability @ self._counts)
        self.std = math.sqrt(self._probability @ (self._counts - self.mean) ** 2)

    def up_to(self, counts: Floats) -> Floats:
        return np.interp(counts, self._counts, np.cumsum(self._probability), left=0, right=1)

    def exactly(self, counts: Floats) -> Floats:
        return np.interp(counts, self._counts, self._probability, left=0, right=0)


class Matched:
    """A mean and a spread of N0, with a Gaussian counting error.

    p(N0) is exponential until a condensate forms, with a spread as large as its mean, and Gaussian once it has. So
    it is taken as the sum of both, and the exponential part has the share spread/mean of the spread.
    """

    def __init__(self, mean: float, spread: float, counting_error: float) -> None:
        self.mean, self.std = mean, math.hypot(spread, counting_error)
        exponential = spread * min(spread / mean, 1)
        gaussian = math.sqrt(max(self.std**2 - exponential**2, 1 / 12))
        exponential = max(exponential, _LEAST_SKEW * gaussian)
        self._shape = exponential / gaussian, mean - exponential, gaussian

    def up_to(self, counts: Floats) -> Floats:
        return stats.exponnorm.cdf(counts + 0.5, *self._shape)

    def exactly(self, counts: Floats) -> Floats:
        return np.maximum(self.up_to(counts) - self.up_to(counts - 1), 0)
