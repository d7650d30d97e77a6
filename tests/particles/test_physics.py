"""Against closed forms, and against particles of a separate, plain program."""

import math

import numpy as np
import pytest
from scipy import constants, integrate
from scipy.special import gammainc

import bec_jumps as bj
from analysis.particles.cases import CASES, X, Y, case
from bec_jumps.optical.potential import recoil_field
from bec_jumps.schedule import as_run
from bec_jumps.traps.flight import FORCE, POTENTIAL, atom_table, prepare
from bec_jumps.traps.forces import trap_rows
from bec_jumps.traps.moments import potential_at

GAS = bj.Gas(atoms=1e5, species="Rb87", trap_hz=(60, 100, 130), temperature_nk=2000, scattering_length_nm=10)
KT = constants.k * 2e-6
PEAK_DENSITY = 1e5 * math.prod(GAS.trap_rad_per_s) * (GAS.mass_kg / (2 * math.pi * KT)) ** 1.5
CROSS_SECTION, MEAN_SPEED = 8 * math.pi * 1e-16, math.sqrt(8 * KT / (math.pi * GAS.mass_kg))
RATE = PEAK_DENSITY * CROSS_SECTION * MEAN_SPEED / 2  # of one atom, over the whole cloud


def end_of(gas, duration_s, **options):
    return bj.run_particles(gas, [0, duration_s], **{"seed": 1, "n_jobs": 1} | options).isel(time=-1)


