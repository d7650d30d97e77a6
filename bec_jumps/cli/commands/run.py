"""The command `run`."""

import contextlib
from pathlib import Path
from typing import Any

import click
import xarray as xr

from ...errors import InputError, Interrupted
from ...rates import JumpRates
from ...results.store import load, save
from ...solvers.problem import require_room
from ...solvers.rate_equation.solve import solve_rate_equation
from ...solvers.trajectories.run import run_trajectories
from ...studies.validity import validity
from ..cluster import workers_at
from ..output import OutputFolder
from ..report import RUN_FILES, announce_jumps, report
from ..settings.reader import Settings

_DRAWN_PATHS = 5


def _deterministic(settings: Settings, rates: JumpRates, problem: dict[str, Any]) -> list[xr.Dataset]:
    run, results = settings.run, []
    if "lindblad" in run.solvers:  # first, since it may refuse the problem
        from ...solvers.lindblad.solve import solve_lindblad

        results.append(solve_lindblad(rates, **problem, n0_range=run.n0_range, progress=True))
    if "rate-equation" in run.solvers:
        results.insert(0, solve_rate_equation(rates, **problem, progress=True))
    return results


def _announce(settings: Settings, rates: JumpRates, results: list[xr.Dataset], ntraj: int) -> None:
    if "rate-equation" not in settings.run.solvers:
        ends = sorted({*settings.times()[[0, -1]]})
        results = [solve_rate_equation(rates, ends, initial=settings.run.initial, bin_width=rates.atoms + 1)]
    announce_jumps(settings, results[0].expected_jumps * ntraj, ntraj)


def _earlier_trajectories(folder: OutputFolder, settings: Settings) -> xr.Dataset | None:
    for path in (folder.checkpoint, folder.path / "trajectories.nc"):
        if path.exists() and "trajectories" in settings.run.solvers:
            return load(path)
    folder.claim(overwrite=False)  # nothing to resume, so the usual guard holds
    return None


def run(settings: Settings, out: Path, overwrite: bool, resume: bool, scheduler: str | None) -> bool:
    """Solve, cross-validate and write. Returns whether the solvers agree."""
    options = settings.run
    problem: dict[str, Any] = {"times": settings.times(), "initial": options.initial, "bin_width": settings.bin_width()}
    require_room(problem["times"].size, settings.atoms, problem["bin_width"])
    if "lindblad" in options.solvers:
        from ...solvers.lindblad.solve import lindblad_window

        lindblad_window(settings.atoms, options.n0_range)
    if scheduler and "trajectories" not in options.solvers:
        raise InputError("--scheduler runs trajectories; add them to solvers, or leave it out")
    folder = OutputFolder(out, RUN_FILES, "checkpoint.nc")
    folder.claim(overwrite, resume)
    earlier = _earlier_trajectories(folder, settings) if resume else None

    with workers_at(scheduler):
        click.echo(settings.gas or settings.table)
        if problem["bin_width"] > 1:
            click.echo(f"probability is binned by {problem['bin_width']} atoms; the moments stay exact.")
        rates = settings.rates()
        results = _deterministic(settings, rates, problem)
        conditions = validity(settings.gas, rates, initial=options.initial) if settings.gas else None
        if conditions:
            click.echo(conditions)
        if "trajectories" not in options.solvers:
            return report(folder, results, conditions=conditions)
        _announce(settings, rates, results, max(options.ntraj - (earlier.attrs.get("ntraj", 0) if earlier else 0), 0))
        names = ("ntraj", "seed", "n_jobs", "first_trajectory", "keep_trajectories", "time_limit_s", "target_error")
        sampled = None
        try:
            sampled = run_trajectories(
                rates, **problem, **{name: getattr(options, name) for name in names}, resume=earlier,
                checkpoint=lambda result: save(result, folder.checkpoint), progress=True,
            )  # fmt: skip
            paths = sampled if options.keep_trajectories else run_trajectories(
                rates, problem["times"], initial=options.initial, bin_width=rates.atoms + 1,
                ntraj=min(_DRAWN_PATHS, sampled.ntraj),
                seed=sampled.seed, first_trajectory=options.first_trajectory, n_jobs=options.n_jobs,
                keep_trajectories=True,
            )  # fmt: skip
            return report(folder, [sampled, *results], paths, conditions)
        except (KeyboardInterrupt, OSError) as error:
            finished = error.result if sampled is None and isinstance(error, Interrupted) else sampled
            if finished is not None:
                with contextlib.suppress(OSError):
                    save(finished, folder.checkpoint)
                    click.echo(f"{finished.ntraj:,} trajectories are kept; add --resume to go on.", err=True)
            raise
