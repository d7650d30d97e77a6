import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

import bec_jumps as bj
from bec_jumps.gas import declaration, own_name
from bec_jumps.ramp import rampable_names
from bec_jumps.support.limits import MAX_RAMP_TIMES


@pytest.mark.parametrize("name", ["depth (kHz)", "U/h (kHz)", "trap_depth_khz"])
def test_a_depth_as_a_frequency(saved, name):
    ramp = bj.read_ramp(saved(f"t_s,{name}\n0,30\n1,2"))
    assert ramp.depth_nk == pytest.approx([1e9 * constants.h * hz / constants.k for hz in (3e4, 2e3)], rel=1e-14)


@pytest.mark.parametrize(
    "header",
    [
        "t (s),main (W),Cross [mW]", "t_s,main_W,Cross/mW", "t,main,Cross\ns,W,mW", "# t/s main (W) Cross in mW",
        "time, s,main, W,Cross, mW", "t（s）,main（W）,Cross（mW）",
    ],
)  # fmt: skip
def test_powers_of_beams(saved, header):
    rows = "\n0,2,500\n1,0.5,0".replace(",", "," if "," in header else " ")
    assert bj.read_ramp(saved(header + rows)) == bj.Ramp([0, 1], power_w={"main": [2, 0.5], "Cross": [0.5, 0]})


def test_a_power_beside_a_depth_is_only_a_record(saved):
    with pytest.warns(bj.BecJumpsWarning, match=r"'power \(W\)' is not used"):
        assert bj.read_ramp(saved("t_s,depth_nk,power (W)\n0,9,2\n1,3,off")) == bj.Ramp([0, 1], depth_nk=[9, 3])


def test_arguments_override_the_remarks(saved):
    path = saved("# Interpolation: exponential;\n# sudden_cut = false;\nt_s;depth_nk\n0;9\n1;3")
    assert bj.read_ramp(path) == bj.Ramp([0, 1], depth_nk=[9, 3], interpolation="exponential", sudden_cut=False)
    assert bj.read_ramp(path, interpolation="linear", sudden_cut=True) == bj.Ramp([0, 1], depth_nk=[9, 3])


@pytest.mark.parametrize("remark", ["interpolation,exponential", '"# interpolation","exponential"'])
def test_an_option_in_two_cells(saved, remark):
    assert bj.read_ramp(saved(f"{remark}\nt_s,depth_nk\n0,9\n1,3")).interpolation == "exponential"


@pytest.mark.parametrize("remark", ["interpolate exponentially between the rows", "sudden-cut off, as in run 3"])
def test_a_remark_that_sounds_like_an_option_is_warned_of(saved, remark):
    with pytest.warns(bj.BecJumpsWarning, match="has no effect; if it is meant, write '# "):
        assert bj.read_ramp(saved(f"# {remark}\nt_s,depth_nk\n0,9\n1,3")) == bj.Ramp([0, 1], depth_nk=[9, 3])


def test_a_repeated_time_is_told_how_to_be_a_step(saved):
    advice = r"to write a step, keep both and put the second just after, at 1\.000001 s"
    with pytest.raises(bj.InputError, match="line 4.*" + advice):
        bj.read_ramp(saved("t_s,depth_nk\n0,9\n1,9\n1,3"))
    with pytest.raises(bj.InputError, match=advice):
        bj.Ramp([0, 1, 1], depth_nk=[9, 9, 3])


COLUMN = st.lists(st.floats(1, 900) | st.just(1.234), min_size=3, max_size=3)
NAMES = st.text(st.sampled_from(list("tTN0 ,;|\"'#%=-+@()[]/_.µσ\\")), min_size=1, max_size=6) | st.sampled_from(
    [
        "time",
        "time_s",
        "notes",
        "err",
        "depth (uK)",
        "a.power_w",
        "a.power",
        "main power",
        "a waist",
        "1",
        "NaN",
        "=1+1",
        "'=x",
    ]
)


