"""Figures of formation times, noise and sweeps. Each helper takes and returns matplotlib axes."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ...datasets.intake import checked_crossings, checked_result
from ...support.limits import FAR_FROM_THERMAL
from ...support.words import choice
from .axes import BLUE, ORANGE, RED, axes_or_new, literal, time_positions

_MOST_LEGEND_ENTRIES = 10
_SWEEP_LABELS = {
    "condensate_fraction": "condensate fraction ⟨N₀⟩/N",
    "n0_std": "fluctuations ΔN₀ (atoms)",
    "formation_time": "formation time (s)",
}


def plot_first_passage(distribution: xr.Dataset, sample: xr.DataArray | None = None, ax: Axes | None = None) -> Axes:
    """The density of `FirstPassage.distribution()`, over a histogram of `FirstPassage.sample()`."""
    distribution = checked_result("distribution", distribution, "density")
    sample = None if sample is None else checked_crossings("sample", sample)
    ax = axes_or_new(ax)
    times = distribution.time.values
    positions = time_positions(ax, times, f"time until N₀ ≥ {distribution.attrs.get('threshold', 'threshold')}")
    if sample is not None:
        counts, edges = np.histogram(sample.values[sample.values > 0], np.linspace(times[0], times[-1], 81))
        heights = counts / (sample.size * np.diff(edges))
        ax.stairs(heights, time_positions(ax, edges), fill=True, color=ORANGE, label=f"{sample.size:,} trajectories")
    ax.plot(positions, distribution.density.values, color=BLUE, label="rate equation")
    ax.set(ylabel="probability density (1/s)", ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def plot_autocorrelation(noise: xr.Dataset, sample: xr.Dataset | None = None, ax: Axes | None = None) -> Axes:
    """The autocorrelation of `equilibrium_noise`, with that of `sampled_autocorrelation`."""
    noise = checked_result("noise", noise, "autocorrelation")
    ax = axes_or_new(ax)
    ax.plot(
        time_positions(ax, noise.lag.values, "lag"), noise.autocorrelation.values, color=BLUE, label="rate equation"
    )
    if sample is not None:
        sample = checked_result("sample", sample, "autocorrelation", "autocorrelation_error")
        few = sample.isel(lag=slice(None, None, max(sample.lag.size // 24, 1)))
        values = time_positions(ax, few.lag.values), few.autocorrelation.values, few.autocorrelation_error.values
        ax.errorbar(*values, fmt="o", markersize=3, color=ORANGE, label=f"{sample.ntraj:,} trajectories")
    ax.set_ylabel("autocorrelation of N₀")
    ax.legend(frameon=False)
    return ax


def plot_spectrum(noise: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The spectrum of `equilibrium_noise`."""
    noise = checked_result("noise", noise, "spectrum")
    ax = axes_or_new(ax)
    ax.loglog(noise.frequency.values, noise.spectrum.values, color=BLUE)
    ax.set(xlabel="frequency (Hz)", ylabel="spectrum of N₀ (atoms²/Hz)")
    return ax


def plot_sweep(result: xr.Dataset, variable: str = "condensate_fraction", ax: Axes | None = None) -> Axes:
    """One variable of a sweep against its longest axis, with a curve for each point of the others.

    Points whose model is far from thermal are crossed out.
    """
    result = checked_result("result", result, "status", "gibbs_distance")
    if not result.status.dims:  # a single point was selected
        result = result.expand_dims(next(iter(result.coords)))
    ax = axes_or_new(ax)
    numerical = [str(name) for name, values in result.data_vars.items() if values.dtype.kind == "f"]
    along = max(result.status.dims, key=lambda name: result.sizes[name])
    result = (result.sortby(along) if result[along].dtype.kind == "f" else result).transpose(..., along)
    values = result[choice("variable", variable, numerical)]
    positions = [literal(x) if isinstance(x, str) else x for x in values[along].values]
    curves = list(np.ndindex(values.shape[:-1]))
    for rank, index in enumerate(curves):
        settings = ((name, values[name].values[i]) for name, i in zip(values.dims, index, strict=False))
        label = ", ".join(f"{name} = {x if isinstance(x, str) else format(x, 'g')}" for name, x in settings)
        colour = colormaps["viridis"](0.85 * rank / (len(curves) - 1)) if len(curves) > 1 else BLUE
        labelled = len(curves) <= _MOST_LEGEND_ENTRIES or rank in (0, len(curves) - 1)
        ax.plot(
            positions,
            values.values[index],
            "o-",
            markersize=3,
            color=colour,
            label=literal(label) if labelled else None,
        )
    far = np.nonzero(result.gibbs_distance.transpose(*values.dims).values >= FAR_FROM_THERMAL)
    if far[0].size:
        heights = values.values[far]
        crossed = [positions[at] for at in far[-1]]
        ax.plot(crossed, heights, "x", color=RED, markersize=9, markeredgewidth=2, label="far from thermal")
    if values.name == "formation_time" and ((values > 0) & np.isfinite(values)).any():
        ax.set_yscale("log")
    unit = values[along].attrs.get("units", "1")
    name = str(along).removesuffix(f"_{unit.lower()}").replace("_", " ")
    ax.set_xlabel(name if unit in ("1", name) else f"{name} ({unit})")
    ax.set_ylabel(_SWEEP_LABELS.get(str(values.name), f"{values.name} ({values.units})"))
    if len(curves) > 1 or far[0].size:
        ax.legend(frameon=False, fontsize="small")
    return ax
