"""Ramps as laboratories have them: noisy, rising and falling, exponential, and without a sudden cut."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import bec_jumps as bj
from bec_jumps.kinetic.protocol.clock import NO_COLLISIONS, Clock
from bec_jumps.kinetic.protocol.protocol import Protocol
from bec_jumps.kinetic.protocol.smoothing import smoothed_ramp
from bec_jumps.kinetic.solve import mean_kinetics
from tests.kinetic.plain_twin import plain_kinetics
from tests.kinetic.references import SMALL_GAS, held, rubidium

NO_SCATTERING = SMALL_GAS.replace(scattering_length_nm=1e-4)
ROWS, ODD = np.linspace(0, 2, 101), np.arange(101) % 2
WIGGLES = {
    "the depth, by 0.5 %": bj.Ramp(ROWS, depth_nk=122 + 0.61 * ODD),
    "the trap, by 0.5 %": bj.Ramp(ROWS, depth_nk=[122] * 101, trap_hz=60 - 0.3 * ODD),
    "a few rows, by 1.6 %": bj.Ramp(ROWS[::10], depth_nk=122 + 2 * ODD[:11]),
    "a few rows, by 80 %": bj.Ramp(ROWS[::25], depth_nk=122 + 100 * ODD[:5]),
    "sudden steps": bj.Ramp([0, 0.5, 0.5 + 1e-9, 1, 1 + 1e-9], depth_nk=[122, 122, 500, 500, 122]),
}


def noisy(values, seed, size=0.003):
    return values * (1 + size * np.random.default_rng(seed).normal(size=len(values)))


@pytest.mark.parametrize("name", WIGGLES)
def test_without_collisions_a_wiggle_moves_neither_atoms_nor_temperature(name):
    result = bj.solve_kinetics(NO_SCATTERING, ROWS, ramp=WIGGLES[name], hartree_fock=False, spread=False)
    assert result.atoms.values == pytest.approx(3320, rel=1e-3)
    assert result.atoms.values == pytest.approx(result.atoms.values[0], rel=1e-6)
    assert result.temperature_nk[-1] == pytest.approx(49, rel=0.003)


@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), rows=st.sampled_from([9, 200]), size=st.sampled_from([0.002, 0.01]))
def test_without_collisions_no_atom_is_lost_above_the_first_depth(seed, rows, size):
    walk = np.abs(np.append(0, np.random.default_rng(seed).normal(0, size, rows - 1).cumsum()))
    ramp = bj.Ramp(np.linspace(0, 2, rows), depth_nk=122 * (1 + walk))
    atoms = mean_kinetics(NO_SCATTERING, ROWS, ramp=ramp, hartree_fock=False)[1]
    assert atoms == pytest.approx(atoms[0], rel=1e-5)


def test_a_wiggle_above_a_held_depth_saves_a_few_atoms():
    still, wiggling = (
        mean_kinetics(SMALL_GAS, [0, 2], ramp=r)[1][1] for r in (held(122), WIGGLES["the depth, by 0.5 %"])
    )
    assert still == pytest.approx(2438, rel=1e-3) and still <= wiggling < 1.005 * still


@pytest.mark.parametrize(("rise", "period_s"), [(0.015, 0.1), (0.5, 0.3)])
def test_the_plain_twin_agrees_on_a_depth_that_rises_and_falls(rise, period_s):
    gas, times = rubidium(1e5, (150, 150, 40), 240), [0, 0.1, 0.2, 0.3]
    rows = np.arange(0, 0.301, period_s / 2).round(9)
    ramp = bj.Ramp(rows, depth_nk=700 * (1 + rise * ODD[: rows.size]))
    plain = plain_kinetics(gas, times, ramp, hartree_fock=False, interval_s=1e-3)[1]
    assert mean_kinetics(gas, times, ramp=ramp, hartree_fock=False)[1] == pytest.approx(plain, rel=0.005)


def test_a_measured_ramp_keeps_the_atoms_of_every_collision():
    rows, times = np.linspace(0, 2, 800), np.linspace(0, 2, 5)
    ramp = bj.Ramp(rows, depth_nk=noisy(np.linspace(200, 122, 800), seed=1))
    exact = bj.run_collisions(SMALL_GAS, times, ramp=ramp, ntraj=40, seed=1, n_jobs=1)
    atoms = mean_kinetics(SMALL_GAS, times, ramp=ramp, hartree_fock=False)[1]
    assert atoms == pytest.approx(exact.atoms.values, rel=0.01)
    assert len(Protocol(SMALL_GAS, ramp, False, 1, (0, 2), NO_COLLISIONS).legs) < 25


@pytest.mark.parametrize(("collisions_per_row", "expected"), [(0, 99), (1e3, 100)])
def test_the_cloud_ends_at_the_least_depth_or_at_the_mean(collisions_per_row, expected):
    ramp = bj.Ramp(ROWS, depth_nk=99 + 2 * ODD)
    smooth = smoothed_ramp(SMALL_GAS, ramp, 0, 2, 1, Clock(ROWS, collisions_per_row * np.arange(101)))
    assert smooth.depth_nk[1:] == pytest.approx(np.full(len(smooth.times_s) - 1, expected), abs=0.3)


def test_a_finely_sampled_ramp_is_followed_in_few_legs_but_no_spike_is_lost():
    times = np.linspace(0, 1, 10_001)
    depths = 1000 * np.exp(-times)
    depths[5000] = 100
    smooth = smoothed_ramp(SMALL_GAS, bj.Ramp(times, depth_nk=depths), 0, 1, 2, NO_COLLISIONS)
    assert len(smooth.times_s) < 100 and smooth.values_at("depth_nk", times) == pytest.approx(depths, rel=2.5e-4)


def test_an_exponential_ramp_is_the_limit_of_a_fine_table():
    exponential = bj.Ramp([0, 2], depth_nk=[400, 100], interpolation="exponential")
    table = bj.Ramp(np.linspace(0, 2, 30), depth_nk=np.geomspace(400, 100, 30))
    curved, tabled, straight = (
        mean_kinetics(SMALL_GAS, [0, 1, 2], ramp=ramp)[1]
        for ramp in (exponential, table, exponential.replace(interpolation="linear"))
    )
    assert curved == pytest.approx(tabled, rel=1e-3) and straight[1] > 1.05 * curved[1]


def test_without_a_sudden_cut_the_atoms_are_those_below_the_depth():
    gas, ramp = rubidium(1e5, 100, 5000), held(1e4)
    cut = bj.solve_kinetics(gas, [0], ramp=ramp, spread=False)
    assert cut.atoms_removed_by_cut == pytest.approx(gas.atoms * special.gammaincc(3, 2), rel=0.003)
    left, times = gas.replace(atoms=round(cut.atoms.item())), [0, 100]
    counted = bj.solve_kinetics(left, times, ramp=ramp.replace(sudden_cut=False), spread=False)
    assert counted.atoms[0] == pytest.approx(left.atoms, rel=1e-9) and counted.atoms_removed_by_cut == 0
    assert counted.atoms.values == pytest.approx(mean_kinetics(gas, times, ramp=ramp)[1], rel=1e-3)


def test_results_are_smooth_in_the_ramp_also_where_the_number_of_bins_changes():
    def ramp(last_nk):
        return bj.Ramp([0, 1, 2], depth_nk=[200, 150, last_nk])

    def weights(last_nk):
        return Protocol(SMALL_GAS, ramp(last_nk), True, 1, (0, 2), NO_COLLISIONS).weighted_bins()

    mixing = [depth for depth in np.arange(70, 85, 0.1) if len(weights(depth)) == 2]
    slopes = []
    for middle_nk in (mixing[0], np.mean(mixing), 122):
        depths = middle_nk + 0.02 * np.arange(-2, 3)
        n0 = np.array([mean_kinetics(SMALL_GAS, [0, 2], ramp=ramp(depth))[0][1] for depth in depths])
        assert np.abs(np.diff(n0, 2)).max() < 1e-5 * n0[0] < np.abs(np.diff(n0)).min()
        slopes.append(n0[-1] - n0[0])
    assert slopes[1] == pytest.approx(slopes[0], rel=0.3)  # amid the mixing, which adds a slope of its own
