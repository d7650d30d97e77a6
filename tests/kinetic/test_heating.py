"""Random kicks and scattered photons, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import constants, special

import bec_jumps as bj
from bec_jumps.errors import InputError
from bec_jumps.kinetic.equations.bins import Bins
from bec_jumps.kinetic.equations.linearisation import derivatives, noise
from bec_jumps.kinetic.equations.system import State, evaluate
from bec_jumps.kinetic.stepping.rebinning import centres
from bec_jumps.optical.polarizability import scattering_cross_section_m2
from tests.kinetic.test_equations import bose, parameters
from tests.kinetic.test_optical import rubidium

HOT = bj.Gas(atoms=1e5, species="Rb87", trap_hz=(100, 100, 70), temperature_nk=2000, scattering_length_nm=10)
COLD = HOT.replace(temperature_nk=100, scattering_length_nm=5.3, heating_nk_per_s=10)
TIMES = np.linspace(0, 1, 5)


@pytest.mark.parametrize("scattering_length_nm", [0, 10])
def test_a_classical_gas_warms_at_the_measured_rate_and_stays_canonical(scattering_length_nm):
    """The kicks add 2NWkT a second to the variance of E = 3NkT, which keeps ΔT at T/√(3N)."""
    gas = HOT.replace(heating_nk_per_s="2 uK/s", scattering_length_nm=scattering_length_nm)
    result = bj.solve_kinetics(gas, TIMES, hartree_fock=False)
    assert result.temperature_nk.values == pytest.approx(2000 + 2000 * TIMES, rel=3e-3)
    assert result.atoms.values == pytest.approx(1e5, rel=1e-9)
    assert (result.energy_per_atom_nk - result.energy_per_atom_nk[0]).values == pytest.approx(6000 * TIMES, rel=3e-3)
    assert result.temperature_std_nk.values == pytest.approx((2000 + 2000 * TIMES) / 3e5**0.5, rel=0.02)


@pytest.mark.parametrize("hartree_fock", [False, True])
@pytest.mark.filterwarnings("ignore:hartree_fock=False")
def test_a_condensed_gas_gains_the_power_of_all_its_atoms(hartree_fock):
    result = bj.solve_kinetics(COLD, TIMES, hartree_fock=hartree_fock, spread=False)
    assert result.condensate_fraction[0] > 0.6
    assert (result.energy_per_atom_nk - result.energy_per_atom_nk[0]).values == pytest.approx(30 * TIMES, rel=3e-3)
    assert result.atoms.values == pytest.approx(1e5, rel=1e-9)


def test_heating_follows_a_ramp_and_its_scale():
    ramp = bj.Ramp([0, 0.5, 1], columns={"heating_nk_per_s": [0, 0, 1000]})
    result = bj.solve_kinetics(HOT.replace(**{"heating_nk_per_s.scale": 2}), TIMES, ramp=ramp, spread=False)
    assert result.temperature_nk.values - 2000 == pytest.approx([0, 0, 0, 125, 500], abs=2)


def test_atoms_that_are_kicked_over_the_depth_leave():
    """Without collisions f tends to J2(j √(E/U))/E, and decays at j² W/12U, where j is the first zero of J2."""
    gas = HOT.replace(scattering_length_nm=0, heating_nk_per_s=2000)
    atoms = bj.solve_kinetics(gas, [0, 3, 4], ramp=bj.Ramp([0, 1], depth_nk=[1e4, 1e4]), spread=False).atoms.values
    assert np.log(atoms[1] / atoms[2]) == pytest.approx(special.jn_zeros(2, 1)[0] ** 2 * 6000 / 12e4, rel=0.01)


@pytest.mark.parametrize("g", [0.0, 0.03])
def test_the_kicks_and_their_noise_at_one_moment(g):
    """The variance of the energy grows at 2W ∫ Φ f (1 + f) dE, which is 2WkT for each atom of a thermal cloud."""
    state, bins, at, terms = bose(Bins(60), parameters(g=g, kappa=0.0)._replace(heating=np.full(2, 7.0)), 2e4, 30)
    energies, (n0, *cloud), diffusion = np.append(0, centres(terms)), terms.atoms, noise(state, bins, at)
    assert energies @ terms.flow == pytest.approx(7 * terms.atoms.sum(), rel=1e-6)
    assert np.abs([terms.flow.sum(), *diffusion.sum(axis=0)]).max() < 1e-10 * diffusion.max()
    of_condensate = 7 * n0 * (cloud @ energies[1:] ** 2) / (cloud @ energies[1:])
    assert energies @ diffusion @ energies == pytest.approx(2 * 7 * 30 * sum(cloud) + of_condensate, rel=0.01)


def test_the_derivatives_hold_with_heating_and_unitarity():
    at = parameters(depth=150.0, g=0.03, kappa=1e-4)._replace(heating=np.array([300.0, 100.0]), unitarity=0.02)
    state, bins, *_ = bose(Bins(30), at, 2e4, 30, 0.05)
    nudge = 1e-6 * state.scales() * np.random.default_rng(0).normal(size=33)
    more, less = (evaluate(State.of_vector(state.as_vector() + sign * nudge), bins, at).flow for sign in (1, -1))
    change = (more - less) / 2
    assert nudge @ derivatives(state, bins, at).flow == pytest.approx(change, abs=2e-5 * np.abs(change).max())


def test_heated_trajectories_have_the_mean_and_the_spread_of_the_equations():
    """The condensate melts, so its jumps count."""
    gas, times = COLD.replace(atoms=5000, temperature_nk=40, heating_nk_per_s=30), [0, 0.3, 0.6, 1.5, 3]
    mean, runs = bj.solve_kinetics(gas, times), bj.run_kinetics(gas, times, 2000, seed=1, n_jobs=1)
    assert mean.n0_mean[0] > 3000 > 10 > mean.n0_mean[-1]
    assert (np.abs(runs.n0_mean - mean.n0_mean) < 0.15 * mean.n0_std).all()
    assert runs.n0_std.values == pytest.approx(mean.n0_std.values, rel=0.1)


def photons_per_joule_m2(lines, wavelength_nm):
    """Γsc/I of Grimm, Weidemüller and Ovchinnikov (physics/9902072), equation 11, for D1 and D2."""
    omega, total = 2e9 * np.pi * constants.c / wavelength_nm, 0.0
    for share, (line_nm, lifetime_ns) in zip((1 / 3, 2 / 3), lines, strict=True):
        omega_0, gamma = 2e9 * np.pi * constants.c / line_nm, 1e9 / lifetime_ns
        resonance = (omega / omega_0) ** 3 * (gamma / (omega_0 - omega) + gamma / (omega_0 + omega)) ** 2
        total += share * 3 * np.pi * constants.c**2 / (2 * constants.hbar * omega_0**3) * resonance
    return total


@pytest.mark.parametrize("wavelength_nm", [815, 850, 1064, 1550])
def test_the_scattering_rate_of_rubidium(wavelength_nm):
    """The formula lacks the ionic core, which has 9.1 atomic units of α and adds twice that share."""
    expected = photons_per_joule_m2([(794.979, 27.70), (780.241, 26.24)], wavelength_nm)
    core = 9.1 / bj.optical.polarizability.default_polarizability_au("Rb87", wavelength_nm)
    found = scattering_cross_section_m2("Rb87", wavelength_nm) * 1e-9 * wavelength_nm / (constants.h * constants.c)
    assert found == pytest.approx(expected * (1 + 2 * core), rel=5e-3)


def test_recoil_heating_is_that_of_each_beams_light_where_the_atoms_are():
    """Against a Boltzmann average on a grid. Some of the atoms are in the arms, in the light of one beam alone."""
    colours = {"main": (1064, 1.0, 0), "cross": (850, 0.3, 1)}
    beams = {
        name: bj.Beam(power_w=power_w, waist_um=60, wavelength_nm=wavelength_nm, direction=np.eye(3)[axis])
        for name, (wavelength_nm, power_w, axis) in colours.items()
    }
    gas = rubidium(1e4, 3000, 1, scattering_length_nm=0).replace(trap=bj.OpticalTrap(beams), recoil_heating=True)
    along, heights = 20 * np.sinh(np.linspace(-7.5, 7.5, 151)), np.linspace(-60, 60, 41)
    points = np.stack(np.meshgrid(along, along, heights, indexing="ij"), axis=-1)
    energies = gas.potential.energy_nk(points) - gas.potential.energy_nk([0, 0, 0])
    below_depth = special.gammainc(1.5, (bj.trap_properties(gas).depth_nk.item() - energies).clip(0) / 3000)
    weights = np.outer(*2 * [np.gradient(along)])[..., None] * np.exp(-energies / 3000) * below_depth
    watts = 0.0
    for wavelength_nm, power_w, axis in colours.values():
        across = (points**2).sum(axis=-1) - points[..., axis] ** 2
        squared_radius = 60**2 + (points[..., axis] * 1e-3 * wavelength_nm / (np.pi * 60)) ** 2
        intensity = 2e12 * power_w / (np.pi * squared_radius) * np.exp(-2 * across / squared_radius)
        momentum = 1e9 * constants.h / wavelength_nm
        rate = scattering_cross_section_m2("Rb87", wavelength_nm) * intensity / (momentum * constants.c)
        watts = watts + momentum**2 / gas.mass_kg * rate
    expected = 1e9 / constants.k * np.average(watts, weights=weights)
    assert expected < 0.85 * 1e9 / constants.k * watts.max()
    for measured in (0, 50):  # briefly, before kicked atoms leave and take their energy along
        energy = bj.solve_kinetics(gas.replace(heating_nk_per_s=measured), [0, 1e-4], spread=False).energy_per_atom_nk
        assert float(energy[1] - energy[0]) / 1e-4 == pytest.approx(expected + 3 * measured, rel=0.01)


def test_recoil_heating_follows_the_power():
    gas = rubidium(1e4, 500, 2, scattering_length_nm=0)
    ramp = bj.Ramp([0, 0.001, 1], power_w=dict.fromkeys(gas.trap.beams, (2, 1, 1)))
    energy = bj.solve_kinetics(
        gas.replace(recoil_heating=True), [0, 0.5, 1], ramp=ramp, spread=False
    ).energy_per_atom_nk
    rate = photons_per_joule_m2([(794.979, 27.70), (780.241, 26.24)], 1064) * 2 * 2 / (np.pi * 60e-6**2)
    recoil_nk = 1e9 * (constants.h / 1064e-9) ** 2 / (2 * gas.mass_kg * constants.k)
    assert float(energy[2] - energy[1]) / 0.5 == pytest.approx(2 * recoil_nk * rate, rel=0.03)


def test_recoil_heating_needs_beams_and_lines():
    with pytest.raises(InputError, match="recoil_heating needs the light of beams"):
        HOT.replace(recoil_heating=True)
    for changes in ({"species": "Sr84"}, {"cross.wavelength_nm": 800}):
        with pytest.raises(InputError, match=r"recoil_heating needs the atom's lines.*heating_nk_per_s"):
            rubidium(1e4, 500, 2).replace(recoil_heating=True, **changes)
    with pytest.raises(InputError, match="recoil_heating"):
        rubidium(1e4, 500, 2).replace(recoil_heating="perhaps")


@pytest.mark.parametrize("option", [{"heating_nk_per_s": 5.0}, {"unitarity": True}, {"recoil_heating": True}])
def test_other_models_refuse_it_and_a_gas_keeps_it(option):
    (name,) = option
    plain = (rubidium(100, 500, 2) if name == "recoil_heating" else HOT.replace(atoms=100)).replace(gamma_per_s=30)
    gas = plain.replace(**option)
    assert gas.to_dict() == plain.to_dict() | option != plain.to_dict()
    assert gas == bj.Gas(**gas.to_dict()) == pickle.loads(pickle.dumps(gas)) != plain
    for model in (bj.collision_rates, lambda gas: bj.run_collisions(gas, [0, 1], ntraj=2)):
        with pytest.raises(InputError, match="optical trap" if gas.trap else f"would ignore {name}"):
            model(gas)


def test_the_heating_can_be_swept_and_fitted():
    gas, options = COLD.replace(atoms=5000, temperature_nk=40), {"cloud": "kinetic", "n_jobs": 1}
    swept = bj.sweep(gas, {"heating_nk_per_s": [0, 20]}, times=[0, 0.5], spread=False, **options)
    truth = bj.solve_kinetics(gas.replace(heating_nk_per_s=20), TIMES)
    assert swept.n0_mean.values == pytest.approx(truth.n0_mean.values[[0, 2]], rel=2e-3)
    scatter = truth.n0_std.values * np.random.default_rng(1).normal(size=(4, 5))
    shots = {"time": np.tile(TIMES, 4), "n0": (truth.n0_mean.values + scatter).ravel()}
    found = bj.fit(gas, shots, vary="heating_nk_per_s", **options)
    assert abs(found.values["heating_nk_per_s"] - 20) < 3 * found.errors["heating_nk_per_s"] < 2
