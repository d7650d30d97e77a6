"""The times at which the user's terms peak or jump, found by probing them.

An adaptive method that finds ρ at rest takes a long step, and can pass over a short pulse without a trace. It
cannot if a step has to end on the pulse's peak. And on either side of a jump, another kind of step may be needed.
A pulse that is shorter than the probes' spacing may be one of a train, so the probes are then made finer.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ....errors import warn
from ....support.quantities import Floats
from ..library import as_csr
from .block import Complexes, margin
from .corners import is_switched, may_repeat
from .terms import Terms

Signal = Callable[[float], complex]

_FEWEST_PROBES, _MOST_PROBES = 500, 10_000
_EVALUATIONS = 100_000
_MOST_REFINEMENT = 200  # the factor by which the probes of a train of short pulses may grow
_PULSES_TRIED = 20
_AROUND = np.outer([-1, 1], np.sqrt([1, 2, 3, 5])).ravel()  # in spacings, where a pulse's background is probed
_POLE = 1e-9  # of the probes' spacing: a narrower peak is no pulse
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


def coefficient_signals(coefficients: Sequence[Signal]) -> Iterator[tuple[Signal, int]]:
    """Each with the number of even probes that it is worth."""
    for coefficient in coefficients:
        yield coefficient, min(max(_EVALUATIONS // len(coefficients), _FEWEST_PROBES), _MOST_PROBES)


def signals(terms: Terms) -> Iterator[tuple[Signal, int]]:
    """The same for all that varies, each thing as one number."""
    yield from coefficient_signals(terms.coefficients)
    if terms.functions:
        left, right = np.random.default_rng(0).random((2, terms.elements))  # so that no entry cancels another
        functions = terms.functions  # among which the signs of a pulse are looked for
        yield lambda time_s: sum(left @ (as_csr(each(time_s)) @ right) for each in functions), _FEWEST_PROBES


def _apart(times: Floats, known: Floats) -> Floats:
    """Those of the times that are not within rounding of a known one."""
    after = np.searchsorted(known, times).clip(1, known.size - 1)
    return times[np.minimum(times - known[after - 1], known[after] - times) > 4 * margin(times, times)]


def _short_pulses(signal: Signal, probes: Floats, values: Complexes, spacing: float) -> Iterator[tuple[float, float]]:
    """The width at half height and the time of the strongest peaks and dips that are over within one spacing."""
    tallest = 0.0  # a probe far below it may be on a flank, which would pass for a narrower pulse
    changes, ends = np.hypot(*_changes(values)), probes[[0, -1]]
    heights = np.maximum(np.append(changes, 0), np.append(0, changes))
    for peak in np.argsort(-heights)[: min(_PULSES_TRIED, np.count_nonzero(heights))].tolist():
        time_s = float(probes[peak])
        around = [time for time in (time_s + spacing * _AROUND).tolist() if ends[0] <= time <= ends[1]]
        background = np.array([_probed(signal, time) for time in around])
        height = abs(values[peak] - background[0])
        # An oscillation has no flat background.
        if np.abs(background - background[0]).max() < 0.05 * height < math.inf and height > tallest / 2:
            sides = np.clip([time_s - spacing, time_s + spacing], *ends).tolist()
            width = sum(_half_width(signal, time_s, side, height / 2) for side in sides)
            if _POLE * spacing < width < spacing:
                tallest = max(tallest, height)
                yield width, time_s


def _half_width(signal: Signal, peak_s: float, outside_s: float, drop: float) -> float:
    """How far from its peak a pulse has changed by `drop`, at least, and to a factor of two."""
    top, distance = _probed(signal, peak_s), outside_s - peak_s
    while distance and abs(_probed(signal, peak_s + distance) - top) > drop:
        distance /= 2
    return abs(distance)


def _probe(signal: Signal, likely: Floats, count: int) -> tuple[Floats, Complexes]:
    probes = np.union1d(likely, np.linspace(likely[0], likely[-1], count + 1))
    return probes, np.array([_probed(signal, time) for time in probes.tolist()])


def _signal_features(signal: Signal, count: int, known: Floats, likely: Floats, is_whole_run: bool) -> Iterator[float]:
    """`_features`, with probes that are fine enough for a train of pulses, or else with a warning."""
    probes, values = _probe(signal, likely, count)
    span, repeats, doubt = probes[-1] - probes[0], may_repeat(signal), ""
    if pulse := repeats and min(_short_pulses(signal, probes, values, span / count), default=None):
        width, time_s = pulse
        if span <= _MOST_REFINEMENT * count * width:
            probes, values = _probe(signal, likely, math.ceil(1.01 * span / width))
        elif np.count_nonzero(np.abs(known - time_s) < 4 * width) < 2:  # else the user has marked the edges
            doubt = f"has pulses of about {width:.1g} s, too short to be sure of finding all"
    elif (values == values[0]).all() and (repeats or not values[0]) and is_switched(signal):
        doubt = f"is {abs(values[0]):g} at all {probes.size:,} times that were tried"
    if doubt and is_whole_run:
        warn(
            f"a coefficient {doubt} from {probes[0]:g} to {probes[-1]:g} s; put output times on the edges of each "
            "short pulse, or give the coefficient as an array"
        )
    return _features(signal, probes, values)


def peaks_and_edges(varying: Iterable[tuple[Signal, int]], known: Floats, likely: Floats, is_whole_run: bool) -> Floats:
    """More times at which a step should end, between the `known` ones. The `likely` times are probed too."""
    start_s, end_s = known[0], known[-1]
    # A pulse often lies between two known times, or right at the start.
    early = start_s + (end_s - start_s) * np.geomspace(1e-12, 1e-2, 41)
    likely = np.unique(np.concatenate([known, (known[:-1] + known[1:]) / 2, likely, early]))
    with np.errstate(all="ignore"):
        found = [time for each in varying for time in _signal_features(*each, known, likely, is_whole_run)]
    return _apart(np.unique(found), known)
