"""`run_kinetics` against every collision of the same gas, and both against the values of separate code."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, ORANGE
from bec_jumps.support.scales import oscillator_energy_nk

from ..gases import SMALL_DEPTH_NK, SMALL_GAS
from ..paper.output import publish
from .measures import Runs, errors
from .tables import columns_of, show

READINGS = 81
SHARES = np.array([0.1, 0.5, 0.8])  # of the largest mean, as thresholds
KINETIC_RUNS = 20_000
_QUANTUM_NK = float(oscillator_energy_nk([60, 60, 60]))
_SHOTS_STYLE = {"color": ORANGE, "linewidth": 3.5, "label": "every collision, run_collisions"}
_KINETIC_STYLE = {"color": BLUE, "linewidth": 1.3, "label": "run_kinetics"}


class Case(NamedTuple):
    """A cut that is held. Its depth is midway between two shells."""

    atoms: int
    temperature_nk: float
    depth_nk: float
    seconds: float
    shots: int

    @property
    def gas(self) -> bj.Gas:
        return SMALL_GAS.replace(atoms=self.atoms, temperature_nk=self.temperature_nk, gamma_per_s=None)

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.seconds, READINGS)

    @property
    def ramp(self) -> bj.Ramp:
        return bj.Ramp(times_s=[0, self.seconds], depth_nk=[self.depth_nk] * 2)


SMALLEST, SMALL, MIDDLE, LARGE = CASES = (
    Case(750, 24.5, 21.5 * _QUANTUM_NK, 16, 4000),
    Case(2000, 34, 29.5 * _QUANTUM_NK, 8, 4000),
    Case(6000, 49, SMALL_DEPTH_NK, 4, 12_000),
    Case(48_000, 98, 85.5 * _QUANTUM_NK, 1, 1000),
)

# 2,000 runs of every collision of the middle case, by separate code.
SEPARATE_TIMES_S, SEPARATE_THRESHOLDS = (0, 0.5, 1, 1.5, 2, 3, 4), (85, 430, 690)
SEPARATE = {
    "mean N0": (8.1, 20.1, 83.7, 255.5, 436.7, 694.8, 857.9),
    "spread of N0": (8.4, 19.6, 54.2, 80.7, 75.0, 65.1, 60.2),
    "mean N": (3274, 2949, 2722, 2562, 2441, 2253, 2134),
    "passage time": (1.018, 1.971, 2.947),
    "its spread": (0.220, 0.216, 0.295),
    "correlation of the last N0 with N0 at 2 s, and with N": (0.62, 0.47),
    "last N0 without the mean field": (1052,),
}


@functools.cache
def every_collision(case: Case, hartree_fock: bool) -> xr.Dataset:
    return bj.run_collisions(
        case.gas, case.times, ramp=case.ramp, hartree_fock=hartree_fock, ntraj=case.shots, seed=1,
        keep_trajectories=True,
    )  # fmt: skip


@functools.cache
def kinetic(case: Case, hartree_fock: bool) -> xr.Dataset:
    return bj.run_kinetics(
        case.gas, case.times, KINETIC_RUNS, ramp=case.ramp, hartree_fock=hartree_fock, seed=1, keep_trajectories=True
    )


def _of_jump_rates(case: Case) -> xr.Dataset:
    rates = bj.kinetic_rates(case.gas, case.times, ramp=case.ramp)
    return bj.run_trajectories(rates, case.times, ntraj=KINETIC_RUNS, seed=1, keep_trajectories=True)


def _thresholds(shots: xr.Dataset) -> np.ndarray:
    return np.round(SHARES * float(shots.n0_mean.max()))


def _rows(solver: str, result: xr.Dataset, case: Case, hartree_fock: bool) -> list[dict]:
    shots = every_collision(case, hartree_fock)
    labels = {"solver": solver, "atoms": case.atoms, "mean_field": "yes" if hartree_fock else "no"}
    return [labels | row for row in errors(*(Runs.of(runs, _thresholds(shots)) for runs in (result, shots)))]


def _as_separate(result: xr.Dataset, ideal: xr.Dataset) -> list:
    """The rows of `SEPARATE`."""
    read = result.sel(time=list(SEPARATE_TIMES_S), method="nearest")
    passages = [bj.passage_times(result, threshold) for threshold in SEPARATE_THRESHOLDS]
    others = read.trajectories.sel(time=2, method="nearest"), read.trajectory_atoms[:, -1]
    return [
        *(read[name].values for name in ("n0_mean", "n0_std", "atoms")),
        [float(times.mean()) for times in passages],
        [float(times.std()) for times in passages],
        [np.corrcoef(read.trajectories[:, -1], other)[0, 1] for other in others],
        ideal.n0_mean.values[-1:],
    ]


def _against_separate_code() -> list[dict]:
    found = [_as_separate(solver(MIDDLE, True), solver(MIDDLE, False)) for solver in (every_collision, kinetic)]
    return [
        dict(zip(("quantity", "separate_code", "run_collisions", "run_kinetics"), (name, *values), strict=True))
        for (name, separate), *own in zip(SEPARATE.items(), *found, strict=True)
        for values in zip(separate, *own, strict=True)
    ]


def _draw(case: Case, mean: Axes, spread: Axes, passed: Axes, memory: Axes) -> None:
    """One gas, with the mean field."""
    shots, middle = every_collision(case, True), READINGS // 2
    for result, style in ((shots, _SHOTS_STYLE), (kinetic(case, True), _KINETIC_STYLE)):
        mean.plot(case.times, result.n0_mean, **style)
        spread.plot(case.times, result.n0_std, **style)
        for threshold in _thresholds(shots):
            share = (bj.passage_times(result, threshold).values[:, None] <= case.times).mean(axis=0)
            passed.plot(case.times, share, **style)
            if result is shots:
                at = np.interp(0.7, share, case.times), 0.7
                passed.annotate(f"N₀ ≥ {threshold:,.0f}", at, (7, 0), textcoords="offset points", rotation=90, va="top")
        memory.plot(case.times, np.corrcoef(result.trajectories.values.T)[middle], **style)
    mean.set(title=f"{case.atoms:,} atoms", ylim=(0, None))
    spread.set(ylim=(0, None))
    memory.set(xlabel="time (s)", xlim=(0, case.seconds), ylim=(0, 1.05))


def _figure() -> Figure:
    figure = Figure(figsize=(11, 9), layout="constrained")
    axes = figure.subplots(4, 3, sharex="col")
    for case, column in zip((SMALLEST, MIDDLE, LARGE), axes.T, strict=True):
        _draw(case, *column)
    labels = "mean ⟨N₀⟩", "spread ΔN₀", "share that has passed", "correlation of N₀ with\nN₀ at the middle time"
    for ax, label in zip(axes[:, 0], labels, strict=True):
        ax.set_ylabel(label)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def trajectories() -> None:
    with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):  # that is what is measured here
        rows = [
            row
            for case in CASES
            for hartree_fock in (True, False)
            for row in _rows("run_kinetics", kinetic(case, hartree_fock), case, hartree_fock)
        ]
        rows += _rows("kinetic_rates", _of_jump_rates(MIDDLE), MIDDLE, True)
    separate = _against_separate_code()
    show("Against every collision", rows)
    show("Against separate code", separate)
    publish("shots-trajectories", _figure(), errors=columns_of(rows), separate=columns_of(separate))
