"""Ramps as CSV files."""

import numpy as np

from ..errors import InputError
from ..gas import TRAP_AXES
from ..ramp import RAMPED, Ramp
from ..support import units
from ..support.files import PathLike
from ..support.limits import MAX_RAMP_TIMES
from .columns import TIME, Column
from .reader import read_table


def _trap_column(name: str, axis: str = "") -> Column:
    """A plain "f" or "frequency" is no name of the trap's: in a ramp it is as often that of the RF knife."""
    words = [f"trap {word} {axis}" for word in ("frequency", "freq")]
    symbols = [f"{symbol} {axis}" for symbol in ("f_trap", "nu_trap", "trap_f")]
    angular = [f"{symbol} {axis}" for symbol in ("omega", "omega_trap", "trap_omega")]
    if axis:
        words += [f"trap {axis} frequency", f"trap {axis} freq", f"frequency {axis}", f"freq {axis}"]
        symbols += [f"f {axis}", f"nu {axis}"]
        angular += [f"w {axis}"]
    symbols += [f"{symbol}/2pi" for symbol in angular]
    # The namesake is a beam's waist, w_x.
    return Column(name, units.FREQUENCY, tuple(words), tuple(symbols), tuple(angular), namesake=units.LENGTH)


_COLUMNS = [
    TIME,
    Column("temperature_nk", units.TEMPERATURE, ("temp", "temperatur", "cloud temperature"), symbols=("T",)),
    Column(
        "scattering_length_nm",
        units.LENGTH,
        words=("scatt length", "scat length", "scatt len", "s-wave scattering length"),
        symbols=("a", "a_s", "a_sc", "a_scat", "a_scatt"),
    ),
    _trap_column("trap_hz"),
    *(_trap_column(name, axis) for name, axis in zip(TRAP_AXES, "xyz", strict=True)),
    Column(
        "depth_nk",
        units.TEMPERATURE,
        words=("trap depth",),
        symbols=("U", "U0", "U_trap", "U/k", "U/k_B", "U0/k", "U0/k_B", "depth/k_B", "trap depth/k_B"),
        namesake=units.VOLTAGE,
    ),
]


def read_ramp(path: PathLike) -> Ramp:
    """Read a table with the column time_s and the ramped quantities.

    Those are temperature_nk, scattering_length_nm, depth_nk, and either trap_hz (for an isotropic trap) or all of
    trap_x_hz, trap_y_hz and trap_z_hz. For other names, units and layouts, see docs/tables.md.
    """
    table = read_table(path, _COLUMNS, required=("time_s",), most_rows=MAX_RAMP_TIMES)
    columns = dict(table.columns)
    times = columns.pop("time_s")
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        fault = "is a duplicate of" if times[row] == times[row - 1] else "is earlier than"
        raise table.error(row, f"time_s = {times[row]:g} {fault} line {table.lines[row - 1]}; times must increase")
    if not columns:
        stems = ", ".join(column.stem for column in _COLUMNS if column is not TIME)
        raise InputError(f"{path}: the ramp changes nothing; give one or more of {stems}, each with its unit")
    for name in columns.keys() - {"scattering_length_nm"}:
        for row in np.flatnonzero(columns[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive, not {columns[name][row]:g}")
    if axes := [columns[name] for name in TRAP_AXES if name in columns]:
        if len(axes) < 3 or "trap_hz" in columns:
            raise InputError(
                f"{path} must have either one trap frequency, or one for each of x, y and z; "
                f"add or remove columns, to give what trap_hz does or all of {', '.join(TRAP_AXES)}, in any unit"
            )
        columns["trap_hz"] = np.transpose(axes)
    try:
        return Ramp(times, *(columns.get(name) for name in RAMPED))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
