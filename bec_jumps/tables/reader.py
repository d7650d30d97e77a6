"""The one reader of numerical tables, from files and from memory. It guesses the layout, but never a value."""

import contextlib
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.quantities import Floats
from .account import Account
from .blocks import Block, open_text, require_few_rows, text_blocks
from .cells import MISSING, Numbers, unit_in, value_and_error
from .choices import choosing
from .columns import FRACTION, TIME, Column, Schema, size_of
from .frames import frame_block
from .labels import stated_unit
from .layout import account_for, lay_out
from .meaning import Meaning

_NO_VALUE = np.array([-999, -9999, -99999])  # what analysis scripts write when their fit fails
_ADORNED = re.compile(r"[±(^⁰¹²³⁴-⁹]|\+/?-")


@dataclass
class Table:
    """Columns by name, in the package's units, and the number of each row's line."""

    account: Account
    text: str = ""
    columns: dict[str, Floats] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.account.name}, {self.account.at([self.lines[row]])}: {message}")


def _values(table: Table, cells: Sequence[str] | Floats, meaning: Meaning, numbers: Numbers, gaps: bool) -> Floats:
    """One column of the last rows of the table so far."""
    column, size, _ = meaning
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
    if not np.isnan(size) and (unit := unit_in(cells)) and size_of(unit, column.kind) != size:
        table.account.note(f"cells of {column.stem} show the unit {unit}, and are read in that")
    return values


def _without_marks(table: Table, values: Floats, meaning: Meaning) -> Floats:
    """The marks of missing values stand in the table's unit."""
    marked = np.isin(values, _NO_VALUE) | np.isin(values, _NO_VALUE * meaning.size)
    for row in np.flatnonzero(marked):
        mark = values[row] if values[row] in _NO_VALUE else values[row] / meaning.size
        note = f"{meaning.column.name} = {mark:g} is taken as the mark of a missing value"
        table.account.caution(note, [table.lines[row - values.size]])
    return np.where(marked, np.nan, values)


def _doubt_per_cent(table: Table, values: Floats, meaning: Meaning) -> None:
    """A cell that shows 5 % holds 0.05, and that is what pandas and some exports keep of it."""
    name, most = meaning.column.name, np.nanmax(values, initial=0) / meaning.size
    if 0 < most <= (0.3 if name.endswith("_error") else 1):
        table.account.caution(
            f"{name} is read in per cent, and stays within {most:g} %; if {most:g} means {100 * most:g} %, multiply "
            "the column by 100, or read the workbook itself"
        )


def _columns(table: Table, block: Block, numbers: Numbers) -> Iterator[tuple[Meaning, Sequence[str] | Floats]]:
    """The cells of each column that is read. Errors that stand in their values' cells make a column of their own."""
    account, header, errors = table.account, block.header, {}
    texts = {at: cells for at, cells in block.cells.items() if not isinstance(cells, np.ndarray)}
    for at in (at for at in texts if header.labels[at].columns and _ADORNED.search("".join(texts[at]))):
        texts[at], errors[at] = zip(*map(value_and_error, texts[at]), strict=True)
    bare = [at for at in header.named if at in texts and not header.labels[at].units]
    header = replace(header, in_cells={at: unit for at in bare if (unit := stated_unit(unit_in(texts[at])))})
    read, left_out = lay_out(f"{account.name}, line {header.number}" if header.number else account.name, header)
    arrays = {at: map("{:.15g}".format, cells) for at, cells in block.cells.items() if at not in texts}
    account_for(account, header, read, left_out, arrays | texts)
    # Who groups digits with points has a decimal comma, and so cannot put commas between cells.
    numbers.witness(["0.0"] * (header.delimiter == ","), read=False)
    for at in texts.keys() & header.named:
        numbers.witness(texts[at], read=at in read)
    for at, meaning in read.items():
        column = meaning.column
        if at not in block.cells:
            fault = f"the time and {column.name} must be two lists over the same shots"
            raise InputError(f"{account.name}: {fault}; give one value for each")
        yield meaning, texts.get(at, block.cells[at])
        if not any(errors.get(at, ())):
            continue
        error = Column(f"{column.name}_error", column.kind)
        if header.schema.measured and column is not TIME and error not in (it.column for it in read.values()):
            account.note(f"the errors in the cells of {column.stem} are read as {error.name}")
            yield meaning._replace(column=error), errors[at]
        else:
            account.caution(f"the errors in the cells of {column.stem} are left out")


