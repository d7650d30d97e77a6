"""The choice between making every jump and leaping."""

import math
import time
from typing import Any, NamedTuple

from ...errors import InputError
from ...support.quantities import positive_quantity
from ...support.words import choice
from ..problem import Problem
from .cost import Cost, exact_cost
from .sampler import Sampler
from .segments import RatesSampler
from .tally import MOST_JUMPS

METHODS = ("exact", "leap")
DEFAULT_TOLERANCE = 0.01
_PILOT_S = 0.3


def checked_tolerance(name: str, value: object) -> float:
    tolerance = positive_quantity(name, value)
    if tolerance >= 1:
        raise InputError(f"{name} is a gap between probabilities, so it must be below 1; 1 % is 0.01")
    return tolerance


class Method(NamedTuple):
    """How trajectories are made. `tolerance` is 0 for exact ones."""

    tolerance: float

    @classmethod
    def checked(cls, method: object, leap_tolerance: object) -> "Method":
        tolerance = checked_tolerance("leap_tolerance", leap_tolerance)
        return cls(tolerance if choice("method", method, METHODS) == "leap" else 0.0)

    @property
    def attrs(self) -> dict[str, Any]:
        return {"method": "leap", "leap_tolerance": self.tolerance} if self.tolerance else {"method": "exact"}

    @property
    def shortcut(self) -> str:
        """How the same trajectories could be had sooner."""
        return "raise leap_tolerance" if self.tolerance else 'use method="leap", which takes many jumps at once'

    def sampler(self, problem: Problem, seed: int) -> RatesSampler:
        if not self.tolerance:
            return Sampler(problem, seed)
        from .leaping.sampler import LeapSampler  # which an exact run need not load

        return LeapSampler(problem, seed, self.tolerance)

    def cost(self, problem: Problem, harmless_s: float = 0.0, known: tuple[float, float] | None = None) -> Cost:
        """As `exact_cost`. Only a trial can tell the seconds of leaping, since it may have to make single jumps."""
        cost = exact_cost(problem, harmless_s, known)
        if not self.tolerance or cost.seconds < harmless_s:
            return cost
        return cost._replace(seconds=_tried_seconds(self.sampler(problem, 0), cost.jumps, harmless_s))


def _tried_seconds(sampler: RatesSampler, jumps: float, harmless_s: float) -> float:
    """Ever larger batches run for a moment, and their time is scaled up to the expected `jumps`.

    So it does not matter if they are cut short, or if the first paths miss a well in which others stay for ever.
    """
    next(sampler.run(sampler.batch(0, 0)), None)  # compiles
    began, paths, made, seconds = time.thread_time(), 0, 0.0, math.inf
    while seconds >= harmless_s and time.thread_time() < began + _PILOT_S:
        batch = sampler.batch(paths + 1, paths + 1)
        for _ in sampler.run(batch):
            if time.thread_time() > began + _PILOT_S:
                break
        paths, made = paths + int(batch.counters[0]), made + float(batch.jumps.sum(dtype=float))
        seconds = (time.thread_time() - began) * max(1 / paths, min(jumps, MOST_JUMPS) / max(made, 1))
    return seconds
