"""The whole picture of a run: which panels it has, and where they go."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError
from ...records.identity import follows_whole_gas
from ...records.intake import bin_width, checked_result
from ...records.measurements import MEASURED
from ...records.protocol import thermal_gas
from ...support.display import rounded
from ...support.quantities import quantity
from ...tables.shot_table import read_shots
from ..cloud_gaps import is_of_particles
from ..comparison import most_exact
from ..kept import KEPT
from .axes import RED, blue, figure_or_new, ink, legend_above, markers, plain_ticks, time_positions
from .cloud import mark_crossings, plot_cloud, plot_course, plot_ramped, plot_temperature, protocol_of, ramped_names
from .formation import (
    kind_of_paths,
    plot_distribution,
    plot_mean,
    plot_residuals,
    plot_shots,
    plot_spread,
    plot_trajectories,
)
from .titles import describe_gas

Panel = Callable[[Axes], object]
Results = Sequence[xr.Dataset]

_THIN = 0.015  # a spread below this part of the largest N0 makes a heat map a mere line
_SHOWN_PATHS, _SHOWN_DEVIATIONS = 3, 5  # of N0, which is the most jagged, and of N and T
_SMALL_IN_A_ROW = 4
_OF_EACH_RUN = {"atoms": "N − ⟨N⟩", "temperature_nk": "T − ⟨T⟩ (nK)"}  # with the labels of their deviations


def _having(results: Results, variable: str) -> xr.Dataset | None:
    """The result to show a variable of. That of `solve_kinetics` knows more than a sample."""
    ranked = sorted(results, key=lambda result: "occupation" not in result)
    return next((result for result in ranked if variable in result and np.isfinite(result[variable]).any()), None)


def _has_heat_map(reference: xr.Dataset) -> bool:
    if "probability" not in reference:
        return False
    if "n0_std" not in reference:
        return True
    spread = float(reference.n0_std.max())
    return spread >= max(_THIN * np.ptp(reference.n0_mean.values), bin_width(reference) - 1)


def _band(result: xr.Dataset, ax: Axes) -> None:
    """One and two spreads about the mean."""
    result = checked_result("result", result, "n0_mean", "n0_std")
    times, mean = time_positions(ax, result.time.values), result.n0_mean.values
    for spreads, label in ((1, "one and two spreads"), (2, None)):
        reach = spreads * result.n0_std.values
        ax.fill_between(times, (mean - reach).clip(0), mean + reach, color=blue(), alpha=0.2, linewidth=0, label=label)


def _each_solver(plot: Callable[..., Axes], results: Results, ax: Axes) -> None:
    """The figure's own legend names them."""
    for result in results:
        kind = "trajectories" + (kind_of_paths(result) if follows_whole_gas(result.attrs) else "")
        plot(result, ax, **({"label": f"{result.ntraj:,} {kind}"} if "ntraj" in result.attrs else {}))
        line = ax.lines[-1]
        line.set(gid=line.get_label(), label=None, **({"linestyle": "-"} if len(results) == 1 else {}))


def _condensate(results: Results, reference: xr.Dataset, paths: xr.Dataset | None, ax: Axes) -> None:
    if _has_heat_map(reference):
        plot_distribution(reference, ax)
        if paths is not None:
            plot_trajectories(paths, ax)
        return
    _each_solver(plot_mean, results, ax)
    if "n0_std" in reference and reference.n0_std.max() > _THIN / 2 * reference.n0_mean.max():
        _band(reference, ax)
    if paths is not None and follows_whole_gas(paths.attrs):
        plot_trajectories(paths, ax)
    ax.set_ylabel("condensate number N₀")


def _fluctuations(paths: xr.Dataset, reference: xr.Dataset, ax: Axes) -> None:
    """Trajectories that would hide in the line of their mean."""
    paths = checked_result("paths", paths, "trajectories")
    times, mean = paths.time.values, np.interp(paths.time, reference.time, reference.n0_mean)
    positions, spread = time_positions(ax, reference.time.values), reference.n0_std.values
    ax.fill_between(positions, -spread, spread, color=blue(), alpha=0.25, linewidth=0)
    deviations = (paths.trajectories.values[:_SHOWN_PATHS] - mean).T
    lines = ax.plot(time_positions(ax, times), deviations, color=RED, linewidth=0.5, **markers(times))
    lines[0].set_label("trajectories" + kind_of_paths(paths))
    ax.set_ylabel("N₀ − ⟨N₀⟩ and spread")


