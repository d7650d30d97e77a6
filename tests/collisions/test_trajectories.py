"""Whole shots against counting, a dense master equation, closed forms and an independent sampler."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import bec_jumps as bj
from bec_jumps.collisions.experiment import checked_experiment
from bec_jumps.collisions.shells import NO_TOP
from bec_jumps.collisions.temperature import cloud_temperature
from tests.collisions import exact
from tests.collisions.exact import gas_of, quantum_nk
from tests.kinetic import references as ref


def shots(gas, times, ntraj, ramp=None, seed=1, **options):
    return bj.run_collisions(gas, times, ntraj=ntraj, ramp=ramp, seed=seed, n_jobs=1, keep_trajectories=True, **options)


def depths(gas, times, quanta):
    return bj.Ramp(times_s=times, depth_nk=np.array(quanta) * quantum_nk(gas))


def assert_fits(seen, expected):
    assert not seen[expected < 1e-9].any()
    rare = expected < 10
    seen, expected = (np.append(values[~rare], values[rare].sum()) for values in (seen, expected))
    assert stats.chi2.sf(((seen - expected) ** 2 / np.maximum(expected, 1e-9)).sum(), seen.size - 1) > 1e-3


def test_a_tiny_gas_obeys_the_dense_master_equation():
    gas = gas_of(5, 1.3, trap_hz=(42, 42, 120), lifetime_s=200)
    # The depth passes shell 4 at 30 s and shell 3 at 50 s, and is back above shell 3 at 65 s.
    result = shots(gas, [0, 20, 55, 100], 30_000, depths(gas, [20, 60, 70], [4.5, 2.5, 3.5]))
    equation = exact.MasterEquation(gas, 4)
    distributions = [equation.start()]
    for legs in ([(4, 20)], [(4, 10), (3, 20), (2, 5)], [(2, 10), (3, 35)]):
        probability = distributions[-1]
        for top, seconds in legs:
            probability = equation.evolve(equation.cut(probability, top), top, seconds)
        distributions.append(probability)
    n = equation.states
    labels = n[:, 0] + 6 * n.sum(axis=1) + 36 * (n @ np.arange(5))
    seen = result.trajectories + 6 * result.trajectory_atoms + 36 * result.trajectory_energy
    for column, probability in zip(seen.values.T, distributions, strict=True):
        assert_fits(np.bincount(column, minlength=800), 30_000 * np.bincount(labels, probability, 800))


@pytest.mark.parametrize(("atoms", "quanta", "seconds", "ntraj"), [(5, 1.5, 400, 150), (300, 4.0, 2, 25)])
def test_a_closed_shot_is_microcanonical(atoms, quanta, seconds, ntraj):
    gas = gas_of(atoms, quanta)
    result = shots(gas, seconds * np.arange(201), ntraj)
    energies = result.trajectory_energy.values
    assert (result.trajectory_atoms == atoms).all() and (energies == energies[:, :1]).all()
    counts = exact.cloud_counts(gas, atoms, energies.max())[::-1, energies[:, 0]].T
    probability = counts / counts.sum(axis=1, keepdims=True)
    # Each N0 as a quantile of its own shot's distribution, which is far narrower than the canonical one.
    n0, rows = result.trajectories.values[:, 1:], np.arange(ntraj)[:, None]
    quantiles = probability.cumsum(axis=1)[rows, n0] - probability[rows, n0] * np.random.default_rng(1).random(n0.shape)
    assert_fits(np.histogram(quantiles, 20, (0, 1))[0], np.full(20, n0.size / 20))


def test_the_shots_of_an_independent_sampler():
    table = {name: np.array(values) for name, values in ref.SHOTS_TABLE.items()}
    for times, ntraj in ((4, 400), (7, 60)):
        result = shots(ref.SMALL_GAS, table["time"][:times], ntraj, ref.SMALL_CUT)
        error = np.sqrt(1 / ntraj + 1 / 2000)
        assert (abs(result.n0_mean - table["n0_mean"][:times]) < 3.5 * error * result.n0_std).all()
        assert (
            abs(result.atoms - table["atoms"][:times]) < 3.5 * error * result.trajectory_atoms.std("trajectory")
        ).all()
        assert (abs(result.n0_std / table["n0_std"][:times] - 1)[2:] < 3.5 * error / np.sqrt(2)).all()


def test_a_classical_gas_collides_at_the_classical_rate():
    gas = gas_of(100_000, 600)  # in thousands of shells
    result = shots(gas, [0, 3], 3)
    assert result.jumps == pytest.approx(3 * 3 * exact.collision_per_s(gas) * gas.atoms**2 / (4 * 600), rel=0.008)
    assert (result.trajectory_energy.diff("time") == 0).all()


def test_losses_and_noises():
    gas = gas_of(4000, 20, lifetime_s=2, atoms_noise=0.1, temperature_noise=0.05).replace(scattering_length_nm=0)
    result = shots(gas, [1, 1.2], 1000)
    first, last = result.trajectory_atoms.values.T
    assert stats.kstest(first, stats.norm(4000, 400).cdf).pvalue > 1e-3
    assert stats.binomtest(int(last.sum()), int(first.sum()), np.exp(-0.1)).pvalue > 1e-3
    assert result.jumps == 0
    hot = shots(gas.replace(atoms_noise=0, temperature_nk=100 * quantum_nk(gas)), [0], 500)
    energy = hot.trajectory_energy.values[:, 0] / (3 * 4000) + 0.5  # from the bottom of the trap
    assert stats.kstest(energy, stats.norm(100, 100 * np.hypot(0.05, 12_000**-0.5)).cdf).pvalue > 1e-3


@given(st.integers(1, 60), st.floats(0.01, 30), st.lists(st.floats(0.1, 40), min_size=2, max_size=4))
def test_no_atom_is_above_the_depth_and_none_comes_back(atoms, quanta, corners):
    gas, times = gas_of(atoms, quanta), np.linspace(0, 30, 13)
    result = shots(gas, times, 3, depths(gas, np.linspace(0, 20, len(corners)), corners))
    n0, left, energy = (result[name].values for name in ("trajectories", "trajectory_atoms", "trajectory_energy"))
    depth = np.interp(times, np.linspace(0, 20, len(corners)), corners)
    assert (n0 >= 0).all() and (left - n0 <= energy).all() and (energy <= (left - n0) * np.floor(depth + 1e-9)).all()
    assert (np.diff(left) <= 0).all() and (np.diff(energy) <= 0).all()


def test_the_depth_passes_each_shell_in_its_time():
    gas = gas_of(10, 1)
    moments, tops = checked_experiment(gas, [1, 9], depths(gas, [0, 4, 6], [6.5, 2.5, 4.5])).tops()
    assert moments == pytest.approx([1, 1.5, 2.5, 3.5, 4.5, 5.5]) and tops.tolist() == [5, 4, 3, 2, 3, 4]
    moments, tops = checked_experiment(gas, [0, 1], depths(gas, [0, 1], [1e8, 2.5])).tops()
    assert tops[0] == NO_TOP and tops[-1] == 2 and tops.size < 2000


def test_an_exponential_depth_passes_each_shell_on_time():
    gas = gas_of(5, 1.3)
    ramp = depths(gas, [0, 2, 3], [8.5, 0.85, 2.5]).replace(interpolation="exponential")
    moments, tops = checked_experiment(gas, [1, 3], ramp).tops()
    falling, rising = 2 * np.log10(8.5 / np.array([2, 1])), 2 + np.log(np.array([1, 2]) / 0.85) / np.log(2.5 / 0.85)
    assert tops.tolist() == [2, 1, 0, 1, 2] and moments == pytest.approx([1, *falling, *rising])


@pytest.mark.parametrize("quanta", [1.5, 6])
def test_without_a_sudden_cut_all_atoms_start_below_the_depth(quanta):
    gas = gas_of(40, quanta)
    result = shots(gas, [0], 4000, depths(gas, [0, 1], [5.5, 5.5]).replace(sudden_cut=False))
    weights = np.exp(exact.log_partition_sums(exact.degeneracies(gas, 6)[1:], quanta, 40))[::-1]
    assert (result.trajectory_atoms == 40).all() and "atoms_removed_by_cut" not in result.attrs
    assert_fits(np.bincount(result.trajectories.values[:, 0], minlength=41), 4000 * weights / weights.sum())


@pytest.mark.parametrize("options", [{}, {"hartree_fock": True}, {"initial": 0}])
def test_what_a_sudden_cut_removes_is_recorded(options):
    gas = gas_of(3000, 15)
    result = shots(gas, [0], 200, depths(gas, [0, 1], [40.5, 40.5]), **options)
    assert result.atoms_removed_by_cut == pytest.approx(3000 - result.atoms.item(), rel=0.01)


@pytest.mark.parametrize("hartree_fock", [False, True])
def test_a_finer_grid_shows_the_same_shots(hartree_fock):
    gas = gas_of(300, 6, lifetime_s=30)
    ramp = depths(gas, [0, 7], [30, 12])
    coarse, fine = (shots(gas, np.arange(8 * n + 1) / n, 5, ramp, hartree_fock=hartree_fock) for n in (1, 512))
    assert_array_equal(coarse.trajectories, fine.trajectories[:, ::512])
    assert coarse.jumps == fine.jumps > 1000


def test_a_shot_does_not_depend_on_where_it_pauses_or_grows(monkeypatch):
    from bec_jumps.collisions import sampler

    gas, grown, with_room = gas_of(40, 0.8), [], sampler._with_room
    whole = shots(gas, [0, 300], 20)
    monkeypatch.setattr(sampler, "_SPARE_SHELLS", 0)
    monkeypatch.setattr(sampler, "_BLOCKS_PER_CALL", 1)
    monkeypatch.setattr(sampler, "_with_room", lambda *given: grown.append(1) or with_room(*given))
    assert shots(gas, [0, 300], 20).identical(whole) and len(grown) > 20


@pytest.mark.parametrize("quanta", [1.5, 6])
def test_an_empty_ground_state_leaves_the_other_shells_canonical(quanta):
    gas = gas_of(40, quanta)
    result, g = shots(gas, [0], 1500, initial=0), exact.degeneracies(gas, 400)[1:]
    assert (result.trajectories == 0).all() and (result.trajectory_atoms == 40).all() and result.initial == 0
    above, below = (exact.log_partition_sums(g, quanta + step, 40)[-1] for step in (1e-5, -1e-5))
    energies = result.trajectory_energy.values[:, 0]
    assert abs(energies.mean() - quanta**2 * (above - below) / 2e-5) < 3.5 * stats.sem(energies)


@pytest.mark.parametrize(
    ("first", "quanta", "top", "share"),
    [(0.06, 17, 42, 1), (1e-3, 2, 20, 0.3), (9, 300, NO_TOP, 1), (0.05, 20, NO_TOP, 1), (3, -9, 20, 0.5), (1, 1, 2, 1)],
)
def test_the_temperature_of_a_bose_distribution(first, quanta, top, share):
    x = np.arange(min(top, 20_000))
    n = (x + 2) * (x + 3) / 2 * np.where(x == top - 1, share, 1) / np.expm1(np.minimum(first + x / quanta, 600))
    assert cloud_temperature(n.sum(), n @ (x + 1), np.ones(1), 1.0, top, float(share)) == pytest.approx(quanta)
