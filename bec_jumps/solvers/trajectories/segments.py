"""A problem as the kernels of the trajectories see it."""

import abc
import itertools
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...support.quantities import Floats
from ...support.streams import Words, starting_uniforms, stream_key, trajectory_tags
from ..problem import Problem

Integers = NDArray[np.int64]
Arrays = TypeVar("Arrays", bound=NamedTuple)
_LOG_SIZE = 1 << 16
_NO_PLACES = np.empty((0, 2))


class Segments(NamedTuple):
    """What all trajectories run through. The rates are linear in time within a segment.

    A row of `table` is the cumulative rates of the channels at a corner and a node: two entries without pair jumps,
    else four. With constant rates there is one corner, and the clock is the time since the start. Otherwise the clock
    runs from 0 to 1 in each segment.

    For the exact kernel alone, a row of constant rates is 1/total and the cumulative shares at each N0, and for other
    rates at nodes, `places` says where each N0 lies between two rows.
    """

    table: Floats  # (corner, node, entry)
    corners: Floats  # seconds
    clock_units: Floats  # seconds, for each segment
    stop_clocks: Floats
    stop_outputs: Integers  # the output to record at each stop, or −1 at a corner
    key: Words
    places: Floats  # (N0, 2): the bits of the first row's offset, and the share of the second


class Batch(NamedTuple):
    """A range of trajectories, and what they yield."""

    tags: Words
    initial: Integers
    states: NDArray[np.int32]  # (trajectory, output)
    jumps: Integers
    last_jump: Floats  # seconds
    counters: Integers  # trajectories started, and jumps logged
    log: Floats  # (jump, 2) time and new state; empty unless a record is wanted


def _cumulative_rates(problem: Problem, corners: Floats) -> Floats:
    """(corner, node, entry), without the pair channels if no trajectory could ever pick one."""
    rates = problem.rates
    table = np.empty((corners.size, rates.stored.shape[-1], 4))
    for row, corner in zip(table, corners, strict=True):
        for entry, cumulative in enumerate(itertools.accumulate(rates.stored_at(corner))):  # faster than np.cumsum
            row[:, entry] = cumulative
    highest_start = np.flatnonzero(problem.initial)[-1]
    if rates.nodes is not None:
        highest_start = np.searchsorted(rates.nodes, highest_start)
    reach = highest_start + np.argmin(table[:, highest_start:, 0].any(axis=0))
    if (table[:, : reach + 1, 1] == table[:, : reach + 1, 3]).all():
        return np.ascontiguousarray(table[..., :2])
    return table


def course_of(problem: Problem, seed: int) -> Segments:
    """The rates and the stops of a problem."""
    times = problem.times
    corners = problem.rates.corners(times[0], times[-1])
    outputs = np.arange(times.size)
    cumulative = _cumulative_rates(problem, corners[:1] if problem.rates.times is None else corners)
    if (cumulative == cumulative[0]).all():
        return Segments(
            cumulative[:1], corners[:1], np.ones(1), times - times[0], outputs, stream_key(seed), _NO_PLACES
        )
    durations = np.diff(corners)
    segment = np.searchsorted(corners[1:], times)
    clocks = (times - corners[segment]) / durations[segment]
    ends = np.searchsorted(segment, np.arange(1, durations.size))
    stop_clocks, stop_outputs = np.insert(clocks, ends, 1.0), np.insert(outputs, ends, -1)
    return Segments(cumulative, corners, durations, stop_clocks, stop_outputs, stream_key(seed), _NO_PLACES)


def writable(arrays: Arrays) -> Arrays:
    """Another process may have been handed read-only arrays, for which numba would compile again."""
    return arrays._make(np.require(np.asarray(array), requirements=["C", "W"]) for array in arrays)


class RatesSampler(abc.ABC):
    """Makes trajectory i of a problem from the seed and i alone."""

    lanes: int

    def __init__(self, problem: Problem, seed: int) -> None:
        self.segments = course_of(problem, seed)
        self.outputs = problem.times.size
        self.starts = np.flatnonzero(problem.initial)
        self.thresholds = np.cumsum(problem.initial[self.starts])[:-1]

    def batch(self, first: int, count: int, logged: bool = False) -> Batch:
        """Trajectories first … first + count − 1, not yet run."""
        tags = trajectory_tags(self.segments.key, first, count)
        picked = np.searchsorted(self.thresholds, starting_uniforms(self.segments.key, tags), side="right")
        return Batch(
            tags=tags,
            initial=self.starts[picked],
            states=np.empty((count, self.outputs), np.int32),
            jumps=np.zeros(count, np.int64),
            last_jump=np.full(count, self.segments.corners[0]),
            counters=np.zeros(2, np.int64),
            log=np.empty((_LOG_SIZE if logged else 0, 2)),
        )

    @abc.abstractmethod
    def run(self, batch: Batch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds."""
