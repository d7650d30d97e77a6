"""Choosing the times at which a ramp's rates are tabulated."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError
from ..gas import Gas, line_width
from ..rates import STEPS, Origin
from ..support.limits import MAX_RAMP_ATOMS, MAX_RATE_CELLS
from ..support.quantities import Floats

_NOISE_SLACK = 10.0  # the total rate sets only the fluctuations, so it may be this much less exact
_SHIFT_SLACK = 1.5  # the middle is kept as a table too, which at least halves the error that was tested
_WIDEST_FACTOR = 1.25  # by which T or a trap frequency may change between two times that are looked at


def _is_harmless(guess: Floats, middle: Floats, duration: float, tolerance: float) -> bool:
    """Whether an interpolated `guess` may stand for the true rates in the `middle` of an interval.

    The gain per condensate atom may be as far off as with an N0 that is wrong by the fraction
    `tolerance` of N. Any more acts as a wrong clock on the way through those states, so it is averaged
    over them: evenly, and as exponential growth spends its time. A gain with no time to act is harmless.
    """
    n0 = np.arange(float(middle.shape[1]))
    error = guess - middle
    for weights, allowed in ((np.array(STEPS), tolerance), (np.abs(STEPS), _NOISE_SLACK * tolerance)):
        gain, shift = weights @ middle / (n0 + 1), _SHIFT_SLACK * allowed * n0[-1]
        by_shift = np.maximum(*(np.abs(np.interp(n0 + side, n0, gain) - gain) for side in (shift, -shift)))
        excess = np.maximum(np.abs(weights @ error) / (n0 + 1) - by_shift, 0) / (np.abs(gain) + 0.01 / duration)
        if max(excess.mean(), np.average(excess, weights=1 / (n0 + 1))) > allowed:
            return False
    return True


def _looks_needed(before: Gas, after: Gas, has_line: bool) -> int:
    """Into how many parts an interval must be cut, so that no feature of the rates fits between two cuts."""
    trap_changes = np.log(np.divide(after.trap_hz, before.trap_hz))
    largest = max(abs(math.log(after.temperature_nk / before.temperature_nk)), np.abs(trap_changes).max())
    parts = largest / math.log(_WIDEST_FACTOR)
    if has_line:
        # Collisions are resonant where two trap frequencies have a simple ratio. For each pair of axes, the
        # strongest such resonance detunes by 2ω of the stiffer one as the ratio changes, and is 2Γ wide.
        omega = np.maximum(before.trap_rad_per_s, after.trap_rad_per_s)
        detunings = 2 * np.maximum.outer(omega, omega) * np.subtract.outer(trap_changes, trap_changes)
        parts = max(parts, detunings.max() / (2 * line_width(before)))
    return math.ceil(parts)


def _halvings(parts: int) -> Iterator[float]:
    """1/4, 3/4, 1/8, 3/8, …, until an interval is cut into so many parts. Bisection meets these times again."""
    cuts = 2
    while cuts < parts:
        cuts *= 2
        yield from (odd / cuts for odd in range(1, cuts, 2))


def require_room(atoms: int, tables: int) -> None:
    """Refuse a ramp past the limits."""
    if atoms > MAX_RAMP_ATOMS:
        raise InputError(
            f"atoms = {atoms:,} is past the limit of {MAX_RAMP_ATOMS:,} for a thermal cloud under a ramp; "
            "use fewer, or the kinetic cloud"
        )
    if tables * (atoms + 1) > MAX_RATE_CELLS:
        raise InputError(
            f"the limit on a ramp leaves room for only {MAX_RATE_CELLS // (atoms + 1)} tables of {atoms:,} atoms; "
            "use fewer atoms or times_s, or a larger ramp_tolerance"
        )


def tabulate(rates_of: Callable[[Gas], Floats], model: Origin, tolerance: float) -> tuple[Floats, Floats]:
    """Times, and the (time, channel, N0) rates at them, by bisection between the ramp's corners."""
    assert model.ramp
    gas_at = functools.partial(model.ramp.gas_at, model.gas)
    tables: dict[float, Floats] = {}

    def table(time: float) -> Floats:
        if time not in tables:
            require_room(model.gas.atoms, len(tables) + 1)
            tables[time] = rates_of(gas_at(time))
        return tables[time]

    def hides_nothing(start: float, end: float) -> bool:
        """A middle that fits can be chance. The tables that show it to be none are not kept."""
        parts = _looks_needed(gas_at(start), gas_at(end), model.cloud != "semiclassical")
        for share in _halvings(parts):
            guess = table(start) * (1 - share) + table(end) * share
            if not _is_harmless(guess, rates_of(gas_at(start + share * (end - start))), end - start, tolerance):
                return False
        return True

    # Intervals are first split at the ramp's own corners, then halved.
    pending = list(itertools.pairwise(model.ramp.times_s))
    while pending:
        start, end = pending.pop()
        middle = (start + end) / 2
        fits = _is_harmless((table(start) + table(end)) / 2, table(middle), end - start, tolerance)
        if start < middle < end and not (fits and hides_nothing(start, end)):
            pending += [(start, middle), (middle, end)]
    times = sorted(tables)
    return np.array(times), np.stack([tables.pop(time) for time in times])
