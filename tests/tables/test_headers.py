"""Headers as laboratories write them."""

import math
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bec_jumps as bj

ROWS = "\n0,2\n500,1\n"
COOLING = bj.Ramp([0, 0.5], [2000, 1000])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("headers") / "table.csv"

    def save(text):
        path.write_bytes(text.encode())
        return path

    return save


@settings(max_examples=150, derandomize=True)
@given(
    time=st.sampled_from(["t", "Time", "hold time", "hold_time"]),
    temperature=st.sampled_from(["T", "Temp.", "temperature"]),
    style=st.sampled_from(["{} ({})", "{} [{}]", "{}/{}", "{} / {}", "{}_{}", "{} in {}", "{}, {}"]),
    delimiter=st.sampled_from([",", ";", "\t", " "]),
    hashed=st.booleans(),
)
def test_any_style_of_name_and_unit(saved, time, temperature, style, delimiter, hashed):
    header = "# " * hashed + style.format(time, "ms") + delimiter + style.format(temperature, "µK")
    assert bj.read_ramp(saved(header + ROWS.replace(",", delimiter))) == COOLING


@pytest.mark.parametrize(
    "text",
    [
        "Time (ms),Temperature (uK)\n# time_s,temperature_nk" + ROWS,
        "# time_s,temperature_nk\nt (ms),T (uK)\n0,2\n# time_s,temperature_nk\n500,1",
        "Time,Temperature\nms,uK" + ROWS,
        "```\ntime_ms,temp_uK\n-,-" + ROWS + "```",
        "t,T\n# [ms],[uK]" + ROWS,
        "# t T\n# (ms) (uK)\n0 2\n500 1",
        "t (s),T (nK)\n0,2000\nT (uK),t (ms)\n1,500",
        'time_ms,temp_uK,note\n0,2,"two\nlines"\n500,1,',
        'time_ms,temp_uK,note\n0,2,"\n500,1,"',
        '"Time\n(ms)","T\n(uK)"' + ROWS,
        "t (ms)\tT (uK)\n0.0\t2.000\n500\t1",
    ],
)
def test_units_rows_remarks_and_second_headers(saved, text):
    assert bj.read_ramp(saved(text)) == COOLING


@pytest.mark.parametrize("extra", ["atoms", "temperature_err", "dT (uK)", "T_std", "±T (uK)", "T_c (nK)", "U (V)"])
def test_extra_columns_are_left_out(saved, extra):
    with pytest.warns(bj.BecJumpsWarning, match="is not used"):
        assert bj.read_ramp(saved(f"time_ms,{extra},T (uK)\n0,7,2\n500,7,1")) == COOLING


@pytest.mark.parametrize("depth", ["depth (µK)", "trap depth / uK", "U (uK)", "U0_uK"])
def test_trap_depth_and_scattering_length(saved, depth):
    header = f"t/s,f_x (kHz),omega_y (rad/s),omega_z/2pi (Hz),scattering_length_a0,{depth}"
    ramp = bj.read_ramp(saved(f"{header}\n0,1,100,3,100,2\n1,1,100,3,100,1"))
    assert ramp.depth_nk == (2000, 1000)
    assert ramp.trap_hz[0] == pytest.approx((1000, 50 / math.pi, 3))
    assert ramp.scattering_length_nm[0] == pytest.approx(5.291772)


@pytest.mark.parametrize(
    "header",
    ["n0,feed_per_ms,loss/ms", "n0,feed,loss\n#,1/ms,1/ms", "N0,feed,loss\n# ms^-1 kHz", "n0,feed,loss\n,/ms,/ms"],
)
def test_units_of_rates(saved, header):
    assert bj.read_rates(saved(header + "\n0,2,0\n1,0,3")) == bj.JumpRates([2000, 0], [0, 3000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Temperature" + ROWS, "line 1: the column 'Time' has no unit"),
        ("time_s,temprature_uK" + ROWS, r"did you mean temperature \(uK\)"),
        ("time_s,temperature_ms" + ROWS, "temperature and cannot be in 'ms'"),
        ("time_s,omega (Hz)" + ROWS, "factor of 2π"),
        ("time_s,temperature_nk\n# ms,uK" + ROWS, "has the units s and ms"),
        ("# Time (ms),Temperature (uK)\n# time_s,temperature_nk" + ROWS, "could both be the header"),
        ("Tiempo (ms),Grado (uK)\n# time_s,temperature_nk" + ROWS, "could both be the header"),
        ("# time_s,temperature_nk\n0,2\n# t (ms),T (uK)\n500,1", "could both be the header"),
        ("time_s\ttemperature_nk\n0\t1.200\n1\t800", "line 2.*thousands.*write 1.2000"),
        ("time_s;temperature_nk\n0;1,200\n1;800", "line 2.*thousands"),
    ],
)
def test_what_is_ambiguous_is_refused(saved, text, message):
    with pytest.raises(bj.InputError, match=message):
        bj.read_ramp(saved(text))


def test_workbooks_are_named_whatever_the_suffix(tmp_path):
    with zipfile.ZipFile(tmp_path / "xlsx.csv", "w") as book:
        book.writestr("xl/workbook.xml", "")
    with zipfile.ZipFile(tmp_path / "ods.csv", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    (tmp_path / "xls.csv").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    for kind in ("xlsx", "ods", "xls"):
        with pytest.raises(bj.InputError, match=rf"workbook \(.*\.{kind}.*Save As, CSV"):
            bj.read_ramp(tmp_path / f"{kind}.csv")
