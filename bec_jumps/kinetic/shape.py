"""The shape of p(N0) among shots that start with the same N and T, from its mean and its variance.

In equilibrium p(N0) is the weight of leaving N − N0 atoms in the cloud, which is a Gaussian cut off at N0 = 0. It
runs from the geometric distribution above Tc to a narrow peak below, and has the largest entropy for its moments.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.quantities import Floats

_UNCUT = 7.0  # centre/width, from which on the cut changes nothing
_SHARP = 0.3  # atoms; with a smaller error of counting, the counts are whole
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def _hazard(alpha: Floats) -> Floats:
    """φ(α)/Φ(α)."""
    return math.sqrt(2 / math.pi) / special.erfcx(-np.minimum(alpha, 30) / math.sqrt(2))


# With α = centre/width and λ = φ(α)/Φ(α):    mean = width (α + λ)    variance = width² (1 − λ (α + λ))
_ALPHAS = np.append(np.sinh(np.linspace(math.asinh(_UNCUT), math.asinh(-40), 2000)), -400)  # the last is exponential
_RELATIVE_SPREADS = np.sqrt(1 - _hazard(_ALPHAS) * (_ALPHAS + _hazard(_ALPHAS))) / (_ALPHAS + _hazard(_ALPHAS))
_WIDENINGS = np.gradient(np.log(_RELATIVE_SPREADS), _ALPHAS)


def _mean_of_x(mean: Floats) -> Floats:
    """Exact for the geometric distribution, and soon mean + ½."""
    return 1 / np.log1p(1 / mean)


def _relative_spread(mean: Floats, variance: Floats) -> Floats:
    """That of x."""
    return np.sqrt(np.clip(variance / (mean * (mean + 1)), 1e-24, _RELATIVE_SPREADS[-1] ** 2))


class CutGaussian(NamedTuple):
    """N0 is the whole part of a Gaussian x that is cut off below 0. The arrays hold one distribution in each place."""

    centre: Floats
    width: Floats
    log_norm: Floats  # ln of the Gaussian's share above the cut

    @classmethod
    def of(cls, mean: Floats, variance: Floats) -> "CutGaussian":
        """A variance beyond mean (mean + 1), which is that of the geometric distribution, counts as that."""
        relative = _relative_spread(mean, variance)
        alpha = np.where(relative < _RELATIVE_SPREADS[0], 1 / relative, np.interp(relative, _RELATIVE_SPREADS, _ALPHAS))
        width = _mean_of_x(mean) / (alpha + _hazard(alpha))
        return cls(alpha * width, width, special.log_ndtr(alpha))

    def where(self, chosen: np.ndarray | np.integer) -> "CutGaussian":
        return CutGaussian._make(part[chosen] for part in self)

    def log_density(self, x: Floats) -> Floats:
        """Of x ≥ 0."""
        norm = np.log(math.sqrt(2 * math.pi) * self.width) + self.log_norm
        return -0.5 * ((x - self.centre) / self.width) ** 2 - norm

    def log_beyond(self, x: Floats) -> Floats:
        """ln of the chance of more than x."""
        return special.log_ndtr((self.centre - np.maximum(x, 0)) / self.width) - self.log_norm

    def quantile(self, chance: Floats | float) -> Floats:
        """The x that is not reached with this chance."""
        return self.centre - self.width * special.ndtri_exp(np.log1p(-chance) + self.log_norm)

    @staticmethod
    def changes(mean: Floats, variance: Floats) -> Floats:
        """Those of ln⟨x⟩ and of ln(Δx/⟨x⟩), from the first row of moments to the second."""
        return np.diff(np.log([_mean_of_x(mean), _relative_spread(mean, variance)]), axis=1)[:, 0]

    def speeds(self, x: Floats, growth: Floats, widening: Floats) -> Floats:
        """Those of the quantiles at x as (x, distribution), for these `changes` in a second."""
        # Growth stretches x. With h = α + λ(α), a change of α at a fixed mean moves it by
        #     dx/dα = width [1 − λ(α)/λ(α − x/width)] − x h′/h        h′ = 1 − λh
        moves, alpha = x - self.centre, self.centre / self.width
        cut = alpha < _UNCUT
        alpha, width = alpha[cut], self.width[cut]
        hazard = _hazard(alpha)
        h = alpha + hazard
        slope = 1 - hazard * h
        by_alpha = width * (1 - hazard / _hazard(alpha - x / width)) - x * slope / h
        moves[:, cut] = by_alpha / np.interp(-alpha, -_ALPHAS, _WIDENINGS)
        return x * growth + moves * widening

    def counted(self, chance: Floats, error: Floats, deviation: Floats) -> Floats:
        """The count of the condensate at this quantile, if it is off by `deviation` times its error."""
        x = self.quantile(chance)
        return np.where(error < _SHARP, np.floor(x), x - 0.5 + error * deviation) + 0 * deviation

    def chance(self, count: Floats, error: Floats) -> Floats:
        """Of counting within half an atom of `count`, with a Gaussian error. All arrays have one shape."""
        chance, sharp = np.empty(count.shape), error < _SHARP
        exact, whole = self.where(sharp), count[sharp]
        chance[sharp] = np.exp(exact.log_beyond(whole)) - np.exp(exact.log_beyond(whole + 1))
        # The convolution of the two Gaussians, times the chance that x > 0 given the count.
        (centre, width, log_norm), x, error = self.where(~sharp), count[~sharp] + 0.5, error[~sharp]
        total = np.sqrt(width**2 + error**2)
        kept = special.log_ndtr((centre * error**2 + x * width**2) / (width * error * total))
        chance[~sharp] = np.exp(kept - log_norm - 0.5 * ((x - centre) / total) ** 2) / (math.sqrt(2 * math.pi) * total)
        return chance

    def below(self, count: Floats, error: Floats) -> Floats:
        """The chance of counting less than `count`, with a Gaussian error. All arrays have one shape."""
        x = count + 0.5
        chance = special.ndtr((x - self.centre) / np.hypot(self.width, error))
        cut = self.centre < _UNCUT * self.width
        shape, x, error = self.where(cut), x[cut], np.where(error[cut] < _SHARP, 0, error[cut])
        # ∫ p(x′) Φ((x − x′)/error) dx′, of which only the stretch where both factors vary needs a quadrature.
        first, last = (np.clip(x + side * error, 0, shape.quantile(1 - 1e-9)) for side in (-6, 6))
        found, blurred = -np.expm1(shape.log_beyond(first)), last > first
        half = (last - first)[blurred] / 2
        points = first[blurred] + half * (1 + _NODES[:, None])
        density = np.exp(shape.where(blurred).log_density(points))
        found[blurred] += half * (_WEIGHTS @ (density * special.ndtr((x[blurred] - points) / error[blurred])))
        chance[cut] = found
        return chance
