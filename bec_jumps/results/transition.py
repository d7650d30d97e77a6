"""How close a result of the kinetic cloud is to the transition."""

import xarray as xr

from ..records.intake import checked_result
from ..records.protocol import gas_and_ramp
from ..traps.transition import critical_temperatures_nk

CRITICAL_DENSITY = 2.612  # ζ(3/2), the peak phase-space density at the transition


def trap_critical_temperature_nk(result: xr.Dataset) -> xr.DataArray:
    """The ideal gas's Tc in the result's own trap. Its `critical_temperature_nk` takes beams as harmonic."""
    gas, ramp = gas_and_ramp(result.attrs)
    if not (gas and gas.trap):
        return result.critical_temperature_nk
    result = checked_result("result", result, "atoms", "critical_temperature_nk")
    values = critical_temperatures_nk(gas, ramp, result.time.values, result["atoms"].values)
    return result.critical_temperature_nk.copy(data=values)
