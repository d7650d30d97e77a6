import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bec_jumps as bj
from bec_jumps.tables import blocks
from bec_jumps.tables.writer import write_csv
from tests.models import any_rates, random_rates, varying

CLEAN = "n0,feed,loss\n0,1.5,0\n1,2.25,0.5\n2,0,1e3\n"
EXPECTED = bj.JumpRates([1.5, 2.25, 0], [0, 0.5, 1000])


@settings(max_examples=200)
@given(
    rates=any_rates,
    delimiter=st.sampled_from([",", ";", "\t", " ", "   ", ", "]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        [
            [],
            ["Rates at 0.2 µK, run 7"],
            ["# n0, feed and loss", "# 2026-01-02"],
            ["2026"],
            ["sep=;"],
            ["feed and loss rates", ""],
        ]
    ),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    hashed=st.booleans(),
    random=st.randoms(),
)
def test_any_layout_reads_the_same(saved, rates, delimiter, comma, encoding, newline, title, case, hashed, random):
    columns = [["n0", *range(rates.atoms + 1)]]
    columns += [[name, *getattr(rates, name).tolist()] for name in ("feed", "loss", "pair_feed", "pair_loss")]
    random.shuffle(columns)
    header, *rows = ([str(cell) for cell in row] for row in zip(*columns, strict=True))
    if comma:
        quote = '"' * ("," in delimiter)
        rows = [[quote + cell.replace(".", ",") + quote for cell in row] for row in rows]
    rows += [[], [""] * 5, ["# a remark"]]
    random.shuffle(rows)
    lines = [*title, "# " * hashed + delimiter.join(map(case, header)), *map(delimiter.join, rows)]
    assert bj.read_rates(saved(newline.join(lines).encode(encoding))) == rates


@pytest.mark.filterwarnings("ignore:.*is not used")
@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.text('01,.;e-\n\t"# x\0é', max_size=4))
def test_any_damage_is_a_table_or_a_clear_error(saved, at, cut, inserted):
    try:
        assert isinstance(bj.read_rates(saved(CLEAN[:at] + inserted + CLEAN[at + cut :])), bj.JumpRates)
    except bj.InputError as error:
        assert "table.csv" in str(error) and "\n" not in str(error)


@pytest.mark.parametrize(
    "text",
    [
        ",n0,feed,loss\n0,0,1.5,0\n1,1,2.25,0.5\n2,2,0,1000\n",
        "N0,Feed (1/ms),Loss [1/s],Note,\n0,0.0015,0,first,\n1,0.00225,0.5,,\n2,0,1D3,,\n",
        "n0 feed (1/s) loss (1/s)\n0 1.5 0 # first\n1 2.25 .5\n2.0 0 1000\n",
    ],
)
def test_row_labels_units_and_remarks(saved, text):
    np.testing.assert_allclose(bj.read_rates(saved(text)).table, EXPECTED.table, rtol=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,2.25,0.5\n", "", "line 3: the row for n0 = 1 is missing"),
        ("0,1.5,0\n", "", "line 2: the row for n0 = 0 is missing"),
        ("2,0,1e3\n", "", "line 3: feed would leave"),
        ("2.25", "", "line 3: feed is empty"),
        ("0,1.5,0", ",1.5,0", "line 2: n0 is empty"),
        ("0,1.5,0", "x,1.5,0", "line 2: n0 is 'x'"),
        ("2.25", "nan", "line 3: feed is 'nan'"),
        ("2.25", "-2", "line 3: feed is negative"),
        ("2,0,", "1,0,", "line 4: n0 = 1 is a duplicate of line 3"),
        ("2,0,", "2.5,0,", "line 4: n0 = 2.5"),
        ("2.25", "2,25", "line 3: the row has more cells"),
        (",0.5", "", "line 3: the row has fewer cells"),
        ("1e3", '"1,000"', "line 4: the comma in 1,000 could be"),
        ("loss", "los", "line 1: unknown column 'los'; did you mean loss"),
        ("loss", "FEED", "line 1: the column feed occurs twice"),
        ("loss", "loss (nK)", "line 1: loss is a rate"),
        ("loss", "pair_loss", "line 1: the column loss is missing"),
        ("n0,feed,loss\n", "", "no header"),
    ],
)
def test_faults_are_reported_with_their_line(saved, old, new, message):
    with pytest.raises(bj.InputError, match=message):
        bj.read_rates(saved(CLEAN.replace(old, new)))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("spoiled", ["#N/A", "#DIV/0!", "#NAME?", "#WERT!", "#¡VALOR!", "#NV", "######", '"#REF!"'])
