"""The one reader of numerical tables. It guesses the layout, but never a value."""

import csv
import itertools
import math
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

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


def _find_header(lines: Iterator[Line], known: Mapping[str, Column]) -> tuple[int, str, list[str], Line] | None:
    """The header's line number, its delimiter and cells, and the first row. Titles and remarks come before."""
    best: tuple[tuple[bool, int], int, str, list[str]] | None = None
    for number, line in itertools.islice(lines, _MOST_TITLE_LINES):
        if best and re.match(r'[\s;,|"]*[-+−]?[.,]?\d', line) and not re.search("[a-z]{3}", line[:12], re.IGNORECASE):
            break
        uncommented = line.lstrip("#% ")
        for delimiter in reversed(_DELIMITERS):
            cells = _split(uncommented, delimiter)
            count = sum(_identify(cell, known) is not None for cell in cells)
            score = count >= 2 and not line.lstrip().startswith(("#", "%")), count
            if count and (not best or score >= best[0]):
                best = score, number, delimiter, cells
        # Under a header that is no remark, whatever follows is a row, and is judged as one.
        if best and best[0][0] and best[1] != number and uncommented == line.lstrip(" ") and best[2] in line:
            if best[2] != " " or re.search(r"\s[-+]?\d", line):
                break
    else:
        return None
    assert best
    return best[1], best[2], best[3], (number, line)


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
    header_line, delimiter, headers, first_row = header
    layout = _layout(f"{path}, line {header_line}", headers, known)
    for name in required:
        if name not in (name for name, _ in layout.values()):
            raise InputError(f"{path}, line {header_line}: the column {name} is missing; add it")

    numbers, values, row_lines = _Numbers(path, delimiter), array("d"), array("q")
    for number, line in itertools.chain([first_row], lines):
        if line.lstrip(' \t"').startswith(("#", "%")):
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
