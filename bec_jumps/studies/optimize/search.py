"""The search: SciPy's SLSQP, with gradients from finite differences that run in parallel.

ln N0 climbs a cliff where the condensate appears, and SLSQP would take that for the curvature everywhere. So a first
stage only gets over the cliff, and the next starts afresh. SLSQP also flounders where its constraints cannot
be met, so the goal itself is pursued only once a ramp is known that meets its demands.
"""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy import optimize

from ...errors import InputError
from ...ramp import Ramp
from ...support.display import moment, rounded
from ...support.quantities import Floats
from ...support.workers import Workers
from ..models.interface import Model
from .goals import Goal
from .space import RampSpace
from .starts import gentler_ramps, shifted_ramps, usual_ramps
from .trials import Outcome, try_ramp

_DIFFERENCE = 1e-3  # in x; the model is smooth to about 1e-6
_LONGEST_STEP = 1.5  # in any x
_SPARE = 1e-3  # by which SLSQP aims to clear the demands, since it closes in on them from either side
_GAIN, _PATIENCE = 3e-4, 3  # it has converged if so many iterations together change the cost by less
_WORTH_A_RESTART = 3e-3
_CONDENSED = 0.05  # N0/N
_RETREAT = 0.15  # in the clearances


class OutOfSolves(Exception):
    """The search has used all the solves that it may."""


class _Ended(Exception):
    """A run of SLSQP has nothing more to gain."""


class Obstacle(NamedTuple):
    """A point that the model refused, and why."""

    x: Floats
    refusal: InputError


