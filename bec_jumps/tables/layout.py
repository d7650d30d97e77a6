"""Decides which of a header's columns are read, which are left out, and which stop the reading."""

from ..errors import InputError
from ..support import units
from ..support.words import shown
from .header import Header
from .meaning import Doubt, Meaning, unknown


def _sorted_out(header: Header) -> tuple[dict[int, Meaning], dict[int, Doubt]]:
    read, left_out = {}, {}
    others = {meaning.column.name for meaning in header.read.values() if meaning.column.kind is not units.POWER}
    for at in header.named:
        meaning = header.meanings.get(at) or unknown(header.cells[at], header.labels[at], header.schema)
        if isinstance(meaning, Doubt):
            left_out[at] = meaning
        elif len(twins := [shown(header.cells[it]) for it in header.read if header.read[it][0] == meaning.column]) > 1:
            twice = f"the column {meaning.column.stem} occurs twice, as {twins[0]} and {twins[1]}; keep one"
            left_out[at] = Doubt((meaning.column,), twice)
        elif meaning.column.kind is units.POWER and not others.issubset(header.schema.with_beams):
            left_out[at] = Doubt()
        else:
            read[at] = meaning
    return read, left_out


def lay_out(where: str, header: Header) -> tuple[dict[int, Meaning], list[str]]:
    """What to read, and what the user should know. A doubtful name is excused if another gives its quantity."""
    schema, (read, left_out) = header.schema, _sorted_out(header)
    names = [meaning.column.name for meaning in read.values()]
    doubts = [doubt for doubt in left_out.values() if any(column.name not in names for column in doubt.columns)]
    missing = [column for column in schema.columns if column.name in schema.required and column.name not in names]
    too_few, enough = missing or len(names) < 2, schema.enough in names
    if faults := [doubt.reason for doubt in doubts if too_few or (doubt.fatal and not enough)]:
        raise InputError(f"{where}: {'. Also, '.join(list(dict.fromkeys(faults))[:3])}")
    if too_few:
        fault = f"the column {missing[0].stem} is missing" if missing else "nothing but the time is known"
        found = ", ".join(shown(header.cells[at]) for at in header.named[:8])
        raise InputError(f"{where}: {fault} among {found}; the columns can be {schema}")
    notes = [f"the column {shown(header.cells[at])} is not used; those that count are {schema}" for at in left_out]
    if schema.measured:
        notes = [f"a column is left out: {doubt.reason}" for doubt in doubts if doubt.fatal or not enough]
    return read, [f"{where}: {note}" for note in notes + [meaning.caveat for meaning in read.values()] if note]
