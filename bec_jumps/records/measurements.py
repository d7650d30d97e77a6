"""Measured shots: a hold time for each, and what was measured then."""

import numpy as np
import xarray as xr

from ..support.quantities import Floats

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
