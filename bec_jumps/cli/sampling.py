"""The sampled solvers of `run`: what they go on from, what they will cost, and their checkpoint."""

import xarray as xr

from ..errors import InputError, noting_warnings
from ..records.identity import difference
from ..records.samples import method_difference, whole_sample
from ..results.store import load, save
from ..solvers.trajectories.cost import Workload, already_announced
from .estimate import announce
from .output import OutputFolder
from .samplers import Sampler

_DRAWN_PATHS = 5
_SAMPLING_KEYS = ("ntraj", "seed", "n_jobs", "first_trajectory", "keep_trajectories", "time_limit_s", "target_error")


class Sampling:
    """One run of a sampler. The folder's checkpoint holds whichever is under way."""

    def __init__(self, sampler: Sampler, folder: OutputFolder, resume: bool) -> None:
        self.sampler, self.solver, self.settings, self.folder = sampler, sampler.name, sampler.settings, folder
        self.earlier = self._earlier() if resume else None

    def _earlier(self) -> xr.Dataset | None:
        """What --resume goes on from: a checkpoint, or else a finished run that is to be extended."""
        folder, name = self.folder, f"{self.solver}.nc"
        for path in filter(lambda path: path.exists(), (folder.checkpoint, folder.early(name), folder.path / name)):
            earlier = whole_sample(str(path), load(path))
            if earlier.solver != self.solver and earlier.solver in self.settings.samplers:
                continue
            attrs = self.sampler.attrs(self.settings.times())
            cause = difference(earlier.attrs, earlier.time.values, attrs, self.settings.times())
            if not (cause := cause or method_difference(earlier.attrs, attrs)):
                return earlier
            # Beside an unfinished run, finished trajectories may be those that it was to replace.
            if path == folder.checkpoint or not folder.is_unfinished():
                raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        return None

    def require_affordable(self, results: list[xr.Dataset], insist: bool) -> None:
        """Announce the cost, given the results so far, and refuse what would take more than a day."""
        run = self.settings.run
        done = self.earlier.ntraj if self.earlier else 0
        workload = Workload(run.ntraj, run.n_jobs, run.time_limit_s, run.target_error, done)
        if (reason := announce(workload, self.sampler.cost(results), self.sampler.method)) and not insist:
            kept = " (--resume keeps what is solved)" if results else ""
            raise InputError(
                f"{reason}; lower ntraj or duration_s, set time_limit_s, leave {self.solver} out of solvers, "
                f"use a --scheduler, or add --insist{kept}"
            )

    @already_announced()
    def run(self) -> xr.Dataset:
        options = {name: getattr(self.settings.run, name) for name in _SAMPLING_KEYS}
        return self.sampler.sample(
            self.settings.times(), **options, bin_width=self.settings.bin_width(), resume=self.earlier,
            progress=True, checkpoint=lambda result: save(result, self.folder.checkpoint),
        )  # fmt: skip

    def first_paths(self, sampled: xr.Dataset) -> xr.Dataset | None:
        """The first few trajectories again, kept for the figure."""
        run = self.settings.run
        count = min(_DRAWN_PATHS, sampled.ntraj // self.sampler.sampled_per_drawn)
        if run.keep_trajectories or not count:
            return None
        with noting_warnings(), already_announced():  # the figure says itself what these paths are
            return self.sampler.sample(
                self.settings.times(), ntraj=count, seed=sampled.seed, first_trajectory=run.first_trajectory,
                n_jobs=run.n_jobs, bin_width=sampled.attrs["atoms"] + 1, keep_trajectories=True,
            )  # fmt: skip
