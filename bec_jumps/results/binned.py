"""Tests of the exact mean and spread, for results whose wide bins could hide a difference.

Two moments do not bound a distribution's tails. Between bins the histogram does. Inside a bin they are
taken to be no heavier than a geometric distribution's, which is the broadest that a condensate has.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.quantities import Floats
from .significance import Finding

_KURTOSIS = 12.0  # a geometric distribution has 9
_BULK = 10.0  # in standard deviations: the range over which leaping may use up its tolerance
_REACH = 30.0  # in standard deviations: as far as a solver's error can be from the mean


class Moments(NamedTuple):
    """Of one result at one time. `size` is the number of trajectories, infinite for an exact result."""

    mean: float
    std: float
    size: float


def _bernstein(gap: float, size: float, variance: float, scale: float) -> float:
    return 2 * math.exp(-size * gap**2 / (2 * variance + 2 * scale * gap / 3)) if gap > 0 else 1.0


class BinnedPair(NamedTuple):
    """Two results at one time, with their mean `probability` in the bins that begin at `n0`."""

    first: Moments
    second: Moments
    probability: Floats
    n0: Floats
    width: int

    def _reach(self) -> float:
        return _REACH * (max(self.first.std, self.second.std) + 1)

    def excesses(self, tolerance: float) -> Iterator[tuple[str, float]]:
        """How many times further apart the moments are than an error of `tolerance` in total variation explains."""
        yield "mean", abs(self.first.mean - self.second.mean) / (tolerance * self._reach())
        yield "spread", abs(self.first.std**2 - self.second.std**2) / (tolerance * self._reach() ** 2)

    def _common_variance(self) -> float:
        """That of the exact result, or of both samples together."""
        smaller, larger = sorted([self.first, self.second], key=lambda moments: moments.size)
        share = smaller.size / (smaller.size + larger.size)
        return share * smaller.std**2 + (1 - share) * (larger.std**2 + share * (smaller.mean - larger.mean) ** 2)

    def findings(self, tolerance: float, leap_tolerance: float) -> Iterator[Finding]:
        """Bernstein's bounds on the chance of such differences, if one result or both are sampled."""
        first, second = self.first, self.second
        size = 1 / (1 / first.size + 1 / second.size)
        fewest = min(first.size, second.size)
        variance = self._common_variance() + tolerance * self._reach() ** 2
        centre = (first.mean + second.mean) / 2
        to_bin = np.maximum(np.maximum(self.n0 - centre, centre - (self.n0 + self.width - 1)), 0)
        fourth = _KURTOSIS * variance**2 + 4 * variance + 2 * float(self.probability @ to_bin**4)
        squared_scale = 4 * fourth / variance

        bulk = _BULK * (max(first.std, second.std) + 1)
        gap = abs(first.mean - second.mean) - tolerance * self._reach() - leap_tolerance * bulk
        yield Finding("mean", _bernstein(gap, size, variance, math.sqrt(squared_scale)), 1)
        # A sample's variance is taken round its own mean, which lowers it by about one part in its size.
        gap = abs(first.std**2 - second.std**2) - tolerance * self._reach() ** 2 - variance / fewest
        gap -= leap_tolerance * bulk**2 / 2
        yield Finding("spread", _bernstein(gap, size, fourth, squared_scale), 1)
