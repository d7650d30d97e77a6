"""p(N0) from its mean and its variance, and the flow of probability that goes with a change in them.

In equilibrium p(N0) is the weight of leaving N − N0 atoms in the cloud, which is a Gaussian cut off at N0 = 0. It
runs from the geometric distribution above Tc to a narrow peak below, and has the largest entropy for its moments.
"""

import math

import numpy as np
from scipy import special

from ..support.quantities import Floats

_GEOMETRIC = 0.999  # of N0 (N0 + 1), from which on a variance is that of the geometric distribution
_FEWEST = 0.5  # atoms; the variance of an emptier level says nothing beyond its mean
_LEAST_VARIANCE = 0.3  # whole numbers cannot have much less
_POINTS_PER_SPREAD = 50


def feasible_variance(mean: Floats, variance: Floats, largest: int) -> Floats:
    """The nearest variance that a cut Gaussian on 0…`largest` can have."""
    room = np.maximum(largest - mean, 0)
    fitting = np.maximum(np.minimum(variance, 0.8 * room * (room + 1)), _LEAST_VARIANCE)
    return np.where(mean < _FEWEST, mean * (mean + 1), np.minimum(fitting, mean * (mean + 1)))


class CutGaussian:
    """ln p = slope × δ + curvature × δ² + a constant, with δ = N0 − mean. The variance must be feasible."""

    def __init__(self, mean: float, variance: float, largest: int) -> None:
        self.mean, self.std = mean, math.sqrt(variance)
        self._is_geometric = variance >= _GEOMETRIC * mean * (mean + 1)
        is_broad = self.std > mean / 3
        self._low = max(math.floor(mean - 12 * self.std) - 2, 0)
        self._high = min(math.ceil(mean + (30 if is_broad else 9) * self.std) + 12, largest)
        # Sums over N0 are taken at the centres of equal groups.
        count = self._high + 1 - self._low
        edges = np.linspace(self._low, self._high + 1, min(count, int(count * _POINTS_PER_SPREAD / self.std)) + 1)
        self._points = (edges[:-1] + edges[1:] - 1) / 2
        is_falling = self._is_geometric or variance > 0.6 * mean * (mean + 1)
        self._slope, self._curvature = (-math.log1p(1 / mean), 0.0) if is_falling else (0.0, -0.5 / variance)
        if not self._is_geometric and mean < largest - 1:  # any closer to the end, and the variance may not fit
            self._fit()

    def _weights(self, n0: Floats) -> Floats:
        return special.softmax((n0 - self.mean) * (self._slope + self._curvature * (n0 - self.mean)))

    def _fit(self) -> None:
        """Newton's method for the two moments."""
        offsets, units = (self._points - self.mean) / self.std, np.array([self.std, self.std**2])
        powers = np.array([offsets, offsets**2 - 1])  # the means of both must vanish
        factors = np.array([self._slope, self._curvature]) * units
        for _ in range(100):
            exponents = factors @ powers
            weights = np.exp(exponents - exponents.max())
            misses = powers @ weights / weights.sum()
            if np.abs(misses).max() < 1e-7:
                break
            centred = powers - misses[:, None]
            step = np.linalg.lstsq(centred * weights @ centred.T / weights.sum(), misses)[0]
            # The solution minimises the sum of the weights. A full step may blow up a tail instead.
            while np.exp(np.minimum(exponents - exponents.max() - step @ powers, 600)).sum() > weights.sum() + 1e-9:
                step /= 2
            factors -= step
        self._slope, self._curvature = factors / units

    def probabilities(self) -> Floats:
        """Of N0 = 0, 1, …, as far as they matter."""
        return np.append(np.zeros(self._low), self._weights(np.arange(self._low, self._high + 1.0)))

    def ratios(self, n0: Floats) -> Floats:
        """p(N0 + 1)/p(N0). Far from the mean it levels off, so that no rate becomes huge."""
        bound = max(1, 8 / self.std)
        return np.exp(self._slope + np.clip(self._curvature * (2 * (n0 - self.mean) + 1), -bound, bound))

    def _shifting(self, n0: Floats) -> Floats:
        """The speeds that move the Gaussian along at unit speed, while nothing passes the cut."""
        if self._low > 0:
            return -np.expm1(-(n0 + 1) * self.mean / self.std**2)
        width = math.sqrt(-0.5 / min(self._curvature, -1e-5 / self.std**2))
        cut = -(self.mean + 0.5) / width - self._slope * width
        # Far above the mean, the bend of the speeds could only do harm.
        places = cut + (np.minimum(n0, self._high) + 1) / width
        shares = 1 - special.erfcx(places / math.sqrt(2)) / special.erfcx(cut / math.sqrt(2))  # erfcx ∝ tail/p
        return shares * np.maximum((n0 + 1) / (self._high + 1), 1)

    def speeds(self, n0: Floats, mean_per_s: float, variance_per_s: float) -> Floats:
        """The net flow from N0 to N0 + 1, over p(N0), under which the moments change as given and the form stays."""
        if self._is_geometric:
            return (n0 + 1) * mean_per_s / (self.mean + 1)
        points, weights = self._points, self._weights(self._points)
        effects = np.array([weights, weights * (2 * (points - self.mean) + 1)])
        moves = np.array([self._shifting(points), points + 1])
        shift, stretch = np.linalg.solve(effects @ moves.T, [mean_per_s, variance_per_s])
        return shift * self._shifting(n0) + stretch * (n0 + 1)
