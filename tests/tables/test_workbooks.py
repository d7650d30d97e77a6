import datetime
import io
import re
import zipfile

import openpyxl
import pytest

import bec_jumps as bj
from bec_jumps.tables import workbook


class Percent(float):
    """A number that its cell shows in per cent."""


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells, 1):
                sheet.cell(row, column, value).number_format = "0.0%" if isinstance(value, Percent) else "General"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods_cell(value):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str) and value.startswith("<"):
        return value
    if isinstance(value, str) and value.startswith("="):
        return f'<table:table-cell table:formula="of:{value}"/>'
    kind = "string" if isinstance(value, str) else "percentage" if isinstance(value, Percent) else "float"
    number = "" if kind == "string" else f' office:value="{value}"'
    return f'<table:table-cell office:value-type="{kind}"{number}><text:p>{value}</text:p></table:table-cell>'


def ods(repeats=1, **sheets):
    """With the empty cells and rows up to the edge of the sheet that LibreOffice writes."""
    edge = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    start = '<table:table-row table:number-rows-repeated="{}">'.format
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(start(repeats if row is rows[-1] else 1) + "".join(map(ods_cell, row)) + edge for row in rows)
        + f"{start(1_048_000)}{edge}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return stream.getvalue()


either = pytest.mark.parametrize("book", [xlsx, ods])


@either
def test_a_laboratory_sheet(saved, book):
    rows = [
        ["Growth after the cut, run 12"],
        [],
        [None, "hold time\n(ms)", "N", "dN (%)", "T (µK)", "fraction (%)", "notes"],
        [None, 100, 2000, Percent(0.05), 1.125, Percent(0.25), 'the "good" one', None, "mean:", 1500],
        [None, 200, "#N/A", None, "#DIV/0!"],
        [None, 300, 1000, 2, None, 50],
        [None] * 8 + ["checked"],
    ]
    with pytest.warns(bj.BecJumpsWarning, match=r"sheet 'data': 1 failed shot.*line 5"):
        shots = bj.read_shots(saved(book(about=[["A run of", 2026]], data=rows, empty=[])))
    assert shots.time.values.tolist() == [0.1, 0.3] and shots.n0.values.tolist() == [500, 500]
    assert shots.atoms_error.values.tolist() == [100, 20] and shots.temperature_nk[0] == 1125


@either
def test_several_sheets_need_a_choice(saved, book):
    path = saved(book(**{name: [["t (s)", "main (W)"], [0, 2], [1, end]] for name, end in (("old", 1), ("new", 0.1))}))
    assert bj.read_ramp(path, sheet="new") == bj.Ramp([0, 1], power_w={"main": [2, 0.1]})
    for sheet in (None, "newer"):
        with pytest.raises(bj.InputError, match="sheet= as one of 'old', 'new'"):
            bj.read_ramp(path, sheet=sheet)


@either
def test_a_formula_needs_its_result(saved, book):
    with pytest.raises(bj.InputError, match="line 2: n0 is 'a formula with no result"):
        bj.read_shots(saved(book(data=[["t (s)", "N", "N0"], [0, 2, "=B2/2"], [1, 4, 2]])))


@pytest.mark.parametrize("result", [0, 7])
def test_a_result_counts_unless_all_are_zero(saved, result):
    source = zipfile.ZipFile(io.BytesIO(xlsx(data=[["t (s)", "N0"], [0, "=3+4"], [1, 2]])))
    with zipfile.ZipFile(path := saved(""), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub("</f><v ?/?>(</v>)?", f"</f><v>{result}</v>", source.read(name).decode()))
    if result:
        assert bj.read_shots(path).n0.values.tolist() == [7, 2]
    else:
        with pytest.raises(bj.InputError, match="no result"):
            bj.read_shots(path)


def formatted(header, value, code):
    book = openpyxl.Workbook()
    book.active.append([header, "N0"])
    book.active.append([value, 5])
    book.active["A2"].number_format = code
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_what_a_format_shows_counts(saved):
    assert bj.read_shots(saved(formatted("t", 400, '0.0" ms"'))).time == 0.4
    assert bj.read_shots(saved(formatted("t", datetime.time(0, 1, 2, 500_000), "mm:ss.0"))).time == 62.5
    with pytest.warns(bj.BecJumpsWarning, match="shows thousands or millions"):
        assert bj.read_shots(saved(formatted("t (ms)", 4000, '0.0," s"'))).time == 4


@pytest.mark.parametrize(
    ("cell", "shown", "seconds"),
    [('"float" office:value="400"', "400.0 ms", 0.4), ('"time" office:time-value="PT00H01M02.5S"', "01:02.5", 62.5)],
)
def test_what_an_ods_cell_shows_counts(saved, cell, shown, seconds):
    own = f"<table:table-cell office:value-type={cell}><text:p>{shown}</text:p></table:table-cell>"
    assert bj.read_shots(saved(ods(data=[["t", "N0"], [own, 5]]))).time == seconds


@either
def test_limits_hold_unpacked(saved, book, monkeypatch):
    rows = [["t (s)", "N0"], [0, 2]]
    assert bj.read_shots(saved(ods(3, data=rows))).n0.size == 3
    with pytest.raises(bj.InputError, match=r"limit of .* cells"):
        bj.read_shots(saved(ods(10**12, data=rows)))
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 500)
    with pytest.raises(bj.InputError, match="unpacks to more than the limit"):
        bj.read_shots(saved(book(data=rows)))
