"""The package's errors and warnings."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_NOT_THE_USER = (__package__, "contextlib", "functools")  # the last two wrap some of our functions


class InputError(ValueError):
    """Input that cannot be used. The message names the setting and the cure."""


class BecJumpsWarning(UserWarning):
    """Base of every warning that the package gives."""


class AccuracyWarning(BecJumpsWarning):
    """A number was computed, but it may not mean what the caller expects."""


class MeanFieldWarning(AccuracyWarning):
    """The model is one of the ideal gas, and the mean field would move N0 by over a tenth."""


class UnitsWarning(BecJumpsWarning):
    """A value is so far from any laboratory's that its unit is probably wrong."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the finished trajectories, the best ramp or fit so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("what was finished is in this exception's `result`")
        self.result = result


def warn(message: str, category: type[BecJumpsWarning] = AccuracyWarning) -> None:
    """Give a warning that points at the user's own line, however deep in the package it arises."""
    if (notes := _notes.get()) is not None:
        notes.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect this thread's `warn` messages. `warnings.catch_warnings` would change the filters of all threads."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