class Search:
    """Remembers every trial, so that the best is known at any moment. `on_best` gets each new best ramp.

    Attributes:
        offsets: Added to the goal's margins, for what the search's coarse model gets wrong. A stage of the search
            has none of the goal's demands, its first, or all.
        least_clearance: Raised where the full model spills and the coarse one does not.
        obstacle: The model's last refusal, if the latest descent ended among refusals and not at an optimum.
    """

    def __init__(
        self,
        model: Model,
        space: RampSpace,
        goal: Goal,
        workers: Workers,
        bar: Any,
        max_solves: int,
        on_best: Callable[[Ramp], object] | None,
    ) -> None:
        self.model, self.space, self.goal = model, space, goal
        self._workers, self._bar, self._max_solves, self._on_best = workers, bar, max_solves, on_best
        self._trials: dict[bytes, Outcome | InputError] = {}
        self._candidates: list[tuple[Floats, Outcome]] = []
        self.offsets = np.zeros(bool(goal.target_n0) + bool(goal.min_fraction))
        self.least_clearance, self.solves = 0.0, 0
        self.obstacle: Obstacle | None = None

    def change_model(self, model: Model) -> None:
        """Forget the trials of the last one, and begin again from its best."""
        kept = [self.best[0]] if self.best else []
        outdated, self.model, self._trials, self.obstacle = len(self._candidates), model, {}, None
        self.trials(kept)
        self._candidates = self._candidates[outdated:] or self._candidates

    def trials(self, points: list[Floats], are_candidates: bool = True) -> list[Outcome | InputError]:
        """Each point is solved once."""
        new = {x.tobytes(): x for x in points if x.tobytes() not in self._trials}
        allowed = list(new.values())[: self._max_solves - self.solves]
        ramps = [self.space.trial_ramp(x) for x in allowed]
        if len(ramps) > 1:
            results = self._workers.results(joblib.delayed(try_ramp)(self.model, ramp) for ramp in ramps)
        else:
            results = (try_ramp(self.model, ramp) for ramp in ramps)
        with contextlib.closing(results):
            for x, trial in zip(allowed, results, strict=True):
                self._trials[x.tobytes()], self.solves = trial, self.solves + 1
                if are_candidates and isinstance(trial, Outcome) and self.space.margins(x).min() > -_SPARE:
                    self._candidates.append((x, trial))
                    if self._best(self.goal)[0] is x:
                        self._report_best(x, trial)
                self._bar.update()
        if len(allowed) < len(new):
            raise OutOfSolves
        return [self._trials[x.tobytes()] for x in points]

    def _report_best(self, x: Floats, best: Outcome) -> None:
        if self._on_best:
            self._on_best(self.space.final_ramp(x))
        text = f"N0 ≈ {rounded(best.n0, 4)} after {moment(best.duration_s)}"
        if self.goal.name == "phase_space_density":
            text = f"phase-space density {rounded(best.phase_space_density, 4)}"
        self._bar.set_postfix_str(text, refresh=False)

    def margins(self, goal: Goal, outcome: Outcome) -> Floats:
        """Those of a stage's demands, as expected in the full model."""
        margins = goal.margins(outcome)
        return margins + self.offsets[: margins.size]

    def clearances(self, outcome: Outcome) -> Floats:
        """Negative where the ramp comes too close to spilling or emptying the trap."""
        return outcome.clearances - self.least_clearance

    def retreat(self) -> None:
        """Keep further from the edge than the best point does."""
        self.least_clearance += max(self.clearances(self._best(self.goal)[1]).min(), 0) + _RETREAT

    def _rank(self, goal: Goal, outcome: Outcome) -> tuple[float, float, float]:
        """No demand is worth leaving the model's range for."""
        too_close, missed = (
            -each.clip(max=0).sum() for each in (self.clearances(outcome), self.margins(goal, outcome))
        )
        return too_close, missed, goal.cost(outcome)

    def _best(self, goal: Goal) -> tuple[Floats, Outcome]:
        return min(self._candidates, key=lambda candidate: self._rank(goal, candidate[1]))

    @property
    def best(self) -> tuple[Floats, Outcome] | None:
        """The cheapest point that meets every demand, or else the one that comes closest."""
        return self._best(self.goal) if self._candidates else None

    def try_given(self) -> Obstacle | None:
        """The given ramp, brought within the limits. It runs here, so that the workers find its code compiled."""
        (given,) = self.trials([x := self.space.allowed(self.space.point(self.space.columns))])
        return Obstacle(x, given) if isinstance(given, InputError) else None

    def begin(self) -> None:
        """Try the given ramp and the usual ones."""
        refused = self.try_given()
        self.trials(usual_ramps(self.space) + (gentler_ramps(self.space) if refused else []))
        if not self._candidates:
            reason = f": {refused.refusal}" if refused else ""
            raise InputError(f"no ramp within the limits was found that the model can follow{reason}")

    def _meets(self, outcome: Outcome) -> list[bool]:
        return (self.margins(self.goal, outcome) >= 0).tolist()

    def converge(self) -> None:
        """Go on from the best point so far."""
        target, fraction, self.obstacle = self.goal.target_n0, self.goal.min_fraction, None
        if self.goal.name != "phase_space_density":
            has_enough = self._descend(
                Goal(), until=lambda end: self._meets(end)[0] if target else end.n0 >= _CONDENSED * end.atoms
            )
            if not has_enough and (target or not fraction):
                return
        purest = Goal("condensate_fraction", target_n0=target)
        if not fraction or self._descend(purest, until=lambda end: self._meets(end)[-1]):
            self._descend(self.goal)

    def _has_gained(self, goal: Goal, since: Outcome) -> bool:
        return np.subtract(self._rank(goal, since), self._rank(goal, self._best(goal)[1])).max() >= _WORTH_A_RESTART

    def _descend(self, goal: Goal, until: Callable[[Outcome], bool] = lambda _: False) -> bool:
        """Whether it got as far as `until`. It runs again if it broke off while it gained, or on a saddle."""
        while not until((start := self._best(goal))[1]):
            descent = _Descent(self, goal, start[0], until)
            has_converged = descent.run()
            self.obstacle = None if until(self._best(goal)[1]) else descent.obstacle
            is_finished = has_converged or not self._has_gained(goal, start[1])
            x, reached = self._best(goal)
            self.trials(shifted_ramps(self.space, x))
            if is_finished and not self._has_gained(goal, reached):
                break
        return until(self._best(goal)[1])


