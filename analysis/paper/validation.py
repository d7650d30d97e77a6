"""The three solvers against each other."""

import numpy as np

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, ORANGE
from bec_jumps.results.plots.formation import solver_style

from ..gases import PAPER_GAS
from .output import panels, publish

REPEATS = 12


def validation() -> None:
    rates, times = bj.collision_rates(PAPER_GAS), np.linspace(0, 0.01, 41)
    exact = bj.solve_rate_equation(rates, times)
    counts, errors = 10 * 3 ** np.arange(9), []
    for ntraj in counts:
        runs = (bj.run_trajectories(rates, times, ntraj=ntraj, seed=ntraj + k) for k in range(REPEATS))
        errors.append(np.sqrt(np.mean([((run.n0_mean - exact.n0_mean)[1:] / exact.n0_std[1:]) ** 2 for run in runs])))
    slope = np.polyfit(np.log(counts), np.log(errors), 1)[0]
    figure, (left, middle, right) = panels(3)
    left.loglog(counts, errors, "o", color=ORANGE, label=f"measured: slope {slope:.3f}")
    left.loglog(counts, counts**-0.5, color=BLUE, label="1/√ntraj")
    left.set(xlabel="ntraj", ylabel="r.m.s. error of the mean / ΔN₀")
    left.legend(frameon=False)

    times, start = np.linspace(0, 0.004, 41), 1370
    results = (
        bj.run_trajectories(rates, times, ntraj=100_000, seed=1, initial=start),
        exact := bj.solve_rate_equation(rates, times, initial=start),
        bj.solve_lindblad(rates, times, initial=start, n0_range=(1180, 1530)),
    )
    for result in results:
        bj.plot_mean(result, middle)
        right.plot(result.n0, result.probability[-1], **solver_style(result))
    for result in results[::2]:
        print(verdict := bj.compare(result, exact))
        assert verdict.agrees
    middle.legend(frameon=False)
    right.set(xlim=(1290, 1480), xlabel="condensate number N₀", ylabel="p(N₀) at 4 ms")
    publish(
        "validation",
        figure,
        errors={"ntraj": counts, "rms_error": errors},
        means={"time_s": times} | {result.solver: result.n0_mean for result in results},
        distributions={"n0": exact.n0[1180:1531]}
        | {result.solver: result.probability[-1, 1180:1531] for result in results},
    )
