"""Choosing the times, and for a large gas the values of N0, at which a ramp's rates are tabulated."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError
from ..gas import Gas, line_width
from ..rates import Origin
from ..support.channels import STEPS
from ..support.limits import MAX_RAMP_ATOMS, MAX_RATE_CELLS
from ..support.nodes import Nodes
from ..support.quantities import Floats

_NOISE_SLACK = 10.0  # the total rate sets only the fluctuations, so it may be this much less exact
_SHIFT_SLACK = 1.5  # the middle is kept as a table too, which at least halves the error that was tested
_WIDEST_FACTOR = 1.25  # by which T or a trap frequency may change between two times that are looked at
_MOST_DENSE_ATOMS = 100_199  # part of what a seed means: up to here, every N0 is tabulated


def ramp_nodes(atoms: int) -> Nodes:
    """The values of N0 at which a ramp is tabulated.

    The rates' sharpest feature is the cloud's saturation. It is as wide as the spread of the M thermal
    atoms, which is at least √M, so six nodes or more span it wherever it lies. Near N0 = 0 they are 1 % apart.
    """
    if atoms <= _MOST_DENSE_ATOMS:
        return np.arange(atoms + 1)
    nodes = [0]
    while (n0 := nodes[-1]) < atoms:
        nodes.append(n0 + max(min(n0 // 100, math.isqrt(atoms - n0) // 6), 1))
    return np.array(nodes)


def _is_harmless(guess: Floats, middle: Floats, nodes: Nodes, duration: float, tolerance: float) -> bool:
    """Whether an interpolated `guess` may stand for the true rates in the `middle` of an interval.

    The gain per condensate atom may be as far off as with an N0 that is wrong by the fraction
    `tolerance` of N. Any more acts as a wrong clock on the way through those states, so it is averaged
    over them: evenly, and as exponential growth spends its time. A gain with no time to act is harmless.
    """
    n0, counts = nodes.astype(float), np.gradient(nodes)  # how many states each node stands for
    error = guess - middle
    for weights, allowed in ((np.array(STEPS), tolerance), (np.abs(STEPS), _NOISE_SLACK * tolerance)):
        gain, shift = weights @ middle / (n0 + 1), _SHIFT_SLACK * allowed * n0[-1]
        by_shift = np.maximum(*(np.abs(np.interp(n0 + side, n0, gain) - gain) for side in (shift, -shift)))
        excess = np.maximum(np.abs(weights @ error) / (n0 + 1) - by_shift, 0) / (np.abs(gain) + 0.01 / duration)
        if max(np.average(excess, weights=counts), np.average(excess, weights=counts / (n0 + 1))) > allowed:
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


def require_room(atoms: int, nodes: int, tables: int) -> None:
    """Refuse a ramp past the limits."""
    if atoms > MAX_RAMP_ATOMS:
        raise InputError(
            f"atoms = {atoms:,} is past the limit of {MAX_RAMP_ATOMS:,} for a thermal cloud under a ramp; "
            "use fewer, or the kinetic cloud"
        )
    if tables * nodes > MAX_RATE_CELLS:
        raise InputError(
            f"the limit on a ramp leaves room for only {MAX_RATE_CELLS // nodes} tables of {atoms:,} atoms; "
            "use fewer atoms or times_s, or a larger ramp_tolerance"
        )


def tabulate(rates_of: Callable[[Gas], Floats], model: Origin, nodes: Nodes, tolerance: float) -> tuple[Floats, Floats]:
    """Times, and the (time, channel, node) rates at them, by bisection between the ramp's corners."""
    assert model.ramp
    gas_at = functools.partial(model.ramp.gas_at, model.gas)
    tables: dict[float, Floats] = {}

    def table(time: float) -> Floats:
        if time not in tables:
            require_room(model.gas.atoms, nodes.size, len(tables) + 1)
            tables[time] = rates_of(gas_at(time))
        return tables[time]

    def hides_nothing(start: float, end: float) -> bool:
        """A middle that fits can be chance. The tables that show it to be none are not kept."""
        parts = _looks_needed(gas_at(start), gas_at(end), model.cloud != "semiclassical")
        for share in _halvings(parts):
            guess = table(start) * (1 - share) + table(end) * share
            truth = rates_of(gas_at(start + share * (end - start)))
            if not _is_harmless(guess, truth, nodes, end - start, tolerance):
                return False
        return True

    # Intervals are first split at the ramp's own corners, then halved.
    pending = list(itertools.pairwise(model.ramp.times_s))
    while pending:
        start, end = pending.pop()
        middle = (start + end) / 2
        fits = _is_harmless((table(start) + table(end)) / 2, table(middle), nodes, end - start, tolerance)
        if start < middle < end and not (fits and hides_nothing(start, end)):
            pending += [(start, middle), (middle, end)]
    times = sorted(tables)
    return np.array(times), np.stack([tables.pop(time) for time in times])
