"""The whole picture of a run."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...datasets.intake import checked_result
from ...errors import InputError
from ...support.display import rounded
from ...support.quantities import quantity
from ..comparison import most_exact
from .axes import axes_or_new, blue, figure_or_new, ink, markers, time_positions
from .cloud import mark_crossings, plot_atoms, plot_cloud, plot_ramped, plot_temperature, protocol_of, ramped_names
from .formation import plot_distribution, plot_mean, plot_residuals, plot_shots, plot_spread, plot_trajectories
from .titles import describe_gas

Panel = Callable[[Axes], object]


def plot_band(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean with one and two spreads about it, for a result that has no distribution."""
    result, ax = checked_result("result", result, "n0_mean", optional=("n0_std",)), axes_or_new(ax)
    times, mean = time_positions(ax, result.time.values), result.n0_mean.values
    ax.plot(times, mean, color=blue(), linewidth=1.2, label="mean", **markers(times))
    for spreads in (1, 2) if "n0_std" in result else ():
        reach, label = spreads * result.n0_std.values, "one and two spreads" if spreads == 1 else None
        ax.fill_between(times, (mean - reach).clip(0), mean + reach, color=blue(), alpha=0.2, linewidth=0, label=label)
    ax.set_ylabel("condensate number N₀")
    return ax


def _moments(results: Sequence[xr.Dataset], reference: xr.Dataset) -> list[Panel]:
    def means(ax: Axes) -> None:
        for result in results:
            kind = "trajectories of every collision" if result.attrs.get("solver") == "collisions" else "trajectories"
            plot_mean(result, ax, **({"label": f"{result.ntraj:,} {kind}"} if "ntraj" in result.attrs else {}))

    def spreads(ax: Axes) -> None:
        for result in results:
            if "n0_std" in result:
                plot_spread(result, ax)

    # The simulation of every collision is another model, which has no residual to the chain.
    checked = [
        result
        for result in results
        if result is not reference and "probability" in result and result.attrs.get("solver") != "collisions"
    ]
    checked.sort(key=lambda result: "ntraj" not in result.attrs)
    if len(results) == 1 and "n0_std" not in reference:  # the top panel has all there is
        return []
    return [means, spreads, *(functools.partial(plot_residuals, result, reference) for result in checked)]


def _surroundings(results: Sequence[xr.Dataset], reference: xr.Dataset) -> list[Panel]:
    """The protocol, and whatever the results know of the cloud."""

    def having(variable: str) -> list[xr.Dataset]:
        return [result for result in results if variable in result.data_vars][:1]

    heated = having("temperature_nk") or ([reference] if protocol_of(reference) is not None else [])
    return [
        *(functools.partial(plot_atoms, result) for result in having("occupation") or having("atoms")),
        *(functools.partial(plot_temperature, result) for result in heated),
        *(functools.partial(plot_ramped, reference, name) for name in ramped_names(reference)),
        *(functools.partial(plot_cloud, result) for result in having("occupation")),
    ]


def _free_place(reference: xr.Dataset, ax: Axes) -> Literal["center left", "lower right", "upper right"]:
    """Where a legend covers least. matplotlib's own choice does not see the heat map."""
    if ax.get_xscale() != "linear":
        return "center left"
    mean = reference.n0_mean.values
    ends_high = mean[2 * mean.size // 3 :].mean() > ax.get_ylim()[1] / 2
    return "lower right" if ends_high else "upper right"


def plot_formation(
    *results: xr.Dataset,
    paths: xr.Dataset | None = None,
    figure: Figure | None = None,
    shots: xr.Dataset | None = None,
    steady_n0: float | None = None,
) -> Figure:
    """The whole picture: p(N0, t) with trajectories over it, each solver's mean and spread, and the residuals.

    A ramp adds its protocol. A result of `solve_kinetics` adds the atoms, T against Tc, and the cloud.

    Args:
        results: One or more results of the same problem. The heat map shows the most exact.
        paths: A result with kept trajectories, if none of `results` has any.
        figure: An empty figure to draw on.
        shots: Measured shots, to draw over the heat map.
        steady_n0: The steady mean, to draw as a line.
    """
    if not results:
        raise InputError("plot_formation needs at least one result")
    results = tuple(checked_result(f"result {at + 1}", result, "n0_mean") for at, result in enumerate(results))
    reference = most_exact([result for result in results if "probability" in result] or results)
    moments = _moments(results, reference)
    rows = [row for row in (moments, _surroundings(results, reference)) if row]
    figure = figure_or_new(figure, (max(9.5, 2.9 * max(map(len, rows), default=0)), 4.4 + 2.5 * len(rows)))
    grid = figure.add_gridspec(1 + len(rows), 1, height_ratios=[1.7] + [1] * len(rows))

    top = (plot_distribution if "probability" in reference else plot_band)(reference, figure.add_subplot(grid[0]))
    top.set_title(describe_gas(reference), fontsize=11)
    for result in [result for result in (paths, *results) if result is not None and "trajectories" in result][:1]:
        plot_trajectories(result, top)
    if steady_n0 is not None:
        level = quantity("steady_n0", steady_n0)
        top.axhline(level, color=ink(), linewidth=0.8, linestyle="--", label=f"steady mean, {rounded(level, 4)}")
        top.set_ylim(top=max(top.get_ylim()[1], 1.05 * level))
    for protocol in [protocol for protocol in map(protocol_of, results) if protocol is not None][:1]:
        mark_crossings(protocol, top)
    if shots is not None:
        plot_shots(shots, top)
    if top.get_legend_handles_labels()[0]:
        top.legend(loc=_free_place(reference, top), frameon=False)

    for at, row in enumerate(rows, start=1):
        cells = grid[at].subgridspec(1, len(row))
        for column, panel in enumerate(row):
            panel(figure.add_subplot(cells[column]))
    if moments:
        handles, labels = figure.axes[1].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=len(results), frameon=False)
    return figure
