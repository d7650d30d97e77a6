"""Figures of what happens round the condensate: the protocol, and the kinetic cloud."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...errors import InputError
from ...parameters import Parameter
from ...records.intake import checked_result, labelled
from ...records.protocol import gas_and_ramp, thermal_protocol
from ...support.display import moment
from ...support.quantities import Floats
from ..kept import KEPT
from ..transition import CRITICAL_DENSITY, trap_critical_temperature_nk
from .axes import (
    GREEN,
    ORANGE,
    PURPLE,
    axes_or_new,
    blue,
    ink,
    literal,
    markers,
    plain_ticks,
    shades,
    time_positions,
    zero_crossings,
)
from .formation import AXIS_LABELS

_SHOWN_MOMENTS = 5
_WIDE = 10  # a curve that spans more than this factor gets a logarithmic axis
_MOST_CROSSINGS = 6
_FAINTEST = 1e-12  # occupation
_CRITICAL_NAME = "Tc of the ideal gas"
_COURSES = AXIS_LABELS | {
    "phase_space_density": "peak phase-space density",
    "eta": "η = depth/kT",
    "depth_nk": "trap depth (nK)",
}


def protocol_of(result: xr.Dataset) -> xr.Dataset | None:
    """T and Tc over time: the kinetic cloud's own in its true trap, or those of a thermal cloud's ramp."""
    if "critical_temperature_nk" in result.data_vars and "temperature_nk" in result.data_vars:
        result = checked_result("result", result, "temperature_nk", "critical_temperature_nk")
        return result.assign(critical_temperature_nk=trap_critical_temperature_nk(result))
    times = np.ravel(result.time)
    return thermal_protocol(result.attrs, times.min(), times.max())


def mark_crossings(protocol: xr.Dataset, ax: Axes, start_s: float = 0.0, named: bool = True) -> None:
    """A vertical line wherever T passes Tc, which is before an interacting gas condenses."""
    times, excess = protocol.time.values, (protocol.temperature_nk - protocol.critical_temperature_nk).values
    crossings = zero_crossings(times, excess)[:_MOST_CROSSINGS]
    when = ", ".join(moment(time - start_s) for time in crossings)
    label = f"T = {_CRITICAL_NAME} at {when}" if named else None
    for position in time_positions(ax, crossings - start_s):
        ax.axvline(position, color=ink(), linewidth=0.8, linestyle=":", label=label)
        label = None


def _line(ax: Axes, times: Floats, values: Floats, **style: Any) -> None:
    ax.plot(time_positions(ax, times), values, **markers(times) | style)


def _scale(ax: Axes, values: Floats, label: str) -> None:
    """Logarithmic for values that span a wide range, and else from zero. Later plots still widen it."""
    finite = values[np.isfinite(values)]
    ax.set_ylabel(label)
    if finite.size and finite.max() > _WIDE * finite.min() > 0:
        ax.set_yscale("log")
    else:
        ax.update_datalim([(ax.get_xlim()[0], 0)], updatex=False)
        ax.lines[0].sticky_edges.y[:] = [0]
        ax.autoscale(axis="y")
    plain_ticks(ax)


def plot_temperature(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """T against Tc over time, for a result of `solve_kinetics`, or of a thermal cloud under a ramp.

    For `run_kinetics` and `run_collisions`, it is the mean T of the kept trajectories, without Tc.
    """
    result = checked_result("result", labelled("result", result), "n0_mean")
    protocol, kept = protocol_of(result), KEPT["temperature_nk"]
    if protocol is None and kept not in result:
        raise InputError(
            "result has no temperature over time; give that of solve_kinetics, of a thermal ramp, or of run_kinetics "
            "or run_collisions with keep_trajectories=True"
        )
    ax = axes_or_new(ax)
    time_positions(ax, result.time.values)
    if protocol is None:
        temperatures = checked_result("result", result, kept)[kept].mean("trajectory").values
        _line(ax, result.time.values, temperatures, color=ink(), label="mean T")
    else:
        times, temperatures = protocol.time.values, protocol.temperature_nk.values
        _line(ax, times, temperatures, color=ink(), label="T")
        _line(ax, times, protocol.critical_temperature_nk.values, color=blue(), linestyle="--", label=_CRITICAL_NAME)
        mark_crossings(protocol, ax, named=False)
    _scale(ax, temperatures, "temperature (nK)")
    ax.legend(frameon=False, fontsize="small")
    return ax


def _ramped_columns(result: xr.Dataset) -> dict[str, dict[str, Parameter]]:
    """The ramp's columns but the temperature, under the name of their parameter, which several beams may share."""
    gas, ramp = gas_and_ramp(result.attrs)
    groups: dict[str, dict[str, Parameter]] = {}
    if gas and ramp:
        for column, own in ((column, gas.rampable()[column]) for column in ramp.columns if column != "temperature_nk"):
            groups.setdefault(own.name, {})[column] = own
    return groups


