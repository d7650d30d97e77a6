"""Formation after a quench, and under a cooling ramp."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.results.plots.axes import BLUE, ORANGE, RED

from ..gases import PAPER_GAS
from .output import FOLDER, panels, publish

TIMES = np.append(0, np.geomspace(1e-5, 0.1, 200))


def overview() -> None:
    """The figure of `bec-jumps run`, for the README."""
    rates = bj.collision_rates(PAPER_GAS)
    sampled = bj.run_trajectories(rates, TIMES, ntraj=10_000, seed=1, keep_trajectories=True)
    exact = bj.solve_rate_equation(rates, TIMES)
    moments = {f"{result.solver}_{name}": result[name] for result in (sampled, exact) for name in ("n0_mean", "n0_std")}
    steady = bj.steady_state(rates)
    figure = bj.plot_formation(sampled, exact, figure=Figure(), steady_n0=float(steady @ steady.n0))
    publish("overview", figure, moments={"time_s": TIMES} | moments)


def formation() -> None:
    figure, axes = panels(3, sharey=True)
    times = np.append(0, np.geomspace(1e-7, 1, 210))
    moments = {"time_s": times}
    for cloud, ax in zip(("canonical", "grand-canonical", "semiclassical"), axes, strict=True):
        result = bj.solve_rate_equation(bj.collision_rates(PAPER_GAS, cloud=cloud), times, bin_width=5)
        bj.plot_distribution(result, ax, colorbar=ax is axes[-1], largest=0.1)
        bj.plot_mean(result, ax, color=RED, linewidth=0.8, label="mean")
        ax.set(
            title=f"{cloud} cloud" + (", Γ = 34 /s" if cloud != "semiclassical" else ""),
            ylabel="condensate number N₀" * (ax is axes[0]),
            ylim=(0, 1750),
        )
        ax.set_xticks([1e-6, 1e-4, 1e-2, 1])
        bj.save(result.assign(probability=result.probability.astype("f4")), FOLDER / f"formation-{cloud}.nc")
        moments |= {f"{cloud}_mean": result.n0_mean.values, f"{cloud}_std": result.n0_std.values}
    axes[0].legend(frameon=False, loc="upper left")
    publish("formation", figure, moments=moments)


def growth() -> None:
    rates = bj.collision_rates(PAPER_GAS)
    exact, approximate = bj.solve_rate_equation(rates, TIMES), bj.solve_mean_growth(rates, TIMES)
    figure, (left, right) = panels(2)
    bj.plot_mean(exact, left, label="true mean")
    bj.plot_mean(approximate, left).legend(frameon=False)
    bj.plot_mean(xr.Dataset({"n0_mean": approximate.n0_mean - exact.n0_mean}), right, color="black")
    right.set_ylabel("growth equation − true mean (atoms)")
    right.axhline(0, color="0.7", linewidth=0.8)
    publish(
        "growth", figure, means={"time_s": TIMES, "true_mean": exact.n0_mean, "growth_equation": approximate.n0_mean}
    )


def onset() -> None:
    """When a tenth of the atoms have condensed, against when the steady state would have got there."""
    hot, cold, threshold = 40, 20, 200
    # A slower ramp passes through the same gases, so one table serves all cooling rates.
    ramp = bj.collision_rates(PAPER_GAS, ramp=bj.Ramp([0, 1], temperature_nk=[hot, cold]))
    assert ramp.times is not None
    steady = [bj.steady_state(ramp.at(time)).values @ np.arange(2001) for time in ramp.times]
    due = np.interp(threshold, steady, ramp.times)
    rows = []
    for duration in np.geomspace(0.002, 2, 10):
        rates = bj.JumpRates(*ramp.table.swapaxes(0, 1), times=ramp.times * duration)
        passage = bj.first_passage(rates, threshold, initial="equilibrium")
        sample = passage.sample(2000, seed=len(rows))
        assert bj.compare(passage, sample).agrees
        delays = passage.mean - due * duration, float(sample.mean()) - due * duration
        rows.append(((hot - cold) / duration, delays[0], passage.std, delays[1], float(sample.std())))
    names = "cooling_nk_per_s", "delay_s", "jitter_s", "sampled_delay_s", "sampled_jitter_s"
    table = dict(zip(names, np.transpose(rows), strict=True))
    figure, axes = panels(2)
    for ax, name, label in zip(
        axes,
        ("delay_s", "jitter_s"),
        (f"delay after the steady mean\nreaches {threshold} (ms)", "jitter from shot to shot (ms)"),
        strict=True,
    ):
        ax.semilogx(table["cooling_nk_per_s"], 1e3 * table[name], color=BLUE, label="rate equation")
        ax.plot(
            table["cooling_nk_per_s"], 1e3 * table[f"sampled_{name}"], "o", color=ORANGE, label="2,000 trajectories"
        )
        ax.set(xlabel="cooling rate (nK/s)", ylabel=label)
    axes[0].axhline(0, color="0.7", linewidth=0.8)
    axes[1].set_yscale("log")
    axes[1].legend(frameon=False)
    figure.suptitle(
        f"First passage to N₀ = {threshold}, cooling from {hot} to {cold} nK; canonical cloud, Γ = 34 /s", fontsize=11
    )
    publish("onset", figure, times=table)
