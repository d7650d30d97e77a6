"""Measured shots: a hold time and a counted N0 for each."""

from typing import Any

import xarray as xr

from ..errors import InputError
from ..support import units
from ..support.limits import MAX_SHOTS
from ..support.quantities import Floats, real_array
from ..support.words import shown


def shots_dataset(times: Floats, counts: Floats) -> xr.Dataset:
    """The form in which the package holds shots."""
    return xr.Dataset(
        {
            "time": ("shot", times, {"units": "s", "long_name": "hold time"}),
            "n0": ("shot", counts, {"units": "atoms", "long_name": "counted condensate number"}),
        }
    )


def checked_shots(shots: Any) -> xr.Dataset:
    """From a Dataset, a pandas table or a dict that has `time` (or `time_s`) and `n0`."""
    try:
        times, counts = shots["time" if "time" in shots else "time_s"], shots["n0"]
    except (TypeError, KeyError, IndexError):
        raise InputError(
            f"shots must have a time and an n0 for each shot, and {shown(shots)} has not; get them with read_shots"
        ) from None
    same_dimension = getattr(times, "dims", None) == getattr(counts, "dims", None)
    times, counts = real_array("the time of shots", times, units.TIME), real_array("the n0 of shots", counts)
    if not same_dimension or times.ndim != 1 or times.shape != counts.shape or not times.size:
        raise InputError("the time and the n0 of shots must be two lists over the same shots; get them with read_shots")
    if times.size > MAX_SHOTS:
        raise InputError(f"shots has {times.size:,} rows, and the limit is {MAX_SHOTS:,}; use fewer")
    return shots_dataset(times, counts)
