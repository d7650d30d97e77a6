"""The package's errors and warnings."""

from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the setting and the cure."""


class BecJumpsWarning(UserWarning):
    """Base of every warning that the package gives."""


class AccuracyWarning(BecJumpsWarning):
    """A number was computed, but it may not mean what the caller expects."""


class UnitsWarning(BecJumpsWarning):
    """A value is so far from any laboratory's that its unit is probably wrong."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the trajectories that were finished, or None if there are none."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("the finished trajectories are in this exception's `result`")
        self.result = result
