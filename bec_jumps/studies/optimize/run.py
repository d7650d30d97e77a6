"""The way into the search for a ramp."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, Interrupted, noting_warnings, warn
from ...gas import NOISES, Gas, require_gas
from ...kinetic.limits import MAX_RESOLUTION, MIN_RESOLUTION
from ...ramp import Ramp, require_ramp
from ...schedule import single_columns
from ...support.display import rounded
from ...support.progress import progress_bar
from ...support.quantities import job_count, whole_number
from ...support.words import flag, require_callback
from ...support.workers import Workers
from ..models.choice import chosen_model
from ..models.interface import Model
from ..validity.kinetic import has_condensate
from .assessment import assessed, growth_along
from .goals import checked_goal
from .limits import checked_limits
from .result import OptimizedRamp
from .search import Obstacle, OutOfSolves, Search
from .space import MOST_ROWS, RampSpace
from .trials import Outcome, outcome_of, try_ramp
from .varied import varied_columns

_CORRECTIONS, _RETREATS = 6, 5
_SPARE, _SLACK = 5e-4, 5e-3  # margins of a demand


def _quiet(model: Model) -> Model:
    """With shots that all start alike."""
    with noting_warnings():
        return model.changed(dict.fromkeys(NOISES, 0))


def _coarse(model: Model) -> Model:
    """For the search: quiet, and at half the resolution."""
    return _quiet(model).replace(resolution=max((model.resolution or 1) / 2, MIN_RESOLUTION))


def _refined(search: Search, model: Model, obstacle: Obstacle | None) -> bool:
    """Whether the search has changed to the full resolution, because only its coarse one refuses a ramp."""
    if not obstacle or search.model.resolution == model.resolution:
        return False
    if isinstance(try_ramp(_quiet(model), search.space.trial_ramp(obstacle.x)), InputError):
        return False
    search.change_model(_quiet(model))
    return True


def _best_in_full(search: Search, model: Model) -> Outcome:
    """The search retreats until the full model can follow its best ramp. A noisy gas's fullest shots spill first."""
    for _ in range(_RETREATS):
        assert search.best
        if isinstance(full := try_ramp(model, search.space.final_ramp(search.best[0])), Outcome):
            return full
        search.retreat()
    raise InputError(f"no ramp within the limits was found that the model can follow: {full}")


def _find(search: Search, model: Model) -> None:
    """The demands must hold in the full model, so the search is repeated with what its coarse one got wrong."""
    goal = search.goal
    _refined(search, model, search.try_given())
    search.begin()
    for _ in range(_CORRECTIONS):
        search.converge()
        if _refined(search, model, search.obstacle):
            search.converge()
        least_clearance, full = search.least_clearance, _best_in_full(search, model)
        if search.least_clearance > least_clearance:
            continue
        if not goal.demands():
            return
        assert search.best
        coarse = search.best[1]
        expected, margins = search.margins(goal, coarse), goal.margins(full)
        is_tight = np.minimum(expected, margins) < _SLACK
        is_out_of_reach = max(expected.min(), margins.min()) < -_SLACK
        if is_out_of_reach or ((margins >= 0) & ((margins < _SLACK) | ~is_tight)).all():
            return
        search.offsets = margins - goal.margins(coarse) - _SPARE


def _remarks(search: Search, end: Outcome, stopped_by: str) -> Iterator[str]:
    goal, space = search.goal, search.space
    assert search.best
    is_condensed = has_condensate(np.array(end.n0), np.array(end.atoms))
    if stopped_by == "max_solves":
        yield "the search used up max_solves before it converged; raise that, or start again from this ramp"
    if stopped_by == "refusals" and search.obstacle:
        yield (
            "the search did not converge: it stopped where the model refuses the next ramps, and a better one may lie "
            f"beyond. The last refusal: {search.obstacle.refusal}"
        )
    if (goal.margins(end) < 0).any():
        yield (
            f"no ramp was found that reaches {goal.demands()}; this one ends with N0 = {rounded(end.n0)} and "
            f"N0/N = {rounded(end.n0 / end.atoms)}. Ask for less, or widen the limits"
        )
    elif goal.name == "n0" and not is_condensed:
        yield 'no ramp was found that makes a condensate; allow more time, or choose the goal "phase_space_density"'
    if goal.name == "phase_space_density" and is_condensed:
        yield 'the gas condenses, and its phase-space density then grows as atoms are thrown away; choose the goal "n0"'
    if min(end.clearances.min(), search.clearances(search.best[1]).min()) < 0.02:
        yield "the ramp goes to the edge of spilling or emptying the trap, where the model ends; set a min in limits"
    for name in space.unlimited(search.best[0]):
        yield f"{name} has run to the end of the search's range; give limits the min and max of your apparatus"


