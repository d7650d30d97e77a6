"""Equilibrium and formation time over a grid of gases."""

import contextlib
import itertools
import json
import math
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import xarray as xr

from ..datasets.identity import same_json, same_numbers
from ..datasets.intake import changed, checked_result
from ..datasets.labels import provenance
from ..errors import InputError, noting_warnings, warn
from ..gas import PARAMETER_KINDS, TRAP_AXES, Gas, trap_frequencies
from ..observables.passage import first_passage
from ..observables.steady_state import steady_state
from ..rates import Origin
from ..results.store import load, save
from ..support import units
from ..support.files import PathLike, require_writable, user_path
from ..support.limits import FAR_FROM_THERMAL, MAX_SWEEP_POINTS
from ..support.progress import progress_bar
from ..support.quantities import entries, job_count, positive_quantity, quantity
from ..support.words import choice, shown
from ..support.workers import Workers
from ..thermal.collision_rates import collision_rates
from ..thermal.gibbs import gibbs_state
from ..thermal.options import checked_model

VARIABLES = {
    "condensate_fraction": "1", "n0_mean": "atoms", "n0_std": "atoms", "gibbs_mean": "atoms", "gibbs_std": "atoms",
    "gibbs_distance": "1", "threshold": "atoms", "formation_time": "s", "formation_time_std": "s",
    "critical_temperature_nk": "nK",
}  # fmt: skip
_SAVE_EVERY_S = 1.0
_CONDENSED = 2.0  # mean/std of N0: about 1 above Tc, and large below


def _axis(name: str, values: object) -> tuple[list[Any], tuple[str, Any, dict[str, str]]]:
    """The values to try, and their coordinate."""
    if not (given := entries(name, values, PARAMETER_KINDS.get(name, units.NUMBER))):
        raise InputError(f"{name} needs a list of values to sweep over, not {shown(values)}")
    if name == "species":
        labels, unit = [str(value) for value in given], "1"
    elif name == "trap_hz" and any(np.ndim(value) for value in given):
        labels, unit = [" × ".join(f"{f:.12g}" for f in trap_frequencies(value)) for value in given], "Hz"
    else:
        kind = PARAMETER_KINDS[name]
        labels = given = [quantity(name, value, kind) for value in given]
        unit = next(iter(kind.units), "atoms")
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} lists a value twice; give each once")
    return given, (name, np.array(labels, dtype=object if isinstance(labels[0], str) else float), {"units": unit})


def _moments(probability: np.ndarray) -> tuple[float, float]:
    n0 = np.arange(probability.size)
    mean = float(probability @ n0)
    return mean, math.sqrt(probability @ (n0 - mean) ** 2)


def _measure(model: Origin, changes: dict[str, Any], fraction: float) -> dict[str, Any]:
    trap = [changes.pop(axis, frequency) for axis, frequency in zip(TRAP_AXES, model.gas.trap_hz, strict=True)]
    gas = model.gas.replace(**{"trap_hz": trap} | changes)
    rates = collision_rates(gas, **model.options())
    steady, gibbs = steady_state(rates).values, gibbs_state(gas).values
    (mean, std), (gibbs_mean, gibbs_std) = _moments(steady), _moments(gibbs)
    found = {
        "condensate_fraction": mean / gas.atoms, "n0_mean": mean, "n0_std": std, "gibbs_mean": gibbs_mean,
        "gibbs_std": gibbs_std, "gibbs_distance": np.abs(steady - gibbs).sum() / 2,
        "critical_temperature_nk": gas.critical_temperature_nk,
    }  # fmt: skip
    if mean <= _CONDENSED * std:
        cause = "no condensate forms" if gibbs_mean <= _CONDENSED * gibbs_std else "this steady state is too broad"
        return found | {"note": f"{cause}, so there is no formation time"}
    passage = first_passage(rates, min(math.ceil(fraction * mean), gas.atoms))
    return found | {"threshold": passage.threshold, "formation_time": passage.mean, "formation_time_std": passage.std}


def _point(
    index: tuple[int, ...], model: Origin, changes: dict[str, Any], fraction: float
) -> tuple[Any, dict[str, Any]]:
    """One point. Its warnings and its failure become its note, since a worker has no terminal."""
    with noting_warnings() as warned:
        try:
            found = _measure(model, changes, fraction) | {"status": "done"}
        except Exception as error:
            found = {"status": "failed", "note": str(error) or type(error).__name__}
    notes = [*dict.fromkeys(warned), found.get("note")]
    return index, found | {"note": "; ".join(filter(None, notes))}


def _resumed(empty: xr.Dataset, checkpoint: Path | None) -> xr.Dataset:
    if checkpoint is None or not checkpoint.exists():
        return empty
    earlier = load(checkpoint)
    same = all(earlier.attrs.get(name) == empty.attrs[name] for name in ("solver", "fraction"))
    if not (same and same_json(earlier.attrs, empty.attrs, "gas", "options", "grid")):
        raise InputError(f"{checkpoint} holds another sweep; use the same settings, or another checkpoint")
    earlier = checked_result(str(checkpoint), earlier, "status")
    grids = [{axis: result[axis].values.tolist() for axis in result.dims} for result in (earlier, empty)]
    if not same_numbers(*grids) or not {*empty.data_vars} <= {*earlier.data_vars}:
        raise changed(str(checkpoint), "some of it was cut out or reordered")
    for name in empty.data_vars:
        empty[name].values[...] = earlier[name].transpose(*empty[name].dims).values
    return empty