def test_a_spoiled_cell_is_no_remark(saved, spoiled, delimiter):
    for rows in (f"{spoiled},3\n1,2\n2,1", f"0,{spoiled}\n1,2\n2,1"):
        with pytest.raises(bj.InputError, match=r"line 2: \w+ is '#"):
            bj.read_ramp(saved(f"time_s,temperature_nk\n{rows}".replace(",", delimiter)))


def test_remarks_that_look_like_spoiled_cells(saved):
    assert bj.read_rates(saved(CLEAN + "#3,1,1\n#####\n### end\n#Done!\n")) == EXPECTED


def test_a_foreign_column_is_left_out_with_a_warning(saved):
    text = "time_s,laser,temperature_nk\n0,on,3\n1,off,2\n2,off,1\n"
    with pytest.warns(bj.BecJumpsWarning, match="'laser' is not used"):
        assert bj.read_ramp(saved(text)) == bj.Ramp([0, 1, 2], [3, 2, 1])
        with pytest.raises(bj.InputError, match="line 2: time_s is 'start'"):
            bj.read_ramp(saved(text.replace("0,on", "start,on")))
    for name in ("T", "temperature"):
        with pytest.raises(bj.InputError, match="has no unit"):
            bj.read_ramp(saved(f"time_s,{name},trap_hz\n0,1,1\n1,2,2"))


@pytest.mark.parametrize("text", ["n0;feed;loss\n0;1.500;0\n1;0;2\n", "n0\tfeed\tloss\n0\t1,500\t0\n1\t0\t2\n"])
def test_a_possible_thousands_separator_is_not_guessed(saved, text):
    with pytest.raises(bj.InputError, match=r"line 2.*thousands"):
        bj.read_rates(saved(text))


def test_size_limit_and_binary_files(saved, monkeypatch):
    with pytest.raises(bj.InputError, match="not a text file"):
        bj.read_rates(saved(b"PK\x03\x04\x00\x00" + bytes(range(1, 255))))
    monkeypatch.setattr(blocks, "MAX_TABLE_BYTES", 10)
    with pytest.raises(bj.InputError, match="limit"):
        bj.read_rates(saved(CLEAN))


def test_export_reads_back_exactly(tmp_path, paper_rates):
    for rates in (paper_rates, varying([0, 0.1], [random_rates(1, 5, 200), random_rates(2, 5)])):
        bj.write_rates(rates, tmp_path / "rates.csv")
        assert bj.read_rates(tmp_path / "rates.csv") == rates


def test_ramps(saved):
    text = "Cooling\nTemperature (µK);Time [ms];trap_x_hz;trap_y_hz;TRAP_Z_HZ\n0,5;0;1;2;3\n\n0,25;500;4;5;6\n"
    assert bj.read_ramp(saved(text.encode("cp1252"))) == bj.Ramp([0, 0.5], [500, 250], trap_hz=[(1, 2, 3), (4, 5, 6)])
    for rows, message in (
        ("0,1\n0,2", "line 3.*duplicate of line 2"),
        ("1,1\n0,2", "line 3.*earlier"),
        ("0,1\n1,0", "line 3.*positive"),
    ):
        with pytest.raises(bj.InputError, match=message):
            bj.read_ramp(saved("time_s,temperature_nk\n" + rows))
    with pytest.raises(bj.InputError, match="both trap_hz and trap_x_hz"):
        bj.read_ramp(saved("time_s,trap_x_hz,trap_hz\n0,1,1\n1,2,2"))


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "out.csv", {"name": ["=1+1", "a,b", "@x"], "value": [-1.5, 0.1, 2]})
    rows = list(csv.reader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert rows[1:] == [["'=1+1", "-1.5"], ["a,b", "0.1"], ["'@x", "2.0"]]
