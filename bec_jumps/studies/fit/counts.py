"""The likelihood of N0 for a model that gives the whole p(N0, t). Counts are rounded to whole atoms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ...kinetic.noise.curves import N0, Solution
from ...support.quantities import Floats
from .forecast import Forecast, stray_density
from .measurements import Measurements

_NEGLIGIBLE, _MOST_POINTS = 1e-18, 1024
_SHOTS_AT_ONCE = 1000
_PROBED_KINDS, _PROBES_EACH, _PROBED_SPREADS = 128, 128, 8


class Histogram(NamedTuple):
    """p(N0) as points, each with the width that it stands for."""

    n0: Floats
    probability: Floats
    width: Floats

    @classmethod
    def of(cls, low: int, probability: Floats) -> "Histogram":
        """From p(N0) for N0 = low, low + 1, … A wide one is gathered in bins, which overlap so that it stays smooth."""
        first, last = np.flatnonzero(probability > _NEGLIGIBLE)[[0, -1]]
        size = math.ceil((last + 1 - first) / _MOST_POINTS)
        sums = np.add.reduceat(probability[first : last + 1].clip(0), np.arange(0, last + 1 - first, size))
        centres = low + first + size * np.arange(sums.size) + (size - 1) / 2
        return cls(centres, sums, np.full(sums.size, 0.7 * size if size > 1 else 1e-9))

    @classmethod
    def mixed(cls, parts: Iterable["Histogram"], shares: Iterable[float]) -> "Histogram":
        weighted = (
            part._replace(probability=share * part.probability) for part, share in zip(parts, shares, strict=True)
        )
        return cls._make(map(np.concatenate, zip(*weighted, strict=True)))


@dataclass(frozen=True, eq=False)
class Counts:
    """A `Prediction` from the distribution at each time. N and T are fixed, and no part of it."""

    distributions: list[Histogram]

    def moments(self) -> Solution:
        mean, covariance = np.zeros((len(self.distributions), 3)), np.zeros((len(self.distributions), 3, 3))
        for time, (n0, probability, _) in enumerate(self.distributions):
            mean[time, N0] = probability @ n0
            covariance[time, N0, N0] = probability @ (n0 - mean[time, N0]) ** 2
        return Solution(mean, covariance)

    def forecast(self, measured: Measurements, places: bool = False) -> Forecast:
        forecast, present = Forecast.blank(measured.at.size), np.flatnonzero(measured.present[:, N0])
        ordered = present[np.argsort(measured.at[present], kind="stable")]
        for at_one_time in np.split(ordered, np.flatnonzero(np.diff(measured.at[ordered])) + 1):
            for shots in np.array_split(at_one_time, at_one_time.size // _SHOTS_AT_ONCE + 1):
                for whole, part in zip(forecast, self._at_one_time(measured.take(shots)), strict=True):
                    whole[shots, N0] = part
        return forecast

    def _at_one_time(self, measured: Measurements) -> tuple[Floats | float, ...]:
        # P(count < c) = Σ p(N0) Φ((c − ½ − N0)/error)
        n0, probability, width = self.distributions[measured.at[0]]
        error = np.hypot(measured.error(N0, n0[None]), width)
        counts = np.where(measured.censored, math.ceil(measured.least_atoms) - 1, np.round(measured.values[:, N0]))
        below, up_to = (special.ndtr((counts[:, None] + side - n0) / error) @ probability for side in (-0.5, 0.5))
        below[measured.censored] = 0
        step, mean = np.maximum(up_to - below, 0), probability @ n0
        std = np.sqrt(((n0 - mean) ** 2 + error**2) @ probability + 0.25)
        return step + stray_density(counts - mean, std + 0.5), mean, std, below, step

    def probes(self, measured: Measurements, count: int) -> tuple[Measurements, Floats]:
        """Evenly spaced counts for each kind of shot, weighted by their chances. `count` is not needed."""
        present = np.flatnonzero(measured.present[:, N0])
        keys = np.column_stack([measured.at, np.nan_to_num(measured.errors[:, N0], nan=-1)])[present]
        _, firsts, repeats = np.unique(keys, axis=0, return_index=True, return_counts=True)
        bunches = np.arange(0, firsts.size, math.ceil(firsts.size / _PROBED_KINDS))
        kinds, repeats = measured.take(present[firsts[bunches]]), np.add.reduceat(repeats, bunches)
        expected = self.forecast(kinds)
        stride = np.ceil(2 * _PROBED_SPREADS * expected.std[:, N0] / _PROBES_EACH)
        counts = np.round(expected.mean[:, N0, None]) + np.outer(stride, np.arange(_PROBES_EACH) - _PROBES_EACH // 2)
        probes = kinds.take(np.repeat(np.arange(stride.size), _PROBES_EACH))
        probes.values[:, N0], probes.censored[:] = counts.ravel(), False
        weights = self.forecast(probes).chance[:, N0].reshape(counts.shape)
        censored = (counts.ravel() < measured.least_atoms) & (measured.least_atoms > 0)
        return probes.replace(censored=censored), (weights * (repeats / weights.sum(axis=1))[:, None]).ravel()
