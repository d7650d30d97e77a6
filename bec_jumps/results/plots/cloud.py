"""Figures of what happens round the condensate: the protocol, and the kinetic cloud."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...datasets.intake import checked_result, labelled
from ...datasets.protocol import gas_and_ramp, thermal_protocol
from ...errors import InputError
from ...support.display import moment
from ...support.quantities import Floats
from .axes import GREEN, PURPLE, RED, axes_or_new, blue, ink, markers, shades, time_positions, zero_crossings

_SHOWN_MOMENTS = 5
_WIDE = 10  # a curve that spans more than this factor gets a logarithmic axis
_MOST_CROSSINGS = 6
_FAINTEST = 1e-12  # occupation


def protocol_of(result: xr.Dataset) -> xr.Dataset | None:
    """T and Tc over time: the kinetic cloud's own, or those of a thermal cloud's ramp."""
    if "critical_temperature_nk" in result.data_vars and "temperature_nk" in result.data_vars:
        return checked_result("result", result, "temperature_nk", "critical_temperature_nk")
    times = np.ravel(result.time)
    return thermal_protocol(result.attrs, times.min(), times.max())


def mark_crossings(protocol: xr.Dataset, ax: Axes, start_s: float = 0.0) -> None:
    """A vertical line wherever T passes Tc."""
    times, excess = protocol.time.values, (protocol.temperature_nk - protocol.critical_temperature_nk).values
    crossings = zero_crossings(times, excess)[:_MOST_CROSSINGS]
    label: str | None = f"T = Tc at {', '.join(moment(time - start_s) for time in crossings)}"
    for position in time_positions(ax, crossings - start_s):
        ax.axvline(position, color=ink(), linewidth=0.8, linestyle=":", label=label)
        label = None


def _line(ax: Axes, times: Floats, values: Floats, **style: Any) -> None:
    ax.plot(time_positions(ax, times), values, **markers(times) | style)


def _scale(ax: Axes, values: Floats, label: str) -> None:
    if values.max() > _WIDE * values.min() > 0:
        ax.set(yscale="log", ylabel=label)
    else:
        ax.set(ylim=(0, 1.08 * max(values.max(), ax.dataLim.ymax)), ylabel=label)


def plot_temperature(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """T against Tc over time, for a result of `solve_kinetics`, or of a thermal cloud under a ramp."""
    result = checked_result("result", labelled("result", result), "n0_mean")
    if (protocol := protocol_of(result)) is None:
        raise InputError("result has no temperature over time; give that of solve_kinetics, or of a thermal ramp")
    ax, times = axes_or_new(ax), protocol.time.values
    time_positions(ax, result.time.values)
    _line(ax, times, protocol.temperature_nk.values, color=RED, label="T")
    _line(ax, times, protocol.critical_temperature_nk.values, color=blue(), linestyle="--", label="Tc of the ideal gas")
    mark_crossings(protocol, ax)
    _scale(ax, protocol.temperature_nk.values, "temperature (nK)")
    ax.legend(frameon=False, fontsize="small")
    return ax


def ramped_names(result: xr.Dataset) -> list[str]:
    """What a result's ramp sets, apart from the temperature."""
    _, ramp = gas_and_ramp(result.attrs)
    return [name for name in ("depth_nk", "trap_hz", "scattering_length_nm") if getattr(ramp, name, None)]


def plot_ramped(result: xr.Dataset, name: str, ax: Axes) -> None:
    """One of the `ramped_names` over the result's times."""
    _, ramp = gas_and_ramp(result.attrs)
    assert ramp
    span = result.time.values
    times = np.union1d(np.linspace(span[0], span[-1], 201), np.clip(ramp.times_s, span[0], span[-1]))
    time_positions(ax, span)
    curves = ramp.values_at(name, times).reshape(times.size, -1).T
    for curve, axis, colour, dashes in zip(curves, "xyz", (PURPLE, GREEN, blue()), ("-", "--", ":"), strict=False):
        _line(ax, times, curve, color=colour, linestyle=dashes, label=axis)
    if name == "scattering_length_nm":
        ax.set_ylabel("scattering length (nm)")
    else:
        _scale(ax, curves, "trap depth (nK)" if name == "depth_nk" else "trap frequency (Hz)")
    if len(curves) > 1:
        ax.legend(frameon=False, fontsize="small", ncols=3)


def plot_atoms(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The atoms in the trap and in the condensate, for a result of `solve_kinetics` or `run_collisions`."""
    result, ax = checked_result("result", result, "atoms", "n0_mean"), axes_or_new(ax)
    _line(ax, result.time.values, result["atoms"].values, color=ink(), label="in the trap, N")
    _line(ax, result.time.values, result.n0_mean.values, color=GREEN, label="condensed, ⟨N₀⟩")
    _scale(ax, result["atoms"].values, "atoms")
    if ax.get_yscale() == "log":
        ax.set_ylim(float(result["atoms"].min()) / 30, None)
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_cloud(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The kinetic cloud's occupation against energy, at a few moments of a result of `solve_kinetics`."""
    result, ax = checked_result("result", result, "occupation", "n0_mean"), axes_or_new(ax)
    # Evenly spaced in how far the cloud has changed.
    logs = np.log(np.maximum(result.occupation.values, _FAINTEST))
    change = np.append(0, np.cumsum(np.abs(np.diff(logs, axis=0)).mean(axis=1)))
    picked = np.unique(np.searchsorted(change, np.linspace(0, change[-1], _SHOWN_MOMENTS)))
    for index, colour in zip(picked, shades(picked.size), strict=True):
        now = result.isel(time=index)
        ax.loglog(now.energy_nk, now.occupation, color=colour, label=moment(float(now.time), 2))
    ax.set(xlabel="excitation energy (nK)", ylabel="cloud atoms per state")
    fullest = float(result.occupation.max())
    ax.set_ylim(max(ax.get_ylim()[0], 1e-3 * min(fullest, 1)), 30 * fullest)  # with room for the legend
    ax.legend(frameon=False, fontsize="small", labelspacing=0.2, handlelength=1)
    return ax
