"""The package's errors and warnings."""


class InputError(ValueError):
    """Input that cannot be used. The message names the setting and the cure."""


class BecJumpsWarning(UserWarning):
    """Base of every warning that the package gives."""


class AccuracyWarning(BecJumpsWarning):
    """A number was computed, but it may not mean what the caller expects."""


class UnitsWarning(BecJumpsWarning):
    """A value is so far from any laboratory's that its unit is probably wrong."""
