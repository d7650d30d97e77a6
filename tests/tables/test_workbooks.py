import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import bec_jumps as bj
from bec_jumps.tables import workbook


class Percent(float):
    """A number that its cell shows in per cent."""


def xlsx(change=lambda sheet: None, **sheets):
    """`change` is given the first sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, value in enumerate(cells, 1):
                sheet.cell(row, column, value).number_format = "0.0%" if isinstance(value, Percent) else "General"
    change(book.worksheets[0])
    book.active = len(sheets) - 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(book, *changes):
    """The workbook with patterns in its XML replaced."""
    source = zipfile.ZipFile(io.BytesIO(book))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            text = source.read(name).decode()
            for old, new in changes:
                text = re.sub(old, new, text)
            archive.writestr(name, text)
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
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("office", "table", "text", "style")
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


def test_a_result_of_zero_counts_once_it_is_computed(saved):
    book = xlsx(data=[["Scan", "=TODAY()"], ["t (s)", "N", "N0"], [0, "=3+4", "=B3*0"], [1, 2, "=B4*0"]])
    stored = (r"</f><v ?/?>(</v>)?", "</f><v>0</v>"), (r"(3\+4</f><v>)0", r"\g<1>7")
    with pytest.raises(bj.InputError, match="line 3: n0 is 'a formula with no result"):
        bj.read_shots(saved(edited(book, *stored)))
    shots = bj.read_shots(saved(edited(book, *stored, ('fullCalcOnLoad="1"', ""))))
    assert shots.n0.values.tolist() == [0, 0] and shots.atoms.values.tolist() == [7, 2]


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
    [
        ('"float" office:value="400"', "400.0 ms", 0.4),
        ('"float" office:value="400"', "±400<text:s/>ms", 0.4),
        ('"float" office:value="-1.5"', "(1.5×10³ ms)", -1.5),
        ('"time" office:time-value="PT00H01M02.5S"', "01:02.5", 62.5),
    ],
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


@pytest.mark.parametrize(
    ("value", "code", "seconds"),
    [
        (1.5, '[BLUE]0.0"×10³ ms"', 1.5), (400, '_-* #,##0.0" ms"_-', 0.4), (400, r"0\ \m\s", 0.4),
        (-400, '0" ms";[Red]\\(0" ms"\\);"-"', -0.4), (400, '"±"0.0" ms"', 0.4), (400, "0.00E+00", 400),
        (400, "0 [$ms-409]", 0.4), (0.5, "# ?/?", 0.5), (datetime.timedelta(hours=2), "[h]:mm:ss", 7200),
    ],
)  # fmt: skip
def test_a_formats_unit_beats_the_headers_whatever_adorns_it(saved, value, code, seconds):
    assert bj.read_shots(saved(formatted("t (s)", value, code))).time == seconds


@pytest.mark.parametrize("code", ['0.0" k"', '[<1]0.0" s";0" ms"', "yyyy-mm-dd"])
def test_a_format_that_cannot_be_followed_is_refused(saved, code):
    with pytest.raises(bj.InputError, match="line 2: time_s is"):
        bj.read_shots(saved(formatted("t (s)", 400, code)))


def raised(book, base, exponent):
    if book is xlsx:
        return xlsx(
            data=[["t (s)", "N0"], [0, CellRichText(base, TextBlock(InlineFont(vertAlign="superscript"), exponent))]]
        )
    span = f'<text:span text:style-name="T1">{exponent}</text:span>'
    return styled(
        ods(data=[["t (s)", "N0"], [0, base + span]]), "T1", 'text-properties style:text-position="super 58%"'
    )


def styled(book, name, properties):
    style = f'<office:automatic-styles><style:style style:name="{name}"><style:{properties}/></style:style>'
    return edited(book, ("<office:body>", f"{style}</office:automatic-styles><office:body>"))


@either
def test_raised_digits_are_an_exponent_or_a_footnote(saved, book):
    assert bj.read_shots(saved(raised(book, "10", "4"))).n0 == 1e4
    assert bj.read_shots(saved(raised(book, "2.5×10", "3"))).n0 == 2500
    with pytest.raises(bj.InputError, match="'25000¹', not a number"):
        bj.read_shots(saved(raised(book, "25000", "1")))


@either
def test_a_hidden_sheet_is_read_only_by_its_name(saved, book):
    sheets = {"old": [["t (s)", "N0"], [0, 1]], "new": [["t (s)", "N0"], [0, 2]]}
    if book is xlsx:
        path = saved(xlsx(lambda sheet: setattr(sheet, "sheet_state", "hidden"), **sheets))
    else:
        marked = edited(ods(**sheets), ('"old"', '"old" table:style-name="ta2"'))
        path = saved(styled(marked, "ta2", 'table-properties table:display="false"'))
    with pytest.warns(bj.BecJumpsWarning, match="the sheet 'old' is left out, as it is hidden"):
        assert bj.read_shots(path).n0 == 2
    assert bj.read_shots(path, sheet="old").n0 == 1


def hiding(book, rows):
    """Its second column and its third row are hidden."""

    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    if book is xlsx:
        return xlsx(hide, data=rows)
    columns = '<table:table-column/><table:table-column table:visibility="collapse"/>'
    third = ("^((?:.*?<table:table-row){3})", r'\1 table:visibility="filter"')
    return edited(ods(data=rows), ('"data">', f'"data">{columns}'), third)


@either
def test_hidden_rows_and_columns_are_left_out_and_named(saved, book):
    with pytest.warns(bj.BecJumpsWarning) as caught:
        shots = bj.read_shots(saved(hiding(book, [["t (s)", "N0", "N0"], [0, 1, 10], [1, 2, 20], [2, 3, 30]])))
    assert shots.n0.values.tolist() == [10, 30]
    assert re.search("line 3: rows that are hidden.*column B is hidden", str([it.message for it in caught]))
    with pytest.raises(bj.InputError, match=r"time is missing.*column B is hidden"):
        bj.read_shots(saved(hiding(book, [["N", "t (s)", "N0"], [9, 1, 5]])))


def merging(book, rows, *ranges):
    if book is xlsx:
        return xlsx(lambda sheet: [sheet.merge_cells(it) for it in ranges], data=rows)
    rows = [list(row) for row in rows]
    for left, top, right, bottom in map(openpyxl.utils.range_boundaries, ranges):
        spans = f'table:number-rows-spanned="{bottom - top + 1}" table:number-columns-spanned="{right - left + 1}"'
        rows[top - 1][left - 1] = ods_cell(rows[top - 1][left - 1]).replace(" ", f" {spans} ", 1)
    return ods(data=rows)


@either
def test_merged_cells(saved, book):
    rows = [["Run 12, cut at 3 MHz"], ["t (ms)", "N0"], [0, 1], [None, 2], [250, 3], [None, 4]]
    shots = bj.read_shots(saved(merging(book, rows, "A1:B1", "A3:A4", "A5:A6")))
    assert shots.time.values.tolist() == [0, 0, 0.25, 0.25] and shots.n0.values.tolist() == [1, 2, 3, 4]
    with pytest.warns(bj.BecJumpsWarning, match="read as repeated shots"):
        shots = bj.read_shots(saved(merging(book, [["t (s)", "N0"], [0, 1, 2, 3], [1, 4, 5, 6]], "B1:D1")))
    assert shots.time.values.tolist() == [0, 0, 0, 1, 1, 1] and shots.n0.values.tolist() == [1, 2, 3, 4, 5, 6]
    rows = [["t (ms)", "Power (mW)"], [None, "main", "cross"], [0, 2000, 1000], [500, 500, 250]]
    ramp = bj.read_ramp(saved(merging(book, rows, "A1:A2", "B1:C1")))
    assert ramp == bj.Ramp([0, 0.5], power_w={"main": [2, 0.5], "cross": [1, 0.25]})


@either
def test_no_number_beside_or_below_a_table_goes_unseen(saved, book):
    below = [["t (s)", "N0"], [1, 10], [], [None, None, "N0", "t (ms)"], [None, None, 30, 3000]]
    assert bj.read_shots(saved(book(data=below))).time.values.tolist() == [1, 3]
    path = saved(book(data=[[None, "t (s)", "N0"], [None, 1, 10, 12], [None, 3, 30, 36], ["Total", 4, 40]]))
    with pytest.warns(bj.BecJumpsWarning, match="line 4: a total"):
        with pytest.warns(bj.BecJumpsWarning, match="'column D' is left out, though its numbers vary"):
            assert bj.read_shots(path).n0.values.tolist() == [10, 30]
        assert bj.read_shots(path, columns={"n0": ["N0", "column D"]}).n0.values.tolist() == [10, 12, 30, 36]


def test_strict_open_xml(saved):
    strict = edited(
        xlsx(data=[["t (s)", "N0"], [1, 10]]),
        ("schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", r"purl.oclc.org/ooxml/\1"),
    )
    assert bj.read_shots(saved(strict)).n0 == 10
