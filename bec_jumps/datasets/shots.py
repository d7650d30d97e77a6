"""Measured shots: a hold time for each, and what was measured then."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..support import units
from ..support.limits import MAX_SHOTS
from ..support.quantities import Floats, real_array
from ..support.words import shown

MEASURED = {
    "n0": ("atoms", "counted condensate number"),
    "atoms": ("atoms", "counted atom number"),
    "temperature_nk": ("nK", "measured temperature"),
    "condensate_fraction": ("1", "measured condensate fraction"),
}


def _n0_from_fraction(columns: dict[str, Floats]) -> dict[str, Floats]:
    """N0 = f N, and σ(N0)² = (f σ(N))² + (N σ(f))², with those of the two errors that there are."""
    atoms, fraction = columns["atoms"], columns["condensate_fraction"]
    slopes = {"atoms_error": fraction, "condensate_fraction_error": atoms}
    terms = [slope * columns[name] for name, slope in slopes.items() if name in columns]
    return {"n0": fraction * atoms} | ({"n0_error": np.linalg.norm(terms, axis=0)} if terms else {})


def shots_dataset(times: Floats, columns: dict[str, Floats]) -> xr.Dataset:
    """The form in which the package holds shots. `columns` are some of MEASURED, and their NAME_error."""
    shots = xr.Dataset({"time": ("shot", times, {"units": "s", "long_name": "hold time"})})
    if "n0" not in columns and {"atoms", "condensate_fraction"} <= columns.keys():
        columns, shots.attrs["n0_from"] = columns | _n0_from_fraction(columns), "condensate_fraction"
    for quantity, (unit, words) in MEASURED.items():
        for name, long_name in ((quantity, words), (f"{quantity}_error", f"standard error of the {words}")):
            if name in columns and not np.isnan(columns[name]).all():
                shots[name] = ("shot", columns[name], {"units": unit, "long_name": long_name})
    return shots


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
    return shots_dataset(times, {"n0": counts})