def test_forces_are_the_slopes_of_the_potential_with_every_part_ramped():
    beams = {
        "a": bj.Beam(power_w=1, waist_um=(12, 7), wavelength_nm=1064, direction=(1, 0.4, 0.2)),
        "b": bj.Beam(power_w=0.3, waist_um=(8, 10), wavelength_nm=1550, direction=(0, 1, 0)),
    }
    columns = {"a.power_w": [1, 2], "a.waist_vertical_um": [7, 9], "b.waist_um": [9, 11], "b.focus_x_um": [0, 3]}
    ramp = bj.Ramp([0, 1], columns=columns | {"gravity_m_per_s2": [9.8, 4]})
    gas, ramp = as_run(GAS.replace(trap=bj.OpticalTrap(beams)), ramp)
    places = np.random.default_rng(0).normal(size=(3, 100)) * np.geomspace(2, 100, 100)
    table, energy = atom_table(places, 0 * places), potential_at(gas, ramp, 0.7).energy_nk
    prepare(table, 100, trap_rows(gas, ramp, np.array([0, 0.7]))[1], 0.0, 1.0)
    forces = [(energy(places.T - step) - energy(places.T + step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert table[POTENTIAL, :100] == pytest.approx(energy(places.T), rel=1e-8)
    assert table[FORCE:POTENTIAL, :100] == pytest.approx(np.array(forces), rel=1e-6, abs=1e-3)


def test_a_closed_gas_keeps_its_energy_and_collides_at_the_classical_rate():
    flown = bj.run_particles(GAS, np.linspace(0, 100 / RATE, 6), particles=10_000, seed=1)
    assert flown.temperature_nk.values == pytest.approx(2000, rel=5e-4)
    assert flown.atoms.values == pytest.approx(1e5) and not flown.atoms_above_depth.any()
    assert flown.collisions[-1].item() == pytest.approx(100 * 1e5 / 2, rel=0.02)
    wavelength = constants.h / math.sqrt(2 * math.pi * GAS.mass_kg * KT)
    assert flown.phase_space_density.values == pytest.approx(PEAK_DENSITY * wavelength**3, rel=3e-3)


def test_unitarity_lowers_the_collision_rate():
    a = 40e-9
    squared = GAS.mass_kg * KT * (a / constants.hbar) ** 2  # k²a² at the relative energy kT
    share = integrate.quad(lambda x: x * math.exp(-x) / (1 + squared * x), 0, 50)[0]
    end = end_of(GAS.replace(scattering_length_nm=40, unitarity=True), 0.1)
    assert share < 0.6 and end.collisions.item() == pytest.approx(16 * RATE * share * 0.1 * 1e5 / 2, rel=0.02)


def test_a_sharp_depth_cuts_the_gas_and_evaporates_it_at_luitens_rate():
    # Luiten, Reynolds and Walraven, PRA 53, 381, for a truncated Boltzmann distribution
    eta, duration_s = 4, 0.15 / RATE
    evaporating = eta * gammainc(3, eta) - 4 * gammainc(4, eta)
    lost = 1e5 * 2 * RATE * math.exp(-eta) * evaporating * duration_s
    cut = bj.Ramp([0, 1], depth_nk=[2000 * eta] * 2)
    atoms = bj.run_particles(GAS, [0, duration_s], ramp=cut, particles=1_000_000, seed=1).atoms.values
    assert atoms[0] == pytest.approx(1e5 * gammainc(3, eta))
    assert atoms[0] - atoms[1] == pytest.approx(lost, rel=0.05)


def test_a_long_evaporation_follows_the_kinetic_cloud():
    gas = GAS.replace(atoms=3000, scattering_length_nm=60)
    ramp = bj.Ramp([0, 1.5], depth_nk=[10_000, 1200], interpolation="exponential", sudden_cut=False)
    flown = bj.run_particles(gas, [0, 0.7, 1.5], ramp=ramp, particles=60_000, seed=1)
    solved = bj.solve_kinetics(gas, [0, 0.7, 1.5], ramp=ramp, hartree_fock=False, spread=False)
    assert flown.atoms[-1] < 3000 / 4  # so the particles were split
    assert flown.atoms.values == pytest.approx(solved.atoms.values, rel=0.05)
    assert flown.temperature_nk.values == pytest.approx(solved.temperature_nk.values, rel=0.04)


def test_a_slow_compression_is_adiabatic_and_a_ramped_lifetime_is_followed():
    ramp = bj.Ramp([0, 0.5], trap_hz=[(60, 100, 130), (120, 200, 260)], columns={"lifetime_s": [1, 3]})
    end = end_of(GAS, 0.5, ramp=ramp, particles=4000)
    assert end.temperature_nk.item() == pytest.approx(4000, rel=3e-3)
    assert end.atoms.item() == pytest.approx(1e5 * 3**-0.25, rel=1e-5)


def test_collisions_follow_the_scattering_length_and_the_atoms_that_are_left():
    ramp = bj.Ramp([0, 0.5], scattering_length_nm=[0, 20])
    expected = integrate.quad(lambda t: 1e5 * RATE / 2 * (4 * t) ** 2 * math.exp(-4 * t), 0, 0.5)[0]
    assert end_of(GAS.replace(lifetime_s=0.5), 0.5, ramp=ramp).collisions.item() == pytest.approx(expected, rel=0.025)


def test_three_body_loss_takes_atoms_from_the_centre():
    # dN/dt = −6 K3 ⟨n²⟩ N, and each lost atom leaves kT behind, so T ∝ N^(−1/3) and ⟨n²⟩ ∝ N³
    k3 = 1 / (6 * PEAK_DENSITY**2 / math.sqrt(27))
    end = end_of(GAS.replace(three_body_cm6_per_s=1e12 * k3), 0.5, particles=40_000)
    assert end.atoms.item() == pytest.approx(1e5 * 2.5 ** (-1 / 3), rel=0.015)
    assert end.temperature_nk.item() == pytest.approx(2000 * 2.5 ** (1 / 9), rel=0.01)


def test_kicks_heat_at_the_measured_rate():
    ramp = bj.Ramp([0, 0.2], columns={"heating_nk_per_s": [0, 20_000]})
    assert end_of(GAS, 0.2, ramp=ramp).temperature_nk.item() == pytest.approx(4000, rel=0.01)


def test_photons_heat_a_cold_gas_as_at_the_focus():
    beam = bj.Beam(power_w=0.02, waist_um=20, wavelength_nm=812, direction=(1, 0, 0))
    trap = bj.OpticalTrap({"main": beam, "cross": beam.replace(direction=(0, 1, 0))})
    gas = GAS.replace(trap=trap, atoms=100, temperature_nk=1000, recoil_heating=True)
    warming = recoil_field(gas.potential).light_shift.sum() / 3
    flown = bj.run_particles(gas, [0, 0.2], particles=4000, seed=1).temperature_nk.values
    assert flown[0] == pytest.approx(1000, rel=0.01)
    assert flown[1] - flown[0] == pytest.approx(0.2 * warming, rel=0.08)


def test_the_start_fills_an_arm_that_sags_far_below_the_bottom():
    gas, _ = case(1e4, 1200, 1, (3.2, 3.2, 150, X), (0.1, 0.1, 30, Y))
    assert bj.run_particles(gas, [0, 1e-3], seed=1).temperature_nk.values == pytest.approx(1200, rel=0.01)


@pytest.mark.parametrize(
    ("name", "atoms", "all_atoms", "temperatures"),
    [
        ("tilted", [300_000, 227_600, 125_400], 169_400, [600, 377, 198]),
        ("arms", [2_000_000, 1_336_000, 656_000], 951_000, [9000, 4458, 2104]),
    ],
)
def test_beams_against_a_plain_program(name, atoms, all_atoms, temperatures):
    gas, ramp = CASES[name]
    classical = gas.replace(atoms=gas.atoms // 25, scattering_length_nm=5 * gas.scattering_length_nm)
    flown = bj.run_particles(classical, [0, 0.5, 1], ramp=ramp, seed=1)
    assert 25 * flown.atoms.values == pytest.approx(atoms, rel=0.03)
    assert 25 * (flown.atoms + flown.atoms_above_depth)[-1].item() == pytest.approx(all_atoms, rel=0.03)
    assert flown.temperature_nk.values == pytest.approx(temperatures, rel=0.03)
