"""Picks a workbook's sheet, and turns the table that its user sees into text."""

import itertools
from collections.abc import Iterator

from ..errors import InputError
from ..support.words import shown
from .account import Account
from .cells import SUMMARY, holds_number
from .columns import Schema
from .header import Header
from .lines import Lines
from .preamble import is_header, scan
from .workbook import Cells, Sheet, Workbook


def _line(cells: Cells, width: int = 0) -> str:
    row = (cells.get(at, "") for at in range(max(width, max(cells, default=-1) + 1)))
    return "\t".join('"{}"'.format(cell.replace('"', '""')) for cell in row)


def _text(lines: dict[int, str]) -> str:
    """With its empty rows, so that the others keep their numbers."""
    return "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))


def _title(at: int) -> str:
    """What the user can call a column that has no name."""
    from openpyxl.utils.cell import get_column_letter

    return f"column {get_column_letter(at + 1)}"


def _visible(sheet: Sheet, account: Account) -> dict[int, Cells]:
    """A merged number holds for each of its rows, and a merged name for each of its columns that has numbers."""
    rows = sheet.rows
    numeric = {at for cells in rows.values() for at in cells if holds_number(cells[at])} if sheet.merged else set()
    for top, left, bottom, right in sheet.merged:
        if holds_number(cell := rows.get(top, {}).get(left, "")):
            for number in itertools.takewhile(rows.__contains__, range(top + 1, bottom + 1)):
                rows[number][left] = cell
                account.note(f"a merged cell of {_title(left)} gives the number above", [number])
        elif cell and len(rows[top]) > 1 and not any(map(holds_number, rows[top].values())):
            rows[top] |= {at: cell for at in numeric if left < at <= right}
    hidden = [number for number in sorted(sheet.hidden_rows) if any(map(holds_number, rows[number].values()))]
    if hidden:
        account.caution("rows that are hidden or filtered are left out; show them if they are to count", hidden)
    for at in sorted({at for it in rows.values() for at in sheet.hidden_columns & it.keys() if holds_number(it[at])}):
        account.caution(f"{_title(at)} is hidden, and left out; show it if it is to count")
    shown_rows = sorted(rows.keys() - sheet.hidden_rows)
    return {it: {at: cell for at, cell in rows[it].items() if at not in sheet.hidden_columns} for it in shown_rows}


def _header(rows: dict[int, Cells], schema: Schema) -> Header | None:
    top = _text({number: _line(cells) for number, cells in itertools.islice(rows.items(), 1000)})
    headers = [header for header in scan(Lines("", top), schema)[1] if header.delimiter == "\t"]
    return max(headers, key=lambda header: (len(header.known), header.number), default=None)


def _table(rows: dict[int, Cells], first: Header, schema: Schema, account: Account) -> Iterator[tuple[int, str]]:
    """In a grid, a note beside the table can shift no cell. A later header may stand in other columns."""
    named, beside = set[int](), dict[int, list[str]]()
    wanted = {header.partition(" (")[0] for header, _ in schema.chosen}
    titles = {at: _title(at) for at in {*itertools.chain(*rows.values())} if _title(at) in wanted}
    for number, cells in rows.items():
        is_row = any(holds_number(cells[at]) for at in named & cells.keys())
        if number == first.number or (named and not is_row and is_header((number, _line(cells)), schema)):
            cells = titles | cells
            named = {*cells, *(first.named if number == first.number else ())}
        elif named:
            for at in cells.keys() - named:
                beside.setdefault(at, []).append(cells[at])
            label = cells[min(cells)] if is_row and SUMMARY.match(cells[min(cells)]) else ""
            cells = ({} if 0 in named else {0: label}) | {at: cells[at] for at in named & cells.keys()}
        yield number, _line(cells, max(named, default=-1) + 1)
    for at in sorted(beside):
        account.unknown_column(_title(at), beside[at])


def _picked(path: str, book: Workbook, name: str | None, headers: dict[str, Header]) -> str:
    """The sheet with this name, or else the one that is visible and holds such a table."""
    offered = [it for it, sheet in book.sheets.items() if it == name or (name is None and not sheet.is_hidden)]
    tables = [it for it in offered if it in headers and len(headers[it].known) > 1]
    tables = [it for it in tables if not headers[it].guesses_time] or tables
    tables = tables or sorted(offered, key=lambda it: (it in headers, len(book.sheets[it].rows)))[-1:]
    if len(tables) != 1:
        fault = "several sheets with such a table" if tables else f"no sheet {shown(name) if name else 'to be seen'}"
        names = ", ".join(map(shown, tables or book.sheets))
        raise InputError(f"{path} has {fault}; give sheet= as one of {names}, or save that sheet in a file of its own")
    return tables[0]


def sheet_text(path: str, data: bytes, schema: Schema, name: str | None) -> tuple[Account, str]:
    """The account so far of the sheet that is read, and its table."""
    book = Workbook(path, data)
    accounts = {it: Account(f"{path}, sheet {shown(it)}") for it in book.sheets if name in (None, it)}
    rows = {it: _visible(book.sheets[it], accounts[it]) for it in accounts}
    headers = {it: header for it in rows if (header := _header(rows[it], schema))}
    picked = _picked(path, book, name, headers)
    account, cells = accounts[picked], rows[picked]
    for other, sheet in book.sheets.items():
        if other != picked and any(holds_number(cell) for row in sheet.rows.values() for cell in row.values()):
            why = "another is named" if name else "it is hidden" if sheet.is_hidden else "it has no such table"
            account.note(f"the sheet {shown(other)} is left out, as {why}; sheet= picks one", matters=other in headers)
    if book.is_scaled:
        account.caution(
            "a number format shows thousands or millions, so the stored numbers are read, in the units of the header; "
            "if those are the units of what is shown, save the sheet as CSV"
        )
    if (header := headers.get(picked)) is None:  # what it lacks is told by the reader of text
        return account, _text({number: _line(row) for number, row in itertools.islice(cells.items(), 1000)})
    return account, _text(dict(_table(cells, header, schema, account)))