class _Descent:
    """One run of SLSQP, in the y of `RampSpace.natural_steps`. Its "values" are the cost, then the margins."""

    def __init__(self, search: Search, goal: Goal, start: Floats, until: Callable[[Outcome], bool]) -> None:
        self._search, self._space, self._goal, self._start, self._until = search, search.space, goal, start, until
        self._steps = search.space.natural_steps()
        self._costs: list[float] = []
        self._has_settled = False
        self._refused: tuple[int, Obstacle] | None = None  # the last time, with the number of its iteration
        self._move_to(start)

    @property
    def obstacle(self) -> Obstacle | None:
        """Steps that shrink because the model refuses them also gain nothing, and would pass for convergence."""
        return self._refused[1] if self._refused and len(self._costs) - self._refused[0] < _PATIENCE else None

    def _note(self, x: Floats, refusal: InputError) -> None:
        self._refused = len(self._costs), Obstacle(x, refusal)

    def _unclipped(self, y: Floats) -> Floats:
        return self._start + self._steps @ y

    def _point(self, y: Floats) -> Floats:
        return self._unclipped(y).clip(self._space.lower, self._space.upper) if y.any() else self._start

    def _values_of(self, outcome: Outcome) -> Floats:
        margins = np.append(self._search.margins(self._goal, outcome), self._search.clearances(outcome))
        return np.append(self._goal.cost(outcome), margins - _SPARE)

    def _move_to(self, x: Floats) -> None:
        """Make a point the current iterate, with its values and their slopes."""
        self._x, (outcome,) = x, self._search.trials([x])
        if not isinstance(outcome, Outcome) or self._until(outcome):
            raise _Ended
        self._values = self._values_of(outcome)
        self._costs.append(self._values[0] - self._values[1:].clip(max=0).sum())
        self._has_settled = len(self._costs) > _PATIENCE and np.ptp(self._costs[-_PATIENCE - 1 :]) < _GAIN
        if self._has_settled:
            raise _Ended
        self._slopes = self._differences(x)

    def _differences(self, x: Floats) -> Floats:
        """Each steps down, or up if a bound or a spill is in the way."""
        slopes, pending = np.zeros((self._values.size, x.size)), set(range(x.size))
        for step in (-_DIFFERENCE, _DIFFERENCE):
            free = [i for i in sorted(pending) if self._space.lower[i] <= x[i] + step <= self._space.upper[i]]
            trials = self._search.trials([x + step * np.eye(x.size)[i] for i in free], are_candidates=False)
            for i, trial in zip(free, trials, strict=True):
                if isinstance(trial, Outcome):
                    slopes[:, i] = (self._values_of(trial) - self._values) / step
                    pending.remove(i)
                else:
                    self._note(x + step * np.eye(x.size)[i], trial)
        return slopes

    def _values_at(self, y: Floats) -> Floats:
        """A step that spills, or is too long to be worth a solve, counts as a little worse than none.

        SLSQP then shortens it to 0.4. A huge cost would have it cut to 0.1.
        """
        x = self._point(y)
        if np.abs(x - self._x).max() <= _LONGEST_STEP:
            if isinstance(trial := self._search.trials([x])[0], Outcome):
                return self._values_of(trial)
            self._note(x, trial)
        return np.append(self._values[0] + abs(self._slopes[0] @ (x - self._x)) / 4, self._values[1:])

    def _slopes_at(self, y: Floats) -> Floats:
        if not np.array_equal(x := self._point(y), self._x):
            self._move_to(x)
        return self._slopes @ self._steps

    def run(self) -> bool:
        """Whether it converged."""
        constraints = [
            {"type": "ineq", "fun": lambda y: self._values_at(y)[1:], "jac": lambda y: self._slopes_at(y)[1:]},
            {"type": "ineq", "fun": lambda y: self._space.margins(self._unclipped(y))},
        ]
        with contextlib.suppress(_Ended), np.errstate(over="ignore", invalid="ignore"):
            return optimize.minimize(
                lambda y: self._values_at(y)[0], np.zeros(self._start.size), jac=lambda y: self._slopes_at(y)[0].copy(),
                method="SLSQP", constraints=constraints, options={"ftol": _GAIN / 20, "maxiter": 1000},
            ).success  # fmt: skip
        return self._has_settled
