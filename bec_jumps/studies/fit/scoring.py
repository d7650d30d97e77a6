"""The second stage of the search, which maximises the likelihood within the parameters' bounds.

It takes Newton steps with the Fisher information for the curvature (Fisher scoring). That needs only first
differences of the model, which the small jumps of an adaptive solver do not spoil.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from ...errors import InputError
from ...support.quantities import Floats
from .forecast import Forecast, Prediction
from .measurements import Measurements
from .parameters import ParameterSpace
from .predictors import Predictor
from .solving import accepted

_WIDEST_ERROR = 0.5  # in a coordinate; bounds the steps along what the shots leave free
_FIRST_STEP, _STEP = 0.002, 0.3  # of a difference: in a coordinate, and then in standard errors
_LONGEST_STEP = 0.7  # in a coordinate
_ARRIVED, _CLOSE_ENOUGH = 0.03, 0.3  # the distance left to the maximum, in standard errors
_NEAR_CENTRE = 0.7  # standard errors, within which a predictor's linear curves are as good as exact
_MOST_STEPS, _MOST_CENTRES, _MOST_TRIALS = 25, 10, 8
_FEW_PROBES, _PROBES = 240, 1500


def _bounded(information: Floats) -> Floats:
    return information + np.eye(len(information)) / _WIDEST_ERROR**2


def _error_axes(information: Floats) -> Floats:
    """The half-axes of the error ellipsoid, as rows."""
    curvatures, directions = np.linalg.eigh(_bounded(information))
    return (directions / np.sqrt(curvatures)).T


@dataclass(frozen=True, eq=False)
class LocalLikelihood:
    """The likelihood of some shots at a point, with the predictions on both sides of it along each of some axes."""

    parameters: ParameterSpace
    measured: Measurements
    point: Floats
    prediction: Prediction
    around: list[tuple[Floats, Prediction]]

    def forecast(self, places: bool = False) -> Forecast:
        return self.prediction.forecast(self.parameters.measured(self.measured, self.point), places)

    def _forecasts(self, measured: Measurements) -> list[Forecast]:
        return [prediction.forecast(self.parameters.measured(measured, point)) for point, prediction in self.around]

    def _slopes(self, values: list[Floats]) -> Floats:
        """From values at the points `around`, with the parameter as a first axis."""
        ahead, behind = np.split(np.array([point for point, _ in self.around]), 2)
        return np.tensordot(linalg.pinv(ahead - behind), np.subtract(*np.split(np.array(values), 2)), axes=1)

    def gradient(self) -> Floats:
        return self._slopes([forecast.log_chances.sum() for forecast in self._forecasts(self.measured)])

    def mean_slopes(self) -> Floats:
        """Those of the forecast's means, as (parameter, shot, 3)."""
        return self._slopes([forecast.mean for forecast in self._forecasts(self.measured)])

    def information(self, probes: int = _PROBES) -> Floats:
        """I = ⟨(∂ ln p)(∂ ln p)ᵀ⟩, over the shots that the model expects."""
        shots, weights = self.prediction.probes(self.parameters.measured(self.measured, self.point), probes)
        scores = self._slopes([forecast.log_chances for forecast in self._forecasts(shots)])
        return scores * weights @ scores.T


