"""Does the model describe the shots?

Each shot's place in the model's distribution is turned into a normal score, so under a right model the scores are
independent and standard normal, whatever the shape of p(N0). Three tests look at them.
"""

import numpy as np
from scipy import linalg, special, stats

from ...support.quantities import Floats
from .likelihood import Likelihood
from .search import Neighbourhood

_TRENDS = 6  # polynomials in the rank of the hold time
_FARTHEST = 1e-12


def normal_scores(best: Neighbourhood) -> Floats:
    """A whole count covers a range of places. One is drawn from it, with a fixed seed, so that none is favoured."""
    forecast = best.forecast
    places = forecast.below + np.random.default_rng(0).random(forecast.below.size) * forecast.chance
    return special.ndtri(places.clip(_FARTHEST, 1 - _FARTHEST))


def _trend_p_value(scores: Floats, likelihood: Likelihood, best: Neighbourhood) -> float | None:
    """For smooth trends in time that the fitted parameters could not have taken up."""
    ranks = np.linspace(-1, 1, likelihood.times.size)[likelihood.at]
    trends = linalg.orth(np.polynomial.legendre.legvander(ranks, min(_TRENDS, likelihood.times.size) - 1))
    fitted = linalg.orth((best.mean_slopes / (best.forecast.std[:, None] + 0.5))[likelihood.at], rcond=1e-6)
    directions, sizes, _ = linalg.svd(trends - fitted @ (fitted.T @ trends), full_matrices=False)
    left = directions[:, sizes > 0.3]
    return float(stats.chi2.sf(np.sum((scores @ left) ** 2), left.shape[1])) if left.size else None


def goodness(scores: Floats, likelihood: Likelihood, best: Neighbourhood) -> tuple[float, str]:
    """The p-value of all three tests together, and in words what speaks most against the model."""
    freedom, squares = scores.size - best.point.size, float(scores @ scores)
    scatter = np.sqrt(squares / freedom)
    tails = stats.chi2.sf(squares, freedom), stats.chi2.cdf(squares, freedom)
    worst = int(np.abs(scores).argmax())
    tests = {
        "the residuals have a trend in time": _trend_p_value(scores, likelihood, best),
        f"the shots scatter {scatter:.2g} times as widely as the model and the counting error say": 2 * min(tails),
        f"shot {worst + 1} is far from the others": min(2 * scores.size * special.ndtr(-abs(scores[worst])), 1),
    }
    made = {finding: p_value for finding, p_value in tests.items() if p_value is not None}
    finding = min(made, key=made.__getitem__)
    return float(stats.binom.sf(0, len(made), made[finding])), finding