def _kept_of_each_run(paths: xr.Dataset | None) -> list[str]:
    """What the trajectories have beside N0."""
    if paths is None:
        return []
    return [name for name in _OF_EACH_RUN if KEPT[name] in paths and np.isfinite(paths[KEPT[name]]).any()]


def _hide_in_their_mean(runs: xr.DataArray) -> bool:
    return bool(0 < (runs.max("trajectory") - runs.min("trajectory")).max() < 4 * _THIN * runs.max())


def _deviations(paths: xr.Dataset, name: str, ax: Axes) -> None:
    """Of N or T. A sample holds no mean T, so both are taken from the mean of the kept trajectories."""
    runs = checked_result("paths", paths, KEPT[name])[KEPT[name]]
    deviations, times = (runs - runs.mean("trajectory")).values[:_SHOWN_DEVIATIONS].T, paths.time.values
    lines = ax.plot(time_positions(ax, times), deviations, color=RED, linewidth=0.5, **markers(times))
    lines[0].set_label("trajectories")
    ax.axhline(0, color=ink(), linewidth=0.8, label=f"mean of {runs.shape[0]:,}")
    ax.set_ylabel(_OF_EACH_RUN[name])


def _checks(results: Results, reference: xr.Dataset, paths: xr.Dataset | None) -> Iterator[Panel]:
    """The fluctuations, and the solvers against each other."""
    if _has_heat_map(reference):
        yield partial(_each_solver, plot_mean, results)
    if spread := [result for result in results if "n0_std" in result]:
        yield partial(_each_solver, plot_spread, spread)
    if paths is not None:
        # Another model's mean would shift the trajectories.
        own = next((result for result in results if _same_whole_gas_solver(result, paths)), reference)
        if not _has_heat_map(reference) and "n0_std" in own:
            yield partial(_fluctuations, paths, own)
        for name in _kept_of_each_run(paths):
            if _hide_in_their_mean(paths[KEPT[name]].head(trajectory=_SHOWN_DEVIATIONS)):
                yield partial(_deviations, paths, name)
    for result in sorted(results, key=lambda result: "ntraj" not in result.attrs):
        # A solver that follows the whole gas is another model, which has no residual to the jump rates.
        if result is not reference and "probability" in result and not follows_whole_gas(result.attrs):
            yield partial(plot_residuals, result, reference)


def _same_whole_gas_solver(result: xr.Dataset, paths: xr.Dataset) -> bool:
    return follows_whole_gas(paths.attrs) and result.attrs.get("solver") == paths.attrs["solver"]


def _whole_gas(results: Results, reference: xr.Dataset, wanted: list[str]) -> dict[str, Panel]:
    """What a laboratory watches beside N0, as far as it changes, or is `wanted` for shots or trajectories."""
    panels: dict[str, Panel] = {}
    for name in ("atoms", "condensate_fraction", "temperature_nk", "phase_space_density", "eta"):
        source = _having(results, name)
        if name == "temperature_nk" and source is None:
            source = _having(results, KEPT[name])
        if name == "temperature_nk" and (source is not None or protocol_of(reference) is not None):
            panels[name] = partial(plot_temperature, reference if source is None else source)
        elif source is not None and (name != "condensate_fraction" or name in wanted):
            panels[name] = partial(plot_course, source, name)
        elif name in wanted:
            panels[name] = partial(_implied, results, reference, name)
    return panels


def _implied(results: Results, reference: xr.Dataset, name: str, ax: Axes) -> None:
    """The model's value of a quantity that no result holds, where it follows from the rest."""
    times, counted = reference.time.values, _having(results, "atoms")
    time_positions(ax, times)
    fixed = thermal_gas(reference.attrs)
    if name == "condensate_fraction" and counted is not None:
        values = np.interp(times, counted.time, counted.n0_mean / counted["atoms"])
    elif fixed is None:
        return
    else:
        values = reference.n0_mean.values / fixed.atoms if name == "condensate_fraction" else getattr(fixed, name)
    ax.plot(time_positions(ax, times), np.broadcast_to(values, times.shape), color=ink())


def _protocol(results: Results, reference: xr.Dataset) -> Iterator[Panel]:
    names = ramped_names(reference)
    yield from (partial(plot_ramped, reference, name) for name in names)
    if "power_w" in names and (deep := _having(results, "depth_nk")) is not None:
        yield partial(plot_course, deep, "depth_nk")
    if (cloud := _having(results, "occupation")) is not None:
        yield partial(plot_cloud, cloud)


def _particles(particles: xr.Dataset, name: str, ax: Axes) -> None:
    particles = checked_result("the particles' result", particles, name)
    ax.plot(time_positions(ax, particles.time.values), particles[name], ".", color=RED, markersize=3, label="particles")


