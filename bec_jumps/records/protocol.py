"""The gas and the ramp that a result was made for, read back from its attributes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..errors import noting_warnings
from ..gas import Gas
from ..ramp import Ramp

_RAMP_SAMPLES = 401
_THERMAL = ("canonical", "grand-canonical", "semiclassical")


def gas_and_ramp(attrs: Mapping[Any, Any]) -> tuple[Gas | None, Ramp | None]:
    """None for what a result does not have."""
    gas, ramp = json.loads(attrs.get("gas", "null")), json.loads(attrs.get("options", "{}")).get("ramp")
    with noting_warnings():  # those on units were given when the gas was made
        return gas and Gas(**gas), ramp and Ramp(**ramp)


def thermal_gas(attrs: Mapping[Any, Any]) -> Gas | None:
    """The gas of a thermal cloud, whose N stays as it is. None for any other model."""
    return gas_and_ramp(attrs)[0] if json.loads(attrs.get("options", "{}")).get("cloud") in _THERMAL else None


def thermal_protocol(attrs: Mapping[Any, Any], start_s: float, end_s: float) -> xr.Dataset | None:
    """T, Tc and the scattering length over a span of time, for a thermal cloud under a ramp."""
    gas, ramp = thermal_gas(attrs), gas_and_ramp(attrs)[1]
    if not gas or not ramp:
        return None
    corners = [time for time in ramp.times_s if start_s < time < end_s]
    times = np.union1d(np.linspace(start_s, end_s, _RAMP_SAMPLES), corners[:: len(corners) // _RAMP_SAMPLES + 1])
    with noting_warnings():
        gases = [ramp.gas_at(gas, time) for time in times]
    names = "temperature_nk", "critical_temperature_nk", "scattering_length_nm"
    return xr.Dataset({name: ("time", [getattr(gas, name) for gas in gases]) for name in names}, {"time": times})
