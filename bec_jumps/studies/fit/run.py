"""From shots to a fitted gas."""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...errors import InputError, Interrupted, warn
from ...gas import Gas, require_gas
from ...ramp import Ramp
from ...solvers.problem import Initial
from ...support import units
from ...support.display import duration
from ...support.interrupts import interrupts_deferred
from ...support.progress import progress_bar
from ...support.quantities import Floats, job_count, quantity
from ...support.threads import one_blas_thread
from ...support.words import flag, require_callback
from ...support.workers import Workers
from ...tables.shot_table import read_shots
from ..models.choice import chosen_model
from ..models.interface import Model
from . import remarks
from .goodness import normal_scores, strays
from .least_squares import LeastSquares
from .measurements import (
    COLUMNS,
    FRACTION,
    Measurements,
    measurements_of,
    parsed_counting_error,
    used_names,
    without_condensate,
    without_false_errors,
)
from .parameters import ParameterSpace, varied_names
from .predictors import Predictor, predictor_for
from .report import SearchResult, reported
from .result import Fit, UnfinishedFit
from .scoring import FisherScoring
from .solving import Solves, attempted

_LONG_S = 3600  # from which on a fit gives its estimate even without `progress`


def _for_fixed_cloud(shots: xr.Dataset, names: tuple[str, ...], varied: tuple[str, ...], atoms: int) -> xr.Dataset:
    """Shots of N0 alone, for a model that holds N and T fixed."""
    if names == ("n0",):
        return shots
    if names != (FRACTION,) or "atoms" in varied:
        raise InputError(
            f"a thermal cloud holds N and T fixed, so it cannot fit {', '.join(names)}; use n0 alone, or set "
            'cloud = "kinetic"'
        )
    own = {name.replace(FRACTION, "n0"): name for name in (FRACTION, f"{FRACTION}_error") if name in shots}
    return shots.assign({new: shots[old] * atoms for new, old in own.items()})


def _checked(model: Model, parameters: ParameterSpace, measured: Measurements) -> None:
    model.require_computable()
    if model.ramp and model.ramp.times_s[0] < 0:
        raise InputError("a fit starts its gas at t = 0, but the ramp begins earlier; count its times from the start")
    if (shots := measured.present.any(axis=1).sum()) <= len(parameters.all):
        raise InputError(f"a fit needs more shots than parameters, and has {shots}; add shots, or vary less")


def _announce(predictor: Predictor, point: Floats, workers: int, progress: bool) -> None:
    """Say how long the fit will take, from the time of one solve. An earlier one has loaded the compiled code."""
    started = time.perf_counter()
    predictor.means([point + 1e-3])
    solves = predictor.expected_solves()
    seconds = (time.perf_counter() - started) * solves / (1 + 0.7 * (min(workers, 8) - 1))
    estimate = f"roughly {duration(seconds)} on {workers} worker{'s' * (workers > 1)}"
    if progress:
        print(f"Expecting the work of {solves:.0f} solves: {estimate}.", file=sys.stderr)
    elif seconds > _LONG_S:
        warn(f"the fit will take {estimate}; to shorten it, vary less, or raise n_jobs")


@dataclass
class _BestSoFar:
    """Keeps what a search reports, for an interrupt, and hands it to the caller's `callback`."""

    parameters: ParameterSpace
    callback: Callable[[UnfinishedFit], object] | None
    found: UnfinishedFit | None = None

    def __call__(self, point: Floats) -> None:
        point = self.parameters.whole(point)
        if not isinstance(model := attempted(self.parameters.nearest_model, point), InputError):
            self.found = UnfinishedFit(model.gas, model.ramp, self.parameters.values(point))
            if self.callback:
                self.callback(self.found)


def _searched(
    best: _BestSoFar, measured: Measurements, initial: Initial, n_jobs: int | None, progress: bool
) -> SearchResult:
    parameters = best.parameters
    with Workers(n_jobs, prefer="processes") as workers:
        solves = Solves(workers, progress_bar(False, "fit"))
        predictor = predictor_for(parameters, measured.times, initial, solves)
        least_squares = LeastSquares(parameters, measured, predictor, best)
        _announce(predictor, least_squares.first_point(), workers.count, progress)
        with progress_bar(progress, "fit", unit=" solves") as solves.bar:
            solves.bar.set_postfix_str("bringing the mean through the shots")
            start = least_squares.through_the_means()
            solves.bar.set_postfix_str("maximising the likelihood")
            scoring = FisherScoring(parameters, predictor, start, best)
            estimate = scoring.most_likely(measured)
            scores = normal_scores(estimate.near)
            if (far := strays(scores, len(parameters.all))).any():
                estimate = scoring.most_likely(measured.without(far))
    rivals = least_squares.rivals(estimate.near.forecast().std)
    return SearchResult(estimate, measured, np.where(far[:, None], scores, np.nan), rivals, solves.count)


