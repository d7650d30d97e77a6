"""Figures of p(N0, t). Each helper draws on the axes that it is given, or on new ones, and returns them."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm
from matplotlib.lines import Line2D

from ...errors import InputError
from ...records.identity import COLLISIONS_SOLVER, KINETIC_SOLVER, follows_whole_gas, same_numbers
from ...records.intake import bin_width, checked_result, labelled
from ...support.quantities import whole_number
from ...support.words import choice
from ...tables.shot_table import read_shots
from ..comparison import on_common_bins
from ..kept import KEPT
from .axes import (
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    axes_or_new,
    blue,
    ink,
    is_dark,
    markers,
    time_positions,
)

_MOST_ROWS, _MOST_COLUMNS = 700, 1000
_HEADROOM = 0.04
AXIS_LABELS = {
    "n0": "condensate number N₀",
    "atoms": "atom number N",
    "temperature_nk": "temperature (nK)",
    "condensate_fraction": "condensate fraction N₀/N",
}


def solver_style(result: xr.Dataset) -> dict[str, Any]:
    """The line that stands for a result's solver."""
    styles: dict[str, dict[str, Any]] = {
        "trajectories": {"label": "trajectories", "color": ORANGE, "linewidth": 3.5, "zorder": 1},
        "rate-equation": {"label": "rate equation", "color": blue(), "linewidth": 1.3, "zorder": 2},
        "lindblad": {"label": "Lindblad form", "color": ink(), "linewidth": 1.5, "linestyle": (0, (1, 3)), "zorder": 3},
        "mean-growth": {"label": "growth equation", "color": GREEN, "linestyle": "--"},
        "kinetics": {"label": "kinetic equations", "color": GREEN, "linestyle": (0, (4, 4)), "zorder": 3},
        KINETIC_SOLVER: {"label": "kinetic trajectories", "color": ORANGE, "linewidth": 3.5, "zorder": 1},
        COLLISIONS_SOLVER: {"label": "every collision", "color": PURPLE, "linewidth": 2, "zorder": 1.5},
    }
    return styles.get(result.attrs.get("solver", ""), {"color": PURPLE})


def _heat_colours() -> Colormap:
    """From the ground to blue. Lines of any other colour show on both."""
    if is_dark():
        return LinearSegmentedColormap.from_list("night", ["#05080D", "#123A63", "#2F8AD0", "#BFE3FF"])
    return colormaps["Blues"]


def _curve(result: xr.Dataset, variable: str, label: str, ax: Axes | None, style: dict[str, Any]) -> Axes:
    result = checked_result("result", result, variable)
    ax = axes_or_new(ax)
    style = markers(result.time.values) | solver_style(result) | normalize_kwargs(style, Line2D)
    ax.plot(time_positions(ax, result.time.values), result[variable].values, **style)
    ax.set_ylabel(label)
    return ax


