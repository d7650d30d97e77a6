"""The command `optimize`."""

import re
from pathlib import Path
from typing import Any

import click

from ...errors import InputError, Interrupted
from ...studies.optimize.result import OptimizedRamp
from ...studies.optimize.run import optimize_ramp
from ...support.words import shown
from ...tables.ramp_table import write_ramp
from ..figures import draw
from ..names import split_names
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..settings.job import Settings


def _paint(figure: Any, result: OptimizedRamp) -> None:
    from ...studies.optimize.plot import plot_optimized

    plot_optimized(result, figure)


def _limits(texts: tuple[str, ...]) -> dict[str, dict[str, str]]:
    """From "depth_nk.min=500 nK" and "depth_nk.falling"."""
    limits: dict[str, dict[str, str]] = {}
    for text in texts:
        if not (match := re.fullmatch(r"\s*(.+?)\.([A-Za-z][\w -]*?)\s*(?:=([^=]*))?", text)):
            raise InputError(f"--limit must be as in depth_nk.min=500nK or depth_nk.falling, not {shown(text)}")
        column, entry, value = match[1], match[2], "true" if match[3] is None else match[3].strip()
        if limits.setdefault(column, {}).setdefault(entry, value) != value:
            raise InputError(f"--limit gives {column}.{entry} twice; keep one")
    return limits


def _write(result: OptimizedRamp, folder: OutputFolder) -> None:
    with folder.staged() as scratch:
        write_ramp(result.ramp, scratch / "ramp.csv")
        write_json(scratch / "optimize.json", result.to_dict() | provenance_summary(result.growth.attrs))
    draw(folder.path / "optimize.png", lambda figure: _paint(figure, result))
    click.echo(result)
    click.echo(folder.listing())


def run_optimize(
    settings: Settings, vary: tuple[str, ...], limit: tuple[str, ...], out: Path, overwrite: bool, **options: Any
) -> None:
    """Improve the settings' ramp. The best so far is always on disk, however the process ends."""
    if not (settings.gas and settings.ramp and settings.model and settings.follows_whole_gas):
        raise InputError('optimize needs a [gas], a [ramp] to start from, and cloud = "kinetic" in [rates]')
    folder = OutputFolder(out, ("ramp.csv", "optimize.png", "optimize.json"))
    folder.claim(overwrite)
    options |= {"hartree_fock": settings.model.hartree_fock, "resolution": settings.model.resolution}
    early = folder.early("ramp.csv")
    try:
        result = optimize_ramp(
            settings.gas, settings.ramp, vary=split_names(vary, settings.gas, ","), limits=_limits(limit),
            n_jobs=settings.run.n_jobs, progress=True, callback=lambda best: write_ramp(best, early),
            **{name: value for name, value in options.items() if value is not None},
        )  # fmt: skip
    except Interrupted as interruption:
        if interruption.result:
            _write(interruption.result, folder)
        raise
    _write(result, folder)
