import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.table import QTable, Table
from hypothesis import given
from hypothesis import strategies as st

import bec_jumps as bj


@given(st.lists(st.tuples(st.floats(0, 1e3), st.floats(-50, 1e7)), min_size=1, max_size=8))
def test_any_shots_come_back_in_their_order(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "shots.csv"
    path.write_text("n0,camera,time_s\n" + "".join(f"{n0!r},side,{time!r}\n" for time, n0 in rows))
    shots = bj.read_shots(path)
    assert shots.n0.dims == shots.time.dims == ("shot",)
    assert np.array_equal(np.transpose([shots.time, shots.n0]), rows)


@pytest.mark.parametrize(
    "text",
    [
        "shot;hold time [ms];N_BEC;N_total;T (nK)\n1;500;12,5;900;40\n2;0;-3;950;41\n",
        "# simulated\nt/ms\tN0\tN0_err\n500\t12.5\t2\n0\t-3\t2\n",
        "date,time,time_s,n0,file\n2026-01-05,12:30:01,0.5,12.5,a.png\n2026-01-05,12:30:31,0,-3,b.png\n",
    ],
)
def test_a_laboratory_table_needs_no_warning(tmp_path, text):
    (tmp_path / "shots.csv").write_text(text)
    shots = bj.read_shots(tmp_path / "shots.csv")
    assert shots.time.values.tolist() == [0.5, 0] and shots.n0.values.tolist() == [12.5, -3]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time_s,n0\n", "shots.csv"), ("time_s,n0\n1,5\n2,x\n", "line 3"), ("time_s,n0\n1,\n", "no shot"),
        ("time,n0\n1,5\n", "unit"), ("time_s,camera\n1,5\n", "n0"),
    ],
)  # fmt: skip
def test_what_is_missing_is_not_guessed(tmp_path, text, named):
    (tmp_path / "shots.csv").write_text(text)
    with pytest.raises(bj.InputError, match=named):
        bj.read_shots(tmp_path / "shots.csv")


def values(shots):
    return {name: pytest.approx(column.values.tolist(), nan_ok=True) for name, column in shots.items()}


@pytest.mark.parametrize(
    "style",
    ["d{}", "{} err", "σ_{}", "{}_std", "Δ{}", "err({})", "{}err", "sigma{}", "± {}", "{} (std)", "error", "SD of {}"],
)
def test_errors_under_any_name_are_in_the_unit_of_their_value(saved, style):
    names = [("N", " (1e3)"), ("T", " (µK)"), ("N0", ""), ("fraction", " (%)")]
    header = ",".join(f"{name}{unit},{style.format(name)}" for name, unit in names)
    shots = bj.read_shots(saved(f"t (ms),{header}\n500,90,3,0.2,0.01,9000,400,10,2"))
    assert values(shots) == {
        "time": [0.5], "n0": [9000], "n0_error": [400], "atoms": [9e4], "atoms_error": [3000], "temperature_nk": [200],
        "temperature_nk_error": [10], "condensate_fraction": [0.1], "condensate_fraction_error": [0.02],
    }  # fmt: skip
    assert not shots.attrs and shots.temperature_nk_error.units == "nK"


@pytest.mark.parametrize(
    ("name", "cell", "error"),
    [
        ("dT (%)", "5", 10), ("dT/T", "0.05", 10), ("σ_T/T (%)", "5", 10), ("T_rel_err", "0.05", 10),
        ("T err", "5 %", 10), ("T_err_nK", "5", 5), ("T (nK) error", "5", 5), ("σ(T) (nK)", "5", 5),
        ("dt (ms)", "5", None), ("t_err", "5", None), ("T_var", "5", None), ("sigma", "5", None),
    ],
)  # fmt: skip
def test_relative_errors_and_those_of_other_things(saved, name, cell, error):
    shots = bj.read_shots(saved(f"T (uK),t (ms),{name}\n0.2,0,{cell}"))
    assert values(shots).get("temperature_nk_error") == (error and [error])


