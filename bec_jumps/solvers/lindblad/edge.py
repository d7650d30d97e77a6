"""How much probability meets the edge of a window."""

import numpy as np

from ...support.channels import confined
from ...support.quantities import Floats
from ..problem import Problem
from ..rate_equation.evolution import Populations


def is_whole(problem: Problem, window: slice) -> bool:
    """Whether the window holds all of 0…N."""
    return window.stop - window.start == problem.rates.atoms + 1


def _outside_at_start(problem: Problem, window: slice) -> float:
    return float(problem.initial[: window.start].sum() + problem.initial[window.stop :].sum())


def edge_probability(problem: Problem, window: slice) -> float:
    """The chance to have left the window by the end, or to start outside it. It bounds the window's error."""
    if is_whole(problem, window):
        return 0.0
    start = np.pad(problem.initial[window], 2)
    start[0] = _outside_at_start(problem, window)
    evolution = Populations(problem.rates.absorbing(window.start, window.stop), start, problem.times[0])
    evolution.advance(problem.times[-1])
    return float(np.clip(evolution.distribution()[[0, 1, -2, -1]].sum(), 0, 1))


class EdgeWatch:
    """Estimates the same from ρ itself, where the user's own terms move probability of which the rates know nothing.

    It adds the jumps that the window has suppressed to the largest probability that was seen at its ends.

    Attributes:
        times: When to look, besides the output times, of which there may be only two.
    """

    def __init__(self, problem: Problem, window: slice) -> None:
        self._problem, self._window = problem, window
        shares = np.concatenate([np.geomspace(1e-6, 1e-2, 20, endpoint=False), np.arange(1, 100) / 100])
        self.times = np.minimum(problem.times[0] + shares * np.ptp(problem.times), problem.times[-1])
        n0 = np.arange(window.start, window.stop)
        # Two states at each end, as pair terms fill only every other one. The ends of 0…N are no edges.
        self._ends = ((n0 < window.start + 2) & (window.start > 0)) | (
            (n0 >= window.stop - 2) & (window.stop <= problem.rates.atoms)
        )
        self._seen: list[tuple[float, float, float]] = []

    def look(self, time_s: float, populations: Floats) -> None:
        channels = self._problem.rates.channels_at(time_s, self._window)
        outflow = (channels - confined(channels)).sum(axis=0) @ populations
        self._seen.append((time_s, float(outflow), populations[self._ends].sum()))

    def probability(self) -> float:
        times, outflows, at_ends = np.transpose(self._seen)
        met = _outside_at_start(self._problem, self._window) + np.trapezoid(outflows, times) + at_ends.max()
        return float(np.clip(met, 0, 1))
