"""How far the best ramp can be trusted: in the laboratory, and in the model."""

import contextlib
import dataclasses
from collections.abc import Iterator

import joblib
import numpy as np
import xarray as xr

from ...errors import InputError, noting_warnings
from ...gas import SCALE, Gas
from ...ramp import Ramp
from ...schedule import single_columns, with_columns
from ...support.display import moment, rounded
from ...support.interrupts import interrupts_deferred
from ...support.workers import Workers
from ..models.interface import Model
from ..validity.report import Validity
from .result import OptimizedRamp
from .trials import Outcome, start_of, try_ramp
from .varied import declared, sets_depth

_CALIBRATION, _LOADING = 0.02, 0.1  # the errors of a column, and of the atom number
_RESOLVED, _FRAGILE = 0.02, 0.5  # changes of N0
_OUTPUT_TIMES = 161


def growth_along(model: Model, spread: bool = False) -> tuple[xr.Dataset, list[str]]:
    """Up to the end of the model's ramp and at each of its rows, with the warnings."""
    assert model.ramp
    rows_s = np.union1d(start_of(model.ramp), model.ramp.times_s)
    even_s = np.linspace(rows_s[0], rows_s[-1], _OUTPUT_TIMES)
    apart = np.abs(even_s[:, None] - rows_s).min(axis=1) > 1e-9 * np.ptp(rows_s)
    with noting_warnings() as notes, interrupts_deferred():
        return model.growth(np.union1d(rows_s, even_s[apart]), spread=spread), notes


def _validity(model: Model) -> Validity | None:
    assert model.ramp
    with noting_warnings(), interrupts_deferred(), contextlib.suppress(InputError):
        return model.validity([start_of(model.ramp), model.ramp.times_s[-1]])
    return None


def _mistakes(gas: Gas, ramp: Ramp, varied: list[str]) -> Iterator[tuple[str, Ramp, dict[str, float]]]:
    """One whole column too high or too low, as from a wrong calibration; and more or fewer atoms.

    Each comes in words, and as a ramp with changes of the gas. A position has no natural zero, so it is shifted by
    that share of its scale.
    """
    for name, values in single_columns(gas, ramp).items():
        own = declared(name)
        for error in (-_CALIBRATION, _CALIBRATION) if name in varied or sets_depth(name) else ():
            if shift := error * (own.scale or 0):
                yield f"{name} {shift:+g} {own.unit}", with_columns(gas, ramp, {name: values + shift}), {}
            else:
                factor = (1 + error) * (gas.parameter(name + SCALE) or 1)
                yield f"{name} {100 * error:+g} %", ramp, {name + SCALE: factor}
    for error in (-_LOADING, _LOADING):
        yield f"atoms {100 * error:+g} %", ramp, {"atoms": round((1 + error) * gas.atoms)}


def _doubts(result: OptimizedRamp, before: Validity | None) -> Iterator[str]:
    failed = {condition.name for condition in before or () if condition.verdict == "fails"}
    for condition in result.validity or ():
        if condition.verdict == "fails":
            how = "stays in" if condition.name in failed else "has moved into"
            when = "" if condition.time_s is None else f" at {moment(condition.time_s)}"
            yield (
                f"the ramp {how} a regime where the model fails: {condition.statement} is wanted, and it is "
                f"{rounded(condition.value)}{when}. {condition.consequence} Tighter limits may keep it out"
            )
    if result.finer_change is None or abs(result.finer_change) > _RESOLVED:
        found = "the trap spills" if result.finer_change is None else f"N0 moves by {100 * result.finer_change:+.1f} %"
        yield f"at twice the resolution {found}, so part of the gain may be numerical; search at a higher resolution"
    if fatal := [error for error, change in result.fragility.items() if change is None or change < -_FRAGILE]:
        yield (
            f"the ramp is fragile: with {' or '.join(fatal)}, the trap spills or N0 falls by more than half; "
            "a higher min in limits keeps it further from the edge"
        )


def assessed(result: OptimizedRamp, model: Model, varied: list[str], workers: Workers) -> OptimizedRamp:
    """The result with its spread, its fragility and its checks. `model` has the best ramp."""
    mistaken = {words: mistake for words, *mistake in _mistakes(model.gas, result.ramp, varied)}
    tasks = [
        joblib.delayed(growth_along)(model, spread=True),
        joblib.delayed(try_ramp)(model.replace(resolution=2 * (model.resolution or 1)), result.ramp),
        *(joblib.delayed(try_ramp)(model, *mistake) for mistake in mistaken.values()),
        *(joblib.delayed(_validity)(model.replace(ramp=ramp)) for ramp in (result.given_ramp, result.ramp)),
    ]
    with contextlib.closing(workers.results(tasks)) as finished:
        (growth, notes), *trials, before, after = finished
    finer, *changes = (trial.n0 / result.n0 - 1 if isinstance(trial, Outcome) else None for trial in trials)
    result = dataclasses.replace(
        result, growth=growth, fragility=dict(zip(mistaken, changes, strict=True)), finer_change=finer, validity=after
    )
    return dataclasses.replace(result, remarks=(*dict.fromkeys([*result.remarks, *_doubts(result, before), *notes]),))
