"""Figures of p(N0, t). Each helper draws on the axes that it is given, or on new ones, and returns them."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...datasets.identity import same_numbers
from ...datasets.intake import bin_width, checked_result, labelled
from ...errors import InputError
from ...support.quantities import whole_number
from ..comparison import most_exact, on_common_bins
from .axes import BLUE, GREEN, ORANGE, PURPLE, RED, axes_or_new, figure_or_new, literal, time_positions

_MOST_ROWS, _MOST_COLUMNS = 700, 1000
_STYLES: dict[str, dict[str, Any]] = {
    "trajectories": {"label": "trajectories", "color": ORANGE, "linewidth": 3.5, "zorder": 1},
    "rate-equation": {"label": "rate equation", "color": BLUE, "linewidth": 1.3, "zorder": 2},
    "lindblad": {"label": "Lindblad form", "color": "black", "linewidth": 1.5, "linestyle": (0, (1, 3)), "zorder": 3},
    "paths": {"color": RED, "linewidth": 0.7},
    "mean-growth": {"label": "growth equation", "color": GREEN, "linestyle": "--"},
}


def solver_style(result: xr.Dataset) -> dict[str, Any]:
    """The line that stands for a result's solver."""
    return dict(_STYLES.get(result.attrs.get("solver", ""), {"color": PURPLE}))


def _curve(result: xr.Dataset, variable: str, label: str, ax: Axes | None, style: dict[str, Any]) -> Axes:
    result = checked_result("result", result, variable)
    ax = axes_or_new(ax)
    style = ({"marker": "o"} if result.time.size == 1 else {}) | solver_style(result) | style
    ax.plot(time_positions(ax, result.time.values), result[variable].values, **style)
    ax.set_ylabel(label)
    return ax


def plot_mean(result: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """⟨N0⟩ against time. `style` goes to `Axes.plot`."""
    return _curve(result, "n0_mean", "mean ⟨N₀⟩", ax, style)


def plot_spread(result: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """The standard deviation of N0 against time. `style` goes to `Axes.plot`."""
    return _curve(result, "n0_std", "spread ΔN₀", ax, style)


def plot_distribution(
    result: xr.Dataset, ax: Axes | None = None, *, colorbar: bool = True, largest: float | None = None
) -> Axes:
    """p(N0, t) as a heat map, on a colour scale of four decades below `largest`."""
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
    mesh = ax.pcolormesh(columns, edges, np.maximum(density.T, top * 1e-4), norm=norm, cmap="Blues", rasterized=True)
    ax.set(ylabel="condensate number N₀", facecolor=mesh.get_cmap()(0.0))
    if colorbar:
        ax.figure.colorbar(
            mesh, cax=ax.inset_axes((1.015, 0, 0.025, 1)), label="p(N₀, t)", format="%g"
        ).minorticks_off()
    return ax


def plot_trajectories(result: xr.Dataset, ax: Axes | None = None, *, count: int = 5, **style: Any) -> Axes:
    """The first few kept trajectories. `style` goes to `Axes.plot`."""
    result, count = checked_result("result", result, "trajectories"), whole_number("count", count, 1)
    ax = axes_or_new(ax)
    paths = result.trajectories.values[:count].T
    style = _STYLES["paths"] | style
    lines = ax.plot(time_positions(ax, result.time.values), paths, **style)
    lines[0].set_label(f"{len(lines)} single trajector{'ies' if len(lines) > 1 else 'y'}")
    ax.set_ylabel("condensate number N₀")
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
        ax.semilogy(times, np.maximum(distance, 1e-16), color="black", linewidth=1)
        ax.set_ylabel("total variation between\nthe deterministic solvers")
        return ax
    error = reference.n0_std.values * np.sqrt(1 / result.ntraj + 1 / reference.attrs.get("ntraj", np.inf))
    # Where next to no trajectory is expected to differ from the rest, a standard error means nothing.
    residuals = (result.n0_mean.values - reference.n0_mean.values) / np.where(error * result.ntraj > 1, error, np.nan)
    ax.axhspan(-2, 2, color="0.92", zorder=0)
    ax.axhline(0, color=BLUE, linewidth=0.8)
    ax.plot(times, residuals, ".", color=ORANGE, markersize=4)
    reach = max(4, 1.1 * np.nanmax(np.abs(residuals), initial=0))
    ax.set(ylim=(-reach, reach), ylabel="residual of the mean\n(standard errors)")
    return ax


def describe_gas(result: xr.Dataset | xr.DataArray) -> str:
    """A title for a result's figure."""
    gas = json.loads(result.attrs.get("gas", "null"))
    if not gas:
        return "Rates from a table" if "gas" in result.attrs else ""
    ramp = json.loads(result.attrs["options"]).get("ramp", {})

    def described(name: str, symbol: str, unit: str) -> str:
        ends = (np.ravel(ramp.get(name, [gas[name]])[end]) for end in (0, -1))
        return f"{symbol}{' → '.join(dict.fromkeys(' × '.join(f'{x:.4g}' for x in end) for end in ends))} {unit}"

    kind = gas.get("species") or f"{gas['mass_u']:g} u"
    parts = (
        described("temperature_nk", "T = ", "nK"),
        described("trap_hz", "trap ", "Hz"),
        described("scattering_length_nm", "a = ", "nm"),
    )
    return literal(", ".join([f"{gas['atoms']:,} {kind} atoms", *parts]))


def plot_formation(*results: xr.Dataset, paths: xr.Dataset | None = None, figure: Figure | None = None) -> Figure:
    """The whole picture: p(N0, t) with trajectories over it, each solver's mean and spread, and the residuals.

    Args:
        results: One or more results of the same problem. The heat map shows the most exact.
        paths: A result with kept trajectories, if none of `results` has any.
        figure: An empty figure to draw on.
    """
    if not results:
        raise InputError("plot_formation needs at least one result")
    results = tuple(checked_result(f"result {at + 1}", result, "n0_mean") for at, result in enumerate(results))
    reference = most_exact(results)
    others = sorted(
        (r for r in results if r is not reference and "probability" in r), key=lambda r: "ntraj" not in r.attrs
    )
    figure = figure_or_new(figure, (9.5, 6.8))
    panels = figure.add_gridspec(2, 2 + len(others), height_ratios=(1.7, 1))
    top = plot_distribution(reference, figure.add_subplot(panels[0, :]))
    top.set_title(describe_gas(reference), fontsize=11)
    for result in [r for r in (paths, *results) if r is not None and "trajectories" in r][:1]:
        plot_trajectories(result, top).legend(
            loc="best" if top.get_xscale() == "linear" else "upper left", frameon=False
        )
    mean, spread = figure.add_subplot(panels[1, 0]), figure.add_subplot(panels[1, 1])
    for result in results:
        count = {"label": f"{result.ntraj:,} trajectories"} if "ntraj" in result.attrs else {}
        plot_mean(result, mean, **count)
        if "n0_std" in result:
            plot_spread(result, spread)
    for column, result in enumerate(others, start=2):
        plot_residuals(result, reference, figure.add_subplot(panels[1, column]))
    figure.legend(*mean.get_legend_handles_labels(), loc="outside lower center", ncols=len(results), frameon=False)
    return figure
