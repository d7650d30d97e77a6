"""Every collision in the mean field, against closed forms, separate code and the kinetic cloud."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bec_jumps as bj
from bec_jumps.collisions import adiabatic, mean_field, sampler
from tests.collisions.exact import gas_of, quantum_nk
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held


def shots(gas, times, ntraj, ramp=None, **options):
    options = {"hartree_fock": True, "seed": 1, "n_jobs": 1, "keep_trajectories": True} | options
    return bj.run_collisions(gas, times, ntraj=ntraj, ramp=ramp, **options)


def test_the_states_above_a_pure_condensate():
    """The gap is |r²/2 − μ|, and Φ(E) = ∫ d³r (2 (E − gap))^(3/2)/6π²."""
    field, states = mean_field.empty_field(0.05, 1.0, 60), np.zeros(60)
    mean_field.solve_field(field, 1e4, 60)
    mean_field.count_states(field, states, field.ranks, 60)
    mu = (15 * 1e4 * 0.05 / (4 * np.pi)) ** 0.4 / 2
    assert field.values[mean_field.LEVEL] == pytest.approx(mu, rel=1e-3)

    def below(energy):
        r = np.linspace(0, 13, 20_001)
        momenta = np.sqrt(2 * np.maximum(energy - abs(r**2 / 2 - mu), 0))
        return integrate.trapezoid(r**2 * momenta**3, r) * 2 / (3 * np.pi) + 0.75 * energy**2 + 23 / 24 * energy

    assert_allclose(states[1:], np.diff([below(shell + 0.5) for shell in range(60)]), rtol=0.01)


@numba.njit
def _grow(field, gas, shells, n0):
    while gas.occupations[0] < n0:
        gas.occupations[0] += 1
        shells = adiabatic.follow_field(field, gas, shells)


def test_atoms_keep_their_rank_while_the_field_grows_by_tiny_steps():
    shell = np.arange(1, 120)
    n = np.append(0, np.round((shell + 1) * (shell + 2) / 2 / np.expm1(shell / 12)))
    gas, field, _ = sampler._with_room(n, 1.0, mean_field.empty_field(0.05, 1.0, 3))
    ranks, atoms = field.ranks.copy(), gas.occupations[1:].cumsum()
    _grow(field, gas, n.size, 3000)
    moved = gas.occupations[1:].cumsum()
    assert moved[-1] == atoms[-1] and (moved - atoms).max() > 100  # so that the next line means something
    assert abs(moved - np.interp(field.ranks[1:], ranks[1:], atoms)).max() < 5


def test_the_cut_of_separate_code():
    """That had 2,000 runs, and rounded the depth to whole shells, which is worth 1 %."""
    times = np.linspace(0, 4, 81)
    result, error = shots(SMALL_GAS, times, 400, SMALL_CUT), np.sqrt(1 / 400 + 1 / 2000)
    at = result.isel(time=[0, 10, 20, 30, 40, 60, 80])
    mean, std = [8.1, 20.1, 83.7, 255.5, 436.7, 694.8, 857.9], np.array([8.4, 19.6, 54.2, 80.7, 75.0, 65.1, 60.2])
    assert (abs(at.n0_mean - mean) < 3.5 * error * std).all()
    assert_allclose(at.n0_std[2:], std[2:], rtol=3.5 * error / np.sqrt(2))
    assert_allclose(at["atoms"], [3274, 2949, 2722, 2562, 2441, 2253, 2134], rtol=0.01)
    for threshold, passage, spread in ((85, 1.018, 0.220), (430, 1.971, 0.216), (690, 2.947, 0.295)):
        reached = times[(result.trajectories.values >= threshold).argmax(axis=1)]
        assert abs(reached.mean() - passage) < 3.5 * error * spread
        assert reached.std() == pytest.approx(spread, rel=3.5 * error / np.sqrt(2))
    n0, atoms = at.trajectories.values, at.trajectory_atoms.values
    assert_allclose(np.corrcoef([n0[:, -1], n0[:, 4], atoms[:, -1]])[0, 1:], [0.62, 0.47], atol=2.5 * error)


def test_a_moving_depth_and_a_lifetime_against_the_kinetic_cloud():
    gas, times = SMALL_GAS.replace(temperature_nk=40, lifetime_s=8), [0, 0.5, 1, 1.5]
    ramp = bj.Ramp([0, 1, 1.2], depth_nk=[200, 60, 150])
    result, kinetic = shots(gas, times, 80, ramp), bj.solve_kinetics(gas, times, ramp=ramp, spread=False)
    assert_allclose(result.n0_mean, kinetic.n0_mean, rtol=0.025)
    assert_allclose(result["atoms"], kinetic["atoms"], rtol=0.01)
    assert_allclose(result.trajectory_temperature_nk.mean("trajectory"), kinetic.temperature_nk, rtol=0.015)


@pytest.mark.parametrize(("atoms", "temperature_nk", "ramp"), [(100_000, 115, None), (6000, 35, held(150))])
def test_the_start_has_the_mean_and_the_spread_of_the_kinetic_cloud(atoms, temperature_nk, ramp):
    """In the first gas, a field that ignored the fluctuations would make the spread 40 % too large."""
    gas, ramp = SMALL_GAS.replace(atoms=atoms, temperature_nk=temperature_nk), ramp and ramp.replace(sudden_cut=False)
    result, kinetic = shots(gas, [0], 500, ramp, bin_width=100), bj.solve_kinetics(gas, [0], ramp=ramp)
    assert_allclose(result["atoms"], atoms, atol=1)
    assert_allclose(result.n0_mean, kinetic.n0_mean, rtol=0.025)
    assert_allclose(result.n0_std, kinetic.n0_std, rtol=0.1)


def test_a_closed_gas_keeps_its_atoms_and_does_not_heat():
    result = shots(gas_of(1000, 7), np.linspace(0, 100, 41), 8)  # 40 collisions for each atom
    assert (result.trajectory_atoms == 1000).all()
    early, late = (part.mean() for part in np.array_split(result.trajectory_temperature_nk.values, 2, axis=1))
    assert late == pytest.approx(early, rel=0.005)


def test_each_trajectory_has_its_own_atoms_and_temperature():
    result = shots(gas_of(4000, 20, atoms_noise=0.1, temperature_noise=0.05), [0], 150)
    quanta = result.trajectory_temperature_nk.values[:, 0] / quantum_nk(SMALL_GAS)
    assert stats.kstest(result.trajectory_atoms.values[:, 0], stats.norm(4000, 400).cdf).pvalue > 1e-3
    assert stats.kstest(quanta, stats.norm(20, 1).cdf).pvalue > 1e-3


def test_a_condensate_that_spills_is_refused():
    for ramp in (bj.Ramp([0, 0.1], depth_nk=[100, 5]), held(5), held(5).replace(sudden_cut=False)):
        with pytest.raises(bj.InputError, match=r"no room for a cloud.*keep depth_nk higher"):
            shots(gas_of(6000, 5), [0, 0.1], 2, ramp)


@given(
    st.integers(1, 60), st.floats(0.01, 30), st.lists(st.floats(1.5, 40), min_size=2, max_size=4),
    st.sampled_from([0, 5.7]), st.sampled_from([None, 0]), st.booleans(),
)  # fmt: skip
def test_no_atom_is_above_the_depth_and_none_comes_back(atoms, quanta, corners, a_nm, initial, sudden_cut):
    gas, times = gas_of(atoms, quanta).replace(scattering_length_nm=a_nm), np.linspace(0, 30, 13)
    rows, corners = np.linspace(0, 20, len(corners)), np.array(corners) + 1
    ramp = bj.Ramp(rows, depth_nk=corners * quantum_nk(gas), sudden_cut=sudden_cut)
    result = shots(gas, times, 3, ramp, initial=initial)
    n0, left, energy = (result[name].values for name in ("trajectories", "trajectory_atoms", "trajectory_energy"))
    depth = 1.005 * np.interp(times, rows, corners)
    assert (n0 >= 0).all() and (left - n0 <= energy).all() and (energy <= (left - n0) * (depth + 0.5)).all()
    assert (np.diff(left) <= 0).all() and (left <= atoms).all()


def test_a_shot_does_not_depend_on_where_it_pauses_or_grows(monkeypatch):
    gas = gas_of(40, 0.8)
    whole = shots(gas, [0, 300], 20)
    monkeypatch.setattr(sampler, "_SPARE_SHELLS", 0)
    monkeypatch.setattr(sampler, "_BLOCKS_PER_CALL", 1)
    assert shots(gas, [0, 300], 20).trajectory_energy.equals(whole.trajectory_energy)
