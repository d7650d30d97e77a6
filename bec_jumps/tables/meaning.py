"""Decides which column a label stands for, and how large its unit is."""

import re
from typing import NamedTuple

from ..support import units
from ..support.words import shown
from .columns import Column
from .labels import Label, key, resembled

_TWO_PI = re.compile(r"^2\s*[*x×·]?\s*pi\s*[*x×·]?|[*x×·]\s*2\s*pi$", re.IGNORECASE)
_MULTIPLE = re.compile(r"\d|%|^[km]$|^k\s*atoms|thousand|million|percent|fraction|arb|^a\.?u\.?$", re.IGNORECASE)


class Meaning(NamedTuple):
    """A column, and the size of the table's unit in the package's own."""

    column: Column
    size: float
    caveat: str = ""


class Doubt(NamedTuple):
    """Why a label cannot be read, with the cure, and the columns it may be meant for. If none, it is foreign."""

    columns: tuple[Column, ...] = ()
    reason: str = ""


def _is_one_of(name: str, names: tuple[str, ...]) -> bool:
    return key(name) in map(key, names)


def _size(name: str, unit: str, column: Column) -> float | str:
    """The unit's size, or else what is wrong with it."""
    if column.kind is units.NUMBER:
        return f"{column.name} cannot be in {shown(unit)}; give the plain count" if _MULTIPLE.search(unit) else 1
    angular = _is_one_of(name, column.angular)
    in_turns, two_pi = _TWO_PI.subn("", unit) if angular else (unit, 0)
    if (size := units.known_size(in_turns, column.kind)) is None:
        cure = "use one of " + ", ".join(column.kind.units)
        return f"{column.stem} is a {column.kind.noun} and cannot be in {shown(unit)}; {cure}"
    in_radians = "rad" in unit.lower()
    if (angular and in_radians == bool(two_pi)) or (in_radians and key(name).endswith("2pi")):
        return (
            f"{name} in {unit} leaves a factor of 2π open; write '{column.stem} (unit)', "
            "with a unit in Hz for cycles or in rad/s for an angular frequency"
        )
    return size


def _ask_for_unit(name: str, columns: tuple[Column, ...]) -> str:
    # No single unit is proposed: it would be copied, whatever the numbers are in.
    choices = " or ".join(f"{', '.join(column.kind.units)} for a {column.kind.noun}" for column in columns)
    return f"the column {shown(name)} has no unit; add the one its numbers are in, as '{name} (unit)': {choices}"


def _without_unit(label: Label) -> Meaning | Doubt:
    for column in label.columns:
        if not column.needs_unit:
            return Meaning(column, 1)
        if key(label.name) == key(column.name):  # "times" reads as time_s, but may be a mere plural
            return Meaning(column, 1, f"{shown(label.name)} is read as {column.name}; add its unit in brackets")
    return Doubt(label.columns, _ask_for_unit(label.name, label.columns))


def _with_units(label: Label, column: Column, bracketed: bool) -> Meaning | Doubt:
    sizes = [_size(label.name, unit, column) for unit in label.units]
    for fault in sizes:
        if isinstance(fault, str):
            return Doubt((column,), fault)
    size = float(sizes[-1])
    if len(set(sizes)) == 1:
        return Meaning(column, size)
    both = f"{shown(label.name)} has the units {' and '.join(label.units)}"
    if bracketed and key(label.name + label.units[0]) == key(column.name):
        # In "time_s (ms)" the first is only the column's name in the manual.
        return Meaning(column, size, f"{both}, and is read in {label.units[-1]}; keep only the true one")
    return Doubt((column,), f"{both}; keep only the true one")


def _unknown(cell: str, label: Label, columns: tuple[Column, ...]) -> Doubt:
    if not (near := resembled(label, columns)):
        return Doubt()
    # The unit goes with the proposal, since time_s for "tme_ms" would be wrong a thousandfold.
    if label.units:
        proposal = f"{near[0].stem} ({label.units[-1]})"
    else:
        proposal = near[0].stem + (", with its unit in brackets" if near[0].needs_unit else "")
    return Doubt(tuple(near), f"unknown column {shown(cell)}; did you mean {proposal}? If not, call it notes")


def interpret(cell: str, label: Label, columns: tuple[Column, ...], below: tuple[str, ...] = ()) -> Meaning | Doubt:
    """What a header's cell stands for, together with its entry in a row of units."""
    label = label._replace(units=label.units + below)
    if not label.columns:
        return _unknown(cell, label, columns)
    if not label.units:
        return _without_unit(label)
    unit = label.units[-1]
    named = [
        column
        for column in label.columns
        if not (column.namesake and units.known_size(unit, column.namesake))
        or not _is_one_of(label.name, column.symbols + column.angular)
    ]
    readings = [_with_units(label, column, bracketed=not below) for column in named]
    for reading in readings:
        if isinstance(reading, Meaning):
            return reading
    return Doubt(tuple(named), ". Or: ".join(reading.reason for reading in readings if isinstance(reading, Doubt)))
