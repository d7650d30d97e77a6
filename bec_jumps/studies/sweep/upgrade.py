"""Resuming a sweep of the kinetic cloud that was stored without `duration_s`.

Such a sweep gave all its points one span of time and the Tc of their start, and moved only the last row of a ramp.
"""

import json

import numpy as np
import xarray as xr

from ...errors import warn
from ...gas import critical_temperature_nk
from ...records.protocol import gas_and_ramp


def upgraded(earlier: xr.Dataset, empty: xr.Dataset) -> xr.Dataset:
    """What still holds of `earlier`, in the layout of `empty`."""
    gas, ramp = gas_and_ramp(empty.attrs)
    assert gas
    if "span_s" not in empty.attrs:
        warn("the checkpoint's points shared one duration, which may have cut some short, so they are solved again")
        return empty
    if "depth_nk" in earlier.dims and ramp and len(set(ramp.depth_nk or ())) > 2:
        warn("the checkpoint's points moved only the last row of the ramp's depth_nk, so they are solved again")
        return empty
    start_s, end_s = json.loads(earlier.attrs["span_s"])
    # Tc ∝ ω̄ N^(1/3)
    squeeze = critical_temperature_nk(1, (ramp.gas_at(gas, end_s) if ramp else gas).trap_hz)
    squeeze /= critical_temperature_nk(1, gas.trap_hz)
    left = earlier.final_atoms / earlier.coords.get("atoms", gas.atoms)
    return earlier.assign(
        critical_temperature_nk=earlier.critical_temperature_nk * squeeze * np.cbrt(left),
        duration_s=xr.where(earlier.status == "done", end_s - start_s, np.nan),
    )
