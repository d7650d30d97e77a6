"""The thermal and the kinetic cloud side by side."""

import numpy as np

import bec_jumps as bj
from bec_jumps.results.plots.axes import RED

from ..gases import SMALL_DEPTH_NK, SMALL_GAS
from ..paper.output import panels, publish

TIMES = np.append(0, np.geomspace(1e-5, 8, 240))
CUT = bj.Ramp([0, 8], depth_nk=[SMALL_DEPTH_NK] * 2)


def clouds() -> None:
    """The kinetic cloud is cut and cools. The thermal one is given the N and the T at which that ends."""
    end = bj.solve_kinetics(SMALL_GAS, TIMES, ramp=CUT).isel(time=-1)
    atoms, temperature_nk = round(float(end.atoms)), float(end.temperature_nk)
    cold_gas = SMALL_GAS.replace(atoms=atoms, temperature_nk=temperature_nk)
    runs = {
        "thermal": (bj.collision_rates(cold_gas), f"{atoms:,} atoms, at {temperature_nk:.1f} nK from the start"),
        "kinetic": (bj.kinetic_rates(SMALL_GAS, TIMES, ramp=CUT), "evaporates to that from 6,000 atoms at 49 nK"),
    }
    figure, axes = panels(2, width=5, sharey=True)
    moments = {"time_s": TIMES}
    for (cloud, (rates, story)), ax in zip(runs.items(), axes, strict=True):
        result = bj.solve_rate_equation(rates, TIMES, bin_width=5)
        bj.plot_distribution(result, ax, colorbar=ax is axes[-1], largest=0.1)
        bj.plot_mean(result, ax, color=RED, linewidth=0.8, label="mean")
        ax.set_title(f"{cloud} cloud\n{story}", fontsize=10)
        ax.set(ylabel="condensate number N₀" * (ax is axes[0]), ylim=(0, 1600))
        moments |= {f"{cloud}_mean": result.n0_mean.values, f"{cloud}_std": result.n0_std.values}
    axes[0].legend(frameon=False, loc="upper left")
    publish("clouds", figure, moments=moments)
