"""Titles that say what a figure shows."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.identity import COLLISIONS_SOLVER
from ...records.protocol import gas_and_ramp
from ...support.display import rounded
from .axes import literal

_MOST_TURNS = 4
_MOST_BEAMS = 3
_NOISES = {"atoms_noise": "N", "temperature_noise": "T"}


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
    if result.attrs.get("solver") == COLLISIONS_SOLVER:
        return [
            "every collision" + (", Hartree–Fock mean field" if options.get("hartree_fock") else " of the ideal gas")
        ]
    if "cloud" not in options:
        return []
    parts = [f"{options['cloud']} cloud"]
    if "hartree_fock" in options:
        return [*parts, "Hartree–Fock mean field" if options["hartree_fock"] else "no mean field"]
    if options["cloud"] != "semiclassical":
        if result.attrs.get("gamma_is_auto"):
            parts.append("Γ = collision rate")
        elif gamma_per_s:
            parts.append(f"Γ = {rounded(gamma_per_s)} /s")
        if options["processes"] != ["single", "pair"]:
            parts.append(f"{' and '.join(options['processes'])} processes")
    return [*parts, "detailed balance"] if options["detailed_balance"] else parts


def _beams(beams: Mapping[str, Any], ramped: Mapping[str, Any], swept: set[str]) -> str:
    if len(beams) > _MOST_BEAMS:
        return f"{len(beams)} beams"
    described = []
    for name, beam in beams.items():
        powers = ramped.get(name, [beam.power_w])
        parts = {"waist": f"{_course([beam.waist_um])} µm", "power": f"{_course(powers)} W"}
        kept = [text for part, text in parts.items() if not any(key.startswith(f"{name}.{part}") for key in swept)]
        described.append(f"{name} {', '.join(kept)}".strip())
    return f"beam{'s' * (len(described) > 1)}: {'; '.join(described)}"


def _count(atoms: int) -> str:
    if atoms >= 1e9:
        return f"{rounded(atoms / 1e9)} billion"
    return f"{rounded(atoms / 1e6)} million" if atoms >= 999_500 else rounded(atoms, 4 if atoms < 1e4 else 3)


def describe_gas(result: xr.Dataset | xr.DataArray) -> str:
    """A line each for the gas, any beams and the model. What a sweep varies is left out."""
    gas, ramp = gas_and_ramp(result.attrs)
    if not gas:
        return "Rates from a table" if "gas" in result.attrs else ""
    swept = {"trap_hz" if name.endswith("_hz") else name for name in json.loads(result.attrs.get("grid", "{}"))}

    def described(name: str, symbol: str, unit: str) -> list[str]:
        values = getattr(ramp, name, None) or [getattr(gas, name, None)]
        if name in swept or values[0] is None:
            return []
        if unit == "nK" and np.max(values) >= 1000:
            return [f"{symbol}{_course(np.array(values) / 1000)} µK"]
        return [f"{symbol}{_course(values)} {unit}"]

    count = "" if "atoms" in swept else f"{_count(gas.atoms)} "
    kind = "" if swept & {"species", "mass_u"} else f"{gas.species or f'{gas.mass_u:g} u'} "
    first = [
        f"{count}{kind}atoms",
        *described("temperature_nk", "T = ", "nK"),
        *([] if gas.trap else described("trap_hz", "trap ", "Hz")),
        *described("scattering_length_nm", "a = ", "nm"),
    ]
    second = _model(result, None if "gamma_per_s" in swept else gas.gamma_per_s) + described("depth_nk", "depth ", "nK")
    second += [
        f"{rounded(100 * noise)} % noise in {symbol}"
        for name, symbol in _NOISES.items()
        if name not in swept and (noise := getattr(gas, name))
    ]
    beams = [_beams(gas.trap.beams, getattr(ramp, "power_w", None) or {}, swept)] if gas.trap else []
    return literal("\n".join(", ".join(line) for line in (first, beams, second) if line))
