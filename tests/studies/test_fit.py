import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

import bec_jumps as bj
from bec_jumps.studies.fit.counts import Blurred, Matched
from tests.models import SMALL_GAS, dense_solution

GAS = SMALL_GAS.replace(atoms=60, temperature_nk=5.5)
TIMES = np.repeat([0.05, 0.2, 0.5, 1, 3], 12)


def simulated(seed, gas=GAS, times=TIMES, counting_error=0.0):
    rng, (moments, at) = np.random.default_rng(seed), np.unique(np.append(0, times), return_inverse=True)
    table = dense_solution(bj.collision_rates(gas), moments).clip(0)
    n0 = np.array([rng.choice(gas.atoms + 1, p=table[index] / table[index].sum()) for index in at[1:]])
    return {"time": times, "n0": n0 + counting_error * rng.normal(size=n0.size)}


@pytest.mark.parametrize("counting_error", [0, 2.5])
def test_value_and_error_against_a_dense_likelihood(counting_error):
    shots = simulated(1, counting_error=counting_error)
    counts, states = np.arange(-25, 86), np.arange(61)
    offsets, width = counts - states[:, None], counting_error or 1e-9
    blur = stats.norm.cdf(offsets + 0.5, scale=width) - stats.norm.cdf(offsets - 0.5, scale=width)

    def table(temperature):
        rates = bj.collision_rates(GAS.replace(temperature_nk=temperature))
        return np.repeat(dense_solution(rates, np.unique(np.append(0, TIMES)))[1:], 12, axis=0) @ blur

    def surprise(temperature):
        return -np.log(table(temperature)[np.arange(60), np.round(shots["n0"]).astype(int) + 25]).sum()

    best = optimize.minimize_scalar(surprise, bounds=(5, 6), options={"xatol": 1e-4})
    slope = (table(best.x + 1e-3) - table(best.x - 1e-3)) / 2e-3
    error = (slope**2 / table(best.x).clip(1e-12)).sum() ** -0.5
    found = bj.fit(
        GAS.replace(temperature_nk=12), shots, vary="temperature_nk", counting_error=counting_error, n_jobs=1
    )
    assert found.converged and found.values["temperature_nk"] == pytest.approx(best.x, abs=0.05 * error)
    assert found.errors["temperature_nk"] == pytest.approx(error, rel=0.01)
    assert found.log_likelihood == pytest.approx(-best.fun, abs=0.01)
    assert found.gas == GAS.replace(temperature_nk=found.values["temperature_nk"])


@pytest.mark.filterwarnings("ignore:the model does not describe")
def test_intervals_cover_and_right_models_pass():
    """Only a is varied, so that all fits share one table of rates."""
    fits = [bj.fit(GAS, simulated(seed), vary="scattering_length_nm", n_jobs=1) for seed in range(60)]
    pulls = [(found.values["scattering_length_nm"] - 5.7) / found.errors["scattering_length_nm"] for found in fits]
    assert (
        stats.kstest(pulls, "norm").pvalue > 0.01 and stats.kstest([f.p_value for f in fits], "uniform").pvalue > 0.01
    )


def test_two_parameters_in_parallel_from_far_away():
    shots = simulated(2, times=np.tile(TIMES, 10))
    start = GAS.replace(atoms=90, scattering_length_nm=2)
    found, alone = (bj.fit(start, shots, vary=["atoms", "scattering_length_nm"], n_jobs=jobs) for jobs in (2, 1))
    assert found.values == pytest.approx(alone.values) and found.values["atoms"] == found.gas.atoms
    for name, value in found.values.items():
        assert abs(value - getattr(GAS, name)) < 3 * found.errors[name] < 0.1 * value
    assert -1 < found.correlations["atoms"]["scattering_length_nm"] < 0


def test_the_kinetic_cloud_fits_shots_of_every_collision():
    gas = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
    cut, times = bj.Ramp([0, 3], depth_nk=[122.38, 122.38]), np.linspace(0, 3, 7)
    paths = bj.run_collisions(gas, times, ntraj=42, ramp=cut, seed=1, keep_trajectories=True).trajectories.values
    shots = {"time": np.tile(times, 6), "n0": paths[np.arange(42), np.arange(42) % 7]}
    found = bj.fit(
        gas.replace(atoms=8000), shots, vary="atoms", ramp=cut, cloud="kinetic", hartree_fock=False, n_jobs=1
    )
    assert abs(found.values["atoms"] - 6000) < 3 * found.errors["atoms"] < 150
    assert "atoms = " in bj.plot_fit(found, Figure()).axes[0].get_legend().get_title().get_text()


