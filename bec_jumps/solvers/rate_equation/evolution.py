"""Follows a distribution in time, with adaptive steps, on a window that moves with the probability."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...rates import JumpRates
from ...support.channels import STEPS, leaving
from ...support.jit import kernel
from ...support.quantities import Floats
from .pade import pade_step
from .radau import CHECK_STAGES, Step, radau_step

_TOLERANCE = 1e-9  # for the checking method in one step; the method that is kept errs far less
_NEGLIGIBLE = 1e-14  # what one step may drop at one edge
_LEAST_MARGIN = 16
_CAUTIOUS_STEPS = 6  # after a failed step


@kernel
def _bulk(probability: Floats, negligible: float) -> tuple[int, int, float]:
    """The range left when a negligible tail is cut from either end, and what the two tails hold."""
    low, high, lower, upper = 0, probability.size, 0.0, 0.0
    while lower + abs(probability[low]) < negligible:
        lower += abs(probability[low])
        low += 1
    while upper + abs(probability[high - 1]) < negligible:
        upper += abs(probability[high - 1])
        high -= 1
    return low, high, lower + upper


def _outflows(flows: Floats) -> list[float]:
    """What leaves a window at its lower and at its upper edge."""
    outflows = [0.0, 0.0]
    for channel, jump in enumerate(STEPS):
        outflows[jump > 0] += sum(map(abs, flows[channel, leaving(jump)].tolist()))
    return outflows


class Evolution:
    """p(N0) for N0 = low, low + 1, … at `time`.

    Attributes:
        dropped: The probability trimmed from the tails or lost at the window's edges so far. As the
            master equation never amplifies a difference, it bounds the error that the window causes.
        jumps: The expected number of jumps of one trajectory so far.
    """

    def __init__(self, rates: JumpRates, initial: Floats, time: float, outputs: int = 1) -> None:
        self.rates, self.time = rates, time
        self.low, self.probability = 0, initial
        self.dropped = self.jumps = 0.0
        self._negligible = min(_NEGLIGIBLE, 1e-10 / outputs)
        self._margins = [_LEAST_MARGIN, _LEAST_MARGIN]
        self._caution = 0
        self._trim()
        fastest = rates.channels_at(time, slice(self.low, self.low + self.probability.size)).sum(axis=0).max()
        self._duration = 1 / float(fastest) if fastest else np.inf

    def _trim(self) -> None:
        below, top, dropped = _bulk(self.probability, self._negligible)
        self.dropped += dropped
        self.low, self.probability = self.low + below, self.probability[below:top]

    def _step(self, window: slice, start: Floats, ends: Floats, elapsed: float, duration: float) -> tuple[Step, Floats]:
        """A step on a window, and the (channel, state) means of rate × p over it."""
        before = self.rates.channels_at(ends[0], window)
        if self.rates.times is None:
            step = pade_step(before, start, duration)
            return step, before * step.mean
        slope = (self.rates.channels_at(ends[1], window) - before) / (ends[1] - ends[0])
        middle, change = before + slope * (elapsed + duration / 2), slope * duration
        step = radau_step(middle, change if change.any() else None, start, duration, _TOLERANCE)
        return step, middle * step.mean + change * (step.late_mean - step.mean / 2)

    def _attempt(self, ends: Floats, elapsed: float, duration: float) -> tuple[Step, bool]:
        """Try a step, widening the window until next to nothing leaves it. Take the step if it is good."""
        while True:
            low = max(self.low - self._margins[0], 0)
            high = min(self.low + self.probability.size + self._margins[1], self.rates.atoms + 1)
            start = np.zeros(high - low)
            start[self.low - low : self.low - low + self.probability.size] = self.probability
            step, flows = self._step(slice(low, high), start, ends, elapsed, duration)
            leaks = [duration * leak for leak in _outflows(flows)]
            # A leak larger than the error may be its cause, and then a shorter step is the wrong cure.
            if not (step.error <= _TOLERANCE + step.rounding or step.error < max(leaks)):
                return step, False
            for side, leak in enumerate(leaks):
                scale = 4 if leak > self._negligible else 0.8 if leak < 1e-4 * self._negligible else 1.1
                self._margins[side] = min(max(int(self._margins[side] * scale), _LEAST_MARGIN), self.rates.atoms + 2)
            if max(leaks) <= self._negligible:
                self.dropped += sum(leaks)
                self.jumps += duration * float(flows.sum())
                self.low, self.probability = low, step.end / step.end.sum()
                return step, True

    def _plan_next(self, step: Step, duration: float, taken: bool) -> None:
        growth = 0.85 * ((_TOLERANCE + step.rounding) / max(step.error, 1e-17)) ** (1 / (2 * CHECK_STAGES))
        self._caution = max(self._caution - 1, 0) if taken else _CAUTIOUS_STEPS
        if not taken:
            self._duration = duration * (min(growth, 0.7) if growth > 0.1 else 0.1)
            return
        # An error that may be mere rounding says nothing about the next step, so a longer one is tried.
        if step.error < step.rounding and not self._caution:
            growth = max(growth, 2.5)
        self._duration = max(duration * growth, self._duration if growth > 1 else 0)

    def steps(self, until: float) -> Iterator[tuple[float, float, Step]]:
        """Advance to a time, yielding each step's start, duration and values, which begin at `low`."""
        corners = self.rates.corners(self.time, until)
        for index in range(corners.size - 1):
            ends = corners[index : index + 2]
            # Counting from the last corner keeps a femtosecond step exact, however late the corner is.
            elapsed, length = 0.0, float(ends[1] - ends[0])
            while elapsed < length:
                left = length - elapsed
                duration = left if left <= 1.1 * self._duration else min(self._duration, left / 2)
                if elapsed + duration == elapsed:
                    raise InputError(
                        f"the rates change too abruptly near {ends[0] + elapsed:g} s to be followed in double "
                        "precision; add times to the table there"
                    )
                step, taken = self._attempt(ends, elapsed, duration)
                self._plan_next(step, duration, taken)
                if not taken:
                    continue
                yield ends[0] + elapsed, duration, step
                self._trim()
                elapsed = length if duration == left else elapsed + duration
        self.time = until

    def advance(self, until: float) -> None:
        """Advance to a time."""
        for _ in self.steps(until):
            pass

    def distribution(self) -> Floats:
        """p over all of 0…N."""
        return np.pad(self.probability, (self.low, self.rates.atoms + 1 - self.low - self.probability.size))
