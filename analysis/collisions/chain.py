"""`kinetic_rates` against every collision of the same gas: p(N0, t), and passage times."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, ORANGE

from ..gases import SMALL_DEPTH_NK, SMALL_GAS, scaled
from ..paper.output import panels, publish
from .tables import columns_of, show

READINGS = 401  # of each path
EVERY = 10  # of those, the ones at which the distributions are compared
SHARES = (0.1, 0.5, 0.8)  # of the final mean, as thresholds
CHAIN_PATHS = 4000


class Case(NamedTuple):
    name: str
    gas: bj.Gas
    depths_nk: tuple[float, float]  # at the start, and at the end of the run
    seconds: float
    ntraj: int
    bin_width: int

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.seconds, READINGS)

    @property
    def ramp(self) -> bj.Ramp:
        return bj.Ramp(times_s=[0, self.seconds], depth_nk=self.depths_nk)


CASES = (
    Case("750 atoms, cut and held", scaled(SMALL_GAS, 750), (SMALL_DEPTH_NK / 2,) * 2, 24, 10_000, 1),
    Case("6,000 atoms, cut and held", SMALL_GAS, (SMALL_DEPTH_NK,) * 2, 4, 4000, 4),
    Case(
        "30,000 atoms, slow ramp",
        SMALL_GAS.replace(atoms=30_000, trap_hz=(80, 80, 34), temperature_nk=90), (550, 240), 3, 800, 20,
    ),
)  # fmt: skip


@functools.cache
def _shots(case: Case) -> xr.Dataset:
    return bj.run_collisions(
        case.gas, case.times, ramp=case.ramp, ntraj=case.ntraj, seed=1, bin_width=case.bin_width, keep_trajectories=True
    )


@functools.cache
def _rates(case: Case) -> bj.JumpRates:
    return bj.kinetic_rates(case.gas, case.times, ramp=case.ramp, hartree_fock=False)


def _errors(case: Case, shots: xr.Dataset, chain: xr.Dataset) -> dict:
    verdict, ratios = bj.compare(shots, chain), (chain.n0_std / shots.n0_std).values
    gaps = (chain.n0_mean - shots.n0_mean).values / shots.n0_mean.values[-1]
    return {
        "gas": case.name,
        "shots": case.ntraj,
        "final_mean": float(shots.n0_mean[-1]),
        "worst_mean_error": gaps[np.abs(gaps).argmax()],
        "mean_noise": float(shots.n0_mean_error.max() / shots.n0_mean[-1]),
        "least_spread_ratio": ratios.min(),
        "largest_spread_ratio": ratios.max(),
        "largest_ratio_at_s": float(shots.time[ratios.argmax()]),
        "final_spread_ratio": ratios[-1],
        "largest_distance": verdict.distance,
        "distance_at_s": verdict.worst_time_s,
        "final_distance": bj.compare(shots.isel(time=[-1]), chain.isel(time=[-1])).distance,
        "distance_noise": stats.kstwobign.mean() / np.sqrt(case.ntraj),
    }


def distributions() -> None:
    figure = Figure(figsize=(12.6, 8.4), layout="constrained")
    errors, moments, slices = [], [], []
    for case, (mean, spread, shape) in zip(CASES, figure.subplots(3, 3).T, strict=True):
        shots = _shots(case).isel(time=slice(None, None, EVERY))
        chain = bj.solve_rate_equation(_rates(case), shots.time, bin_width=case.bin_width)
        errors.append(_errors(case, shots, chain))
        for ax, name, label in ((mean, "n0_mean", "mean ⟨N₀⟩"), (spread, "n0_std", "spread ΔN₀")):
            ax.plot(
                shots.time, shots[name], "o", color=ORANGE, markersize=4, label=f"every collision, {case.ntraj:,} runs"
            )
            ax.plot(chain.time, chain[name], color=BLUE, label="master equation")
            ax.set(xlabel="time (s)", ylabel=label, ylim=(0, None))
        mean.set_title(case.name)
        mean.legend(frameon=False)
        moments.append(
            {"gas": case.name, "time_s": shots.time}
            | {
                f"{who}_{name}": r[name]
                for who, r in (("shots", shots), ("chain", chain))
                for name in ("n0_mean", "n0_std")
            }
        )
        final = float(shots.n0_mean[-1])
        for share in (0.15, 0.5, 1):
            output = int(np.abs(shots.n0_mean.values - share * final).argmin())
            width = case.bin_width * max(round(float(shots.n0_std[output]) / (4 * case.bin_width)), 1)
            seen, expected = (
                r.probability[output].coarsen(n0=width // case.bin_width, boundary="trim").sum().values / width
                for r in (shots, chain)
            )
            shown = np.flatnonzero(np.maximum(seen, expected) > 1e-3 * expected.max())
            n0, time_s = (shown + 0.5) * width - 0.5, float(shots.time[output])
            shape.bar(n0, seen[shown], width, color=ORANGE, alpha=0.6)
            shape.plot(n0, expected[shown], color=BLUE)
            shape.annotate(f"{time_s:g} s", (n0[expected[shown].argmax()], 1.04 * max(*seen, *expected)), ha="center")
            slices.append(
                {"gas": case.name, "time_s": time_s, "n0": n0, "shots": seen[shown], "chain": expected[shown]}
            )
        shape.set(xlabel="condensate number N₀", ylabel="p(N₀)", ymargin=0.15)
    show("The chain's errors", errors)
    publish("shots-chain", figure, errors=columns_of(errors), moments=columns_of(moments), slices=columns_of(slices))


def _passage_times(paths: xr.DataArray, threshold: int) -> np.ndarray:
    """The first reading at or above the threshold."""
    above = paths.values >= threshold
    return np.where(above.any(axis=1), paths.time.values[above.argmax(axis=1)], np.inf)


def passages() -> None:
    figure, axes = panels(3, sharey=True)
    summary, curves = [], []
    for case, ax in zip(CASES, axes, strict=True):
        shots = _shots(case)
        with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):  # that is what is measured here
            chain = bj.run_trajectories(
                _rates(case), case.times, ntraj=CHAIN_PATHS, seed=1, bin_width=case.gas.atoms, keep_trajectories=True
            )
        for share in SHARES:
            threshold = round(share * float(shots.n0_mean[-1]))
            times = {who: _passage_times(r.trajectories, threshold) for who, r in (("shots", shots), ("chain", chain))}
            arrived = {who: (values[:, None] <= case.times).mean(axis=0) for who, values in times.items()}
            ax.plot(case.times, arrived["shots"], color=ORANGE, linewidth=3, label="every collision")
            ax.plot(case.times, arrived["chain"], color=BLUE, label="master equation")
            middle = np.median(times["shots"])
            ax.annotate(f"N₀ ≥ {threshold:,}", (middle, 0.5), (7, 0), textcoords="offset points", rotation=90, va="top")
            curves.append({"gas": case.name, "threshold": threshold, "time_s": case.times} | arrived)
            row = {"gas": case.name, "threshold": threshold}
            for who, values in times.items():
                row |= {f"{who}_mean_s": values[values < np.inf].mean(), f"{who}_std_s": values[values < np.inf].std()}
            row |= {"least_arrived": min(share_arrived[-1] for share_arrived in arrived.values())}
            summary.append(row | {"distance": np.abs(arrived["shots"] - arrived["chain"]).max()})
        ax.set(title=case.name, xlabel="time (s)")
    axes[0].set_ylabel("share that has passed")
    figure.legend(
        axes[0].lines[:2], ["every collision", "master equation"], loc="outside lower center", ncols=2, frameon=False
    )
    show("Passage times", summary)
    publish("shots-passage", figure, times=columns_of(summary), arrived=columns_of(curves))
