"""The likelihood of a shot's N, T and N0 together, for a model that follows all three.

    p(N, T, N0) = Σ_k w_k p_k(N) p_k(T | N) p_k(N0 | N, T)

k runs over the groups of a `Mixture`, each with its own start. Within a group, N and T are Gaussian. A measured
value moves the mean and the covariance of the others by linear regression. N0 is the cut Gaussian with what is left.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...kinetic.noise.curves import ATOMS, N0, TEMPERATURE, Solution
from ...kinetic.noise.mixture import Groups, Mixture
from ...kinetic.shape import CutGaussian
from ...support.quantities import Floats
from .forecast import Forecast, stray_density
from .measurements import Measurements

_CELLS_AT_ONCE = 100_000  # shots × groups
_FEW = 10  # atoms, as just before the onset
_NEGLIGIBLE = 1e-10  # a group's weight, once N and T are known


class _Conditional:
    """The conditional Gaussian of what is not yet measured, given what is, for each (shot, group).

    A fraction is held as N0/N times the group's mean N, so that it too is in atoms.
    """

    def __init__(self, groups: Groups, cells: tuple[np.ndarray, ...], measured: Measurements) -> None:
        mean, covariance = groups.mean, groups.covariance
        self._unit: Floats | float = mean[ATOMS][cells] if measured.is_fraction else 1.0
        if measured.is_fraction:  # N̄ δ(N0/N) = δN0 − (N0/N) δN
            covariance, fraction = covariance.copy(), mean[N0] / mean[ATOMS]
            covariance[N0] -= fraction * covariance[ATOMS]
            covariance[:, N0] -= fraction * covariance[:, ATOMS]
        self._measured, self._left = measured, [column for column in (ATOMS, TEMPERATURE, N0) if measured.names[column]]
        self._first = {column: mean[column][cells] for column in self._left}
        self._mean = dict(self._first)
        self._bend = groups.bend[cells] * (
            len(self._left) > 1
        )  # only a measured N or T can place a shot within its group
        self._covariance = {(i, j): covariance[i, j][cells] for i in self._left for j in self._left if i <= j}

    def gaussian(self, column: int) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a measured N or T."""
        error = self._measured.error(column, self._first[column])
        return self._mean[column], np.sqrt(self._covariance[column, column] + error**2)

    def condition_on(self, column: int, deviation: Floats, std: Floats) -> None:
        """From a value that lies `deviation` times `std` off the mean, or NaN if it is missing."""
        self._left.remove(column)
        known = ~np.isnan(deviation)
        gains = {i: known * self._covariance[min(i, column), max(i, column)] / std for i in self._left}
        for i in self._left:
            self._mean[i] = self._mean[i] + gains[i] * np.where(known, deviation, 0)
            for j in self._left:
                if i <= j:
                    self._covariance[i, j] = self._covariance[i, j] - gains[i] * gains[j]

    def condensate(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Its mean, its variance, the error of counting it, and the atoms in one unit of its column."""
        mean = np.maximum(
            self._mean[N0], np.minimum(0.1 * self._first[N0], _FEW)
        )  # a straight line would run below zero
        variance = np.clip(self._covariance[N0, N0], 1e-12, mean * (mean + 1))
        error = np.sqrt(self._measured.error(N0, np.sqrt(mean**2 + variance), self._unit) ** 2 + self._bend)
        return mean, variance, error, np.broadcast_to(self._unit, mean.shape)


def _limit(measured: Measurements, unit: Floats) -> Floats:
    """The count below which a condensate is not seen."""
    return np.maximum(math.ceil(measured.least_atoms) - 0.5, measured.least_fraction * unit)


def _pooled(weights: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    centre = np.sum(weights * mean, axis=1)
    return centre, np.sqrt(np.sum(weights * (variance + (mean - centre[:, None]) ** 2), axis=1))


def _condensate(conditional: _Conditional, weights: Floats, measured: Measurements, places: bool) -> tuple[Floats, ...]:
    """The entries of a `Forecast`."""
    mean, variance, error, unit = conditional.condensate()
    centre, std = _pooled(weights, mean / unit, (variance + error**2 + 0.25) / unit**2)
    cells = np.nonzero((weights > _NEGLIGIBLE) & measured.present[:, N0, None])
    shot, error, unit = cells[0], error[cells], unit[cells]
    shape, censored = CutGaussian.of(mean[cells], variance[cells]), measured.censored[shot]
    count, seen = measured.values[shot, N0] * unit, ~censored
    step, below = np.zeros((2, shot.size))
    step[seen] = shape.where(seen).chance(count[seen], error[seen])
    step[censored] = shape.where(censored).below(_limit(measured, unit[censored]), error[censored])
    if places:
        below[seen] = shape.where(seen).below(count[seen] - 0.5, error[seen])
    chance, below, step = (
        np.bincount(shot, weights[cells] * part, len(weights)).astype(float)
        for part in (step * np.where(seen, unit, 1), below, step)
    )
    return chance + stray_density(measured.values[:, N0] - centre, std), centre, std, below, step


@dataclass(frozen=True, eq=False)
class Joint:
    """A `Prediction` from a mixture of shots."""

    mixture: Mixture

    def moments(self) -> Solution:
        return self.mixture.pooled()

    @functools.cached_property
    def _few_groups(self) -> Groups | None:
        """Those at all times, if they are few enough to keep."""
        rows = np.arange(self.mixture.timeline.wanted.size)
        return self.mixture.groups(rows) if rows.size * self.mixture.weights.size <= _CELLS_AT_ONCE else None

    def _groups(self, at: np.ndarray) -> tuple[Groups, np.ndarray]:
        """Groups that include these times, and where they are among them."""
        if self._few_groups is not None:
            return self._few_groups, at
        rows, at = np.unique(at, return_inverse=True)
        return self.mixture.groups(rows), at

    def _batches(self, at: np.ndarray) -> list[np.ndarray]:
        count = math.ceil(at.size * self.mixture.weights.size / _CELLS_AT_ONCE)
        return np.array_split(np.argsort(at, kind="stable"), count)

    def forecast(self, measured: Measurements, places: bool = False) -> Forecast:
        forecast = Forecast.blank(measured.at.size)
        for shots in self._batches(measured.at):
            for whole, part in zip(forecast, self._forecast(measured.take(shots), places), strict=True):
                whole[shots] = np.where(measured.present[shots], part, whole[shots])
        return forecast

    def _forecast(self, measured: Measurements, places: bool) -> Floats:
        groups, at = self._groups(measured.at)
        conditional, weights = _Conditional(groups, (at,), measured), np.tile(groups.weights, (at.size, 1))
        entries = np.zeros((len(Forecast._fields), at.size, 3))
        for column in filter(measured.names.__getitem__, (ATOMS, TEMPERATURE)):
            values, (mean, std) = measured.values[:, column], conditional.gaussian(column)
            centre, spread = _pooled(weights, mean, std**2)
            deviation = (values[:, None] - mean) / std
            density = np.exp(-0.5 * deviation**2) / (math.sqrt(2 * math.pi) * std)
            joint = weights * (density + stray_density(values - centre, spread)[:, None])
            chance = joint.sum(axis=1)
            below = np.sum(weights * special.ndtr(deviation), axis=1) if places else 0 * chance
            entries[:4, :, column] = chance, centre, spread, below
            weights = np.where(measured.present[:, column, None], joint / chance[:, None], weights)
            conditional.condition_on(column, deviation, std)
        if measured.names[N0]:
            entries[:, :, N0] = _condensate(conditional, weights, measured, places)
        return entries

    def probes(self, measured: Measurements, count: int) -> tuple[Measurements, Floats]:
        """Draws with a fixed seed. Those for one shot form a Latin hypercube, which makes their sums more exact."""
        random, real = np.random.default_rng(0), np.flatnonzero(measured.present.any(axis=1))
        ordered = real[np.argsort(measured.at[real], kind="stable")]
        shots = ordered[:: math.ceil(ordered.size / count)]
        each = count // shots.size
        strata = random.permuted(np.tile(np.arange(each), (5, shots.size, 1)), axis=2).reshape(5, -1)
        uniform = (strata + random.random(strata.shape)) / each
        probes = measured.take(np.repeat(shots, each))
        for batch in self._batches(probes.at):
            probes.values[batch], probes.censored[batch] = self._drawn(probes.take(batch), uniform[:, batch, None])
        return probes, np.full(probes.at.size, real.size / probes.at.size)

    def _drawn(self, measured: Measurements, uniform: Floats) -> tuple[Floats, np.ndarray]:
        """Values like those of these shots, and whether they are below detection."""
        groups, at = self._groups(measured.at)
        group = np.searchsorted(np.cumsum(groups.weights)[:-1], uniform[3])
        conditional, values = _Conditional(groups, (at[:, None], group), measured), measured.values.copy()
        deviations = np.where(measured.present.T[..., None], special.ndtri(uniform[:3]), np.nan)
        for column in filter(measured.names.__getitem__, (ATOMS, TEMPERATURE)):
            mean, std = conditional.gaussian(column)
            values[:, column] = (mean + std * deviations[column])[:, 0]
            conditional.condition_on(column, deviations[column], std)
        if not measured.names[N0]:
            return values, measured.censored
        mean, variance, error, unit = conditional.condensate()
        count = CutGaussian.of(mean, variance).counted(uniform[4], error, deviations[N0])
        values[:, N0] = (count / unit)[:, 0]
        return values, (count < _limit(measured, unit))[:, 0] & bool(measured.least_atoms or measured.least_fraction)
