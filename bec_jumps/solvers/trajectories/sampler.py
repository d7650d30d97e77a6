"""Runs batches of trajectories through the exact kernel."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.lanes import aligned_zeros
from ...support.nodes import places
from ...support.quantities import Floats
from ...support.streams import STATE_WORDS, Words
from ..problem import Problem
from .gillespie import BLOCK, Crew, advance
from .segments import Batch, Integers, RatesSampler, Segments, writable

LANES = 32
_JUMPS_PER_CALL = 1 << 22  # a few milliseconds, after which Python can notice an interrupt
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


def _constant_table(cumulative: Floats) -> Floats:
    total = cumulative[:, -1:]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        table = np.hstack([1 / total, np.where(total > 0, cumulative[:, :-1] / total, 1.0)])
    # Past its infinite wait, a trajectory in an absorbing state steps up. This row sends it back.
    return np.vstack([table, [np.inf, 0, 1, 1][: table.shape[1]]])[None]


class Sampler(RatesSampler):
    """Makes every jump."""

    lanes = LANES

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self._nodes = problem.rates.nodes
        if len(self.segments.table) == 1:
            table = _constant_table(problem.rates.at_states(self.segments.table[0].T).T)
            self.segments, self._nodes = self.segments._replace(table=table), None

    def __getstate__(self) -> dict[str, Any]:
        """Without what a worker can make faster than it could be sent."""
        return {name: value for name, value in vars(self).items() if name != "_whole_course"}

    @functools.cached_property
    def _whole_course(self) -> Segments:
        segments = self.segments
        if self._nodes is not None:
            below, share = places(self._nodes, np.arange(self._nodes[-1] + 1))
            segments = segments._replace(places=np.column_stack([(below * segments.table.shape[2]).view(float), share]))
        return writable(segments)

    def run(self, batch: Batch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds and whenever its log could be full."""
        segments = self._whole_course
        pairs, varying = segments.table.shape[2] == 4 or None, segments.table.shape[0] > 1 or None
        crew = _crew(roster := _roster(min(LANES, batch.tags.size)))
        crew.trajectory[:] = -1
        while crew.stop.size:
            blocks = (len(batch.log) or _JUMPS_PER_CALL) // (BLOCK * crew.stop.size)
            advance(segments, crew, batch, blocks, pairs, varying, segments.places.size > 0 or None)
            yield
            if batch.counters[0] == batch.tags.size and crew.trajectory.min() < 0:
                crew = _crew(roster := _only(roster, np.flatnonzero(crew.trajectory >= 0)))