def fit(
    gas: Gas,
    shots: Any,
    *,
    vary: Iterable[str] | str,
    ramp: Ramp | None = None,
    cloud: str | None = None,
    use: Iterable[str] | str | None = None,
    counting_error: float | str = 0,
    detection_limit: float | str = 0,
    shots_from_s: float | str = 0,
    initial: Initial = None,
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    ramp_tolerance: float | None = None,
    hartree_fock: bool | None = None,
    resolution: float | None = None,
    n_jobs: int | None = -1,
    progress: bool = False,
    callback: Callable[[UnfinishedFit], object] | None = None,
) -> Fit:
    """Find the gas under which the shots are most likely. The quench or the ramp starts at t = 0.

    The kinetic cloud fits a shot's N0, N and T together, and a thermal cloud its N0. There is a warning if the search
    does not converge, if parameters cannot be told apart, if a stray shot is left out, and if the model does not
    describe the shots.

    Args:
        gas: The first guess, and the values of all that is not varied.
        shots: What `read_shots` gives or takes. Each row is a shot of its own.
        vary: Names that `Gas.parameter` takes, such as "trap_z_hz", "main.focus_z_um" and "main.power_w.scale"; or
            "depth_scale", a factor on the ramp's depths or on all powers. "trap_hz" scales all three axes, and its
            value is their geometric mean.
        use: Some of "n0", "atoms", "temperature_nk" and "condensate_fraction". By default "n0" if the shots have it,
            and else all that they have.
        counting_error: The standard deviation of one count of N0, in atoms or such as "5 %". With `use`, it serves the
            shots that have no error of their own; without, it serves all.
        detection_limit: A count of N0 below this says only that it was below.
        shots_from_s: The time of the ramp at which the hold times begin.
        initial: Where a thermal cloud's condensate starts, as in `solve_rate_equation`; by default at 0.
        ramp, cloud, processes, detailed_balance, ramp_tolerance: As in `collision_rates`; or `cloud="kinetic"`.
            By default the cloud is chosen as in `validity`.
        hartree_fock, resolution: As in `solve_kinetics`.
        n_jobs: Worker processes, as in joblib.
        progress: Show an estimate of the time, and a progress bar, on standard error.
        callback: Called whenever the search gains, with an object that has the `values`, `gas` and `ramp` so far.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` is the last such object.

    >>> gas = Gas(atoms=50, species="Rb87", trap_hz=42, temperature_nk=3, scattering_length_nm=5.7, gamma_per_s=34)
    >>> simulated = {"time": [20, 20, 30, 30, 40, 40], "n0": [29, 22, 33, 27, 24, 31]}
    >>> round(fit(gas, simulated, vary="temperature_nk", n_jobs=1).values["temperature_nk"])
    4
    """
    require_gas(gas)
    model = chosen_model(
        gas, cloud, ramp=ramp, processes=processes, detailed_balance=detailed_balance, ramp_tolerance=ramp_tolerance,
        hartree_fock=hartree_fock, resolution=resolution,
    )  # fmt: skip
    model.require_initial(initial)
    require_callback(callback)
    shots, errors = read_shots(shots), parsed_counting_error(counting_error, gas.atoms)
    limit, offset = quantity("detection_limit", detection_limit), quantity("shots_from_s", shots_from_s, units.TIME)
    if not 0 <= limit <= gas.atoms:
        raise InputError(f"detection_limit must be from 0 to the gas's {gas.atoms:,} atoms, not {limit:g}")
    asked = used_names(shots, use)
    names = without_condensate(shots, asked, use is None, limit) if model.follows_whole_gas else asked
    varied = varied_names(model, vary)
    notes = list(remarks.on_columns(shots, asked, names, is_default=use is None))
    if not model.follows_whole_gas:
        shots, names = _for_fixed_cloud(shots, names, varied, gas.atoms), ("n0",)
    if use is None and any(errors) and "n0_error" in shots:
        shots = shots.drop_vars("n0_error")
        notes.append("counting_error is given, so the column n0_error is left unused; leave it out, or set use")
    given, shots = shots, without_false_errors(shots, names)
    notes += remarks.on_false_errors(given, shots, names)
    without_errors = [name for name in names if COLUMNS[name] != COLUMNS["n0"] and f"{name}_error" not in shots]
    parameters = ParameterSpace.of(model, varied, without_errors)
    measured = measurements_of(shots, names, errors, limit, offset, gas.atoms)
    _checked(model, parameters, measured)
    best = _BestSoFar(parameters, callback)
    try:
        with one_blas_thread():
            outcome = _searched(best, measured, initial, job_count("n_jobs", n_jobs), flag("progress", progress))
            with interrupts_deferred():
                result = reported(outcome, shots, initial, limit, offset, notes)
    except KeyboardInterrupt:
        raise Interrupted(best.found) from None
    for remark in result.remarks:
        warn(remark)
    return result