def _axes(figure: Figure, rows: list[tuple[int, float]]) -> list[Axes]:
    """For rows of so many panels, each row with its height."""
    grid = figure.add_gridspec(len(rows), 1, height_ratios=[height for _, height in rows])
    cells = [grid[at].subgridspec(1, count) for at, (count, _) in enumerate(rows)]
    return [figure.add_subplot(row[column]) for row in cells for column in range(row.ncols)]


def _rows(large: int, small: int) -> list[tuple[int, float]]:
    """How many panels each row holds, and its height in inches."""
    counts = (large,) if large < 4 else (2, large - 2)
    rows = [(count, 4.2 if large == 1 else 3.4) for count in counts]
    parts = np.array_split(np.arange(small), -(-small // _SMALL_IN_A_ROW)) if small else []
    return rows + [(part.size, 2.4 if large == 1 else 2.0) for part in parts]


def plot_formation(
    *results: xr.Dataset,
    paths: xr.Dataset | None = None,
    figure: Figure | None = None,
    shots: xr.Dataset | None = None,
    steady_n0: float | None = None,
) -> Figure:
    """The whole picture: p(N0, t) with trajectories over it, each solver's mean and spread, and the residuals.

    A distribution too narrow to see gives way to its mean, and the trajectories are then drawn less that mean. A ramp
    adds its protocol. A result of `solve_kinetics` adds N, T, the phase-space density, η and the cloud. The
    trajectories of `run_kinetics` and `run_collisions` show their own N and T too, and so does `run_particles`.

    Args:
        results: One or more results of the same problem. The heat map shows the most exact.
        paths: A result with kept trajectories, if none of `results` has any.
        figure: An empty figure to draw on.
        shots: Measured shots. Each quantity is drawn over the model's, with its error bars.
        steady_n0: The steady mean, to draw as a line.
    """
    flown = [result for result in results if is_of_particles(result)]
    results = tuple(result for result in results if not is_of_particles(result))
    if not results:
        raise InputError("plot_formation needs at least one result with a condensate, such as that of solve_kinetics")
    results = tuple(checked_result(f"result {at + 1}", result, "n0_mean") for at, result in enumerate(results))
    reference = most_exact([result for result in results if "probability" in result] or results)
    paths = next((result for result in (paths, *results) if result is not None and "trajectories" in result), None)
    shots = xr.Dataset() if shots is None else read_shots(shots)
    measured = [name for name in MEASURED if name in shots and np.isfinite(shots[name]).any()]

    watched: dict[str, Panel] = {"n0": partial(_condensate, results, reference, paths)}
    watched |= _whole_gas(results, reference, [*measured, *_kept_of_each_run(paths)])
    checks, protocol = [*_checks(results, reference, paths)], [*_protocol(results, reference)]
    large = len(watched) if {*measured} - {"n0"} or _having(results, "atoms") is not None else 1
    if large == 1:  # the temperature of a thermal cloud is part of its protocol
        panels = [watched["n0"], *checks, *list(watched.values())[1:], *protocol]
    else:
        panels = [*watched.values(), *protocol, *checks]
    rows = _rows(large, len(panels) - large)
    figure = figure_or_new(figure, (9.5 if large == 1 else 12, 0.8 + sum(height for _, height in rows)))
    axes = _axes(figure, rows)
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax)

    top, named = axes[0], {name: axes[panels.index(panel)] for name, panel in watched.items()}
    if steady_n0 is not None:
        level = quantity("steady_n0", steady_n0)
        top.axhline(level, color=ink(), linewidth=0.8, linestyle="--", label=f"steady mean, {rounded(level, 4)}")
        top.set_ylim(top=max(top.get_ylim()[1], 1.05 * level))
    for course in [course for course in map(protocol_of, results) if course is not None][:1]:
        mark_crossings(course, top)
    for name in _kept_of_each_run(paths):
        assert paths is not None
        plot_trajectories(paths, named[name], quantity=name)
    for particles, name in itertools.product(flown, [name for name in _OF_EACH_RUN if name in named]):
        _particles(particles, name, named[name])
    for name in measured:
        plot_shots(shots, named[name], quantity=name)
    for ax in axes:
        if ax.get_xlabel().startswith("time"):
            legend_above(ax)
            if ax.get_yscale() == "linear":
                plain_ticks(ax)
    solvers = {str(line.get_gid()): line for ax in axes for line in ax.lines if line.get_gid()}
    figure.legend(solvers.values(), solvers, loc="outside lower center", ncols=len(results), frameon=False)
    figure.suptitle(describe_gas(reference), fontsize=11)
    return figure
