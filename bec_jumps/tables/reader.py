"""The one reader of numerical tables, from files and from memory. It guesses the layout, but never a value."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import BecJumpsWarning, InputError, warn
from ..support.quantities import Floats
from .blocks import Block, open_text, text_blocks
from .cells import MISSING, Numbers, unit_in
from .columns import FRACTION, Schema
from .frames import frame_block
from .labels import stated_unit
from .layout import lay_out
from .meaning import Meaning

_NO_VALUE = np.array([-999, -9999, -99999])  # what analysis scripts write when their fit fails


@dataclass
class Table:
    """Columns by name, in the package's units, and the number of each row's line."""

    name: str
    place: str = "line"
    text: str = ""
    columns: dict[str, Floats] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)

    def where(self, row: int) -> str:
        return f"{self.name}, {self.place} {self.lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")


def _values(table: Table, block: Block, at: int, meaning: Meaning, numbers: Numbers) -> Floats:
    """One column of the block, which holds the last rows of the table so far."""
    (column, size, _), gaps = meaning, block.header.schema.measured
    if (cells := block.cells.get(at)) is None:
        raise InputError(
            f"{table.name}: the time and {column.name} must be two lists over the same shots; give one value for each"
        )
    if isinstance(cells, np.ndarray):
        if not np.isnan(size):
            return np.where(np.isfinite(cells), cells * size, np.nan)
        cells = cells.astype(str).tolist()
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = np.nan if gaps and MISSING.fullmatch(cell) else numbers.read(cell, column, size)
        except InputError as error:
            raise table.error(row - len(cells), str(error)) from None
    return values


def _without_marks(table: Table, values: Floats, meaning: Meaning, notes: list[str]) -> Floats:
    """The marks of missing values stand in the table's unit."""
    marked = np.isin(values, _NO_VALUE) | np.isin(values, _NO_VALUE * meaning.size)
    for row in np.flatnonzero(marked)[:1]:
        mark = values[row] if values[row] in _NO_VALUE else values[row] / meaning.size
        note = f"{meaning.column.name} = {mark:g} is taken as the mark of a missing value ({marked.sum():,} in all)"
        notes.append(f"{table.where(row - values.size)}: {note}")
    return np.where(marked, np.nan, values)


def _doubt_per_cent(table: Table, values: Floats, meaning: Meaning, notes: list[str]) -> None:
    """A cell that shows 5 % holds 0.05, and that is what pandas and some exports keep of it."""
    name, most = meaning.column.name, np.nanmax(values, initial=0) / meaning.size
    if 0 < most <= (0.3 if name.endswith("_error") else 1):
        notes.append(
            f"{table.name}: {name} is read in per cent, and stays within {most:g} %; if {most:g} means "
            f"{100 * most:g} %, multiply the column by 100, or read the workbook itself"
        )


def _read_block(table: Table, block: Block, numbers: Numbers, notes: list[str]) -> dict[str, Floats]:
    header, schema = block.header, block.header.schema
    texts = {at: cells for at, cells in block.cells.items() if not isinstance(cells, np.ndarray)}
    carried = {at: stated_unit(unit_in(cells)) for at, cells in texts.items() if not header.labels[at].units}
    header = replace(header, in_cells={at: unit for at, unit in carried.items() if unit})
    read, remarks = lay_out(f"{table.name}, line {header.number}" if header.number else table.name, header)
    notes += remarks
    # Who groups digits with points has a decimal comma, and so cannot put commas between cells.
    numbers.witness(["0.0"] * (header.delimiter == ","), read=False)
    for at, cells in texts.items():
        numbers.witness(cells, read=at in read)
    values = {}
    for at, meaning in read.items():
        try:
            column = _values(table, block, at, meaning, numbers)
        except InputError as error:
            needed = (*schema.required, schema.enough)
            if meaning.column.name in needed or schema.enough not in (it.column.name for it in read.values()):
                raise
            notes.append(f"{error}. The column is left out")
            column = np.full(len(block.numbers), np.nan)
        if schema.measured:
            column = _without_marks(table, column, meaning, notes)
        if meaning.column.kind is FRACTION and meaning.size < 1 and not unit_in(texts.get(at, ())):
            _doubt_per_cent(table, column, meaning, notes)
        values[meaning.column.name] = column
    return values


def read_table(source: Any, schema: Schema, sheet: str | None = None, name: str | None = None) -> Table:
    """Read a file. With a `name` to call it by, the source may also be a table in memory."""
    if name is None or isinstance(source, str | os.PathLike):
        name, text = open_text(source, schema, sheet)
        table = Table(name, text=text)
        blocks: Iterable[Block] = text_blocks(name, text, schema)
    else:
        table, blocks = Table(name, "row"), [frame_block(name, source, schema)]
    numbers = Numbers()
    notes: list[str] = []
    parts: list[dict[str, Floats]] = []
    for block in blocks:
        table.lines += block.numbers
        if len(table.lines) > schema.most_rows:
            raise InputError(f"{name} has more than the limit of {schema.most_rows:,} rows; use fewer")
        parts.append(_read_block(table, block, numbers, notes))
        if parts[-1].keys() != parts[0].keys():
            raise InputError(f"{name}, line {block.header.number}: this header has other columns; keep one table")
    for note in {note.partition(": ")[2]: note for note in reversed(notes)}.values():
        warn(note, BecJumpsWarning)
    table.columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    return table
