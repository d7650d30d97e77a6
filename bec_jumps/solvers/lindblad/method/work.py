"""Counts the work of a run as it goes, in operations of about a nanosecond, and refuses what will not end."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ....errors import InputError
from ....support.limits import MAX_LINDBLAD_STIFFNESS
from ....support.quantities import Floats
from .block import Complexes

_CURE = "choose a narrower n0_range or a shorter time, or use the rate equation (solve_rate_equation)"
_BLURRED_SPACINGS, _MOST_BLURRED_STEPS = 1e6, 500  # steps of so few spacings of floats see a staircase in time
_TRIAL, _HOPELESS = 0.005, 10  # of max_work: what shows the pace, and the forecast at which it is given up


class Stepper(Protocol):
    """Follows a state, and adds up its own `work`."""

    work: float
    step_work: float  # of a typical step

    def steps(
        self, state: Complexes, start_s: float, elapsed: float, length: float
    ) -> Iterator[tuple[float, Complexes]]:
        """From `elapsed` to `length` after `start_s`: the time elapsed and the state after each step."""


def too_abrupt(time_s: float) -> InputError:
    """The refusal when no step is short enough."""
    return InputError(f"the Liouvillian cannot be followed near {time_s:g} s; check that its terms stay finite there")


class Budget:
    """What a run has used of `max_work`, and of the stiffness ∫ (fastest rate) dt that rounding allows."""

    def __init__(self, max_work: float, start_s: float, peaks: Floats, reads_the_clock: bool) -> None:
        self.work = self.stiffness = 0.0
        self._max_work, self._peaks, self._reads_the_clock = max_work, peaks, reads_the_clock
        self._trial_work, self._trial_s, self._last_advance = 0.0, start_s, 0.0

    def _is_hopeless(self, now_s: float, start_s: float, length: float) -> bool:
        """Whether the recent pace would never get through this stretch, and those between the `peaks` ahead."""
        if (work := self.work - self._trial_work) < _TRIAL * self._max_work:
            return False
        ahead = self._peaks[np.searchsorted(self._peaks, now_s) :]
        left = max(start_s + length - now_s, min(ahead.size * length, ahead.max(initial=now_s) - now_s))
        advance, last_advance = now_s - self._trial_s, self._last_advance
        self._trial_work, self._trial_s, self._last_advance = self.work, now_s, advance
        steady = last_advance / 2 <= advance <= 2 * last_advance  # which a pulse's start or a transient is not
        return steady and work * left > _HOPELESS * self._max_work * advance

    def require(self, work: float, elements: int, speed: float, duration: float) -> None:
        """Refuse a stretch whose estimate is more than is left."""
        if not math.isfinite(speed):
            raise InputError("the Liouvillian holds NaN or infinity; every entry of its terms must be finite")
        if self.stiffness + speed * duration > MAX_LINDBLAD_STIFFNESS or self.work + work > self._max_work:
            raise InputError(
                f"too large or too stiff for mesolve: {elements:,} coupled elements of ρ change at up to "
                f"{speed:.2g} /s for {duration:.3g} s; {_CURE}"
            )

    def counted(
        self, stepper: Stepper, state: Complexes, start_s: float, elapsed: float, length: float
    ) -> Iterator[tuple[float, Complexes]]:
        """The steps of `stepper`, for as long as they get anywhere."""
        before, blurred = stepper.work, 0
        for reached, after in stepper.steps(state, start_s, elapsed, length):
            self.work, before = self.work + stepper.work - before, stepper.work
            blurred = blurred + 1 if reached - elapsed < _BLURRED_SPACINGS * math.ulp(start_s + reached) else 0
            if blurred > _MOST_BLURRED_STEPS and self._reads_the_clock:
                raise too_abrupt(start_s + reached)
            if self.work > self._max_work or self._is_hopeless(start_s + reached, start_s, length):
                raise InputError(
                    f"too much work for mesolve: near {start_s + reached:g} s, ρ needs steps of "
                    f"{reached - elapsed:.1g} s; check how fast the terms change there, or {_CURE}"
                )
            elapsed = reached
            yield reached, after
