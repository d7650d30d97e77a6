"""Measured shots, from a file or from any table in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..records.measurements import MEASURED, shots_dataset
from ..support import units
from ..support.limits import MAX_SHOTS
from ..support.quantities import Floats
from .columns import COUNT, FRACTION, N0, TEMPERATURE, TIME, Column, Schema
from .reader import Table, read_table

_ATOMS = Column(
    "atoms",
    COUNT,
    words=("atom number", "number of atoms", "total atoms", "total atom number", "total number", "atom count"),
    symbols=(
        "N",
        "N_tot",
        "N_total",
        "total N",
        "N_atoms",
        "N_atom",
        "N_at",
        "atom no",
        "atom num",
        "num atoms",
        "atoms total",
    ),
)
_FRACTION = Column(
    "condensate_fraction",
    FRACTION,
    words=("fraction", "condensed fraction", "BEC fraction", "cond fraction", "condensate frac", "cond frac"),
    symbols=(
        *(f"{n0}/{n}" for n0 in ("N0", "N_c", "N_BEC") for n in ("N", "N_tot", "N_total")),
        "frac",
        "BEC frac",
        "CF",
        "f_c",
        "f0",
        "f_BEC",
    ),
    namesake=units.FREQUENCY,
)
_SHOTS = Schema((TIME, N0, _ATOMS, TEMPERATURE, _FRACTION), ("time_s",), MAX_SHOTS, measured=True, enough="n0")


def _implausible(name: str, values: Floats, errors: Floats, n0: Floats) -> str:
    """What shows that a column is not what its name says, with the cure."""
    if name == "condensate_fraction" and (values > 1.5).any():
        return f"reaches {np.nanmax(values):g}; if it is in per cent, write (%) after its name"
    if name == "atoms" and values.size > 2 and values[0] < 2 and (np.diff(values) == 1).all():
        return "counts the rows; call that column run"
    if name == "atoms" and 0 < 10 * np.nanmax(values, initial=0) < np.nanmax(n0, initial=0):
        return "is far below n0; write the multiple of each after its name, such as (1e6)"
    if (errors < 0).any():
        return "has a negative error; give one standard deviation, or leave the cell empty"
    if name in ("n0", "atoms") and 0 < np.nanmax(errors, initial=0) < 1 and (values > 1000).any():
        return "has errors below one atom; if they are relative, add 'rel' to their name"
    if name in ("atoms", "temperature_nk") and (errors > 2 * abs(values)).sum() > np.isfinite(errors).sum() / 2:
        return "is smaller than its errors; write their own unit in brackets after their name"
    return ""


def _measured(table: Table) -> dict[str, Floats]:
    """Each quantity that has a value, with its absolute error."""
    columns: dict[str, Floats] = {}
    for name in MEASURED:
        if (values := table.columns.get(name)) is None:
            continue
        if name == "temperature_nk" and (impossible := np.flatnonzero(values <= 0)).size:
            table.account.caution("a temperature of 0 or less is taken as missing", np.take(table.lines, impossible))
            values[impossible] = np.nan
        relative = abs(values) * table.columns.get(f"{name}_relative_error", np.nan)
        errors = np.where(np.isnan(values), np.nan, table.columns.get(f"{name}_error", relative))
        if fault := _implausible(name, values, errors, columns.get("n0", np.empty(0))):
            if "n0" not in table.columns:
                raise InputError(f"{table.account.name}: {name} {fault}")
            table.account.caution(f"{'the errors are' if name == 'n0' else 'a column is'} left out: {name} {fault}")
            columns |= {name: values} if name == "n0" else {}
        else:
            columns |= {name: values, f"{name}_error": errors}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _shots(table: Table) -> xr.Dataset:
    account, times, columns = table.account, table.columns["time_s"], _measured(table)
    empty = np.all([np.isnan(values) for values in columns.values()], axis=0)
    failed = np.isnan(times) | empty
    if failed.all():
        raise InputError(f"{account.name} has no shot with a time and a value, only empty cells and NaN; give some")
    if lines := np.compress(failed, table.lines).tolist():
        count = f"{len(lines):,} failed shots are" if len(lines) > 1 else "1 failed shot is"
        cure = "; if shots share a time, as in merged cells, write it in each row" if (failed & ~empty).any() else ""
        account.caution(f"{count} left out, with no time or no value ({account.at(lines)}){cure}")
    return shots_dataset(times[~failed], {name: values[~failed] for name, values in columns.items()})


def read_shots(path: Any, sheet: str | None = None, columns: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Read a row for each shot: its hold time, and any of N0, N, T and the condensate fraction, with their errors.

    Times may repeat and come in any order, and counts may be fractional or negative. A shot with no time or no value
    is left out, with a warning. For the names, units and layouts, see docs/tables.md.

    Args:
        path: A text file, a workbook, a data frame, an astropy table, a record array, a Dataset or a dict.
        sheet: The name of a workbook's sheet, if several hold shots.
        columns: Says what a column means, as {"temperature_nk": "Tx (µK)"}. Its unit still comes from the header.
            A list of headers gives repeated shots, and those under "notes" are left out without a warning.

    Returns:
        Over `shot`, in the table's order: `time`, those of `n0`, `atoms`, `temperature_nk` and `condensate_fraction`
        that it has, and their `NAME_error` (one standard deviation, absolute). NaN marks a missing value. Without a
        column of its own, `n0` is the fraction times `atoms`, and the attribute `n0_from` says so.

    >>> shots = read_shots({"t (ms)": [0, 500], "N (1e3)": [8, 6], "dN (%)": [5, 5], "N0/N": [0, 0.25]})
    >>> shots.time.values.tolist(), shots.n0.values.tolist(), shots.atoms_error.values.tolist()
    ([0.0, 0.5], [0.0, 1500.0], [400.0, 300.0])
    """
    with read_table(path, _SHOTS, sheet, columns, name="shots") as table:
        shots = _shots(table)
    if isinstance(path, xr.Dataset) and "n0_from" in path.attrs and {"n0", "atoms"} <= set(shots):
        shots.attrs["n0_from"] = path.attrs["n0_from"]
    return shots
