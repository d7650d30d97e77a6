"""What sampling will cost. The command line says so before every run, and Python before a long one."""

import contextlib
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from ...errors import BecJumpsWarning, warn
from ...support.display import amount, duration
from ...support.workers import Workers
from ..problem import Problem
from .coarse import jumps_and_spread

ERROR_CHECK = 256  # the error is looked at after fixed numbers of trajectories, so n_jobs changes nothing
LONG_S = 1800.0  # the estimate may be half of the truth, and an hour must not pass unannounced
# Of a current core, for constant rates and for others; the progress bar then gives the measured rate.
_SECONDS_PER_JUMP, _SECONDS_PER_VARYING_JUMP = 2.5e-9, 8e-9
_is_announced = ContextVar("is_announced", default=False)


class Cost(NamedTuple):
    """Of one trajectory, roughly. `spread` is the largest standard deviation of N0, on which a target error depends."""

    jumps: float
    seconds: float
    spread: float = math.inf


# Finds a cost. It is told how many seconds would be harmless, and may answer with any upper bound below that.
Estimator = Callable[[float], Cost]


class Workload(NamedTuple):
    """The arguments of a run that decide how long it takes, and how many trajectories are `done` already."""

    ntraj: int
    n_jobs: int | None
    time_limit_s: float | None = None
    target_error: float | None = None
    done: int = 0

    def left(self, cost: Cost) -> int:
        """How many trajectories are still to be run."""
        ratio = cost.spread / self.target_error if self.target_error else math.inf
        return max(math.ceil(min(self.ntraj, max(ratio * ratio, ERROR_CHECK))) - self.done, 0)

    def workers(self, cost: Cost) -> int:
        return min(Workers(self.n_jobs, prefer="threads").count, max(self.left(cost), 1))

    def seconds(self, cost: Cost) -> float:
        """On the clock. Trajectories that have begun at the time limit are finished."""
        seconds = cost.seconds * self.left(cost) / self.workers(cost)
        return min(seconds, self.time_limit_s + cost.seconds) if self.time_limit_s else seconds

    def describe(self, cost: Cost) -> str:
        """Such as "4.8 billion jumps: roughly 6 s on 2 workers"."""
        workers = self.workers(cost)
        team = f"{workers} worker{'s' if workers > 1 else ''}"
        return f"{amount(cost.jumps * self.left(cost))} jumps: roughly {duration(self.seconds(cost))} on {team}"

    def warn_if_long(self, estimator: Estimator, cure: str) -> None:
        """Give the estimate and the cure, if the run may take an hour."""
        left = self.ntraj - self.done
        if left <= 0 or _is_announced.get():
            return
        cost = estimator(LONG_S / left)
        if cost.seconds * left > LONG_S and self.seconds(cost) > LONG_S:
            warn(f"sampling is expected to take {self.describe(cost)}; {cure}", BecJumpsWarning)


@contextlib.contextmanager
def already_announced() -> Iterator[None]:
    """Runs inside give no warning of their length, since the caller has said what they cost."""
    token = _is_announced.set(True)
    try:
        yield
    finally:
        _is_announced.reset(token)


def exact_cost(problem: Problem, harmless_s: float = 0.0, known: tuple[float, float] | None = None) -> Cost:
    """Of a trajectory that makes every jump. Its jumps and the spread may be `known` from an exact solution."""
    most = float(problem.rates.stored.max(axis=(0, 2)).sum() * (problem.times[-1] - problem.times[0]))
    each = _SECONDS_PER_JUMP if problem.rates.times is None else _SECONDS_PER_VARYING_JUMP
    jumps, spread = known or ((most, math.inf) if most * each < harmless_s else jumps_and_spread(problem))
    return Cost(jumps, jumps * each, spread)
