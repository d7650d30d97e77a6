"""Reads a row of units that goes with a header's names."""

import re

from ..support import units
from .header import Header
from .labels import is_unit, read_label, stated_unit
from .lines import DELIMITERS, NUMBER, split, uncommented

UnitRow = dict[int, tuple[str, ...]]

_CAPTION = re.compile(r"^units?\s*[:=] *", re.IGNORECASE)
_ONLY_DASHES = re.compile(r"[\s,;|:()\[\]]*-[-\s,;|:()\[\]]*")
_WORD_OR_BRACKET = re.compile(r'[(\[][^)\]]*[)\]]|"[^"]*"|\S+')


def _entries(text: str, delimiter: str) -> list[tuple[str, ...]]:
    cells = _WORD_OR_BRACKET.findall(text) if delimiter == " " else split(text, delimiter)
    return [stated_unit(cell.strip('"')) for cell in cells]


def _by_position(entries: list[tuple[str, ...]], header: Header) -> UnitRow | None:
    """One entry under each name, where a prose remark or a row of numbers would have something else."""
    stated = [unit for at in header.known if at < len(entries) for unit in entries[at]]
    if not any(map(is_unit, stated)) or header.has_stray(["".join(entry) for entry in entries]):
        return None
    if any(NUMBER.fullmatch(unit) or (" " in unit and not is_unit(unit) and "2pi" not in unit) for unit in stated):
        return None
    if any(read_label(unit, header.columns).columns for unit in stated if not is_unit(unit)):
        return None
    return dict(enumerate(entries))


def read_unit_row(line: str, header: Header) -> UnitRow | None:
    """The units by position; None if this is no row of units; empty if it is one that cannot be lined up."""
    text = _CAPTION.sub("", uncommented(line))
    entries = _entries(text, header.delimiter)
    if _ONLY_DASHES.fullmatch(text):
        return dict.fromkeys(header.known, ())
    if len(entries) >= len(header.cells) and (row := _by_position(entries, header)):
        return row
    # Blank entries get lost between blanks, and a remark need not keep to the table's delimiter.
    dimensioned = [at for at in header.known if header.labels[at].columns[0].kind is not units.NUMBER]
    for delimiter in (header.delimiter, *DELIMITERS):
        stated = [entry for entry in _entries(text, delimiter) if entry]
        if stated and all(is_unit(unit) for (unit,) in stated):
            return dict(zip(dimensioned, stated, strict=True)) if len(stated) == len(dimensioned) else {}
    return _by_position(entries, header) if header.delimiter != " " and len(entries) > 1 else None
