"""Pools the trajectories of several runs."""

import itertools

import numpy as np
import xarray as xr

from ..errors import InputError
from ..records.identity import difference
from ..records.samples import Span, kept_variables, method_difference, spans_of, whole_sample
from ..solvers.trajectories.tally import FINISHED, Tally, most_trajectories


def _joined(pieces: list[tuple[Span, int, int]]) -> list[Span]:
    """Neighbouring spans as one. `pieces` is sorted, and names the result that each span is from."""
    spans = [pieces[0][0]]
    for (_, earlier, _), ((seed, first, count), later, _) in itertools.pairwise(pieces):
        last_seed, last_first, last_count = spans[-1]
        end = last_first + last_count
        if seed == last_seed and first < end:
            raise InputError(
                f"results {earlier + 1} and {later + 1} overlap: both hold trajectories {first} to "
                f"{min(end, first + count) - 1} of seed {seed}; give each run its own first_trajectory"
            )
        if seed == last_seed and first == end:
            spans[-1] = seed, last_first, last_count + count
        else:
            spans.append((seed, first, count))
    return spans


def _age(result: xr.Dataset) -> int:
    """How many of the attributes that later releases added it lacks."""
    return sum(name not in result.attrs for name in ("time_grid", "method", "course_sketch"))


def merge(*results: xr.Dataset) -> xr.Dataset:
    """Pool sampled trajectories of any one solver, in any order, into exactly what one big run would give.

    They must share the model, the times, the initial state and the method, and no trajectory may occur twice.
    Differences in the last bits, as between processors, do not count.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> parts = [run_trajectories(rates, [0, 1], ntraj=50, seed=1, first_trajectory=i) for i in (0, 50)]
    >>> merge(*parts).identical(run_trajectories(rates, [0, 1], ntraj=100, seed=1))
    True
    """
    if not results:
        raise InputError("merge needs at least one result")
    results = tuple(whole_sample(f"result {place + 1}", result) for place, result in enumerate(results))
    # The newest release records the most, so all are held against one of its results.
    newest = min(range(len(results)), key=lambda at: (_age(results[at]), spans_of(results[at])))
    model, pieces = results[newest], []
    for place, result in enumerate(results):
        cause = difference(result.attrs, result.time.values, model.attrs, model.time.values)
        cause = cause or method_difference(result.attrs, model.attrs)
        if ("trajectories" in result) != ("trajectories" in model):
            cause = cause or "different values of keep_trajectories (drop_vars('trajectories') makes them equal)"
        if cause:
            first, second = sorted([newest + 1, place + 1])
            raise InputError(f"results {first} and {second} have {cause}; merge only runs with the same settings")
        row = 0
        for span in spans_of(result):
            pieces.append((span, place, row))
            row += span[2]
    pieces.sort()
    spans = _joined(pieces)

    if sum(count for _, _, count in spans) > (most := most_trajectories(int(model.attrs["atoms"]))):
        raise InputError(f"these results hold more than the limit of {most:,} trajectories; merge fewer of them")
    tally = Tally(model.time.values, dict(model.attrs))
    for result in results:
        tally.add_result(result)
    kept = {}
    shared = [name for name in kept_variables(model.attrs) if all(name in result for result in results)]
    for name in shared if "trajectories" in model else ():
        kept[name] = np.concatenate([results[place][name].values[row : row + span[2]] for span, place, row in pieces])
    reasons = sorted({result.stop_reason for result in results} - {FINISHED})
    return tally.dataset(spans, "; ".join(reasons) or FINISHED, kept)
