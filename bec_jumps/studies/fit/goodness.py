"""Does the model describe the shots?

Each value's place in the model's distribution is turned into a normal score, so under a right model the scores are
independent and standard normal, whatever the shape of p(N0). The tests look at them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special, stats

from ...support.quantities import Floats
from .scoring import LocalLikelihood

_TRENDS = 6  # polynomials in the rank of the hold time
_FARTHEST = 1e-12
_STRAY_BELOW = 1e-4  # the chance that a right model has any value so far out
_MOST_STRAYS = 0.1  # of the shots; with more, it is the model that is astray


def normal_scores(near: LocalLikelihood) -> Floats:
    """As (shot, 3), with NaN for what is missing.

    A whole count, or one below detection, covers a range of places. One is drawn from it, with a fixed seed, so that
    none is favoured.
    """
    forecast = near.forecast(places=True)
    places = forecast.below + np.random.default_rng(0).random((len(forecast.below), 1)) * forecast.step
    return np.where(near.measured.present, special.ndtri(places.clip(_FARTHEST, 1 - _FARTHEST)), np.nan)


def _chance_of_worst(scores: Floats) -> Floats:
    """For each shot, that some value of all is as far out as its worst one."""
    return np.minimum(2 * np.sum(~np.isnan(scores)) * special.ndtr(-np.abs(np.nan_to_num(scores)).max(axis=1)), 1)


def strays(scores: Floats, parameters: int) -> np.ndarray:
    """Which shots lie so far from the rest that they must have failed."""
    far, shots = _chance_of_worst(scores) < _STRAY_BELOW, len(scores)
    return far & (far.sum() <= max(_MOST_STRAYS * shots, 1) and shots - far.sum() > 3 * parameters)


def _tests(scores: Floats, near: LocalLikelihood) -> Iterator[tuple[float, str]]:
    """Each p-value, with what it would mean if it were small."""
    measured, (shot, column) = near.measured, np.nonzero(near.measured.present)
    values, pulls = scores[shot, column], (near.mean_slopes() / near.forecast().std)[: len(near.parameters.varied)]
    fitted = linalg.orth(pulls[:, shot, column].T, rcond=1e-6)  # the patterns that the parameters have taken up
    ranks = np.linspace(-1, 1, measured.times.size)[measured.at[shot]]
    polynomials = np.polynomial.legendre.legvander(ranks, min(_TRENDS, measured.times.size) - 1)
    for own, name in ((column == index, name) for index, name in enumerate(measured.names) if name):
        trends = linalg.orth(polynomials * own[:, None])
        directions, sizes, _ = linalg.svd(trends - fitted @ (fitted.T @ trends), full_matrices=False)
        if (left := directions[:, sizes > 0.3]).size:
            yield (
                stats.chi2.sf(np.sum((values @ left) ** 2), left.shape[1]),
                f"the residuals of {name} have a trend in time",
            )
        freedom, squares = own.sum() - np.sum(fitted[own] ** 2), values[own] @ values[own]
        if freedom > 0.5 and name not in near.parameters.relative_errors(near.point):
            chance = 2 * min(stats.chi2.sf(squares, freedom), stats.chi2.cdf(squares, freedom))
            yield (
                chance,
                f"{name} scatters {np.sqrt(squares / freedom):.2g} times as widely as the model and its errors say",
            )
    worst = _chance_of_worst(scores)
    yield worst.min(), f"shot {worst.argmin() + 1} is far from the others"


def goodness(scores: Floats, near: LocalLikelihood) -> tuple[float, str]:
    """The p-value of all tests together, and in words what speaks most against the model."""
    tests = list(_tests(scores, near))
    least, finding = min(tests)
    return float(stats.binom.sf(0, len(tests), least)), finding
