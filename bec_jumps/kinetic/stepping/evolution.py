"""Adaptive steps through a protocol. They depend on its span alone, and never on the output times."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...support.quantities import Floats
from ..equations.system import LEVEL, System
from ..limits import MAX_ATTEMPTS
from ..protocol import Leg, Protocol, Setting
from .collocation import FRACTIONS, Point, Step, collocation_step
from .rebinning import FAINT, HIGHEST, LOWEST, Binned, overhang, rebinned
from .start import starting_point

_TOLERANCE = 1e-3  # for an estimate of lower order; the mean errs far less
_KNOB_CHANGE = 0.25  # in one step; the state may not notice it, but the readings in nK do


class Stride(NamedTuple):
    """A step that was taken, with the states and settings at its `FRACTIONS`."""

    start_s: float
    duration_s: float
    system: System
    states: Floats
    settings: list[Setting]


class Rebinning(NamedTuple):
    """A change of bins between two steps."""

    system: System
    state: Floats
    new: Binned


class Evolution:
    """The mean state of a gas as time goes on.

    Attributes:
        first_spread: That of the start, if it was asked for.
        jacobian: For Newton's method. Whoever works out a fresh one for the present state may put it here.
    """

    def __init__(self, protocol: Protocol, start_s: float, resolution: float, with_spread: bool) -> None:
        self.protocol, self.resolution, self.tolerance = protocol, resolution, _TOLERANCE / resolution**3
        self.setting = protocol.setting(protocol.knobs_at(start_s))
        self.system, state, self.first_spread = starting_point(protocol, start_s, resolution, with_spread)
        self.point = Point(state, self.system.evaluate(state, self.setting), np.zeros_like(state))
        self.jacobian: Floats | None = None
        self._duration, self._is_refused = math.inf, False
        self._speeds = np.zeros(protocol.knobs.shape[1])
        self._require_atoms(start_s)

    def accepts(self, stride: Stride, error: float) -> bool:
        """Judge the stride that was just offered by a further error, of third order and over its tolerance."""
        self._duration = min(self._duration, stride.duration_s * max(0.8 * max(error, 1e-9) ** (-1 / 3), 0.2))
        self._is_refused = error > 1
        return not self._is_refused

    def _require_atoms(self, time_s: float) -> None:
        if self.point.state[self.system.atoms].sum() < 0.5:
            raise InputError(
                f"the trap is empty by {time_s:.4g} s, with less than one atom left; end the times before then, "
                "or raise depth_nk or lifetime_s"
            )

    def _rebin(self, time_s: float) -> Iterator[Rebinning]:
        for _ in range(4):  # a step moves the top by little more than a bin
            system, (state, result, slope, _) = self.system, self.point
            if (new := rebinned(system, state, self.setting, result[LEVEL], time_s)) is None:
                return
            new_slope = np.zeros_like(new.state)
            new_slope[new.system.atoms] = new.transfer @ slope[system.atoms]
            if new.system.is_open:
                new_slope[-2:] = slope[-2:]
            self.system, self.jacobian = new.system, None
            self.point = Point(new.state, new.system.evaluate(new.state, self.setting), new_slope, is_rebinned=True)
            yield Rebinning(system, state, new)

    def _time_in_top_bin(self) -> float:
        """How long the depth takes to come near the end of the top bin's range."""
        rank, speed = self.point.state[-1], self.point.slope[-1]
        if not (self.system.is_open and speed):
            return math.inf
        target = self.system.ladder.rank(self.system.bins + 0.85 * (LOWEST if speed < 0 else HIGHEST))
        return abs((target - rank) / speed)

    def _fits_bins(self, step: Step, setting: Setting) -> bool:
        excess = overhang(self.system, step.end.state, setting, step.end.result[LEVEL])
        if self.system.is_open:
            return LOWEST < excess < HIGHEST
        before, after = (atoms[-1] / atoms.sum() for atoms in step.states[[0, -1], 1 : self.system.bins + 1])
        return excess > LOWEST / 2 and after < max(1e3 * FAINT, 2 * before)

    def _attempt(self, settings: list[Setting], duration: float) -> Step | None:
        """A step that is good enough, if any. Either way, plan the next attempt."""
        if self.jacobian is None:
            self.jacobian = self.system.jacobian(self.point.state, self.setting)[1]
        step = collocation_step(self.system, self.point, self.jacobian, settings, duration, self.tolerance)
        if step is None or not self._fits_bins(step, settings[-1]):
            self._duration = 0.3 * duration
            return None
        growth = 0.8 * max(step.error, 1e-8) ** -0.25
        if not step.error <= 1:
            self._duration = duration * (growth if growth > 0.1 else 0.1)
            return None
        self._duration = max(duration * min(growth, 4), self._duration if growth > 1 else 0)
        return step

    def follow(self, leg: Leg) -> Iterator[Stride | Rebinning]:
        """Advance to the end of a leg. A stride is offered before it is taken, so that it can be refused."""
        elapsed, speeds = 0.0, leg.change / leg.duration_s
        if not np.allclose(speeds, self._speeds, rtol=0.5, atol=0):  # a sharp corner, so the past is no guide
            self.point = self.point._replace(slope=np.zeros_like(self.point.slope))
        self._duration, self._speeds = min(self._duration, leg.duration_s), speeds
        for _ in range(MAX_ATTEMPTS):
            yield from self._rebin(leg.start_s + elapsed)
            left = leg.duration_s - elapsed
            wanted = min(self._duration, self._time_in_top_bin(), _KNOB_CHANGE * leg.knob_time_s(elapsed))
            duration = left if left <= 1.05 * wanted else min(wanted, left / 2)
            settings = [self.protocol.setting(leg.knobs_after(elapsed + part * duration)) for part in FRACTIONS]
            if (step := self._attempt(settings[1:], duration)) is None:
                continue
            self.jacobian, self._is_refused = step.jacobian, False
            yield Stride(leg.start_s + elapsed, duration, self.system, step.states, settings)
            if self._is_refused:
                continue
            self.point, self.setting = step.end, settings[-1]
            self._require_atoms(leg.start_s + elapsed + duration)
            if duration == left:
                return
            elapsed += duration
        raise InputError(
            f"the kinetic cloud could not be followed past {leg.start_s + elapsed:.6g} s, where it changes too "
            "abruptly; end the times before then, or make the ramp gentler"
        )
