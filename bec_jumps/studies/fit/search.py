"""The search for the most likely point, in two stages.

Far from it the likelihood is flat, since every shot lies in a far tail. So least squares first bring the mean
through the shots. A trust region then maximises the likelihood, with the Fisher information for its curvature. That
needs only first differences of the model, which the small jumps of an adaptive solver do not spoil.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...support.quantities import Floats
from .likelihood import Forecast, Likelihood

# Evaluates several points at once, with the same probes.
Forecaster = Callable[[Sequence[Floats], Floats | None], list[Forecast | InputError]]

_ROUGH_STEP, _ROUGH_TRIALS = 0.005, 25
_ROUGH_SCALE = 0.02  # of the largest count: below it residuals are absolute, and above it relative
_TETHER = 0.01  # a faint pull to the first guess, which holds what the means alone leave free
_WIDEST_ERROR = 0.5  # in the logarithm; bounds the steps along what the shots leave free
_STEP = 0.3  # of a difference, in standard errors
_ARRIVED, _CLOSE_ENOUGH = 0.03, 0.3  # the distance left to the maximum, in standard errors
_MOST_STEPS = 25


@dataclass(frozen=True)
class Neighbourhood:
    """The likelihood at a point: its slope, its expected curvature, and the slope of the means as (time, parameter)."""

    point: Floats
    forecast: Forecast
    gradient: Floats
    information: Floats
    mean_slopes: Floats

    @property
    def distance(self) -> float:
        """To the maximum, in standard errors."""
        return float(np.linalg.norm(self.gradient @ _error_axes(self.information)))

    @property
    def is_maximum(self) -> bool:
        return self.distance < _CLOSE_ENOUGH


def _bounded(information: Floats) -> Floats:
    return information + np.eye(len(information)) / _WIDEST_ERROR**2


def _error_axes(information: Floats) -> Floats:
    """The half-axes of the error ellipsoid, as columns."""
    curvatures, directions = np.linalg.eigh(_bounded(information))
    return directions / np.sqrt(curvatures)


class Search:
    """Remembers what it has evaluated, since an optimiser asks for value, slope and curvature one by one."""

    def __init__(self, likelihood: Likelihood, forecaster: Forecaster) -> None:
        self._likelihood, self._forecaster = likelihood, forecaster
        self._size = len(likelihood.parameters.names)
        self._shots_at = np.bincount(likelihood.at)
        self._forecasts: dict[bytes, Forecast | InputError] = {}
        self._neighbourhoods: dict[bytes, Neighbourhood] = {}
        self._axes = np.eye(self._size)

    def _trial(self, point: Floats) -> Forecast | InputError:
        if point.tobytes() not in self._forecasts:
            self._forecasts[point.tobytes()] = self._forecaster([point], None)[0]
        return self._forecasts[point.tobytes()]

    def _forecast(self, point: Floats) -> Forecast:
        if isinstance(forecast := self._trial(point), InputError):
            raise forecast
        return forecast

    def _around(self, point: Floats, steps: Floats, probes: Floats | None) -> list[Forecast]:
        """At a step from the point, for each row of `steps`."""
        forecasts = self._forecaster(list(point + steps), probes)
        for refusal in forecasts:
            if isinstance(refusal, InputError):
                values = ", ".join(f"{name} = {x:.4g}" for name, x in self._likelihood.parameters.values(point).items())
                raise InputError(
                    f"the fit ran to the edge of the model, at {values} ({refusal}); "
                    "start from a gas nearer to the shots, or vary less"
                )
        return [forecast for forecast in forecasts if isinstance(forecast, Forecast)]

    def _mean_slopes(self, point: Floats) -> Floats:
        ahead = self._around(point, _ROUGH_STEP * np.eye(self._size), None)
        return np.transpose([forecast.mean - self._forecast(point).mean for forecast in ahead]) / _ROUGH_STEP

    def through_the_means(self) -> Floats:
        """The first stage."""
        counts, at = self._likelihood.counts, self._likelihood.at
        scale = max(_ROUGH_SCALE * counts.max(), self._likelihood.counting_error, 1)
        slopes = np.zeros((self._shots_at.size, self._size))

        def residuals(point: Floats) -> Floats:
            if isinstance(forecast := self._trial(point), InputError):
                return np.full(counts.size + self._size, np.inf)
            return np.append(np.arcsinh(forecast.mean[at] / scale) - np.arcsinh(counts / scale), _TETHER * point)

        def jacobian(point: Floats) -> Floats:
            slopes[:] = self._mean_slopes(point)
            squeezed = slopes / np.hypot(self._forecast(point).mean, scale)[:, None]
            return np.vstack([squeezed[at], _TETHER * np.eye(self._size)])

        start = np.zeros(self._size)
        self._forecast(start)  # a first guess that the model refuses is bad input
        point = optimize.least_squares(
            residuals, start, jacobian, x_scale=0.1, ftol=1e-2, xtol=1e-4, gtol=None, max_nfev=_ROUGH_TRIALS
        ).x
        pulls = (slopes / (self._forecast(point).std[:, None] + 0.5))[at]
        self._axes = _error_axes(pulls.T @ pulls)
        return point

    def _differences(self, point: Floats) -> Neighbourhood:
        centre, steps = self._forecast(point), _STEP * self._axes.T
        around = self._around(point, np.vstack([steps, -steps]), centre.probes())

        def slopes(values: list[Floats] | list[float]) -> Floats:
            ahead, behind = np.split(np.array(values), 2)
            return np.tensordot(np.linalg.inv(steps), (ahead - behind) / 2, axes=1)

        weights = np.mean([forecast.probed for forecast in around], axis=0)
        weights *= (self._shots_at / weights.sum(axis=1))[:, None]
        scores = slopes([np.log(forecast.probed) for forecast in around])
        return Neighbourhood(
            point,
            centre,
            gradient=slopes([forecast.log_likelihood for forecast in around]),
            information=np.einsum("itp,jtp,tp->ij", scores, scores, weights),
            mean_slopes=slopes([forecast.mean for forecast in around]).T,
        )

    def _neighbourhood(self, point: Floats) -> Neighbourhood:
        """Differences along the axes of the error ellipsoid, taken again if that turns out to be far from the last."""
        if point.tobytes() in self._neighbourhoods:
            return self._neighbourhoods[point.tobytes()]
        for _ in range(3):
            found = self._neighbourhoods[point.tobytes()] = self._differences(point)
            used, self._axes = self._axes, _error_axes(found.information)
            stretches = np.linalg.svd(np.linalg.solve(self._axes, used), compute_uv=False)
            if stretches.max() < 2 and stretches.min() > 0.2:
                break
        return found

    def most_likely(self, start: Floats) -> Neighbourhood:
        """The second stage. The optimiser counts its steps in the standard errors of the start."""
        first = self._neighbourhood(start)
        axes = self._axes

        def surprise(offset: Floats) -> float:
            forecast = self._trial(start + axes @ offset)
            return (
                np.inf if isinstance(forecast, InputError) else first.forecast.log_likelihood - forecast.log_likelihood
            )

        def near(offset: Floats) -> Neighbourhood:
            return self._neighbourhood(start + axes @ offset)

        def stop_on_arrival(offset: Floats) -> None:
            if near(offset).distance < _ARRIVED:
                raise StopIteration

        best = optimize.minimize(
            surprise,
            np.zeros(self._size),
            method="dogleg",
            jac=lambda offset: -near(offset).gradient @ axes,
            hess=lambda offset: axes.T @ _bounded(near(offset).information) @ axes,
            callback=stop_on_arrival,
            options={"initial_trust_radius": 10, "max_trust_radius": 1e6, "gtol": _ARRIVED, "maxiter": _MOST_STEPS},
        )
        return near(best.x)
