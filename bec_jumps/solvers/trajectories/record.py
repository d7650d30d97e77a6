"""Every jump of one trajectory."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...errors import InputError
from ...rates import JumpRates, warn_of_missing_memory
from ...records.labels import time_axis
from ...support.channels import CHANNELS, STEPS
from ...support.limits import MAX_RECORDED_JUMPS, MAX_TRAJECTORY_INDEX
from ...support.quantities import checked_seed, whole_number
from ..problem import Initial, Problem
from .sampler import Sampler


def jump_record(
    rates: JumpRates, times: ArrayLike, *, seed: int | None = None, trajectory: int = 0, initial: Initial = None
) -> xr.Dataset:
    """The jumps of the trajectory that an exact `run_trajectories` makes with the same seed and index.

    Only the first and the last of `times` matter.

    Returns:
        For each `jump`: its `time`, its `channel` by name, its `step`, and `n0` after it. The attribute
        `n0_start` is the state before the first.

    >>> record = jump_record(JumpRates(feed=[9, 0, 0, 0], pair_feed=[0, 9, 0, 0]), [0, 100], seed=1)
    >>> record.channel.values.tolist(), record.n0.values.tolist()
    (['feed', 'pair_feed'], [1, 3])
    """
    problem = Problem.without_bins(rates, times, initial)
    seed, trajectory = checked_seed(seed), whole_number("trajectory", trajectory, 0, MAX_TRAJECTORY_INDEX)
    warn_of_missing_memory(rates, "single paths")
    sampler = Sampler(problem, seed)
    batch, parts = sampler.batch(trajectory, 1, logged=True), []
    for _ in sampler.run(batch):
        parts.append(batch.log[: batch.counters[1]].copy())
        batch.counters[1] = 0
        if batch.jumps[0] > MAX_RECORDED_JUMPS:
            raise InputError(
                f"the record passes the limit of {MAX_RECORDED_JUMPS:,} jumps at {batch.last_jump[0]:.3g} s; "
                "let times end before that"
            )
    jump_times, states = np.concatenate(parts).T
    n0 = states.astype(np.int64)
    steps = np.diff(n0, prepend=batch.initial[0])
    names = np.empty(5, dtype=object)
    names[list(STEPS)] = CHANNELS
    attrs = {"seed": seed, "trajectory": trajectory, "n0_start": int(batch.initial[0])}
    return xr.Dataset(
        {
            "time": ("jump", *time_axis(jump_times)[1:]),
            "channel": ("jump", names[steps], {"units": "1"}),
            "step": ("jump", steps, {"units": "atoms"}),
            "n0": ("jump", n0, {"units": "atoms"}),
        },
        attrs=problem.attrs("jump-record") | attrs | {"start_s": problem.times[0], "end_s": problem.times[-1]},
    )
