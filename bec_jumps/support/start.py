"""Every model starts its gas at the first output time. This is the one check that nothing is lost by that."""

from collections.abc import Sequence

from ..errors import warn
from .quantities import Floats


def warn_of_late_start(ramp_times_s: Sequence[float] | Floats | None, start_s: float) -> None:
    """Warn if a run starts after the first time of its ramp, or of its table of rates."""
    if ramp_times_s is None:
        return
    begin, end = float(ramp_times_s[0]), float(ramp_times_s[-1])
    if start_s - begin > 1e-12 * (end - begin):
        warn(
            f"the gas starts from its initial state at the first time, {start_s:g} s, so the ramp from {begin:g} to "
            f"{min(start_s, end):g} s is skipped; begin the times with {begin:g}"
            + (", or shift the ramp" if begin else "")
        )
