"""The times at which the user's terms peak or jump, found by probing them.

An adaptive method that finds ρ at rest takes a long step, and can pass over a short pulse without a trace. It
cannot if a step has to end on the pulse's peak. And on either side of a jump, another kind of step may be needed.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ....errors import warn
from ....support.quantities import Floats
from .block import Complexes, margin
from .corners import is_switched
from .terms import Terms

Signal = Callable[[float], complex]

_FEWEST_PROBES, _MOST_PROBES = 500, 10_000
_EVALUATIONS = 100_000
_CLOSE = 1e-6  # of the span
_FEWEST_HALVINGS, _MOST_HALVINGS = 4, 60  # of an interval that holds an edge


def _probed(signal: Signal, time_s: float) -> complex:
    try:
        return complex(signal(time_s))
    except ArithmeticError:  # a pole, on which no step need land
        return math.inf


def _changes(values: Complexes) -> Floats:
    """Of the real and the imaginary part from probe to probe, or 0 where they are rounding."""
    values = np.where(np.isfinite(values), values, 0)
    sizes, changes = np.abs(values), np.diff([values.real, values.imag])
    return np.where(np.abs(changes) > 1e-9 * sizes[1:] + 1e-15 * sizes.max(), changes, 0)


def _edge(signal: Signal, left: float, right: float) -> tuple[float, ...]:
    """Halve an interval while one half holds nearly all of the change. Returns its ends, unless it stayed wide."""
    before, after = _probed(signal, left), _probed(signal, right)
    for halvings in range(_MOST_HALVINGS):
        middle = (left + right) / 2
        if not left < middle < right:
            break
        value = _probed(signal, middle)
        if not math.isfinite(abs(value)):
            return (middle,)
        first, second = abs(value - before), abs(after - value)
        if max(first, second) < 0.75 * abs(after - before):
            return (left, right) if halvings >= _FEWEST_HALVINGS else ()
        left, before, right, after = (left, before, middle, value) if first > second else (middle, value, right, after)
    return (right,)


def _features(signal: Signal, probes: Floats, values: Complexes) -> Iterator[float]:
    """The probes at which a signal begins or ceases to rise or to fall, and its edges between probes."""
    # Two probes that are too close to differ would pass for a plateau.
    telling = np.append(True, _changes(values).any(axis=0) | (np.diff(probes) > _CLOSE * np.ptp(probes)))
    probes, changes = probes[telling], _changes(values[telling])
    yield from probes[1:-1][np.diff(np.sign(changes)).any(axis=0)]
    slopes = np.hypot(*changes) / np.diff(probes)
    around = np.pad(slopes, 1)
    for steep in np.flatnonzero(slopes > 3 * np.minimum(around[:-2], around[2:])):
        yield from _edge(signal, *probes[steep : steep + 2].tolist())


def _signals(terms: Terms) -> Iterator[tuple[Signal, int]]:
    """Each thing that varies as a number, and how many even probes it is worth."""
    for coefficient in terms.coefficients:
        yield coefficient, min(max(_EVALUATIONS // len(terms.coefficients), _FEWEST_PROBES), _MOST_PROBES)
    if terms.functions:
        left, right = np.random.default_rng(0).random((2, terms.elements))  # so that no entry cancels another
        yield lambda time_s: left @ (terms.functions_at(time_s) @ right), _FEWEST_PROBES


def _apart(times: Floats, known: Floats) -> Floats:
    """Those of the times that are not within rounding of a known one."""
    after = np.searchsorted(known, times).clip(1, known.size - 1)
    return times[np.minimum(times - known[after - 1], known[after] - times) > 4 * margin(times, times)]


def peaks_and_edges(terms: Terms, known: Floats, likely: Floats, is_whole_run: bool) -> Floats:
    """More times at which a step should end, between the `known` ones. The `likely` times are probed too."""
    start_s, end_s = known[0], known[-1]
    # A pulse often lies between two known times, or right at the start.
    early = start_s + (end_s - start_s) * np.geomspace(1e-12, 1e-2, 41)
    likely = np.concatenate([known, (known[:-1] + known[1:]) / 2, likely, early])
    found: list[float] = []
    with np.errstate(all="ignore"):
        for signal, count in _signals(terms):
            probes = np.union1d(likely, np.linspace(start_s, end_s, count + 1))
            values = np.array([_probed(signal, time) for time in probes.tolist()])
            found += _features(signal, probes, values)
            if is_whole_run and not values.any() and is_switched(signal):
                warn(
                    f"a coefficient is 0 at all {probes.size:,} times that were tried from {start_s:g} to {end_s:g} s; "
                    "if it has a short pulse there, put output times on its edges"
                )
    return _apart(np.unique(found), known)