@pytest.mark.parametrize("name", ["N0/N", "condensate fraction", "N_c/N_tot", "f_c"])
def test_n0_from_a_fraction(saved, name):
    shots = bj.read_shots(saved(f"t (ms),N,dN,{name},err\n1,1000,120,0.25,0.04\n2,800,50,,\n"))
    assert values(shots)["n0"] == [250, np.nan] and values(shots)["n0_error"] == [50, np.nan]  # 30² + 40² = 50²
    assert shots.attrs == {"n0_from": "condensate_fraction"}
    assert bj.read_shots(shots).identical(shots)
    assert set(bj.read_shots(saved(f"t (ms),{name}\n1,0.25"))) == {"time", "condensate_fraction"}


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "#DIV/0!", "-", "n/a", "Err:502"])
def test_failed_shots_are_counted_and_a_gap_costs_one_value(saved, gap):
    rows = "1,0,?,?,?\n2,1,900,?,?\n3,?,800,8,40\n4,2,?,7,30\n5,3,700,7,20".replace("?", gap)
    with pytest.warns(bj.BecJumpsWarning, match=r"2 failed shots.*line 2, 4") as caught:
        shots = bj.read_shots(saved("run,t_s,N,dN,T_nK\n" + rows))
    assert len(caught) == 1
    assert values(shots) == {
        "time": [1, 2, 3], "atoms": [900, np.nan, 700], "atoms_error": [np.nan, np.nan, 7],
        "temperature_nk": [np.nan, 30, 20],
    }  # fmt: skip


@pytest.mark.parametrize(
    ("names", "rows", "message"),
    [
        ("T", "7 8 9", "has no unit"),
        ("T (C)", "7 8 9", "cannot be in 'C'"),
        ("N", "7 x 9", "line 3"),
        ("n", "1 2 3", "counts the rows"),
        ("fraction", "0 8 35", "per cent"),
        ("N,N_total", "7,7 8,8 9,9", "twice"),
        ("N,dN", "7,1 8,-1 9,1", "negative error"),
        ("N,dN", "7000,0.05 8000,0.05 9000,0.05", "if they are relative"),
        ("T (uK),dT", "0.3,9 0.2,9 0.1,9", "their own unit"),
    ],
)
def test_a_doubtful_column_is_refused_unless_n0_is_there(saved, names, rows, message):
    with pytest.raises(bj.InputError, match=message):
        bj.read_shots(saved(f"t_s,{names}\n" + "".join(f"1,{row}\n" for row in rows.split())))
    with pytest.warns(bj.BecJumpsWarning, match=message):
        shots = bj.read_shots(saved(f"t_s,N0,{names}\n" + "".join(f"1,5,{row}\n" for row in rows.split())))
    assert set(shots) == {"time", "n0"}


def test_what_could_be_misread(saved):
    with pytest.raises(bj.InputError, match="relative, or in percentage points"):
        bj.read_shots(saved("t_s,fraction,fraction err (%)\n1,0.3,5"))
    with pytest.warns(bj.BecJumpsWarning, match="line 3: a temperature of 0 or less"):
        assert values(bj.read_shots(saved("t_s,N,T_nK\n1,9,5\n2,8,-1")))["temperature_nk"] == [5, np.nan]
    with pytest.warns(bj.BecJumpsWarning, match="left out: unknown column 'T_x"):
        bj.read_shots(saved("t_s,N,T_x (nK)\n1,9,5"))


