"""p(N0) at the start, from its mean and its variance.

In equilibrium p(N0) is the weight of leaving N − N0 atoms in the cloud, which is a Gaussian cut off at N0 = 0. It
runs from the geometric distribution above Tc to a narrow peak below. Noise can make it wider than geometric.
"""

import math

import numpy as np
from scipy import special, stats

from ..support.quantities import Floats


def _cut_gaussian(n0: Floats, mean: float, variance: float) -> Floats:
    """exp(a parabola) with the given moments, by Newton's method."""
    offsets = (n0 - mean) / math.sqrt(variance)
    powers = np.array([offsets, offsets**2 - 1])  # the means of both must vanish
    is_broad = variance > mean**2 / 2
    exponents = -n0 * math.log1p(1 / mean) if is_broad else -(offsets**2) / 2
    for _ in range(100):
        weights = np.exp(exponents - exponents.max())
        weights /= weights.sum()
        misses = powers @ weights
        if np.abs(misses).max() < 1e-6:
            break
        centred = powers - misses[:, None]
        change = np.linalg.lstsq(centred * weights @ centred.T, misses)[0] @ powers
        # The solution minimises the sum of the weights. A full step may blow up a tail instead.
        while special.logsumexp(exponents - change) > special.logsumexp(exponents) + 1e-12:
            change /= 2
        exponents = exponents - change
    return weights


def first_distribution(mean: float, variance: float, largest: int) -> Floats:
    """Probabilities of N0 = 0, 1, …, up to `largest` at most."""
    std = math.sqrt(variance)
    if variance >= 0.999 * mean * (mean + 1):
        # Geometric, or a mixture of them. The variance of a nearly empty level says nothing beyond its mean.
        shape = min(mean**2 / (variance - mean), 1) if mean > 0.1 else 1
        weights = stats.nbinom.pmf(np.arange(min(largest, 20 + 30 * mean / shape) + 1), shape, shape / (shape + mean))
    else:
        tail = 30 if std > mean / 3 else 9
        low, high = max(math.floor(mean - 9 * std) - 2, 0), min(math.ceil(mean + tail * std) + 2, largest)
        weights = np.append(np.zeros(low), _cut_gaussian(np.arange(low, high + 1.0), mean, variance))
    return weights / weights.sum()
