"""The one reader of numerical tables. It guesses the layout, but never a value."""

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import units
from ..checks import Floats, folded, shown, suggestion
from ..errors import InputError
from ..files import PathLike
from ..limits import MAX_TABLE_BYTES
from .text import read_text

_DELIMITERS = ("\t", ";", ",", "|", " ")
_REMARKS = ("note", "notes", "comment", "comments")
_MOST_TITLE_LINES = 10_000
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_NUMBERS_ONLY = re.compile(r'[-+−\d.,;|"\seEdD]+')
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_MARK_NAMES = {".": "point", ",": "comma"}

Line = tuple[int, str]


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Its header is `name`, or `stem` with a unit, as in "time (ms)"."""

    name: str
    stem: str
    kind: units.Kind


@dataclass(frozen=True)
class Table:
    """Columns by name, in the package's units, and the file's line number for each row."""

    path: PathLike
    columns: dict[str, Floats]
    lines: np.ndarray

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def _lines(text: str) -> Iterator[Line]:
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


def _find_header(lines: Iterator[Line], known: Mapping[str, Column]) -> tuple[_Header, Line] | None:
    """The header and the first row. Titles and remarks may come before either."""
    best = None
    for number, line in itertools.islice(lines, _MOST_TITLE_LINES):
        if (reading := _as_header(number, line, known)) and (not best or reading.score >= best.score):
            best = reading
        elif best and not _is_remark(line) and (best.complete or _NUMBERS_ONLY.fullmatch(line)):
            return best, (number, line)
    return None


def _is_remark(line: str) -> bool:
    return line.lstrip(' \t"').startswith(("#", "%"))


def _layout(where: str, cells: list[str], known: Mapping[str, Column]) -> dict[int, tuple[str, float]]:
    """For each position that holds numbers: the column's name, and the size of its unit."""
    layout: dict[int, tuple[str, float]] = {}
    for position, cell in enumerate(cells):
        if not cell or folded(cell) in _REMARKS:
            continue
        if (found := _identify(cell, known)) is None:
            raise InputError(f"{where}: unknown column {shown(cell)}; {suggestion(cell, known)}")
        column, unit = found
        if column.name in (name for name, _ in layout.values()):
            raise InputError(f"{where}: the column {column.name} occurs twice; keep one")
        plain = unit is None or column.kind is units.NUMBER
        layout[position] = (
            column.name,
            1 if plain else units.unit_size(f"{where}: {column.name}", str(unit), column.kind),
        )
    return layout


class _Numbers:
    """Reads cells, and keeps the evidence on what the decimal mark is."""

    def __init__(self, path: PathLike, delimiter: str) -> None:
        self._path = path
        self._first: dict[str, Line] = {}
        # The mark that goes with this delimiter needs no further proof.
        self._proven = {",": {"."}, ";": {","}}.get(delimiter, {"."})

    def read(self, number: int, name: str, cell: str) -> float:
        text = cell.replace("−", "-")
        if not _NUMBER.fullmatch(text):
            what = f"is {shown(cell)}, not a plain number" if cell else "is empty"
            raise InputError(f"{self._path}, line {number}: {name} {what}; write its value, with no separator or unit")
        for mark in ".,":
            if mark in text:
                self._first.setdefault(mark, (number, cell))
                if mark not in self._proven and not _GROUPED.fullmatch(text):
                    self._proven.add(mark)
        value = float(text.replace(",", ".").replace("d", "e").replace("D", "e"))
        if not math.isfinite(value):
            raise InputError(f"{self._path}, line {number}: {name} = {cell} is too large; check its exponent")
        return value

    def require_unambiguous(self) -> None:
        for mark, (number, cell) in sorted(self._first.items(), key=lambda item: item[1], reverse=True):
            if len(self._first) > 1 or mark not in self._proven:
                other = ", as the table has both" if len(self._first) > 1 else ""
                raise InputError(
                    f"{self._path}, line {number}: the {_MARK_NAMES[mark]} in {cell} could be a decimal mark or a "
                    f"thousands separator{other}; save the table with commas between cells and decimal points"
                )


def read_table(path: PathLike, columns: list[Column], required: tuple[str, ...], most_rows: int) -> Table:
    """Read a table with some of these columns, in any order and letter case."""
    known = {column.name: column for column in columns}
    lines = _lines(read_text(path, MAX_TABLE_BYTES))
    if (header := _find_header(lines, known)) is None:
        raise InputError(f"{path} has no header with rows of numbers below it; its columns can be {', '.join(known)}")
    (_, header_line, delimiter, headers, _), first_row = header
    layout = _layout(f"{path}, line {header_line}", headers, known)
    for name in required:
        if name not in (name for name, _ in layout.values()):
            raise InputError(f"{path}, line {header_line}: the column {name} is missing; add it")

    numbers, values, row_lines = _Numbers(path, delimiter), array("d"), array("q")
    for number, line in itertools.chain([first_row], lines):
        if _is_remark(line):
            continue
        cells = _split(line.partition("#")[0] if '"' not in line else line, delimiter)
        # A first column with no header is a row label, as pandas and R write it.
        stray = [cell for at, cell in enumerate(cells) if at and cell and (at >= len(headers) or not headers[at])]
        if stray or len(cells) <= max(layout):
            raise InputError(
                f"{path}, line {number}: the row has {'more' if stray else 'fewer'} cells than the header has names; "
                "give one value for each column, and use no decimal comma between commas"
            )
        values.extend(numbers.read(number, name, cells[position]) for position, (name, _) in layout.items())
        row_lines.append(number)
        if len(row_lines) > most_rows:
            raise InputError(f"{path} has more than the limit of {most_rows:,} rows; use fewer")
    numbers.require_unambiguous()
    grid = np.array(values).reshape(-1, len(layout)).T
    return Table(
        path, {name: row * size for row, (name, size) in zip(grid, layout.values(), strict=True)}, np.array(row_lines)
    )
