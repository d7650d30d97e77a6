"""The command `sweep`."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from ...errors import InputError
from ...results.store import save
from ...studies.sweep.run import sweep
from ...support.display import text_table
from ...tables.writer import write_csv
from ..cluster import workers_at
from ..figures import draw
from ..output import OutputFolder
from ..settings.job import Settings

_PRINTED_POINTS = 30
_SHOWN = ("condensate_fraction", "n0_std", "formation_time")


def _paint(figure: Any, result: xr.Dataset) -> None:
    from ...results.plots.observables import plot_sweep

    for variable, ax in zip(_SHOWN, figure.subplots(1, 3, sharex=True), strict=True):
        plot_sweep(result, variable, ax)


def _flattened(result: xr.Dataset) -> dict[str, np.ndarray]:
    names = [*result.status.dims, *result.data_vars]
    return {str(name): result[name].broadcast_like(result.status).values.ravel() for name in names}


def run_sweep(settings: Settings, out: Path, overwrite: bool, resume: bool, scheduler: str | None) -> None:
    """Vary the gas over the grid of [sweep]."""
    if not settings.grid or not settings.gas or settings.ramp:
        raise InputError(
            "sweep needs a [gas] with no [ramp] or table, and a [sweep] section such as temperature_nk = [10, 20, 30]"
        )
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
            **settings.options,
            n_jobs=settings.run.n_jobs,
            checkpoint=checkpoint,
            progress=True,
        )
    columns = _flattened(result)
    with folder.staged() as scratch:
        save(result, scratch / "sweep.nc")
        write_csv(scratch / "sweep.csv", columns)
    draw(out / "sweep.png", lambda figure: _paint(figure, result), (11, 3.6))
    names = [*map(str, result.status.dims), *_SHOWN, "note"]
    rows = [
        [cell if isinstance(cell, str) else f"{cell:.5g}" for cell in row]
        for row in zip(*(columns[name][:_PRINTED_POINTS] for name in names), strict=True)
    ]
    more = f", the first {_PRINTED_POINTS} shown" if result.status.size > _PRINTED_POINTS else ""
    click.echo(text_table(f"Sweep of {result.status.size} points{more}", [names, *rows]))
    click.echo(folder.listing())
