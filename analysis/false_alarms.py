"""How often `compare` rejects right results, and how surely wrong ones: `python -m analysis.false_alarms`."""

import joblib
import numpy as np
import xarray as xr

import bec_jumps as bj

from .gases import PAPER_GAS

PAIR_GAS = PAPER_GAS.replace(atoms=30, trap_hz=(42, 43, 120.7), temperature_nk=3, gamma_per_s=400)


def p_values(rates: bj.JumpRates, exact: xr.Dataset, ntraj: int, seeds: np.ndarray) -> list[float | None]:
    samples = (bj.run_trajectories(rates, exact.time, ntraj=ntraj, seed=seed, n_jobs=1) for seed in seeds)
    return [bj.compare(sample, exact).p_value for sample in samples]


def experiment(name: str, sampled: bj.JumpRates, true: bj.JumpRates, times: np.ndarray, ntraj: int, runs: int) -> None:
    exact = bj.solve_rate_equation(true, times)
    tasks = (joblib.delayed(p_values)(sampled, exact, ntraj, seeds) for seeds in np.array_split(np.arange(runs), 10))
    found = np.concatenate(joblib.Parallel(-1)(tasks))
    print(
        f"| {name} | {times.size} | {ntraj:,} | {runs:,} | {(found < 1e-3).sum()} | {(found < 1e-2).sum()} |",
        flush=True,
    )


if __name__ == "__main__":
    paper, pairs = bj.collision_rates(PAPER_GAS), bj.collision_rates(PAIR_GAS)
    grid = np.append(0, np.geomspace(1e-5, 0.1, 200))
    print("| rates | times | ntraj | runs | alarms (p < 0.001) | p < 0.01 |\n|---|---|---|---|---|---|")
    experiment("30 atoms with pair jumps", pairs, pairs, np.linspace(0, 2, 6), 1000, 20_000)
    experiment("the paper's gas, sparse bins", paper, paper, grid[::10], 30, 5000)
    experiment("the paper's gas", paper, paper, grid, 1000, 1000)
    wrong = bj.JumpRates(paper.feed * 1.005, paper.loss, paper.pair_feed, paper.pair_loss)
    experiment("the paper's gas, `feed` 0.5 % too high", wrong, paper, grid, 10_000, 20)
