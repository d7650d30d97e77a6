import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bec_jumps as bj
from tests.models import PAPER_GAS

POWERS = bj.Ramp([0, 1, 3], power_w={"main": [2, "500 mW", 0], "cross": [1, 1, 4]}, interpolation="Exponential")


def test_exponentials_join_the_rows():
    times = np.array([-1, 0, 0.5, 1, 2, 3, 9])
    assert POWERS.values_at("cross.power_w", times).tolist() == [1, 1, 1, 1, 2, 4, 4]
    ramp = bj.Ramp([0, 2], trap_hz=[(10, 20, 30), (40, 20, 270)], interpolation="exponential")
    assert ramp.values_at("trap_hz", [[1.0]]) == pytest.approx(np.array([[[20, 20, 90]]]))
    assert ramp.gas_at(PAPER_GAS, 1).trap_hz == pytest.approx((20, 20, 90))
    assert ramp.replace(interpolation="linear").gas_at(PAPER_GAS, 1).trap_hz == (25, 20, 150)


def test_a_straight_line_joins_what_no_exponential_can():
    assert POWERS.values_at("main.power_w", [0.5, 2]).tolist() == [1, 0.25]
    ramp = bj.Ramp([0, 1, 2, 3, 4], scattering_length_nm=[0, 3, -1, -4, 0], interpolation="exponential")
    assert ramp.values_at("scattering_length_nm", [0.5, 1.5, 2.5, 3.5]).tolist() == [1.5, 1, -2, -2]


@given(st.lists(st.floats(1, 1e6), min_size=2, max_size=6), st.sampled_from(["linear", "exponential"]))
def test_the_rows_are_met_exactly(depths, interpolation):
    times = 0.1 * np.arange(len(depths))
    assert bj.Ramp(times, depth_nk=depths, interpolation=interpolation).values_at("depth_nk", times).tolist() == depths


def test_a_ramp_is_a_value():
    ramp = POWERS.replace(sudden_cut=False)
    assert list(ramp.columns) == ["main.power_w", "cross.power_w"]
    copies = [pickle.loads(pickle.dumps(ramp)), bj.Ramp(**json.loads(json.dumps(ramp.to_dict())))]
    assert {ramp, *copies} == {ramp} != {POWERS}
    with pytest.raises(TypeError):
        ramp.power_w["main"] = (1, 1, 1)
    assert bj.Ramp([0, 1], depth_nk=[2, 1]).to_dict() == {"times_s": (0, 1), "depth_nk": (2, 1)}


def test_replace():
    assert POWERS.replace(**{"main.power_w": [3, 2, 1]}).power_w == {"main": (3, 2, 1), "cross": (1, 1, 4)}
    assert POWERS.replace(**{"main.power_w": None}).power_w == {"cross": (1, 1, 4)}
    assert POWERS.replace(power_w=None, depth_nk=[3, 2, 1]).interpolation == "exponential"
    with pytest.raises(bj.InputError, match="did you mean depth_nk"):
        POWERS.replace(depth=[3, 2, 1])


@pytest.mark.parametrize("text", ["30 kHz", "0.03 MHz", "2pi*30 kHz", "2π × 30 krad/s", "188495.56 rad/s"])
def test_a_depth_as_a_frequency(text):
    assert bj.Ramp([0, 1], depth_nk=[text, "1 uK"]).depth_nk == pytest.approx((30e3 * 4.799243e-2, 1000), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"power_w": [1, 2, 3]}, "names"), ({"power_w": {}}, "names"), ({"power_w": {"a": [1, 2]}}, "a.power_w has 2"),
        ({"power_w": {"a": [1, -1, 1]}}, "negative"), ({"power_w": {"a": [1, 1, "1 V"]}}, "mW"),
        ({"depth_nk": [3, 2, 1]}, "power_w and depth_nk"), ({"trap_hz": [3, 2, 1]}, "power_w and trap_hz"),
        ({"interpolation": "cubic"}, "exponential"), ({"sudden_cut": "maybe"}, "true or false"),
        ({"power_w": None, "depth_nk": ["2pi*3 uK", 2, 1]}, "2π"),
    ],
)  # fmt: skip
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(bj.InputError, match=cause):
        POWERS.replace(**change)
