"""Formation times: when N0 first reaches a threshold."""

import contextlib
import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..rates import JumpRates, require_rates, warn_of_missing_memory
from ..records.labels import provenance, time_axis
from ..solvers.problem import Initial, Problem, describe_initial, initial_distribution
from ..solvers.rate_equation.evolution import Populations
from ..solvers.trajectories.batches import batches
from ..solvers.trajectories.cost import Cost, Workload
from ..solvers.trajectories.method import DEFAULT_TOLERANCE, Method
from ..support import units
from ..support.display import Rows, Tabular
from ..support.limits import MAX_RESULT_CELLS, MAX_SAMPLED_JUMPS, MAX_TIME_S
from ..support.progress import progress_bar
from ..support.quantities import (
    checked_seed,
    increasing_times,
    job_count,
    positive_quantity,
    quantity,
    whole_number,
)
from ..support.threads import one_blas_thread
from .passage_moments import passage_moments

_SAMPLED_SPREADS = 60  # beyond the mean: long enough for all that will ever cross


@dataclass(frozen=True, eq=False)
class FirstPassage(Tabular):
    """The time from the start until N0 ≥ threshold, in seconds.

    Attributes:
        mean, std: Infinite if the threshold may never be reached, or if they exceed a double.
        probability: The chance that it is ever reached.
        conditional_mean, conditional_std: Over the shots that do reach it.
        log10_mean: Of the conditional mean; finite even past 1e308 s.
        expected_jumps: What one trajectory takes to get there.
        attrs: What it takes to repeat the calculation.
    """

    threshold: int
    mean: float
    std: float
    probability: float
    conditional_mean: float
    conditional_std: float
    log10_mean: float
    expected_jumps: float
    attrs: dict[str, Any] = field(repr=False)
    _problem: Problem = field(repr=False)

    @property
    def has_time_scale(self) -> bool:
        """Whether `distribution` and `sample` can choose their own times."""
        return 0 < self.conditional_mean + self.conditional_std < MAX_TIME_S / 100

    def _horizon(self, deviations: float) -> float:
        if not self.has_time_scale:
            raise InputError("this passage has no time scale to go by; give times or until_s")
        rates, wait = self._problem.rates, self.conditional_mean + deviations * self.conditional_std
        return (
            min(wait, rates.times[-1] - self._problem.times[0]) if rates.bounded and rates.times is not None else wait
        )

    def _until(self, until_s: float) -> Problem:
        rates, start_s = self._problem.rates, self._problem.times[0]
        rates.require_span("until_s", start_s, start_s + until_s)
        return Problem(rates, start_s + np.array([0, until_s]), self._problem.initial)

    @one_blas_thread()
    def distribution(self, times: ArrayLike | None = None) -> xr.Dataset:
        """The chances `arrived` and `survival`, and the `density` of the passage time, each to 1e-8 in probability.

        `times` count from the start. By default they cover the bulk of the distribution.
        """
        if times is None:
            times = np.unique(np.linspace(max(self._horizon(-7), 0), self._horizon(7), 201))
        waits = increasing_times("times", times)
        if waits[0] < 0:
            raise InputError("times count from the start of the passage, and cannot be negative")
        rates, start_s = self._problem.rates, self._problem.times[0]
        rates.require_span("times", start_s, start_s + waits[-1])
        evolution = Populations(rates, self._problem.initial, start_s, waits.size)
        edge = slice(max(self.threshold - 2, 0), self.threshold)
        state, values = self._problem.initial, np.empty((2, waits.size))
        for output, time in enumerate(start_s + waits):
            for _ in evolution.steps(time):
                if evolution.low + evolution.probability.size > edge.start or state[edge].any():
                    state = np.maximum(evolution.distribution(), 0)  # before the tails are trimmed
            feed, _, pair_feed, _ = rates.channels_at(time, edge)
            flow = pair_feed @ state[edge] + (feed * state[edge])[-1:].sum()
            values[:, output] = min(state[self.threshold :].sum(), 1), flow
        return xr.Dataset(
            {
                "arrived": ("time", values[0], {"units": "1"}),
                "survival": ("time", 1 - values[0], {"units": "1"}),
                "density": ("time", values[1], {"units": "1/s"}),
            },
            coords={"time": time_axis(waits)},
            attrs=self.attrs,
        )

    def sample(
        self, ntraj: int, *, seed: int | None = None, until_s: float | None = None, n_jobs: int | None = -1,
        progress: bool = False, method: str = "exact", leap_tolerance: float = DEFAULT_TOLERANCE,
    ) -> xr.DataArray:  # fmt: skip
        """The crossing times of Gillespie trajectories; infinite for those not there after `until_s`.

        By default that is long enough for all that will ever cross. `compare(passage, sample)` tests them.
        `method` and `leap_tolerance` are those of `run_trajectories`. Near the threshold, every jump is made.
        """
        ntraj, seed = whole_number("ntraj", ntraj, 1, MAX_RESULT_CELLS), checked_seed(seed)
        way = Method.checked(method, leap_tolerance)
        if until_s is None and not way.tolerance and ntraj * self.expected_jumps > MAX_SAMPLED_JUMPS:
            raise InputError(
                f"{ntraj:,} trajectories would take {ntraj * self.expected_jumps:.1g} jumps to get there; "
                f"{way.shortcut}, lower ntraj or the threshold, or give until_s"
            )
        until = (
            self._horizon(_SAMPLED_SPREADS) if until_s is None else positive_quantity("until_s", until_s, units.TIME)
        )
        problem, start_s, n_jobs = self._until(until), self._problem.times[0], job_count("n_jobs", n_jobs)
        estimator = functools.partial(way.cost, problem) if until_s else functools.partial(sampling_cost, self, way)
        Workload(ntraj, n_jobs).warn_if_long(estimator, f"{way.shortcut}, or lower ntraj")
        parts = []
        source = contextlib.closing(batches(way.sampler(problem, seed), 0, ntraj, n_jobs))
        with source as finished, progress_bar(progress, "trajectories", unit="", total=ntraj) as bar:
            for batch in finished:
                # The threshold absorbs, so the last jump is the one that crossed it.
                parts.append(np.where(batch.states[:, -1] >= self.threshold, batch.last_jump - start_s, np.inf))
                bar.update(batch.tags.size)
        attrs = self.attrs | {"solver": "crossing-times", "units": "s", "seed": seed, "ntraj": ntraj, "until_s": until}
        return xr.DataArray(np.concatenate(parts), dims="trajectory", name="crossing_time", attrs=attrs | way.attrs)

    def _table(self) -> tuple[str, Rows]:
        rows = [] if math.isfinite(self.mean) else [("probability of ever getting there", f"{self.probability:.9g}")]
        which = "" if math.isfinite(self.mean) else ", of those that do"
        if math.isfinite(self.conditional_mean):
            rows.append((f"mean{which}", f"{self.conditional_mean:.6g} s"))
            rows.append((f"standard deviation{which}", f"{self.conditional_std:.6g} s"))
        elif math.isfinite(self.log10_mean):
            rows.append((f"mean{which}", f"10^{self.log10_mean:.6g} s"))
        return f"Time until N0 ≥ {self.threshold}", rows


