"""Ramps as CSV files."""

import numpy as np

from ..errors import InputError
from ..gas import TRAP_AXES
from ..ramp import RAMPED, Ramp
from ..support import units
from ..support.files import PathLike
from ..support.limits import MAX_RAMP_TIMES
from .layout import Column
from .reader import read_table

_COLUMNS = [
    Column("time_s", "time", units.TIME),
    Column("times_s", "times", units.TIME),
    Column("temperature_nk", "temperature", units.TEMPERATURE),
    Column("scattering_length_nm", "scattering_length", units.LENGTH),
    *(Column(name, name.removesuffix("_hz"), units.FREQUENCY) for name in ("trap_hz", *TRAP_AXES)),
]


def read_ramp(path: PathLike) -> Ramp:
    """Read a table with the column time_s and the ramped quantities.

    Those are temperature_nk, scattering_length_nm, and either trap_hz (for an isotropic trap) or all of
    trap_x_hz, trap_y_hz and trap_z_hz. For the layouts that are understood, see docs/files.md.
    """
    table = read_table(path, _COLUMNS, required=(), most_rows=MAX_RAMP_TIMES)
    columns = dict(table.columns)
    clocks = [columns.pop(name) for name in ("time_s", "times_s") if name in columns]
    if len(clocks) != 1:
        raise InputError(f"{path} needs exactly one column of times; name it time_s")
    for row in np.flatnonzero(np.diff(clocks[0]) <= 0)[:1] + 1:
        fault = "is a duplicate of" if clocks[0][row] == clocks[0][row - 1] else "is earlier than"
        raise table.error(row, f"time_s = {clocks[0][row]:g} {fault} line {table.lines[row - 1]}; times must increase")
    for name in columns.keys() - {"scattering_length_nm"}:
        for row in np.flatnonzero(columns[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive, not {columns[name][row]:g}")
    if axes := [columns[name] for name in TRAP_AXES if name in columns]:
        if len(axes) < 3 or "trap_hz" in columns:
            raise InputError(f"{path} must have either the column trap_hz or all of {', '.join(TRAP_AXES)}")
        columns["trap_hz"] = np.transpose(axes)
    try:
        return Ramp(clocks[0], *(columns.get(name) for name in RAMPED))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
