"""The likelihood of N0, N and T together, and the search on it, with a closed form for the gas."""

import numpy as np
import pytest
from scipy import stats

import bec_jumps as bj
from bec_jumps.kinetic.noise.curves import Timeline
from bec_jumps.kinetic.noise.mixture import Mixture, solved_starts
from bec_jumps.kinetic.noise.starts import Starts
from bec_jumps.studies.fit.joint import Joint
from bec_jumps.studies.fit.measurements import measurements_of
from bec_jumps.studies.models.choice import chosen_model
from bec_jumps.studies.models.kinetic import KineticModel
from bec_jumps.studies.validity.report import Validity
from tests.studies.fit import toy

ALL = "n0", "atoms", "temperature_nk"
TIMES = np.repeat(np.linspace(0.2, 3, 12), 5)
NOISY = toy.GAS.replace(atoms_noise=0.05)


@pytest.fixture(autouse=True)
def closed_form(monkeypatch):
    monkeypatch.setattr(KineticModel, "solution", toy.solution)
    monkeypatch.setattr(KineticModel, "growth", lambda *_, **__: None)
    monkeypatch.setattr(KineticModel, "validity", lambda *_, **__: Validity(()))


def log_chances(gas, table, names=ALL, counting_error=(0, 0), limit=0):
    measured = measurements_of(bj.read_shots(table), names, counting_error, limit, 0, gas.atoms)
    timeline, model = Timeline(0, 3, measured.times), chosen_model(gas, "kinetic", ramp=toy.RAMP)
    starts, solutions = solved_starts(
        Starts.coarsest(gas),
        timeline,
        lambda gases: [model.replace(gas=g).solution(timeline.times, True) for g in gases],
    )
    return Joint(Mixture.of(starts, timeline, solutions)).forecast(measured).log_chances


def summed(gas, time, values, errors):
    """The trivariate Gaussian, summed over a very fine grid of starts. NaN is missing. It holds after the onset."""
    grids = [
        np.linspace(-6, 6, 301 if gas.temperature_noise else 4001) if noise else np.zeros(1)
        for noise in (gas.atoms_noise, gas.temperature_noise)
    ]
    more, warmer = (grid.ravel() for grid in np.meshgrid(*grids))
    mean, spreads = toy.moments(
        gas.atoms * (1 + gas.atoms_noise * more), 300 * (1 + gas.temperature_noise * warmer), time
    )
    covariance = toy.correlations(mean, spreads) * spreads[:, None] * spreads[..., None] + np.diag(np.square(errors))
    known, prior = ~np.isnan(values), np.exp(-(more**2 + warmer**2) / 2)
    covariance, offsets = covariance[:, known][:, :, known], (values - mean)[:, known, None]
    squares = np.sum(offsets * np.linalg.solve(covariance, offsets), axis=(1, 2))
    return np.log(prior @ (np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))) / prior.sum())


@pytest.mark.parametrize(
    ("noises", "errors", "tolerance"),
    [((0, 0), (100, 100, 0.3), 0.01), ((0.1, 0), (1, 1, 0.001), 0.06), ((0.08, 0.03), (300, 500, 1), 0.06)],
)
def test_the_likelihood_against_a_direct_sum(noises, errors, tolerance):
    gas = toy.GAS.replace(atoms_noise=noises[0], temperature_noise=noises[1])
    table = toy.shots(gas, np.linspace(2, 3, 7), 1, errors)
    for shot, name in enumerate(ALL):
        table[name][shot] = np.nan
    rows = np.transpose([table[name] for name in ALL])
    expected = [summed(gas, time, values, errors) for time, values in zip(table["time"], rows, strict=True)]
    assert log_chances(gas, table) == pytest.approx(expected, abs=tolerance)


def test_through_the_onset_n0_alone_has_the_distribution_of_the_shots():
    gas, counts = toy.GAS.replace(atoms_noise=0.1), np.arange(40_000.0)
    shots = toy.shots(gas, np.ones(40_000), 1, (0, 0, 0))["n0"]
    edges = np.array([3, 30, 300, 1000, 3000, 10_000])
    chances = np.exp(log_chances(gas, {"time": np.ones(counts.size), "n0": counts}, ("n0",)))
    expected = (shots < edges[:, None]).mean(axis=1)
    assert np.cumsum(chances)[edges - 1] == pytest.approx(expected, abs=0.025) and np.ptp(expected) > 0.5
    censored = log_chances(gas, {"time": [1], "n0": [0]}, ("n0",), limit=300)
    assert np.exp(censored) == pytest.approx(chances[:300].sum(), abs=1e-4)


def test_a_fraction_has_the_density_of_n0_over_n():
    table = toy.shots(NOISY, np.linspace(2, 3, 7), 2, (1, 1, 1))
    by_fraction = {name: values for name, values in table.items() if not name.startswith("n0")}
    by_fraction["condensate_fraction"] = table["n0"] / table["atoms"]
    found = log_chances(NOISY, by_fraction, ("condensate_fraction", *ALL[1:]))
    assert found == pytest.approx(log_chances(NOISY, table) + np.log(table["atoms"]), abs=0.06)


