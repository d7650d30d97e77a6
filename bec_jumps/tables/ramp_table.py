"""Ramps as files."""

import re

import numpy as np

from ..errors import BecJumpsWarning, InputError, warn
from ..gas import TRAP_AXES
from ..ramp import Ramp
from ..support import units
from ..support.files import PathLike
from ..support.limits import MAX_RAMP_TIMES
from ..support.quantities import how_to_step
from ..support.words import shown
from .columns import TEMPERATURE, TIME, Column, Schema
from .labels import LONGEST
from .reader import Table, read_table
from .writer import write_csv

_OPTION = re.compile(r"""(?im)^[#% \t",;]*+(interpolation|sudden[ _]cut)[ "]*+[=:\t,;][ \t,;"'=]*+(\w+)[ \t,;"']*$""")
_MENTIONS = {
    "interpolation": (re.compile(r"(?i)interpol.{0,40}\bexp|\bexp.{0,40}interpol"), "exponential"),
    "sudden_cut": (re.compile(r"(?i)sudden[ _-]?cut\W{0,9}(?:false|no|off|0)\b"), "false"),
}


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


_COLUMNS = (
    TIME,
    TEMPERATURE,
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
        units.DEPTH,
        words=("trap depth",),
        symbols=(
            "U",
            "U0",
            "U_trap",
            *(f"{u}/{k}" for u in ("U", "U0", "depth", "trap depth") for k in ("k", "k_B", "h")),
        ),
        namesake=units.VOLTAGE,
    ),
)
_RAMP = Schema(_COLUMNS, ("time_s",), MAX_RAMP_TIMES, with_beams=("time_s", "scattering_length_nm"))


def _options(table: Table, **given: object) -> dict[str, object]:
    """Those that are given, or else stand in remarks."""
    options: dict[str, object] = {name.lower().replace(" ", "_"): value for name, value in _OPTION.findall(table.text)}
    options |= {name: value for name, value in given.items() if value is not None}
    for name, (mention, value) in _MENTIONS.items():
        if name not in options and (found := mention.search(table.text)):
            cure = f"if it is meant, write '# {name} = {value}' on a line of its own"
            warn(f"{table.name}: the remark on {shown(found[0])} has no effect; {cure}", BecJumpsWarning)
    return options


def read_ramp(
    path: PathLike, interpolation: str | None = None, sudden_cut: bool | None = None, sheet: str | None = None
) -> Ramp:
    """Read a text file or a workbook with the column time_s and the ramped quantities.

    Those are temperature_nk, scattering_length_nm, depth_nk, either trap_hz (for an isotropic trap) or all of
    trap_x_hz, trap_y_hz and trap_z_hz, or a column such as "main (W)" for each beam. See docs/tables.md.

    Args:
        interpolation, sudden_cut: As in `Ramp`. They override remarks such as "# interpolation = exponential".
        sheet: The name of a workbook's sheet, if several hold ramps.
    """
    table = read_table(path, _RAMP, sheet)
    times, columns = table.columns.pop("time_s"), table.columns
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        if times[row] == times[row - 1]:
            fault = f"a duplicate of line {table.lines[row - 1]}; {how_to_step(times[row])}"
        else:
            fault = f"earlier than line {table.lines[row - 1]}; times must increase"
        raise table.error(row, f"time_s = {times[row]:g} is {fault}")
    powers = {name.removesuffix(".power_w"): columns.pop(name) for name in list(columns) if name.endswith(".power_w")}
    for name in columns.keys() - {"scattering_length_nm"}:
        for row in np.flatnonzero(columns[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive, not {columns[name][row]:g}")
    if axes := [columns.pop(name) for name in TRAP_AXES if name in columns]:
        if len(axes) < 3 or "trap_hz" in columns:
            raise InputError(
                f"{path} must have either one trap frequency, or one for each of x, y and z; "
                f"add or remove columns, to give what trap_hz does or all of {', '.join(TRAP_AXES)}, in any unit"
            )
        columns["trap_hz"] = np.transpose(axes)
    options = _options(table, interpolation=interpolation, sudden_cut=sudden_cut)
    try:
        return Ramp(times, **columns, power_w=powers or None, **options)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_ramp(ramp: Ramp, path: PathLike) -> None:
    """Write a CSV file that `read_ramp` reads back as an equal ramp, with its `interpolation` and `sudden_cut`."""
    if not isinstance(ramp, Ramp):
        raise InputError(f"ramp must be a Ramp, not {shown(ramp)}; call write_ramp(ramp, path)")
    columns = {"time_s": np.array(ramp.times_s)}
    for name, values in ramp.columns.items():
        beam = name.removesuffix(".power_w")
        if not (beam.isprintable() and beam == beam.strip() and 0 < len(beam) < LONGEST - 5):
            raise InputError(f"a header cannot hold the name {shown(beam)}; give the beam a short, plain one")
        if name == "trap_hz":
            columns |= dict(zip(TRAP_AXES, values.T, strict=True))
        else:
            columns[name if beam == name else f"{beam} (W)"] = values
    options = {name: value for name, value in ramp.to_dict().items() if name in ("interpolation", "sudden_cut")}
    write_csv(path, columns, remarks=[f"{name} = {str(value).lower()}" for name, value in options.items()])
