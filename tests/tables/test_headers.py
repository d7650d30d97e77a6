"""Headers as laboratories write them."""

import math
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bec_jumps as bj
from bec_jumps.tables import labels

ROWS = "\n0,2\n500,1\n"
COOLING = bj.Ramp([0, 0.5], [2000, 1000])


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
        "t (ms),T (µK)".upper() + ROWS,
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


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("# run id t_ms N0 N_total\n1 100 35 900", 2),
        ("# run id t_ms N0 err\n1 100 35 9", 2),
        ("run,t_ms,N0,T_nK\n1,100,35,200\n2,200,190\n3,300,60,180", 3),
        ("run,t_ms,N0,T_nK\n1,100,35,200\n3,300,6", 3),
        ("run,t_ms,N0,OD\n2,200,190\n3,300,60,1", 2),
        ("run  t_ms  N0  T_nK\n1    100   35  200\n2    200       190", 3),
        ("t_ms N0 T_nK\n100 35 200\n200    190 #lost", 3),
        ("t_ms N0 OD notes\n100 35 2\n200    1.9 lost", 3),
        ("t_ms,N0,OD,notes\n100,35,2,\n200,1.9,\n300,4,", 3),
        ("t_ms,N0,notes\n100,350,\n200,500,\n300,6", 4),
        ("t_s,N0,T_nK\n1,35,200\n1,5,40,\n2,50,", 3),
    ],
)
def test_a_row_that_does_not_line_up_is_refused(saved, text, line):
    with pytest.raises(bj.InputError, match=f"line {line}: the row has (more|fewer) cells"):
        bj.read_shots(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "# run id  t_ms  N0  N_total\n1 100 35 900",
        '"run id" t_ms N0 N_total\n1 100 35 900',
        "file,t_ms,N0,notes\nimage#1.png,100,35",
        "# t N0\n100 ms 35",
        "#,t_ms,N0\n1,100,35",
        "t,N0\nms,1e1\n100,3.5",
    ],
)
def test_a_row_that_lines_up_is_read(saved, text):
    shots = bj.read_shots(saved(text))
    assert (shots.time.item(), shots.n0.item()) == (0.1, 35)


@pytest.mark.parametrize("unit", ["M atoms", "Mio.", "norm.", "OD", "a.u.", "%", "1e-3", "k", "Tsd"])
def test_a_count_in_an_unknown_unit_is_refused(saved, unit):
    for header in (f"t_ms,N0 ({unit})", f"t_ms,N [{unit}]", f"t_ms,N0\n# ms,{unit}", f"t_ms,N0\n# -,({unit})"):
        with pytest.raises(bj.InputError, match=r"cannot be in"):
            bj.read_shots(saved(header + ROWS))


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("N0 (x1000)", 1e3), ("N0 (1e5)", 1e5), ("N0 [×10⁴]", 1e4), ("N0/10^3", 1e3), ("N0 (10^6 atoms)", 1e6),
        (r"$N_0$ ($\times 10^{3}$)", 1e3), ("N (BEC) (atoms)", 1), ("N0(t)", 1),
    ],
)  # fmt: skip
def test_multiples_of_a_count(saved, name, size):
    assert bj.read_shots(saved(f"t_ms,{name}" + ROWS)).n0.values.tolist() == [2 * size, size]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (bj.read_ramp, "time (s),current (A)" + ROWS, r"nothing but the time.*'current \(A\)'"),
        (bj.read_shots, "time (s),power (W)" + ROWS, r"nothing but the time.*'power \(W\)'"),
        (bj.read_rates, "time (s),power (W)" + ROWS, r"n0 is missing among 'time \(s\)', 'power \(W\)'"),
        (bj.read_shots, "# delay signal\n0 2\n500 1", "line 1: the column time is missing among 'delay', 'signal'"),
        (bj.read_shots, "t_ms,N0_mio" + ROWS, "among 't_ms', 'N0_mio'.*columns=.*multiple"),
        (bj.read_shots, "t_ms,N0/Nc" + ROWS, "among 't_ms', 'N0/Nc'.*columns="),
    ],
)
def test_a_refusal_names_the_column(saved, read, text, message):
    with pytest.raises(bj.InputError, match=message):
        read(saved(text))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["33,500.5"], [33500.5]), (["33.500,5"], [33500.5]), (["33 500,5"], [33500.5]), (["33\u202f500"], [33500]),
        (["33'500.5"], [33500.5]), (["1,234,567", "1,200"], [1234567, 1200]), (["1.200", "1.234,5"], [1200, 1234.5]),
        (["1,200", "1.234,5"], [1.2, 1234.5]), (["1.5×10⁵"], [1.5e5]), (["−３"], [-3]),
        (["33,500", "0.5"], [33500, 0.5]), (["33.500", "0,5"], [33500, 0.5]),
    ],
)  # fmt: skip
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_ordinary_cells(saved, cells, values, delimiter):
    shots = bj.read_shots(saved(f"t_s{delimiter}N0\n" + "\n".join(f'"400 ms"{delimiter}"{cell}"' for cell in cells)))
    assert shots.n0.values.tolist() == values and set(shots.time.values) == {0.4}


@pytest.mark.parametrize("rows", ["400 ms;3\n2;3", "400 nK;3", "1 s;33 1000", "1 s;33,50,0", "1 s;5 %", "1 s;5 ± 2 %"])
def test_cells_in_doubt_are_refused(saved, rows):
    with pytest.raises(bj.InputError, match="line"):
        bj.read_shots(saved("time;N0\n" + rows))


@pytest.mark.parametrize("word", ["time in ms ", "a (b ", "1", "t,", "N0;x "])
def test_one_huge_line_is_refused_with_little_work(saved, word):
    labels.read_label.cache_clear()
    with pytest.raises(bj.InputError, match="no header"):
        bj.read_shots(saved(word * (142_000 // len(word))))
    assert sum(labels.read_label.cache_info()[:2]) < 100
