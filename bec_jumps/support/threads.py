"""Settings of the whole process that a call needs for a while, safe among threads."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import ThreadpoolController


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


def _set_threads(libraries: list[Any], counts: list[int]) -> None:
    for library, count in zip(libraries, counts, strict=True):
        library.set_num_threads(count)
        # Newer releases of threadpoolctl would ignore the thread that restores the count, if it is another.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


@contextlib.contextmanager
def _single_blas() -> Iterator[None]:
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    before = [library.num_threads for library in libraries]
    _set_threads(libraries, [1] * len(libraries))
    try:
        yield
    finally:
        _set_threads(libraries, before)


# More threads fight over small matrices, and make the last bits depend on the number of cores.
# This reaches the libraries that are loaded on entry.
one_blas_thread = SharedSetting(_single_blas)
