"""The three solvers against each other."""

import numpy as np

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, ORANGE
from bec_jumps.results.plots.formation import solver_style

from ..gases import PAPER_GAS
from .output import panels, publish

REPEATS = 12
SNAPSHOTS_S = (0.0005, 0.001, 0.002, 0.1)
BIN = 10  # states, so that the sample's noise does not hide the other two curves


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

    times = np.append(0, np.geomspace(1e-5, 0.1, 200))
    results = (
        bj.run_trajectories(rates, times, ntraj=10_000, seed=1),
        exact := bj.solve_rate_equation(rates, times),
        bj.solve_lindblad(rates, times),
    )
    for result in results[::2]:
        print(verdict := bj.compare(result, exact))
        assert verdict.agrees
    outputs = [int(np.abs(times - time).argmin()) for time in SNAPSHOTS_S]
    snapshots = {"n0": exact.n0[::BIN]}
    for result in results:
        bj.plot_mean(result, middle)
        for output in outputs:
            binned = np.add.reduceat(result.probability.values[output], exact.n0.values[::BIN]) / BIN
            right.plot(exact.n0[::BIN] + (BIN - 1) / 2, binned, **solver_style(result))
            snapshots[f"{result.solver} at {times[output]:.3g} s"] = binned
    for output in outputs:
        peak = exact.probability[output]
        right.annotate(
            f"{round(times[output] * 1e3, 1):g} ms", (peak.values.argmax(), peak.values.max()), (0, 5),
            textcoords="offset points", ha="center" if output == outputs[-1] else "right",
        )  # fmt: skip
    middle.legend(frameon=False)
    right.margins(y=0.12)
    right.set(xlim=(0, 1600), ylim=(0, None), xlabel="condensate number N₀", ylabel=f"p(N₀), mean over {BIN} states")
    publish(
        "validation",
        figure,
        errors={"ntraj": counts, "rms_error": errors},
        means={"time_s": times} | {result.solver: result.n0_mean for result in results},
        distributions=snapshots,
    )
