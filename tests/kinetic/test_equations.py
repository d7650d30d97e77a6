"""The equations at one moment, against sums over every collision and against conservation laws."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from bec_jumps.kinetic.equations.bins import build_ladder
from bec_jumps.kinetic.equations.cloud import FLOOR
from bec_jumps.kinetic.equations.system import DRAINING, FEEDING, System
from bec_jumps.kinetic.protocol import Setting
from bec_jumps.kinetic.stepping.covariance import linearise, relaxation
from bec_jumps.kinetic.stepping.settling import settle
from bec_jumps.kinetic.temperature import cloud_temperature

IDEAL = Setting(1.0, 1.0, 1.0, coupling=0.0, collision_per_s=1.0, depth=np.inf, loss_per_s=0.0, three_body_per_s=0.0)
LADDER = build_ladder(coldest=3, highest=100, anisotropy=1, resolution=1)
seeds = st.integers(0, 2**32)


def state_with(n0, occupations):
    bins = len(occupations)
    atoms = np.diff(LADDER.ranks[: bins + 1]) * occupations
    return np.concatenate([[n0], atoms, np.log(LADDER.energies[1 : bins + 1] - FLOOR), [LADDER.ranks[bins]]])


def ragged_state(seed, bins, n0=500.0, temperature=20):
    centres = (LADDER.energies[:bins] + LADDER.energies[1 : bins + 1]) / 2
    return state_with(n0, np.random.default_rng(seed).uniform(0.7, 1.3, bins) / np.expm1(centres / temperature))


@given(seed=seeds)
def test_on_single_shells_drift_and_noise_are_sums_over_every_collision(seed):
    shells = 6  # the upper half is empty, as the top is an edge in the continuum
    state = ragged_state(seed, shells, n0=30.0)
    state[4:7] = 1e-40
    states = np.array([(i + 1) * (i + 2) / 2 for i in range(shells + 1)])
    f = state[: shells + 1] / states
    drift, noise = np.zeros(shells + 1), np.zeros((shells + 1, shells + 1))
    for i, j, k, m in itertools.product(range(shells + 1), repeat=4):
        if i + j == k + m:
            rate = states[min(i, j, k, m)] * f[i] * f[j] * (1 + f[k]) * (1 + f[m]) / 2
            change = np.bincount([i, j, k, m], [-1, -1, 1, 1], shells + 1)
            drift, noise = drift + rate * change, noise + rate * np.outer(change, change)
    system = System(LADDER, shells, is_open=False)
    at = linearise(system, state, IDEAL)
    assert at.result[system.atoms] == pytest.approx(drift, rel=1e-7, abs=1e-6)
    assert at.noise == pytest.approx(noise, rel=1e-9, abs=1e-6)
    assert drift[0] == pytest.approx(31 * at.result[FEEDING] - 30 * at.result[DRAINING])


@given(seed=seeds, bins=st.integers(4, 40), coupling=st.sampled_from([0.0, 0.03]))
def test_collisions_and_their_noise_keep_atoms_and_energy(seed, bins, coupling):
    system, setting = System(LADDER, bins, is_open=False), IDEAL._replace(coupling=coupling)
    at = linearise(system, settle(system, ragged_state(seed, bins), setting), setting)
    flow = at.result[system.atoms]
    for conserved in (np.ones(bins + 1), np.append(0, system.room.cloud.energies)):
        assert abs(conserved @ flow) < 1e-11 * conserved @ np.abs(flow)
        assert np.abs(at.noise @ conserved).max() < 1e-11 * (np.abs(at.noise) @ conserved).max()
    assert np.linalg.eigvalsh(at.noise).min() > -1e-11 * at.noise.max()


@given(temperature=st.floats(3, 100), n0=st.floats(0.01, 1e5))
def test_a_bose_distribution_is_at_rest_and_its_noise_balances_its_damping(temperature, n0):
    centres = (LADDER.energies[:30] + LADDER.energies[1:31]) / 2
    state = state_with(n0, 1 / ((1 + 1 / n0) * np.exp(centres / temperature) - 1))
    system = System(LADDER, 30, is_open=False)
    at = linearise(system, state, IDEAL)
    assert np.abs(at.result[system.atoms] / at.noise.diagonal()).max() < 1e-10
    damping = at.derivatives[system.atoms] * system.free_variances(state)
    scales = np.sqrt(np.outer(at.noise.diagonal(), at.noise.diagonal()))
    assert np.abs((damping + damping.T + at.noise) / scales).max() < 1e-4
    assert cloud_temperature(centres, system.states(state), state[1:31]) == pytest.approx(temperature, rel=1e-7)


def test_the_jacobian_lets_the_mean_field_and_the_depth_follow():
    system = System(LADDER, 30, is_open=True)
    setting = IDEAL._replace(coupling=0.03, depth=LADDER.energies[30] + 2, three_body_per_s=0.1)
    state = settle(system, ragged_state(1, 30, n0=2e4), setting)
    at = linearise(system, state, setting)
    nudge = np.zeros_like(state)
    nudge[system.atoms] = 1e-5 * state[system.atoms] * np.random.default_rng(2).uniform(0, 1, 31)
    more, less = (settle(system, state + sign * nudge, setting) for sign in (1, -1))
    change = (system.evaluate(more, setting) - system.evaluate(less, setting)) / 2
    assert at.derivatives[system.atoms] @ nudge[system.atoms] == pytest.approx(change[system.atoms], rel=2e-3)
    assert at.rank_gradient @ nudge[system.atoms] == pytest.approx((more - less)[-1] / 2, rel=1e-3)


@pytest.mark.parametrize("duration", [1e-9, 1e-3, 1.0])
def test_relaxation_solves_a_stiff_lyapunov_equation(duration):
    rng = np.random.default_rng(3)
    vectors, kicks = np.eye(5) + 0.2 * rng.normal(size=(5, 5)), rng.normal(size=(5, 5))
    drift = vectors @ np.diag([0.7, -1, -30, -1e4, -1e6]) @ np.linalg.inv(vectors)
    steady, exact = linalg.solve_continuous_lyapunov(drift, -kicks @ kicks.T), linalg.expm(drift * duration)
    memory, added = relaxation(drift, kicks @ kicks.T, duration)
    assert memory == pytest.approx(exact, abs=1e-8)
    assert added == pytest.approx(steady - exact @ steady @ exact.T, abs=1e-6 * np.abs(added).max() + 1e-13)


@given(seed=seeds)
def test_the_temperature_depends_on_the_atoms_and_the_energy_alone(seed):
    energies, states = np.arange(1.0, 41), np.arange(1.0, 41) ** 2
    thermal = states / np.expm1(0.1 + energies / 12)
    stir = linalg.null_space([np.ones(40), energies]) @ np.random.default_rng(seed).normal(size=38)
    stirred = thermal + 0.9 * stir / np.abs(stir / thermal).max()
    assert cloud_temperature(energies, states, stirred) == pytest.approx(12, rel=1e-7)
