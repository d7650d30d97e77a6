"""The sheets of an .xlsx or .ods workbook, as rows of text.

A cell that shows 5 % holds 0.05, which under "dN (%)" would be wrong a hundredfold, and a format may add a unit. So
the libraries here are those that tell a cell's format.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ..errors import BecJumpsWarning, InputError, warn
from ..support.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from .cells import as_cell
from .columns import is_unit

Rows = list[list[str]]
_Runs = Iterator[tuple[list[str], int]]  # each row, and how often it is repeated
_NO_RESULT = "a formula with no result: save it in Excel or LibreOffice"
_DIGITS = re.compile(r"^(?:General|[-−+#?\d.,'’\s]|E[-+])*")  # of a format, or of what it shows
_SCALES = re.compile(rb'number:display-factor=|formatCode="[^"]*?[0#],++(?![0#?])')
_SPLIT_SECONDS = re.compile(r":(?:ss|\d\d)[.,]\d")  # which tell a duration from the time of day


def _as_shown(value: Any, shown: str, is_percent: bool, with_units: bool) -> str:
    """A number or a time, with the unit that its cell shows."""
    if isinstance(value, datetime.time) and not value.hour and _SPLIT_SECONDS.search(shown):
        value = datetime.timedelta(minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return as_cell(value)
    if is_percent:
        return f"{as_cell(100 * Decimal(str(value)))} %"
    unit = _DIGITS.sub("", shown).strip()
    return f"{as_cell(value)} {unit}" if unit and with_units and is_unit(unit) else as_cell(value)


def _xlsx_cell(cell: Any, with_units: bool) -> str:
    if cell.value is None:
        return ""
    code = cell.number_format
    is_percent = "%" in re.sub(r'\\.|".*?"', "", code)
    return _as_shown(cell.value, re.sub(r'["\\]|_.|;.*', "", code), is_percent, with_units)


def _xlsx_rows(results: Any, formulas: Any, with_units: bool) -> _Runs:
    results.reset_dimensions()  # the size that a sheet states of itself may be wrong
    formulas.reset_dimensions()
    computed = []
    for cells, sources in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        row = [_xlsx_cell(cell, with_units) for cell in cells]
        for at, (cell, source) in enumerate(zip(cells, sources, strict=True)):
            if source.data_type == "f" and (cell.data_type == "n" or cell.value):
                computed.append((row, at, cell.value))
        yield row, 1
    # A program that writes formulas leaves all their results empty, or zero.
    if not any(value for _, _, value in computed):
        for row, at, _ in computed:
            row[at] = _NO_RESULT


def _ods_cell(cell: Any, with_units: bool) -> str:
    text = " ".join(child.inner_text for child in cell.children if child.tag == "text:p")
    if cell.type == "time":  # the library misreads fractions of a second
        clock = re.fullmatch(r"PT0+H(\d+)M([\d.]+)S", cell.get_attribute("office:time-value"))
        if clock and _SPLIT_SECONDS.search(text):
            return as_cell(datetime.timedelta(minutes=int(clock[1]), seconds=float(clock[2])))
    if cell.type in (None, "string", "time") or text.startswith(("#", "Err:")):
        return _NO_RESULT if cell.formula and not (cell.type or cell.children) else as_cell(text or cell.value)
    return _as_shown(cell.value, text, cell.type == "percentage", with_units)


def _ods_rows(table: Any, with_units: bool) -> _Runs:
    for element in table.get_elements("descendant::table:table-row"):
        row: list[str] = []
        place = 0
        for cell in element.children:
            end = min(place + (cell.repeated or 1), 16_384)
            if text := _ods_cell(cell, with_units):
                row += [""] * (place - len(row)) + [text] * (end - place)
            place = end
        yield row, element.repeated or 1


def _sheets(data: bytes, is_ods: bool, with_units: bool) -> Iterator[tuple[str, _Runs]]:
    import odfdo
    import openpyxl

    if is_ods:
        tables = odfdo.Document(io.BytesIO(data)).body.tables
        return ((table.name or "", _ods_rows(table, with_units)) for table in tables)
    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
    return ((sheet.title, _xlsx_rows(sheet, books[1][sheet.title], with_units)) for sheet in books[0].worksheets)


def read_sheets(path: str, data: bytes) -> dict[str, Rows]:
    """Each sheet's rows, by its name. Empty rows stay, so that the numbers of the others do."""
    sheets: dict[str, Rows] = {}
    room = MAX_WORKBOOK_CELLS
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
        formats = {"content.xml", "styles.xml", "xl/styles.xml"}.intersection(archive.namelist())
        is_scaled = any(_SCALES.search(archive.read(name)) for name in formats)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that the library does not keep
            for name, runs in _sheets(data, "content.xml" in formats, not is_scaled):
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
    if is_scaled:
        warn(
            f"{path} has a number format that shows thousands or millions, so the stored numbers are read, in the "
            "units of the header; if those are the units of what is shown, save it as CSV",
            BecJumpsWarning,
        )
    return sheets
