"""The kinetic cloud against its plain twin, and its cost against the number of atoms."""

import warnings
from collections.abc import Callable

import numpy as np

import bec_jumps as bj
from bec_jumps.kinetic import request
from bec_jumps.kinetic_trajectories import run
from bec_jumps.optical.geometry import well
from bec_jumps.optical.volume import volume_and_outflow
from bec_jumps.support.threads import one_blas_thread
from tests.kinetic.plain_twin import plain_kinetics
from tests.kinetic.references import CUT, CUT_GAS, rubidium, weakened

from .timing import row, side_by_side

TIMES = np.linspace(0, 4, 81).round(9)


def afresh(function: Callable, *arguments, **options) -> Callable:
    """A call that finds nothing cached."""

    def work():
        for cached in (*vars(request).values(), *vars(run).values(), well, volume_and_outflow):
            getattr(cached, "cache_clear", lambda: None)()
        with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):
            return function(*arguments, **options)

    return work


def _cut(gas: bj.Gas, spread: bool = True) -> Callable:
    return afresh(bj.solve_kinetics, gas, TIMES, ramp=CUT, spread=spread)


def kinetic_cut() -> None:
    with one_blas_thread():
        (ours, result), (mean_alone, _), (theirs, (plain_n0, _)) = side_by_side(
            _cut(CUT_GAS),
            _cut(CUT_GAS, spread=False),
            lambda: plain_kinetics(CUT_GAS, TIMES, CUT),
            rounds=3,
        )
    gap = np.abs(result.n0_mean.values - plain_n0).max() / plain_n0.max()
    peer = f"a bin for each level, mean alone (they differ by {100 * gap:.1f} % of the largest N0)"
    row("kinetic cloud, the cut, mean and spread", peer, ours, theirs, "s")
    row("the same, mean alone", "the same", mean_alone, theirs, "s")


def measured_ramp() -> None:
    """2e7 atoms from 8 µK to a condensate, under a straight ramp and under the same with noise."""
    gas = rubidium(2e7, (180, 180, 22), 8000, lifetime_s=25, three_body_cm6_per_s=1.8e-29)
    rows, noise = np.linspace(0, 8, 800), 0.003 * np.random.default_rng(0).normal(size=800)
    ramps = (
        bj.Ramp(rows, depth_nk=np.linspace(64_000, 1200, 800) * (1 + noise)),
        bj.Ramp([0, 8], depth_nk=[64_000, 1200]),
    )
    for spread, what in ((True, "mean and spread"), (False, "mean alone")):
        works = [afresh(bj.solve_kinetics, gas, 2 * TIMES, ramp=ramp, spread=spread) for ramp in ramps]
        (noisy, _), (smooth, _) = side_by_side(*works, rounds=3)
        row(f"evaporation from 8 µK, 800 rows with 0.3 % noise, {what}", "the smooth ramp", noisy, smooth, "s")


def kinetic_sizes() -> None:
    """More atoms in a weaker trap, so that the density and the collision rate stay those of the cut."""
    sizes = [10**power for power in (4, 6, 8, 10)]
    gases = [weakened(CUT_GAS, (atoms / CUT_GAS.atoms) ** (1 / 3)) for atoms in sizes]
    for atoms, (seconds, _) in zip(sizes, side_by_side(*map(_cut, gases), rounds=3), strict=True):
        print(f"| kinetic cloud, the cut with {atoms:.0e} atoms, mean and spread | | {seconds:.2g} s | | |")
