import datetime

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bec_jumps as bj
from tests.models import PAPER_GAS, birth_death

Q = pint.UnitRegistry().Quantity
RATES = birth_death(3, 1, 2)
HALF_A_SECOND = {
    "astropy": [0, 500] * u.ms,
    "list of astropy": [0 * u.s, 5e5 * u.us],
    "pint": Q(np.array([0, 500]), "ms"),
    "list of pint": [Q(0, "min"), Q(500, "millisecond")],
    "timedelta64": np.array([0, 5 * 10**8], "timedelta64[ns]"),
    "list of timedelta64": [np.timedelta64(0, "s"), np.timedelta64(500, "ms")],
    "timedelta": [datetime.timedelta(0), datetime.timedelta(milliseconds=500)],
    "index": pd.to_timedelta([0, 500], "ms"),
    "series": pd.Series(pd.to_timedelta([0, 500], "ms"), index=[7, 3]),
    "list of Timedelta": list(pd.to_timedelta([0, 500], "ms")),
    "xarray with units": xr.DataArray([0, 500], attrs={"units": "ms"}),
    "xarray of durations": xr.DataArray(pd.to_timedelta([0, 500], "ms")),
    "xarray of pint": xr.DataArray(Q(np.array([0, 500]), "ms")),
    "text": ["0", "500 ms"],
}


@pytest.mark.parametrize("kind", HALF_A_SECOND)
def test_times_keep_their_unit(kind):
    times = HALF_A_SECOND[kind]
    assert bj.Ramp(times, [1, 2]).times_s == (0, 0.5)
    assert bj.solve_rate_equation(RATES, times).time.values.tolist() == [0, 0.5]
    last = times.iloc[1] if kind == "series" else times[1]
    assert bj.first_passage(RATES, 1, start_s=last).attrs["start_s"] == 0.5


@given(st.integers(1, 10**6))
def test_milliseconds_are_the_decimal_number(count):
    assert bj.Ramp([0, count] * u.ms, [1, 2]).times_s[1] == float(f"{count}e-3")


def test_rates_and_frequencies_keep_their_unit():
    for feed in ([2, 0] / u.ms, Q(np.array([2, 0]), "1/ms"), [2, 0] * u.kHz):
        assert bj.JumpRates(feed).feed[0] == 2000
    assert bj.JumpRates([[2, 0] / u.ms, [3, 0] / u.s], times=[0, 1]).feed[:, 0].tolist() == [2000, 3]
    assert bj.equilibrium_noise(RATES, frequencies_hz=[1] * u.kHz).frequency.item() == 1000


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("temperature_nk", 0.2 * u.uK, 200), ("temperature_nk", Q(0.2, "microkelvin"), 200),
        ("scattering_length_nm", 57 * u.AA, 5.7), ("scattering_length_nm", Q(100, "bohr"), 5.29177210544),
        ("trap_hz", [1, 1, 1] * u.kHz, 1000), ("trap_hz", 264 * u.rad / u.s, 264 / 2 / np.pi),
        ("trap_hz", Q(264, "rad/s"), 264 / 2 / np.pi), ("gamma_per_s", Q(2, "1/ms"), 2000),
        ("three_body_cm6_per_s", 5e-42 * u.m**6 / u.s, 5e-30), ("three_body_cm6_per_s", Q(5e-30, "cm**6/s"), 5e-30),
    ],
)  # fmt: skip
def test_a_gas_converts(name, value, expected):
    assert np.ravel(getattr(PAPER_GAS.replace(**{name: value}), name)) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("temperature_nk", 20 * u.Hz), ("temperature_nk", 2 * u.MK), ("temperature_nk", Q(2, "degC")),
        ("temperature_nk", np.timedelta64(20, "ns")), ("temperature_nk", np.ma.masked), ("trap_hz", 264 / u.s),
        ("trap_hz", {1: 42, 2: 42, 3: 120}), ("trap_hz", {41, 42, 120}), ("atoms", 2000 * u.percent),
        ("atoms", np.timedelta64(20, "ns")),
    ],
)  # fmt: skip
def test_what_cannot_be_converted_is_refused(name, value):
    with pytest.raises(bj.InputError, match=name):
        PAPER_GAS.replace(**{name: value})


def test_dates_are_no_times():
    with pytest.raises(bj.InputError, match="times_s holds a date"):
        bj.Ramp(np.array([0, 5], "datetime64[ns]"), [1, 2])


def test_a_frame_gives_its_rows():
    frame = pd.DataFrame([[0, 40, 41, 100], [1, 50, 51, 110], [2, 60, 61, 120]])
    assert bj.Ramp(frame[0], trap_hz=frame[[1, 2, 3]]).trap_hz == ((40, 41, 100), (50, 51, 110), (60, 61, 120))


def test_arrays_over_n0_go_by_their_labels():
    steady = bj.steady_state(RATES)
    for shuffled in (steady[[2, 0, 3, 1]], steady.to_series().sort_values()):
        assert (bj.solve_rate_equation(RATES, [0], initial=shuffled).probability[0] == steady).all()
    with pytest.raises(bj.InputError, match="shuffled"):
        bj.solve_rate_equation(RATES, [0], initial=pd.Series([0.5, 0.3, 0.2, 0], [2, 0, 3, 1]))
    feed = xr.DataArray([[1, 2], [0, 0]], dims=("n0", "time"))
    assert bj.JumpRates(feed, times=[0, 1]).feed[:, 0].tolist() == [1, 2]


def test_a_label_left_over_from_arithmetic_is_no_unit():
    assert bj.JumpRates(loss=0.5 * bj.steady_state(RATES).n0).loss.tolist() == [0, 0.5, 1, 1.5]


def test_seed_sequences_and_joblibs_default():
    def run(seed):
        return bj.run_trajectories(RATES, [0, 1], ntraj=50, seed=seed, n_jobs=None)

    assert run(np.random.SeedSequence(5)).identical(run(5))
    first, second = map(run, np.random.SeedSequence(5).spawn(2))
    assert first.identical(run(first.seed)) and len({first.seed, second.seed, 5}) == 3
