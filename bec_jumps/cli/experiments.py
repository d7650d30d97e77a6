"""The commands `passage`, `noise` and `sweep`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..assessment import validity
from ..display import text_table
from ..errors import InputError
from ..limits import MAX_SAMPLED_JUMPS
from ..rates import JumpRates
from ..results.axes import figure_or_new, save_figure
from ..results.comparison import Comparison, compare
from ..results.correlation import compare_autocorrelation, sampled_autocorrelation
from ..results.plot import describe_gas
from ..results.plot_experiments import plot_autocorrelation, plot_first_passage, plot_spectrum, plot_sweep
from ..results.store import save
from ..solvers.noise import equilibrium_noise
from ..solvers.passage import first_passage
from ..solvers.stationary import steady_state
from ..solvers.trajectories import run_trajectories
from ..sweeps import sweep
from ..tables.writer import write_csv
from .cluster import workers_at
from .output import OutputFolder, write_json
from .report import announce_jumps, provenance_summary
from .settings import Settings

_PASSAGE_NUMBERS = ("threshold", "mean", "std", "probability", "conditional_mean", "conditional_std", "log10_mean")
_PRINTED_POINTS = 30


def _rates_with_conditions(settings: Settings, initial: int | str) -> JumpRates:
    click.echo(settings.gas or settings.table)
    rates = settings.rates()
    if settings.gas:
        click.echo(validity(settings.gas, rates, initial=initial))
    return rates


def _can_sample(settings: Settings, jumps_each: float) -> bool:
    if "trajectories" not in settings.run.solvers:
        return False
    jumps = settings.run.ntraj * jumps_each
    if jumps > MAX_SAMPLED_JUMPS:
        click.echo(f"Trajectories would take {jumps:.1g} jumps, so none were run.")
        return False
    announce_jumps(settings, jumps, settings.run.ntraj)
    return True


def _verdict(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return {"agrees": None}
    click.echo(comparison)
    return {"agrees": comparison.agrees, "comparisons": [asdict(comparison)]}


def passage(settings: Settings, out: Path, overwrite: bool) -> bool:
    """The formation time, checked against trajectories. Returns whether they agree."""
    run = settings.run
    folder = OutputFolder(out, ("passage.nc", "crossing-times.nc", "passage.csv", "passage.png", "passage.json"))
    folder.claim(overwrite)
    rates = _rates_with_conditions(settings, run.initial)
    final = steady_state(rates.at(np.finfo(float).max)).values
    threshold = run.threshold or max(math.ceil(final @ np.arange(final.size) / 2), 1)
    result = first_passage(rates, threshold, initial=run.initial)
    click.echo(result)
    summary = {name: getattr(result, name) for name in _PASSAGE_NUMBERS} | provenance_summary(result.attrs)
    distribution = result.distribution() if result.has_time_scale else None
    sample = None
    if distribution is not None and _can_sample(settings, result.expected_jumps):
        sample = result.sample(run.ntraj, seed=run.seed, n_jobs=run.n_jobs, progress=True)
    verdict = _verdict(None if sample is None else compare(result, sample))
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
            figure = figure_or_new(Figure(), (7, 4.2))
            plot_first_passage(distribution, sample, figure.subplots()).set_title(
                describe_gas(distribution), fontsize=10
            )
            save_figure(figure, scratch / "passage.png")
        write_json(scratch / "passage.json", verdict | summary)
    click.echo(folder.listing())
    return verdict["agrees"] is not False


def noise(settings: Settings, out: Path, overwrite: bool) -> bool:
    """The equilibrium noise, checked against trajectories. Returns whether they agree."""
    run = settings.run
    if settings.varies:
        raise InputError("noise is a property of constant rates; remove [ramp], or the table's time_s")
    folder = OutputFolder(out, ("noise.nc", "autocorrelation.csv", "spectrum.csv", "noise.png", "noise.json"))
    folder.claim(overwrite)
    rates = _rates_with_conditions(settings, "equilibrium")
    result, sample, comparison = equilibrium_noise(rates), None, None
    numbers = {name: float(result[name]) for name in ("n0_mean", "n0_std", "correlation_time")}
    click.echo(
        text_table("Equilibrium", [(name, f"{value:.6g} {result[name].units}") for name, value in numbers.items()])
    )
    jump_rate = rates.table[0].sum(axis=0) @ steady_state(rates).values
    if _can_sample(settings, jump_rate * float(result.lag[-1])):
        paths = run_trajectories(
            rates, result.lag, ntraj=run.ntraj, seed=run.seed, n_jobs=run.n_jobs, initial="equilibrium",
            keep_trajectories=True, bin_width=rates.atoms + 1, progress=True,
        )  # fmt: skip
        sample = sampled_autocorrelation(paths)
        comparison = compare_autocorrelation(sample, result)
        result = result.assign({f"sampled_{name}": values for name, values in sample.data_vars.items()})
        result.attrs |= {"seed": paths.seed, "ntraj": paths.ntraj}
    verdict = _verdict(comparison)
    figure = figure_or_new(Figure(), (9.5, 3.8))
    left, right = figure.subplots(1, 2)
    plot_autocorrelation(result, sample, left)
    plot_spectrum(result, right)
    figure.suptitle(describe_gas(result), fontsize=11)
    with folder.staged() as scratch:
        save(result, scratch / "noise.nc")
        over_lag = {str(name): values for name, values in result.data_vars.items() if values.dims == ("lag",)}
        write_csv(scratch / "autocorrelation.csv", {"lag_s": result.lag} | over_lag)
        write_csv(
            scratch / "spectrum.csv", {"frequency_hz": result.frequency, "spectrum_atoms2_per_hz": result.spectrum}
        )
        save_figure(figure, scratch / "noise.png")
        write_json(scratch / "noise.json", verdict | numbers | provenance_summary(result.attrs))
    click.echo(folder.listing())
    return verdict["agrees"] is not False


def _flattened(result: xr.Dataset) -> dict[str, np.ndarray]:
    names = [*result.status.dims, *result.data_vars]
    return {str(name): result[name].broadcast_like(result.status).values.ravel() for name in names}


def run_sweep(settings: Settings, out: Path, overwrite: bool, resume: bool, scheduler: str | None) -> None:
    """Vary the gas over the grid of [sweep]."""
    if not settings.grid or not settings.gas or settings.ramp:
        raise InputError(
            "sweep needs a [gas] with no [ramp] or table, and a [sweep] section such as temperature_nk = [10, 20, 30]"
        )
    folder = OutputFolder(out, ("sweep.nc", "sweep.csv", "sweep.png"), "sweep-checkpoint.nc")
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
    shown = ("condensate_fraction", "n0_std", "formation_time")
    figure = figure_or_new(Figure(), (11, 3.6))
    for variable, ax in zip(shown, figure.subplots(1, 3, sharex=True), strict=True):
        plot_sweep(result, variable, ax)
    with folder.staged() as scratch:
        save(result, scratch / "sweep.nc")
        write_csv(scratch / "sweep.csv", columns)
        save_figure(figure, scratch / "sweep.png")
    names = [*map(str, result.status.dims), *shown, "note"]
    rows = [
        [cell if isinstance(cell, str) else f"{cell:.5g}" for cell in row]
        for row in zip(*(columns[name][:_PRINTED_POINTS] for name in names), strict=True)
    ]
    more = f", the first {_PRINTED_POINTS} shown" if result.status.size > _PRINTED_POINTS else ""
    click.echo(text_table(f"Sweep of {result.status.size} points{more}", [names, *rows]))
    click.echo(folder.listing())
