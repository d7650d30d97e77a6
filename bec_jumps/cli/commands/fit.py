"""The command `fit`."""

import re
from pathlib import Path
from typing import Any

import click

from ...errors import InputError
from ...studies.fit.result import Fit
from ...studies.fit.run import fit
from ...tables.shot_table import read_shots
from ...tables.writer import write_csv
from ..figures import draw
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..settings.job import Settings


def _paint(figure: Any, result: Fit) -> None:
    from ...studies.fit.plot import plot_fit

    plot_fit(result, figure)


def _names(flags: tuple[str, ...]) -> list[str]:
    return re.findall(r"[^,\s]+", ",".join(flags))


def run_fit(
    settings: Settings,
    shots: Path,
    vary: tuple[str, ...],
    use: tuple[str, ...],
    out: Path,
    overwrite: bool,
    **given: Any,
) -> None:
    """Fit the settings' gas to a table of shots. `given` are further arguments of `fit`."""
    if not settings.gas:
        raise InputError("fit varies a gas, and these rates come from a table; give a [gas] in its place")
    measured = read_shots(shots, given.pop("sheet"), given.pop("columns"))
    folder = OutputFolder(out, ("residuals.csv", "fit.png", "fit.json"))
    folder.claim(overwrite)
    settings.require_computable()
    result = fit(
        settings.gas, measured, vary=_names(vary), use=_names(use) or None, ramp=settings.ramp, **settings.options,
        **given, initial=settings.run.initial, n_jobs=settings.run.n_jobs, progress=True,
    )  # fmt: skip
    columns = {str(name): values for name, values in result.shots.rename(time="time_s").data_vars.items()}
    columns["stray"] = columns["stray"].astype(int)
    with folder.staged() as scratch:
        write_csv(scratch / "residuals.csv", columns)
        write_json(scratch / "fit.json", result.to_dict() | provenance_summary(result.model.attrs))
    draw(out / "fit.png", lambda figure: _paint(figure, result))
    click.echo(result)
    click.echo(folder.listing())
