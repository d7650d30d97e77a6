"""Pools the trajectories of several runs."""

import itertools

import numpy as np
import xarray as xr

from ..errors import InputError
from ..solvers.trajectories.tally import FINISHED, Span, Tally, difference, spans_of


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


def merge(*results: xr.Dataset) -> xr.Dataset:
    """Pool results of `run_trajectories`, in any order, into exactly what one big run would give.

    They must share the model, the times and the initial state, and no trajectory may occur twice.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> parts = [run_trajectories(rates, [0, 1], ntraj=50, seed=1, first_trajectory=i) for i in (0, 50)]
    >>> merge(*parts).identical(run_trajectories(rates, [0, 1], ntraj=100, seed=1))
    True
    """
    if not results:
        raise InputError("merge needs at least one result")
    pieces = []
    for place, result in enumerate(results):
        if not isinstance(result, xr.Dataset) or "exact_sums" not in result or "spans" not in result.attrs:
            raise InputError(f"result {place + 1} is not from run_trajectories; only trajectories can be merged")
        cause = difference(result, results[0].time.values, results[0].attrs)
        if ("trajectories" in result) != ("trajectories" in results[0]):
            cause = cause or "different values of keep_trajectories (drop_vars('trajectories') makes them equal)"
        if result.sizes.get("trajectory", result.ntraj) != result.ntraj:
            cause = cause or "only some of their kept trajectories"
        if cause:
            raise InputError(f"results 1 and {place + 1} have {cause}; merge only runs with the same settings")
        row = 0
        for span in spans_of(result):
            pieces.append((span, place, row))
            row += span[2]
    pieces.sort()
    spans = _joined(pieces)

    tally = Tally(results[0].time.values, dict(results[pieces[0][1]].attrs))
    for result in results:
        tally.add_result(result)
    kept = None
    if "trajectories" in results[0]:
        kept = np.concatenate([results[place].trajectories.values[row : row + span[2]] for span, place, row in pieces])
    reasons = sorted({result.stop_reason for result in results} - {FINISHED})
    return tally.dataset(spans, "; ".join(reasons) or FINISHED, kept)
