"""An optical trap against time, by splines through a few moments of each leg of the ramp.

The frequencies and the depth are cheap, and follow every row. The two tables cost a hundred times as much. They are
made at as many moments as a leg's change calls for, and for a measured ramp only along its outline.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..gas import Gas
from ..optical.energy_grid import V_OVER_U
from ..optical.potential import JOULES_PER_NK
from ..optical.volume import recoil_below, volume_and_outflow
from ..ramp import Ramp
from ..support.quantities import Floats
from ..support.thinning import chord_judge, corner_rows
from .moments import potential_at, powers_at, shaping_columns, wells_at
from .shape import NO_TABLE, TrapShape

_MOST_ROWS = 40  # a ramp with more is taken as measured
_RIPPLE = 0.015  # the relative change of a power that the outline of a measured ramp may miss
_HALVED_FROM = (0.1, 0.8, 2.0, 4.0, 8.0, 16.0, 32.0)  # the changes up to which a leg is halved 0, 1, 2, … times
_FAINT = 0.02  # a beam's share of the light, below which its relative change counts less
_PHASES = np.sin(np.linspace(0, math.pi / 2, 129)) ** 2  # at which a leg's change is summed
_BLEND = 0.3  # the part of a halving over which the finer spline takes over from the coarser one
# The phases of a leg in which a beam comes on or goes off. The weakest frequency then changes up to the very end.
_SWITCHING = np.concatenate([[0], 1 / (1 + np.exp(-np.linspace(-12, 12, 61))), [1]])


def _warp(rate: float, x: float) -> float:
    """How far an exponential has come, from 0 to 1, after the part x of its time."""
    return math.expm1(rate * x) / math.expm1(rate) if rate else x


def _unwarp(rate: float, y: float) -> float:
    return math.log1p(y * math.expm1(rate)) / rate if rate else y


class LegTime(NamedTuple):
    """A leg's own time, from 0 to 1, in which ln U moves about evenly."""

    start_s: float
    end_s: float
    light_rate: float = 0.0  # the change of ln(total light shift) in an exponential leg, else 0
    depth_rate: float = 0.0  # the change of ln U

    def phase(self, time_s: float) -> float:
        """The leg's own time at a moment."""
        x = min(max((time_s - self.start_s) / (self.end_s - self.start_s), 0.0), 1.0) if time_s > self.start_s else 0.0
        return _unwarp(self.depth_rate, _warp(self.light_rate, x))

    def times_s(self, phases: Floats) -> Floats:
        """The inverse, for phases that start with 0 and end with 1."""
        x = np.array([_unwarp(self.light_rate, _warp(self.depth_rate, phase)) for phase in phases[1:-1]])
        return np.array([self.start_s, *(self.start_s + x * (self.end_s - self.start_s)), self.end_s])


class Curve:
    """A cubic spline of a vector over a leg. It is read several times as fast as SciPy's."""

    def __init__(self, leg_time: LegTime, phases: Floats, values: Floats) -> None:
        self.leg_time, self._phases = leg_time, phases[:-1].tolist()
        if phases.size == 2:
            self._pieces = np.array([[0 * values[0], 0 * values[0], values[1] - values[0], values[0]]])
        else:
            self._pieces = np.ascontiguousarray(CubicSpline(phases, values).c.swapaxes(0, 1))

    def __call__(self, time_s: float) -> Floats:
        phase = self.leg_time.phase(time_s)
        piece = bisect.bisect_right(self._phases, phase, 1) - 1
        x = phase - self._phases[piece]
        return np.dot((x * x * x, x * x, x, 1.0), self._pieces[piece])


def _joined(curves: Sequence[Curve]) -> Callable[[float], Floats]:
    starts_s = [curve.leg_time.start_s for curve in curves]
    return lambda time_s: curves[bisect.bisect_right(starts_s, time_s, 1) - 1](time_s)


