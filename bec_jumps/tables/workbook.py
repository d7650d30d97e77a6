"""The sheets of an .xlsx or .ods workbook, as rows of text.

A cell that shows 5 % holds 0.05, which under "dN (%)" would be wrong a hundredfold. So the libraries here are those
that tell a cell's format.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ..errors import InputError
from ..support.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from .cells import as_cell

Rows = list[list[str]]
_Runs = Iterator[tuple[list[str], int]]  # each row, and how often it is repeated
_NO_RESULT = "a formula with no result: save it in Excel or LibreOffice"


def _percent(value: object) -> str:
    return f"{Decimal(str(value)).scaleb(2):f}e0 %"


def _xlsx_rows(results: Any, formulas: Any) -> _Runs:
    results.reset_dimensions()  # the size that a sheet states of itself may be wrong
    formulas.reset_dimensions()
    computed = []
    for cells, sources in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        row = [as_cell(cell.value) for cell in cells]
        for at, (cell, source) in enumerate(zip(cells, sources, strict=True)):
            if row[at] and cell.data_type == "n" and "%" in re.sub(r'\\.|".*?"', "", cell.number_format):
                row[at] = _percent(cell.value)
            if source.data_type == "f" and (cell.data_type == "n" or cell.value):
                computed.append((row, at, cell.value))
        yield row, 1
    # A program that writes formulas leaves all their results empty, or zero.
    if not any(value for _, _, value in computed):
        for row, at, _ in computed:
            row[at] = _NO_RESULT


def _ods_cell(cell: Any) -> str:
    text = " ".join(child.inner_text for child in cell.children if child.tag == "text:p")
    if cell.type in (None, "string", "time") or text.startswith(("#", "Err:")):
        return _NO_RESULT if cell.formula and not (cell.type or cell.children) else as_cell(text or cell.value)
    return (
        _percent(cell.value)
        if cell.type == "percentage"
        else as_cell(float(cell.value) if isinstance(cell.value, Decimal) else cell.value)
    )


def _ods_rows(table: Any) -> _Runs:
    for element in table.get_elements("descendant::table:table-row"):
        row: list[str] = []
        place = 0
        for cell in element.children:
            end = min(place + (cell.repeated or 1), 16_384)
            if text := _ods_cell(cell):
                row += [""] * (place - len(row)) + [text] * (end - place)
            place = end
        yield row, element.repeated or 1


def _sheets(data: bytes, is_ods: bool) -> Iterator[tuple[str, _Runs]]:
    import odfdo
    import openpyxl

    if is_ods:
        return ((table.name or "", _ods_rows(table)) for table in odfdo.Document(io.BytesIO(data)).body.tables)
    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
    return ((sheet.title, _xlsx_rows(sheet, books[1][sheet.title])) for sheet in books[0].worksheets)


def read_sheets(path: str, data: bytes) -> dict[str, Rows]:
    """Each sheet's rows, by its name. Empty rows stay, so that the numbers of the others do."""
    sheets: dict[str, Rows] = {}
    room = MAX_WORKBOOK_CELLS
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that the library does not keep
            for name, runs in _sheets(data, "content.xml" in archive.namelist()):
                rows, blank = sheets.setdefault(name, []), 0
                for row, repeats in runs:  # a sheet may end in a million empty rows
                    room -= len(row) * repeats + blank if row else 1
                    if room < 0:
                        raise InputError(f"{path} is past the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV")
                    rows += [[]] * blank + [row] * repeats if row else []
                    blank = 0 if row else blank + repeats
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the libraries raise whatever a damaged file runs into
        raise InputError(
            f"{path} is not a text file, nor a sound workbook (.xlsx or .ods); use Save As, CSV"
        ) from error
    return sheets
