"""Spreads batches of trajectories over joblib's workers, and hands them back in order."""

import contextlib
import math
import threading
import time
from collections.abc import Generator, Iterator
from typing import Any, Protocol

import joblib

from ...support.lanes import WIDE
from ...support.workers import Workers

_THREAD_BATCH_S = 0.1
_REMOTE_BATCH_S = 0.5
_BATCH_CELLS = 1 << 20
_BATCHES_HELD = 4  # for each worker; bounds the memory when they are faster than the tally


class Sampling(Protocol):
    """Whatever makes trajectories by their index: of N0 alone, or of every collision.

    A batch has `jumps` for each trajectory, and `states`, the N0 at each output, with all else that can be kept.
    """

    outputs: int
    lanes: int  # how many trajectories it runs side by side

    def batch(self, first: int, count: int) -> Any:
        """Trajectories first … first + count − 1, not yet run."""

    def run(self, batch: Any) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds."""


class _Cancellation(threading.Event):
    """Stops threads. A copy in another process is never set; joblib ends those tasks itself."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


def _run(sampler: Sampling, first: int, count: int, cancelled: _Cancellation) -> tuple[Any, float]:
    began = time.perf_counter()
    batch = sampler.batch(first, count)
    for _ in sampler.run(batch):
        if cancelled.is_set():
            break
    return batch, time.perf_counter() - began


class _Plan:
    """Cuts the next batch, sized by how fast the last one ran. No result depends on the sizes."""

    def __init__(self, sampler: Sampling, first: int, count: int, deadline: float, workers: Workers) -> None:
        self.sampler, self.next, self.first, self.end, self.deadline = sampler, first, first, first + count, deadline
        self.workers = workers.count
        self.batch_seconds = _THREAD_BATCH_S if workers.are_threads else _REMOTE_BATCH_S
        self.largest = max(1, _BATCH_CELLS // (sampler.outputs + 8))
        # One vector alone leaves the processor waiting, but outlasts a deadline by less.
        self.size = self.smallest = sampler.lanes if deadline == math.inf else min(len(WIDE), sampler.lanes)
        self.cancelled = _Cancellation()

    def unfinished(self) -> bool:
        return self.next < self.end and (self.next == self.first or time.monotonic() < self.deadline)

    def learn(self, count: int, seconds: float) -> None:
        self.size = max(self.smallest, int(count * self.batch_seconds / max(seconds, 1e-6)))

    def tasks(self) -> Iterator[Any]:
        lanes, last = self.sampler.lanes, self.next + _BATCHES_HELD * self.workers * self.largest
        while self.next < last and self.unfinished():
            left = self.end - self.next
            # Batches shrink towards the end, so that all workers finish together.
            count = min(self.size, self.largest, max(lanes, left // (2 * self.workers - 1)), left)
            count = min(count, math.ceil((self.end - self.first) / self.workers))
            count -= count % lanes if count > lanes else 0
            self.next += count
            yield joblib.delayed(_run)(self.sampler, self.next - count, count, self.cancelled)


def batches(
    sampler: Sampling, first: int, count: int, n_jobs: int | None, deadline: float = math.inf
) -> Generator[Any, None, None]:
    """Finished batches of consecutive trajectories. Close the generator to stop the workers.

    After `deadline` (on `time.monotonic`) no batch is begun, but each one begun is finished:
    dropping those in flight would favour short trajectories.
    """
    # The kernel releases the GIL, so threads serve, and they need no start-up and no __main__ guard.
    with Workers(n_jobs, prefer="threads") as workers:
        plan = _Plan(sampler, first, count, deadline, workers)
        while plan.unfinished():
            with contextlib.closing(workers.results(plan.tasks())) as results:
                try:
                    for batch, seconds in results:
                        plan.learn(batch.jumps.size, seconds)
                        yield batch
                except BaseException:
                    plan.cancelled.set()
                    raise
