"""The figure of a fit."""

import numpy as np
from matplotlib.figure import Figure

from ...errors import InputError
from ...results.plots.axes import blue, figure_or_new, time_positions
from ...results.plots.formation import plot_distribution, plot_shots
from ...results.plots.overview import plot_band
from ...results.plots.titles import describe_gas
from ...support.words import shown
from .result import REJECTED_BELOW, Fit


def plot_fit(result: Fit, figure: Figure | None = None) -> Figure:
    """The shots over the fitted model, and their residuals. `figure` is an empty figure to draw on."""
    if not isinstance(result, Fit):
        raise InputError(f"result must be what fit returns, not {shown(result)}")
    figure = figure_or_new(figure, (8.5, 6))
    top, bottom = figure.subplots(2, 1, height_ratios=(2.6, 1))
    model, shots = result.model, result.shots
    if "probability" in model:
        plot_distribution(model, top)
    else:
        plot_band(model.assign(n0_std=np.hypot(model.n0_std, result.counting_error)), top)
    plot_shots(shots, top)
    lines = [f"{name} = {estimate}" for name, estimate in result.estimates().items()]
    lines.append(f"p = {result.p_value:.2g}" + (": the model does not fit" if result.p_value < REJECTED_BELOW else ""))
    if result.remarks:
        lines.append("see the fit's warnings" if result.converged else "NOT CONVERGED")
    top.legend(title="\n".join(lines), alignment="left", frameon=False, loc="best")
    top.set_title(describe_gas(model), fontsize=10)

    time_positions(bottom, model.time.values)
    bottom.axhspan(-2, 2, color="0.5", alpha=0.2, linewidth=0)
    bottom.axhline(0, color=blue(), linewidth=0.8)
    plot_shots(shots.assign(n0=shots.residual), bottom)
    reach = max(3.5, 1.1 * float(np.abs(shots.residual).max()))
    bottom.set(xlim=top.get_xlim(), ylim=(-reach, reach), ylabel="residual\n(standard deviations)")
    top.set_xlabel("")
    return figure
