"""The kinetic cloud against its plain twin, and its cost against the number of atoms."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

import bec_jumps as bj
from bec_jumps.kinetic.request import history_of, nominal_history
from bec_jumps.kinetic.solve import mean_kinetics
from bec_jumps.support.threads import one_blas_thread
from tests.kinetic.plain_twin import plain_kinetics
from tests.kinetic.references import CUT, CUT_GAS, weakened

from .timing import row, side_by_side

TIMES = np.linspace(0, 4, 81).round(9)


def _afresh(gas: bj.Gas) -> Callable[[], xr.Dataset]:
    def work() -> xr.Dataset:
        history_of.cache_clear()
        nominal_history.cache_clear()
        with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):
            return bj.solve_kinetics(gas, TIMES, ramp=CUT)

    return work


def kinetic_cut() -> None:
    with one_blas_thread():
        (ours, result), (mean_alone, _), (theirs, (plain_n0, _)) = side_by_side(
            _afresh(CUT_GAS),
            lambda: mean_kinetics(CUT_GAS, TIMES, ramp=CUT),
            lambda: plain_kinetics(CUT_GAS, TIMES, CUT),
            rounds=3,
        )
    gap = np.abs(result.n0_mean.values - plain_n0).max() / plain_n0.max()
    peer = f"a bin for each level, mean alone (they differ by {100 * gap:.1f} % of the largest N0)"
    row("kinetic cloud, the cut, mean and spread", peer, ours, theirs, "s")
    row("the same, mean alone", "the same", mean_alone, theirs, "s")


def kinetic_sizes() -> None:
    """More atoms in a weaker trap, so that the density and the collision rate stay those of the cut."""
    sizes = [10**power for power in (4, 6, 8, 10)]
    gases = [weakened(CUT_GAS, (atoms / CUT_GAS.atoms) ** (1 / 3)) for atoms in sizes]
    for atoms, (seconds, _) in zip(sizes, side_by_side(*map(_afresh, gases), rounds=3), strict=True):
        print(f"| kinetic cloud, the cut with {atoms:.0e} atoms, mean and spread | | {seconds:.2g} s | | |")
