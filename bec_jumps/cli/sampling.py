"""The sampled solvers of `run`: what they go on from, what they will cost, and their checkpoint."""

import functools
import math
from collections.abc import Callable
from typing import Any

import xarray as xr

from ..errors import InputError, noting_warnings
from ..records.identity import difference
from ..records.samples import method_difference, whole_sample
from ..results.store import load, save
from ..solvers.problem import Problem
from ..solvers.trajectories.cost import Cost, Workload, already_announced
from ..solvers.trajectories.run import run_trajectories
from .estimate import announce
from .output import OutputFolder
from .settings.job import Settings

_DRAWN_PATHS = 5
_SAMPLED_PER_DRAWN = 10  # following every collision again for the figure may add a tenth to the cost
_SAMPLING_KEYS = ("ntraj", "seed", "n_jobs", "first_trajectory", "keep_trajectories", "time_limit_s", "target_error")


class Sampling:
    """One run of "trajectories" or of "collisions". The folder's checkpoint holds whichever is under way."""

    def __init__(self, solver: str, settings: Settings, folder: OutputFolder, resume: bool) -> None:
        self.solver, self.settings, self.folder = solver, settings, folder
        self.method = settings.run.way if solver == "trajectories" else None
        self.earlier = self._earlier() if resume else None

    @property
    def _sample(self) -> Callable[..., xr.Dataset]:
        settings = self.settings
        if self.solver == "trajectories":
            options = {name: getattr(settings.run, name) for name in ("initial", "method", "leap_tolerance")}
            return functools.partial(run_trajectories, settings.rates, settings.times(), **options)
        from ..collisions.run import run_collisions  # which a run of the chain need not load

        assert settings.gas
        return functools.partial(run_collisions, settings.gas, settings.times(), **settings.collision_options)

    def _problem(self) -> Problem:
        settings = self.settings
        return Problem.checked(settings.rates, settings.times(), settings.run.initial, settings.bin_width())

    def _attrs(self) -> dict[str, Any]:
        settings, times, width = self.settings, self.settings.times(), self.settings.bin_width()
        if self.method:
            return self._problem().attrs(self.solver) | self.method.attrs
        from ..collisions.run import checked_collisions

        assert settings.gas
        return checked_collisions(settings.gas, times, **settings.collision_options, bin_width=width)[1]

    def _earlier(self) -> xr.Dataset | None:
        """What --resume goes on from: a checkpoint, or else a finished run that is to be extended."""
        folder, name = self.folder, f"{self.solver}.nc"
        for path in filter(lambda path: path.exists(), (folder.checkpoint, folder.early(name), folder.path / name)):
            earlier = whole_sample(str(path), load(path))
            if earlier.solver != self.solver and earlier.solver in self.settings.samplers:
                continue
            attrs = self._attrs()
            cause = difference(earlier.attrs, earlier.time.values, attrs, self.settings.times())
            if not (cause := cause or method_difference(earlier.attrs, attrs)):
                return earlier
            # Beside an unfinished run, finished trajectories may be those that it was to replace.
            if path == folder.checkpoint or not folder.is_unfinished():
                raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        return None

    def _cost(self, results: list[xr.Dataset]) -> Cost:
        """Of one trajectory. What is solved already sharpens the estimate."""
        settings = self.settings
        if self.method is None:
            from ..collisions.run import collision_cost

            assert settings.gas
            spread = max(
                (float(one.n0_std.max()) for one in results if "n0_std" in one), default=math.sqrt(settings.atoms)
            )
            return collision_cost(settings.gas, settings.times(), **settings.collision_options)._replace(spread=spread)
        exact = next((result for result in results if result.solver == "rate-equation"), None)
        known = None if exact is None else (exact.attrs["expected_jumps"], float(exact.n0_std.max()))
        return self.method.cost(self._problem(), known=known)

    def require_affordable(self, results: list[xr.Dataset], insist: bool) -> None:
        """Announce the cost, given the results so far, and refuse what would take more than a day."""
        run = self.settings.run
        done = self.earlier.ntraj if self.earlier else 0
        workload = Workload(run.ntraj, run.n_jobs, run.time_limit_s, run.target_error, done)
        if (reason := announce(workload, self._cost(results), self.method)) and not insist:
            kept = " (--resume keeps what is solved)" if results else ""
            raise InputError(
                f"{reason}; lower ntraj or duration_s, set time_limit_s, leave {self.solver} out of solvers, "
                f"use a --scheduler, or add --insist{kept}"
            )

    @already_announced()
    def run(self) -> xr.Dataset:
        options = {name: getattr(self.settings.run, name) for name in _SAMPLING_KEYS}
        return self._sample(
            **options, bin_width=self.settings.bin_width(), resume=self.earlier, progress=True,
            checkpoint=lambda result: save(result, self.folder.checkpoint),
        )  # fmt: skip

    def first_paths(self, sampled: xr.Dataset) -> xr.Dataset | None:
        """The first few trajectories again, kept for the figure."""
        run = self.settings.run
        count = min(_DRAWN_PATHS, sampled.ntraj // (_SAMPLED_PER_DRAWN if self.solver == "collisions" else 1))
        if run.keep_trajectories or not count:
            return None
        with noting_warnings(), already_announced():  # the figure says itself what these paths are
            return self._sample(
                ntraj=count, seed=sampled.seed, first_trajectory=run.first_trajectory, n_jobs=run.n_jobs,
                bin_width=sampled.attrs["atoms"] + 1, keep_trajectories=True,
            )  # fmt: skip