def sampling_cost(passage: FirstPassage, way: Method, harmless_s: float = 0.0) -> Cost:
    """Of one trajectory of `passage.sample`, with no `until_s`."""
    problem = passage._until(passage._horizon(_SAMPLED_SPREADS))
    return way.cost(problem, harmless_s, (passage.expected_jumps, math.inf) if passage.probability == 1 else None)


@one_blas_thread()
def first_passage(rates: JumpRates, threshold: int, *, initial: Initial = None, start_s: float = 0.0) -> FirstPassage:
    """The time until N0 ≥ threshold: its mean and spread, and on request its distribution or a sample.

    With constant rates, E[T^k] = k! 1ᵀ (−J)^−k p for the generator J of the states below the threshold.
    That is solved without subtractions, so a mean of 1e100 s is as exact as one of 1 ms. There is a
    warning if the threshold may never be reached.

    Args:
        rates: The jump rates, constant or not.
        threshold: An atom number.
        initial: An atom number, a distribution over N0, or "equilibrium". By default the rates' own start, or 0.
        start_s: The moment at which the wait begins, on the clock of time-dependent rates.

    >>> round(first_passage(JumpRates(feed=[2, 4, 0]), 2).mean, 12)
    0.75
    """
    require_rates(rates)
    threshold = whole_number("threshold", threshold, 0, rates.atoms)
    start_s = quantity("start_s", start_s, units.TIME)
    rates.require_span("start_s", start_s, start_s)
    warn_of_missing_memory(rates, "passage times")
    whole_start = initial_distribution(rates, initial, start_s)
    start = np.concatenate([whole_start[:threshold], [whole_start[threshold:].sum(), 0]])
    absorbing = rates.absorbing(0, threshold, below=0)
    arrivals, log_lost, log_jumps = passage_moments(absorbing, threshold, start, start_s)
    log_mean, log_variance = arrivals[1:] if arrivals.log_share > -np.inf else (math.nan, math.nan)
    with np.errstate(over="ignore"):
        mean, std, jumps = np.exp([log_mean, log_variance / 2, log_jumps]).tolist()
    certain = log_lost == -np.inf
    if not certain and rates.bounded:
        warn(
            f"{math.exp(log_lost):.3g} of the shots are still below the threshold {threshold} when these rates end, so "
            "the mean counts as infinite; see conditional_mean for the others, or make the rates for a longer span"
        )
    elif not certain:
        warn(
            f"the threshold {threshold} may never be reached (with probability {math.exp(log_lost):.3g}), so the "
            "mean time is infinite; see conditional_mean for the shots that do reach it"
        )
    elif math.isinf(mean):
        warn("the mean time exceeds the largest double; see log10_mean")
    attrs = {"initial": describe_initial(whole_start, rates), "threshold": threshold, "start_s": start_s}
    return FirstPassage(
        threshold=threshold,
        mean=mean if certain else math.inf,
        std=std if certain else math.inf,
        probability=1.0 if certain else min(math.exp(arrivals.log_share), 1.0),
        conditional_mean=mean,
        conditional_std=std,
        log10_mean=float(log_mean) / math.log(10),
        expected_jumps=jumps,
        _problem=Problem(absorbing, np.array([start_s]), start),
        attrs=provenance("first-passage", rates) | attrs,
    )