CONTAINERS = {
    "dict": dict,
    "frame": pd.DataFrame,
    "nullable frame": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "indexed frame": lambda columns: pd.DataFrame(columns).set_index(next(iter(columns))),
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "astropy": Table,
    "dataset": lambda columns: xr.Dataset({name: ("row", column) for name, column in columns.items()}),
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_tables_in_memory_follow_the_rules_of_files(saved, container):
    columns = {
        "time_s": [0.1, 0.2, 0.3], "time": [100, 200, 300], "N (1e3)": [1.125, np.nan, 2], "dN (%)": [5, 5, 5],
        "Temp": ["0.2 uK", "", "150 nK"], "camera": ["a", "b", "c"],
    }  # fmt: skip
    with pytest.warns(bj.BecJumpsWarning, match="1 failed shot"):
        shots = bj.read_shots(container(columns))
        assert shots.identical(bj.read_shots(saved(pd.DataFrame(columns).to_csv())))
    assert values(shots) == {
        "time": [0.1, 0.3],
        "atoms": [1125, 2000],
        "atoms_error": [56.25, 100],
        "temperature_nk": [200, 150],
    }
    for faulty, message in (({"t": [1], "N0": [5]}, "no unit"), ({"t_s": [1], "N0 (OD)": [5]}, "'OD'")):
        with pytest.raises(bj.InputError, match=message):
            bj.read_shots(container(faulty))


def test_columns_carry_their_units():
    ureg, times = pint.UnitRegistry(), np.array([250, 500])
    for time in (times * u.ms, times * ureg.ms, list(times * u.ms), list(times * ureg.ms), times.astype("m8[ms]"),
                 pd.Series(pd.to_timedelta(times, "ms")), ["250 ms", 0.5], times / 1000):  # fmt: skip
        assert bj.read_shots({"time": time, "n0": [1, 2]}).time.values.tolist() == [0.25, 0.5]
    table = Table({"t": times * u.ms, "T": np.ma.array([0.5, 9], mask=[0, 1]), "N": [4, 5]})
    table["T"].unit = u.uK
    for kind in (Table, QTable):
        assert values(bj.read_shots(kind(table))) == {
            "time": [0.25, 0.5],
            "atoms": [4, 5],
            "temperature_nk": [500, np.nan],
        }
    with pytest.warns(bj.BecJumpsWarning, match="time has no unit and is read in s"):
        assert bj.read_shots(pd.DataFrame({"time": [2], "n0": [1]})).time.item() == 2


@pytest.mark.parametrize(
    "table",
    [
        None, [1, 2], np.ones((3, 2)), {}, {"time": [1, 2], "n0": [1]}, {"time": 1, "n0": 1}, {"time": [], "n0": []},
        {"time": [1], "n0": [[1, 2]]}, {"time": [1], "n0": [1j]}, {"time": [1], "n0": [True]},
        {"time": np.array(["2026-01-01"], "M8[D]"), "n0": [1]}, {"t_ms": [1] * u.s, "n0": [1]},
        xr.Dataset({"time": ("a", [1, 2]), "n0": ("b", [1, 2])}),
        pd.DataFrame([[1, 2, 3]], columns=["t_s", "t_s", "n0"]),
    ],
)  # fmt: skip
def test_what_is_no_table_of_shots(table):
    with pytest.raises(bj.InputError, match="shots"):
        bj.read_shots(table)


def test_a_later_header_behind_a_hash_is_not_passed_over_in_silence(tmp_path):
    (tmp_path / "shots.csv").write_text("t (ms),N0\n400,35\n# t (s),N0\n1,70\n")
    with pytest.warns(bj.BecJumpsWarning, match="line 3 is taken as a remark"):
        assert bj.read_shots(tmp_path / "shots.csv").time.values.tolist() == [0.4, 0.001]


@pytest.mark.parametrize(("name", "said"), [("log N0", "'log N0'"), ("kN0", "unit or multiple"), ("T/Tc", "'T/Tc'")])
def test_a_derived_column_is_named_and_no_plain_renaming_is_advised(tmp_path, name, said):
    (tmp_path / "shots.csv").write_text(f"t (ms),{name}\n100,3.5\n200,7\n")
    with pytest.raises(bj.InputError, match=said):
        bj.read_shots(tmp_path / "shots.csv")


def test_a_scripts_mark_for_a_failed_fit_is_no_count():
    with pytest.warns(bj.BecJumpsWarning, match="-999 is taken as the mark of a missing value"):
        shots = bj.read_shots({"t (s)": [0, 1, 2], "N0": [-998, -999, 500], "N": [9000, 8000, 7000]})
    assert shots.n0.fillna(7).values.tolist() == [-998, 7, 500] and shots.atoms.size == 3
    with pytest.warns(bj.BecJumpsWarning, match="atoms = -999 is taken"):
        assert bj.read_shots({"t (s)": [0, 1], "N0": [5, 6], "N (1e3)": [-999, 8]}).atoms.isnull().sum() == 1


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"N": [2000, 1000], "dN (%)": [0.05, 0.04]}, "if 0.05 means 5 %"),
        ({"N": [2000, 1000], "fraction (%)": [0.2, 0.5]}, "if 0.5 means 50 %"),
        ({"N": [2.1, 1.5], "N0": [0, 4e5]}, "atoms is far below n0"),
        ({"t (s)": [1, None], "N0": [3, 4]}, "as in merged cells"),
    ],
)
def test_what_a_spreadsheet_hides_is_warned_of(columns, said):
    with pytest.warns(bj.BecJumpsWarning, match=said):
        bj.read_shots({"t (s)": [0, 1]} | columns)


def test_a_number_beside_a_text_does_not_settle_its_decimal_mark():
    with pytest.raises(bj.InputError, match="1,200"):
        bj.read_shots({"t (s)": [0, 1], "N0": np.array([2.5, "1,200"], object)})
