"""Finds a table's header, its delimiter and its columns, among titles and remarks."""

import csv
import difflib
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import BecJumpsWarning, InputError, warn
from ..support import units
from ..support.words import folded, shown, suggestion

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_MOST_TITLE_LINES = 10_000
# A spreadsheet's #N/A, #DIV/0! or #### is a spoiled cell. Taken for a remark, it would drop its row.
_SPOILED = r'#(?:N/?[ABDV]|[¡¿]?[^\W\d_][\w/.]*[!?]|##+)"?'
_NEXT_CELL = r"[,;|\t]| +[-+]?\d"
REMARK_LINE = re.compile(rf'[ \t"]*(?!{_SPOILED}(?:{_NEXT_CELL}))[#%]')
_TRAILING_REMARK = re.compile(rf"(?<!#)(?!{_SPOILED}(?:{_NEXT_CELL}|$))#.*")

Line = tuple[int, str]


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Its header is `name`, or `stem` with a unit, as in "time (ms)"."""

    name: str
    stem: str
    kind: units.Kind


def numbered_lines(text: str) -> Iterator[Line]:
    """The numbered lines that hold anything but delimiters."""
    for number, match in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), start=1):
        if match[0].strip(' \t;,|"'):
            yield number, match[0]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _identify(header: str, known: Mapping[str, Column]) -> tuple[Column, str | None] | None:
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.+)[)\]])?", header, re.DOTALL)
    assert match
    name, unit = folded(match[1]).replace("_", ""), match[2]
    for column in known.values():
        if name == column.name.replace("_", "") or (unit and name == column.stem.replace("_", "")):
            return column, unit
    return None


class _Header(NamedTuple):
    """A line read as a header. The likeliest has the most known names, less the unknown ones."""

    score: int
    number: int
    delimiter: str
    cells: list[str]
    complete: bool


def _as_header(number: int, line: str, known: Mapping[str, Column]) -> _Header | None:
    readings = []
    for delimiter in _DELIMITERS:
        cells = _split(line.lstrip("#% "), delimiter)
        names = [cell for cell in cells if cell and folded(cell) not in _REMARKS]
        if count := sum(_identify(name, known) is not None for name in names):
            readings.append(_Header(2 * count - len(names), number, delimiter, cells, 1 < count == len(names)))
    return max(readings, key=lambda header: header.score, default=None)


def find_header(lines: Iterator[Line], known: Mapping[str, Column]) -> tuple[_Header, Line] | None:
    """The header and the first row. Titles and remarks may come before either."""
    best, first_row = None, None
    for number, line in itertools.islice(lines, _MOST_TITLE_LINES):
        if (reading := _as_header(number, line, known)) and (not best or reading.score >= best.score):
            best, first_row = reading, None
        elif best and not REMARK_LINE.match(line):
            # If this row is a later one, the first is faulty, and reading it says so.
            first_row = first_row or (number, line)
            if best.complete or _fills(best, line, known):
                break
    return (best, first_row) if best and first_row else None


def _fills(header: _Header, line: str, known: Mapping[str, Column]) -> bool:
    """Whether a line has a number under each known name."""
    cells = itertools.zip_longest(header.cells, row_cells(line, header.delimiter), fillvalue="")
    return all(NUMBER.fullmatch(cell) for name, cell in cells if _identify(name, known))


def row_cells(row: str, delimiter: str) -> list[str]:
    row = row.replace("−", "-")
    return _split(_TRAILING_REMARK.sub("", row) if "#" in row and '"' not in row else row, delimiter)


def _resembles_one(header: str, known: Mapping[str, Column]) -> bool:
    name = folded(header)
    return any(other.startswith(name) for other in known) or bool(difflib.get_close_matches(name, known, cutoff=0.5))


def numerical_columns(where: str, cells: list[str], known: Mapping[str, Column]) -> dict[int, tuple[str, float]]:
    """For each position that holds numbers: the column's name, and the size of its unit."""
    layout: dict[int, tuple[str, float]] = {}
    for position, cell in enumerate(cells):
        if not cell or folded(cell) in _REMARKS:
            continue
        if (found := _identify(cell, known)) is None:
            if _resembles_one(cell, known):
                raise InputError(f"{where}: unknown column {shown(cell)}; {suggestion(cell, known)}")
            message = f"{where}: the column {shown(cell)} is not used; those that count are {', '.join(known)}"
            warn(message, BecJumpsWarning)
            continue
        column, unit = found
        if column.name in (name for name, _ in layout.values()):
            raise InputError(f"{where}: the column {column.name} occurs twice; keep one")
        plain = unit is None or column.kind is units.NUMBER
        layout[position] = (
            column.name,
            1 if plain else units.unit_size(f"{where}: {column.name}", str(unit), column.kind),
        )
    return layout
