"""How kernels are compiled.

numba has no public way to say what else makes machine code stale, or to forgive a damaged cache, so a subclass takes
its cache's place. Should numba ignore or reject that subclass, kernels are compiled afresh in each process.
"""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ..errors import InputError
from .sources import code_digest

# Most kernels allocate nothing, so they can do without reference counts, which would be atomic operations
# in their inner loops.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _ForgivingCache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, not the run."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba looks at the kernel's own file alone, but what it calls is compiled into it. So machine code is filed
        # under a digest of all that, together with the signature.
        self.digest = code_digest(function.__code__.co_filename)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload((signature, self.digest), context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload((signature, self.digest), compiled)


@contextlib.contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Ctrl-C during compilation often lands in a callback from LLVM, where Python would discard it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual, lost = sys.unraisablehook, []

    def hook(event: Any) -> None:
        if isinstance(event.exc_value, KeyboardInterrupt):
            lost.append(event.exc_value)
        else:
            usual(event)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual
        if lost:
            raise lost[0]


def _refuse_to_interpret(*_: Any) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels of bec-jumps run only when compiled; unset it")


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    if numba.config.DISABLE_JIT:
        return _refuse_to_interpret
    compiled = numba.njit(nogil=True, **options)(function)
    compiled.compile = _keeping_interrupts()(compiled.compile)
    with contextlib.suppress(RuntimeError, OSError, AttributeError, TypeError):  # no writable folder, or another numba
        compiled._cache = _ForgivingCache(function)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the machine code where a folder is writable.

    There is no fast-math: a kernel gives the same bits on every processor.
    """
    return _compiled(function, _OPTIONS)


def allocating_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may make and return arrays. It counts references, so its inner loops belong in helpers."""
    return _compiled(function, _OPTIONS | {"_nrt": True})


def routine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, from so many places that inlining it would slow the compilation."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that is inlined into them."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
