"""The grid of a sweep, its workers and its checkpoint."""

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
from numpy.typing import ArrayLike

from ...errors import InputError, warn
from ...gas import Gas, is_in_tc, standard_name, without_tc
from ...ramp import Ramp
from ...records.identity import same_json, same_numbers
from ...records.intake import changed, checked_result
from ...records.labels import provenance
from ...results.store import load, save
from ...support import units
from ...support.files import PathLike, require_writable, user_path
from ...support.limits import FAR_FROM_THERMAL, MAX_SWEEP_POINTS
from ...support.progress import progress_bar
from ...support.quantities import entries, job_count, positive_quantity, quantity
from ...support.words import flag, shown
from ...support.workers import Workers
from ..models.choice import chosen_model
from ..models.interface import Model
from ..models.names import checked_names, parameters_of_tc, swept_kinds
from .points import has_warning, measure, variables_of
from .upgrade import upgraded

_SAVE_EVERY_S = 1.0


def _axis(name: str, values: object, gas: Gas, names: list[str]) -> tuple[list[Any], tuple[str, Any, dict[str, str]]]:
    """The values to try, and their coordinate."""
    if not (given := entries(name, values, swept_kinds(gas).get(name, units.NUMBER))):
        raise InputError(f"{name} needs a list of values to sweep over, not {shown(values)}")
    if name in ("temperature_nk", "depth_nk") and any(map(is_in_tc, given)):
        if changing := parameters_of_tc(gas) & {*names}:
            raise InputError(f"{name} is in Tc, which changes with the swept {min(changing)}; give {name} in nK")
        given = [without_tc(name, value, gas.critical_temperature_nk) for value in given]
    if name == "species":
        labels, unit = [str(value) for value in given], "1"
    elif name == "trap_hz" and any(np.ndim(value) for value in given):
        traps = (gas.declared()[name].checked(name, value) for value in given)
        labels, unit = [" × ".join(f"{frequency:.12g}" for frequency in trap) for trap in traps], "Hz"
    else:
        kind = swept_kinds(gas)[name]
        labels = given = [quantity(name, value, kind) for value in given]
        unit = next(iter(kind.units), "atoms" if name == "atoms" else "1")
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} lists a value twice; give each once")
    return given, (name, np.array(labels, dtype=object if isinstance(labels[0], str) else float), {"units": unit})


def _checked_names(grid: Any, model: Model) -> list[str]:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('grid must name what to vary, such as {"temperature_nk": [10, 20, 30]}')
    names = checked_names("a swept parameter", grid, ["species", *swept_kinds(model.gas)], model)
    if len({*names}) < len(names) or {"species", "mass_u"} <= {*names}:
        raise InputError(f"grid varies one quantity twice, in {', '.join(grid)}; give each once")
    return names


def _point(index: tuple[int, ...], *arguments: Any) -> tuple[tuple[int, ...], dict[str, Any]]:
    return index, measure(*arguments)


def _resumed(empty: xr.Dataset, checkpoint: Path | None) -> xr.Dataset:
    if checkpoint is None or not checkpoint.exists():
        return empty
    earlier = load(checkpoint)
    same = all(earlier.attrs.get(name) == empty.attrs[name] for name in ("solver", "fraction"))
    same = same and same_json(earlier.attrs, empty.attrs, "gas", "options", "grid", "gamma_is_auto", "spread")
    if same:
        earlier = checked_result(str(checkpoint), earlier, "status")
        grids = [{axis: result[axis].values.tolist() for axis in result.dims} for result in (earlier, empty)]
        if not same_numbers(*grids) or not {*empty.data_vars} <= {*earlier.data_vars, "duration_s"}:
            raise changed(str(checkpoint), "some of it was cut out or reordered")
        if "duration_s" in empty and "duration_s" not in earlier:
            earlier = upgraded(earlier, empty)
    if not (same and same_json(earlier.attrs, empty.attrs, "span_s")):
        raise InputError(f"{checkpoint} holds another sweep; use the same settings, or another checkpoint")
    for name in empty.data_vars:
        empty[name].values[...] = earlier[name].transpose(*empty[name].dims).values
    return empty


def _warn_of_bad_points(result: xr.Dataset) -> None:
    notes, status = result.note.values, result.status.values
    if (failed := status == "failed").any():
        warn(f"{failed.sum()} of {notes.size} points failed and hold NaN; the first: {notes[failed][0]}")
    far = result.get("gibbs_distance", xr.zeros_like(result.n0_mean)).values >= FAR_FROM_THERMAL
    if far.any():
        first = notes[far][0] or "see validity for its cause"
        warn(f"{far.sum()} of {notes.size} points are far from thermal, as their notes say; the first: {first}")
    if warned := [note for note in notes[(status == "done") & ~far] if has_warning(note)]:
        warn(f"{len(warned)} of {notes.size} points have a warning in their note; the first: {warned[0]}")


