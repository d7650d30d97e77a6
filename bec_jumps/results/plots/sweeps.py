"""The figure of a sweep."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...records.intake import checked_result
from ...records.protocol import gas_and_ramp
from ...support.limits import FAR_FROM_THERMAL
from ...support.quantities import Floats
from ...support.words import choice
from .axes import RED, axes_or_new, ink, literal, plain_ticks, shades, zero_crossings

_MOST_LEGEND_ENTRIES = 10
_LABELS = {
    "condensate_fraction": "condensate fraction ⟨N₀⟩/N",
    "n0_mean": "mean ⟨N₀⟩ (atoms)",
    "n0_std": "fluctuations ΔN₀ (atoms)",
    "formation_time": "formation time (s)",
}


def _name_and_unit(coordinate: xr.DataArray) -> tuple[str, str]:
    name, unit = str(coordinate.name), coordinate.attrs.get("units", "1")
    suffix = unit.lower().replace("/", "_per_").strip("_")
    beam, _, own = name.rpartition(".")
    words = own.removesuffix(f"_{suffix}").replace("_m_per_s2", "").replace("_", " ")
    return f"{words} of {literal(beam)}" if beam else words, {"1": "", "atoms": "", "um": "µm"}.get(unit, unit)


def _setting(coordinate: xr.DataArray, index: int) -> str:
    (name, unit), value = _name_and_unit(coordinate), coordinate.values[index]
    return f"{name} = {literal(value) if isinstance(value, str) else format(value, ',.7g')} {unit}".strip()


def _gibbs(result: xr.Dataset, variable: str) -> xr.DataArray | None:
    """What the Gibbs state has for a variable, if anything."""
    if "gibbs_mean" not in result:
        return None
    if variable == "condensate_fraction":
        return result.gibbs_mean * result.condensate_fraction / result.n0_mean
    return {"n0_mean": result.gibbs_mean, "n0_std": result.gibbs_std}.get(variable)


def _critical_positions(curve: xr.Dataset, along: str) -> Floats:
    """Where one curve passes Tc, along any axis."""
    positions, critical = curve[along].values, curve.critical_temperature_nk.values
    gas, _ = gas_and_ramp(curve.attrs)
    if along == "temperature_nk":  # also if the sweep stops short of it
        return np.unique(critical[(critical > positions[0] / 2) & (critical < 2 * positions[-1])])
    if not gas or positions.dtype.kind != "f":
        return np.array([])
    return zero_crossings(positions, float(curve.coords.get("temperature_nk", gas.temperature_nk)) - critical)


def plot_sweep(result: xr.Dataset, variable: str = "condensate_fraction", ax: Axes | None = None) -> Axes:
    """One variable of a sweep against its longest axis, with a curve for each point of the others.

    A thermal cloud is drawn with its Gibbs state and Tc, and its points that are far from thermal are crossed out.
    """
    result = checked_result("result", result, "status", optional=("gibbs_distance",))
    if not result.status.dims:  # a single point was selected
        result = result.expand_dims(next(iter(result.coords)))
    ax = axes_or_new(ax)
    numerical = [str(name) for name, values in result.data_vars.items() if values.dtype.kind == "f"]
    variable = choice("variable", variable, numerical)
    along = str(max(result.status.dims, key=lambda name: result.sizes[name]))
    result = result.sortby(along) if result[along].dtype.kind == "f" else result
    others = [name for name in result.status.dims if name != along]
    positions = np.array([literal(x) if isinstance(x, str) else x for x in result[along].values])
    indices = list(np.ndindex(*(result.sizes[name] for name in others)))
    keys: dict[str, Artist] = {}
    for index, colour in zip(indices, shades(len(indices)), strict=True):
        curve = result.isel(dict(zip(others, index, strict=True)))
        line = ax.plot(positions, curve[variable].values, "o-", markersize=3, color=colour)[0]
        if others and (len(indices) <= _MOST_LEGEND_ENTRIES or index in (indices[0], indices[-1])):
            line.set_label(", ".join(_setting(result[name], at) for name, at in zip(others, index, strict=True)))
        if "gibbs_distance" not in curve:
            continue
        if (gibbs := _gibbs(curve, variable)) is not None:
            keys["Gibbs state"] = ax.plot(positions, gibbs.values, "--", color=ink(), linewidth=0.8)[0]
        for position in _critical_positions(curve, along):
            keys["Tc"] = ax.axvline(position, color=colour if others else RED, linewidth=1.4, linestyle="-.")
        if (far := curve.gibbs_distance.values >= FAR_FROM_THERMAL).any():
            crossed = positions[far], curve[variable].values[far]
            keys["far from thermal"] = ax.plot(*crossed, "x", color=RED, markersize=9, markeredgewidth=2)[0]
    for label, artist in keys.items():
        artist.set_label(label)

    values = result[variable]
    if variable == "formation_time" and values.max() > 10 * values.where(values > 0).min():
        ax.set_yscale("log")
    name, unit = _name_and_unit(result[along])
    ax.set_xlabel(f"{name} ({unit})" if unit else name)
    ax.set_ylabel(_LABELS.get(variable, f"{variable} ({values.units})"))
    if values.isnull().all():
        ax.set_yticks([])
        ax.text(0.5, 0.5, "no point has one;\nsee their notes", ha="center", va="center", transform=ax.transAxes)
    if ax.get_yscale() == "linear":
        plain_ticks(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax
