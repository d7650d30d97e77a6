import dataclasses

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import optimize, stats

import bec_jumps as bj
from bec_jumps.studies.models.thermal import ThermalModel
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

    def negative_log_likelihood(temperature):
        return -np.log(table(temperature)[np.arange(60), np.round(shots["n0"]).astype(int) + 25]).sum()

    best = optimize.minimize_scalar(negative_log_likelihood, bounds=(5, 6), options={"xatol": 1e-4})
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
def test_intervals_cover_and_right_models_pass(monkeypatch):
    """Only a is varied, so that all fits share one table of rates. The curves for figures are left out."""
    for name in ("growth", "validity"):
        monkeypatch.setattr(ThermalModel, name, lambda *_, **__: None)
    fits = [bj.fit(GAS, simulated(seed), vary="scattering_length_nm", n_jobs=1) for seed in range(40)]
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


@pytest.mark.parametrize(
    ("start", "vary", "spoil", "said"),
    [
        ({}, ["mass_u", "scattering_length_nm"], {}, "cannot be told apart"),
        ({"scattering_length_nm": 2}, "temperature_nk", {}, "trend in time"),
        ({}, "temperature_nk", {"n0": lambda n0: n0 * (np.arange(60) != 59)}, "shot 60 (n0 = 0 at 3 s)"),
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
    monkeypatch.setattr("bec_jumps.studies.fit.least_squares._TRIALS", 1)
    monkeypatch.setattr("bec_jumps.studies.fit.least_squares._RESTARTS", 0)
    monkeypatch.setattr("bec_jumps.studies.fit.scoring._MOST_STEPS", 1)
    with pytest.warns(bj.AccuracyWarning):
        found = bj.fit(GAS.replace(temperature_nk=9), simulated(3), vary="temperature_nk", n_jobs=1)
    assert not found.converged and any("did not converge" in remark for remark in found.remarks)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"vary": []}, "vary"), ({"vary": "temprature_nk"}, "did you mean"), ({"vary": "lifetime_s"}, "kinetic"),
        ({"vary": ["trap_hz", "trap_z_hz"]}, "axis"), ({"counting_error": -1}, "counting_error"),
        ({"ramp": bj.Ramp([0, 1], temperature_nk=[6, 5])}, "the ramp sets"), ({"shots": "shots.csv"}, "cannot read"),
        ({"shots": {"time": [1, 2], "n0": [-4, 5]}}, "counting_error"),
        ({"shots": {"time": [1], "n0": [5]}}, "more shots"),
        ({"shots": {"time": [-1, 2], "n0": [4, 5]}}, "t = 0"), ({"shots_from_s": -2}, "t = 0"),
        ({"use": "atoms"}, "lack"), ({"use": "atom"}, "did you mean"), ({"counting_error": "200 %"}, "100 %"),
        ({"shots": {"time": [1, 2], "atoms": [40, 50]}}, "holds N and T fixed"), ({"vary": "depth_scale"}, "depth_nk"),
        ({"detection_limit": -1}, "detection_limit"), ({"cloud": "kinetic", "initial": 3}, "initial"),
        ({"cloud": "kinetic", "vary": "lifetime_s"}, "first guess"), ({"hartree_fock": False}, "kinetic"),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*does not use gamma_per_s")
def test_bad_input(changes, named):
    with pytest.raises(bj.InputError, match=named):
        bj.fit(GAS, **{"shots": {"time": [1, 2], "n0": [4, 5]}, "vary": "temperature_nk"} | changes)


def test_times_with_a_unit_are_converted():
    shots = simulated(4)
    labelled = xr.Dataset({"time": ("shot", 1e3 * TIMES, {"units": "ms"}), "n0": ("shot", shots["n0"])})
    first, second = (bj.fit(GAS, given, vary="scattering_length_nm", n_jobs=1) for given in (shots, labelled))
    assert first.values == pytest.approx(second.values)


def drawn(growth, seed, each=12):
    """Shots from a result's p(N0, t), at all its times but the first."""
    rng, times = np.random.default_rng(seed), np.repeat(growth.time.values[1:], each)
    rows = growth.probability.sel(time=times).values.clip(0)
    return {"time": times, "n0": np.array([rng.choice(row.size, p=row / row.sum()) for row in rows], dtype=float)}


def assert_finds(found, name, truth, relative_error):
    assert found.converged and abs(found.values[name] - truth) < 3 * found.errors[name] < 3 * relative_error * truth


@pytest.mark.parametrize(
    ("options", "initial"), [({"ramp": bj.Ramp([0, 1], scattering_length_nm=[1, 2])}, None), ({}, 55)]
)
def test_the_ramp_and_the_start_count(options, initial):
    growth = bj.solve_rate_equation(bj.collision_rates(GAS, **options), [0, 0.1, 0.4, 1, 9], initial=initial)
    found = bj.fit(GAS, drawn(growth, 1), vary="temperature_nk", initial=initial, n_jobs=1, **options)
    assert_finds(found, "temperature_nk", 5.5, 0.05)
    assert found.shots.model_mean.values[::12] == pytest.approx(growth.n0_mean.values[1:], rel=0.1)


def test_a_fitted_trap_is_in_hz():
    found = bj.fit(GAS.replace(trap_hz=np.multiply(GAS.trap_hz, 1.1)), simulated(5), vary="trap_hz", n_jobs=1)
    assert_finds(found, "trap_hz", np.cbrt(np.prod(GAS.trap_hz)), 0.02)
    assert found.gas.trap_hz == pytest.approx(GAS.trap_hz, rel=0.04)


