"""Runs batches of trajectories through the kernel of leaping."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...problem import Problem
from ..segments import Batch, RatesSampler, writable
from .limits import limits_of
from .patches import empty_atlas
from .paths import advance, empty_workspace

_JUMPS_PER_CALL = 1 << 19  # a few milliseconds, after which Python can notice an interrupt


class _OfEachThread(threading.local):
    """A copy in another process starts empty."""

    memory: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


class LeapSampler(RatesSampler):
    """Takes many jumps at once, wherever that opens no gap past `tolerance` between cumulative distributions."""

    lanes = 1

    def __init__(self, problem: Problem, seed: int, tolerance: float) -> None:
        super().__init__(problem, seed)
        self._nodes = problem.rates.nodes
        self.limits = limits_of(tolerance, float(problem.times[-1] - problem.times[0]))
        self._thread = _OfEachThread()

    def memory(self) -> Any:
        """The segments, and the cache and the workspace of this thread."""
        if self._thread.memory is None:
            segments = writable(self.segments)
            nodes = np.arange(segments.table.shape[1]) if self._nodes is None else np.array(self._nodes)
            self._thread.memory = segments, empty_atlas(segments.table, nodes), empty_workspace()
        return self._thread.memory

    def run(self, batch: Batch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds. A thread runs one batch at a time."""
        segments, cache, work = self.memory()
        work.path["trajectory"] = -1
        while not advance(segments, cache, work, self.limits, batch, _JUMPS_PER_CALL):
            yield
