"""The figure of a better ramp."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError
from ...gas import own_name
from ...parameters import Parameter
from ...ramp import Ramp
from ...results.plots.axes import (
    GREEN,
    ORANGE,
    PURPLE,
    blue,
    figure_or_new,
    ink,
    legend_of_names,
    plain_ticks,
    time_positions,
)
from ...support.quantities import Floats
from ...support.words import shown
from .result import OptimizedRamp
from .varied import declared

_FOLLOWED = {
    "atoms": "atoms, N", "temperature_nk": "temperature (nK)", "phase_space_density": "phase-space density",
    "n0_mean": "condensed atoms, N₀",
}  # fmt: skip


def _curves(ramp: Ramp, own: Parameter, times: Floats) -> dict[str, Floats]:
    """The ramp's columns of one parameter, each under its beam and its axis."""
    curves = {}
    for name in (name for name in ramp.columns if declared(name) is own):
        table = ramp.values_at(name, times).reshape(times.size, -1).T
        for part, values in zip(own.components if len(table) > 1 else [own_name(name)], table, strict=True):
            axis = (word for word in part.split("_") if word not in own.name.split("_"))
            curves[" ".join([name.rpartition(".")[0], *axis]).strip()] = values
    return curves


def _plot_ramp(ramp: Ramp, own: Parameter, ax: Axes) -> None:
    times = np.union1d(np.linspace(ramp.times_s[0], ramp.times_s[-1], 201), ramp.times_s)
    if not (curves := _curves(ramp, own, times)):
        ax.text(0.5, 0.5, "not ramped", ha="center", va="center", transform=ax.transAxes)
    ax.set_prop_cycle(color=[blue(), ORANGE, GREEN, PURPLE], linestyle=["-", "--", ":", "-."])
    rows: Any = np.searchsorted(times, ramp.times_s).tolist() if len(ramp.times_s) < 40 else []
    for values in curves.values():
        ax.plot(time_positions(ax, times), values, marker="o", markersize=3, markevery=rows)
    if len(curves) > 1:
        legend_of_names(ax, ax.lines, curves, fontsize="small")
    if any(values.max() > 5 * values.min() for values in curves.values()) and np.min([*curves.values()]) > 0:
        ax.set_yscale("log")


def plot_optimized(result: OptimizedRamp, figure: Figure | None = None) -> Figure:
    """The given and the best ramp side by side, over N, T, the phase-space density and N0 under each."""
    if not isinstance(result, OptimizedRamp):
        raise InputError(f"result must be what optimize_ramp returns, not {shown(result)}")
    ramped = list(dict.fromkeys(map(declared, result.ramp.columns)))
    figure = figure_or_new(figure, (8.5, 5.2 + 2.2 * len(ramped)))
    axes = figure.subplots(len(ramped) + 2, 2)
    end_s = max(result.ramp.times_s[-1], result.given_ramp.times_s[-1])
    for ax in axes.flat:
        time_positions(ax, np.array([float(result.growth.time[0]), end_s]))
    for own, (left, right) in zip(ramped, axes, strict=False):
        right.sharey(left)
        left.set_ylabel(f"{own.label} ({own.unit})")
        _plot_ramp(result.given_ramp, own, left)
        _plot_ramp(result.ramp, own, right)
    axes[0, 0].set_title("given ramp" + (", which spills" if result.given_growth is None else ""))
    axes[0, 1].set_title("best ramp" + ("" if result.converged else " so far"))
    for (name, label), ax in zip(_FOLLOWED.items(), axes[-2:].flat, strict=True):
        for growth, which, colour, dashes in (
            (result.given_growth, "given", ink(), "--"),
            (result.growth, "best", blue(), "-"),
        ):
            if growth is not None:
                ax.plot(
                    time_positions(ax, growth.time.values), growth[name], color=colour, linestyle=dashes, label=which
                )
        ax.set(ylabel=label, yscale="linear" if name == "n0_mean" else "log")
    for ax in axes.flat:
        plain_ticks(ax)
    axes[-1, -1].legend(frameon=False)
    figure.suptitle(f"The ramp for {result.goal}" + ("; see its warnings" if result.remarks else ""), fontsize=10)
    return figure
