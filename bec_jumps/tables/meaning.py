"""Decides which column a label stands for, and how large its unit is."""

import difflib
import re
from typing import NamedTuple

from ..support.words import shown
from .account import HOW_TO_NAME
from .columns import COUNT, FRACTION, TIME, Column, Schema, size_of
from .labels import Label, key, known_names

_TWO_PI = re.compile(r"^2\s*[*x×·]?\s*pi\s*[*x×·]?|[*x×·]\s*2\s*pi$", re.IGNORECASE)


class Meaning(NamedTuple):
    """A column, and the size of the table's unit in the package's own."""

    column: Column
    size: float
    caveat: str = ""


class Doubt(NamedTuple):
    """Why a label cannot be read, with the cure, and the columns it may be meant for. If none, it is foreign."""

    columns: tuple[Column, ...] = ()
    reason: str = ""
    fatal: bool = True


def _is_one_of(name: str, names: tuple[str, ...]) -> bool:
    return key(name) in map(key, names)


def _size(name: str, unit: str, column: Column) -> float | str:
    """The unit's size, or else what is wrong with it."""
    angular = _is_one_of(name, column.angular)
    in_turns, two_pi = _TWO_PI.subn("", unit) if angular else (unit, 0)
    if (size := size_of(in_turns, column.kind)) is None:
        plain = {COUNT: "give atoms, or a multiple such as (1e6)", FRACTION: "give it plain, or in %"}
        cure = plain.get(column.kind, "use one of " + ", ".join(column.kind.units))
        return f"{column.stem} is a {column.kind.noun} and cannot be in {shown(unit)}; {cure}"
    in_radians = "rad" in unit.lower()
    if (angular and in_radians == bool(two_pi)) or (in_radians and name.lower().endswith(("2pi", "/h"))):
        return (
            f"{name} in {unit} leaves a factor of 2π open; write '{column.stem} (unit)', "
            "with a unit in Hz for cycles or in rad/s for an angular frequency"
        )
    return size


def _without_unit(label: Label) -> Meaning | Doubt:
    for column in label.columns:
        if not column.needs_unit:
            return Meaning(column, 1)
        if key(label.name) == key(column.name):  # "times" reads as time_s, but may be a mere plural
            return Meaning(column, 1, f"{shown(label.name)} is read as {column.name}; add its unit in brackets")
    # No single unit is proposed: it would be copied, whatever the numbers are in.
    choices = " or ".join(f"{', '.join(column.kind.units)} for a {column.kind.noun}" for column in label.columns)
    cure = f"add the one its numbers are in, as '{label.name} (unit)': {choices}"
    return Doubt(label.columns, f"the column {shown(label.name)} has no unit; {cure}")


def _with_units(label: Label, column: Column, bracketed: bool) -> Meaning | Doubt:
    sizes = [_size(label.name, unit, column) for unit in label.units]
    for fault in sizes:
        if isinstance(fault, str):
            return Doubt((column,), fault)
    if len(set(sizes)) == 1:
        return Meaning(column, float(sizes[-1]))
    both = f"{shown(label.name)} has the units {' and '.join(label.units)}"
    if bracketed and key(label.name + label.units[0]) == key(column.name):
        # In "time_s (ms)" the first is only the column's name in the manual.
        return Meaning(column, float(sizes[-1]), f"{both}, and is read in {label.units[-1]}; keep only the true one")
    return Doubt((column,), f"{both}; keep only the true one")


def unknown(cell: str, label: Label, schema: Schema) -> Doubt:
    """What an unknown name may have been meant for: a column that it misspells, or else any that its unit fits."""
    names = {name: columns for name, columns in known_names(schema.columns).items() if len(name) > 3}
    for near in difflib.get_close_matches(key(label.name), names, 1, 0.8) if not label.error else ():
        # The unit goes with the proposal, since time_s for "tme_ms" would be wrong a thousandfold.
        meant = names[near][0]
        unit = f" ({label.units[-1]})" if label.units else ", with its unit in brackets" * meant.needs_unit
        advice = f"did you mean {meant.stem}{unit}? Correct it, or {HOW_TO_NAME}"
        return Doubt((meant,), f"unknown column {shown(cell)}; {advice}", fatal=not schema.measured)
    fits = [it for it in schema.columns if it.needs_unit and any(size_of(unit, it.kind) for unit in label.units)]
    reason = f"unknown column {shown(cell)}; if it is {' or '.join(it.stem for it in fits)}, {HOW_TO_NAME}"
    return Doubt(tuple(fits), reason, fatal=False) if fits and not label.error else Doubt()


def interpret(label: Label, bracketed: bool) -> Meaning | Doubt:
    """What a known name stands for. `bracketed` says that its units all stand in the header's own cell."""
    if not label.units:
        return _without_unit(label)
    named = [
        column
        for column in label.columns
        if (label.by and len(label.columns) == 1)
        or not (column.namesake and size_of(label.units[-1], column.namesake))
        or not _is_one_of(label.name, column.symbols + column.angular)
    ]
    readings = [_with_units(label, column, bracketed) for column in named]
    doubt = Doubt(tuple(named), ". Or: ".join(reading.reason for reading in readings if isinstance(reading, Doubt)))
    return next((reading for reading in readings if isinstance(reading, Meaning)), doubt)


def interpret_error(cell: str, label: Label, owner: Meaning) -> Meaning | Doubt:
    """The uncertainty of `owner`, in whose unit it is unless it states another."""
    value, percent = owner.column, any(size_of(unit, FRACTION) for unit in label.units)
    if value is TIME or (value.namesake and any(size_of(unit, value.namesake) for unit in label.units)):
        return Doubt()
    column = Column(f"{value.name}_error", value.kind)
    if label.error == "relative_error" or (percent and value.kind is not FRACTION):
        column = Column(f"{value.name}_relative_error", FRACTION)
    elif percent and owner.size == 1:
        cure = "give the fraction and its error in the same unit, or add 'rel' to the name"
        return Doubt((column,), f"{shown(cell)} could be relative, or in percentage points; {cure}")
    elif not label.units:
        return Meaning(column, owner.size)
    return _with_units(label, column, bracketed=False) if label.units else Meaning(column, 1)
