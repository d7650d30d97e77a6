"""The command `sweep`."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from ...errors import InputError
from ...results.store import save
from ...studies.sweep.run import sweep
from ...support.display import rounded, text_table
from ...tables.writer import write_csv
from ..cluster import workers_at
from ..figures import draw
from ..output import OutputFolder
from ..settings.job import Settings

_PRINTED_POINTS = 30


def _shown(result: xr.Dataset) -> tuple[str, ...]:
    return "condensate_fraction", "n0_mean" if "spread" in result.attrs else "n0_std", "formation_time"


def _paint(figure: Any, result: xr.Dataset) -> None:
    from ...results.plots.axes import legend_below
    from ...results.plots.sweeps import plot_sweep
    from ...results.plots.titles import describe_gas

    for variable, ax in zip(_shown(result), figure.subplots(1, 3, sharex=True), strict=True):
        if legend := plot_sweep(result, variable, ax).get_legend():
            legend.remove()
    legend_below(figure, figure.axes[0])
    figure.suptitle(describe_gas(result), fontsize=10, wrap=True)


def _flattened(result: xr.Dataset) -> dict[str, np.ndarray]:
    names = [*result.status.dims, *result.data_vars]
    return {str(name): result[name].broadcast_like(result.status).values.ravel() for name in names}


def _with_unit(name: str, unit: str) -> str:
    is_named = unit in ("1", name) or name.endswith(f"_{unit.lower().strip('/')}")
    return name if is_named else f"{name} ({unit})"


def run_sweep(settings: Settings, out: Path, overwrite: bool, resume: bool, scheduler: str | None) -> None:
    """Vary the gas over the grid of [sweep]."""
    if not settings.grid or not settings.gas:
        raise InputError("sweep needs a [gas], no table, and a [sweep] section such as temperature_nk = [10, 20, 30]")
    if settings.ramp and not settings.follows_whole_gas:
        raise InputError('a sweep of a thermal cloud finds steady states; remove [ramp], or set cloud = "kinetic"')
    folder = OutputFolder(out, ("sweep.csv", "sweep.png", "sweep.nc"), "sweep-checkpoint.nc")
    folder.claim(overwrite, resume)
    finished = out / "sweep.nc"
    if overwrite:
        folder.checkpoint.unlink(missing_ok=True)
    checkpoint = finished if resume and finished.exists() and not folder.checkpoint.exists() else folder.checkpoint
    with workers_at(scheduler):
        result = sweep(
            settings.gas,
            settings.grid,
            **settings.model_options,
            ramp=settings.ramp,
            times=settings.times() if settings.follows_whole_gas and settings.has_duration else None,
            spread=settings.run.spread,
            n_jobs=settings.run.n_jobs,
            checkpoint=checkpoint,
            progress=True,
        )
    columns = _flattened(result)
    with folder.staged() as scratch:
        save(result, scratch / "sweep.nc")
        write_csv(scratch / "sweep.csv", columns)
    draw(out / "sweep.png", lambda figure: _paint(figure, result), (11, 4.2))
    names = [*map(str, result.status.dims), *_shown(result), *({"duration_s"} & {*columns}), "note"]
    rows = [
        [cell if isinstance(cell, str) else rounded(cell, 5) for cell in row]
        for row in zip(*(columns[name][:_PRINTED_POINTS] for name in names), strict=True)
    ]
    more = f", the first {_PRINTED_POINTS} shown" if result.status.size > _PRINTED_POINTS else ""
    header = [_with_unit(name, result[name].attrs.get("units", "1")) for name in names]
    click.echo(text_table(f"Sweep of {result.status.size} points{more}", [header, *rows]))
    click.echo(folder.listing())
