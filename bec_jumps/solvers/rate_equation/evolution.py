"""Follows a distribution in time, with adaptive steps, on a window that moves with the probability."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...rates import JumpRates
from ...support.channels import STEPS
from ...support.jit import kernel
from ...support.quantities import Floats
from .pade import pade_step
from .radau import CHECK_STAGES, Step, radau_step
from .workspace import Workspace

_TOLERANCE = 1e-9  # for the checking method in one step; the method that is kept errs far less
_NEGLIGIBLE = 1e-14  # what one step may drop at one edge
_LEAST_MARGIN = 16
_RATE_BLOCK = 4096  # states; rates that vary are looked up in whole blocks, so that a window can move and keep them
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


@kernel
def _flows(middle: Floats, change: Any, mean: Floats, late_mean: Any) -> tuple[float, float, float]:
    """The mean rates in a step: out of the window at its lower and at its upper edge, and of all jumps."""
    lower = upper = total = 0.0
    for state in range(mean.size):
        here = 0.0
        for channel, jump in enumerate(STEPS):
            flow = middle[channel, state] * mean[state]
            if change is not None:
                flow += change[channel, state] * (late_mean[state] - mean[state] / 2)
            here += flow
            if state + jump < 0:
                lower += abs(flow)
            if state + jump >= mean.size:
                upper += abs(flow)
        total += here
    return lower, upper, total


def _distance(first: Floats, second: Floats) -> float:
    """In L1, between two distributions whose sums have drifted by rounding."""
    return float(np.abs(first / first.sum() - second / second.sum()).sum())


def _line(rates: JumpRates, start: float, end: float, low: int, high: int) -> tuple[Floats, Floats]:
    """The rates at a corner and their slope up to the next, for the states low…high − 1."""
    before = rates.channels_at(start, slice(low, high))
    return before, (rates.channels_at(end, slice(low, high)) - before) / (end - start)


class Populations:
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
        self._caution = self._still_calls = 0
        self._latest: Step | None = None
        self._workspace, self._line = Workspace(), functools.lru_cache(1)(functools.partial(_line, rates))
        self._trim()
        fastest = rates.channels_at(time, slice(self.low, self.low + self.probability.size)).sum(axis=0).max()
        self._duration = 1 / float(fastest) if fastest else np.inf

    def _trim(self) -> None:
        below, top, dropped = _bulk(self.probability, self._negligible)
        self.dropped += dropped
        self.low, self.probability = self.low + below, self.probability[below:top]

    def _step(
        self, margins: list[int], ends: list[float], elapsed: float, duration: float
    ) -> tuple[int, Floats, Step, tuple[float, float, float]]:
        """A step on the window with these margins: its first state, p at the start, the step, and its `_flows`."""
        low = max(self.low - margins[0], 0)
        high = min(self.low + self.probability.size + margins[1], self.rates.atoms + 1)
        start = np.zeros(high - low)
        start[self.low - low : self.low - low + self.probability.size] = self.probability
        if self.rates.times is None:
            rates = self.rates.channels_at(ends[0], slice(low, high)).copy()
            step = pade_step(rates, start, duration, self._workspace)
            return low, start, step, _flows(rates, None, step.mean, None)
        first, last = low - low % _RATE_BLOCK, high - high % -_RATE_BLOCK
        before, slope = (part[:, low - first : high - first] for part in self._line(*ends, first, last))
        middle, change = before + slope * (elapsed + duration / 2), slope * duration
        step = radau_step(middle, change, start, duration, _TOLERANCE, self._workspace)
        return low, start, step, _flows(middle, change, step.mean, step.late_mean)

    def _attempt(self, ends: list[float], elapsed: float, duration: float) -> tuple[Step, bool]:
        """Try a step, widening the window until next to nothing leaves it. Take the step if it is good."""
        while True:
            low, _, step, (*outflows, jump_rate) = self._step(self._margins, ends, elapsed, duration)
            leaks = [duration * outflow for outflow in outflows]
            # A leak larger than the error may be its cause, and then a shorter step is the wrong cure.
            if not (step.error <= _TOLERANCE + step.rounding or step.error < max(leaks)):
                return step, False
            for side, leak in enumerate(leaks):
                scale = 4 if leak > self._negligible else 0.8 if leak < 1e-4 * self._negligible else 1.1
                self._margins[side] = min(max(int(self._margins[side] * scale), _LEAST_MARGIN), self.rates.atoms + 2)
            if max(leaks) <= self._negligible:
                self.dropped += sum(leaks)
                self.jumps += duration * jump_rate
                self.low, self.probability = low, step.end / step.end.sum()
                self._latest = step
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
        corners = self.rates.corners(self.time, until).tolist()
        for index in range(len(corners) - 1):
            ends = corners[index : index + 2]
            # Counting from the last corner keeps a femtosecond step exact, however late the corner is.
            elapsed, length = 0.0, ends[1] - ends[0]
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

    def rest(self, until: float) -> bool:
        """Advance to a time in one go if p stays as it is all the way there, to rounding. Returns whether it does.

        A step of any length h has a mean m with hJm = end − start. As the master equation never amplifies a
        difference, p moves by at most 2 |m − start| + |end − start| within h, and by twice what leaks.
        """
        latest = self._latest
        if self.rates.times is not None or not latest or _distance(latest.end, latest.mean) > latest.rounding:
            return False
        self._still_calls += 1
        if self._still_calls.bit_count() > 1:  # a state that only creeps is tried ever more rarely
            return False
        margins, duration = [margin + self.probability.size // 2 for margin in self._margins], until - self.time
        _, start, step, (*outflows, jump_rate) = self._step(margins, [self.time, until], 0.0, duration)
        leak = duration * sum(outflows)
        if leak > self._negligible:
            return False
        if not 2 * _distance(step.mean, start) + _distance(step.end, start) + 2 * leak <= step.rounding:
            return False
        self.time, self.dropped, self.jumps = until, self.dropped + leak, self.jumps + duration * jump_rate
        return True

    def distribution(self) -> Floats:
        """p over all of 0…N."""
        whole = np.zeros(self.rates.atoms + 1)
        whole[self.low : self.low + self.probability.size] = self.probability
        return whole
