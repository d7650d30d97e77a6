"""The cross-section 8πa²/(1 + k²a²), against thermal averages and direct integrals."""

import numpy as np
import pytest
from scipy import constants, integrate

import bec_jumps as bj
from bec_jumps.kinetic.equations.bins import Bins
from bec_jumps.kinetic.equations.linearisation import derivatives, noise
from bec_jumps.kinetic.stepping.covariance import free_variances
from tests.kinetic.test_equations import bose, parameters
from tests.kinetic.test_optical import rubidium

GAS = bj.Gas(atoms=1e4, species="Rb87", trap_hz=100, temperature_nk=10_000, scattering_length_nm=30)


def at_ka_squared(gas, ka_squared):
    """With ħ²k²/m = kT."""
    k = np.sqrt(gas.mass_kg * constants.k * 1e-9 * gas.temperature_nk) / constants.hbar
    return gas.replace(scattering_length_nm=1e9 * ka_squared**0.5 / k)


def with_and_without(gas, times, **options):
    gases = gas.replace(unitarity=True), gas
    return (bj.solve_kinetics(own, times, hartree_fock=False, spread=False, **options) for own in gases)


def thermal_average(ka_squared):
    """⟨σv⟩/8πa²⟨v⟩."""
    return integrate.quad(lambda x: x * np.exp(-x) / (1 + ka_squared * x), 0, np.inf)[0]


@pytest.mark.parametrize("n0", [0.1, 1e4])
def test_a_bose_distribution_is_at_rest_and_its_noise_balances_its_damping(n0):
    now = bose(Bins(30), parameters()._replace(unitarity=0.1), n0, 20)
    diffusion, slopes = noise(*now[:3]), derivatives(*now[:3])
    assert diffusion[20, 20] < 0.5 * noise(now.state, now.bins, parameters())[20, 20]
    assert np.abs(now.terms.flow / diffusion.diagonal()).max() < 1e-10
    damping = slopes.flow[:31].T / slopes.atoms[:31].diagonal() * free_variances(now.terms)
    scales = np.sqrt(np.outer(diffusion.diagonal(), diffusion.diagonal()))
    assert np.abs((damping + damping.T + diffusion) / scales).max() < 1e-4


@pytest.mark.parametrize("ka_squared", [1e-4, 0.1, 1, 10])
def test_the_classical_collision_rate_is_the_thermal_average(ka_squared):
    gas = at_ka_squared(GAS, ka_squared)
    limited, plain = (result.collision_rate_per_s.item() for result in with_and_without(gas, [0]))
    assert limited / plain == pytest.approx(thermal_average(ka_squared), rel=5e-3)
    at_centre = gas.replace(unitarity=True).collision_rate_per_s
    assert at_centre / gas.collision_rate_per_s == pytest.approx(thermal_average(ka_squared), rel=1e-6)


def test_it_is_so_in_beams_too():
    limited, plain = with_and_without(at_ka_squared(rubidium(1e4, 7000, 2), 1), [0])
    ratio = (limited.collision_rate_per_s / plain.collision_rate_per_s).item()
    assert ratio == pytest.approx(thermal_average(1), rel=0.01)


def evaporation_integral(eta, ka_squared):
    """∫ ρ(E4) f1 f2 ⟨σ⟩ over E1, E2 < η < E3. In a harmonic trap the relative motion's share is Beta(2, 3)."""

    def of_total(total):
        mean = integrate.quad(lambda x: 12 * x * (1 - x) ** 2 / (1 + ka_squared * total * x), 0, 1)[0]
        return (2 * eta - total) * (total - eta) ** 3 * np.exp(-total) * mean

    return integrate.quad(of_total, eta, 2 * eta)[0]


@pytest.mark.parametrize(("eta", "ka_squared"), [(4, 3), (8, 0.3)])
def test_the_rate_of_evaporation_is_the_direct_integral(eta, ka_squared):
    ramp = bj.Ramp([0, 1], depth_nk=[eta * 1e4] * 2, sudden_cut=False)
    results = with_and_without(at_ka_squared(GAS, ka_squared), [0, 1e-3], ramp=ramp)
    limited, plain = (np.diff(result.atoms).item() for result in results)
    expected = evaporation_integral(eta, ka_squared) / evaporation_integral(eta, 0)
    assert limited / plain == pytest.approx(expected, rel=5e-3)


def test_validity_knows_that_it_is_modelled():
    gas = at_ka_squared(GAS, 0.2)
    limited, plain = (bj.validity(own, times=[0, 0.01])["ka"] for own in (gas.replace(unitarity=True), gas))
    assert limited.value == pytest.approx(0.2, rel=1e-3) == plain.value
    assert (limited.verdict, plain.verdict) == ("holds", "marginal")
    assert "unitarity" in plain.consequence


def test_the_default_and_the_mean_overrate_evaporation_as_the_manual_says():
    """Pairs of a Boltzmann gas that is cut at 8 kT, each with its own σ(k). They are drawn at 2 kT and weighted."""
    random, eta, count = np.random.default_rng(0), 8, 200_000
    momenta = random.normal(size=(2, count, 3)) * 2**0.5
    energies = random.gamma(1.5, size=count) + (momenta**2).sum(axis=-1) / 2
    total, centre, relative = (
        energies.sum(axis=0),
        *np.linalg.norm([momenta.sum(0), momenta[0] - momenta[1]], axis=-1) / 2,
    )
    leaving = np.clip(1 - (eta - total / 2) / (centre * relative), 0, 1)
    rates = np.exp(-total / 2) * (energies < eta).all(axis=0) * relative * leaving
    for ka_squared, by_default, with_mean in [(0.1, 1.45, 1.03), (1, 5.1, 1.16), (10, 40, 1.32)]:
        exact = np.average(1 / (1 + ka_squared * relative**2), weights=rates)
        model = evaporation_integral(eta, ka_squared) / evaporation_integral(eta, 0)
        assert (1 / exact, model / exact) == pytest.approx((by_default, with_mean), rel=0.02)
