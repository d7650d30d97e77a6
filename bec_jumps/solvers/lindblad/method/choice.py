"""Explicit or implicit steps, chosen for each stretch of time by an estimate of their work."""

import math
from collections.abc import Iterator

import numpy as np

from ....support.quantities import Floats
from .band import Band
from .block import Block, Complexes
from .explicit import ExplicitStepper
from .implicit import ImplicitStepper
from .work import Budget, Stepper

_SHARES = np.array([0.11, 0.5, 0.89])  # of a stretch, at which it is judged
_FORECASTS, _BRIEF_STRETCHES = 8, 50
_TRANSIENT_STEPS = 100  # implicit ones, in a whole run
_PATIENCE = 2  # a stepper gives way when it has cost this many times what the other should


class Steppers:
    """Follows the coupled elements of ρ with whichever stepper is cheaper, and changes it if that proves wrong."""

    def __init__(self, block: Block, duration: float, atol: float, rtol: float, budget: Budget) -> None:
        self._block, self._duration, self._budget = block, duration, budget
        self._tolerances = atol, rtol
        self._pattern = block.pattern()
        self._build()

    def _build(self) -> None:
        block, (atol, rtol) = self._block, self._tolerances
        slope_work = block.slope_work(self._pattern.nnz)
        self._explicit = ExplicitStepper(block.slope, atol / 100, rtol, slope_work)  # its atol is for each element
        self._implicit = ImplicitStepper(block, Band(self._pattern), atol, rtol, slope_work)

    def _speeds(self, state: Complexes, start_s: float, elapsed: float, length: float) -> tuple[float, float]:
        """The largest rate, which limits explicit steps; and the angle that any method has to follow in `length`.

        That is the largest by which an element of any weight turns before it has decayed.
        """
        diagonal, speed, of_functions = self._block.columns(start_s, elapsed)
        if of_functions is not None and (pattern := self._pattern + abs(of_functions)).nnz > self._pattern.nnz:
            self._pattern = pattern
            self._build()
        # Jumps put twice the decay into a column of |L|, and the rest is the Hamiltonian's.
        decay = np.maximum(-diagonal.real, 0)
        lifetime = length / np.maximum(decay * length / 20, 1)
        angles = ((speed - 2 * decay) * lifetime)[np.abs(state) >= 1e-8 * np.abs(state).max()]
        return float(speed.max()), float(angles.max(initial=0))

    def _estimates(self, speed: float, angle: float, length: float) -> dict[Stepper, float]:
        """The work of each stepper over `length`."""
        transient = min(_TRANSIENT_STEPS * length / self._duration, speed * length)
        return {
            self._explicit: self._explicit.step_work * (1 + speed * length / 5 + 2 * angle),
            self._implicit: self._implicit.step_work * (1 + transient + angle),
        }

    def _enter(self, corners: Floats, stretch: Floats) -> None:
        corner = min(int(np.searchsorted(corners, stretch[0], side="right")), corners.size - 1)
        self._block.enter(corners[corner - 1 : corner + 1], stretch)

    def _judged(self, state: Complexes, start_s: float, length: float) -> tuple[dict[Stepper, float], float]:
        """The work of each stepper in the stretch that the block has entered, and its stiffness; or a refusal."""
        terms = self._block.terms
        shares = _SHARES if terms.coefficients or terms.functions else [0.5]  # the tables are linear
        speed, angle = np.mean([self._speeds(state, start_s, share * length, length) for share in shares], axis=0)
        costs = self._estimates(speed, angle, length)
        self._budget.require(min(costs.values()), self._block.size, speed, length)
        return costs, speed * length

    def require_hope(self, state: Complexes, corners: Floats, stops: Floats) -> None:
        """Refuse at once a run that is too costly for much of its time, or in one of its briefest stretches."""
        block, duration, samples = self._block, self._duration, []
        shares = np.arange(1, 3 if block.terms.constant else 2 * _FORECASTS + 1) * (math.sqrt(5) - 1) / 2 % 1
        for time_s in corners[0] + duration * np.sort(shares):
            self._enter(corners, np.array([time_s, time_s]))
            samples.append(self._speeds(state, time_s, 0.0, duration))
        # Of two neighbouring samples the smaller counts, as the other may have met a pulse.
        speed, angle = np.reshape(samples, (-1, 2, 2)).min(axis=1).mean(axis=0)
        self._budget.require(min(self._estimates(speed, angle, duration).values()), block.size, speed, duration)
        lengths = np.diff(stops)
        for brief in np.argsort(lengths)[:_BRIEF_STRETCHES] if block.terms.coefficients else ():
            self._enter(corners, stops[brief : brief + 2])
            self._judged(state, stops[brief], lengths[brief])

    def steps(self, state: Complexes, start_s: float, length: float) -> Iterator[Complexes]:
        """The state after each step through a stretch that the block has entered."""
        budget, (costs, stiffness) = self._budget, self._judged(state, start_s, length)
        budget.stiffness += stiffness
        elapsed = 0.0
        while elapsed < length:
            stepper, other = sorted(costs, key=costs.__getitem__)
            # Any stepper needs some steps to find its pace.
            began, allowed = budget.work, _PATIENCE * costs[other] + 10 * stepper.step_work
            for elapsed, state in budget.counted(stepper, state, start_s, elapsed, length):  # noqa: B007, B020
                yield state
                if budget.work - began > allowed:
                    costs[stepper] = budget.work - began
                    break
