"""The sheets of an .xlsx or .ods workbook, as their user sees them.

A cell that shows 5 % holds 0.05, one that shows 10⁴ holds "104", and a format may add a unit. The libraries that stream
a workbook tell neither what is raised nor what is hidden or merged, so its XML is read here.
"""

import datetime
import functools
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from xml.etree.ElementTree import Element, iterparse

from ..errors import InputError
from ..support.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from .cells import as_cell
from .columns import COUNT, is_unit, size_of

Cells = dict[int, str]  # those of a row that are not empty, by their column from 0
_COLUMNS, _TRUE = range(16_384), ("1", "true")
_NO_RESULT = "a formula with no result: save it in Excel or LibreOffice"
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_AFTER_DIGITS = re.compile(r"(?:General|[#?\d])(?:[#?\d.,'’\s]|/(?=[?\d])|E[-+])*(.*)")  # of a format, or what it shows
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].')  # or else a colour, or padding
_SCALES = re.compile(rb'number:display-factor=|formatCode="[^"]*?[0#],++(?![0#?])')
_SPLIT_SECONDS = re.compile(r":(?:ss|\d\d)[.,]\d")  # which tell a duration from the time of day


@dataclass
class Sheet:
    """Rows count from 1. A merged range is its first row and column, then its last."""

    name: str
    is_hidden: bool
    rows: dict[int, Cells] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)


