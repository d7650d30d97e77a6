"""No number is dropped or guessed in silence, and `columns` settles what a name does not."""

import logging

import pytest

import bec_jumps as bj
from bec_jumps.cli.app import main
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.support.limits import MAX_SHOTS
from bec_jumps.tables import reader

WIDTHS = "run,delay,N,T (nK),dT,Tx (µK),dTx,Ty (µK)\n7,100,900,5,1,0.25,0.125,0.5\n9,200,800,6,1,0.5,0.125,0.75"


def test_the_log_has_the_fate_of_every_number(saved, caplog):
    path = saved("Scan 12\nshot,t (ms),N (1e3),bias (G),camera,notes\n4,0,9,1.5,top,\n#5,1,8,1.5,top,\n7,2,7,1.5,top,3")
    with caplog.at_level(logging.INFO, "bec_jumps.tables"):
        bj.read_shots(path)
    assert caplog.messages[0].split("\n  ") == [
        f"Read from {path}",
        "line 1: left out as a title",
        "line 4: left out as a remark",
        "the column 'shot' is left out, as it only labels the rows",
        "the column 't (ms)' is read as time, in ms",
        "the column 'N (1e3)' is read as atoms, in 1e3",
        "the column 'notes' is left out, as it holds notes",
        "rows read: 2, from line 3 to 5",
        "the column 'bias (G)' is left out, as it is constant",
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("t (s),N0,Final power (mW)\n1,5,600\n2,7,120", r"'Final power \(mW\)' is left out, though its numbers vary"),
        ("t (s),N0,coil\n1,5,3 A\n2,7,4 A", "'coil' is left out, though its numbers vary"),
        ("t (s),N0,P\n1,5,600\nt (s),N0,P\n2,7,120", "'P' is left out, though its numbers vary"),
        ("t (s),N0,Tx (uK)\n1,5,2\n2,7,2", r"'Tx \(uK\)'; if it is temperature"),
        ("Atom numbers in units of 1e5\nt (s),N0\n1,5\n2,7", "line 1: 'units of 1e5' is not applied to n0"),
        ("t (s),N0\n1,5\n2,7\n# all ×10³", "line 4: '×10³' is not applied"),
        ("0,3\nt (s),N0\n1,5\n2,7", "line 1: numbers above the header"),
        ("exposure (us),atoms\n20,5\nt (s),N0\n1,5\n2,7", "line 2: numbers above the header"),
        ("run,t (s),N0\n1,1,5\n2,2,7\nmean,1.5,6", "line 4: a total, a mean"),
        ("t (s),N0\n1,5\n2,7\nTotal:,12", "line 4: a total, a mean"),
        ("Evap time (s),N0\n1,5\n2,7", r"'Evap time \(s\)' is taken as the time"),
        ("t (s),N0\n1 ± 0.1,5\n2 ± 0.1,7", "the errors in the cells of time are left out"),
    ],
)
def test_what_may_change_a_result_is_a_warning(saved, text, said):
    with pytest.warns(bj.BecJumpsWarning, match=said):
        shots = bj.read_shots(saved(text))
    assert shots.time.values.tolist() == [1, 2] and shots.n0.values.tolist() == [5, 7]


def test_a_frame_is_accounted_for_too():
    table = {"time_s": [1, 2, 3], "n0": [5, 7, 9], "k": [4, 5, 6], "power": [0.5, 0.25, 0.125]}
    with pytest.warns(bj.BecJumpsWarning, match="'power' is left out, though"):
        bj.read_shots(table)
    assert bj.read_shots(table, columns={"notes": "power", "atoms": "k"}).atoms.values.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "Hold (ms),N,dN,T (nK)\n250,32000,500,47.5",
        "Date,Time,hold (ms),N,dN,T (nK)\n2026-03-01,14:02:03,250,32000,500,47.5",
        "Hold time,Atom number,,Temperature\nms,mean,std,nK\n250,32000,500,47.5",
        ";N;N;T (nK)\nt (ms);mean;std;mean\n250;32000;500;47,5",
        "# 1000 x 1000 pixels\nnotes,t (ms),N,dN,T (nK)\nmax power,250,32000,500,47.5",
        "t (ms),N,T (nK)\n250,32000 ± 500,47.5",
    ],
)
def test_ordinary_headers(saved, text):
    shots = bj.read_shots(saved(text))
    expected = {"time": 0.25, "atoms": 32000, "atoms_error": 500, "temperature_nk": 47.5}
    assert {name: column.item() for name, column in shots.items()} == expected


@pytest.mark.parametrize(
    ("cell", "value", "error"),
    [
        ("47.5 ± 1", 47.5, 1), ("47,5+/-1,5", 47.5, 1.5), ("43(1)", 43, 1), ("47.5(12)", 47.5, 1.2),
        ("0.25(3) µK", 250, 30), ("(1.5 ± 0.25) uK", 1500, 250), ("1.5 µK ± 20 nK", 1500, 20), ("1.5(2)e2", 150, 20),
        ("1.5e2 ± 20", 150, 20), ("(1.5 ± 0.2)e2", 150, 20), ("1.5e-1 ± 2e-2 uK", 150, 20),
    ],
)  # fmt: skip
def test_an_error_in_its_values_cell(saved, cell, value, error):
    shots = bj.read_shots(saved(f"t (s);T (nK)\n1;{cell}"))
    assert (shots.temperature_nk.item(), shots.temperature_nk_error.item()) == pytest.approx((value, error))


