"""Decides which of a header's columns are read, which are left out, and which stop the reading."""

from collections.abc import Iterable, Mapping

from ..errors import InputError
from ..support.words import shown
from .account import HOW_TO_NAME, Account
from .choices import matches
from .columns import TIME
from .header import Header
from .meaning import Doubt, Meaning, unknown


def _sorted_out(header: Header) -> tuple[dict[int, Meaning], dict[int, Doubt]]:
    """Columns of one quantity are repeats if they have the same header, or if the user names them all."""
    schema, read, left_out = header.schema, {}, {}
    has_no_beams = any(meaning.column.name in schema.without_beams for meaning in header.read.values())
    for at in (at for at in header.named if header.labels[at].columns or not header.labels[at].by):
        meaning = header.meanings.get(at) or unknown(header.cells[at], header.labels[at], schema)
        if isinstance(meaning, Doubt):
            left_out[at] = meaning
            continue
        twins = [shown(header.cells[it]) for it in header.read if header.read[it].column == meaning.column]
        can_repeat = schema.measured and meaning.column is not TIME and (header.labels[at].by or len({*twins}) == 1)
        if len(twins) > 1 and not can_repeat:
            twice = f"the column {meaning.column.stem} occurs twice, as {twins[0]} and {twins[1]}"
            left_out[at] = Doubt((meaning.column,), f"{twice}; keep one, or name it with columns=")
        elif "." in meaning.column.name and has_no_beams and not header.labels[at].by:
            left_out[at] = Doubt()
        else:
            read[at] = meaning
    return read, left_out


def lay_out(where: str, header: Header) -> tuple[dict[int, Meaning], dict[int, Doubt]]:
    """What to read, and why not the rest. A doubtful name is excused if another gives its quantity."""
    schema, (read, left_out) = header.schema, _sorted_out(header)
    found = ", ".join(shown(header.cells[at]) for at in header.named[:8])
    for wanted in (wanted for wanted, _ in schema.chosen if not matches(wanted, header.cells, schema)):
        raise InputError(f"{where}: the header {shown(wanted)} is not among {found}; correct it in columns=")
    for at in (at for at in left_out if header.labels[at].by == "user"):
        raise InputError(f"{where}: {left_out[at].reason or f'{shown(header.cells[at])} is the error of no column'}")
    names = [meaning.column.name for meaning in read.values()]
    doubts = [doubt for doubt in left_out.values() if any(column.name not in names for column in doubt.columns)]
    missing = [column for column in schema.columns if column.name in schema.required and column.name not in names]
    too_few, enough = missing or len(names) < 2, schema.enough in names
    if faults := [doubt.reason for doubt in doubts if too_few or (doubt.fatal and not enough)]:
        raise InputError(f"{where}: {'. Also, '.join(list(dict.fromkeys(faults))[:3])}")
    if too_few:
        fault = f"the column {missing[0].stem} is missing" if missing else "nothing but the time is known"
        cure = f"if one has another header, {HOW_TO_NAME}, with its unit or multiple in brackets"
        raise InputError(f"{where}: {fault} among {found}; the columns can be {schema}; {cure}")
    return read, left_out


def account_for(
    account: Account,
    header: Header,
    read: dict[int, Meaning],
    left_out: dict[int, Doubt],
    cells: Mapping[int, Iterable],
) -> None:
    """Enter the fate of each column. In a table that holds no measurements, any stranger matters."""
    schema, given = header.schema, [meaning.column for meaning in read.values()]
    for at, label in enumerate(header.labels):
        title, doubt = f"the column {shown(header.cells[at])}", left_out.get(at, Doubt())
        if at in read:
            column, _, caveat = read[at]
            if label.by == "unit":
                caveat = f"{title} is taken as the time, as no other is in a unit of time; to confirm, {HOW_TO_NAME}"
            elif given.count(column) > 1 and not label.by:
                caveat = f"{title} heads several columns, which are read as repeated shots; to confirm, {HOW_TO_NAME}"
            account.note(f"{title} is read as {column.stem}" + "".join(f", in {unit}" for unit in label.units[-1:]))
            if caveat:
                account.caution(caveat)
        elif not header.cells[at]:
            account.unknown_column("unnamed", cells.get(at, ()))
        elif at not in left_out or (doubt.reason and not doubt.columns):
            account.note(f"{title} is left out, as {doubt.reason or 'it holds notes'}")
        elif not schema.measured:
            account.caution(f"{title} is not used; those that count are {schema}; {HOW_TO_NAME}")
        elif {*doubt.columns} - {*given}:
            account.caution(f"a column is left out: {doubt.reason}")
        elif doubt.columns and label.columns:
            account.note(f"{title} is left out, as another gives its quantity")
        else:
            account.unknown_column(header.cells[at], cells.get(at, ()))
