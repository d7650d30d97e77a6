"""The labels that every result carries: coordinates, units and provenance."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ..gas import Gas
from ..rates import JumpRates, Origin
from ..support.quantities import Floats
from ..version import FORMAT_VERSION, __version__
from .identity import sketches


def provenance(
    solver: str, rates: JumpRates | None = None, *, origin: Origin | None = None, gas: Gas | None = None
) -> dict[str, Any]:
    """The attributes that say where a result came from. `gas` and `options` are JSON."""
    origin = origin or (rates.origin if rates else None)
    gas = gas or (origin.gas if origin else None)
    options = origin.options() if origin else {}
    if rates and rates.cloud == "kinetic":  # also one moment of its rates, whose paths need the same warning
        options.setdefault("cloud", rates.cloud)
    attrs: dict[str, Any] = {
        "solver": solver,
        "gas": json.dumps(gas and gas.to_dict()),
        "options": json.dumps(options),
    }
    if rates:
        attrs |= {"atoms": rates.atoms, "rates_fingerprint": rates.fingerprint}
    if rates and origin:
        attrs |= sketches(rates)
    return attrs | {"package": "bec-jumps", "package_version": __version__, "format_version": FORMAT_VERSION}


def time_axis(times: Floats, name: str = "time") -> tuple[str, Floats, dict[str, str]]:
    """A coordinate in seconds."""
    return name, times, {"units": "s", "long_name": name}


def n0_axis(atoms: int, bin_width: int = 1) -> tuple[str, np.ndarray, dict[str, str]]:
    """The coordinate N0. A bin is labelled by its lowest member."""
    return "n0", np.arange(0, atoms + 1, bin_width), {"units": "atoms", "long_name": "condensate number"}


def distribution(weights: Floats, attrs: dict[str, Any]) -> xr.DataArray:
    """Normalised probabilities over N0."""
    coords = {"n0": n0_axis(weights.size - 1)}
    return xr.DataArray(weights / weights.sum(), coords, "n0", "probability", {"units": "1"} | attrs)
