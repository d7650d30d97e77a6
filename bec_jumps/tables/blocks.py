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
from .account import Account
from .cells import SUMMARY, is_number
from .columns import Schema
from .header import Header
from .lines import REMARK_LINE, Lines
from .preamble import check_remark, is_header, pass_over, read_header
from .sheets import sheet_text
from .text import as_text, read_bytes

_LINE_WITH_NUMBER = re.compile(r'(?m)^(?![ \t"]*[#%])(?:.*?[\t;,| "])??[-+.]?\d')
_ROWS_AT_ONCE = 50_000


class Block(NamedTuple):
    """Rows under one header: the number of each, and the cells at each position."""

    header: Header
    numbers: Sequence[int]
    cells: dict[int, Sequence[str] | Floats]


def open_text(path: PathLike, schema: Schema, sheet: str | None) -> tuple[Account, str]:
    """The table's text, and its account so far. The content tells a workbook, as a renamed one keeps it."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return sheet_text(str(path), data, schema, sheet)
    if sheet is not None:
        raise InputError(f"{path} is no workbook, and has no sheet {shown(sheet)}; leave sheet out")
    return Account(str(path)), as_text(path, data)


def require_few_rows(name: str, rows: int, schema: Schema) -> None:
    if rows > schema.most_rows:
        raise InputError(f"{name} has more than the limit of {schema.most_rows:,} rows; use fewer")


def _rows(account: Account, lines: Lines, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows up to the end, or up to another header, which is left in `lines`."""
    for line in lines:
        if REMARK_LINE.match(line[1]):
            check_remark(account, line, header)
            pass_over(account, line, header)
            continue
        cells = header.cut(line[1])
        misfit = header.misfit(cells)
        if (misfit or not re.match(r"[-+.]?\d", cells[header.known[0]])) and is_header(line, header.schema):
            lines.put_back([line])
            return
        if misfit:
            raise _misfit(account.name, line[0], header, misfit)
        yield line[0], cells


def _without_summaries(account: Account, rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A row that begins with "Total" or "mean" is no shot, unless all do."""
    shots = [row for row in rows if not SUMMARY.match(next(filter(None, row[1]), ""))] or rows
    if len(shots) < len(rows):
        lines = {number for number, _ in rows} - {number for number, _ in shots}
        account.caution("a total, a mean or the like is left out; if it is a shot, remove that word", lines)
    return shots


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


def text_blocks(account: Account, text: str, schema: Schema) -> Iterator[Block]:
    """Each header holds for the rows below it."""
    lines = Lines(account.name, text)
    header = read_header(account, lines, schema)
    if text.count("\n") > schema.most_rows:  # to count the rows is far quicker than to read them
        rest = text.split("\n", header.number)[-1]
        require_few_rows(account.name, sum(1 for _ in _LINE_WITH_NUMBER.finditer(rest)), schema)
    while True:
        rows = _rows(account, lines, header)
        while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            _refuse_shifted(account.name, chunk, header)
            numbers, cells = zip(*(_without_summaries(account, chunk) if schema.measured else chunk), strict=True)
            yield Block(header, numbers, dict(zip(range(len(header.cells)), zip(*cells, strict=False), strict=False)))
        if lines.at_end:
            return
        header = read_header(account, lines, schema)
