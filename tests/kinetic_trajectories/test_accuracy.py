"""Single runs of the kinetic cloud, against separate code, every collision, closed forms and the linearised spread."""

import numpy as np
import pytest
from scipy import stats

import bec_jumps as bj
from tests.kinetic import references as ref
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held, rubidium

TIMES = np.linspace(0, 4, 81)


def runs(gas, times, ntraj, ramp=None, **options):
    return bj.run_kinetics(
        gas, times, ntraj, ramp=ramp, **{"seed": 1, "n_jobs": 1, "keep_trajectories": True} | options
    )


def assert_has_the_moments_of_the_mean_equations(result, expected, chosen=slice(None), spread_error=0.03):
    result, expected = result.isel(time=chosen), expected.isel(time=chosen)
    names = {"trajectories": "n0", "trajectory_atoms": "atoms", "trajectory_temperature_nk": "temperature_nk"}
    for kept, name in names.items():
        mean = expected["n0_mean" if name == "n0" else name].values
        std = expected[name.replace("_nk", "") + ("_std_nk" if "_nk" in name else "_std")].values
        assert (np.abs(result[kept].mean("trajectory").values - mean) <= 0.05 * std + 1e-6 * mean + 0.6).all()
        assert result[kept].std("trajectory").values == pytest.approx(
            std, rel=spread_error, abs=0.01 * (name == "atoms")
        )


def test_the_cut_in_the_mean_field_against_separate_code():
    result, table = runs(SMALL_GAS, TIMES, 20_000, SMALL_CUT), ref.FIELD_SHOTS_TABLE
    at = result.sel(time=table["time"], method="nearest")
    assert at.n0_mean.values == pytest.approx(table["n0_mean"], abs=0.008 * table["n0_mean"][-1])
    assert at.n0_mean.values[1:] == pytest.approx(table["n0_mean"][1:], rel=0.03)  # the mean equations miss by 8 %
    assert at.n0_std.values == pytest.approx(table["n0_std"], rel=0.08)
    assert at.atoms.values == pytest.approx(table["atoms"], rel=0.01)
    for threshold, (mean, spread) in ref.FIELD_PASSAGES.items():
        times = bj.passage_times(result, threshold)
        assert times.mean() == pytest.approx(mean, rel=0.015) and times.std() == pytest.approx(spread, rel=0.06)
    n0, atoms = result.trajectories.values, result.trajectory_atoms.values
    correlations = np.corrcoef([n0[:, -1], n0[:, 40], atoms[:, -1]])[0, 1:]
    assert correlations == pytest.approx(ref.FIELD_CORRELATIONS, abs=0.05)


def test_the_cut_of_an_ideal_gas_against_separate_code():
    table = ref.SHOTS_TABLE
    result = runs(SMALL_GAS, table["time"], 20_000, SMALL_CUT, hartree_fock=False)
    assert result.n0_mean.values == pytest.approx(table["n0_mean"], rel=0.01, abs=2)  # the mean equations miss by 22
    assert result.n0_std.values == pytest.approx(table["n0_std"], rel=0.05)


def test_the_distribution_and_the_correlations_against_every_collision():
    times, count = [0, 0.5, 1, 1.5], 1000
    ours = runs(SMALL_GAS, times, 10_000, SMALL_CUT)
    exact = bj.run_collisions(
        SMALL_GAS, times, ntraj=count, ramp=SMALL_CUT, hartree_fock=True, seed=1, n_jobs=1, keep_trajectories=True
    )
    verdict = bj.compare(ours, exact)
    assert not verdict.is_test and verdict.distance < 0.06
    names = "trajectories", "trajectory_atoms", "trajectory_temperature_nk"
    first, second = (np.hstack([one[name].values[:, 2:] for name in names]) for one in (ours, exact))
    assert np.corrcoef(first.T) == pytest.approx(np.corrcoef(second.T), abs=0.05 + 2 / np.sqrt(count))
    assert first.std(axis=0) == pytest.approx(second.std(axis=0), rel=0.08)


@pytest.mark.parametrize("temperature", ["1.3 Tc", "0.96 Tc", "0.93 Tc"])
def test_an_ideal_gas_starts_and_stays_in_the_gibbs_state_also_at_the_threshold(temperature):
    gas = rubidium(10_000, 60, temperature)
    result = runs(gas, [0, 0.05, 1], 8000, hartree_fock=False, resolution=1.5)
    assert np.abs(np.cumsum(result.probability.values - bj.gibbs_state(gas).values, axis=1)).max() < 0.03
    assert (result.trajectory_atoms == gas.atoms).all()


def test_the_tail_that_the_levels_of_a_cigar_give_is_warned_of():
    gas = rubidium(10_000, (300, 300, 10), "0.6 Tc")
    gibbs = bj.gibbs_state(gas)
    skewness = stats.rv_discrete(values=(gibbs.n0.values, gibbs.values)).stats(moments="s")
    with pytest.warns(bj.AccuracyWarning, match=f"skewness of about −{-skewness:.1f}"):
        result = runs(gas, [0], 8000, hartree_fock=False)
    assert result.n0_std.item() == pytest.approx(float(gibbs.n0.weighted(gibbs).std()), rel=0.03)


def test_a_few_atoms_that_only_get_lost_are_thinned_binomially():
    gas = rubidium(3000, 100, 2, 0, lifetime_s=1)
    n0 = runs(gas, [0, 1, 2, 3], 20_000).trajectories.values
    assert stats.kstest(n0[:, 3] + np.random.default_rng(1).random(20_000), lambda x: np.interp(
        x, np.arange(3001) + 1, stats.binom.cdf(np.arange(3001), 3000, np.exp(-3))
    )).statistic < 0.012  # fmt: skip
    # A later count is a thinning of an earlier one.
    assert np.corrcoef(n0[:, 1], n0[:, 2])[0, 1] == pytest.approx(np.sqrt(1 / (1 + np.e)), abs=0.015)


