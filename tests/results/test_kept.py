"""Passage times and correlations of kept trajectories."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bec_jumps as bj
from tests.models import SMALL_GAS, birth_death

KEEP = {"seed": 1, "n_jobs": 1, "keep_trajectories": True}


def kept(times, **variables):
    tables = {name: (("trajectory", "time"), np.array(values)) for name, values in variables.items()}
    return xr.Dataset(tables, {"time": ("time", np.array(times, float), {"units": "s"})})


def test_the_first_time_at_or_above_the_threshold():
    result = kept([1, 2, 3, 4], trajectories=[[0, 5, 0, 9], [5, 0, 0, 0], [0, 4, 4, 4], [0, 0, 0, 7]])
    result = result.assign_coords(trajectory=[10, 11, 12, 13])
    times = bj.passage_times(result, 5)
    assert_array_equal(times, [2, 1, np.nan, 4])
    assert times.dims == ("trajectory",) and times.units == "s" and times.trajectory.values.tolist() == [10, 11, 12, 13]
    assert_array_equal(bj.passage_times(result, 4.5), times)
    assert_array_equal(bj.passage_times(result.transpose().isel(time=[3, 1, 0, 2]), 5), times)
    assert_array_equal(
        bj.passage_times(result.assign_coords(time=("time", [1, 2, 3, 4], {"units": "ms"})), 5), times / 1e3
    )
    assert bj.passage_times(result.isel(trajectory=3), 5).values.tolist() == [4]


def test_the_passage_times_of_a_poisson_process_are_erlang_distributed():
    times, ntraj = np.linspace(0, 1.2, 25), 20_000
    result = bj.run_trajectories(birth_death(30, 20), times, ntraj=ntraj, **KEEP)
    arrived = (bj.passage_times(result, 20).values[:, None] <= times).mean(axis=0)
    allowed = 1.95 / np.sqrt(ntraj)  # Kolmogorov's bound, at the level 0.001
    assert np.abs(arrived - stats.gamma.cdf(times, 20, scale=1 / 20)).max() < allowed
    assert np.abs(arrived - stats.gamma.cdf(times, 20, scale=1 / 20.4)).max() > allowed


def test_a_poisson_process_correlates_as_the_root_of_the_ratio_of_the_times():
    times, ntraj = np.array([0, 0.25, 0.5, 1, 2]), 20_000
    found = bj.two_time_correlation(bj.run_trajectories(birth_death(150, 20), times, ntraj=ntraj, **KEEP))
    assert found.dims == ("time", "other_time") and found.units == "1" and found.other_time.units == "s"
    assert np.isnan(found[0]).all() and np.isnan(found[:, 0]).all()
    exact = np.sqrt(np.minimum.outer(times[1:], times[1:]) / np.maximum.outer(times[1:], times[1:]))
    assert (np.abs(found[1:, 1:] - exact) <= 4 * (1 - exact**2) / np.sqrt(ntraj) + 1e-12).all()


def test_the_atoms_that_a_lifetime_leaves_are_binomial():
    gas, times = SMALL_GAS.replace(lifetime_s=1, scattering_length_nm=0, trap_hz=60), np.array([0, 0.3, 1])
    result = bj.run_collisions(gas, times, ntraj=2000, **KEEP)
    early, late = np.exp(-times[1:])
    exact = np.sqrt(late * (1 - early) / (early * (1 - late)))
    assert bj.two_time_correlation(result, "atoms")[1, 2] == pytest.approx(exact, abs=4 * (1 - exact**2) / 2000**0.5)
    assert (bj.passage_times(result, 0) == 0).all()


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(3, 30), st.integers(1, 5))
def test_two_quantities_against_numpy(seed, ntraj, count):
    atoms, temperature = np.random.default_rng(seed).normal(1e6, 1, (2, ntraj, count))
    result = kept(range(count), trajectory_atoms=atoms, trajectory_temperature_nk=temperature)
    found = bj.two_time_correlation(result.transpose(), "atoms", "temperature_nk")
    assert_allclose(found, np.corrcoef(atoms.T, temperature.T)[:count, count:], atol=1e-8)
    assert_array_equal(result.trajectory_atoms, atoms)


def test_rounding_is_no_spread_and_a_gap_spoils_only_its_time():
    result = kept(range(4), trajectory_temperature_nk=[[0.1, 1, np.nan, np.inf], [0.1, 2, 1, 1], [0.1, 4, 2, 2]])
    found = bj.two_time_correlation(result, "temperature_nk").values
    assert found[1, 1] == pytest.approx(1) and np.isnan(found).sum() == 15


PATHS = kept([0, 1], trajectories=[[0, 1], [1, 3]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bj.passage_times(bj.solve_rate_equation(birth_death(2, 1), [0, 1]), 1), "keep_trajectories=True"),
        (lambda: bj.passage_times([[0, 1]], 1), "must be a result"),
        (lambda: bj.passage_times(PATHS, -1), "threshold .* positive or 0"),
        (lambda: bj.passage_times(PATHS, np.nan), "threshold must be a finite"),
        (lambda: bj.passage_times(PATHS, [1, 2]), "threshold must be a number"),
        (lambda: bj.passage_times(PATHS.where(PATHS.trajectories < 3), 1), "gaps"),
        (lambda: bj.two_time_correlation(PATHS.isel(trajectory=[])), "holds no numbers"),
        (lambda: bj.two_time_correlation(PATHS, "atoms"), "no trajectory_atoms.*run_kinetics"),
        (lambda: bj.two_time_correlation(PATHS, "n0", "temperature"), "second .* did you mean temperature_nk"),
        (lambda: bj.two_time_correlation(kept(range(15_812), trajectories=[[0] * 15_812])), "pairs is 15,811"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(bj.InputError, match=cause):
        call()
