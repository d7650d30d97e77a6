"""Follows the elements of ρ that can differ from zero."""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import linalg

from ....support.quantities import Floats
from .block import Block, Complexes
from .choice import Steppers
from .corners import held_times
from .explicit import ExplicitStepper
from .pulses import peaks_and_edges, signals
from .terms import Terms
from .work import Budget

NEGLIGIBLE = 1e-17  # of the largest element at the start: the far tails of a coherent state would fill ρ


def _integrated_weights(block: Block, start_s: float, length: float, budget: Budget) -> Complexes:
    middle = block.weights(start_s, np.array([length / 2]))[:, 0]
    if not block.terms.coefficients:  # the other weights are linear
        return middle * length
    # Each weight is held to what it does to the exponents, whichever way its size is split from its matrix.
    strengths = np.maximum(block.strengths(), 1e-300)
    stepper = ExplicitStepper(
        lambda start, elapsed, _: strengths * block.weights(start, np.array([elapsed]))[:, 0],
        atol=1e-13, rtol=1e-13, slope_work=block.terms.coefficient_work,
    )  # fmt: skip
    return deque(budget.counted(stepper, np.zeros_like(middle), start_s, 0.0, length), maxlen=1).pop()[1] / strengths


class Evolution:
    """ρ at `time`, as the `values` of its `elements`.

    An element that no other feeds or drains is multiplied by exp ∫ L dt, which is exact however fast it turns.
    Under the paper's jumps and interactions, that is every coherence. The coupled elements are stepped.
    """

    def __init__(self, terms: Terms, state: Complexes, time: float, options: Mapping[str, Any]) -> None:
        self.time, self._terms, self._options = time, terms, options
        occupied = np.flatnonzero(state)
        sizes = np.abs(state[occupied])
        coupled, alone = terms.reach(occupied[sizes >= NEGLIGIBLE * sizes.max(initial=0)])
        self._coupled, self._alone = Block(terms, coupled), Block(terms, alone)
        self.elements = np.concatenate([coupled, alone])
        self.values = state[self.elements]
        # ρ may carry an operator's unit, as in a correlation function.
        self._atol = options["atol"] * linalg.norm(self.values)
        self._corners = self._stops = np.array([time])

    def plan(self, times: Floats, is_whole_run: bool = False) -> None:
        """Get ready to go through these later times, or refuse to."""
        terms, options, end_s = self._terms, self._options, float(times[-1])
        self._corners = terms.corners(self.time, end_s)
        pieces = math.ceil((end_s - self.time) / options["max_step"]) if options["max_step"] else 1
        corners, likely = held_times((*terms.coefficients, *terms.functions), self.time, end_s)
        outputs, even = times[(times > self.time) & (times < end_s)], np.linspace(self.time, end_s, pieces + 1)
        known = np.unique(np.concatenate([self._corners, corners, outputs, even]))
        peaks = peaks_and_edges(signals(terms), known, likely, is_whole_run)
        self._stops = np.union1d(known, peaks)
        self._budget = Budget(options["max_work"], self.time, peaks, bool(terms.coefficients or terms.functions))
        if self._coupled.size:
            self._steppers = Steppers(self._coupled, end_s - self.time, self._atol, options["rtol"], self._budget)
            self._steppers.require_hope(self.values[: self._coupled.size], self._corners, self._stops)

    def steps(self, until_s: float) -> Iterator[None]:
        """Advance to a later time, yielding after each step."""
        if until_s > self._stops[-1]:
            self.plan(np.array([until_s]))
        inside = self._stops[np.searchsorted(self._stops, self.time, "right") : np.searchsorted(self._stops, until_s)]
        coupled, alone = np.split(self.values, [self._coupled.size])
        for start_s, end_s in itertools.pairwise([self.time, *inside, until_s]):
            corner = np.searchsorted(self._corners, end_s)
            corners, stretch, length = (
                self._corners[corner - 1 : corner + 1],
                np.array([start_s, end_s]),
                end_s - start_s,
            )
            if coupled.size:
                self._coupled.enter(corners, stretch)
                for state in self._steppers.steps(coupled, start_s, length):
                    coupled = state
                    yield
            if alone.size:
                self._alone.enter(corners, stretch)
                weights = _integrated_weights(self._alone, start_s, length, self._budget)
                alone = alone * np.exp(self._alone.diagonal(weights))
        self.time, self.values = until_s, np.concatenate([coupled, alone])
