"""The command `run`. Each solver's result goes to disk as soon as it is finished."""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import xarray as xr

from ...errors import InputError, Interrupted
from ...records.identity import difference
from ...records.intake import checked_result
from ...results.store import load, save
from ...solvers.problem import Problem
from ...solvers.rate_equation.solve import solve_rate_equation
from ...support import units
from ...support.quantities import quantity
from ...tables.shot_table import read_shots
from ..advice import on_the_cut, on_unlike_models
from ..cluster import workers_at
from ..output import OutputFolder
from ..report import RUN_FILES, Context, report
from ..samplers import require_runnable, samplers_of
from ..sampling import Sampling
from ..settings.job import Settings
from ..settings.schema import SAMPLERS


def _solved(
    settings: Settings, path: Path, resume: bool, solve: Callable[..., xr.Dataset], **options: Any
) -> xr.Dataset:
    """A deterministic solver's result, or under --resume the one that waits at `path`, if it is of this problem."""
    rates = settings.rates
    problem: dict[str, Any] = {
        "times": settings.times(),
        "initial": settings.run.initial,
        "bin_width": settings.bin_width(),
    }
    if resume and path.exists():
        kept, wanted = checked_result(str(path), load(path), "probability"), Problem.checked(rates, **problem)
        window = kept.attrs.get("n0_low", 0), kept.attrs.get("n0_high", rates.atoms)
        is_same = not difference(kept.attrs, kept.time.values, wanted.attrs(kept.solver), wanted.times)
        if is_same and window == (options.get("n0_range") or (0, rates.atoms)):
            return kept
    result = solve(rates, **problem, **options, progress=True)
    save(result, path)
    return result


def _deterministic(settings: Settings, folder: OutputFolder, resume: bool) -> list[xr.Dataset]:
    run, results = settings.run, []
    if settings.follows_whole_gas:  # whichever solvers there are
        with settings.optional_kinetics("kinetics.nc is left out"):
            results.append(settings.kinetics())
            save(results[0], folder.early("kinetics.nc"))
    if "lindblad" in run.solvers:  # before the rate equation, since it may refuse the problem
        from ...solvers.lindblad.solve import solve_lindblad

        results.insert(0, _solved(settings, folder.early("lindblad.nc"), resume, solve_lindblad, n0_range=run.n0_range))
    if "rate-equation" in run.solvers:
        results.insert(0, _solved(settings, folder.early("rate-equation.nc"), resume, solve_rate_equation))
    return results


def _particles(settings: Settings, folder: OutputFolder) -> xr.Dataset | None:
    if "particles" not in settings.run.solvers:
        return None
    from ...particles.run import run_particles

    assert settings.gas
    options = {name: getattr(settings.run, name) for name in ("particles", "seed", "n_jobs")}
    result = run_particles(settings.gas, settings.times(), ramp=settings.ramp, **options, progress=True)
    save(result, folder.early("particles.nc"))
    return result


def _sample_and_report(
    samplings: list[Sampling], results: list[xr.Dataset], folder: OutputFolder, context: Context, insist: bool
) -> bool:
    """Whatever goes wrong, the finished trajectories are kept."""
    for sampling in samplings:
        sampling.require_affordable(results, insist)
    samples: list[xr.Dataset] = []
    try:
        for sampling in samplings:
            if samples:  # the checkpoint is about to hold the next
                save(samples[-1], folder.early(f"{samples[-1].solver}.nc"))
            samples.append(sampling.run())
        return report(folder, [*samples, *results], context, functools.partial(samplings[0].first_paths, samples[0]))
    except (KeyboardInterrupt, OSError) as error:
        interrupted = error.result if isinstance(error, Interrupted) else None
        finished = samples[-1] if len(samples) == len(samplings) else interrupted
        if finished is not None and not folder.is_written:
            with contextlib.suppress(OSError):
                save(finished, folder.checkpoint)
                click.echo(f"{finished.ntraj:,} trajectories are kept; add --resume to go on.", err=True)
        raise


def _introduce(settings: Settings) -> None:
    click.echo(settings.gas or settings.table)
    if {*settings.run.solvers} - {"kinetics", "particles"} and settings.bin_width() > 1:
        click.echo(f"probability is binned by {settings.bin_width()} atoms; the moments stay exact.")
    for line in on_the_cut(settings):
        click.echo(line)
    if not settings.has_duration:
        seconds, caveat = settings.duration
        click.echo(f"duration_s = {seconds:g} is chosen{f': {caveat}' if caveat else ' to cover the formation'}.")
    for advice in on_unlike_models(settings):
        click.echo(advice, err=True)


def _facts(settings: Settings) -> dict[str, Any]:
    facts = {"atoms_removed_by_cut": settings.atoms_removed_by_cut, "duration_caveat": settings.duration.caveat}
    return {name: value for name, value in facts.items() if value}


def run(
    settings: Settings,
    out: Path,
    overwrite: bool,
    resume: bool,
    insist: bool,
    scheduler: str | None,
    shots: Path | None,
    shots_from_s: str,
    columns: dict[str, list[str]],
    sheet: str | None,
) -> bool:
    """Solve, cross-validate and write. Returns whether the solvers agree."""
    require_runnable(settings)
    if scheduler and not settings.samplers:
        raise InputError(f"--scheduler runs {', '.join(SAMPLERS)}; add one of them to solvers, or leave it out")
    if shots is None and (columns or sheet):
        raise InputError("--column and --sheet are for --shots; for a ramp's table, give columns and sheet in [ramp]")
    measured = None if shots is None else read_shots(shots, sheet, columns)
    if measured is not None:
        measured["time"].values += quantity("--shots-from", shots_from_s, units.TIME)
    folder = OutputFolder(out, RUN_FILES, "checkpoint.nc")
    folder.claim(overwrite, resume)
    can_extend = any((out / f"{solver}.nc").exists() for solver in settings.samplers)
    if resume and not folder.is_unfinished() and not can_extend:
        folder.claim(overwrite=False)  # nothing to resume, so the usual guard holds

    with workers_at(scheduler):
        _introduce(settings)
        settings = settings.within_reach()
        samplings = [Sampling(sampler, folder, resume) for sampler in samplers_of(settings)]
        particles = _particles(settings, folder)  # first, since it refuses a degenerate gas
        results = _deterministic(settings, folder, resume)
        rates = settings.rates if settings.uses_rates and not settings.follows_whole_gas else None
        context = Context(
            settings.conditions(rates, settings.run.initial, solved=True), rates, measured, _facts(settings), particles
        )
        if context.conditions:
            click.echo(context.conditions)
        if samplings:
            return _sample_and_report(samplings, results, folder, context, insist)
        return report(folder, results, context)
