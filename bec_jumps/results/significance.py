"""Tests of a sampled distribution at one time. Each p-value is exact or an upper bound, at any sample size.

That matters because `compare` multiplies the smallest of very many of them by their number, which
probes tails where a normal or χ² approximation would be far off.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..support.quantities import Floats

_LEVELS = special.expit(np.arange(-12, 12.1, 0.75))  # quantiles at which the distribution is cut
_SUSPECTS = 3  # of a family's events, only the most deviant few get their exact p-value


class Finding(NamedTuple):
    """The smallest p-value in one family of tests, and how many tests the family has."""

    family: str
    p_value: float
    tests: int


def _events(counts: Floats, reference: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """Sets of states, chosen from the reference alone: their family, counts and reference weights."""
    cumulative = np.cumsum(reference)
    cuts = np.unique(np.searchsorted(cumulative, _LEVELS * cumulative[-1]))
    # Also just below the lowest quantile, which catches a sample that strays under the support.
    cuts = np.unique(np.append(cuts, max(cuts[0] - 1, 0)))
    yield "quantiles", np.cumsum(counts)[cuts], cumulative[cuts]
    likely = reference > 1e-9 * cumulative[-1]
    # All the unlikely states count as one more.
    observed, weights = (np.append(values[likely], values[~likely].sum()) for values in (counts, reference))
    yield "single states", observed, weights
    yield "parity", counts[::2].sum(keepdims=True), reference[::2].sum(keepdims=True)


def _suspects(observed: Floats, expected: Floats, total: float) -> Any:
    deviance = special.rel_entr(observed, expected + 1e-9)
    deviance += special.rel_entr(total - observed, np.maximum(total - expected, 0) + 1e-9)
    return np.argsort(deviance)[-_SUSPECTS:]


def _chernoff(values: Floats, probability: Floats, counts: Floats, slack: float) -> float:
    """A bound on the chance of a sample mean of `values` this far from its expectation, on either side."""
    support = probability > 0
    size, weights = counts.sum(), probability[support] / probability.sum()
    values = values.clip(values[support].min(), values[support].max())
    centre = weights @ values[support]
    excess = counts @ values / size - centre
    deviations = np.sign(excess) * (values[support] - centre)
    excess = abs(excess) - slack * np.ptp(deviations)
    variance = weights @ deviations**2
    if excess <= 0 or variance == 0:
        return 1.0
    # Any tilt gives a valid bound. The first is the best for a Gaussian, the others for heavier tails.
    tilts = excess / variance * np.array([1, 0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01])
    exponents = np.outer(tilts, deviations - excess)
    peaks = exponents.max(axis=1)
    logs = peaks + np.log(np.exp(exponents - peaks[:, None]) @ weights)
    return 2 * float(np.exp(size * min(logs.min(), 0)))


def against_exact(counts: Floats, probability: Floats, error: float, gap: float) -> Iterator[Finding]:
    """Test a histogram against a distribution that may itself be off by `error` in total variation.

    The two cumulative distributions may differ by `gap` besides. What has two edges may then differ by twice that.
    """
    size = counts.sum()
    for family, observed, chance in _events(counts, probability):
        slack = error + (gap if family == "quantiles" else 2 * gap)
        picked = _suspects(observed, np.clip(observed, size * (chance - gap), size * (chance + gap)), size)
        k, p = observed[picked], chance[picked]
        too_few = np.where(k < size, special.betaincc(k + 1, np.maximum(size - k, 1), (p - slack).clip(0, 1)), 1)
        too_many = np.where(k > 0, special.betainc(np.maximum(k, 1), size - k + 1, (p + slack).clip(0, 1)), 1)
        yield Finding(family, 2 * float(np.minimum(too_few, too_many).min()), observed.size)
    # Clipping to the bulk keeps the unresolved far tails from dominating the bound.
    cumulative = np.cumsum(probability)
    states = np.arange(float(counts.size)).clip(*np.searchsorted(cumulative, [1e-6, cumulative[-1] - 1e-6]))
    yield Finding("mean", _chernoff(states, probability, counts, error + gap), 1)
    yield Finding("spread", _chernoff(np.abs(states - probability @ states), probability, counts, error + 2 * gap), 1)


def kolmogorov(excess: float, *sizes: float) -> float:
    """A bound on the chance that sampling alone widens the largest gap between cumulative distributions so much.

    Each sample gets its share of the excess, and the bound of Dvoretzky, Kiefer, Wolfowitz and Massart.
    """
    return min(2 * len(sizes) * float(np.exp(-2 * (max(excess, 0) / sum(size**-0.5 for size in sizes)) ** 2)), 1.0)


def within_gap(counts: Floats, others: Floats, gap: float) -> Iterator[Finding]:
    """Test two histograms whose cumulative distributions may differ by `gap`."""
    sizes = counts.sum(), others.sum()
    largest = np.abs(np.cumsum(counts / sizes[0] - others / sizes[1])).max()
    yield Finding("quantiles", kolmogorov(largest - gap, *sizes), 1)


def against_sample(counts: Floats, others: Floats) -> Iterator[Finding]:
    """Test two histograms against each other, by Fisher's exact test given their sum."""
    from scipy.stats import hypergeom  # slow to import, and rarely needed

    size, total = counts.sum(), counts.sum() + others.sum()
    for family, observed, pooled in _events(counts, counts + others):
        # The deviance of the 2 × 2 table: both samples count, so that their order does not matter.
        share = size / total
        cells = [(observed, pooled * share), (pooled - observed, pooled * (1 - share))]
        cells += [(n - seen, n - expected) for n, (seen, expected) in zip((size, total - size), cells, strict=True)]
        picked = np.argmax(sum(special.rel_entr(seen, np.maximum(expected, 1e-9)) for seen, expected in cells))
        k, shape = observed[picked], (total, pooled[picked], size)
        tail = hypergeom.cdf(k, *shape) if k < pooled[picked] * share else hypergeom.sf(k - 1, *shape)
        yield Finding(family, 2 * float(tail), observed.size)