@pytest.mark.parametrize(
    ("gas", "ramp", "times"),
    [
        (ref.RAMP_GAS, ref.RAMP, [0, 1, 1.7, 2.45, 3.3, 4]),
        (rubidium(1e10, 10, "1.05 Tc"), bj.Ramp([0, 20], depth_nk=[9000, 2000]), [0, 7, 11.75, 13.25, 15.25, 20]),
    ],
    ids=["losses", "1e10 atoms"],
)
@pytest.mark.filterwarnings("ignore:.*(surface|crowd)")
def test_a_large_gas_has_the_mean_and_the_spread_of_the_linearised_equations(gas, ramp, times):
    result = runs(gas, times, 10_000, ramp)
    assert_has_the_moments_of_the_mean_equations(result, bj.solve_kinetics(gas, times, ramp=ramp), slice(1, None))
    n0 = result.trajectories.values.astype(float)
    assert result.n0_std.values == pytest.approx(n0.std(axis=0), rel=1e-9)  # the exact sums do not overflow
    assert (np.diff(result.trajectory_atoms) <= 0).all()


def test_runs_that_start_far_ahead_of_a_sharp_onset_stay_in_bounds():
    result = runs(ref.CUT_GAS, np.linspace(0, 0.3, 7), 20_000, ref.CUT)
    expected = bj.solve_kinetics(ref.CUT_GAS, np.linspace(0, 0.3, 7), ramp=ref.CUT)
    assert (result.trajectories.max("trajectory") < expected.n0_mean + 25 * (expected.n0_std + 1)).all()
    assert result.n0_mean[-1] == pytest.approx(expected.n0_mean[-1].item(), rel=0.01)


def test_the_output_times_do_not_change_the_statistics():
    sparse, dense = (runs(SMALL_GAS, times, 10_000, SMALL_CUT) for times in ([0, 1.2], np.linspace(0, 1.2, 301)))
    assert stats.ks_2samp(sparse.trajectories[:, 1], dense.trajectories[:, -1]).statistic < 0.025


@pytest.mark.parametrize("noise", [{"atoms_noise": 0.1}, {"temperature_noise": 0.05}])
def test_each_run_of_a_noisy_gas_follows_the_mean_of_its_own_start(noise):
    gas, ramp, times = rubidium(1e5, (150, 150, 60), 260, **noise), held(500), [0, 0.6, 1, 2]
    result = runs(gas, times, 10_000, ramp)
    assert_has_the_moments_of_the_mean_equations(result, bj.solve_kinetics(gas, times, ramp=ramp), slice(1, None))
    # The runs that start with 10 % more atoms after the cut, against a gas that has no noise and does so too.
    ((name, size),) = noise.items()
    parameter, sign = ("atoms", 1) if name == "atoms_noise" else ("temperature_nk", -1)
    own = gas.replace(**{name: 0, parameter: round(getattr(gas, parameter) * (1 + sign * size))})
    quiet = bj.solve_kinetics(own, times, ramp=ramp)
    start, n0 = result.trajectory_atoms.values[:, 0] - quiet.atoms.values[0], result.trajectories.values[:, -1]
    near = np.abs(start) < 0.03 * quiet.atoms.values[0]
    line = np.polynomial.Polynomial.fit(start[near], n0[near], 2)
    assert line(0) == pytest.approx(quiet.n0_mean.values[-1], rel=0.003)
    without_start = runs(own, times, 5000, ramp)
    slope = np.polyfit(without_start.trajectory_atoms[:, 0], without_start.trajectories[:, -1], 1)[0]
    left = quiet.n0_std.values[-1] ** 2 + ((line.deriv()(0) - slope) ** 2 - slope**2) * quiet.atoms_std.values[0] ** 2
    assert np.std(n0[near] - line(start[near])) == pytest.approx(np.sqrt(left), rel=0.08)


def test_the_onset_of_a_noisy_gas_against_every_collision():
    gas, times = SMALL_GAS.replace(atoms_noise=0.1), [0, 0.5, 1]
    exact = bj.run_collisions(gas, times, ntraj=1000, ramp=SMALL_CUT, hartree_fock=True, seed=1, n_jobs=1)
    assert bj.compare(runs(gas, times, 10_000, SMALL_CUT), exact).distance < 0.06


@pytest.mark.filterwarnings("ignore:.*energy drifts")
def test_a_gas_keeps_its_atoms_exactly_once_it_is_closed():
    ramp = bj.Ramp([0, 0.5, 0.52], depth_nk=[122, 122, 2000])
    result = runs(SMALL_GAS, [0, 0.6, 1.5, 3], 1000, ramp, resolution=0.5)
    atoms = result.trajectory_atoms.values
    assert (atoms[:, 1:] == atoms[:, 1:2]).all() and (atoms[:, 1] < atoms[:, 0]).all()
    assert result.n0_mean[-1] > 5 * result.n0_mean[0]


def test_so_does_a_closed_gas_whose_atom_number_is_noisy():
    atoms = runs(ref.COLD_GAS.replace(atoms_noise=0.1), [0, 1, 100], 4000).trajectory_atoms.values
    assert (atoms == atoms[:, :1]).all() and stats.kstest(atoms[:, 0], stats.norm(1e6, 1e5).cdf).statistic < 0.03