@pytest.mark.parametrize(
    ("counting_error", "variance"), [((700, 0), lambda n0: 700**2), ((0, 0.05), lambda n0: (0.05 * n0) ** 2)]
)
def test_the_counting_error_widens_n0(counting_error, variance):
    (n0, *_), (spread, *_) = toy.moments(1e5, 300, 3.0)
    found = log_chances(toy.GAS, {"time": [3], "n0": [n0 + 900]}, ("n0",), counting_error)
    assert found == pytest.approx(stats.norm.logpdf(900, scale=np.sqrt(spread**2 + variance(n0))), abs=1e-3)


def fitted(gas, table, vary, **options):
    return bj.fit(gas, table, vary=vary, ramp=toy.RAMP, cloud="kinetic", n_jobs=1, **{"use": ALL} | options)


def assert_finds(found, **truths):
    assert found.converged
    for name, truth in truths.items():
        assert abs(found.values[name] - truth) < 3 * found.errors[name] < 0.5 * truth


def test_values_and_errors_against_the_curvature_of_the_likelihood():
    table = toy.shots(NOISY, np.tile(TIMES, 4), 3)
    names = "atoms", "scattering_length_nm", "lifetime_s"
    found = fitted(NOISY.replace(atoms=80_000, scattering_length_nm=7, lifetime_s=20), table, names)
    assert_finds(found, atoms=1e5, scattering_length_nm=5, lifetime_s=10)
    for name in names:  # one error away, with the others following, the likelihood has fallen by ½ on both sides
        for side in (-1, 1):
            moved = {
                other: found.values[other] + side * found.errors[other] * found.correlations[name][other]
                for other in names
            }
            fall = (
                found.log_likelihood
                - log_chances(found.gas.replace(**moved | {"atoms": round(moved["atoms"])}), table).sum()
            )
            assert fall == pytest.approx(0.5, abs=0.15)
    for name in ("residual", "atoms_residual", "temperature_nk_residual"):
        assert stats.kstest(found.shots[name], "norm").pvalue > 0.01


def test_shots_above_the_threshold_calibrate_the_depth():
    table = {name: values for name, values in toy.shots(NOISY, TIMES / 4, 4).items() if not name.startswith("n0")}
    ramp = toy.RAMP.replace(depth_nk=[1200, 1200])
    found = bj.fit(NOISY, table, vary="depth_scale", ramp=ramp, cloud="kinetic", n_jobs=1)
    assert_finds(found, depth_scale=0.75)
    assert found.used == ALL[1:] and found.ramp.depth_nk[0] == pytest.approx(1200 * found.values["depth_scale"])
    assert bj.Ramp(**found.to_dict()["ramp"]) == found.ramp


@pytest.mark.parametrize(("true", "start"), [(0.05, 0.26), (0.28, 0.1), (0.1, 0.002), (0.1, 0)])
def test_a_noise_is_found_from_afar(true, start):
    table = toy.shots(toy.GAS.replace(atoms_noise=true), TIMES, 7)
    found = fitted(toy.GAS.replace(atoms_noise=start), table, "atoms_noise")
    assert_finds(found, atoms_noise=true)
    assert found.errors["atoms_noise"] == pytest.approx(found.values["atoms_noise"] / np.sqrt(120), rel=0.1)


def test_a_value_on_its_bound_is_reported():
    table = toy.shots(toy.GAS, TIMES, 6)
    with pytest.warns(bj.AccuracyWarning, match="atoms_noise is on its lower bound"):
        found = fitted(NOISY, table, "atoms_noise")
    assert found.converged and found.gas.atoms_noise == 0 and 1e-4 < found.errors["atoms_noise"] < 3e-3


def test_missing_errors_are_found_from_the_scatter():
    table = toy.shots(NOISY, TIMES, 6, (300, 1, 3))
    table["atoms"] *= 1 + 0.08 * np.random.default_rng(0).normal(size=60)
    del table["atoms_error"]
    found = fitted(NOISY, table, "scattering_length_nm")
    assert_finds(found, scattering_length_nm=5)
    assert found.relative_errors["atoms"] == pytest.approx(0.08, rel=0.25) and "error of atoms" in str(found)


def test_errors_that_are_a_share_of_the_measured_value_cause_no_bias():
    """They are rounded to two digits, and a failed shot has 0 ± 0."""
    times = np.tile(TIMES, 20)
    atoms = toy.moments(1e5, 300, times)[0][:, 1] * (1 + 0.15 * np.random.default_rng(1).normal(size=times.size))
    atoms[0] = 0
    table = {"time": times, "atoms": atoms, "atoms_error": [float(f"{0.15 * value:.2g}") for value in atoms]}
    with pytest.warns(bj.AccuracyWarning, match="shot 1 "):
        assert_finds(fitted(toy.GAS, table, "atoms", use=None), atoms=1e5)


