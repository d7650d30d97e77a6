"""The command `fit`."""

from pathlib import Path
from typing import Any

import click

from ...errors import InputError, Interrupted
from ...studies.fit.result import Fit, UnfinishedFit
from ...studies.fit.run import fit
from ...tables.shot_table import read_shots
from ...tables.writer import write_csv
from ..figures import draw
from ..names import split_names
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..settings.job import Settings


def _paint(figure: Any, result: Fit) -> None:
    from ...studies.fit.plot import plot_fit

    plot_fit(result, figure)


def run_fit(
    settings: Settings,
    shots: Path,
    vary: tuple[str, ...],
    use: tuple[str, ...],
    out: Path,
    overwrite: bool,
    **given: Any,
) -> None:
    """Fit the settings' gas to a table of shots. `given` are further arguments of `fit`.

    The best values so far are always on disk, however the process ends.
    """
    if not settings.gas:
        raise InputError("fit varies a gas, and these rates come from a table; give a [gas] in its place")
    measured = read_shots(shots, given.pop("sheet"), given.pop("columns"))
    folder = OutputFolder(out, ("residuals.csv", "fit.png", "fit.json"))
    folder.claim(overwrite)
    varied, used = (split_names(flags, settings.gas, r",\s") for flags in (vary, use))
    early = folder.early("fit.json")

    def keep(best: UnfinishedFit) -> None:
        write_json(early, best.to_dict())

    try:
        result = fit(
            settings.gas, measured, vary=varied, use=used or None, ramp=settings.ramp, **settings.model_options,
            **given, initial=settings.run.initial, n_jobs=settings.run.n_jobs, progress=True, callback=keep,
        )  # fmt: skip
    except Interrupted as interruption:
        if interruption.result:
            keep(interruption.result)
            click.echo(f"{interruption.result}\nWrote {early}")
        raise
    columns = {str(name): values for name, values in result.shots.rename(time="time_s").data_vars.items()}
    columns["stray"] = columns["stray"].astype(int)
    with folder.staged() as scratch:
        write_csv(scratch / "residuals.csv", columns)
        write_json(scratch / "fit.json", result.to_dict() | provenance_summary(result.model.attrs))
    draw(out / "fit.png", lambda figure: _paint(figure, result))
    click.echo(result)
    click.echo(folder.listing())
