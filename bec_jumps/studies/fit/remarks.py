"""What a fit must say about itself."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...kinetic.noise.curves import N0
from ...support.display import moment
from ...support.quantities import Floats
from ...support.words import listed
from ..validity.report import Validity
from .measurements import COLUMNS, FRACTION, Measurements
from .parameters import Linear, ParameterSpace

_TIED = (0.999, 0.02), (0.95, 0.2)  # a correlation, and the relative errors from which it matters
_UNDETERMINED = 0.5  # a relative error
_NAMED_SHOTS = 6
_ODD_ZEROS = 1e5  # the odds against so many counts below the least one all being 0


def on_columns(shots: xr.Dataset, asked: tuple[str, ...], names: tuple[str, ...], is_default: bool) -> Iterator[str]:
    """On those that are left unused, unless the user chose so. `names` are fitted in place of the `asked` ones."""
    for name in {*asked} - {*names}:
        yield (
            f"every shot has {name} = 0, so the fit uses {listed([*names])} alone; to count the zeros too, give "
            "detection_limit, the fewest atoms that you would see"
        )
    if names != asked or not is_default:
        return
    unused = [name for name in COLUMNS if name in shots and name not in names]
    if shots.attrs.get("n0_from") == FRACTION:
        unused = [name for name in unused if name != FRACTION]
    if unused:
        everything = [*names, *(name for name in unused if name != FRACTION)]
        cure = (
            f"; to fit them too, set use={everything} (--use {','.join(everything)})" if everything != [*names] else ""
        )
        yield f"the fit uses {listed([*names])} alone, and leaves {listed(unused)} unused{cure}"


def on_zeros(measured: Measurements, expected_n0: Floats) -> Iterator[str]:
    """On zeros that were taken as below detection unasked, unless they may well be true ones."""
    zeros = np.sum(expected_n0[measured.at[measured.censored]] > 1)
    if zeros and (measured.least_fraction or zeros * np.log(measured.least_atoms) > np.log(_ODD_ZEROS)):
        least = f"{measured.least_fraction:g}" if measured.least_fraction else f"{measured.least_atoms:g} atoms"
        yield (
            f"{measured.censored.sum():,} shots have {measured.names[N0]} = 0, and no other has less than {least}, so "
            "the zeros were taken as below detection; give detection_limit, the fewest atoms that you would see"
        )


def _listed_shots(named: list[str]) -> str:
    more = [f"{len(named) - _NAMED_SHOTS:,} more"] * (len(named) > _NAMED_SHOTS)
    return listed(named[:_NAMED_SHOTS] + more)


def _shot(shots: xr.Dataset, shot: int, name: str, error: str = "") -> str:
    return f"shot {shot + 1} ({name} = {shots[name].values[shot]:g}{error} at {moment(shots.time.values[shot])})"


def on_false_errors(given: xr.Dataset, kept: xr.Dataset, names: tuple[str, ...]) -> Iterator[str]:
    """On the errors of the `given` shots that were not `kept`. A count of N0 may well be exact."""
    for name in names:
        if (column := f"{name}_error") in kept:
            errors = given[column].values
            false = np.flatnonzero(~np.isnan(errors) & np.isnan(kept[column].values)).tolist()
            if named := [_shot(given, shot, name, f" ± {errors[shot]:g}") for shot in false]:
                yield (
                    f"{column} is 0 or far below all others in {_listed_shots(named)}, which would rule the fit, so "
                    "it was taken as missing there; correct it, or leave the cell empty"
                )
        elif column in given and COLUMNS[name] != N0:
            yield f"{column} is 0 in every shot, so it was found from the scatter instead; correct it, or leave it out"


def on_strays(shots: xr.Dataset, measured: Measurements, scores: Floats) -> Iterator[str]:
    """On shots that were left out: those whose `scores` are given, while the others' are NaN."""
    far = np.flatnonzero(~np.isnan(scores).all(axis=1)).tolist()
    if named := [_shot(shots, shot, str(measured.names[np.nanargmax(np.abs(scores[shot]))])) for shot in far]:
        verb = "is a stray, far from all the others, and was" if len(named) == 1 else "are strays, and were"
        yield f"{_listed_shots(named)} {verb} left out; check whether something failed there"


def on_parameters(parameters: ParameterSpace, point: Floats, errors: Floats, correlations: Floats) -> Iterator[str]:
    """On those that lie on a bound, cannot be told apart, or are not determined. `errors` are the coordinates'."""
    names, told = parameters.names, set()
    for index, own in enumerate(parameters.varied):
        if (side := own.bound_at(point[index])) and (own.scale or errors[index] < _UNDETERMINED):
            told.add(index)
            beyond = "less" if side == "lower" else "more"
            yield (
                f"{own.name} is on its {side} bound, {own.value(point[index]):g}, and the shots ask for {beyond}, so "
                "its error holds on one side only; fix it there, or check what is not varied"
            )
    for first, second in itertools.combinations(range(len(names)), 2):
        correlation, error = correlations[first, second], min(errors[[first, second]])
        if any(abs(correlation) > strong and error > loose for strong, loose in _TIED):
            told |= {first, second}
            yield (
                f"{names[first]} and {names[second]} cannot be told apart by these shots (their correlation is "
                f"{correlation:.4f}); fix one of them from another measurement"
            )
    for index in sorted({*np.flatnonzero(errors > _UNDETERMINED)} - told):
        yield (
            f"{names[index]} is not determined by these shots, and cannot be told apart from far other values; "
            "fix it, add shots at times that depend on it, or start from a value at which it matters"
        )


def on_rivals(parameters: ParameterSpace, point: Floats, errors: Floats, rivals: list[Floats]) -> Iterator[str]:
    """On other solutions, if a position in them lies outside the errors of this one."""
    for index, own in enumerate(parameters.varied):
        others = (rival[index] for rival in rivals if abs(rival - point)[index] > 3 * errors[index])
        if isinstance(own, Linear) and (other := next(others, None)) is not None:
            yield (
                f"{own.name} = {own.value(other):.3g} fits the shots about as well as {own.value(point[index]):.3g}, "
                "so they do not tell on which side it lies; settle that by another measurement"
            )


def on_conditions(validity: Validity) -> Iterator[str]:
    """On those of the model that the fitted gas fails."""
    for condition in validity:
        if condition.verdict == "fails":
            yield (
                f"the fitted gas fails the model's condition {condition.statement} ({condition.name}), with "
                f"{condition.value:.3g}, so the fitted values may be off by more than their errors. "
                + condition.consequence
            )
