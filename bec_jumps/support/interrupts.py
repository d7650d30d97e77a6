"""Ctrl-C at a safe moment."""

import contextlib
import signal
import threading
from collections.abc import Iterator

END_SIGNALS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))


@contextlib.contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Raise a `KeyboardInterrupt` only on the way out. One that arrives while a numba kernel builds the named tuple
    that it returns can crash the process. A second Ctrl-C is not kept waiting."""
    arrived: list[int] = []

    def note(number: int, _: object) -> None:
        if arrived:
            raise KeyboardInterrupt
        arrived.append(number)

    try:
        with contextlib.ExitStack() as restore:
            for number in (signal.SIGINT, *END_SIGNALS):
                is_main = threading.current_thread() is threading.main_thread()
                if is_main and signal.getsignal(number) is signal.default_int_handler:
                    restore.callback(signal.signal, number, signal.signal(number, note))
            yield
    finally:
        if arrived:
            raise KeyboardInterrupt
