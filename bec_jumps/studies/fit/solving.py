"""The solves of a fit, which are nearly all of its cost, and the workers that do them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib
import numpy as np

from ...errors import InputError, noting_warnings
from ...kinetic.noise.curves import Solution
from ...solvers.problem import Initial
from ...support.interrupts import interrupts_deferred
from ...support.quantities import Floats
from ...support.workers import Workers
from ..models.interface import Model
from .counts import Counts, Histogram

Result = TypeVar("Result")


def counts_of(models: list[tuple[Model, float]], times: Floats, initial: Initial) -> Counts:
    """p(N0) at the times, for a weighted mixture of models that start at t = 0."""
    from_zero, tables = np.union1d(0, times), []
    for model, _ in models:
        tables.append([Histogram.of(*whole) for whole in model.distributions(from_zero, initial) or ()])
    shares = [share for _, share in models]
    return Counts([Histogram.mixed(parts, shares) for parts in zip(*tables, strict=True)][-times.size :])


def course_of(model: Model, times: Floats, spread: bool) -> Solution:
    return model.solution(times, spread)


def attempted(solve: Callable[..., Result], *arguments: Any) -> Result | InputError:
    """The result, or the model's refusal. The warnings of trial points are dropped."""
    try:
        with noting_warnings(), interrupts_deferred():
            return solve(*arguments)
    except InputError as refusal:
        return refusal


def accepted(result: Result | InputError) -> Result:
    if isinstance(result, InputError):
        raise result
    return result


@dataclass
class Solves:
    """Runs solves in parallel, and counts them."""

    workers: Workers
    bar: Any
    count: int = 0

    def run(
        self, solve: Callable[..., Result], tasks: Sequence[tuple[Any, ...] | InputError]
    ) -> list[Result | InputError]:
        """A task is the arguments of `solve`, or a refusal, which is handed on."""
        real = [task for task in tasks if not isinstance(task, InputError)]
        if len(real) > 1:
            results = self.workers.results(joblib.delayed(attempted)(solve, *task) for task in real)
        else:
            results = (attempted(solve, *task) for task in real)
        done = []
        for result in results:
            done.append(result)
            self.count += 1
            self.bar.update()
        ordered = iter(done)
        return [task if isinstance(task, InputError) else next(ordered) for task in tasks]