def _side_by_side(table: Table, repeats: dict[str, list[Floats]], rows: int) -> dict[str, Floats]:
    """Repeats in one row become rows. They share a single time or error, but a single value counts only once."""
    count = max(map(len, repeats.values()))
    table.lines[len(table.lines) - rows :] = np.repeat(table.lines[len(table.lines) - rows :], count).tolist()
    for name, columns in repeats.items():
        is_shared = len(columns) == 1 and (name == TIME.name or name.endswith("_error"))
        columns += [columns[0] if is_shared else np.full(rows, np.nan)] * (count - len(columns))
    return {name: np.transpose(columns).ravel() for name, columns in repeats.items()}


def _read_block(table: Table, block: Block, numbers: Numbers) -> dict[str, Floats]:
    schema, columns = block.header.schema, list(_columns(table, block, numbers))
    has_enough = any(meaning.column.name == schema.enough for meaning, _ in columns)
    repeats: dict[str, list[Floats]] = {}
    for meaning, cells in columns:
        try:
            values = _values(table, cells, meaning, numbers, schema.measured)
        except InputError as error:
            if meaning.column.name in (*schema.required, schema.enough) or not has_enough:
                raise
            fault = str(error).removeprefix(f"{table.account.name}, ")
            table.account.caution(f"a column is left out: {fault}")
            values = np.full(len(cells), np.nan)
        if schema.measured:
            values = _without_marks(table, values, meaning)
        if meaning.column.kind is FRACTION and meaning.size < 1 and not unit_in(map(str, cells)):
            _doubt_per_cent(table, values, meaning)
        repeats.setdefault(meaning.column.name, []).append(values)
    return _side_by_side(table, repeats, len(block.numbers))


def _fill(table: Table, blocks: Iterable[Block], schema: Schema) -> None:
    numbers, parts = Numbers(), list[dict[str, Floats]]()
    for block in blocks:
        table.lines += block.numbers
        require_few_rows(table.account.name, len(table.lines), schema)
        parts.append(_read_block(table, block, numbers))
        if {*parts[-1]} != {*parts[0]}:
            fault = "this header has other columns; keep one table"
            raise InputError(f"{table.account.name}, line {block.header.number}: {fault}")
    require_few_rows(table.account.name, len(table.lines), schema)
    table.columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    for first, last in zip(table.lines[:1], table.lines[-1:], strict=True):
        table.account.note(f"rows read: {len({*table.lines}):,}, from {table.account.place} {first} to {last}")


@contextlib.contextmanager
def read_table(
    source: Any, schema: Schema, sheet: str | None = None, columns: object = None, name: str | None = None
) -> Iterator[Table]:
    """Read a file; with a `name` to call it by, also a table in memory. The account is given when the context ends."""
    schema, is_file = choosing(schema, columns), name is None or isinstance(source, str | os.PathLike)
    table = Table(*open_text(source, schema, sheet)) if is_file else Table(Account(str(name), "row"))
    account, earlier = table.account, table.account.warnings()
    try:
        blocks = text_blocks(account, table.text, schema) if is_file else [frame_block(account, source, schema)]
        _fill(table, blocks, schema)
        yield table
    except InputError as error:  # of which something hidden or left out of a sheet may be the cause
        raise InputError(". Also, ".join([str(error), *earlier[:2]])) from None
    account.publish(logging.INFO if is_file else logging.DEBUG)
