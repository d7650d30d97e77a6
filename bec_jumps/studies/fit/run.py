"""From shots to a fitted gas."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import joblib
import numpy as np
import xarray as xr

from ...datasets.shots import checked_shots
from ...errors import InputError, noting_warnings, warn
from ...gas import Gas, require_gas
from ...ramp import Ramp
from ...rates import Origin
from ...solvers.problem import Initial
from ...support.limits import MAX_SHOT_TIMES
from ...support.progress import progress_bar
from ...support.quantities import Floats, job_count, positive_quantity, quantity
from ...support.words import flag
from ...support.workers import Workers
from ..models import chosen_model
from .goodness import goodness, normal_scores
from .likelihood import Forecast, Likelihood
from .parameters import Parameters
from .result import REJECTED_BELOW, Fit, covariance_of, doubts_about
from .search import Neighbourhood, Search

_DRAWN_TIMES = 200


def _likelihood(
    model: Origin, parameters: Parameters, shots: xr.Dataset, initial: Initial, counting_error: float
) -> Likelihood:
    times, at = np.unique(shots.time.values, return_inverse=True)
    counts = np.round(shots.n0.values)
    if model.cloud == "kinetic" and initial is not None:
        raise InputError("initial is for the thermal clouds; the kinetic cloud starts in equilibrium, so leave it out")
    if model.cloud == "semiclassical" and "gamma_per_s" in parameters.names:
        raise InputError("the semiclassical cloud has no gamma_per_s; vary something else")
    if times[0] < 0 or (model.ramp and model.ramp.times_s[0] < 0):
        early = f"a shot is at {times[0]:g} s" if times[0] < 0 else "the ramp begins earlier"
        raise InputError(
            f"a fit starts its gas at t = 0, but {early}; count the times of shots and ramp from the start"
        )
    if times.size > MAX_SHOT_TIMES:
        raise InputError(f"shots has {times.size:,} hold times, and the limit is {MAX_SHOT_TIMES:,}; round them")
    if counts.size <= len(parameters.names):
        raise InputError(f"a fit needs more shots than parameters, and has {counts.size}; add shots, or vary less")
    if not 0 <= counting_error <= model.gas.atoms:
        raise InputError(
            f"counting_error must be from 0 to the gas's {model.gas.atoms:,} atoms, not {counting_error:g}"
        )
    if counts.min() < 0 and not counting_error:
        raise InputError(
            f"a shot counts {shots.n0.values.min():g} atoms, which takes an error of counting; "
            "give counting_error, the standard deviation of one count in atoms"
        )
    return Likelihood(model, parameters, initial, counting_error, times, at, counts)


def _searched(likelihood: Likelihood, n_jobs: int | None, progress: bool) -> Neighbourhood:
    with Workers(n_jobs, prefer="processes") as workers, progress_bar(progress, "fit", unit=" gases") as bar:

        def forecaster(points: Sequence[Floats], probes: Floats | None) -> list[Forecast | InputError]:
            forecasts = []
            for forecast in workers.results(joblib.delayed(likelihood.forecast)(point, probes) for point in points):
                forecasts.append(forecast)
                bar.update()
            return forecasts

        search = Search(likelihood, forecaster)
        bar.set_postfix_str("bringing the mean through the shots")
        start = search.through_the_means()
        bar.set_postfix_str("maximising the likelihood")
        return search.most_likely(start)


def _drawn_times(times: Floats) -> Floats:
    """From 0 to the last shot, spaced like the shots."""
    later = times[times > 0]
    if later.size > 3 and np.median(later) < 0.1 * later[-1]:
        return np.append(0, np.geomspace(later[0] / 2, later[-1], _DRAWN_TIMES))
    return np.unique(np.linspace(0, times[-1], _DRAWN_TIMES + 1))


def _result(likelihood: Likelihood, shots: xr.Dataset, best: Neighbourhood) -> Fit:
    names, gas = likelihood.parameters.names, likelihood.parameters.nearest_gas(best.point)
    covariance = covariance_of(best.information)
    relative = np.sqrt(np.diag(covariance))
    correlations = (covariance / np.outer(relative, relative)).clip(-1, 1)
    rows = (dict(zip(names, row, strict=True)) for row in correlations.tolist())
    values = likelihood.parameters.values(best.point)
    errors = {name: abs(values[name]) * error for name, error in zip(names, relative.tolist(), strict=True)}
    if "atoms" in names:
        values["atoms"], errors["atoms"] = gas.atoms, math.sqrt(errors["atoms"] ** 2 + 1 / 12)  # with its rounding
    scores = normal_scores(best)
    p_value, finding = goodness(scores, likelihood, best)

    with noting_warnings() as remarks:  # the model's own, as far as they concern the times of the shots
        likelihood.solved(gas, np.union1d(0, likelihood.times))
    with noting_warnings():
        model = likelihood.solved(gas, _drawn_times(likelihood.times))
    if not best.is_maximum:
        remarks.append(
            f"the fit did not converge, and stopped about {best.distance:.2g} standard errors from the maximum; "
            "start from a gas nearer to the shots, or vary less"
        )
    remarks += doubts_about(names, relative, correlations)
    if p_value < REJECTED_BELOW:
        remarks.append(
            f"the model does not describe the shots (p = {p_value:.1g}), so do not trust its values or errors: "
            f"{finding}. Check the cloud, the ramp, what is not varied, counting_error and the noises of the gas"
        )
    compared = {
        "model_mean": ("shot", best.forecast.mean[likelihood.at], {"units": "atoms"}),
        "model_std": ("shot", best.forecast.std[likelihood.at], {"units": "atoms"}),
        "residual": ("shot", scores, {"units": "1"}),
    }
    return Fit(
        gas=gas,
        values=values,
        errors=errors,
        correlations=dict(zip(names, rows, strict=True)),
        p_value=p_value,
        converged=best.is_maximum,
        log_likelihood=best.forecast.log_likelihood,
        counting_error=likelihood.counting_error,
        remarks=tuple(remarks),
        shots=shots.assign(compared),
        model=model,
    )


def fit(
    gas: Gas,
    shots: xr.Dataset,
    *,
    vary: Iterable[str] | str,
    ramp: Ramp | None = None,
    cloud: str = "canonical",
    counting_error: float | str = 0,
    initial: Initial = None,
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    ramp_tolerance: float | None = None,
    hartree_fock: bool | None = None,
    resolution: float | None = None,
    n_jobs: int | None = -1,
    progress: bool = False,
) -> Fit:
    """Find the gas under which the shots are most likely. The quench or the ramp starts at t = 0.

    A thermal cloud gives the whole p(N0, t), and the kinetic cloud its mean and spread. There is a warning if
    parameters cannot be told apart, if the search does not converge, and if the model does not describe the shots.

    Args:
        gas: The first guess, and the values of all that is not varied.
        shots: From `read_shots`, or any table with `time` and `n0`. Each row is a shot of its own.
        vary: Parameters of `Gas`, or `trap_x_hz`, `trap_y_hz` or `trap_z_hz`. `trap_hz` scales all three axes, and
            its value is their geometric mean.
        counting_error: The standard deviation of one count, in atoms.
        initial: Where a thermal cloud's condensate starts, as in `solve_rate_equation`; by default at 0.
        ramp, cloud, processes, detailed_balance, ramp_tolerance: As in `collision_rates`; or `cloud="kinetic"`.
        hartree_fock, resolution: As in `solve_kinetics`.
        n_jobs: Worker processes, as in joblib.
        progress: Show a progress bar on standard error.

    >>> gas = Gas(atoms=50, species="Rb87", trap_hz=42, temperature_nk=3, scattering_length_nm=5.7, gamma_per_s=34)
    >>> simulated = {"time": [20, 20, 30, 30, 40, 40], "n0": [29, 22, 33, 27, 24, 31]}
    >>> round(fit(gas, simulated, vary="temperature_nk", n_jobs=1).values["temperature_nk"])
    4
    """
    require_gas(gas)
    model = chosen_model(
        gas, cloud, processes=processes, detailed_balance=detailed_balance, hartree_fock=hartree_fock,
        resolution=resolution, ramp=ramp,
    )  # fmt: skip
    if ramp_tolerance is not None:
        if ramp is None or model.cloud == "kinetic":
            raise InputError("ramp_tolerance needs a thermal cloud and a ramp; leave it out")
        model = dataclasses.replace(model, ramp_tolerance=positive_quantity("ramp_tolerance", ramp_tolerance))
    shots, parameters = checked_shots(shots), Parameters.checked(model, vary)
    likelihood = _likelihood(model, parameters, shots, initial, quantity("counting_error", counting_error))
    best = _searched(likelihood, job_count("n_jobs", n_jobs), flag("progress", progress))
    result = _result(likelihood, shots, best)
    for remark in result.remarks:
        warn(remark)
    return result
