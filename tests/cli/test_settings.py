from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from tests.models import PAPER_GAS

EXAMPLE = Path(__file__).parents[2] / "examples" / "rb87.toml"
CLEAN = EXAMPLE.read_text()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "gas.toml"

    def read(text, *assignments, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_settings(path, assignments)

    return read


def test_the_starter_is_the_paper_example():
    assert read_settings(None, ("run.solvers=[trajectories, rate-equation, lindblad]",)) == read_settings(EXAMPLE)
    assert read_settings(None).gas == PAPER_GAS
    times = read_settings(None).times()
    assert (times.size, times[0], times[-1]) == (201, 0, 0.1)
    assert np.allclose(np.diff(np.log(times[1:]), 2), 0)


SAME = [
    ("2000", "2e3"), ("= 201", "= 201.0"), ("10000", '"10000"'), ("= 5.7", '= "5.7"'), ('"Rb87"', '"87Rb"'),
    ("20.31", '"0.02031 µK"'), ("= 0.1", '= "100 ms"'), ("[42, 42, 120]", '["2pi*42 Hz", 42, "0.12 kHz"]'),
    ("[gas]", "[ GAS ]"), ("trap_hz", "Trap-Hz"), ("canonical", "Canonical"), ("rate-equation", "Rate_Equation"),
]  # fmt: skip


@given(
    st.sets(st.sampled_from(SAME)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_other_spellings_give_the_same_settings(read, changes, encoding, newline):
    text = CLEAN
    for old, new in changes:
        text = text.replace(old, new)
    assert read(text.replace("\n", newline), encoding=encoding) == read_settings(EXAMPLE)


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text('01,.e-\n"[]{}= x', max_size=4))
@pytest.mark.filterwarnings("ignore::bec_jumps.errors.UnitsWarning")
def test_any_damage_is_settings_or_a_clear_error(read, at, cut, inserted):
    try:
        assert read(CLEAN[:at] + inserted + CLEAN[at + cut :]).atoms >= 1
    except bj.InputError as error:
        assert "gas.toml" in str(error)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("temperature_nk", "temprature_nk", "line 7: unknown key temprature_nk.*did you mean temperature_nk"),
        ("temperature_nk", "temperature", "did you mean temperature_nk"),
        ("temperature_nk = 20.31", "", "temperature_nk is missing"),
        ("20.31", "-1", "line 7: temperature_nk must be positive"),
        ("20.31", "nan", "line 7: temperature_nk must be a finite"),
        ("20.31", "20,31", "line 7.*temperature_nk.*decimal comma"),
        ("20.31", '"20,31"', "line 7: temperature_nk.*decimal comma"),
        ("20.31", '"20 Hz"', "line 7: temperature_nk is a temperature"),
        ("20.31", "0.2 uK", "line 7.*quotes"),
        ("[42, 42, 120]", "[42,5, 120]", "line 6.*decimal comma"),
        ("Rb87", "K40", "line 5: species.*fermion"),
        ("atoms = 2000", "atoms = 2000\nATOMS = 20", "line 4 and 5: atoms and ATOMS are two spellings"),
        ("atoms = 2000", "atoms = 2000\natoms = 20", "line 5.*twice"),
        ("atoms = 2000", "atoms = 2000\nseed = 1", r"belongs under \[run\]"),
        ("[rates]", "[rate]", "line 11: unknown section.*rates"),
        ("[gas]", "", "outside any section"),
        ("duration_s = 0.1", "times_s = [0, 2, 1]", "line 15: times_s must increase"),
        ("seed = 1", "times_s = [0, 1]", "times_s replaces"),
        ("seed = 1", "first_time_s = 0.1", "first_time_s must be at most"),
        ('spacing = "log"', 'spacing = "linear"\nfirst_time_s = 1e-6', "first_time_s needs"),
        ("seed = 1", "initial = 2001", "initial must be at most"),
        ("seed = 1", "n0_range = [0, 2001]", "n0_range"),
        ("[run]", "[ramp]\ntemperature_nk = [1, 2]\n[run]", "times_s"),
        ('cloud = "canonical"', 'table = "absent.csv"', "absent.csv"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is not used")
def test_faults_name_the_setting_and_the_place(read, old, new, message):
    with pytest.raises(bj.InputError, match=message):
        read(CLEAN.replace(old, new))


def test_overrides(read):
    found = read(
        CLEAN, "run.ntraj=500", "GAS.species=Na23", "run.solvers=[lindblad, trajectories]", "gas.trap_hz=1 kHz"
    )
    assert (found.run.ntraj, found.gas.species, found.gas.trap_hz) == (500, "Na23", (1000,) * 3)
    assert found.run.solvers == ("trajectories", "lindblad")
    assert read(CLEAN, "run.times_s=[0, 2]").times().tolist() == [0, 2]
    for assignment in ("ntraj=5", "run.ntraj=-5", "run.ntrag=5"):
        with pytest.raises(bj.InputError, match=r"--set.*ntra"):
            read(CLEAN, assignment)


def test_tables_are_relative_to_the_settings_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "ramp.csv").write_text("time_s,temperature_nk\n0,40\n1,20\n")
    (tmp_path / "gas.toml").write_text(CLEAN.replace("temperature_nk = 20.31", "") + "[ramp]\ntable = 'data\\ramp.csv'")
    found = read_settings(tmp_path / "gas.toml")
    assert found.ramp == bj.Ramp([0, 1], [40, 20]) and found.gas.temperature_nk == 40


def test_only_a_huge_table_is_binned(read):
    assert read(CLEAN).bin_width() == 1
    assert read(CLEAN, "gas.atoms=1e6").bin_width() == 200


def test_a_grid_key_replaces_a_list_of_times(read):
    listed = CLEAN.partition("[run]")[0] + "[run]\ntimes_s = [0, 0.5, '2000 ms']"
    assert read(listed, "run.points=3", "run.spacing=linear").times().tolist() == [0, 1, 2]
