"""The figure of a fit."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError
from ...results.plots.axes import blue, figure_or_new, ink, legend_below, literal, plain_ticks, time_positions
from ...results.plots.formation import plot_distribution, plot_shots
from ...results.plots.titles import describe_gas
from ...support.words import shown
from .measurements import FRACTION
from .result import REJECTED_BELOW, Fit

# The mean and the spread of each quantity in a model's result.
_CURVES = {
    "n0": ("n0_mean", "n0_std"),
    "atoms": ("atoms", "atoms_std"),
    "temperature_nk": ("temperature_nk", "temperature_std_nk"),
    FRACTION: (FRACTION, f"{FRACTION}_std"),
}


def _plot_model(model: xr.Dataset, name: str, ax: Axes) -> None:
    if "probability" in model:
        plot_distribution(model, ax)
        return
    times, (mean, spread) = time_positions(ax, model.time.values), (model[key].values for key in _CURVES[name])
    ax.plot(times, mean, color=blue(), linewidth=1.2, label="fitted mean")
    for spreads, label in ((1, "±1σ and ±2σ from shot to shot"), (2, None)):
        low, high = (mean - spreads * spread).clip(0), mean + spreads * spread
        ax.fill_between(times, low, high, color=blue(), alpha=0.2, linewidth=0, label=label)


def _with_errors(result: Fit, name: str) -> xr.Dataset:
    """The shots on the model's time axis, with the errors that the fit took where they have none."""
    shots = result.shots.assign(time=result.shots.time + result.shots_from_s)
    if name == "n0":
        common = np.hypot(result.counting_error, result.relative_counting_error * shots.n0.values)
    else:
        common = (result.relative_errors or {}).get(name, 0) * np.abs(shots[name].values)
    own = shots.get(f"{name}_error", np.nan)
    return shots[["time", name]].assign({f"{name}_error": ("shot", np.where(np.isnan(own), common, own))})


def _residuals(result: Fit, name: str) -> np.ndarray:
    """The score of a shot below detection is a random draw. It is shown as 0 if the model is below detection too."""
    prefix, values = "" if name == "n0" else f"{name}_", result.shots[name].values
    mean, is_unseen = result.shots[f"{prefix}model_mean"].values, np.zeros(values.size, bool)
    if name == "n0" and result.detection_limit:
        is_unseen = np.maximum(values, mean) < result.detection_limit
    elif name == FRACTION:
        is_unseen = (values == 0) & (mean < values[values > 0].min(initial=1))
    return np.where(is_unseen, 0, result.shots[f"{prefix}residual"].values)


def _plot_quantity(result: Fit, name: str, top: Axes, bottom: Axes) -> None:
    shots = _with_errors(result, name)
    _plot_model(result.model, name, top)
    plot_shots(shots, top, quantity=name)
    if name in ("atoms", "temperature_nk") and 0 < 5 * shots[name].min() < result.model[name].max():
        top.set_yscale("log")  # or the error bars of late shots would vanish
        plain_ticks(top)
    if name == "n0" and result.detection_limit:
        top.axhline(result.detection_limit, color=ink(), linewidth=0.6, linestyle=":", label="detection limit")
    residuals = _residuals(result, name)
    time_positions(bottom, result.model.time.values)
    bottom.axhspan(-2, 2, color="0.5", alpha=0.2, linewidth=0)
    bottom.axhline(0, color=blue(), linewidth=0.8)
    known = ~np.isnan(residuals)
    plot_shots(xr.Dataset({"time": shots.time[known], "n0": ("shot", residuals[known])}), bottom)
    if "stray" in shots and (stray := shots.stray.values).any():
        for ax, values in ((top, shots[name].values), (bottom, residuals)):
            times = time_positions(ax, shots.time.values[stray])
            ax.plot(times, values[stray], "x", color=ink(), markersize=9, label="left out", clip_on=False, zorder=5)
    reach = max(3.5, 1.1 * float(np.abs(residuals[known]).max()))
    bottom.set(xlim=top.get_xlim(), ylim=(-reach, reach), ylabel="residual\n(standard deviations)")
    top.set_xlabel("")


def plot_fit(result: Fit, figure: Figure | None = None) -> Figure:
    """Each fitted quantity over the model, and its residuals. `figure` is an empty figure to draw on."""
    if not isinstance(result, Fit):
        raise InputError(f"result must be what fit returns, not {shown(result)}")
    names = sorted(result.used, key=lambda name: name not in ("n0", FRACTION))
    figure = figure_or_new(figure, (max(8.5, 4.7 * len(names)), 6.5))
    tops, bottoms = figure.subplots(2, len(names), height_ratios=(2.6, 1), squeeze=False)
    for name, top, bottom in zip(names, tops, bottoms, strict=True):
        _plot_quantity(result, name, top, bottom)
    lines = [literal(f"{name} = {estimate}") for name, estimate in result.estimates().items()]
    lines.append(f"p = {result.p_value:.2g}" + (": the model does not fit" if result.p_value < REJECTED_BELOW else ""))
    if result.remarks:
        lines.append("see the fit's warnings" if result.converged else "NOT CONVERGED")
    legend_below(figure, tops[0], lines)
    figure.suptitle(describe_gas(result.model), fontsize=10, wrap=True)
    return figure