@pytest.mark.parametrize("cell", ["3.2 ± 0.1e4", "1.5e2(3)", "47.5(1.2)"])
def test_an_error_that_could_be_read_two_ways_is_refused(saved, cell):
    with pytest.raises(bj.InputError, match="line 2"):
        bj.read_shots(saved(f"t (s);N0\n1;{cell}"))


def test_named_columns_displace_others_and_keep_their_units(saved):
    columns = {"time_s": "delay (ms)", "temperature_nk": "tx", "notes": ["Ty (µK)", "dTx"]}
    shots = bj.read_shots(saved(WIDTHS), columns=columns)
    assert shots.time.values.tolist() == [0.1, 0.2] and shots.temperature_nk.values.tolist() == [250, 500]
    assert "temperature_nk_error" not in shots  # dT is that of T
    shots = bj.read_shots(saved(WIDTHS), columns=columns | {"temperature_nk_error": "dTx", "notes": "Ty"})
    assert shots.temperature_nk_error.values.tolist() == [125, 125]


def test_repeats_share_their_time_but_no_value_counts_twice(saved):
    shots = bj.read_shots(saved("t (s),N,first,second\n1,90,5,6"), columns={"n0": ["first", "second"]})
    assert shots.fillna(0).to_dataarray().values.tolist() == [[1, 1], [5, 6], [90, 0]]


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"time_s": "delay"}, "'delay' has no unit"),
        ({"time_s": "dealy (ms)"}, r"'dealy \(ms\)' is not among 'run', 'delay'"),
        ({"time_s": "delay (ms)", "n0": "Tx"}, "n0 is a count and cannot be in"),
        ({"time_s": "delay (ms)", "temperature_nk": "Tx (nK)"}, "has the units .K and nK"),
        ({"time_s": "delay (ms)", "n0_error": "dTx"}, "'dTx' is the error of no column"),
        ({"time_s": "T (nK)"}, "cannot be in 'nK'"),
        ({"temprature_nk": "Tx"}, "did you mean temperature_nk"),
        ({"n0": "N", "atoms": "N"}, "each header once"),
        ({"n0": 3}, "as text"),
        (["N"], "must map names to headers"),
    ],
)
def test_a_faulty_choice_is_named(saved, columns, said):
    with pytest.raises(bj.InputError, match=said):
        bj.read_shots(saved(WIDTHS), columns=columns)


def test_columns_of_ramps_and_rates(saved):
    columns = {"time_s": "step (ms)", "power_w.main": "P1", "main.waist_um": "w (mm)", "notes": "monitor"}
    ramp = bj.read_ramp(saved("step,P1 (mW),w (mm),monitor (W)\n0,500,0.5,1\n250,250,0.25,1"), columns=columns)
    assert ramp == bj.Ramp([0, 0.25], columns={"main.power_w": [0.5, 0.25], "main.waist_um": [500, 250]})
    rates = bj.read_rates(saved("n,up (kHz),down\n0,2,0\n1,0,3"), columns={"n0": "n", "feed": "up", "loss": "down"})
    assert rates == bj.JumpRates([2000, 0], [0, 3])
    with pytest.raises(bj.InputError, match="duration"):
        bj.read_ramp(saved("duration (ms),main (W)\n100,2\n200,1"))


def test_too_many_rows_are_refused_before_any_is_read(saved, monkeypatch):
    monkeypatch.delattr(reader, "_read_block")
    with pytest.raises(bj.InputError, match="limit of 1,000,000 rows"):
        bj.read_shots(saved("file,t (s),N0\n" + "a,1,5\n" * (MAX_SHOTS + 1)))


SETTINGS = """
[gas]
atoms = 100000
species = "Rb87"
temperature_nk = 500
scattering_length_nm = 5.3
[trap.beams.Main]
waist_um = 50
wavelength_nm = 1064
direction = [1, 0, 0]
[ramp]
table = "ramp.csv"
"""


@pytest.mark.parametrize(
    ("lines", "assignments"),
    [
        ('columns = {time_s = "step (ms)", "Main.power_w" = "P1"}', []),
        ('[ramp.columns]\nTime_s = "step (ms)"\nMain.power_w = "P1"', []),
        ('columns.time_s = "step (ms)"', ["ramp.columns.Main.power_w=P1 (mW)"]),
    ],
)
def test_a_settings_file_names_a_ramps_columns(tmp_path, lines, assignments):
    (tmp_path / "ramp.csv").write_text("step,P1 (mW)\n0,2000\n500,1000")
    (tmp_path / "a.toml").write_text(SETTINGS + lines)
    assert read_settings(tmp_path / "a.toml", assignments).ramp == bj.Ramp([0, 0.5], power_w={"Main": [2, 1]})


def test_a_command_takes_columns_and_prints_the_account(tmp_path, capsys):
    (tmp_path / "shots.csv").write_text("delay (ms),signal,P (W)\n1,5,2\n2,7,1")
    arguments = ["run", "--set", "gas.atoms=50", "--set", "run.solvers=[rate-equation]", "-o", str(tmp_path / "out")]
    assert main([*arguments, "--column", "n0=signal"]) == main([*arguments, "--column", "signal"]) == 2
    assert main([*arguments, "--shots", str(tmp_path / "shots.csv"), "--column=n0=signal", "--column=t=delay"]) == 0
    out, err = capsys.readouterr()
    assert out.count("the column 'signal' is read as n0") == 1 and "'P (W)' is left out, though its numbers vary" in err
