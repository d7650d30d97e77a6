"""Titles that say what a figure shows."""

import json

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...datasets.protocol import gas_and_ramp
from ...support.display import rounded
from .axes import literal

_MOST_TURNS = 4


def _course(values: ArrayLike) -> str:
    """A ramped quantity at its start, where it turns, and at its end. Of many turns, only the extremes."""
    table = np.array(values)
    table = table.reshape(len(table), -1)
    table = table[np.append(True, np.diff(table, axis=0).any(axis=1))]
    steps = np.diff(table, axis=0)
    turns = np.flatnonzero((steps[1:] * steps[:-1] < 0).any(axis=1) | ~(steps[1:] * steps[:-1]).any(axis=1)) + 1
    if turns.size > _MOST_TURNS:
        turns = np.array([table.prod(axis=1).argmin(), table.prod(axis=1).argmax()])
    rows = table[sorted({0, *turns, len(table) - 1})]
    return " → ".join(" × ".join(rounded(value, 4) for value in row) for row in rows)


def _model(result: xr.Dataset | xr.DataArray, gamma_per_s: float | None) -> list[str]:
    options = json.loads(result.attrs.get("options", "{}"))
    if result.attrs.get("solver") == "collisions":
        return ["every collision of the ideal gas"]
    if "cloud" not in options:
        return []
    parts = [f"{options['cloud']} cloud"]
    if options["cloud"] == "kinetic":
        return [*parts, "Hartree–Fock mean field" if options["hartree_fock"] else "no mean field"]
    if options["cloud"] != "semiclassical":
        if result.attrs.get("gamma_is_auto"):
            parts.append("Γ = collision rate")
        elif gamma_per_s:
            parts.append(f"Γ = {rounded(gamma_per_s)} /s")
        if options["processes"] != ["single", "pair"]:
            parts.append(f"{' and '.join(options['processes'])} processes")
    return [*parts, "detailed balance"] if options["detailed_balance"] else parts


def describe_gas(result: xr.Dataset | xr.DataArray) -> str:
    """The gas in one line and the model in another. What a sweep varies is left out."""
    gas, ramp = gas_and_ramp(result.attrs)
    if not gas:
        return "Rates from a table" if "gas" in result.attrs else ""
    swept = {"trap_hz" if name.startswith("trap") else name for name in json.loads(result.attrs.get("grid", "{}"))}

    def described(name: str, symbol: str, unit: str) -> list[str]:
        values = getattr(ramp, name, None) or [getattr(gas, name, None)]
        if name in swept or values[0] is None:
            return []
        if unit == "nK" and np.max(values) >= 1000:
            return [f"{symbol}{_course(np.array(values) / 1000)} µK"]
        return [f"{symbol}{_course(values)} {unit}"]

    count = "" if "atoms" in swept else f"{gas.atoms:,} " if gas.atoms < 1e6 else f"{rounded(gas.atoms / 1e6)} million "
    kind = "" if swept & {"species", "mass_u"} else f"{gas.species or f'{gas.mass_u:g} u'} "
    first = [
        f"{count}{kind}atoms",
        *described("temperature_nk", "T = ", "nK"),
        *described("trap_hz", "trap ", "Hz"),
        *described("scattering_length_nm", "a = ", "nm"),
    ]
    second = _model(result, None if "gamma_per_s" in swept else gas.gamma_per_s) + described("depth_nk", "depth ", "nK")
    return literal("\n".join(", ".join(line) for line in (first, second) if line))
