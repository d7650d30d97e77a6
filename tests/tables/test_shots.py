import numpy as np
import pytest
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
