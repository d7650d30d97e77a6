"""Choosing the times at which a ramp's rates are tabulated."""

import itertools
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..rates import STEPS
from ..support.limits import MAX_RAMP_ATOMS, MAX_RATE_CELLS
from ..support.quantities import Floats

_LEAST_ROOM = MAX_RATE_CELLS // (MAX_RAMP_ATOMS + 1)  # in tables; with less, a ramp could fail minutes later
_NOISE_SLACK = 10.0  # the total rate sets only the fluctuations, so it may be this much less exact
_SHIFT_SLACK = 1.5  # the middle is kept as a table too, which at least halves the error that was tested


def _is_linear(before: Floats, middle: Floats, after: Floats, duration: float, tolerance: float) -> bool:
    """Whether interpolating to the middle of an interval is harmless.

    The gain per condensate atom may be as far off as with an N0 that is wrong by the fraction
    `tolerance` of N. Any more acts as a wrong clock on the way through those states, so it is averaged
    over them: evenly, and as exponential growth spends its time. A gain with no time to act is harmless.
    """
    n0 = np.arange(float(middle.shape[1]))
    error = (before + after) / 2 - middle
    for weights, allowed in ((np.array(STEPS), tolerance), (np.abs(STEPS), _NOISE_SLACK * tolerance)):
        gain, shift = weights @ middle / (n0 + 1), _SHIFT_SLACK * allowed * n0[-1]
        by_shift = np.maximum(*(np.abs(np.interp(n0 + side, n0, gain) - gain) for side in (shift, -shift)))
        excess = np.maximum(np.abs(weights @ error) / (n0 + 1) - by_shift, 0) / (np.abs(gain) + 0.01 / duration)
        if max(excess.mean(), np.average(excess, weights=1 / (n0 + 1))) > allowed:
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
                f"use at most {MAX_RAMP_ATOMS:,} atoms, and if need be fewer times_s or a larger ramp_tolerance"
            )

    def table(time: float) -> Floats:
        if time not in tables:
            require_room(len(tables) + 1)
            tables[time] = rates_at(time)
        return tables[time]

    require_room(max(2 * len(corners), _LEAST_ROOM))
    # Intervals are first split at the ramp's own corners, then halved.
    pending = list(itertools.pairwise(corners))
    while pending:
        start, end = pending.pop()
        middle = (start + end) / 2
        if not _is_linear(table(start), table(middle), table(end), end - start, tolerance) and (start < middle < end):
            pending += [(start, middle), (middle, end)]
    times = sorted(tables)
    return np.array(times), np.stack([tables.pop(time) for time in times])
