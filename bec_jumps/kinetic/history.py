"""One integration, kept as a cubic in each step, so that it can be read at any times."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..support.progress import progress_bar
from ..support.quantities import Floats
from ..support.threads import one_blas_thread
from .equations.system import System
from .limits import MAX_COLLISIONS
from .protocol import Protocol, Setting
from .readings import Readings, read, read_spread
from .stepping.collocation import FRACTIONS, TO_CUBIC
from .stepping.covariance import Linearised, Spread, linearise, propagate
from .stepping.evolution import Evolution, Rebinning, Stride

# In a step, ln(variance) must have a cubic term below the first, or else change by less than the second.
_BEND, _STEADY = 0.5, 0.02
# A step is smooth if ln N0 changes by less than the first, and ln(variance) leaves its trend by less than the second.
_GENTLE, _SURPRISE = 0.5, 0.03


class History:
    """Columns of values against time."""

    def __init__(self, start_s: float, first: Floats, steps: list[tuple[float, float, Floats]]) -> None:
        """`steps` holds each step's start, duration and values at its `FRACTIONS`. `first` serves if there is none."""
        starts, durations, values = zip(*steps or [(start_s, 0.0, np.tile(first, (FRACTIONS.size, 1)))], strict=True)
        self._starts, self._durations = np.array(starts), np.array(durations)
        table = np.array(values)
        self._cubics = TO_CUBIC @ (table - table[:, :1])  # so that a constant stays one to the last bit
        self._cubics[:, 0] = table[:, 0]

    def own_times(self) -> Floats:
        """The times at which the gas was worked out. They resolve all that happens."""
        stages = self._starts[:, None] + np.outer(self._durations, FRACTIONS[:-1])
        return np.unique(np.append(stages, self._starts[-1] + self._durations[-1]))

    def _locate(self, times: Floats) -> tuple[np.ndarray, Floats, Floats]:
        steps = np.maximum(np.searchsorted(self._starts, times, side="right") - 1, 0)
        durations = np.where(self._durations > 0, self._durations, np.inf)[steps]
        return steps, np.clip((times - self._starts[steps]) / durations, 0, 1)[:, None], durations[:, None]

    def values(self, times: Floats) -> Floats:
        """As (time, column)."""
        steps, fractions, _ = self._locate(times)
        values = self._cubics[steps, 3]
        for power in (2, 1, 0):
            values = values * fractions + self._cubics[steps, power]
        return values

    def slopes(self, times: Floats) -> Floats:
        """The time derivatives of the `values`."""
        steps, fractions, durations = self._locate(times)
        return sum(power * self._cubics[steps, power] * fractions ** (power - 1) for power in (1, 2, 3)) / durations


def named(values: Floats) -> Readings:
    """The columns of a whole history by name. The logarithms of the occupations follow them."""
    return Readings._make(values.T[: len(Readings._fields)])


@contextlib.contextmanager
def _integrating() -> Iterator[None]:
    """A trial step may go astray and overflow. It is then rejected, so numpy need not warn."""
    with one_blas_thread(), np.errstate(all="ignore"):
        yield


def _events(evolution: Evolution, start_s: float, end_s: float, progress: bool) -> Iterator[Stride | Rebinning]:
    with progress_bar(progress, "kinetics", unit="%", total=100) as bar:
        for leg in evolution.protocol.legs(start_s, end_s, evolution.resolution):
            for event in evolution.follow(leg):
                yield event
                if isinstance(event, Stride):
                    bar.update(int(100 * (event.start_s - start_s) / (end_s - start_s)) - bar.n)
        bar.update(100 - bar.n)


def mean_history(protocol: Protocol, start_s: float, end_s: float, resolution: float) -> History:
    """N0 and N alone."""
    with _integrating():
        evolution = Evolution(protocol, start_s, resolution, with_spread=False)
        first = np.array([evolution.point.state[0], evolution.point.state[evolution.system.atoms].sum()])
        steps = []
        for event in _events(evolution, start_s, end_s, progress=False):
            if isinstance(event, Stride):
                atoms = event.states[:, event.system.atoms]
                steps.append((event.start_s, event.duration_s, np.column_stack([atoms[:, 0], atoms.sum(axis=1)])))
    return History(start_s, first, steps)


