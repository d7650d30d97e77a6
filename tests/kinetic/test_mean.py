"""The mean, against independent calculations and closed forms."""

import numpy as np
import pytest
from scipy import constants

import bec_jumps as bj
from bec_jumps.kinetic.solve import mean_kinetics
from tests.kinetic import references as ref
from tests.kinetic.closed_forms import collision_rate, evaporation_rate
from tests.kinetic.plain_twin import plain_kinetics
from tests.kinetic.references import held, rubidium

TRAP = (200, 200, 20)


@pytest.mark.parametrize(
    ("gas", "ramp", "table"), [(ref.CUT_GAS, ref.CUT, ref.CUT_TABLE), (ref.RAMP_GAS, ref.RAMP, ref.RAMP_TABLE)]
)
def test_the_cut_and_the_ramp(gas, ramp, table):
    n0, atoms = mean_kinetics(gas, table["time"], ramp=ramp)
    assert n0 == pytest.approx(table["n0_mean"], abs=0.015 * max(table["n0_mean"]))
    assert atoms == pytest.approx(table["atoms"], rel=0.01)


def test_doubling_the_resolution_changes_little():
    times = np.linspace(0, 4, 81)
    coarse, fine = (mean_kinetics(ref.CUT_GAS, times, ramp=ref.CUT, resolution=level)[0] for level in (1, 2))
    assert 0 < np.abs(fine - coarse).max() < 0.005 * fine.max()


def test_the_plain_twin_agrees_on_a_ramp_with_losses():
    gas = rubidium(1e5, (150, 150, 40), 240, lifetime_s=5, three_body_cm6_per_s=1e-28)
    times, ramp = [0, 0.2, 0.4, 0.6, 1, 1.2], bj.Ramp([0, 1], depth_nk=[700, 300])
    (n0, atoms), (plain_n0, plain_atoms) = mean_kinetics(gas, times, ramp=ramp), plain_kinetics(gas, times, ramp)
    assert n0 == pytest.approx(plain_n0, abs=0.003 * plain_n0.max())
    assert atoms == pytest.approx(plain_atoms, rel=0.004)


@pytest.mark.parametrize(("atoms", "temperature_nk", "fraction", "limit"), ref.SODIUM_FRACTIONS)
def test_equilibrium_fractions(atoms, temperature_nk, fraction, limit):
    gas = ref.sodium(atoms, temperature_nk)
    assert np.divide(*mean_kinetics(gas, [0])) == pytest.approx(fraction, abs=5e-4)
    # The finite size falls as 1/factor.
    near, nearer = (np.divide(*mean_kinetics(ref.weakened(gas, factor), [0])) for factor in (4, 8))
    assert 2 * nearer - near == pytest.approx(limit, abs=1.5e-3)


@pytest.mark.parametrize("eta", [2, 6, 12])
def test_a_classical_gas_evaporates_at_the_known_rate(eta):
    gas = rubidium(1e4, 100, 20_000)
    instant = 1e-3 / collision_rate(gas, gas.atoms)
    before, after = mean_kinetics(gas, [0, instant], ramp=held(eta * gas.temperature_nk))[1]
    assert (before - after) / instant == pytest.approx(evaporation_rate(gas, before, eta), rel=0.003)


def test_a_classical_gas_has_the_known_collision_rate_density_and_occupations():
    gas = rubidium(1e6, 100, 20_000)
    result, thermal = bj.solve_kinetics(gas, [0]).isel(time=0), constants.k * 1e-9 * gas.temperature_nk
    per_m3 = gas.atoms * (gas.mass_kg * gas.mean_trap_rad_per_s**2 / (2 * np.pi * thermal)) ** 1.5
    fugacity = gas.atoms * (constants.hbar * gas.mean_trap_rad_per_s / thermal) ** 3
    assert result.collision_rate_per_s == pytest.approx(collision_rate(gas, gas.atoms), rel=0.01)
    assert result.thermal_density_per_cm3 == pytest.approx(1e-6 * per_m3, rel=0.005)
    assert result.energy_per_atom_nk == pytest.approx(3 * gas.temperature_nk, rel=0.002)
    assert result.occupation.values == pytest.approx(fugacity * np.exp(-result.energy_nk.values / 20_000), rel=0.003)