@settings(max_examples=80, derandomize=True)
@given(
    times=st.lists(st.floats(0, 100), min_size=3, max_size=3, unique=True).map(sorted),
    columns=st.fixed_dictionaries({"depth_nk": COLUMN, "trap_hz": st.lists(COLUMN, min_size=3, max_size=3)})
    | st.fixed_dictionaries({"temperature_nk": COLUMN, "scattering_length_nm": COLUMN})
    | st.fixed_dictionaries(
        {"power_w": st.dictionaries(NAMES.filter(lambda it: it == it.strip()), COLUMN, min_size=1)}
    ),
    interpolation=st.sampled_from(["linear", "exponential"]),
    sudden_cut=st.booleans(),
)
def test_a_written_ramp_reads_back_equal(saved, times, columns, interpolation, sudden_cut):
    ramp, path = bj.Ramp(times, **columns, interpolation=interpolation, sudden_cut=sudden_cut), saved("")
    bj.write_ramp(ramp, path)
    assert bj.read_ramp(path) == ramp


def test_a_name_stays_text_or_is_refused(saved):
    bj.write_ramp(bj.Ramp([0, 1], power_w={"=x": [2, 1]}), path := saved(""))
    with pytest.raises(bj.InputError, match="cannot hold the name"):
        bj.write_ramp(bj.Ramp([0, 1], power_w={"a\nb": [2, 1]}), path)
    assert path.read_text() == "time_s,'=x (W)\n0.0,2.0\n1.0,1.0\n"


@pytest.mark.filterwarnings("ignore:.*slip of units")
@pytest.mark.parametrize("name", rampable_names("ODT_1.a"))
def test_each_rampable_parameter_is_a_header_in_each_of_its_units(saved, name):
    own = declaration(name)
    is_vector = own_name(name) not in own.single_names
    values = [1e-28, 3e-29] if own.usual[1] < 1 else [(1, 2, 3), (4, 5, 6)] if is_vector else [30.5, 2]
    ramp, path = bj.Ramp([0, 1], columns={name: values}), saved("")
    bj.write_ramp(ramp, path)
    assert bj.read_ramp(path) == ramp
    stem = name.removesuffix("_" + own.unit.translate(str.maketrans("µ⁶²", "u62")).replace("/", "_per_").lower())
    for unit, size in () if is_vector else own.kind.units.items():
        read = bj.read_ramp(saved(f"t (s),{stem} ({unit})\n0,{values[0] / size:e}\n1,{values[1] / size:e}"))
        assert read.columns[next(iter(ramp.columns))] == pytest.approx(next(iter(ramp.columns.values())), 1e-6, 0)


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("main waist (mm)", "main.waist_um", 2000), ("main_focus_z_um", "main.focus_z_um", 2),
        ("Main.Power [mW]", "Main.power_w", 0.002), ("main power (W)", "main power.power_w", 2),
        ("g (cm/s²)", "gravity_m_per_s2", 0.02), ("K3 (1e-29 cm⁶/s)", "three_body_cm6_per_s", 2e-29),
        ("f_z (kHz)", "trap_z_hz", 2000),
    ],
)  # fmt: skip
def test_other_spellings_of_a_parameter(saved, header, name, value):
    assert bj.read_ramp(saved(f"t (s),{header}\n0,2\n1,1")).columns[name][0] == pytest.approx(value, 1e-12, 0)


def test_a_value_past_its_parameters_limits_is_named_with_its_line(saved):
    with pytest.raises(bj.InputError, match=r"line 3: main.power_w = -1 W is negative"):
        bj.read_ramp(saved("t (s),main (W),main.focus_z_um\n0,2,-5\n1,-1,5"))


def test_what_could_not_be_read_back_is_not_written(tmp_path):
    rows = range(1, MAX_RAMP_TIMES + 2)
    with pytest.raises(bj.InputError, match="limit of 100,000 rows"):
        bj.write_ramp(bj.Ramp(rows, depth_nk=rows), tmp_path / "ramp.csv")
    assert not list(tmp_path.iterdir())