@pytest.mark.parametrize(
    ("start", "vary", "spoil", "said"),
    [
        ({}, ["mass_u", "scattering_length_nm"], {}, "cannot be told apart"),
        ({}, "scattering_length_nm", {"time": lambda time: time + 1e3}, "not determined"),
        ({"scattering_length_nm": 2}, "temperature_nk", {}, "trend in time"),
        ({}, "temperature_nk", {"n0": lambda n0: n0 * (np.arange(60) != 59)}, "shot 60"),
    ],
)
def test_a_fit_that_cannot_be_trusted_says_so(start, vary, spoil, said):
    shots = {name: spoil.get(name, np.array)(values) for name, values in simulated(3).items()}
    with pytest.warns(bj.AccuracyWarning) as warned:
        found = bj.fit(GAS.replace(**start), shots, vary=vary, n_jobs=1)
    assert any(said in remark for remark in found.remarks)
    assert found.remarks == tuple(str(warning.message) for warning in warned)
    assert all(remark in str(found) for remark in found.remarks)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("bec_jumps.studies.fit.search._ROUGH_TRIALS", 1)
    monkeypatch.setattr("bec_jumps.studies.fit.search._MOST_STEPS", 1)
    with pytest.warns(bj.AccuracyWarning):
        found = bj.fit(GAS.replace(temperature_nk=9), simulated(3), vary="temperature_nk", n_jobs=1)
    assert not found.converged and any("did not converge" in remark for remark in found.remarks)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"vary": []}, "vary"), ({"vary": "temprature_nk"}, "did you mean"), ({"vary": "lifetime_s"}, "kinetic"),
        ({"vary": ["trap_hz", "trap_z_hz"]}, "axis"), ({"counting_error": -1}, "counting_error"),
        ({"ramp": bj.Ramp([0, 1], temperature_nk=[6, 5])}, "the ramp sets"), ({"shots": "shots.csv"}, "read_shots"),
        ({"shots": {"time": [1, 2], "n0": [-4, 5]}}, "counting_error"),
        ({"shots": {"time": [1], "n0": [5]}}, "more shots"),
        ({"shots": {"time": [-1, 2], "n0": [4, 5]}}, "t = 0"), ({"shots": {"time": [1, 2], "n0": [np.nan, 5]}}, "NaN"),
        ({"cloud": "kinetic", "vary": "atoms_noise"}, "first guess"), ({"hartree_fock": False}, "kinetic"),
    ],
)  # fmt: skip
def test_bad_input(changes, named):
    with pytest.raises(bj.InputError, match=named):
        bj.fit(GAS, **{"shots": {"time": [1, 2], "n0": [4, 5]}, "vary": "temperature_nk"} | changes)


def test_times_with_a_unit_are_converted():
    shots = simulated(4)
    labelled = xr.Dataset({"time": ("shot", 1e3 * TIMES, {"units": "ms"}), "n0": ("shot", shots["n0"])})
    first, second = (bj.fit(GAS, given, vary="scattering_length_nm", n_jobs=1) for given in (shots, labelled))
    assert first.values == pytest.approx(second.values)


@given(st.floats(5, 300), st.floats(0.01, 1.5), st.sampled_from([0, 3, 40]))
def test_counts_keep_the_mean_and_add_the_variances(mean, relative_spread, counting_error):
    spread = max(relative_spread * mean, 2)
    counts = np.round(mean) + np.arange(-round(8 * (spread + counting_error)), round(25 * (spread + counting_error)))
    poisson = Blurred(0, stats.poisson.pmf(np.arange(2 * mean + 50), mean), counting_error)
    for expected, variance, states in (
        (Matched(mean, spread, counting_error), spread**2, counts),
        (poisson, mean, np.arange(-300.0, 2 * mean + 350)),
    ):
        chances = expected.exactly(states)
        assert chances @ states == pytest.approx(mean, rel=1e-3)
        assert chances @ (states - mean) ** 2 == pytest.approx(variance + counting_error**2, rel=1e-3, abs=0.2)
        assert expected.up_to(states) == pytest.approx(np.cumsum(chances), abs=1e-6)