def plot_mean(result: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """⟨N0⟩ against time. `style` goes to `Axes.plot`."""
    return _curve(result, "n0_mean", "mean ⟨N₀⟩ (atoms)", ax, style)


def plot_spread(result: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """The standard deviation of N0 against time. `style` goes to `Axes.plot`."""
    return _curve(result, "n0_std", "spread ΔN₀ (atoms)", ax, style)


def plot_distribution(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    colorbar: bool = True,
    largest: float | None = None,
    shots: xr.Dataset | None = None,
) -> Axes:
    """p(N0, t) as a heat map, on a colour scale of four decades below `largest`, with any measured `shots` over it."""
    result = checked_result("result", result, "probability")
    ax = axes_or_new(ax)
    times = time_positions(ax, result.time.values)
    shown = np.flatnonzero(times > 0) if ax.get_xscale() == "log" else np.arange(times.size)
    shown = shown[:: -(-shown.size // _MOST_COLUMNS)]
    probability, width = result.probability.values[shown], bin_width(result)
    occupied = np.flatnonzero((probability > 1e-4 * probability.max(axis=1, keepdims=True)).any(axis=0))
    margin = (occupied[-1] - occupied[0]) // 20 + 1
    low, high = max(occupied[0] - margin, 0), min(occupied[-1] + margin + 1, probability.shape[1])
    starts = np.arange(low, high, -(-(high - low) // _MOST_ROWS))
    edges = result.n0.values[0] + np.append(starts, high) * width - 0.5
    density = np.add.reduceat(probability[:, :high], starts, axis=1) / np.diff(edges)
    top = largest or np.quantile(density.max(axis=1), 0.9)
    columns = np.concatenate([times[shown[:1]], (times[shown[1:]] + times[shown[:-1]]) / 2, times[shown[-1:]]])
    if shown.size == 1:  # a single time has no width of its own
        columns = columns + np.array([-0.05, 0.05]) * (abs(columns[0]) or 1)
    norm = LogNorm(top * 1e-4, top, clip=True)
    mesh = ax.pcolormesh(
        columns, edges, np.maximum(density.T, top * 1e-4), norm=norm, cmap=_heat_colours(), rasterized=True
    )
    ax.set(ylabel="condensate number N₀", facecolor=mesh.get_cmap()(0.0))
    if colorbar:
        ax.figure.colorbar(
            mesh, cax=ax.inset_axes((1.015, 0, 0.025, 1)), label="p(N₀, t) per atom", format="%g"
        ).minorticks_off()
    if markers(times):  # each column stands for one moment, and not for its whole width
        ax.plot(times[shown], np.zeros(shown.size), "^", color=ink(), markersize=7, transform=ax.get_xaxis_transform())
    return ax if shots is None else plot_shots(shots, ax)


def plot_shots(shots: xr.Dataset, ax: Axes | None = None, *, quantity: str = "n0", **style: Any) -> Axes:
    """The measured shots of `read_shots`, as dots with any error bars. The axes grow to show them all.

    `quantity` is "n0", "atoms", "temperature_nk" or "condensate_fraction". `style` goes to `Axes.plot`.
    """
    shots, quantity = read_shots(shots), choice("quantity", quantity, AXIS_LABELS)
    if quantity not in shots or not np.isfinite(shots[quantity]).any():
        present = ", ".join(name for name in AXIS_LABELS if name in shots and name != quantity)
        raise InputError(f"the shots have no {quantity}; choose a quantity that they have: {present}")
    shots, ax = shots.isel(shot=np.isfinite(shots[quantity].values)), axes_or_new(ax)
    time_positions(ax, np.unique(shots.time))
    times, counts = time_positions(ax, shots.time.values), shots[quantity].values
    label, (left, right) = f"{times.size:,} shots", ax.get_xlim()
    if ax.get_xscale() == "log" and (early := times <= 0).any():
        left = min(left, times[~early].min(initial=left))
        times, label = np.where(early, left, times), f"{label}; those of t = 0 on the left edge"
    dots: dict[str, Any] = {
        "marker": "o",
        "linestyle": "none",
        "markersize": 3.5,
        "color": RED,
        "markeredgecolor": ink(),
    }
    dots |= {"markeredgewidth": 0.4, "label": label, "clip_on": False, "zorder": 4}
    line = ax.plot(times, counts, **dots | normalize_kwargs(style, Line2D))[0]
    if (errors := shots.get(f"{quantity}_error")) is not None:
        ax.errorbar(
            times, counts, errors.values, fmt="none", ecolor=line.get_color(), elinewidth=1, zorder=3, clip_on=False
        )
    ax.set(xlim=(min(left, times.min()), max(right, times.max())), ylabel=AXIS_LABELS[quantity])
    ax.autoscale(axis="y")
    return ax


def kind_of_paths(result: xr.Dataset | xr.DataArray) -> str:
    """What a legend adds to the word "trajectories"."""
    if follows_whole_gas(result.attrs):
        return " of every collision" if result.attrs["solver"] == COLLISIONS_SOLVER else ""
    options = json.loads(result.attrs.get("options", "{}"))
    # Real shots also stay above or below the mean for long, by their own atom number and energy.
    of_kinetic_rates = "rates_fingerprint" in result.attrs and "hartree_fock" in options
    return " (not laboratory shots)" if of_kinetic_rates else ""


def plot_trajectories(
    result: xr.Dataset, ax: Axes | None = None, *, count: int = 5, quantity: str = "n0", **style: Any
) -> Axes:
    """The first few kept trajectories. The axes grow to show them whole. `style` goes to `Axes.plot`.

    `quantity` is "n0", or for `run_kinetics` and `run_collisions` also "atoms" or "temperature_nk".
    """
    variable = KEPT[choice("quantity", quantity, KEPT)]
    result, count = checked_result("result", result, variable), whole_number("count", count, 1)
    ax = axes_or_new(ax)
    paths = result[variable].values[:count].T
    thin: dict[str, Any] = {"color": RED, "linewidth": 0.7}
    style = markers(result.time.values) | thin | normalize_kwargs(style, Line2D)
    lines = ax.plot(time_positions(ax, result.time.values), paths, **style)
    label = f"{len(lines)} single trajector{'ies' if len(lines) > 1 else 'y'}"
    lines[0].set_label(label + (kind_of_paths(result) if quantity == "n0" else ""))
    ax.set_ylabel(AXIS_LABELS[quantity])
    # Earlier plots may have fixed the limits, and a heat map ends at N. An empty trap has no temperature.
    if (finite := paths[np.isfinite(paths)]).size:
        ax.set_ylim(top=max(ax.get_ylim()[1], finite.max() + _HEADROOM * np.ptp(finite)), auto=None)
    return ax


def plot_residuals(result: xr.Dataset, reference: xr.Dataset, ax: Axes | None = None) -> Axes:
    """A sample's mean minus the reference's, in standard errors; else the total variation between the two."""
    needed = ("n0_mean", "n0_std") if "ntraj" in labelled("result", result).attrs else ("probability",)
    result, reference = checked_result("result", result, *needed), checked_result("reference", reference, *needed)
    if not same_numbers(result.time.values, reference.time.values):
        raise InputError("result and reference have different times; solve both on the same grid")
    ax = axes_or_new(ax)
    times = time_positions(ax, result.time.values)
    if "ntraj" not in result.attrs:
        distance = np.abs(np.subtract(*on_common_bins(result, reference)[0])).sum(axis=1) / 2
        ax.semilogy(times, np.maximum(distance, 1e-16), color=ink(), linewidth=1, **markers(times))
        ax.set_ylabel("total variation\nbetween solvers")
        return ax
    error = reference.n0_std.values * np.sqrt(1 / result.ntraj + 1 / reference.attrs.get("ntraj", np.inf))
    # Where next to no trajectory is expected to differ from the rest, a standard error means nothing.
    residuals = (result.n0_mean.values - reference.n0_mean.values) / np.where(error * result.ntraj > 1, error, np.nan)
    ax.axhspan(-2, 2, color="0.5", alpha=0.2, linewidth=0, zorder=0)
    ax.axhline(0, color=blue(), linewidth=0.8)
    ax.plot(times, residuals, ".", color=ORANGE, markersize=4)
    reach = max(4, 1.1 * np.nanmax(np.abs(residuals), initial=0))
    ax.set(ylim=(-reach, reach), ylabel="residual of the mean\n(standard errors)")
    return ax
