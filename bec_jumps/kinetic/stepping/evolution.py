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
from .collocation import FRACTIONS, Step, collocation_step
from .rebinning import FAINT, HIGHEST, LOWEST, Binned, overhang, rebinned
from .start import starting_point

_TOLERANCE = 1e-3  # for an estimate of lower order; the mean errs far less
_SLOW_NEWTON = 7  # iterations, from which on the Jacobian is renewed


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
        first_spread: That of the start, if the spread was asked for.
    """

    def __init__(self, protocol: Protocol, start_s: float, resolution: float, with_spread: bool) -> None:
        self.protocol, self.tolerance = protocol, _TOLERANCE / resolution**3
        self.setting = protocol.setting(protocol.knobs_at(start_s))
        self.system, self.state, self.first_spread = starting_point(protocol, start_s, resolution, with_spread)
        self.result = self.system.evaluate(self.state, self.setting)
        self.slope = np.zeros_like(self.state)
        self._jacobian: Floats | None = None
        self._jacobian_is_fresh = False
        self._duration = math.inf
        self._require_atoms(start_s)

    def use_jacobian(self, jacobian: Floats) -> None:
        """Hand Newton's method the Jacobian of the present state."""
        self._jacobian, self._jacobian_is_fresh = jacobian, True

    def _require_atoms(self, time_s: float) -> None:
        if self.state[self.system.atoms].sum() < 0.5:
            raise InputError(
                f"the trap is empty by {time_s:.4g} s, with less than one atom left; end the times before then, "
                "or raise depth_nk or lifetime_s"
            )

    def _rebin(self, time_s: float) -> Iterator[Rebinning]:
        for _ in range(4):  # a step moves the top by little more than a bin
            new = rebinned(self.system, self.state, self.setting, self.result[LEVEL], time_s)
            if new is None:
                return
            event = Rebinning(self.system, self.state, new)
            slope = np.zeros_like(new.state)
            slope[new.system.atoms] = new.transfer @ self.slope[self.system.atoms]
            if new.system.is_open:
                slope[-2:] = self.slope[-2:]
            self.system, self.state, self.slope, self._jacobian = new.system, new.state, slope, None
            self.result = self.system.evaluate(self.state, self.setting)
            yield event

    def _time_in_top_bin(self) -> float:
        """How long the depth takes to come near the end of the top bin's range."""
        if not (self.system.is_open and self.slope[-1]):
            return math.inf
        target = self.system.ladder.rank(self.system.bins + 0.85 * (LOWEST if self.slope[-1] < 0 else HIGHEST))
        return abs((target - self.state[-1]) / self.slope[-1])

    def _fits_bins(self, step: Step, setting: Setting) -> bool:
        system, state = self.system, step.states[-1]
        excess = overhang(system, state, setting, step.result[LEVEL])
        if system.is_open:
            return LOWEST < excess < HIGHEST
        before, after = (atoms[-1] / atoms.sum() for atoms in step.states[[0, -1], 1 : system.bins + 1])
        return excess > LOWEST / 2 and after < max(1e3 * FAINT, 2 * before)

    def _attempt(self, settings: list[Setting], duration: float) -> Step | None:
        """A step that is good enough, if any. Either way, plan the next attempt."""
        if self._jacobian is None:
            self.use_jacobian(self.system.jacobian(self.state, self.setting)[1])
        assert self._jacobian is not None
        step = collocation_step(
            self.system, self.state, self.result, self.slope, self._jacobian, settings, duration, self.tolerance
        )
        if step is None or not self._fits_bins(step, settings[-1]):
            blame_jacobian = step is None and not self._jacobian_is_fresh
            self._duration = duration * (0.7 if blame_jacobian else 0.35)
            if blame_jacobian:
                self._jacobian = None
            return None
        growth = 0.85 * max(step.error, 1e-8) ** -0.25
        if not step.error <= 1:
            self._duration = duration * max(growth, 0.1)
            return None
        self._duration = max(duration * min(growth, 5), self._duration if growth > 1 else 0)
        self._jacobian_is_fresh = False
        if step.iterations >= _SLOW_NEWTON:
            self._jacobian = None
        return step

    def follow(self, leg: Leg) -> Iterator[Stride | Rebinning]:
        """Advance to the end of a leg."""
        elapsed, self.slope = 0.0, np.zeros_like(self.slope)
        self._duration = min(self._duration, leg.duration_s)
        for _ in range(MAX_ATTEMPTS):
            yield from self._rebin(leg.start_s + elapsed)
            left, wanted = leg.duration_s - elapsed, min(self._duration, self._time_in_top_bin())
            duration = left if left <= 1.05 * wanted else min(wanted, left / 2)
            settings = [self.protocol.setting(leg.knobs_after(elapsed + part * duration)) for part in FRACTIONS]
            if (step := self._attempt(settings[1:], duration)) is None:
                continue
            self.state, self.slope, self.setting = step.states[-1], step.slope, settings[-1]
            self.result = self.system.evaluate(self.state, self.setting)
            self._require_atoms(leg.start_s + elapsed + duration)
            yield Stride(leg.start_s + elapsed, duration, self.system, step.states, settings)
            if duration == left:
                return
            elapsed += duration
        raise InputError(
            f"the kinetic cloud could not be followed past {leg.start_s + elapsed:.6g} s, where it changes too "
            "abruptly; end the times before then, or make the ramp gentler"
        )
