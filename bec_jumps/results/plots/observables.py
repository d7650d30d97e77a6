"""Figures of formation times and noise. Each helper takes and returns matplotlib axes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...records.intake import checked_crossings, checked_result
from ...records.protocol import thermal_protocol
from .axes import ORANGE, axes_or_new, axis_time_unit, blue, markers, time_positions
from .cloud import mark_crossings
from .formation import kind_of_paths


def plot_first_passage(distribution: xr.Dataset, sample: xr.DataArray | None = None, ax: Axes | None = None) -> Axes:
    """The density of `FirstPassage.distribution()`, over a histogram of `FirstPassage.sample()`."""
    distribution = checked_result("distribution", distribution, "density")
    sample = None if sample is None else checked_crossings("sample", sample)
    ax = axes_or_new(ax)
    times = distribution.time.values
    positions = time_positions(ax, times, f"time until N₀ ≥ {distribution.attrs.get('threshold', 'threshold')}")
    size, unit = axis_time_unit(ax)
    if sample is not None:
        counts, edges = np.histogram(sample.values[sample.values > 0], np.linspace(times[0], times[-1], 81))
        heights = size * counts / (sample.size * np.diff(edges))
        label = f"{sample.size:,} trajectories{kind_of_paths(distribution)}"
        ax.stairs(heights, time_positions(ax, edges), fill=True, color=ORANGE, label=label)
    ax.plot(positions, size * distribution.density.values, color=blue(), label="rate equation", **markers(times))
    start_s = distribution.attrs.get("start_s", 0.0)
    if (protocol := thermal_protocol(distribution.attrs, start_s, start_s + times[-1])) is not None:
        mark_crossings(protocol, ax, start_s)
    ax.set(ylabel=f"probability density (1/{unit})", ylim=(0, None))
    ax.set_ylim(top=1.25 * ax.get_ylim()[1])  # for the legend
    ax.legend(frameon=False, fontsize="small", loc="upper right")
    return ax


def plot_autocorrelation(noise: xr.Dataset, sample: xr.Dataset | None = None, ax: Axes | None = None) -> Axes:
    """The autocorrelation of `equilibrium_noise`, with that of `sampled_autocorrelation`."""
    noise = checked_result("noise", noise, "autocorrelation")
    ax = axes_or_new(ax)
    lags = time_positions(ax, noise.lag.values, "lag")
    ax.plot(lags, noise.autocorrelation.values, color=blue(), label="rate equation", **markers(lags))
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
    ax.loglog(noise.frequency.values, noise.spectrum.values, color=blue(), **markers(noise.frequency.values))
    ax.set(xlabel="frequency (Hz)", ylabel="spectrum of N₀ (atoms²/Hz)")
    return ax
