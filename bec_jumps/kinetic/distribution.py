"""p(N0) of all shots at one moment, and the flow of probability that goes with its change.

    p = Σ_k w_k p_k        flow from N0 to N0 + 1 = −d/dt [p(0) + … + p(N0)] = Σ_k w_k p_k v_k

Each p_k is the cut Gaussian of a group of shots, and v_k the speed of its quantiles. A gas without noise is one group.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.quantities import Floats
from .shape import CutGaussian

_FEWEST = 0.5  # atoms; the variance of an emptier level says nothing beyond its mean
_LEAST_VARIANCE = 0.3  # whole numbers cannot have much less
_MERGED = 0.5  # spreads, within which groups are taken as one
_TAILS = 1e-3  # the weight of a group with the moments of all, which continues p beyond the last of the others


def feasible_variance(mean: Floats, variance: Floats, largest: int) -> Floats:
    """The nearest variance that a cut Gaussian on 0…`largest` can have."""
    room = np.maximum(largest - mean, 0)
    fitting = np.maximum(np.minimum(variance, 0.8 * room * (room + 1)), _LEAST_VARIANCE)
    return np.where(mean < _FEWEST, mean * (mean + 1), np.minimum(fitting, mean * (mean + 1)))


class Components(NamedTuple):
    """Their weights, and their moments of N0 as (moment, group): just before now, now, and just after."""

    weights: Floats
    mean: Floats
    variance: Floats

    def pooled(self, labels: np.ndarray) -> "Components":
        """Those with equal labels become one."""
        labels = np.unique(labels, return_inverse=True)[1]
        weights = np.bincount(labels, self.weights).astype(float)
        shares = self.weights / weights[labels]
        mean = np.array([np.bincount(labels, shares * row) for row in self.mean], dtype=float)
        squares = self.variance + (self.mean - mean[:, labels]) ** 2
        return Components(weights, mean, np.array([np.bincount(labels, shares * row) for row in squares]))

    def whole(self) -> "Components":
        return self.pooled(np.zeros(self.weights.size))

    def fewer(self) -> "Components":
        """With the same moments, and nearly the same p(N0)."""
        if self.weights.size == 1:
            return self
        order = np.argsort(self.mean[1])
        groups = Components._make(part[..., order] for part in self)
        narrower = np.minimum(groups.variance[1, 1:], groups.variance[1, :-1])
        distances = np.append(0, np.cumsum(np.diff(groups.mean[1]) / np.sqrt(narrower)))
        parts = groups.pooled(distances // _MERGED), self.whole()
        weights, mean, variance = (np.concatenate(pair, axis=-1) for pair in zip(*parts, strict=True))
        return Components(np.append((1 - _TAILS) * weights[:-1], _TAILS), mean, variance)


class Distribution:
    """On N0 = 0…`largest`. `interval_s` is the time from just before now to just after."""

    def __init__(self, groups: Components, interval_s: float, largest: int) -> None:
        groups = groups._replace(variance=feasible_variance(groups.mean, groups.variance, largest))
        whole, (self._weights, mean, variance) = groups.whole(), groups.fewer()
        self.mean, self.std, self._largest = whole.mean[1, 0], math.sqrt(whole.variance[1, 0]), largest
        self._shape = CutGaussian.of(mean[1], variance[1])
        self._changes = CutGaussian.changes(mean[::2], variance[::2]) / (interval_s or np.inf)
        self._steepest = max(1, 8 / self.std)

    def _log_weights(self, x: Floats) -> Floats:
        """As (x, group). Where p falls off from 0 within a few atoms, its mean over an atom exceeds the middle one."""
        fall = np.maximum(-self._shape.centre, 0) / self._shape.width**2
        return np.log(self._weights * special.exprel(-fall)) + fall / 2 + self._shape.log_density(x[:, None])

    def probabilities(self) -> Floats:
        """Of N0 = 0, 1, …, as far as they matter."""
        shape, shares = self._shape, self._weights
        lows = np.maximum(shape.centre - 12 * shape.width - 2, 0).astype(int)
        highs = np.minimum(shape.quantile(1 - 1e-15) + 12, self._largest).astype(int) + 1
        found = np.zeros(highs.max())
        for group in np.flatnonzero(lows < highs):
            own = shape.where(group).log_density(np.arange(lows[group], highs[group]) + 0.5)
            found[lows[group] : highs[group]] += shares[group] * special.softmax(own)
        return found / found.sum()

    def links(self, n0: np.ndarray) -> tuple[Floats, Floats]:
        """ln[p(N0 + 1)/p(N0)], which levels off far out so that no rate becomes huge; and the flow over p(N0)."""
        x, shape = n0 + 1.0, self._shape
        shares = special.softmax(self._log_weights(x), axis=1)
        slopes = np.sum(shares * (shape.centre - x[:, None]) / shape.width**2, axis=1)
        slopes = slopes.clip(-max(self._steepest, math.log1p(1 / self.mean)), self._steepest)
        return slopes, np.sum(shares * shape.speeds(x[:, None], *self._changes), axis=1) / special.exprel(-slopes)