def _warn_of_bad_points(result: xr.Dataset) -> None:
    notes = result.note.values
    if (failed := result.status.values == "failed").any():
        warn(f"{failed.sum()} of {notes.size} points failed and hold NaN; the first: {notes[failed][0]}")
    if (far := result.gibbs_distance.values >= FAR_FROM_THERMAL).any():
        first = notes[far][0] or "set detailed_balance=True"
        warn(f"{far.sum()} of {notes.size} points are far from thermal, as their notes say; the first: {first}")


def sweep(
    gas: Gas,
    grid: Mapping[str, Iterable[Any]],
    *,
    cloud: str = "canonical",
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    fraction: float = 0.5,
    n_jobs: int | None = -1,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Vary parameters of a gas over a grid, in parallel.

    Args:
        gas: The values of all that is not varied.
        grid: For each parameter of `Gas`, or `trap_x_hz`, `trap_y_hz` or `trap_z_hz`, the values to try.
        cloud, processes, detailed_balance: As in `collision_rates`.
        fraction: The formation time is the first passage from N0 = 0 to this fraction of the steady mean.
        n_jobs: Worker processes, as in joblib.
        checkpoint: A file that keeps finished points. If it exists, the sweep resumes from it.
        progress: Show a progress bar on standard error.

    Returns:
        Over the grid: `condensate_fraction`, `n0_mean` and `n0_std` of the steady state; `gibbs_mean`,
        `gibbs_std` and `gibbs_distance`; `threshold`, `formation_time` and `formation_time_std`;
        `critical_temperature_nk`; and each point's `status` and `note`. A point that fails holds NaN.
        Points whose steady state is far from thermal say so in their note, and give one warning in all.

    >>> gas = Gas(atoms=50, species="Rb87", trap_hz=42, temperature_nk=2, scattering_length_nm=5.7, gamma_per_s=34)
    >>> sweep(gas, {"temperature_nk": [2, 4]}, n_jobs=1).condensate_fraction.shape
    (2,)
    """
    model = checked_model(gas, cloud, processes, detailed_balance)
    fraction = positive_quantity("fraction", fraction)
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('grid must name what to vary, such as {"temperature_nk": [10, 20, 30]}')
    names = [choice("a swept parameter", name, ["species", *PARAMETER_KINDS]) for name in grid]
    if (
        len({*names}) < len(names)
        or ("trap_hz" in names and {*names} & {*TRAP_AXES})
        or {"species", "mass_u"} <= {*names}
    ):
        raise InputError(f"grid varies one quantity twice, in {', '.join(grid)}; give each once")
    values, coords = zip(*(_axis(*pair) for pair in zip(names, grid.values(), strict=True)), strict=True)
    shape = tuple(map(len, values))
    if math.prod(shape) > MAX_SWEEP_POINTS:
        raise InputError(f"grid has {math.prod(shape):,} points; the limit is {MAX_SWEEP_POINTS:,}")

    checkpoint = None if checkpoint is None else user_path(checkpoint)
    if checkpoint is not None:
        require_writable("checkpoint", checkpoint.parent)
    variables = {name: (names, np.full(shape, np.nan), {"units": unit}) for name, unit in VARIABLES.items()}
    variables |= {
        name: (names, np.full(shape, text, object), {"units": "1"})
        for name, text in (("status", "pending"), ("note", ""))
    }
    attrs = {"grid": json.dumps({name: labels.tolist() for name, labels, _ in coords}), "fraction": fraction}
    result = _resumed(
        xr.Dataset(variables, dict(zip(names, coords, strict=True)), provenance("sweep", origin=model) | attrs),
        checkpoint,
    )
    pending = [index for index in itertools.product(*map(range, shape)) if result.status.values[index] != "done"]
    tasks = (
        joblib.delayed(_point)(
            index, model, {name: axis[i] for name, axis, i in zip(names, values, index, strict=True)}, fraction
        )
        for index in pending
    )
    workers = Workers(job_count("n_jobs", n_jobs), prefer="processes", ordered=False)
    total, saved = math.prod(shape), -math.inf
    try:
        with (
            workers,
            contextlib.closing(workers.results(tasks)) as finished,
            progress_bar(progress, "sweep", unit=" points", total=total, initial=total - len(pending)) as bar,
        ):
            for index, found in finished:
                for name in sorted(found, key="status".__eq__):  # the status last, in case of an interrupt
                    result[name].values[index] = found[name]
                bar.update()
                if checkpoint is not None and time.monotonic() > saved + _SAVE_EVERY_S:
                    save(result, checkpoint)
                    saved = time.monotonic()
    finally:
        if checkpoint is not None:
            save(result, checkpoint)
    _warn_of_bad_points(result)
    return result
