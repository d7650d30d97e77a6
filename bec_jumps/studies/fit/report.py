"""From the end of a search to the `Fit`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import linalg

from ...errors import noting_warnings
from ...gas import NOISES
from ...kinetic.noise.curves import ATOMS, N0
from ...solvers.problem import Initial
from ...support.quantities import Floats
from . import remarks
from .goodness import goodness, normal_scores
from .measurements import COLUMNS, FRACTION, Measurements
from .result import REJECTED_BELOW, Fit
from .scoring import Estimate, LocalLikelihood

_DRAWN_TIMES = 200
_FREE = 1e3  # a relative error that stands for infinity


class SearchResult(NamedTuple):
    """Of a search among all `measured` shots. `stray_scores` are those of the shots that it left out, and else NaN."""

    estimate: Estimate
    measured: Measurements
    stray_scores: Floats
    rivals: list[Floats]  # other points that fit about as well
    solves: int


def _covariance(information: Floats) -> Floats:
    """Of the coordinates. What the shots leave free gets a huge variance, and the rest stays right."""
    curvatures, directions = linalg.eigh(information)
    return directions / (curvatures.clip(0) + 1 / _FREE**2) @ directions.T


def _drawn_times(times: Floats) -> Floats:
    """From 0 to the last shot, spaced like the shots."""
    later = times[times > 0]
    if later.size > 3 and np.median(later) < 0.1 * later[-1]:
        return np.append(0, np.geomspace(later[0] / 2, later[-1], _DRAWN_TIMES))
    return np.unique(np.linspace(0, times[-1], _DRAWN_TIMES + 1))


def _compared(near: LocalLikelihood, scores: Floats) -> Iterator[tuple[str, tuple]]:
    """The variables that set the model beside each shot. Its mean and spread take no notice of the shot's values."""
    measured, (mean, covariance) = near.parameters.measured(near.measured, near.point), near.prediction.moments()
    assert covariance is not None
    mean, covariance = mean[measured.at], covariance[measured.at]
    for column, name in enumerate(measured.names):
        if name:
            own, variance, unit = mean[:, column], covariance[:, column, column], np.ones(len(mean))
            if name == FRACTION:
                unit = mean[:, ATOMS]
                variance = variance - own / unit * (
                    2 * covariance[:, N0, ATOMS] - own / unit * covariance[:, ATOMS, ATOMS]
                )
            error = measured.error(column, np.sqrt(own**2 + variance)[:, None], unit[:, None])[:, 0]
            if name == FRACTION:  # N0 is reported in any case, with the residual of its fraction
                yield "model_mean", ("shot", own, {"units": "atoms"})
                yield "model_std", ("shot", np.sqrt(covariance[:, N0, N0] + error**2), {"units": "atoms"})
                yield "residual", ("shot", scores[:, column], {"units": "1"})
            prefix = "" if name == "n0" else f"{name}_"
            units = {"units": {"temperature_nk": "nK", FRACTION: "1"}.get(name, "atoms")}
            yield f"{prefix}model_mean", ("shot", own / unit, units)
            yield f"{prefix}model_std", ("shot", np.sqrt(variance + error**2) / unit, units)
            yield f"{prefix}residual", ("shot", scores[:, column], {"units": "1"})


def _on_search(estimate: Estimate, p_value: float, finding: str) -> Iterator[str]:
    if not estimate.is_maximum:
        yield (
            f"the fit did not converge, and stopped about {estimate.distance:.2g} standard errors from the maximum; "
            "start from a gas nearer to the shots, or vary less"
        )
    if p_value < REJECTED_BELOW:
        yield (
            f"the model does not describe the shots (p = {p_value:.1g}), so do not trust its values or errors: "
            f"{finding}. Check the cloud, the ramp, shots_from_s, what is not varied, the errors, detection_limit and "
            "the noises of the gas; or the start may have been too far off"
        )


def reported(
    outcome: SearchResult,
    shots: xr.Dataset,
    initial: Initial,
    detection_limit: float,
    shots_from_s: float,
    notes: list[str],
) -> Fit:
    """`notes` are the remarks so far."""
    near, measured = outcome.estimate.near, outcome.measured
    parameters, point, size = near.parameters, near.point, len(near.parameters.varied)
    model, values = parameters.nearest_model(point), parameters.values(point)
    covariance = _covariance(near.information())[:size, :size]
    spreads = np.sqrt(np.diag(covariance))
    correlations = (covariance / np.outer(spreads, spreads)).clip(-1, 1)
    errors = {own.name: float(own.error(x, dx)) for own, x, dx in zip(parameters.varied, point, spreads, strict=False)}
    if "atoms" in values:
        values["atoms"], errors["atoms"] = (
            model.gas.atoms,
            math.sqrt(errors["atoms"] ** 2 + 1 / 12),
        )  # with its rounding
    scores = normal_scores(near)
    p_value, finding = goodness(scores, near)
    is_stray = np.isfinite(outcome.stray_scores).sum(axis=1) > 0

    with noting_warnings() as said:  # the model's own, as far as they concern the times of the shots
        model.growth(times := np.union1d(0, measured.times), initial)
    with noting_warnings():
        growth = model.growth(_drawn_times(times), initial)
        validity = model.replace(gas=model.gas.replace(**dict.fromkeys(NOISES, 0))).validity(times, initial=initial)
    said += notes
    said += remarks.on_zeros(measured, near.prediction.moments().mean[:, N0]) if not detection_limit else ()
    said += remarks.on_strays(shots, measured, outcome.stray_scores)
    said += remarks.on_parameters(parameters, point, spreads, correlations)
    said += remarks.on_rivals(parameters, point, spreads, outcome.rivals)
    said += _on_search(outcome.estimate, p_value, finding)
    # The paper's own gas fails conditions of its theory, so those of a thermal cloud are listed without a warning.
    said += remarks.on_conditions(validity) if model.follows_whole_gas else ()
    compared = dict(_compared(near, np.where(is_stray[:, None], outcome.stray_scores, scores)))
    return Fit(
        gas=model.gas,
        values=values,
        errors=errors,
        correlations={
            name: dict(zip(values, row, strict=True)) for name, row in zip(values, correlations.tolist(), strict=True)
        },
        p_value=p_value,
        converged=outcome.estimate.is_maximum,
        log_likelihood=float(near.forecast().log_chances.sum()),
        counting_error=measured.counting_error,
        remarks=tuple(said),
        shots=shots.assign(compared | {"stray": ("shot", is_stray)}),
        model=growth,
        ramp=model.ramp,
        used=tuple(name for name in COLUMNS if name in measured.names),
        relative_errors=parameters.relative_errors(point),
        relative_counting_error=float(measured.relative[N0]),
        detection_limit=measured.least_atoms,
        shots_from_s=shots_from_s,
        validity=validity,
        solves=outcome.solves,
    )
