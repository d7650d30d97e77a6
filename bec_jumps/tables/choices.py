"""What settles a column that its name does not: the user's `columns=`, or being the only one in a unit of time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import InputError
from ..gas import standard_name
from ..support.words import shown, suggestion
from .columns import TIME, Schema, is_unit, size_of
from .labels import Label, key, name_and_units, read_label


def choosing(schema: Schema, columns: object) -> Schema:
    """The kind of table, with the header that the user gives for each name. Several headers are repeats."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f'columns must map names to headers, as {{"time_s": "delay (ms)"}}, not {shown(columns)}')
    chosen: dict[str, str] = {}
    for name, given in (columns or {}).items():
        if not read_label(name := standard_name(str(name)), schema).columns and key(name) != "notes":
            known = [column.name for column in schema.columns] + [f"BEAM.{it.name}" for it in schema.of_beams]
            raise InputError(f"columns has the unknown name {shown(name)}; {suggestion(name, [*known, 'notes'])}")
        for header in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(header, str) or chosen.setdefault(" ".join(header.split()), name) != name:
                raise InputError(f"columns must give each header once and as text, unlike {shown(header)}")
    return replace(schema, chosen=tuple(chosen.items())) if chosen else schema


def matches(header: str, cells: Sequence[str], schema: Schema) -> list[int]:
    """The cells that are this header: to the letter, or else but for its unit, or else but for its case."""
    name = name_and_units(header, schema).name
    likenesses = (
        lambda cell: " ".join(cell.split()) == header,
        lambda cell: name in (cell, name_and_units(cell, schema).name),
        lambda cell: key(name) == key(name_and_units(cell, schema).name),
    )
    return next(filter(None, ([at for at, cell in enumerate(cells) if cell and like(cell)] for like in likenesses)), [])


def settled(
    labels: list[Label], cells: Sequence[str], below: Mapping[int, tuple[str, ...]], schema: Schema
) -> list[Label]:
    """Give their meaning to the labels that the user names, and to the only one that can be the time."""
    for header, name in schema.chosen:
        for at in matches(header, cells, schema):
            own, added = name_and_units(cells[at], schema), name_and_units(header, schema).units
            units = (*(unit for unit in own.units if is_unit(unit) or not added), *added[-1:], *below.get(at, ()))
            labels[at] = read_label(name, schema)._replace(name=own.name, units=tuple(dict.fromkeys(units)), by="user")
    return _with_a_time(labels, schema) if TIME.name in schema.required else labels


def _with_a_time(labels: list[Label], schema: Schema) -> list[Label]:
    """A hold time beats a "Time" with no unit, which is the clock's. In a ramp, a "duration" is a step's length."""
    timed = [at for at, it in enumerate(labels) if not it.error and any(size_of(unit, TIME.kind) for unit in it.units)]
    if any(TIME in labels[at].columns for at in timed):
        return labels
    names = {at: labels[at].name.lower() for at in timed if not labels[at].columns and not labels[at].by}
    holds = [at for at in names if re.search(r"(?<![a-z])t?hold", names[at])]
    is_named = any(TIME in it.columns and not (it.units or it.error or it.name == "T") for it in labels)
    others = [at for at in names if not is_named and (schema.measured or "time" in names[at])]
    if len(times := holds if holds and schema.measured else others) == 1:
        labels[times[0]] = labels[times[0]]._replace(columns=(TIME,), by="" if times == holds else "unit")
    return labels
