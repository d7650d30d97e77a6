"""The sampled solvers of `run`: what they go on from, what they will cost, and their checkpoint."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..datasets.identity import difference
from ..datasets.samples import whole_sample
from ..errors import InputError, noting_warnings
from ..results.store import load, save
from ..solvers.problem import Problem
from ..solvers.rate_equation.solve import solve_rate_equation
from ..solvers.trajectories.run import ERROR_CHECK, run_trajectories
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
        self.earlier = self._earlier() if resume else None

    @property
    def _sample(self) -> Callable[..., xr.Dataset]:
        settings = self.settings
        if self.solver == "trajectories":
            return functools.partial(run_trajectories, settings.rates, settings.times(), initial=settings.run.initial)
        from ..collisions.run import run_collisions  # which a run of the chain need not load

        assert settings.gas
        return functools.partial(run_collisions, settings.gas, settings.times(), ramp=settings.ramp)

    def _attrs(self) -> dict[str, Any]:
        settings, times, width = self.settings, self.settings.times(), self.settings.bin_width()
        if self.solver == "trajectories":
            return Problem.checked(settings.rates, times, settings.run.initial, width).attrs(self.solver)
        from ..collisions.run import checked_collisions

        assert settings.gas
        return checked_collisions(settings.gas, times, ramp=settings.ramp, bin_width=width)[1]

    def _earlier(self) -> xr.Dataset | None:
        """What --resume goes on from: a checkpoint, or else a finished run that is to be extended."""
        folder, name = self.folder, f"{self.solver}.nc"
        for path in filter(lambda path: path.exists(), (folder.checkpoint, folder.early(name), folder.path / name)):
            earlier = whole_sample(str(path), load(path))
            if earlier.solver != self.solver and earlier.solver in self.settings.samplers:
                continue
            if not (cause := difference(earlier.attrs, earlier.time.values, self._attrs(), self.settings.times())):
                return earlier
            # Beside an unfinished run, finished trajectories may be those that it was to replace.
            if path == folder.checkpoint or not folder.is_unfinished():
                raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        return None

    def _cost(self, results: list[xr.Dataset]) -> tuple[float, float | None, float]:
        """The jumps of one trajectory, its seconds if they are not those of a chain, and the largest spread."""
        settings, times = self.settings, self.settings.times()
        if self.solver == "collisions":
            from ..collisions.run import collision_cost

            assert settings.gas
            spread = max(
                (float(one.n0_std.max()) for one in results if "n0_std" in one), default=math.sqrt(settings.atoms)
            )
            return *collision_cost(settings.gas, times, ramp=settings.ramp), spread
        exact = next((result for result in results if result.solver == "rate-equation"), None)
        if exact is None and settings.follows_whole_gas:
            growth = settings.kinetics()
            moments = zip(times, growth.n0_mean.values.round().astype(int), strict=True)
            totals = [settings.rates.channels_at(time, slice(n0, n0 + 1)).sum() for time, n0 in moments]
            return float(np.trapezoid(totals, times)), None, float(growth.n0_std.max())
        if exact is None:
            ends, one_bin = np.unique(times[[0, -1]]), settings.rates.atoms + 1
            exact = solve_rate_equation(settings.rates, ends, initial=settings.run.initial, bin_width=one_bin)
        return exact.attrs["expected_jumps"], None, float(exact.n0_std.max())

    def require_affordable(self, results: list[xr.Dataset], insist: bool) -> None:
        """Announce the cost, given the results so far, and refuse what would take more than a day."""
        run = self.settings.run
        jumps, seconds, spread = self._cost(results)
        ntraj = run.ntraj
        if run.target_error:
            ntraj = min(ntraj, max(math.ceil((spread / run.target_error) ** 2), ERROR_CHECK))
        left = max(ntraj - (self.earlier.ntraj if self.earlier else 0), 0)
        if (reason := announce(self.settings, jumps, left, run.time_limit_s, seconds)) and not insist:
            kept = " (--resume keeps what is solved)" if results else ""
            raise InputError(
                f"{reason}; lower ntraj or duration_s, set time_limit_s, leave {self.solver} out of solvers, "
                f"use a --scheduler, or add --insist{kept}"
            )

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
        with noting_warnings():  # the figure says itself what these paths are
            return self._sample(
                ntraj=count, seed=sampled.seed, first_trajectory=run.first_trajectory, n_jobs=run.n_jobs,
                bin_width=sampled.attrs["atoms"] + 1, keep_trajectories=True,
            )  # fmt: skip
