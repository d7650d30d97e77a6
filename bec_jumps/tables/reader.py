"""The one reader of numerical tables. It guesses the layout, but never a value."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import BecJumpsWarning, InputError, warn
from ..support.files import PathLike
from ..support.limits import MAX_TABLE_BYTES
from ..support.quantities import Floats
from .cells import Numbers
from .columns import Column
from .header import header_readings
from .layout import Layout
from .lines import REMARK_LINE, Line, Lines, row_cells
from .preamble import read_preamble, refuse_other_units, refuse_rival
from .text import read_text


@dataclass(frozen=True)
class Table:
    """Columns by name, in the package's units, and the file's line number for each row."""

    path: PathLike
    columns: dict[str, Floats]
    lines: np.ndarray

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def _row(path: PathLike, line: Line, layout: Layout, numbers: Numbers) -> list[float]:
    """A row's values in the package's units, in the order of `layout.names`."""
    number, text = line
    cells = row_cells(text, layout.header.delimiter)
    if (stray := layout.header.has_stray(cells)) or len(cells) <= max(layout.read):
        raise InputError(
            f"{path}, line {number}: the row has {'more' if stray else 'fewer'} cells than the header has names; "
            "give one value for each column, and use no decimal comma between commas"
        )
    values = [numbers.read(number, column.name, cells[at]) * size for at, (column, size, _) in layout.read.items()]
    for at in layout.left_out:
        if at < len(cells):
            numbers.witness(cells[at])
    return values


def _rows(
    path: PathLike, lines: Lines, layout: Layout, numbers: Numbers, required: tuple[str, ...]
) -> Iterator[tuple[int, list[float]]]:
    """The numbered rows up to the end, or up to another header, which is left in `lines`."""
    for line in lines:
        if REMARK_LINE.match(line[1]):
            refuse_other_units(path, line, layout)
            if layout.header.commented and _is_header(line, layout, required):
                refuse_rival(path, line, layout)
            continue
        try:
            yield line[0], _row(path, line, layout, numbers)
        except InputError:
            if not _is_header(line, layout, required):
                raise
            lines.put_back([line])
            return


def _is_header(line: Line, layout: Layout, required: tuple[str, ...]) -> bool:
    return any(header.names_all(required) for header in header_readings(line, layout.header.columns))


def _require_same_columns(path: PathLike, first: Layout, later: Layout) -> None:
    if set(later.names) != set(first.names) or later.header.delimiter != first.header.delimiter:
        raise InputError(
            f"{path}, line {later.header.number}: this header has other columns or another delimiter than line "
            f"{first.header.number}; keep one table in a file"
        )


def read_table(
    path: PathLike, columns: Sequence[Column], required: tuple[str, ...], most_rows: int, expects_others: bool = False
) -> Table:
    """Read a table with two or more of these columns, in any order. Each header holds for the rows below it.

    Other columns are left out, with a warning unless the table `expects_others`.
    """
    lines = Lines(path, read_text(path, MAX_TABLE_BYTES))
    first = layout = read_preamble(path, lines, tuple(columns), required)
    numbers, row_lines = Numbers(path, first.header.delimiter), array("q")
    values = {name: array("d") for name in first.names}
    caveats: dict[str, int] = {}
    while True:
        remarks = layout.caveats if expects_others else layout.unused + layout.caveats
        caveats = dict.fromkeys(remarks, layout.header.number) | caveats
        targets = [values[name] for name in layout.names]
        for number, row in _rows(path, lines, layout, numbers, required):
            for target, value in zip(targets, row, strict=True):
                target.append(value)
            row_lines.append(number)
            if len(row_lines) > most_rows:
                raise InputError(f"{path} has more than the limit of {most_rows:,} rows; use fewer")
        if lines.at_end:
            break
        layout = read_preamble(path, lines, tuple(columns), required)
        _require_same_columns(path, first, layout)
    numbers.require_unambiguous()
    for caveat, number in caveats.items():
        warn(f"{path}, line {number}: {caveat}", BecJumpsWarning)
    return Table(path, {name: np.array(column) for name, column in values.items()}, np.array(row_lines))
