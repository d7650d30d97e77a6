"""Ramps as files."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, noting_warnings
from ..gas import DEPTH, TRAP_AXES, declaration, own_name
from ..parameters import Parameter
from ..ramp import Ramp
from ..support import units
from ..support.files import PathLike
from ..support.limits import MAX_RAMP_TIMES
from ..support.quantities import how_to_step
from ..support.words import shown
from .blocks import require_few_rows
from .columns import RAMPABLE, TEMPERATURE, TIME, Column, Schema
from .labels import LONGEST, read_label
from .reader import Table, read_table
from .writer import guarded, write_csv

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


def _declared(name: str, own: Parameter) -> Column:
    """A component goes by its name alone."""
    return (
        Column(name, own.kind, (own.label, *own.headers), own.symbols) if name == own.name else Column(name, own.kind)
    )


# These have spellings that a declaration cannot hold: an angular frequency, or a symbol that two quantities share.
_TRAP = [_trap_column(name, axis) for name, axis in zip(("trap_hz", *TRAP_AXES), ("", *"xyz"), strict=True)]
_SPELLED = {it.name: it for it in (TEMPERATURE, *_TRAP, replace(_declared(DEPTH.name, DEPTH), namesake=units.VOLTAGE))}
_NUMBERS = {name: own for name, own in RAMPABLE.items() if own_name(name) in own.single_names}
_RAMP = Schema(
    (TIME, *(_SPELLED.get(name) or _declared(name, own) for name, own in _NUMBERS.items() if "." not in name)),
    (TIME.name,),
    MAX_RAMP_TIMES,
    of_beams=tuple(_declared(own_name(name), own) for name, own in _NUMBERS.items() if "." in name),
    without_beams=frozenset(_SPELLED),
)


def _options(table: Table, **given: object) -> dict[str, object]:
    """Those that are given, or else stand in remarks."""
    options: dict[str, object] = {name.lower().replace(" ", "_"): value for name, value in _OPTION.findall(table.text)}
    options |= {name: value for name, value in given.items() if value is not None}
    for name, (mention, value) in _MENTIONS.items():
        if name not in options and (found := mention.search(table.text)):
            cure = f"if it is meant, write '# {name} = {value}' on a line of its own"
            table.account.caution(f"the remark on {shown(found[0])} has no effect; {cure}")
    return options


def _require_sound_rows(table: Table) -> None:
    """As `Ramp` does, but with the line at fault."""
    times = table.columns["time_s"]
    for row in np.flatnonzero(np.diff(times) <= 0)[:1] + 1:
        if times[row] == times[row - 1]:
            fault = f"a duplicate of line {table.lines[row - 1]}; {how_to_step(times[row])}"
        else:
            fault = f"earlier than line {table.lines[row - 1]}; times must increase"
        raise table.error(row, f"time_s = {times[row]:g} is {fault}")
    declared = {name: own for name in table.columns if (own := declaration(name))}
    for name, extreme in itertools.product(declared, (np.argmin, np.argmax)):
        row = int(extreme(table.columns[name]))
        try:
            with noting_warnings():  # the ramp gives them
                declared[name].number(name, table.columns[name][row])
        except InputError as error:
            raise table.error(row, str(error)) from None


def read_ramp(
    path: PathLike,
    interpolation: str | None = None,
    sudden_cut: bool | None = None,
    sheet: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> Ramp:
    """Read a text file or a workbook with the column time_s and the ramped parameters, each in any of its units.

    They go by their names in `Ramp`, such as depth_nk and "main.waist (µm)". "main (W)" is a power. See docs/tables.md.

    Args:
        interpolation, sudden_cut: As in `Ramp`. They override remarks such as "# interpolation = exponential".
        sheet: The name of a workbook's sheet, if several hold ramps.
        columns: Says what a column means, as {"main.power_w": "P1 (mW)"}. Its unit still comes from the header.
    """
    with read_table(path, _RAMP, sheet, columns) as table:
        _require_sound_rows(table)
        options = _options(table, interpolation=interpolation, sudden_cut=sudden_cut)
        try:
            return Ramp(table.columns.pop("time_s"), columns=table.columns, **options)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _header(name: str) -> str:
    """One that reads back as this name: for a power, the short "main (W)" if that does."""
    beam = name.rpartition(".")[0]
    for header in (f"{beam} (W)", name) if beam.isprintable() and beam == beam.strip() else ():
        if len(header) < LONGEST and name in (column.name for column in read_label(guarded(header), _RAMP).columns):
            return header
    raise InputError(f"a header cannot hold the name {shown(beam)}; give the beam a short, plain one")


def write_ramp(ramp: Ramp, path: PathLike) -> None:
    """Write a CSV file that `read_ramp` reads back as an equal ramp, with its `interpolation` and `sudden_cut`."""
    if not isinstance(ramp, Ramp):
        raise InputError(f"ramp must be a Ramp, not {shown(ramp)}; call write_ramp(ramp, path)")
    require_few_rows("the ramp", len(ramp.times_s), _RAMP)
    columns = {"time_s": np.array(ramp.times_s)}
    for name, values in ramp.columns.items():
        own = declaration(name)
        names = [name.removesuffix(own.name) + it for it in own.components] if own and values.ndim > 1 else [name]
        columns |= dict(zip(map(_header, names), np.atleast_2d(values.T), strict=True))
    options = {name: value for name, value in ramp.to_dict().items() if name in ("interpolation", "sudden_cut")}
    write_csv(path, columns, remarks=[f"{name} = {str(value).lower()}" for name, value in options.items()])
