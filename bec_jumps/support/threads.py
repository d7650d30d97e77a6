"""Settings of the whole process that a call needs for a while, safe among threads."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits


class SharedSetting:
    """Applies a context manager for each caller, and undoes them all when the last caller leaves.

    If each undid its own, a thread that came second and left last would restore the first one's setting.
    """

    def __init__(self, setting: Callable[[], contextlib.AbstractContextManager[Any]]) -> None:
        self._setting = setting
        self._lock, self._applied, self._callers = threading.Lock(), contextlib.ExitStack(), 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._applied.enter_context(self._setting())
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._applied.close()


# More threads fight over small matrices, and make the last bits depend on the number of cores.
# This reaches the libraries that are loaded on entry.
one_blas_thread = SharedSetting(lambda: threadpool_limits(1, user_api="blas"))