def test_a_closed_gas_stays_in_equilibrium():
    result = bj.solve_kinetics(ref.COLD_GAS, [0, 0.01, 1, 100])
    assert result.n0_mean.values == pytest.approx(result.n0_mean.values[0], rel=1e-8)
    assert result.temperature_nk.values == pytest.approx(110, rel=1e-6)
    assert result.n0_std.values == pytest.approx(result.n0_std.values[0], rel=2e-3)


def test_a_gas_that_is_closed_after_a_cut_keeps_atoms_and_energy_while_it_condenses():
    ramp = bj.Ramp([0, 1e-9], depth_nk=[600, 1e6])
    result = bj.solve_kinetics(ref.CUT_GAS.replace(temperature_nk=560), [0, 1e-6, 0.1, 3, 100], ramp=ramp)
    assert result.n0_mean[0] < 10 and result.n0_mean[-1] > result.atoms[-1] / 15
    assert result.atoms.values == pytest.approx(result.atoms.values[0], rel=1e-8)
    assert result.energy_per_atom_nk.values == pytest.approx(result.energy_per_atom_nk.values[0], rel=0.005)
    settled = ref.CUT_GAS.replace(atoms=round(float(result.atoms[-1])), temperature_nk=float(result.temperature_nk[-1]))
    assert result.n0_mean[-1] == pytest.approx(mean_kinetics(settled, [0])[0][0], rel=0.002)


def test_compressing_an_ideal_gas_heats_it_in_proportion():
    ramp = bj.Ramp([0, 1], trap_hz=[TRAP, 3 * np.array(TRAP)])
    result = bj.solve_kinetics(rubidium(1e5, TRAP, 120), [0, 0.5, 1], ramp=ramp, hartree_fock=False)
    assert result.temperature_nk.values == pytest.approx([120, 240, 360], rel=1e-4)
    assert result.n0_mean.values == pytest.approx(result.n0_mean.values[0], rel=1e-6)


def test_a_slow_ramp_of_the_interactions_and_the_trap_is_reversible():
    ramp = bj.Ramp([0, 100, 200], scattering_length_nm=[5.3, 15, 5.3], trap_hz=[TRAP, (300, 300, 100), TRAP])
    n0, atoms = mean_kinetics(rubidium(1e5, TRAP, 140), [0, 100, 200], ramp=ramp)
    assert n0[1] < 0.95 * n0[0] and n0[2] == pytest.approx(n0[0], rel=0.005)
    assert atoms == pytest.approx(1e5, rel=1e-9)


def test_a_pure_condensate_decays_by_three_body_loss_at_the_thomas_fermi_rate():
    gas = rubidium(1e6, TRAP, 2, three_body_cm6_per_s=5.8e-30)
    result = bj.solve_kinetics(gas, [0, 1e-3]).isel(time=0)
    a, omega = 1e-9 * gas.scattering_length_nm, gas.mean_trap_rad_per_s
    potential = constants.hbar * omega / 2 * (15 * gas.atoms * a / gas.oscillator_length_m) ** 0.4
    per_cm3 = 1e-6 * potential * gas.mass_kg / (4 * np.pi * constants.hbar**2 * a)
    assert result.chemical_potential_nk == pytest.approx(1e9 * potential / constants.k, rel=1e-3)
    assert result.growth_per_s == pytest.approx(-8 / 21 * 5.8e-30 * per_cm3**2 * gas.atoms, rel=0.005)


def test_a_whole_evaporation_ends_in_a_condensate():
    times = np.linspace(0, 12, 7)
    ramp = bj.Ramp(times, depth_nk=np.geomspace(60_000, 550, 7))
    n0, atoms = mean_kinetics(rubidium(1e7, (300, 300, 30), 8000, lifetime_s=60), times, ramp=ramp, resolution=0.7)
    assert n0[0] < 0.01 and n0[-1] > 0.8 * atoms[-1] > 1e4 and (np.diff(atoms) < 0).all()


def test_the_condensate_keeps_up_until_the_scattering_length_is_nearly_zero():
    gas, ramp = rubidium(1e5, TRAP, 140, 30), bj.Ramp([0, 100], scattering_length_nm=[30, 0])
    # Rows just off the straight line force short steps towards the end.
    left = np.append(np.geomspace(1, 1e-4, 30), 0)
    forced = bj.Ramp(100 * (1 - left), scattering_length_nm=30 * left * (1 + 0.002 * (np.arange(31) % 2)))
    free, stepped = (mean_kinetics(gas, np.linspace(0, 100, 41), ramp=r)[0] for r in (ramp, forced))
    assert free == pytest.approx(stepped, rel=0.002) and free[-1] > 1.2 * free[0]