def _newton_step(gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """Maximises g·s − ½ s·C·s within the bounds on s."""
    root = linalg.cholesky(curvature)
    target = linalg.solve_triangular(root, gradient, trans="T")
    return optimize.lsq_linear(root, target, (low - 1e-12, high + 1e-12), method="bvls").x.clip(low, high)


@dataclass(frozen=True)
class Estimate:
    """Where a search ended, and how many standard errors it thinks that it still is from the maximum."""

    near: LocalLikelihood
    distance: float

    @property
    def is_maximum(self) -> bool:
        return self.distance < _CLOSE_ENOUGH


class FisherScoring:
    """Keeps its predictor's centre and its last error ellipsoid, so that a second search nearby costs little."""

    def __init__(
        self, parameters: ParameterSpace, predictor: Predictor, start: Floats, on_best: Callable[[Floats], None]
    ) -> None:
        self._on_best = on_best
        self._parameters, self._predictor, self._point = parameters, predictor, start
        self._axes = _FIRST_STEP / _STEP * np.eye(start.size)
        self._curvature = np.eye(start.size)
        self._centre = start
        predictor.centre_on(start)

    def _local(self, measured: Measurements, point: Floats, prediction: Prediction) -> LocalLikelihood:
        """At a bound, or where the model refuses to go on, the differences are one-sided."""
        points = list(np.clip(point + _STEP * np.vstack([self._axes, -self._axes]), *self._parameters.bounds))
        around = [
            (point, prediction) if isinstance(found, InputError) else (there, found)
            for there, found in zip(points, self._predictor.predictions(points), strict=True)
        ]
        return LocalLikelihood(self._parameters, measured, point, prediction, around)

    def _local_with_new_axes(self, measured: Measurements, point: Floats, prediction: Prediction) -> LocalLikelihood:
        """Differences along the axes of the error ellipsoid, taken again if that turns out to be far from the last."""
        for _ in range(4):
            near = self._local(measured, point, prediction)
            information = near.information(_FEW_PROBES)
            used, self._axes, self._curvature = self._axes, _error_axes(information), _bounded(information)
            stretches = linalg.svdvals(used @ linalg.inv(self._axes))
            if stretches.max() < 2 and stretches.min() > 0.2:
                break
        return near

    def _length(self, step: Floats) -> float:
        """In standard errors."""
        return float(np.sqrt(step @ self._curvature @ step))

    def _along(
        self, near: LocalLikelihood, step: Floats, slope: float, box: Floats
    ) -> tuple[Floats, Prediction] | None:
        """A better point in the direction of a step, along which the likelihood has this `slope`."""
        here, best, best_gain, size = near.forecast().log_chances.sum(), None, 0.0, 1.0
        for _ in range(_MOST_TRIALS):
            point = np.clip(near.point + size * step, *box)
            found, gain = self._predictor.predictions([point])[0], -np.inf
            if not isinstance(found, InputError):
                gain = found.forecast(self._parameters.measured(near.measured, point)).log_chances.sum() - here
                if gain > best_gain:
                    best, best_gain = (point, found), gain
            # The top of the parabola through here and there, in units of this trial.
            top = 0.5 / max(1 - gain / (size * slope), 1 / 8)
            if best and (gain < best_gain or 0.7 < top < 1.4 or size * np.abs(step).max() > _LONGEST_STEP):
                break
            size *= max(top, 0.2)
        return best

    def _maximised(self, measured: Measurements, box: Floats) -> Estimate:
        """Within the predictor's reach."""
        point, prediction = self._point, accepted(self._predictor.predictions([self._point])[0])
        near = self._local_with_new_axes(measured, axes_at := point, prediction)
        for steps_left in reversed(range(_MOST_STEPS)):
            gradient = near.gradient()
            distance = self._length(_newton_step(gradient, self._curvature, *(box - point)))
            if distance < _ARRIVED or not steps_left:
                break
            step = _newton_step(gradient, self._curvature, *(box - point).clip(-_LONGEST_STEP, _LONGEST_STEP))
            if not (better := self._along(near, step, float(gradient @ step), box)):
                break
            point, prediction = better
            self._on_best(point)
            if self._length(point - axes_at) > 1:
                near = self._local_with_new_axes(measured, axes_at := point, prediction)
            else:
                near = self._local(measured, point, prediction)
        self._point = point
        return Estimate(near, distance)

    def most_likely(self, measured: Measurements) -> Estimate:
        """Maximises, and centres the predictor on where that led, until it has not moved."""
        varied, reach, last_move = len(self._parameters.varied), self._predictor.reach, 0 * self._point
        for _ in range(_MOST_CENTRES):
            box = self._parameters.bounds
            box[:, :varied] = box[:, :varied].clip(self._centre[:varied] - reach, self._centre[:varied] + reach)
            estimate = self._maximised(measured, box)
            move = self._point - self._centre
            move[varied:] = 0
            if np.isinf(reach) or self._length(move) < _NEAR_CENTRE:
                return estimate
            if move @ self._curvature @ last_move < -0.5 * self._length(last_move) ** 2:  # it swings to and fro
                reach = np.abs(move).max() / 2
                self._point = self._point - move / 2
            try:
                self._predictor.centre_on(self._point)
                self._centre, last_move = self._point, move
            except InputError:
                self._point, reach = self._point - move, np.abs(move).max() / 2
        return Estimate(estimate.near, max(estimate.distance, self._length(move)))
