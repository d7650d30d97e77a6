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
from .columns import Schema
from .frames import frame_block
from .labels import stated_unit
from .layout import lay_out
from .meaning import Meaning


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
            values[meaning.column.name] = _values(table, block, at, meaning, numbers)
        except InputError as error:
            needed = (*schema.required, schema.enough)
            if meaning.column.name in needed or schema.enough not in (it.column.name for it in read.values()):
                raise
            notes.append(f"{error}. The column is left out")
            values[meaning.column.name] = np.full(len(block.numbers), np.nan)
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
