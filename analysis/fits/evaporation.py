"""The evaporation example: simulated shots of it, and its figure; and the figure of a fit."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.results.plots.axes import legend_above

from ..benchmark.fit import optical_fit
from ..paper.output import publish
from .simulation import counted

GAS = bj.Gas(atoms=4.2e6, species="Rb87", trap_hz=(110, 110, 14), temperature_nk=640, scattering_length_nm=5.3)
CUT = bj.Ramp(times_s=[0, 4], depth_nk=[896, 896])
SHOTS = Path(__file__).parents[2] / "examples" / "simulated-shots.csv"
COUNTING_ERROR = 3000


def evaporation() -> None:
    """Writes the example's shots, and the figure of `bec-jumps run` with them."""
    times = np.linspace(0, 4, 161).round(3)
    growth = bj.solve_kinetics(GAS, times, ramp=CUT)
    runs = bj.run_kinetics(GAS, times, 10_000, ramp=CUT, seed=1, bin_width=200, keep_trajectories=True)
    held = times[[4, 8, 9, 10, 11, 12, 14, 16, 20, 24, 32, 40, 48, 60, 72, 88, 104, 120, 140, 160]]
    shots = counted(runs, np.random.default_rng(0).permutation(np.repeat(held, 3)), COUNTING_ERROR, seed=1)
    rows = (f"{run},{time:g},{n0:.0f}" for run, (time, n0) in enumerate(zip(*shots.values(), strict=True), start=1))
    remark = f"# SIMULATED, not measured: draws from the model of evaporation.toml, counted to {COUNTING_ERROR} atoms."
    SHOTS.write_text("\n".join([remark, "run,time_s,n0", *rows, ""]), encoding="utf-8")
    figure = bj.plot_formation(runs, growth, figure=Figure())
    legend_above(bj.plot_shots(bj.read_shots(SHOTS), figure.axes[0], label="60 simulated shots"))
    names = "n0_mean", "n0_std", "atoms", "temperature_nk", "critical_temperature_nk"
    publish("evaporation", figure, moments={"time_s": times} | {name: growth[name] for name in names})


def fit() -> None:
    """The figure of the optical example's fit."""
    result = optical_fit()
    figure = bj.plot_fit(result, Figure())
    figure.suptitle("Simulated shots")
    publish("fit", figure, residuals={str(name): values.astype(float) for name, values in result.shots.items()})