class _Moment(NamedTuple):
    at: Linearised
    spread: Spread
    values: Floats


def _moment(system: System, at: Linearised, setting: Setting, spread: Spread) -> _Moment:
    return _Moment(at, spread, read(system, at.state, setting, read_spread(at, spread)))


def _across(stride: Stride, start: _Moment, trend_per_s: float, resolution: float) -> tuple[Floats, _Moment]:
    """The values at the `FRACTIONS` of a stride, and its end.

    Linearising is most of the cost. While ln(variance) keeps its trend, it is done at the stride's end alone.
    """
    system, states, settings = stride.system, stride.states, stride.settings
    end = linearise(system, states[-1], settings[-1])
    if np.abs(np.log(states[-1, 0] / states[0, 0])) < _GENTLE / resolution:
        spread = propagate(system, start.spread, start.at, end, stride.duration_s)
        first, last = read_spread(start.at, start.spread), read_spread(end, spread)
        if abs(last[0] - first[0] - trend_per_s * stride.duration_s) < _SURPRISE / resolution**2:
            stages = zip(states[1:], settings[1:], FRACTIONS[1:], strict=True)
            rows = [read(system, state, setting, first + part * (last - first)) for state, setting, part in stages]
            return np.array([start.values, *rows]), _Moment(end, spread, rows[-1])
    inside = [linearise(system, states[stage], settings[stage]) for stage in (1, 2)]
    moments = [start]
    for at, setting, part in zip([*inside, end], settings[1:], np.diff(FRACTIONS), strict=True):
        spread = propagate(system, moments[-1].spread, moments[-1].at, at, part * stride.duration_s)
        moments.append(_moment(system, at, setting, spread))
    return np.array([moment.values for moment in moments]), moments[-1]


def _spread_error(values: Floats, resolution: float) -> float:
    """The mean sets the steps, but the variance can change while the mean does not."""
    log_variances = named(values).log_variance
    return float(min(abs(TO_CUBIC[3] @ log_variances) / _BEND, np.ptp(log_variances) / _STEADY)) * resolution


def _require_few_collisions(collisions: float, stride: Stride) -> None:
    if collisions > MAX_COLLISIONS:
        raise InputError(
            f"by {stride.start_s + stride.duration_s:.3g} s each atom has collided over {MAX_COLLISIONS:.0e} times, "
            "and rounding has wiped out the spread of N0; end the times sooner"
        )


def whole_history(protocol: Protocol, start_s: float, end_s: float, resolution: float, progress: bool) -> History:
    """All `Readings`, and the occupations."""
    with _integrating():
        evolution = Evolution(protocol, start_s, resolution, with_spread=True)
        assert evolution.first_spread is not None
        at = linearise(evolution.system, evolution.point.state, evolution.setting)
        first = now = _moment(evolution.system, at, evolution.setting, evolution.first_spread)
        steps, collisions, trend_per_s = [], 0.0, 0.0
        evolution.jacobian = at.jacobian
        for event in _events(evolution, start_s, end_s, progress):
            if isinstance(event, Rebinning):
                spread = now.spread.rebinned(event.new.transfer, event.system.free_variances(event.state))
                at = linearise(event.new.system, event.new.state, evolution.setting)
                now = _moment(event.new.system, at, evolution.setting, spread)
            else:
                more = event.duration_s * float(named(now.values).collisions_per_s)
                _require_few_collisions(collisions + more, event)
                values, end = _across(event, now, trend_per_s, resolution)
                if evolution.accepts(event, _spread_error(values, resolution)):
                    steps.append((event.start_s, event.duration_s, values))
                    now, collisions = end, collisions + more
                    trend_per_s = np.diff(named(values).log_variance[[0, -1]])[0] / event.duration_s
            evolution.jacobian = now.at.jacobian
    return History(start_s, first.values, steps)
