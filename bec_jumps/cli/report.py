"""What the commands print and write about their results."""

import itertools
import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click
import numpy as np
import xarray as xr

from ..results.comparison import compare, most_exact
from ..results.store import save
from ..studies.validity.report import Validity
from ..support.display import text_table
from ..tables.writer import write_csv
from .figures import draw
from .output import OutputFolder, write_json
from .settings.schema import SOLVERS

RUN_FILES = (*(f"{solver}.nc" for solver in SOLVERS), "moments.csv", "formation.png", "summary.json")
_TRAJECTORY_FACTS = ("ntraj", "seed", "first_trajectory", "jumps", "stop_reason")


def provenance_summary(attrs: dict[str, Any]) -> dict[str, Any]:
    """The part of a summary that says what was computed."""
    plain = {name: attrs[name] for name in ("rates_fingerprint", "package_version", "format_version")}
    return {name: json.loads(attrs[name]) for name in ("gas", "options")} | plain


def _moment_columns(results: list[xr.Dataset]) -> dict[str, Any]:
    columns = {"time_s": results[0].time.values}
    for result, moment in itertools.product(results, ("mean", "std", "mean_error")):
        if f"n0_{moment}" in result:
            columns[f"{result.solver.replace('-', '_')}_{moment}"] = result[f"n0_{moment}"].values
    return columns


def _final_row(result: xr.Dataset) -> tuple[str, ...]:
    last = result.isel(time=-1)
    mean, remark = f"mean {float(last.n0_mean):.2f}", ""
    if "ntraj" in result.attrs:
        mean += f" ± {float(last.n0_mean_error):.2f}" if result.ntraj > 1 else ""
        remark = f"{result.ntraj:,} trajectories, {result.jumps:.3g} jumps, seed {result.seed}; {result.stop_reason}"
    elif "edge_probability" in result.attrs:
        remark = f"{result.edge_probability:.2g} of the probability met the window's edge"
    return result.solver, mean, f"spread {float(last.n0_std):.2f}", remark


def _remark_on_the_grid(result: xr.Dataset) -> None:
    mean = result.n0_mean.values
    if mean.size > 20 and abs(mean[1] - mean[0]) > max(np.ptp(mean) / 2, result.n0_std.values[0], 1):
        click.echo(
            f"Most of the change is over by the first output time, {float(result.time[1]):.2g} s. "
            'To see it, use spacing = "log" and a smaller first_time_s.',
            err=True,
        )


def report(
    folder: OutputFolder,
    results: list[xr.Dataset],
    paths: Callable[[], xr.Dataset] | None = None,
    conditions: Validity | None = None,
) -> bool:
    """Cross-validate, write all files and print the summary. Returns whether the solvers agree.

    `paths` gives a few kept trajectories for the figure.
    """
    best = most_exact(results)
    comparisons = [compare(result, best) for result in results if result is not best]
    agrees = all(comparisons)
    summary = {
        "agrees": agrees if comparisons else None,
        "final_time_s": float(best.time[-1]),
        "final_mean": float(best.n0_mean[-1]),
        "final_std": float(best.n0_std[-1]),
        "final_solver": best.solver,
        "solvers": [result.solver for result in results],
        "comparisons": [asdict(comparison) for comparison in comparisons],
        **{name: result.attrs[name] for result in results for name in _TRAJECTORY_FACTS if name in result.attrs},
        "bin_width": best.bin_width,
        "validity": [asdict(condition) for condition in conditions or ()],
        **provenance_summary(best.attrs),
    }
    with folder.staged() as scratch:
        for result in results:
            save(result, scratch / f"{result.solver}.nc")
        write_csv(scratch / "moments.csv", _moment_columns(results))
        write_json(scratch / "summary.json", summary)

    def paint(figure: Any) -> None:
        from ..results.plots.formation import plot_formation

        plot_formation(*results, paths=paths() if paths else None, figure=figure)

    draw(folder.path / "formation.png", paint)
    click.echo(text_table(f"Condensate number at t = {float(best.time[-1]):g} s", [_final_row(r) for r in results]))
    click.echo("\n".join(map(str, comparisons)) or "One solver ran, so nothing was cross-validated.")
    _remark_on_the_grid(best)
    click.echo(folder.listing())
    return agrees