def _log_scales(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    """ln of the three frequencies and of the depth, at each time."""
    return np.log([(*well.trap_hz, well.depth_nk) for well in wells_at(gas, ramp, times_s)])


def _settings(gas: Gas, ramp: Ramp | None, times_s: Floats) -> tuple[Floats, Floats]:
    """All that shapes the trap as (time, number), and what a change of each is measured against.

    That is its own size, but a beam that is nearly off counts less, and a focus is measured against the least waist.
    """
    powers = powers_at(gas, ramp, times_s)
    values, sizes = [powers], [powers + _FAINT * powers.sum(axis=1, keepdims=True)]
    for name in shaping_columns(gas, ramp):
        assert ramp
        values.append(column := ramp.values_at(name, times_s).reshape(len(times_s), -1))
        is_place = gas.rampable()[name].sign == "any"
        sizes.append(0 * column + gas.potential.one_watt.waist.min() if is_place else column + 1e-9)
    return np.hstack(values), np.hstack(sizes)


def _outline(gas: Gas, ramp: Ramp, rows_s: Floats) -> Ramp:
    """A few of a measured ramp's rows, between which the trap's settings stay within `_RIPPLE`."""
    values, sizes = _settings(gas, ramp, rows_s)
    judge = chord_judge(rows_s, values, _RIPPLE * sizes, ramp.interpolation == "exponential")
    return ramp.at_times(rows_s[corner_rows([0, rows_s.size - 1], judge, _MOST_ROWS)])


class Legs:
    """The stretches between a ramp's rows, in which every power is a line or an exponential."""

    def __init__(self, gas: Gas, ramp: Ramp | None, rows_s: Floats) -> None:
        self.gas, self.ramp = gas, ramp
        self.powers, self.log_scales = powers_at(gas, ramp, rows_s), _log_scales(gas, ramp, rows_s)
        values, sizes = _settings(gas, ramp, rows_s)
        self._leg_changes = (np.abs(np.diff(values, axis=0)) / sizes[:-1]).max(axis=1)
        light = self.powers * gas.potential.one_watt.light_shift
        exponential = ramp is not None and ramp.interpolation == "exponential"
        rates = np.diff([exponential * np.log(light.sum(axis=1)), self.log_scales[:, 3]]).T.tolist()
        spans = itertools.pairwise(rows_s.tolist())
        self.leg_times = [LegTime(*span, *rate) for span, rate in zip(spans, rates, strict=True)]

    def scales(self, measured: bool) -> Callable[[float], Floats]:
        """`_log_scales` against time."""
        curves = []
        for leg, (leg_time, change) in enumerate(zip(self.leg_times, self._leg_changes.tolist(), strict=True)):
            if change <= (2 * _RIPPLE if measured else 0):
                curves.append(Curve(leg_time, np.array([0.0, 1.0]), self.log_scales[leg : leg + 2]))
                continue
            steps = 4 if measured and change < 0.2 else max(12, 48 // len(self.leg_times))
            phases = np.sin(np.linspace(0, math.pi / 2, steps + 1)) ** 2
            if np.diff(self.powers[leg : leg + 2] > 0, axis=0).any():
                phases = _SWITCHING
            curves.append(Curve(leg_time, phases, _log_scales(self.gas, self.ramp, leg_time.times_s(phases))))
        return _joined(curves)

    def _table(self, time_s: float, resolution: float) -> Floats:
        """ln[Vol/(V/U)^(3/2)] and ∛Out/U in one row, and then ln W of any recoil heating. All move slowly."""
        (well,) = wells_at(self.gas, self.ramp, np.array([time_s]))
        potential = potential_at(self.gas, self.ramp, time_s)
        volume, outflow = volume_and_outflow(potential, resolution)
        recoil = np.log(recoil_below(potential, resolution)) if self.gas.recoil_heating else NO_TABLE
        return np.concatenate([[0], np.log(volume[1:] / V_OVER_U[1:] ** 1.5), np.cbrt(outflow) / well.depth_nk, recoil])

    def _changes(self, leg_time: LegTime) -> Floats:
        """How much the trap's shape has changed by each of `_PHASES`: the length of its path in ln U and the shares."""
        light = powers_at(self.gas, self.ramp, leg_time.times_s(_PHASES)) * self.gas.potential.one_watt.light_shift
        # An arm begins at an energy that is set by its beam's share of the light.
        shares = np.log(light / light.sum(axis=1, keepdims=True) + _FAINT)
        values, sizes = (
            table[:, light.shape[1] :] for table in _settings(self.gas, self.ramp, leg_time.times_s(_PHASES))
        )
        steps = np.diff(np.column_stack([leg_time.depth_rate * _PHASES, 3 * shares]), axis=0)
        steps = np.hstack([steps, 6 * np.diff(values, axis=0) / (sizes[1:] + sizes[:-1]) * 2])
        return np.append(0, np.linalg.norm(steps, axis=1).cumsum())

    def tables(self, resolution: float) -> Callable[[float], Floats]:
        """`_table` against time. A leg is halved as often as its change needs, the last time only in part."""
        curves = []
        for leg_time in self.leg_times:
            changes = self._changes(leg_time)
            halvings = float(np.interp(changes[-1] * math.sqrt(resolution), _HALVED_FROM, range(len(_HALVED_FROM))))
            phases = np.interp(np.linspace(0, changes[-1], 2 ** math.ceil(halvings) + 1), changes, _PHASES)
            phases[[0, -1]] = 0, 1  # also if nothing changes
            values = np.array([self._table(time_s, resolution) for time_s in leg_time.times_s(phases)])
            if 0 < (x := halvings % 1 / _BLEND) < 1:
                values += (1 - x * x * (3 - 2 * x)) * (CubicSpline(phases[::2], values[::2])(phases) - values)
            curves.append(Curve(leg_time, phases, values))
        return _joined(curves)


class RampedOpticalTrap:
    """The trap of a gas's beams, over a span of time."""

    def __init__(self, gas: Gas, ramp: Ramp | None, start_s: float, end_s: float, resolution: float) -> None:
        ramp = ramp if ramp and (ramp.power_w or shaping_columns(gas, ramp)) else None
        inside = [row for row in (ramp.times_s if ramp else ()) if start_s < row < end_s]
        rows_s = np.array([start_s, *inside, end_s if end_s > start_s else math.nextafter(start_s, math.inf)], float)
        legs, measured = Legs(gas, ramp, rows_s), rows_s.size > _MOST_ROWS
        self._scales, self._outline_scales = legs.scales(measured), None
        if ramp and measured:
            outline = _outline(gas, ramp, rows_s)
            legs = Legs(gas, outline, np.array(outline.times_s))
            self._outline_scales = legs.scales(measured=False)
        self._tables = legs.tables(resolution)
        # The harmonic volume is (4π/3) (2V/mω̄²)^(3/2). This is its ln in µm³, at V = 1 nK and 1 Hz.
        self._log_unit_volume = math.log(4e18 / 3 * math.pi * (JOULES_PER_NK / (2 * math.pi**2 * gas.mass_kg)) ** 1.5)

    def at(self, time_s: float) -> TrapShape:
        """Under a measured ramp, the trap is that of the outline, scaled to the true frequencies and depth."""
        logs, tables = self._scales(time_s), self._tables(time_s)
        *log_hz, log_depth = (self._outline_scales(time_s) if self._outline_scales else logs).tolist()
        ratio = tables[: V_OVER_U.size] - (self._log_unit_volume + 1.5 * log_depth - sum(log_hz))
        ratio[0] = 0.0
        scales = np.exp(logs)
        depth_nk = float(scales[3])
        # For traps of one shape, Out ∝ U³/ω̄². A spline may dip where Out begins.
        root = np.maximum.accumulate(tables[V_OVER_U.size : 2 * V_OVER_U.size])
        root *= depth_nk * math.exp(2 / 9 * (sum(log_hz) - sum(logs[:3].tolist())))
        return TrapShape(scales[:3], depth_nk, ratio, root * root * root, np.exp(tables[2 * V_OVER_U.size :]))
