"""The command `passage`."""

import math
from pathlib import Path
from typing import Any

import click
import xarray as xr

from ...observables.passage import first_passage, sampling_cost
from ...results.comparison import compare
from ...results.store import save
from ...solvers.trajectories.cost import already_announced
from ...tables.writer import write_csv
from ..figures import draw
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..settings.job import Settings
from .shot_passage import shot_passage
from .steps import can_sample, interruptible, rates_with_conditions, verdict_of

_PASSAGE_NUMBERS = ("threshold", "mean", "std", "probability", "conditional_mean", "conditional_std", "log10_mean")


def _paint(figure: Any, distribution: xr.Dataset, sample: xr.DataArray | None) -> None:
    from ...results.plots.observables import plot_first_passage
    from ...results.plots.titles import describe_gas

    plot_first_passage(distribution, sample, figure.subplots()).set_title(describe_gas(distribution), fontsize=10)


def passage(settings: Settings, out: Path, overwrite: bool, insist: bool) -> bool:
    """The formation time, checked against trajectories. Returns whether they agree."""
    run = settings.run
    folder = OutputFolder(out, ("passage.nc", "crossing-times.nc", "passage.csv", "passage.png", "passage.json"))
    folder.claim(overwrite)
    if settings.samples_kinetic_cloud:
        shot_passage(settings, folder, insist)
        return True
    settings.warn_of_late_start(0.0)
    rates = rates_with_conditions(settings, run.initial)
    threshold = run.threshold or max(math.ceil(settings.full_size() / 2), 1)
    start_s = float(settings.times()[0]) if settings.follows_whole_gas else 0.0
    result = first_passage(rates, threshold, initial=run.initial, start_s=start_s)
    click.echo(result)
    summary = {name: getattr(result, name) for name in _PASSAGE_NUMBERS} | provenance_summary(result.attrs)
    distribution = result.distribution() if result.has_time_scale else None
    sample = None
    interrupts: list[KeyboardInterrupt] = []
    if distribution is not None and can_sample(settings, lambda way: sampling_cost(result, way), insist):
        with interruptible(interrupts), already_announced():
            sample = result.sample(
                run.ntraj, seed=run.seed, n_jobs=run.n_jobs, progress=True, method=run.method,
                leap_tolerance=run.leap_tolerance,
            )  # fmt: skip
    verdict = verdict_of(None if sample is None else compare(result, sample))
    with folder.staged() as scratch:
        if sample is not None:
            save(sample, scratch / "crossing-times.nc")
        if distribution is not None:
            save(distribution, scratch / "passage.nc")
            columns = {
                "time_s": distribution.time,
                "arrived": distribution.arrived,
                "density_per_s": distribution.density,
            }
            write_csv(scratch / "passage.csv", columns)
        write_json(scratch / "passage.json", verdict | summary)
    if distribution is not None:
        draw(out / "passage.png", lambda figure: _paint(figure, distribution, sample), (7, 4.2))
    click.echo(folder.listing())
    if interrupts:
        raise interrupts[0]
    return verdict["agrees"] is not False
