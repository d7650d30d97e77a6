"""The command `run`."""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from ...datasets.identity import difference
from ...datasets.intake import checked_result
from ...datasets.samples import whole_sample
from ...errors import InputError, Interrupted, noting_warnings
from ...rates import JumpRates
from ...results.store import load, save
from ...solvers.problem import Problem
from ...solvers.rate_equation.solve import solve_rate_equation
from ...solvers.trajectories.run import ERROR_CHECK, run_trajectories
from ...tables.shot_table import read_shots
from ..cluster import workers_at
from ..estimate import announce
from ..output import OutputFolder
from ..report import RUN_FILES, Context, report
from ..settings.job import Settings

_DRAWN_PATHS = 5
_SAMPLING_KEYS = ("ntraj", "seed", "n_jobs", "first_trajectory", "keep_trajectories", "time_limit_s", "target_error")


class _Job:
    """One `run`. Each solver's result goes to disk as soon as it is finished."""

    def __init__(self, settings: Settings, folder: OutputFolder, resume: bool) -> None:
        self.settings, self.folder, self.resume = settings, folder, resume
        self.problem: dict[str, Any] = {
            "times": settings.times(),
            "initial": settings.run.initial,
            "bin_width": settings.bin_width(),
        }
        self.earlier = self._earlier_trajectories() if resume and "trajectories" in settings.run.solvers else None

    @property
    def rates(self) -> JumpRates:
        return self.settings.rates

    def _difference(self, result: xr.Dataset) -> str | None:
        wanted = Problem.checked(self.rates, **self.problem)
        return difference(result.attrs, result.time.values, wanted.attrs(result.attrs["solver"]), wanted.times)

    def _solved(self, solver: str, solve: Callable[..., xr.Dataset], **options: Any) -> xr.Dataset:
        path = self.folder.early(f"{solver}.nc")
        if self.resume and path.exists():
            kept = checked_result(str(path), load(path), "probability")
            low, high = options.get("n0_range") or (0, self.rates.atoms)
            window = kept.attrs.get("n0_low", 0), kept.attrs.get("n0_high", self.rates.atoms)
            if not self._difference(kept) and window == (low, high):
                return kept
        result = solve(self.rates, **self.problem, **options, progress=True)
        save(result, path)
        return result

    def deterministic(self) -> list[xr.Dataset]:
        run, results = self.settings.run, []
        if "lindblad" in run.solvers:  # first, since it may refuse the problem
            from ...solvers.lindblad.solve import solve_lindblad

            results.append(self._solved("lindblad", solve_lindblad, n0_range=run.n0_range))
        if "rate-equation" in run.solvers:
            results.insert(0, self._solved("rate-equation", solve_rate_equation))
        return results

    def kinetics(self) -> list[xr.Dataset]:
        """What every run of the kinetic cloud gives, whichever solvers it has."""
        if not self.settings.is_kinetic:
            return []
        result = self.settings.kinetics()
        save(result, self.folder.early("kinetics.nc"))
        return [result]

    def _earlier_trajectories(self) -> xr.Dataset | None:
        """What --resume goes on from: a checkpoint, or else a finished run that is to be extended."""
        for path in (self.folder.checkpoint, self.folder.path / "trajectories.nc"):
            if not path.exists():
                continue
            earlier = whole_sample(str(path), load(path))
            if not (cause := self._difference(earlier)):
                return earlier
            # Beside an unfinished run, finished trajectories may be those that it was to replace.
            if path == self.folder.checkpoint or not self.folder.is_unfinished():
                raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        return None

    def _require_hope(self, results: list[xr.Dataset], done: int, insist: bool) -> None:
        run = self.settings.run
        if "rate-equation" in run.solvers:
            exact = results[0]
        else:
            ends = np.unique(self.problem["times"][[0, -1]])
            exact = solve_rate_equation(self.rates, ends, initial=run.initial, bin_width=self.rates.atoms + 1)
        ntraj = run.ntraj
        if run.target_error:
            ntraj = min(ntraj, max(math.ceil((float(exact.n0_std.max()) / run.target_error) ** 2), ERROR_CHECK))
        reason = announce(self.settings, exact.attrs["expected_jumps"], max(ntraj - done, 0), run.time_limit_s)
        if reason and not insist:
            kept = " (--resume keeps what is solved)" if results else ""
            raise InputError(
                f"{reason}; lower ntraj or duration_s, set time_limit_s, leave trajectories out of solvers, "
                f"use a --scheduler, or add --insist{kept}"
            )

    def sampled(self, results: list[xr.Dataset], insist: bool) -> xr.Dataset:
        earlier = self.earlier
        self._require_hope(results, earlier.attrs.get("ntraj", 0) if earlier else 0, insist)
        options = {name: getattr(self.settings.run, name) for name in _SAMPLING_KEYS}
        return run_trajectories(
            self.rates, **self.problem, **options, resume=earlier, progress=True,
            checkpoint=lambda result: save(result, self.folder.checkpoint),
        )  # fmt: skip

    def first_paths(self, sampled: xr.Dataset) -> xr.Dataset:
        """The first few trajectories again, kept for the figure."""
        run = self.settings.run
        if run.keep_trajectories:
            return sampled
        with noting_warnings():  # the figure says itself what these paths are
            return run_trajectories(
                self.rates, self.problem["times"], initial=run.initial, bin_width=self.rates.atoms + 1,
                ntraj=min(_DRAWN_PATHS, sampled.ntraj), seed=sampled.seed, first_trajectory=run.first_trajectory,
                n_jobs=run.n_jobs, keep_trajectories=True,
            )  # fmt: skip


def run(
    settings: Settings,
    out: Path,
    overwrite: bool,
    resume: bool,
    insist: bool,
    scheduler: str | None,
    shots: Path | None,
) -> bool:
    """Solve, cross-validate and write. Returns whether the solvers agree."""
    settings.require_runnable()
    samples = "trajectories" in settings.run.solvers
    if scheduler and not samples:
        raise InputError("--scheduler runs trajectories; add them to solvers, or leave it out")
    measured = None if shots is None else read_shots(shots)
    folder = OutputFolder(out, RUN_FILES, "checkpoint.nc")
    folder.claim(overwrite, resume)
    if resume and not folder.is_unfinished() and not (samples and (out / "trajectories.nc").exists()):
        folder.claim(overwrite=False)  # nothing to resume, so the usual guard holds

    with workers_at(scheduler):
        click.echo(settings.gas or settings.table)
        if settings.uses_chain and settings.bin_width() > 1:
            click.echo(f"probability is binned by {settings.bin_width()} atoms; the moments stay exact.")
        if not settings.has_duration:
            click.echo(f"duration_s = {settings.duration_s:g} is chosen to cover the formation.")
        job = _Job(settings, folder, resume)
        kinetics = job.kinetics()
        results = job.deterministic() + kinetics
        if settings.is_kinetic:
            context = Context(settings.conditions(), None, measured)
        else:
            context = Context(settings.conditions(job.rates, settings.run.initial), job.rates, measured)
        if context.conditions:
            click.echo(context.conditions)
        if not samples:
            return report(folder, results, context)
        sampled = None
        try:
            sampled = job.sampled(results, insist)
            return report(folder, [sampled, *results], context, functools.partial(job.first_paths, sampled))
        except (KeyboardInterrupt, OSError) as error:
            finished = error.result if sampled is None and isinstance(error, Interrupted) else sampled
            if finished is not None and not folder.is_written:
                with contextlib.suppress(OSError):
                    save(finished, folder.checkpoint)
                    click.echo(f"{finished.ntraj:,} trajectories are kept; add --resume to go on.", err=True)
            raise
