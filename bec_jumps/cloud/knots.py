"""Choosing the times at which a ramp's rates are tabulated."""

import itertools
from collections.abc import Callable

import numpy as np

from ..checks import Floats
from ..errors import InputError
from ..limits import MAX_RATE_CELLS
from ..rates import STEPS

_TYPICAL_TABLES = 249  # with room for fewer, most ramps would fail only after minutes of work
_NOISE_SLACK = 10.0  # the total rate sets only the fluctuations, so it may be this much less exact


def _is_linear(before: Floats, middle: Floats, after: Floats, duration: float, tolerance: float) -> bool:
    """Whether interpolating to the middle of an interval is harmless.

    It is if the gain per condensate atom is no further off than it would be with a clock that is
    wrong by the fraction `tolerance`, or an atom number that is; or if it has no time to act.
    """
    atoms = middle.shape[1] - 1
    stimulation = np.arange(1, atoms + 2)
    error = (before + after) / 2 - middle
    for weights, slack in ((np.array(STEPS), 1.0), (np.abs(STEPS), _NOISE_SLACK)):
        gain = weights @ middle / stimulation
        allowed = slack * tolerance * (np.abs(gain) + atoms * np.abs(np.gradient(gain)) + 0.01 / duration)
        if (np.abs(weights @ error) / stimulation > allowed).any():
            return False
    return True


def tabulate(
    rates_at: Callable[[float], Floats], corners: tuple[float, ...], atoms: int, tolerance: float
) -> tuple[Floats, Floats]:
    """Times, and the (time, channel, N0) rates at them, by bisection between the ramp's corners."""
    tables: dict[float, Floats] = {}

    def require_room(count: int) -> None:
        if count * (atoms + 1) > MAX_RATE_CELLS:
            raise InputError(
                f"the limit on a ramp leaves room for only {MAX_RATE_CELLS // (atoms + 1)} tables of {atoms:,} atoms; "
                "use at most 200,000 atoms, and if need be fewer times_s or a larger ramp_tolerance"
            )

    def table(time: float) -> Floats:
        if time not in tables:
            require_room(len(tables) + 1)
            tables[time] = rates_at(time)
        return tables[time]

    require_room(max(2 * len(corners), _TYPICAL_TABLES))
    # Intervals are first split at the ramp's own corners, then halved.
    pending = list(itertools.pairwise(corners))
    while pending:
        start, end = pending.pop()
        middle = (start + end) / 2
        if not _is_linear(table(start), table(middle), table(end), end - start, tolerance) and (start < middle < end):
            pending += [(start, middle), (middle, end)]
    times = sorted(tables)
    return np.array(times), np.stack([tables.pop(time) for time in times])
