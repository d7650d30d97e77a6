"""Lays a problem out for the trajectory kernel, and runs batches of trajectories through it."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.lanes import aligned_zeros
from ...support.nodes import places
from ...support.quantities import Floats
from ...support.streams import STATE_WORDS, Words, starting_uniforms, stream_key, trajectory_tags
from ..problem import Problem
from .gillespie import BLOCK, Batch, Course, Crew, Integers, advance

LANES = 32
_JUMPS_PER_CALL = 1 << 22  # a few milliseconds, after which Python can notice an interrupt
_LOG_SIZE = 1 << 16
_NO_PLACES = np.empty((0, 2))
_CREW_FIELDS = {
    "generators": (np.uint64, STATE_WORDS), "waits": (float, BLOCK), "picks": (float, BLOCK),
    "clocks": (float, BLOCK + 1), "states": (np.uint64, BLOCK + 1), "trajectory": (np.int64, 1), "stop": (np.int64, 1),
    "segment": (np.uint64, 1), "deadline": (float, 1), "per_clock": (float, 1), "row": (np.uint64, 1),
}  # fmt: skip
_ROSTER_ROWS = sum(rows for _, rows in _CREW_FIELDS.values())


def _roster(lanes: int) -> Words:
    """The (row, lane) memory of a crew, in one piece, so that one copy drops the idle lanes."""
    return aligned_zeros((_ROSTER_ROWS, lanes), np.uint64)


def _crew(roster: Words) -> Crew:
    fields, first = {}, 0
    for name, (dtype, rows) in _CREW_FIELDS.items():
        fields[name] = (roster[first : first + rows] if rows > 1 else roster[first]).view(dtype)
        first += rows
    return Crew(**fields)


def _only(roster: Words, lanes: Integers) -> Words:
    smaller = _roster(lanes.size)
    smaller[...] = roster[:, lanes]
    return smaller


def _cumulative_rates(problem: Problem, corners: Floats) -> Floats:
    """(corner, node, entry), without the pair channels if no trajectory could ever pick one."""
    rates = problem.rates
    table = np.empty((corners.size, rates.stored.shape[-1], 4))
    for row, corner in zip(table, corners, strict=True):
        np.cumsum(rates.stored_at(corner).T, axis=1, out=row)
    highest_start = np.flatnonzero(problem.initial)[-1]
    if rates.nodes is not None:
        highest_start = np.searchsorted(rates.nodes, highest_start)
    reach = highest_start + np.argmin(table[:, highest_start:, 0].any(axis=0))
    if (table[:, : reach + 1, 1] == table[:, : reach + 1, 3]).all():
        return np.ascontiguousarray(table[..., :2])
    return table


def _constant_table(cumulative: Floats) -> Floats:
    total = cumulative[:, -1:]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        table = np.hstack([1 / total, np.where(total > 0, cumulative[:, :-1] / total, 1.0)])
    # Past its infinite wait, a trajectory in an absorbing state steps up. This row sends it back.
    return np.vstack([table, [np.inf, 0, 1, 1][: table.shape[1]]])[None]


def _course(problem: Problem, seed: int) -> Course:
    times = problem.times
    corners = problem.rates.corners(times[0], times[-1])
    outputs = np.arange(times.size)
    cumulative = _cumulative_rates(problem, corners[:1] if problem.rates.times is None else corners)
    if (cumulative == cumulative[0]).all():
        table = _constant_table(problem.rates.at_states(cumulative[0].T).T)
        return Course(table, corners[:1], np.ones(1), times - times[0], outputs, stream_key(seed), _NO_PLACES)
    durations = np.diff(corners)
    segment = np.searchsorted(corners[1:], times)
    clocks = (times - corners[segment]) / durations[segment]
    ends = np.searchsorted(segment, np.arange(1, durations.size))
    stop_clocks, stop_outputs = np.insert(clocks, ends, 1.0), np.insert(outputs, ends, -1)
    return Course(cumulative, corners, durations, stop_clocks, stop_outputs, stream_key(seed), _NO_PLACES)


class Sampler:
    """Makes trajectory i of a problem from the seed and i alone."""

    lanes = LANES

    def __init__(self, problem: Problem, seed: int) -> None:
        self.course = _course(problem, seed)
        self._nodes = problem.rates.nodes if len(self.course.table) > 1 else None
        self.outputs = problem.times.size
        self.starts = np.flatnonzero(problem.initial)
        self.thresholds = np.cumsum(problem.initial[self.starts])[:-1]

    def __getstate__(self) -> dict[str, Any]:
        """Without what a worker can make faster than it could be sent."""
        return {name: value for name, value in vars(self).items() if name != "_whole_course"}

    @functools.cached_property
    def _whole_course(self) -> Course:
        course = self.course
        if self._nodes is not None:
            below, share = places(self._nodes, np.arange(self._nodes[-1] + 1))
            course = course._replace(places=np.column_stack([(below * course.table.shape[2]).view(float), share]))
        # Another process may have been handed read-only arrays, for which numba would compile again.
        return Course._make(np.require(np.asarray(array), requirements=["C", "W"]) for array in course)

    def batch(self, first: int, count: int, logged: bool = False) -> Batch:
        """Trajectories first … first + count − 1, not yet run."""
        tags = trajectory_tags(self.course.key, first, count)
        picked = np.searchsorted(self.thresholds, starting_uniforms(self.course.key, tags), side="right")
        return Batch(
            tags=tags,
            initial=self.starts[picked],
            states=np.empty((count, self.outputs), np.int32),
            jumps=np.zeros(count, np.int64),
            last_jump=np.full(count, self.course.corners[0]),
            counters=np.zeros(2, np.int64),
            log=np.empty((_LOG_SIZE if logged else 0, 2)),
        )

    def run(self, batch: Batch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds and whenever its log could be full."""
        course = self._whole_course
        pairs, varying = course.table.shape[2] == 4 or None, course.table.shape[0] > 1 or None
        crew = _crew(roster := _roster(min(LANES, batch.tags.size)))
        crew.trajectory[:] = -1
        while crew.stop.size:
            blocks = (len(batch.log) or _JUMPS_PER_CALL) // (BLOCK * crew.stop.size)
            advance(course, crew, batch, blocks, pairs, varying, course.places.size > 0 or None)
            yield
            if batch.counters[0] == batch.tags.size and crew.trajectory.min() < 0:
                crew = _crew(roster := _only(roster, np.flatnonzero(crew.trajectory >= 0)))
