"""The command `noise`."""

from pathlib import Path
from typing import Any

import click
import xarray as xr

from ...errors import InputError
from ...observables.noise import equilibrium_noise
from ...results.correlation import compare_autocorrelation, sampled_autocorrelation
from ...results.store import save
from ...solvers.problem import Problem
from ...solvers.trajectories.cost import already_announced
from ...solvers.trajectories.run import run_trajectories
from ...support.display import text_table
from ...tables.writer import write_csv
from ..figures import draw
from ..output import OutputFolder, write_json
from ..report import provenance_summary
from ..settings.job import Settings
from .steps import can_sample, interruptible, rates_with_conditions, verdict_of


def _paint(figure: Any, result: xr.Dataset, sample: xr.Dataset | None) -> None:
    from ...results.plots.observables import plot_autocorrelation, plot_spectrum
    from ...results.plots.titles import describe_gas

    left, right = figure.subplots(1, 2)
    plot_autocorrelation(result, sample, left)
    plot_spectrum(result, right)
    figure.suptitle(describe_gas(result), fontsize=11)


def noise(settings: Settings, out: Path, overwrite: bool, insist: bool) -> bool:
    """The equilibrium noise, checked against trajectories. Returns whether they agree."""
    run = settings.run
    if settings.varies:
        raise InputError(
            "noise is a property of constant rates; use a thermal cloud with no [ramp], or a table with no time_s"
        )
    folder = OutputFolder(out, ("noise.nc", "autocorrelation.csv", "spectrum.csv", "noise.png", "noise.json"))
    folder.claim(overwrite)
    rates = rates_with_conditions(settings, "equilibrium")
    result, sample, comparison = equilibrium_noise(rates), None, None
    numbers = {name: float(result[name]) for name in ("n0_mean", "n0_std", "correlation_time")}
    click.echo(
        text_table("Equilibrium", [(name, f"{value:.6g} {result[name].units}") for name, value in numbers.items()])
    )
    problem = Problem.without_bins(rates, result.lag, "equilibrium")
    jumps = float(rates.table[0].sum(axis=0) @ problem.initial * problem.times[-1])
    interrupts: list[KeyboardInterrupt] = []
    if can_sample(settings, lambda way: way.cost(problem, known=(jumps, numbers["n0_std"])), insist):
        with interruptible(interrupts), already_announced():
            paths = run_trajectories(
                rates, result.lag, ntraj=run.ntraj, seed=run.seed, n_jobs=run.n_jobs, initial="equilibrium",
                keep_trajectories=True, bin_width=rates.atoms + 1, progress=True, method=run.method,
                leap_tolerance=run.leap_tolerance,
            )  # fmt: skip
            sample = sampled_autocorrelation(paths)
            comparison = compare_autocorrelation(sample, result)
            result = result.assign({f"sampled_{name}": values for name, values in sample.data_vars.items()})
            result.attrs |= {"seed": paths.seed, "ntraj": paths.ntraj} | run.way.attrs
    verdict = verdict_of(comparison)
    with folder.staged() as scratch:
        save(result, scratch / "noise.nc")
        over_lag = {str(name): values for name, values in result.data_vars.items() if values.dims == ("lag",)}
        write_csv(scratch / "autocorrelation.csv", {"lag_s": result.lag} | over_lag)
        write_csv(
            scratch / "spectrum.csv", {"frequency_hz": result.frequency, "spectrum_atoms2_per_hz": result.spectrum}
        )
        write_json(scratch / "noise.json", verdict | numbers | provenance_summary(result.attrs))
    draw(out / "noise.png", lambda figure: _paint(figure, result, sample), (9.5, 3.8))
    click.echo(folder.listing())
    if interrupts:
        raise interrupts[0]
    return verdict["agrees"] is not False
