"""Coverage on shots of every collision, which share no assumption with the fit. Every fit gets shots of its own."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import bec_jumps as bj

from ..gases import SMALL_DEPTH_NK, SMALL_GAS
from .coverage import fitted, report
from .tabulated import tabulated

GAS, CUT = SMALL_GAS.replace(atoms_noise=0.1), bj.Ramp([0, 2], depth_nk=[SMALL_DEPTH_NK] * 2)
TIMES, SHOTS, FITS = np.linspace(0, 2, 9), 45, 300
ERRORS = {"n0": 30, "atoms": 60, "temperature_nk": 1.0}
OPTIONS = {"ramp": CUT, "cloud": "kinetic", "hartree_fock": False}
Table = dict[str, np.ndarray]


@functools.cache
def _tables() -> list[Table]:
    """Each shot is looked at once."""
    pool = bj.run_collisions(GAS, TIMES, ntraj=SHOTS * FITS, ramp=CUT, seed=1, keep_trajectories=True)
    shot = np.arange(SHOTS * FITS)
    n0, atoms, temperature_nk = (
        pool[name].values[shot, shot % TIMES.size].astype(float)
        for name in ("trajectories", "trajectory_atoms", "trajectory_temperature_nk")
    )
    columns = TIMES[shot % TIMES.size], n0, atoms, temperature_nk
    rows = zip(*(column.reshape(FITS, SHOTS) for column in columns), strict=True)
    return [dict(zip(("time", *ERRORS), row, strict=True)) for row in rows]


def _n0_alone(table: Table, _: int) -> Table:
    return {name: table[name].copy() for name in ("time", "n0")}


def _measured(table: Table, seed: int) -> Table:
    rng = np.random.default_rng(seed)
    noisy = {name: table[name] + error * rng.normal(size=SHOTS) for name, error in ERRORS.items()}
    return table | noisy | {f"{name}_error": np.full(SHOTS, error) for name, error in ERRORS.items()}


def _study(name: str, spoil: Callable[[Table, int], Table], count: int = FITS, **options: Any) -> None:
    start = GAS.replace(scattering_length_nm=5)
    with tabulated():
        fits = [
            fitted(start, spoil(table, seed), vary="scattering_length_nm", **OPTIONS, **options)
            for seed, table in enumerate(_tables()[:count])
        ]
    report(name, GAS, fits)


def noise() -> None:
    """N0 alone, counted exactly."""
    _study("noise", _n0_alone)


def zeros() -> None:
    """N0 is written as 0 below 100 atoms, and the fit is not told."""
    _study("zeros", lambda table, _: {"time": table["time"], "n0": table["n0"] * (table["n0"] >= 100)}, FITS // 2)


def joint() -> None:
    """N0, N and T, each with an error."""
    _study("joint", _measured, use=list(ERRORS))


def stray() -> None:
    """As `joint`, but the last shot lost half of its atoms and its condensate."""

    def spoil(table: Table, seed: int) -> Table:
        table = _measured(table, seed)
        table["atoms"][-1] /= 2
        table["n0"][-1] = 0
        return table

    _study("stray", spoil, FITS // 2, use=list(ERRORS))