def ramped_names(result: xr.Dataset) -> list[str]:
    """What a result's ramp sets, apart from the temperature. Powers and the depth come first."""
    return sorted(_ramped_columns(result), key=lambda name: (name not in ("power_w", "depth_nk"), name != "trap_hz"))


def plot_ramped(result: xr.Dataset, name: str, ax: Axes) -> None:
    """One of the `ramped_names` over the result's times."""
    _, ramp = gas_and_ramp(result.attrs)
    assert ramp
    span = result.time.values
    times = np.union1d(np.linspace(span[0], span[-1], 201), np.clip(ramp.times_s, span[0], span[-1]))
    time_positions(ax, span)
    curves: dict[str, Floats] = {}
    for column, own in _ramped_columns(result)[name].items():
        part, _, single = column.rpartition(".")
        values = ramp.values_at(column, times)
        for component, curve in zip(own.components, values.T, strict=True) if values.ndim > 1 else [(single, values)]:
            axis = component.split("_")[-2] if component != name else ""  # as "x" of "focus_x_um"
            curves[f"{literal(part)} {axis}".strip()] = curve
    colours, dashes = itertools.cycle((PURPLE, GREEN, blue(), ORANGE)), itertools.cycle(("-", "--", ":"))
    for label, curve in curves.items():
        # matplotlib would hide a name that begins with an underscore.
        _line(ax, times, curve, color=next(colours), linestyle=next(dashes), label=f" {label}" if label else None)
    if own.sign == "any":
        ax.set_ylabel(f"{own.label} ({own.unit})")
    else:
        _scale(ax, np.array([*curves.values()]), f"{own.label} ({own.unit})")


def plot_course(result: xr.Dataset, name: str, ax: Axes) -> None:
    """One variable of the whole gas over time."""
    result = checked_result("result", result, name)
    times, values = result.time.values, result[name].values
    _line(ax, times, values, color=PURPLE if name == "depth_nk" else ink())
    if name == "phase_space_density":
        ax.axhline(CRITICAL_DENSITY, color=blue(), linewidth=1, linestyle="--", label="2.612, the transition")
    if name == "atoms" and "atoms_above_depth" in result and (above := result.atoms_above_depth.values).any():
        ax.lines[-1].set_label("below the trap's depth")
        _line(ax, times, values + above, color=ink(), linewidth=0.8, linestyle="--", label="with those above it")
    _scale(ax, np.append(values, 0) if name == "condensate_fraction" else values, _COURSES[name])


def plot_atoms(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The trap's atoms and the condensate's, for a result of `solve_kinetics`, `run_kinetics` or `run_collisions`."""
    result, ax = checked_result("result", result, "atoms", "n0_mean"), axes_or_new(ax)
    _line(ax, result.time.values, result["atoms"].values, color=ink(), label="in the trap, N")
    _line(ax, result.time.values, result.n0_mean.values, color=GREEN, label="condensed, ⟨N₀⟩")
    _scale(ax, result["atoms"].values, "atoms")
    if ax.get_yscale() == "log":
        ax.set_ylim(float(result["atoms"].min()) / 30, 1.5 * float(result["atoms"].max()))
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
    ax.set_ylim(max(ax.get_ylim()[0], 1e-3 * min(fullest, 1)), 3 * fullest)
    ax.legend(frameon=False, fontsize="small", labelspacing=0.2, handlelength=1, loc="upper right")
    ax.set_xlim(right=30 * float(result.energy_nk.where(result.occupation > ax.get_ylim()[0]).max()))  # for the legend
    return ax
