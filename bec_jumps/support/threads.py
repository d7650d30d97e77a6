"""One BLAS thread for small matrices."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limits = contextlib.ExitStack()
_users = 0


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """More threads fight over small matrices, and make the last bits depend on the number of cores.

    The setting belongs to the whole process, so it is restored only when the last caller leaves.
    It reaches the libraries that are loaded on entry.
    """
    global _users
    with _lock:
        _limits.enter_context(threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()
