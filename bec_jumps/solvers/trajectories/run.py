"""Quantum-jump trajectories of the condensate number."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...errors import InputError, Interrupted
from ...rates import JumpRates, warn_of_missing_memory
from ...records.identity import difference
from ...records.samples import kept_variables, method_difference, spans_of, whole_sample
from ...support import units
from ...support.limits import MAX_TRAJECTORY_INDEX
from ...support.progress import progress_bar
from ...support.quantities import checked_seed, job_count, positive_quantity, whole_number
from ...support.words import flag
from ..problem import Initial, Problem, require_room_to_keep
from .batches import Sampling, batches
from .cost import ERROR_CHECK, Estimator, Workload
from .method import DEFAULT_TOLERANCE, Method
from .tally import FINISHED, Tally, most_trajectories

_LEAST_SCATTER = 25.0  # Σ (N0 − mean)² below which the sample's variance is not yet to be trusted
_CHECKPOINT_S = 2.0
_CHECKPOINT_SHARE = 0.03  # of the run's time


class _Run:
    """The trajectories counted so far."""

    def __init__(self, tally: Tally, seed: int, first: int, kept: int, target_error: float | None) -> None:
        self.tally, self.seed, self.first, self.target_error = tally, seed, first, target_error
        self.variables = kept_variables(tally.attrs) if kept else {}
        require_room_to_keep(kept, tally.times.size * len(self.variables))
        shape = kept, tally.times.size
        self.kept: dict[str, np.ndarray] = {name: np.empty(shape, kind.dtype) for name, kind in self.variables.items()}

    def resume(self, earlier: xr.Dataset, ntraj: int) -> None:
        cause = difference(earlier.attrs, earlier.time.values, self.tally.attrs, self.tally.times)
        cause = cause or method_difference(earlier.attrs, self.tally.attrs)
        if spans_of(earlier) != [(self.seed, self.first, earlier.ntraj)]:
            cause = cause or "a different seed or first_trajectory"
        if any(name not in earlier for name in self.kept):
            cause = cause or "different values of keep_trajectories"
        if cause:
            raise InputError(f"cannot resume: the earlier run and this one have {cause}; use the same settings")
        if earlier.ntraj > ntraj:
            raise InputError(f"cannot resume: ntraj must be at least the {earlier.ntraj} already finished")
        self.tally.add_result(earlier)
        for name, values in self.kept.items():
            values[: earlier.ntraj] = earlier[name].values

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

    def add(self, batch: Any) -> bool:
        """Count a batch, up to where the target error is met. Returns whether it is."""
        row = 0
        while left := batch.jumps.size - row:
            done = self.tally.ntraj
            count = left if self.target_error is None else min(left, self._next_check(done + 1) - done)
            rows = slice(row, row + count)
            for name, values in self.kept.items():
                values[done : done + count] = getattr(batch, self.variables[name].field)[rows]
            self.tally.add(batch, rows)
            if self.is_exact_enough():
                return True
            row += count
        return False

    def result(self, stop_reason: str) -> xr.Dataset:
        kept = {name: values[: self.tally.ntraj] for name, values in self.kept.items()}
        return self.tally.dataset([(self.seed, self.first, self.tally.ntraj)], stop_reason, kept)


def run_sampler(
    sampler_of_seed: Callable[[int], Sampling],
    tally: Tally,
    *,
    ntraj: int,
    seed: int | None,
    n_jobs: int | None,
    first_trajectory: int,
    keep_trajectories: bool,
    time_limit_s: float | None,
    target_error: float | None,
    resume: xr.Dataset | None,
    checkpoint: Callable[[xr.Dataset], object] | None,
    progress: bool,
    estimator: Estimator | None = None,
    cure: str = "lower ntraj, or set time_limit_s",
    prepare: Callable[[], dict[str, Any]] = dict,
) -> xr.Dataset:
    """Fill an empty tally from any sampler, after a warning with the `cure` if the `estimator` foresees a long run.

    `prepare` does what must wait until all arguments are checked, and returns more attributes for the tally. The other
    arguments are a caller's, as `run_trajectories` takes them.
    """
    ntraj = whole_number("ntraj", ntraj, 1, most_trajectories(tally.attrs["atoms"]))
    n_jobs = job_count("n_jobs", n_jobs)
    if time_limit_s is not None:
        time_limit_s = positive_quantity("time_limit_s", time_limit_s, units.TIME)
    deadline = time.monotonic() + (time_limit_s or math.inf)
    if resume is not None:
        resume = whole_sample("resume", resume)
        seed = spans_of(resume)[0][0] if seed is None else seed
    if not (checkpoint is None or callable(checkpoint)):
        raise InputError('checkpoint must be a function, such as lambda result: save(result, "checkpoint.nc")')
    run = _Run(
        tally,
        checked_seed(seed),
        whole_number("first_trajectory", first_trajectory, 0, MAX_TRAJECTORY_INDEX),
        ntraj if flag("keep_trajectories", keep_trajectories) else 0,
        None if target_error is None else positive_quantity("target_error", target_error),
    )
    tally.attrs |= prepare()
    if resume is not None:
        run.resume(resume, ntraj)

    done, exact_enough = run.tally.ntraj, run.is_exact_enough()
    if estimator and not exact_enough:
        Workload(ntraj, n_jobs, time_limit_s, run.target_error, done).warn_if_long(estimator, cure)
    source = batches(sampler_of_seed(run.seed), run.first + done, 0 if exact_enough else ntraj - done, n_jobs, deadline)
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
    method: str = "exact",
    leap_tolerance: float = DEFAULT_TOLERANCE,
) -> xr.Dataset:
    """Sample p(N0, t) with Gillespie trajectories, exact or leaping.

    A trajectory waits until ∫ (total rate) dt reaches an exponential random number, then takes one of
    the four jumps in proportion to its rate. Trajectory i depends on the problem, the seed and i alone.
    A run that may take an hour begins with a warning.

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
        method: "exact" makes every jump. "leap" takes many at once, wherever the rates are smooth enough.
        leap_tolerance: The largest gap that leaping may cause between cumulative distributions of N0.

    Returns:
        `probability`, `n0_mean`, `n0_std`, `n0_mean_error` and, if kept, `trajectories`. The attribute
        `stop_reason` says why the run ended, `method` whether it leapt, and `jumps` how many jumps it stands for.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` holds what was finished.

    >>> rates = JumpRates(feed=[5, 5, 0], loss=[0, 0, 0])
    >>> run_trajectories(rates, [0, 100], ntraj=10, seed=1).n0_mean.values
    array([0., 2.])
    """
    way = Method.checked(method, leap_tolerance)
    problem = Problem.checked(rates, times, initial, bin_width)
    if flag("keep_trajectories", keep_trajectories):
        warn_of_missing_memory(rates, "kept paths and their correlations in time")
    return run_sampler(
        functools.partial(way.sampler, problem), Tally(problem.times, problem.attrs("trajectories") | way.attrs),
        ntraj=ntraj, seed=seed, n_jobs=n_jobs, first_trajectory=first_trajectory, keep_trajectories=keep_trajectories,
        time_limit_s=time_limit_s, target_error=target_error, resume=resume, checkpoint=checkpoint, progress=progress,
        estimator=functools.partial(way.cost, problem), cure=f"{way.shortcut}, or lower ntraj, or set time_limit_s",
    )  # fmt: skip
