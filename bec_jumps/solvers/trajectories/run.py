"""Quantum-jump trajectories of the condensate number."""

import contextlib
import math
import time
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.identity import difference
from ...datasets.samples import spans_of, whole_sample
from ...errors import InputError, Interrupted
from ...rates import JumpRates, warn_of_missing_memory
from ...support import units
from ...support.limits import MAX_TRAJECTORIES, MAX_TRAJECTORY_INDEX
from ...support.progress import progress_bar
from ...support.quantities import checked_seed, job_count, positive_quantity, whole_number
from ...support.words import flag
from ..problem import Initial, Problem, require_room_to_keep
from .batches import batches
from .gillespie import Batch
from .sampler import Sampler
from .tally import FINISHED, Tally

ERROR_CHECK = 256  # the error is looked at after fixed numbers of trajectories, so n_jobs changes nothing
_LEAST_SCATTER = 25.0  # Σ (N0 − mean)² below which the sample's variance is not yet to be trusted
_CHECKPOINT_S = 2.0
_CHECKPOINT_SHARE = 0.03  # of the run's time


class _Run:
    """The trajectories counted so far."""

    def __init__(self, problem: Problem, seed: int, first: int, kept: int, target_error: float | None) -> None:
        require_room_to_keep(kept, problem.times.size)
        self.seed, self.first, self.target_error = seed, first, target_error
        self.tally = Tally(problem.times, problem.attrs("trajectories"))
        self.kept = np.empty((kept, problem.times.size), np.int32) if kept else None

    def resume(self, earlier: xr.Dataset, ntraj: int) -> None:
        cause = difference(earlier.attrs, earlier.time.values, self.tally.attrs, self.tally.times)
        if spans_of(earlier) != [(self.seed, self.first, earlier.ntraj)]:
            cause = cause or "a different seed or first_trajectory"
        if self.kept is not None and "trajectories" not in earlier:
            cause = cause or "different values of keep_trajectories"
        if cause:
            raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        if earlier.ntraj > ntraj:
            raise InputError(f"cannot resume: ntraj must be at least the {earlier.ntraj} already finished")
        self.tally.add_result(earlier)
        if self.kept is not None:
            self.kept[: earlier.ntraj] = earlier.trajectories.values

    def _next_check(self, done: int) -> int:
        """The first count from `done` on at which the error is looked at: every 256, or every 2 % or so."""
        spacing = max(ERROR_CHECK, 1 << max(done.bit_length() - 7, 0))
        return -(-done // spacing) * spacing

    def is_exact_enough(self) -> bool:
        done = self.tally.ntraj
        if self.target_error is None or not done or done != self._next_check(done):
            return False
        variance = self.tally.variance().max()
        return bool(variance * done >= _LEAST_SCATTER and variance / (done - 1) <= self.target_error**2)

    def add(self, batch: Batch) -> bool:
        """Count a batch, up to where the target error is met. Returns whether it is."""
        states, jumps = batch.states, batch.jumps
        while len(states):
            done = self.tally.ntraj
            count = len(states) if self.target_error is None else min(len(states), self._next_check(done + 1) - done)
            if self.kept is not None:
                self.kept[done : done + count] = states[:count]
            self.tally.add(states[:count], jumps[:count])
            if self.is_exact_enough():
                return True
            states, jumps = states[count:], jumps[count:]
        return False

    def result(self, stop_reason: str) -> xr.Dataset:
        kept = None if self.kept is None else self.kept[: self.tally.ntraj]
        return self.tally.dataset([(self.seed, self.first, self.tally.ntraj)], stop_reason, kept)


def run_trajectories(
    rates: JumpRates,
    times: ArrayLike,
    *,
    ntraj: int,
    seed: int | None = None,
    initial: Initial = None,
    n_jobs: int | None = -1,
    first_trajectory: int = 0,
    keep_trajectories: bool = False,
    bin_width: int = 1,
    time_limit_s: float | None = None,
    target_error: float | None = None,
    resume: xr.Dataset | None = None,
    checkpoint: Callable[[xr.Dataset], object] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Sample p(N0, t) with exact Gillespie trajectories.

    A trajectory waits until ∫ (total rate) dt reaches an exponential random number, then takes one of
    the four jumps in proportion to its rate. Trajectory i depends on the problem, the seed and i alone.

    Args:
        rates: The jump rates, constant or not.
        times: Increasing output times in seconds. The system is in `initial` at the first.
        ntraj: The number of trajectories; with a stopping rule, the most.
        seed: A whole number or a `numpy.random.SeedSequence`. Drawn and recorded if not given.
        initial: An atom number, a distribution over N0, or "equilibrium". By default the rates' own start, or 0.
        n_jobs: Workers, as in joblib. They are threads unless `joblib.parallel_config` says otherwise.
        first_trajectory: The index of the first trajectory, for runs that `merge` will pool.
        keep_trajectories: Also return every trajectory at the output times.
        bin_width: How many values of N0 share an entry of `probability`. The moments stay exact.
        time_limit_s: Begin no trajectory after this time on the clock.
        target_error: Stop when the mean's standard error is below this many atoms at every time.
        resume: The part of this same run that is finished already.
        checkpoint: Called every few seconds with the result so far.
        progress: Show a progress bar on standard error.

    Returns:
        `probability`, `n0_mean`, `n0_std`, `n0_mean_error` and, if kept, `trajectories`. The attribute
        `stop_reason` says why the run ended.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` holds what was finished.

    >>> rates = JumpRates(feed=[5, 5, 0], loss=[0, 0, 0])
    >>> run_trajectories(rates, [0, 100], ntraj=10, seed=1).n0_mean.values
    array([0., 2.])
    """
    problem = Problem.checked(rates, times, initial, bin_width)
    ntraj = whole_number("ntraj", ntraj, 1, MAX_TRAJECTORIES)
    n_jobs = job_count("n_jobs", n_jobs)
    deadline = math.inf
    if time_limit_s is not None:
        deadline = time.monotonic() + positive_quantity("time_limit_s", time_limit_s, units.TIME)
    if resume is not None:
        resume = whole_sample("resume", resume)
        seed = spans_of(resume)[0][0] if seed is None else seed
    if not (checkpoint is None or callable(checkpoint)):
        raise InputError('checkpoint must be a function, such as lambda result: save(result, "checkpoint.nc")')
    run = _Run(
        problem,
        checked_seed(seed),
        whole_number("first_trajectory", first_trajectory, 0, MAX_TRAJECTORY_INDEX),
        ntraj if flag("keep_trajectories", keep_trajectories) else 0,
        None if target_error is None else positive_quantity("target_error", target_error),
    )
    if run.kept is not None:
        warn_of_missing_memory(rates, "kept paths and their correlations in time")
    if resume is not None:
        run.resume(resume, ntraj)

    done, exact_enough = run.tally.ntraj, run.is_exact_enough()
    source = batches(
        Sampler(problem, run.seed), run.first + done, 0 if exact_enough else ntraj - done, n_jobs, deadline
    )
    next_checkpoint = time.monotonic() + _CHECKPOINT_S
    try:
        with (
            contextlib.closing(source),
            progress_bar(progress, "trajectories", unit="", total=ntraj, initial=done) as bar,
        ):
            for batch in source:
                if exact_enough := run.add(batch):
                    break
                bar.update(len(batch.states))
                if checkpoint and (began := time.monotonic()) > next_checkpoint:
                    checkpoint(run.result("checkpoint"))
                    next_checkpoint = began + max(_CHECKPOINT_S, (time.monotonic() - began) / _CHECKPOINT_SHARE)
    except KeyboardInterrupt:
        raise Interrupted(run.result("interrupted") if run.tally.ntraj else None) from None
    if exact_enough:
        return run.result("target error reached")
    return run.result(FINISHED if run.tally.ntraj == ntraj else "time limit reached")
