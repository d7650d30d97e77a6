"""The equations at one moment, against sums over every collision and against conservation laws."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from bec_jumps.kinetic.equations import linearisation, system
from bec_jumps.kinetic.equations.bins import Bins
from bec_jumps.kinetic.equations.linearisation import derivatives, noise
from bec_jumps.kinetic.equations.parameters import Parameters, Trap
from bec_jumps.kinetic.equations.system import State, Terms, evaluate
from bec_jumps.kinetic.stepping.collocation import Moment
from bec_jumps.kinetic.stepping.covariance import drift_and_noise, free_variances, linearise, relaxation
from bec_jumps.kinetic.stepping.rebinning import centres
from bec_jumps.kinetic.temperature import inverse_temperature, log_temperature_slopes

seeds = st.integers(0, 2**32)


def parameters(depth=np.inf, g=0.0, k3=0.0, kappa=1.0):
    return Parameters(Trap((1.0, 1.0, 1.0), depth, depth, np.zeros(0), np.zeros(0)), g, kappa, 0.0, k3, 1.0, 1.0)


def bose(bins, at, n0, temperature, roughness=0.0, seed=0):
    """A Bose distribution, with ε of each bin off by a random share."""
    state = State(np.log(n0), np.ones(bins.lower), 0.0, 3.0 * temperature)
    factors = 1 + roughness * np.random.default_rng(seed).uniform(-1, 1, bins.lower)
    state = state._replace(exponents=factors * (np.log1p(1 / n0) + centres(evaluate(state, bins, at)) / temperature))
    return Moment(state, bins, at, evaluate(state, bins, at))


@given(seed=seeds)
def test_on_single_shells_drift_and_noise_are_sums_over_every_collision(seed):
    shells = 6  # the upper half is empty, as the top is an edge in the continuum
    states = np.array([(i + 1) * (i + 2) / 2 for i in range(shells + 1)])
    f = np.array([30, *np.random.default_rng(seed).uniform(3, 20, 3), 1e-40, 1e-40, 1e-40])
    drift, diffusion = np.zeros(shells + 1), np.zeros((shells + 1, shells + 1))
    for i, j, k, m in itertools.product(range(shells + 1), repeat=4):
        if i + j == k + m:
            rate = states[min(i, j, k, m)] * f[i] * f[j] * (1 + f[k]) * (1 + f[m]) / 2
            change = np.bincount([i, j, k, m], [-1, -1, 1, 1], shells + 1)
            drift, diffusion = drift + rate * change, diffusion + rate * np.outer(change, change)
    gas = system.describe(State(np.log(f[0]), np.log1p(1 / f[1:]), 0.0, 3.0), Bins(shells), parameters())
    edges = 0.5 + np.arange(shells + 1)
    gas = gas._replace(cloud=gas.cloud._replace(edges=edges, energies=edges[1:] - 0.5, rho=states[1:]))
    flow, w_plus = system.collision_flow(gas, 1.0)
    half = linearisation._collision_noise(gas)
    assert flow == pytest.approx(drift, rel=1e-7, abs=1e-6)
    assert half + half.T == pytest.approx(diffusion, rel=1e-9, abs=1e-6)
    assert w_plus == pytest.approx(sum(f[i] * f[j] * (1 + f[i + j]) for i in (1, 2, 3) for j in (1, 2, 3)))


@given(seed=seeds, count=st.integers(8, 50), g=st.sampled_from([0.0, 0.03]))
def test_collisions_and_their_noise_keep_atoms_and_energy(seed, count, g):
    now = bose(Bins(count), parameters(g=g), 500, 20, 0.2, seed)
    flow, diffusion = now.terms.flow, noise(*now[:3])
    for conserved in (np.ones(count + 1), np.append(0, centres(now.terms))):
        assert abs(conserved @ flow) < 1e-11 * conserved @ np.abs(flow)
        assert np.abs(diffusion @ conserved).max() < 1e-11 * (np.abs(diffusion) @ conserved).max()
    assert np.linalg.eigvalsh(diffusion).min() > -1e-11 * diffusion.max()


@given(temperature=st.floats(3, 100), n0=st.floats(0.01, 1e5))
def test_a_bose_distribution_is_at_rest_and_its_noise_balances_its_damping(temperature, n0):
    now = bose(Bins(30), parameters(), n0, temperature)
    diffusion, variances = noise(*now[:3]), free_variances(now.terms)
    assert np.abs(now.terms.flow / diffusion.diagonal()).max() < 1e-10
    slopes = derivatives(*now[:3])
    damping = slopes.flow[:31].T / slopes.atoms[:31].diagonal() * variances
    scales = np.sqrt(np.outer(diffusion.diagonal(), diffusion.diagonal()))
    assert np.abs((damping + damping.T + diffusion) / scales).max() < 1e-4
    states = np.diff(now.terms.states)
    assert inverse_temperature(centres(now.terms), states, now.terms.atoms[1:] / states) == pytest.approx(
        1 / temperature
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_derivatives_are_those_of_the_terms(seed):
    state, bins, at, _ = bose(Bins(30), parameters(depth=150.0, g=0.03, k3=0.1), 2e4, 30, 0.05, seed)
    nudge = 1e-6 * state.scales() * np.random.default_rng(seed).normal(size=33)
    more, less = (evaluate(State.of_vector(state.as_vector() + sign * nudge), bins, at) for sign in (1, -1))
    for name, slope, above, below in zip(Terms._fields, derivatives(state, bins, at), more, less, strict=True):
        change = (np.array(above) - below) / 2
        assert nudge @ slope == pytest.approx(change, abs=2e-5 * np.abs(change).max() + 1e-14), name


def test_spilling_thins_the_atoms_binomially():
    """Without collisions, free states that are spilled take just their own variance f (1 + f) along."""
    now = bose(Bins(30), parameters(depth=100.0, kappa=0.0), 5, 40)
    shallower = evaluate(now.state, now.bins, parameters(depth=100 - 1e-4, kappa=0.0))
    states_per_s = (shallower.states - now.terms.states) / 1e-4
    drift, diffusion = drift_and_noise(linearise(now), states_per_s, np.zeros(31))
    change = drift * free_variances(now.terms)
    f = 1 / (1.2 * np.exp(100 / 40) - 1)
    assert (change + change.T + diffusion).sum() == pytest.approx(f * (1 + f) * states_per_s[-1], rel=3e-3)
    assert diffusion.sum() == pytest.approx(-f * (1 + f) * states_per_s[-1], rel=3e-3)


def test_the_noise_of_three_body_loss_is_that_of_three_atoms_at_once():
    """Each event changes N by 3, so the noise of N is thrice its loss, as is its covariance with each place."""
    now = bose(Bins(30), parameters(depth=300.0, g=0.03, k3=0.1, kappa=0.0), 2e4, 30)
    diffusion = noise(*now[:3])
    assert diffusion[0, 1:].sum() > 0.1 * diffusion[0, 0]
    assert diffusion.sum(axis=1)[0] == pytest.approx(-3 * now.terms.flow[0], rel=0.02)
    assert diffusion.sum() == pytest.approx(-3 * now.terms.flow.sum(), rel=0.02)


@pytest.mark.parametrize("duration", [1e-9, 1e-3, 1.0])
def test_relaxation_solves_a_stiff_lyapunov_equation(duration):
    rng = np.random.default_rng(3)
    vectors, kicks = np.eye(5) + 0.2 * rng.normal(size=(5, 5)), rng.normal(size=(5, 5))
    drift = vectors @ np.diag([0.7, -1, -30, -1e4, -1e6]) @ np.linalg.inv(vectors)
    steady, exact = linalg.solve_continuous_lyapunov(drift, -kicks @ kicks.T), linalg.expm(drift * duration)
    propagator, added = relaxation(drift, kicks @ kicks.T, duration)
    assert propagator == pytest.approx(exact, abs=1e-8)
    assert added == pytest.approx(steady - exact @ steady @ exact.T, abs=1e-6 * np.abs(added).max() + 1e-13)


@given(seed=seeds)
def test_the_temperature_depends_on_the_atoms_and_the_energy_alone(seed):
    energies, states = np.arange(1.0, 41), np.arange(1.0, 41) ** 2
    thermal = states / np.expm1(0.1 + energies / 12)
    stir = linalg.null_space([np.ones(40), energies]) @ np.random.default_rng(seed).normal(size=38)
    stirred = thermal + 0.9 * stir / np.abs(stir / thermal).max()
    assert 1 / inverse_temperature(energies, states, stirred / states) == pytest.approx(12, rel=1e-7)


@given(seed=seeds, g=st.sampled_from([0.0, 0.03]))
def test_the_slopes_of_the_temperature_are_those_of_its_fit(seed, g):
    """In a cloud far from thermal, whose fit has other occupations than its own."""
    now = bose(Bins(14), parameters(depth=60, g=g), 300, 12, 0.3, seed)
    at, vector = linearise(now), now.state.as_vector()

    def log_temperature(change):
        terms = evaluate(State.of_vector(vector + change), *now[1:3])
        states = np.diff(terms.states)
        return -np.log(inverse_temperature(centres(terms), states, terms.atoms[1:] / states))

    z = 1e-3 * np.sqrt(free_variances(now.terms)) * np.random.default_rng(seed).normal(size=15)
    expected = (log_temperature(z @ at.response) - log_temperature(-z @ at.response)) / 2
    bins, slopes = ((centres(of), np.diff(of.states), of.atoms[..., 1:]) for of in (now.terms, at.slopes))
    assert z @ at.response @ log_temperature_slopes(bins, slopes) == pytest.approx(expected, rel=1e-3, abs=1e-9)
