"""The line shape as an integral over time: δ(Δ) = ∫ exp(−Γ²τ² + iΔτ) dτ, and rules for that integral."""

import math
from fractions import Fraction

import numpy as np

from ...support.quantities import Floats

DIGITS = 30.0  # errors are pushed down to exp(−DIGITS)
_PANEL_NODES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(16)
_PANEL_GROWTH = 3.0


def _common_frequency(frequencies: tuple[float, ...]) -> float | None:
    """The largest frequency of which all are multiples, if there is one."""
    denominator = 1
    for frequency in frequencies:
        ratio = frequency / frequencies[0]
        fraction = Fraction(ratio).limit_denominator(100_000)
        if abs(fraction - ratio) > 2e-15 * ratio:
            return None
        denominator = math.lcm(denominator, fraction.denominator)
    return frequencies[0] / denominator


class Line:
    """A Gaussian line of width Γ, applied to the detunings of a trap.

    Parity makes each detuning an even multiple of the trap frequencies. If these are commensurate the
    integrand is periodic, and half a period serves however narrow the line is.
    """

    def __init__(self, width: float, frequencies: tuple[float, ...]) -> None:
        self.width, self.frequencies = width, frequencies
        self.end = math.sqrt(DIGITS) / width
        common = _common_frequency(frequencies)
        self._spacing = 2 * common if common and math.pi / (2 * common) < self.end else None
        if self._spacing:
            self.end = math.pi / self._spacing

    def shape(self, detuning: Floats) -> Floats:
        """δ(Δ)."""
        return math.sqrt(math.pi) / self.width * np.exp(-((detuning / (2 * self.width)) ** 2))

    def window(self, times: Floats, shift: float) -> np.ndarray:
        """exp(−Γ²(τ + i shift)²) without its constant factor, summed over the periods if there are any."""
        centre = 2 * self.width**2 * shift
        if not self._spacing:
            return np.exp(-((self.width * times) ** 2) - 1j * centre * times)
        reach = math.ceil(2 * math.sqrt(DIGITS) * self.width / self._spacing) + 1
        detunings = self._spacing * (round(centre / self._spacing) + np.arange(-reach, reach + 1))
        return np.exp(-1j * np.outer(times, detunings)) @ self.shape(detunings - centre) / (2 * self.end)

    def _even_size(self, clearance: float) -> float:
        bandwidth = DIGITS / clearance + 4 * self.frequencies[-1] + 16 * self.width
        return self.end * bandwidth / (2 * math.pi)

    def _graded_size(self, clearance: float) -> float:
        revivals = self.end * sum(set(self.frequencies)) / math.pi + 1
        half_gap = self.end / (2 * revivals)
        panels = 2 * revivals * (1 + max(math.log(half_gap / clearance, _PANEL_GROWTH), 0))
        return (panels + self.end * self.width) * _PANEL_NODES.size

    def rule_size(self, clearance: float) -> float:
        """Roughly how many points `rule` returns."""
        return min(self._even_size(clearance), self._graded_size(clearance))

    def rule(self, clearance: float) -> tuple[Floats, Floats]:
        """Times and weights on τ > 0, for an integrand whose singularities keep `clearance` from the path.

        They lie beside the revivals τ = nπ/ω. The midpoint rule is best while they keep their
        distance; in a hot cloud they come close, and Gauss panels that shrink towards them are best.
        """
        if self._even_size(clearance) <= self._graded_size(clearance):
            size = math.ceil(self._even_size(clearance))
            return (np.arange(size) + 0.5) * (self.end / size), np.full(size, self.end / size)
        revivals = np.unique(
            np.concatenate([np.arange(0, self.end + 2 * math.pi / f, math.pi / f) for f in self.frequencies])
        )
        gaps = np.diff(revivals)[:, None]
        offsets = clearance * _PANEL_GROWTH ** np.arange(math.log(gaps.max() / clearance, _PANEL_GROWTH) + 1)
        offsets = np.minimum(offsets, gaps / 2)
        cuts = [revivals, revivals[:-1, None] + offsets, (revivals[1:, None] - offsets)[offsets < gaps / 2]]
        cuts.append(np.arange(0, self.end, 1 / self.width))
        edges = np.unique(np.minimum(np.concatenate([cut.ravel() for cut in cuts]), self.end))
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (1 + _PANEL_NODES)).ravel(), (halves * _PANEL_WEIGHTS).ravel()