def _result(search: Search, model: Model, stopped_by: str) -> OptimizedRamp:
    """The best so far in the full model. The given ramp stays, if it is within the limits and better still."""
    space, goal, end, given_growth = search.space, search.goal, _best_in_full(search, model), None
    assert search.best
    ramp = space.final_ramp(search.best[0])
    growth, notes = growth_along(model.replace(ramp=ramp))
    with contextlib.suppress(InputError):
        given_growth = growth_along(model)[0]
    if given_growth is not None:
        before = outcome_of(given_growth, space.given)
        is_better = goal.cost(before) < goal.cost(end) or goal.margins(end).min(initial=0) < 0
        if is_better and np.append(goal.margins(before), before.clearances).min() >= 0:
            if space.allows_given():
                ramp, end, (growth, notes) = space.given, before, growth_along(model)
            else:
                notes.append("the given ramp does better, but breaks the limits; widen them if your apparatus allows")
    return OptimizedRamp(
        ramp, growth, space.given, given_growth, str(goal), bool((goal.margins(end) >= 0).all()), stopped_by,
        search.solves, remarks=(*_remarks(search, end, stopped_by), *notes),
    )  # fmt: skip


def optimize_ramp(
    gas: Gas,
    ramp: Ramp,
    *,
    vary: str | Sequence[str],
    goal: str = "n0",
    limits: Mapping[str, Any] | None = None,
    min_fraction: float | None = None,
    target_n0: float | None = None,
    rows: int = 16,
    max_solves: int = 2000,
    hartree_fock: bool = True,
    resolution: float = 1,
    n_jobs: int | None = -1,
    progress: bool = False,
    callback: Callable[[Ramp], object] | None = None,
) -> OptimizedRamp:
    """Find the ramp that serves a goal best, by the kinetic cloud. See docs/optimizing.md.

    Args:
        gas: It starts at 0 s, or at the ramp's first time if that is earlier.
        ramp: Its values move at its own times, except the first. It need not make a condensate, and may spill it.
        vary: Any columns that a ramp can have, such as "depth_nk", "trap_z_hz", "main.power_w" and "main.waist_um".
            "power_w" and "waist_um" stand for those of several beams, and "trap_hz" for all three.
        goal: At the ramp's end, the highest "n0" or "phase_space_density". "shortest" also scales all of the ramp's
            times, to reach `target_n0` as soon as it can.
        limits: Maps names as in `vary` to (min, max), or to any of "min", "max", "rate" (the largest change per
            second) and "falling". Those of "trap_z_hz" override those of "trap_hz". By default no power exceeds its
            largest in the given ramp.
        min_fraction: The least N0/N at the end.
        rows: The most rows that move freely. Those of a longer ramp between them follow its interpolation.
        max_solves: The search stops after so many trial ramps, with a warning.
        hartree_fock, resolution: As in `solve_kinetics`. The search runs at half the resolution, but at least 0.5,
            and the result is checked at twice.
        n_jobs: Processes, as in joblib.
        progress: Show the solves and the best so far on standard error.
        callback: Called with each `Ramp` that is the best so far in the search.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` holds the best ramp so far.
    """
    require_gas(gas)
    require_ramp(ramp, gas)
    if ramp is None:
        raise InputError("there is no ramp to improve; give one to start from, with the times at which it may bend")
    model = chosen_model(gas, "kinetic", ramp=ramp, hartree_fock=hartree_fock, resolution=resolution)
    if 2 * (model.resolution or 1) > MAX_RESOLUTION:
        raise InputError(f"resolution must be at most {MAX_RESOLUTION / 2:g}, since the ramp is checked at twice that")
    aim, varied = checked_goal(gas, goal, min_fraction, target_n0), varied_columns(gas, ramp, vary)
    columns = {name: single_columns(gas, ramp)[name] for name in varied}
    allowed = checked_limits(limits, columns, np.array(ramp.times_s), ramp.interpolation == "exponential")
    space = RampSpace(gas, ramp, allowed, whole_number("rows", rows, 1, MOST_ROWS), stretches=aim.name == "shortest")
    budget = whole_number("max_solves", max_solves, 1)
    require_callback(callback)
    workers = Workers(job_count("n_jobs", n_jobs), prefer="processes")
    with workers, progress_bar(flag("progress", progress), "optimize", unit=" solves") as bar:
        search = Search(_coarse(model), space, aim, workers, bar, budget, callback)
        try:
            try:
                _find(search, model)
                stopped_by = "refusals" if search.obstacle else "converged"
            except OutOfSolves:
                stopped_by = "max_solves"
            if not search.best:
                raise InputError(f"none of the first max_solves = {budget} ramps keeps its atoms; raise it")
            bar.set_description_str("checking the best ramp")
            result = _result(search, model, stopped_by)
            result = assessed(result, model.replace(ramp=result.ramp), varied, workers)
        except KeyboardInterrupt:
            raise Interrupted(_result(search, model, "interrupted") if search.best else None) from None
    for remark in result.remarks:
        warn(remark)
    return result
