"""The one reader of numerical tables. It guesses the layout, but never a value."""

import itertools
import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..support.files import PathLike
from ..support.limits import MAX_TABLE_BYTES
from ..support.quantities import Floats
from ..support.words import shown
from .layout import NUMBER, REMARK_LINE, Column, Line, find_header, numbered_lines, numerical_columns, row_cells
from .text import read_text

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Table:
    """Columns by name, in the package's units, and the file's line number for each row."""

    path: PathLike
    columns: dict[str, Floats]
    lines: np.ndarray

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


class _Numbers:
    """Reads cells, and keeps the evidence on what the decimal mark is."""

    def __init__(self, path: PathLike, delimiter: str) -> None:
        self._path = path
        self._first: dict[str, Line] = {}
        # The mark that goes with this delimiter needs no further proof.
        self._proven = {",": {"."}, ";": {","}}.get(delimiter, {"."})

    def read(self, number: int, name: str, cell: str) -> float:
        if not NUMBER.fullmatch(cell):
            what = f"is {shown(cell)}, not a plain number" if cell else "is empty"
            raise InputError(f"{self._path}, line {number}: {name} {what}; write its value, with no separator or unit")
        for mark in ".,":
            if mark in cell:
                self._first.setdefault(mark, (number, cell))
                if mark not in self._proven and not _GROUPED.fullmatch(cell):
                    self._proven.add(mark)
        value = float(cell.replace(",", ".").replace("d", "e").replace("D", "e"))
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
    lines = numbered_lines(read_text(path, MAX_TABLE_BYTES))
    if (header := find_header(lines, known)) is None:
        raise InputError(f"{path} has no header with rows of numbers below it; its columns can be {', '.join(known)}")
    (_, header_line, delimiter, headers, _), first_row = header
    layout = numerical_columns(f"{path}, line {header_line}", headers, known)
    for name in required:
        if name not in (name for name, _ in layout.values()):
            raise InputError(f"{path}, line {header_line}: the column {name} is missing; add it")

    numbers, values, row_lines = _Numbers(path, delimiter), array("d"), array("q")
    for number, line in itertools.chain([first_row], lines):
        if REMARK_LINE.match(line):
            continue
        cells = row_cells(line, delimiter)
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