def sweep(
    gas: Gas,
    grid: Mapping[str, Iterable[Any]],
    *,
    cloud: str | None = None,
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    fraction: float = 0.5,
    n_jobs: int | None = -1,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    ramp: Ramp | None = None,
    times: ArrayLike | None = None,
    hartree_fock: bool | None = None,
    resolution: float | None = None,
    spread: bool = True,
) -> xr.Dataset:
    """Vary parameters of a gas over a grid, in parallel.

    Args:
        gas: The values of all that is not varied.
        grid: For each name that `Gas.parameter` takes, such as "trap_x_hz", "main.waist_um" or "main.power_w.scale",
            the values to try. The kinetic cloud also takes "depth_nk", the depth at which the ramp ends or is stopped.
        cloud, processes, detailed_balance: As in `collision_rates`; or `cloud="kinetic"`. By default the cloud is
            chosen as in `validity`.
        fraction: The formation time is the first passage from N0 = 0 to this fraction of the steady mean. For the
            kinetic cloud it is when the mean first reaches this fraction of its peak.
        n_jobs: Worker processes, as in joblib.
        checkpoint: A file that keeps finished points. If it exists, the sweep resumes from it.
        progress: Show a progress bar on standard error.
        ramp, times, hartree_fock, resolution, spread: As in `solve_kinetics`, for that cloud alone. By default each
            point gets a duration of its own, which covers its formation.

    Returns:
        Over the grid: `condensate_fraction`, `n0_mean` and `n0_std` of the steady state; `gibbs_mean`,
        `gibbs_std` and `gibbs_distance`; `threshold`, `formation_time` and `formation_time_std`;
        `critical_temperature_nk`; and each point's `status` and `note`. A point that fails holds NaN.
        Points whose steady state is far from thermal say so in their note, and give one warning in all.
        The kinetic cloud has no steady state, so its numbers, Tc included, are those of the last time. In place of the
        Gibbs state's it has `n0_peak`, `final_atoms`, `final_temperature_nk` and `duration_s`.

    >>> gas = Gas(atoms=50, species="Rb87", trap_hz=42, temperature_nk=2, scattering_length_nm=5.7, gamma_per_s=34)
    >>> sweep(gas, {"temperature_nk": [2, 4]}, n_jobs=1).condensate_fraction.shape
    (2,)
    """
    if cloud is None and isinstance(grid, Mapping) and "gamma_per_s" in (standard_name(str(name)) for name in grid):
        cloud = "canonical"  # though the gas itself may have no Γ
    model = chosen_model(
        gas, cloud, processes=processes, detailed_balance=detailed_balance, hartree_fock=hartree_fock,
        resolution=resolution, ramp=ramp,
    )  # fmt: skip
    fraction = positive_quantity("fraction", fraction)
    if not (spread := flag("spread", spread)) and not model.follows_whole_gas:
        raise InputError("spread=False is for the kinetic cloud; a thermal cloud gives all of p(N0), so leave it out")
    names = _checked_names(grid, model)
    span = model.summary_span(times)
    values, coords = zip(*(_axis(*pair, gas, names) for pair in zip(names, grid.values(), strict=True)), strict=True)
    shape = tuple(map(len, values))
    if math.prod(shape) > MAX_SWEEP_POINTS:
        raise InputError(f"grid has {math.prod(shape):,} points; the limit is {MAX_SWEEP_POINTS:,}")

    checkpoint = None if checkpoint is None else user_path(checkpoint)
    if checkpoint is not None:
        require_writable("checkpoint", checkpoint.parent)
    variables = {name: (names, np.full(shape, np.nan), {"units": unit}) for name, unit in variables_of(model).items()}
    variables |= {
        name: (names, np.full(shape, text, object), {"units": "1"})
        for name, text in (("status", "pending"), ("note", ""))
    }
    attrs = {"grid": json.dumps({name: labels.tolist() for name, labels, _ in coords}), "fraction": fraction}
    if gas.gamma_is_auto:
        attrs["gamma_is_auto"] = "true"
    if not spread:
        attrs["spread"] = "false"
    if span is not None:
        attrs["span_s"] = json.dumps(span.tolist())
    result = _resumed(
        xr.Dataset(variables, dict(zip(names, coords, strict=True)), provenance("sweep", origin=model) | attrs),
        checkpoint,
    )
    pending = [index for index in itertools.product(*map(range, shape)) if result.status.values[index] != "done"]
    changes = ({name: axis[i] for name, axis, i in zip(names, values, index, strict=True)} for index in pending)
    tasks = (
        joblib.delayed(_point)(index, model, point, fraction, span, spread)
        for index, point in zip(pending, changes, strict=True)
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
