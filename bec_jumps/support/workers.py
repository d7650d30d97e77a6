"""Runs tasks on whichever joblib backend is active."""

import contextlib
import functools
import itertools
from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import joblib


class Workers:
    """A pool that hands results back as they come, even on a backend that cannot stream them.

    Args:
        n_jobs: As in joblib.
        prefer: "threads" or "processes", unless `joblib.parallel_config` names a backend.
        ordered: Whether results must come in the order of their tasks.
    """

    def __init__(self, n_jobs: int | None, prefer: str, ordered: bool = True) -> None:
        backend, configured = joblib.parallel.get_active_backend(prefer=prefer)
        n_jobs = n_jobs or configured or backend.default_n_jobs
        self.count = max(1, backend.effective_n_jobs(n_jobs))
        self.are_threads = bool(getattr(backend, "uses_threads", False))
        self.streams = bool(getattr(backend, "supports_return_generator", False))
        # joblib takes a Dask cluster with one thread for no cluster at all, and would work on the client.
        self._lone_cluster = backend if self.count == 1 and hasattr(backend, "client") else None
        streamed = "generator" if ordered else "generator_unordered"
        return_as = streamed if self.streams else "list"
        self._pool = joblib.Parallel(n_jobs, return_as=return_as, batch_size=1, pre_dispatch="n_jobs", prefer=prefer)

    def __enter__(self) -> "Workers":
        self._pool.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._pool.__exit__(*error)

    def results(self, tasks: Iterable[Any]) -> Generator[Any, None, None]:
        """The results of `joblib.delayed` calls. Close the generator to drop the rest."""
        if self._lone_cluster is not None:
            yield from _submitted(self._lone_cluster, tasks)
            return
        if not self.streams:
            tasks = iter(tasks)
            while one_round := list(itertools.islice(tasks, 2 * self.count)):
                yield from self._pool(one_round)
            return
        stream = self._pool(tasks)
        try:
            for result in stream:  # noqa: UP028 (`yield from` would close the stream)
                yield result
        finally:
            # Closing makes joblib warn of unread results. An interrupt ends its tasks quietly.
            with contextlib.suppress(_Dropped):
                stream.throw(_Dropped())


def _submitted(backend: Any, tasks: Iterable[Any]) -> Generator[Any, None, None]:
    """The results in order, straight from the backend's Dask client, with one task waiting behind the one that runs."""
    options = getattr(backend, "submit_kwargs", {}) | {"pure": False}
    futures = (
        backend.client.submit(functools.partial(call, *given, **named), **options) for call, given, named in tasks
    )
    waiting = deque(itertools.islice(futures, 2))
    try:
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
            waiting.extend(itertools.islice(futures, 1))
    finally:
        for future in waiting:
            future.release()


class _Dropped(KeyboardInterrupt):
    """The remaining results are not wanted."""
