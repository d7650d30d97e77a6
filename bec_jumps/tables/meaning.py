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


def _likeness(label: Label, column: Column) -> float:
    """Above zero if an unknown name may be a misspelling of this column's."""
    name, spellings = key(label.name), [key(column.stem), *(word for word in column.words if word.isalpha())]
    near = [spelling for spelling in spellings if len(name) < 2 * len(spelling)]
    ratio = max([0.01] + [difflib.SequenceMatcher(None, name, spelling).ratio() for spelling in near])
    unit_fits = any(size_of(unit, column.kind) for unit in label.units)
    cut_short = len(name) > 2 and spellings[0].startswith(name)
    among_words = bool(set(re.findall(r"[a-z]+", label.name.lower())) & set(spellings))
    return ratio * (ratio >= 0.8 or cut_short or (unit_fits and (ratio >= 0.7 or among_words)))


def unknown(cell: str, label: Label, schema: Schema) -> Doubt:
    """What an unknown name may have been meant for."""
    if label.error:
        return Doubt()
    likeness = {column: ratio for column in schema.columns if (ratio := _likeness(label, column))}
    near, fatal = sorted(likeness, key=likeness.__getitem__, reverse=True), bool(likeness) and not schema.measured
    # "N0_k", "kN0" and "N0/Nc" are no misspellings, and to rename them n0 would be wrong.
    begun = known_names(schema.columns).get(key(re.split(r"[\W_]|(?<=0)(?=\D)", label.name)[0]), ())
    begun = begun or (
        known_names(schema.columns).get("n0", ()) if re.fullmatch(r"(?i)(k|m|ln|log)_?n0", label.name) else ()
    )
    if begun := tuple(column for column in begun if all(size_of(unit, column.kind) for unit in label.units)):
        stems = " or ".join(column.stem for column in begun)
        cure = f"if it is {stems}, with its unit or multiple in brackets, {HOW_TO_NAME}"
        return Doubt(begun, f"unknown column {shown(cell)}; {cure}", fatal)
    if not near:
        return Doubt()
    # The unit goes with the proposal, since time_s for "tme_ms" would be wrong a thousandfold.
    unit = f" ({label.units[-1]})" if label.units else ", with its unit in brackets" * near[0].needs_unit
    advice = f"did you mean {near[0].stem}{unit}? Correct it, or {HOW_TO_NAME}"
    return Doubt(tuple(near), f"unknown column {shown(cell)}; {advice}", fatal)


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