def test_own_errors_a_percentage_and_censoring_against_a_dense_likelihood():
    shots, states = simulated(6), np.arange(61)
    own = np.where(np.arange(60) % 3, 1 + np.arange(60) % 4, np.nan)
    widths = np.where(np.isnan(own)[:, None], 0.1 * states + 1e-9, own[:, None])
    n0 = np.round(
        shots["n0"] + widths[np.arange(60), shots["n0"].astype(int)] * np.random.default_rng(0).normal(size=60)
    )
    n0[n0 < 8] = 0
    low, high = np.where(n0 < 8, -np.inf, n0 - 0.5)[:, None], np.where(n0 < 8, 7.5, n0 + 0.5)[:, None]
    seen = stats.norm.cdf(high, states, widths) - stats.norm.cdf(low, states, widths)

    def negative_log_likelihood(length):
        table = dense_solution(bj.collision_rates(GAS.replace(scattering_length_nm=length)), np.unique([0, *TIMES]))
        return -np.log(np.sum(np.repeat(table[1:], 12, axis=0) * seen, axis=1)).sum()

    best = optimize.minimize_scalar(negative_log_likelihood, bounds=(4, 8), options={"xatol": 1e-3})
    table = {"time": TIMES - 0.05, "n0": n0, "n0_error": own}
    options = {"use": "n0", "counting_error": "10 %", "detection_limit": 8, "shots_from_s": "50 ms"}
    found = bj.fit(GAS, table, vary="scattering_length_nm", n_jobs=1, **options)
    assert found.values["scattering_length_nm"] == pytest.approx(best.x, abs=0.01) and (n0 == 0).sum() > 10
    assert found.log_likelihood == pytest.approx(-best.fun, abs=0.01)
    drawn_residuals = bj.plot_fit(found, Figure()).axes[1].lines[-1].get_ydata()
    is_unseen = (n0 == 0) & (found.shots.model_mean.values < 8)
    assert is_unseen.any() and drawn_residuals == pytest.approx(np.where(is_unseen, 0, found.shots.residual))


def test_a_fit_for_the_last_release_gives_what_it_gave_and_names_unused_columns():
    shots, options = simulated(7, counting_error=2), {"vary": "scattering_length_nm", "counting_error": 2, "n_jobs": 1}
    with pytest.warns(bj.AccuracyWarning, match="unused"):
        found = bj.fit(GAS, shots | {"n0_error": np.full(60, 9), "atoms": np.full(60, 55)}, **options)
    assert [["atoms" in remark, "n0_error" in remark] for remark in found.remarks] == [[True, False], [False, True]]
    assert (*found.values.values(), *found.errors.values()) == pytest.approx((5.4955, 0.26456), rel=2e-3)


def test_a_thermal_cloud_takes_a_fraction():
    shots = simulated(7)
    by_count, by_fraction = (
        bj.fit(GAS, table, vary="scattering_length_nm", n_jobs=1)
        for table in (shots, {"time": TIMES, "condensate_fraction": shots["n0"] / 60})
    )
    assert by_fraction.values == pytest.approx(by_count.values)


@pytest.mark.parametrize("start", [108, 0.3])
def test_a_far_start_is_found(start):
    found = bj.fit(GAS.replace(scattering_length_nm=start), simulated(3), vary="scattering_length_nm", n_jobs=1)
    assert_finds(found, "scattering_length_nm", 5.7, 0.05)


def test_shots_in_equilibrium_do_not_determine_a_rate():
    with pytest.warns(bj.AccuracyWarning, match="not determined"):
        bj.fit(GAS, simulated(3, times=TIMES + 1e3), vary="scattering_length_nm", n_jobs=1)


@pytest.mark.parametrize(
    ("true", "stated", "said"), [(8, 1, r"scatters 1\.\d times"), (0, 9, r"scatters 0\.\d+ times")]
)
def test_a_wrong_scatter_is_flagged(true, stated, said):
    shots = simulated(8, times=np.repeat([1, 3], 60))
    shots["n0"] = shots["n0"] + true * np.tile([-1, 1], 60)
    with pytest.warns(bj.AccuracyWarning, match=said):
        bj.fit(GAS, shots, vary="temperature_nk", counting_error=stated, n_jobs=1)


def test_zeros_before_the_onset_are_taken_as_below_detection():
    shots = simulated(9)
    shots["n0"][shots["n0"] < 10] = 0
    with pytest.warns(bj.AccuracyWarning, match="taken as below detection"):
        unasked = bj.fit(GAS, shots, vary="scattering_length_nm", n_jobs=1)
    asked = bj.fit(GAS, shots, vary="scattering_length_nm", detection_limit=unasked.detection_limit, n_jobs=1)
    assert unasked.values == asked.values and asked.detection_limit == shots["n0"][shots["n0"] > 0].min()
    assert_finds(asked, "scattering_length_nm", 5.7, 0.06)


def test_an_estimate_comes_first(capsys):
    bj.fit(GAS, simulated(3), vary="scattering_length_nm", n_jobs=1, progress=True)
    assert capsys.readouterr().err.startswith("Expecting")


def test_the_caption_is_whole():
    found = bj.fit(GAS, simulated(3), vary="scattering_length_nm", n_jobs=1)
    names = [f"a beam with a long name {number}.waist_horizontal_um" for number in range(4)]
    found = dataclasses.replace(found, values=dict.fromkeys(names, 61.234), errors=dict.fromkeys(names, 0.012))
    figure = bj.plot_fit(found, Figure())
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert all(name in legend.get_title().get_text() for name in names)
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
