"""Cuts a text file or a sheet into blocks of rows that line up with their header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..errors import InputError
from ..support.files import PathLike
from ..support.limits import MAX_TABLE_BYTES
from ..support.quantities import Floats
from ..support.words import shown
from .cells import is_number
from .columns import Schema
from .header import Header
from .lines import REMARK_LINE, Lines
from .preamble import check_remark, is_header, read_header, scan
from .text import as_text, read_bytes
from .workbook import Rows, read_sheets

_ROWS_AT_ONCE = 50_000


class Block(NamedTuple):
    """Rows under one header: the number of each, and the cells at each position."""

    header: Header
    numbers: Sequence[int]
    cells: dict[int, Sequence[str] | Floats]


def _sheet_text(name: str, rows: Rows, schema: Schema) -> tuple[str, bool]:
    """The sheet as text, and whether it holds a table. In a grid, a note beside the table can shift no cell."""

    def text(rows: Rows) -> str:
        return "\n".join("\t".join('"{}"'.format(cell.replace('"', '""')) for cell in row) for row in rows)

    headers = [header for header in scan(Lines(name, text(rows[:1000])), schema)[1] if header.delimiter == "\t"]
    if not headers:
        return text(rows[:1000]), False
    header = max(headers, key=lambda header: (len(header.known), header.number))
    named = list(enumerate(map(bool, rows[header.number - 1])))
    below = [row and [row[at] if keep and at < len(row) else "" for at, keep in named] for row in rows[header.number :]]
    return text(rows[: header.number] + below), len(header.known) > 1


def open_text(path: PathLike, schema: Schema, sheet: str | None) -> tuple[str, str]:
    """What to call the table in messages, and its text. The content tells a workbook, as a renamed one keeps it."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if not data.startswith(b"PK\x03\x04"):
        if sheet is not None:
            raise InputError(f"{path} is no workbook, and has no sheet {shown(sheet)}; leave sheet out")
        return str(path), as_text(path, data)
    sheets = read_sheets(str(path), data)
    texts = {name: _sheet_text(name, rows, schema) for name, rows in sheets.items() if sheet in (None, name)}
    tables = [name for name in texts if texts[name][1]] or sorted(texts, key=lambda name: len(texts[name][0]))[-1:]
    if len(tables) != 1:
        fault = "several sheets with such a table" if tables else f"no sheet {shown(sheet)}"
        names = ", ".join(map(shown, tables or sheets))
        raise InputError(f"{path} has {fault}; give sheet= as one of {names}, or save that sheet in a file of its own")
    return f"{path}, sheet {shown(tables[0])}", texts[tables[0]][0]


def _rows(name: str, lines: Lines, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows up to the end, or up to another header, which is left in `lines`."""
    for line in lines:
        if REMARK_LINE.match(line[1]):
            check_remark(name, line, header)
            continue
        cells = header.cut(line[1])
        misfit = header.misfit(cells)
        if (misfit or not re.match(r"[-+.]?\d", cells[header.known[0]])) and is_header(line, header.schema):
            lines.put_back([line])
            return
        if misfit:
            raise _misfit(name, line[0], header, misfit)
        yield line[0], cells


def _misfit(name: str, number: int, header: Header, how: str) -> InputError:
    cures = {" ": ", quote names that hold blanks, and write NaN in a gap", ",": ", and use no decimal comma"}
    return InputError(
        f"{name}, line {number}: the row has {how} cells than line {header.number} has names; "
        f"give one cell for each column{cures.get(header.delimiter, '')}"
    )


def _refuse_shifted(name: str, rows: list[tuple[int, list[str]]], header: Header) -> None:
    """A row may leave out its notes or end in a spare delimiter, but not where that could hide a shift of its cells."""
    lengths, last = Counter(len(cells) for _, cells in rows), header.named[-1]
    if lengths.keys() == {len(header.cells)}:
        return
    width = max(at for at, cell in enumerate(header.cells) if cell) + 1
    is_numeric = any(is_number(cells[last]) for _, cells in rows)
    has_gaps = header.schema.measured and not all(cells[last] for _, cells in rows)
    lone = header.delimiter != " " and len(rows) > 2 and sum(lengths[it] for it in lengths if it < width) == 1
    for number, cells in rows:
        if len(cells) < width and (
            lone or (is_numeric and not is_number(cells[last]) and cells[last].lower() != "nan")
        ):
            raise _misfit(name, number, header, "fewer")
        if has_gaps and len(cells) > max(len(header.cells), min(lengths)):
            raise _misfit(name, number, header, "more")


def text_blocks(name: str, text: str, schema: Schema) -> Iterator[Block]:
    """Each header holds for the rows below it."""
    lines = Lines(name, text)
    while True:
        header = read_header(name, lines, schema)
        rows = _rows(name, lines, header)
        while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            _refuse_shifted(name, chunk, header)
            yield Block(header, [row[0] for row in chunk], {at: [row[1][at] for row in chunk] for at in header.named})
        if lines.at_end:
            return
