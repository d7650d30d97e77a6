import pickle

import numpy as np
import pytest

import bec_jumps as bj


def test_immutable_even_after_pickling():
    feed = np.array([1.0, 0])
    rates = bj.JumpRates(feed, [0, 2])
    feed[0] = 5
    for copy in (rates, pickle.loads(pickle.dumps(rates))):
        assert copy.feed.tolist() == [1, 0] and copy.pair_loss.tolist() == [0, 0] and copy == rates
        with pytest.raises(ValueError, match="read-only"):
            copy.feed[0] = 3
        with pytest.raises(AttributeError):
            copy.times = [0]


def test_linear_between_times_and_constant_outside():
    rates = bj.JumpRates([[2, 0], [6, 0]], None, times=[1, 3])
    assert [rates.at(time).feed[0] for time in (0, 1, 1.5, 3, 9)] == [2, 2, 3, 6, 6]
    assert rates.fingerprint != bj.JumpRates(rates.feed, times=[1, 4]).fingerprint


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"feed": [1, 1]}, "feed at N0 = 1 would leave"), ({"loss": [1, 1]}, "loss at N0 = 0 would leave"),
        ({"pair_feed": [0, 1, 0]}, "pair_feed at N0 = 1"), ({"pair_loss": [0, 1, 0]}, "pair_loss at N0 = 1"),
        ({"pair_feed": [1]}, "pair_feed at N0 = 0"), ({"feed": [-1, 0]}, "feed is negative"),
        ({"feed": [np.nan, 0]}, "feed holds NaN"), ({"feed": [1j, 0]}, "real"), ({"feed": [1e200, 0]}, "limit"),
        ({"feed": [1, 0], "loss": [0, 1, 1]}, "shape"), ({"feed": [[1, 0]]}, "give times"), ({"feed": []}, "feed"),
        ({"feed": [[1, 0]], "times": [0, 1]}, "a row for each"), ({"feed": [[1, 0]] * 2, "times": [1, 0]}, "increase"),
        ({}, "no rates"),
    ],
)  # fmt: skip
def test_bad_tables_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bj.JumpRates(**arguments)


def test_a_warning_points_at_the_users_line():
    with pytest.warns(bj.AccuracyWarning, match="never be reached") as warned:
        bj.first_passage(bj.JumpRates(feed=[1, 0, 0]), 2)
    assert warned[0].filename == __file__


@pytest.fixture(scope="module")
def kinetic():
    gas = bj.Gas(atoms=3000, species="Rb87", trap_hz=60, temperature_nk="0.6 Tc", scattering_length_nm=5.3)
    return bj.kinetic_rates(gas, [0, 0.01], hartree_fock=False)


@pytest.mark.parametrize(
    "follow",
    [
        lambda rates: bj.equilibrium_noise(rates, lags_s=[0], frequencies_hz=[1]),
        lambda rates: bj.g2_delayed(rates, [0]),
        lambda rates: bj.first_passage(rates, 0),
        lambda rates: bj.jump_record(rates, [0, 1e-6]),
        lambda rates: bj.jump_operators(rates, banded=True),
        lambda rates: bj.run_trajectories(rates, [0, 1e-6], ntraj=2, n_jobs=1, keep_trajectories=True),
    ],
)
def test_a_moment_of_kinetic_rates_keeps_their_warning(kinetic, follow):
    moment = pickle.loads(pickle.dumps(kinetic.at(0.005).at(0)))
    with pytest.warns(bj.AccuracyWarning, match="no memory"):
        follow(moment)
    follow(bj.JumpRates(moment.feed, moment.loss).at(0))


def test_stored_paths_of_kinetic_rates_keep_their_warning(kinetic, tmp_path):
    with pytest.warns(bj.AccuracyWarning, match="no memory"):
        paths = bj.run_trajectories(kinetic, [0, 1e-6], ntraj=9, seed=1, n_jobs=1, keep_trajectories=True)
    bj.save(paths, tmp_path / "paths.nc")
    for follow in (bj.sampled_autocorrelation, bj.two_time_correlation, lambda paths: bj.passage_times(paths, 1)):
        with pytest.warns(bj.AccuracyWarning, match="no memory"):
            follow(bj.load(tmp_path / "paths.nc"))