class Workbook:
    """The content tells its kind. `is_scaled` says that some format shows thousands, and so no format's unit counts."""

    def __init__(self, path: str, data: bytes) -> None:
        self._path, self._room = path, MAX_WORKBOOK_CELLS
        try:
            self._archive = archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                limit = f"{MAX_WORKBOOK_BYTES >> 20} MiB"
                raise InputError(f"{path} unpacks to more than the limit of {limit}; save it as CSV")
            formats = {"content.xml", "styles.xml", "xl/styles.xml"}.intersection(archive.namelist())
            self.is_scaled = any(_SCALES.search(archive.read(name)) for name in formats)
            self.sheets = {it.name: it for it in (self._ods() if "content.xml" in formats else self._xlsx())}
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # whatever a damaged file runs into
            fault = "is not a text file, nor a sound workbook (.xlsx or .ods)"
            raise InputError(f"{path} {fault}; use Save As, CSV") from error

    def _elements(self, part: str) -> Iterator[Element]:
        """Each as it ends, without namespaces: those of "Strict Open XML" are others."""
        for _, element in iterparse(self._archive.open(part)):
            element.tag = element.tag.rpartition("}")[2]
            element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
            yield element

    def _add(self, sheet: Sheet, numbers: range, cells: Cells, is_hidden: bool) -> None:
        """A sheet may end in a million empty rows, which cost nothing."""
        self._room -= len(numbers) * (max(cells) + 1) if cells else 1
        if self._room < 0 or (cells and numbers.start > MAX_WORKBOOK_CELLS):
            raise InputError(f"{self._path} is past the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV")
        sheet.rows |= {number: dict(cells) for number in numbers} if cells else {}
        sheet.hidden_rows.update(numbers if cells and is_hidden else ())

    def _number(self, stored: str, shown: tuple[str, ...], is_percent: bool) -> str:
        """With what follows its digits. That goes with it even if it is no known unit, as it may be a multiple."""
        if is_percent:
            return f"{as_cell(100 * Decimal(stored))} %"
        return f"{as_cell(float(stored))} {'' if self.is_scaled else _unit_shown(shown)}".rstrip()

    def _links(self, part: str) -> dict[str, str]:
        """The parts that this one refers to, by their id and by their type."""
        folder, name = posixpath.split(part)
        *links, _ = (link.attrib for link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels")))
        targets = {key: link["Target"] for link in links for key in (link["Id"], posixpath.basename(link["Type"]))}
        return {key: posixpath.normpath(posixpath.join("/", folder, target))[1:] for key, target in targets.items()}

    def _xlsx(self) -> Iterator[Sheet]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        parts = self._links(main := self._links("")["officeDocument"])
        wanted = (main, parts.get("sharedStrings"), parts.get("styles"))
        book, shared, styles = ([*self._elements(part)][-1] if part else Element("") for part in wanted)
        strings = [_xlsx_text(item) for item in shared]
        own = {int(it.attrib["numFmtId"]): it.attrib["formatCode"] for it in styles.iterfind("numFmts/*")}
        codes = [(BUILTIN_FORMATS | own).get(int(it.get("numFmtId", 0)), "") for it in styles.iterfind("cellXfs/xf")]
        awaits_results = any(it.get("fullCalcOnLoad") in _TRUE for it in book.iter("calcPr"))
        for entry in (it for it in book.iterfind("sheets/sheet") if it.get("id")):
            sheet = Sheet(entry.attrib["name"], entry.get("state", "visible") != "visible")
            # A program that writes formulas asks for them to be computed, and may store zeros until then.
            for at, results in self._xlsx_sheet(sheet, parts[entry.attrib["id"]], strings, codes or [""]).items():
                for number in results if awaits_results and {*results.values()} == {"0"} else ():
                    sheet.rows[number][at] = _NO_RESULT
            yield sheet

    def _xlsx_sheet(self, sheet: Sheet, part: str, strings: list[str], codes: list[str]) -> dict[int, dict[int, str]]:
        """Fills the sheet. Returns what its formulas store, by column and row."""
        from openpyxl.utils.cell import column_index_from_string, range_boundaries

        number, results = 0, dict[int, dict[int, str]]()
        for element in self._elements(part):
            if element.tag == "col" and element.get("hidden") in _TRUE:
                sheet.hidden_columns.update(_COLUMNS[int(element.attrib["min"]) - 1 : int(element.attrib["max"])])
            elif element.tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                sheet.merged.append((top, left - 1, bottom, right - 1))
            elif element.tag == "row":
                number, at, cells = int(element.get("r", number + 1)), -1, {}
                for cell in element.iterfind("c"):
                    letters = cell.get("r", "").rstrip("0123456789")
                    at = column_index_from_string(letters) - 1 if letters else at + 1
                    if text := self._xlsx_cell(cell, strings, codes[int(cell.get("s", 0))]):
                        cells[at] = text
                    if text and cell.find("f") is not None:
                        results.setdefault(at, {})[number] = cell.findtext("v", "")
                self._add(sheet, range(number, number + 1), cells, element.get("hidden") in _TRUE)
                element.clear()
        return results

    def _xlsx_cell(self, cell: Element, strings: list[str], code: str) -> str:
        kind, stored = cell.get("t", "n"), cell.findtext("v")
        if not stored:
            is_formula = kind == "n" and cell.find("f") is not None
            return _NO_RESULT if is_formula else "".join(map(_xlsx_text, cell.findall("is")))
        if kind != "n":
            return strings[int(stored)] if kind == "s" else str(stored == "1") if kind == "b" else as_cell(stored)
        sections, is_percent, is_clock = _xlsx_format(code)
        if not is_clock:
            return self._number(stored, sections, is_percent)
        is_duration = re.search(r"\[[hms]+\]", code) or (float(stored) < 1 / 24 and _SPLIT_SECONDS.search(code))
        return f"{as_cell(round(86_400 * float(stored), 6))} s" if is_duration else "a date or a time of day"

    def _ods(self) -> Iterator[Sheet]:
        styles: dict[str | None, dict[str, str]] = {}
        sheet, number, width = Sheet("", False), 1, 0
        for element in self._elements("content.xml"):
            is_hidden = element.get("visibility", "visible") != "visible"
            if element.tag == "style":
                styles[element.get("name")] = {name: value for child in element for name, value in child.items()}
            elif element.tag == "table-column":
                columns = _COLUMNS[width : (width := width + int(element.get("number-columns-repeated", 1)))]
                sheet.hidden_columns.update(columns if is_hidden else ())
            elif element.tag == "table-row":
                at, cells = 0, Cells()
                for cell in element:
                    columns = _COLUMNS[at : (at := at + int(cell.get("number-columns-repeated", 1)))]
                    cells |= dict.fromkeys(columns, text) if (text := self._ods_cell(cell, styles)) else {}
                    down, across = (int(cell.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                    sheet.merged += [(number, at - 1, number + down, at - 1 + across)] * bool(down or across)
                numbers = range(number, number := number + int(element.get("number-rows-repeated", 1)))
                self._add(sheet, numbers, cells, is_hidden)
                element.clear()
            elif element.tag == "table":
                sheet.name = element.get("name", "")
                sheet.is_hidden = styles.get(element.get("style-name"), {}).get("display") == "false"
                yield sheet
                sheet, number, width = Sheet("", False), 1, 0

    def _ods_cell(self, cell: Element, styles: dict[str | None, dict[str, str]]) -> str:
        kind, text = cell.get("value-type"), " ".join(_ods_text(line, styles) for line in cell.iterfind("p"))
        clock = re.fullmatch(r"PT0+H(\d+)M([\d.]+)S", cell.get("time-value", ""))
        if clock and _SPLIT_SECONDS.search(text):
            return as_cell(datetime.timedelta(minutes=int(clock[1]), seconds=float(clock[2])))
        if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
            return self._number(cell.attrib["value"], (text,), kind == "percentage")
        has_no_result = cell.get("formula") and not (kind or len(cell))
        return _NO_RESULT if has_no_result else as_cell(text or cell.get("string-value"))


@functools.lru_cache(maxsize=4096)
def _unit_shown(shown: tuple[str, ...]) -> str:
    """Sections of a format that show different units give one that nothing accepts."""
    found = (re.sub(r"^[()\[\s]+|[)\]\s]+$", "", match[1]) for match in map(_AFTER_DIGITS.search, shown) if match)
    units = {unit for unit in found if is_unit(unit) or (unit[:1].isalpha() and size_of(unit, COUNT) != 1)}
    return " or ".join(sorted(units))


@functools.lru_cache(maxsize=4096)
def _xlsx_format(code: str) -> tuple[tuple[str, ...], bool, bool]:
    """What its sections show, and whether that is a percentage, or a date or time."""
    signs = _LITERAL.sub("", code)
    is_clock = bool(re.search(r"(?i)[dmhys]", signs) or re.match(r"\[[hms]+\]", code))
    return tuple(_LITERAL.sub(r"\1\2\3", code).split(";")), "%" in signs, is_clock


def _xlsx_text(item: Element) -> str:
    runs = [(it.findtext("t", ""), it.find("rPr/vertAlign[@val='superscript']")) for it in (item, *item.findall("r"))]
    text = "".join(text if raised is None else text.translate(_RAISED) for text, raised in runs)
    return as_cell(re.sub(r"_x(00[\dA-F]{2})_", lambda escape: chr(int(escape[1], 16)), text))


def _ods_text(element: Element, styles: dict[str | None, dict[str, str]]) -> str:
    inner = (" " * (it.tag in ("s", "tab", "line-break")) + _ods_text(it, styles) + (it.tail or "") for it in element)
    text, style = (element.text or "") + "".join(inner), styles.get(element.get("style-name"), {})
    return text.translate(_RAISED) if re.match(r"super|[1-9]", style.get("text-position", "")) else text