@pytest.mark.parametrize("use", [None, ALL])
def test_shots_that_all_lack_a_condensate_are_fitted_by_n_and_t(use):
    table = toy.shots(toy.GAS, TIMES / 4, 4) | {"n0": 0 * TIMES}
    with pytest.warns(bj.AccuracyWarning, match="every shot has n0 = 0"):
        found = fitted(toy.GAS.replace(lifetime_s=30), table, "lifetime_s", use=use)
    assert_finds(found, lifetime_s=10)
    assert found.used == ALL[1:] and fitted(toy.GAS, table, "lifetime_s", use=use, detection_limit=2000).used == ALL
    with pytest.raises(bj.InputError, match="no shot has a condensate"):
        fitted(toy.GAS, table, "lifetime_s", use="n0")


def test_zeros_before_a_full_condensate_are_below_detection():
    table = toy.shots(toy.GAS, np.repeat([0.5, 0.7, 2.8, 3], 10), 5)
    table["n0"][:20] = 0
    with pytest.warns(bj.AccuracyWarning, match="taken as below detection"):
        found = fitted(toy.GAS, table, "scattering_length_nm")
    assert_finds(found, scattering_length_nm=5)
    assert found.p_value > 0.01


def test_a_derived_n0_is_fitted_as_the_fraction():
    table = toy.shots(NOISY, TIMES, 8, (1, 1, 3))
    rng = np.random.default_rng(0)
    table["condensate_fraction"] = table.pop("n0") / table["atoms"] + 0.005 * rng.normal(size=60)
    table |= {"atoms": table["atoms"] + 5000 * rng.normal(size=60), "atoms_error": np.full(60, 5000)}
    table["condensate_fraction_error"] = 0.005 * table.pop("n0_error")
    found = fitted(NOISY, table, "scattering_length_nm")
    assert_finds(found, scattering_length_nm=5)
    assert "condensate_fraction" in found.used and found.p_value > 0.05
    assert found.shots.model_mean[-1] == pytest.approx(toy.moments(1e5, 300, 3.0)[0][0], rel=0.03)


@pytest.mark.parametrize(("name", "value"), [("n0", 0), ("atoms", 1e9), ("temperature_nk", 20)])
def test_a_stray_shot_is_named_and_moves_nothing(name, value):
    table = toy.shots(NOISY, TIMES, 9)
    without = fitted(NOISY, {key: np.delete(values, 57) for key, values in table.items()}, "temperature_nk")
    table[name][57] = value
    with pytest.warns(bj.AccuracyWarning, match=f"shot 58 \\({name} = "):
        found = fitted(NOISY.replace(temperature_nk=330), table, "temperature_nk")
    assert found.values["temperature_nk"] == pytest.approx(
        without.values["temperature_nk"], abs=0.1 * without.errors["temperature_nk"]
    )
    assert found.shots.stray.values.nonzero()[0].tolist() == [57] and found.p_value > 0.01


@pytest.mark.parametrize("error", [0, 0.01])
@pytest.mark.parametrize(("name", "vary"), [("n0", "depth_scale"), ("atoms", "atoms"), (ALL[2], "depth_scale")])
def test_one_error_of_zero_is_named_and_not_trusted(name, vary, error):
    table = toy.shots(toy.GAS, TIMES[::5], 2, (3000, 3000, 10))
    right = fitted(toy.GAS, table, vary, use=name)
    table[f"{name}_error"] = np.where(np.arange(12) == 9, error, table[f"{name}_error"])
    with pytest.warns(bj.AccuracyWarning, match=f"{name}_error is 0 .* shot 10 "):
        found = fitted(toy.GAS, table, vary, use=name)
    assert (found.values, found.errors) == (right.values, right.errors)


def test_a_column_of_zero_errors_is_found_from_the_scatter():
    table = toy.shots(toy.GAS, TIMES, 2, (0, 0, 10)) | {"temperature_nk_error": 0 * TIMES}
    with pytest.warns(bj.AccuracyWarning, match="temperature_nk_error is 0 in every shot"):
        found = fitted(toy.GAS, table, "depth_scale", use="temperature_nk")
    assert_finds(found, depth_scale=1)
    assert found.relative_errors["temperature_nk"] == pytest.approx(10 / table["temperature_nk"].mean(), rel=0.3)


def test_slopes_are_taken_downwards_where_the_model_refuses_to_go_up(monkeypatch):
    table = toy.shots(toy.GAS, TIMES, 3)
    free = fitted(toy.GAS, table, "lifetime_s")

    def solution(model, times, spread):
        if model.gas.lifetime_s > 1.003 * free.values["lifetime_s"]:
            raise bj.InputError("too long")
        return toy.solution(model, times, spread)

    monkeypatch.setattr(KineticModel, "solution", solution)
    found = fitted(free.gas, table, "lifetime_s")
    assert found.converged and found.errors == pytest.approx(free.errors, rel=0.05)
