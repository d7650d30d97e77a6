"""The gas in laser beams, against a separate calculation with a bin for each energy, and against the harmonic limit."""

import numpy as np
import pytest

import bec_jumps as bj

# The waist in µm, the directions, the first and last power, the duration, and N and T at five even times.
CLASSICAL = {
    "tilted": (60, 2, (0.2, 0.125), 1, [300_000, 261_800, 224_700, 181_100, 129_800], [600, 462.3, 357, 260.9, 175.5]),
    "arms": (60, 2, (2, 0.5), 1, [2e6, 1_686_000, 1_347_000, 1_004_000, 687_500], [9000, 6370, 4462, 3094, 2141]),
    "single": (25, 1, (0.3, 0.1), 1.5, [1e6, 962_200, 913_700, 851_900, 776_900], [4500, 3589, 2839, 2221, 1715]),
}


def rubidium(atoms, temperature_nk, power_w, waist_um=60, beams=2, scattering_length_nm=5.3, angle=0.0):
    directions = {"main": (np.cos(angle), np.sin(angle), 0), "cross": (-np.sin(angle), np.cos(angle), 0)}
    options = {"power_w": power_w, "waist_um": waist_um, "wavelength_nm": 1064, "polarizability_au": 687.3}
    trap = bj.OpticalTrap({name: bj.Beam(direction=directions[name], **options) for name in list(directions)[:beams]})
    return bj.Gas(
        atoms=round(atoms), species="Rb87", trap=trap, temperature_nk=temperature_nk,
        scattering_length_nm=scattering_length_nm,
    )  # fmt: skip


@pytest.mark.parametrize(("name", "angle"), [("tilted", 0), ("arms", 0), ("arms", 0.6), ("single", 0)])
def test_a_classical_gas(name, angle):
    """A thirtieth of the atoms, with √30 times the scattering length, collide as often but are not degenerate."""
    waist_um, beams, powers, duration_s, atoms, temperatures = CLASSICAL[name]
    gas = rubidium(atoms[0] / 30, temperatures[0], powers[0], waist_um, beams, 5.3 * 30**0.5, angle)
    ramp = bj.Ramp([0, duration_s], power_w=dict.fromkeys(gas.trap.beams, powers), interpolation="exponential")
    result = bj.solve_kinetics(gas, np.linspace(0, duration_s, 5), ramp=ramp, hartree_fock=False, spread=False)
    assert 30 * result.atoms.values == pytest.approx(atoms, rel=0.02)
    assert result.temperature_nk.values == pytest.approx(temperatures, rel=0.025)
    if name == "tilted":
        assert 30 * (result.atoms + result.atoms_above_depth)[-1] == pytest.approx(155_600, rel=0.02)


def test_growth_in_held_beams_and_its_storage(tmp_path):
    gas = rubidium(150_000, 330, 0.14)
    result = bj.solve_kinetics(gas, np.linspace(0, 2, 5))
    assert result.n0_mean.values == pytest.approx([1.1, 470, 11_000, 19_100, 25_000], abs=0.01 * 25_000)
    assert result.atoms.values == pytest.approx([150_000, 123_700, 116_200, 111_500, 108_300], rel=0.005)
    assert result.depth_nk.values == pytest.approx(1269.6, rel=0.003)
    bj.save(result, tmp_path / "beams.nc")
    assert bj.load(tmp_path / "beams.nc").identical(result) and '"waist_um"' in result.gas


def test_escape_without_collisions_thins_the_atoms_binomially():
    gas = rubidium(1e4, 1000, 0.2, scattering_length_nm=0)
    ramp = bj.Ramp([0, 1], power_w=dict.fromkeys(gas.trap.beams, (0.2, 0.15)))
    result = bj.solve_kinetics(gas, [0, 1.5], ramp=ramp).isel(time=-1)
    kept = float(result.atoms) / gas.atoms
    assert 0.3 < kept < 0.8 and result.atoms_std == pytest.approx(np.sqrt(gas.atoms * kept * (1 - kept)), rel=0.03)


def test_a_deep_cold_trap_is_harmonic():
    gas = rubidium(2e5, 500, 20, waist_um=100)
    harmonic = bj.Gas(atoms=2e5, species="Rb87", trap_hz=gas.trap_hz, temperature_nk=500, scattering_length_nm=5.3)
    ours, theirs = (bj.solve_kinetics(one, [0, 0.1]) for one in (gas, harmonic))
    assert theirs.condensate_fraction[0] > 0.5
    for name in ("n0_mean", "n0_std", "temperature_nk", "release_energy_nk", "phase_space_density"):
        assert ours[name].values == pytest.approx(theirs[name].values, rel=0.005), name


def test_powers_that_wiggle_faster_than_collisions_are_warned_of():
    gas = rubidium(1e4, 1000, 0.2)
    ramp = bj.Ramp([0, 0.01, 0.02], power_w=dict.fromkeys(gas.trap.beams, (0.2, 0.205, 0.2)))
    with pytest.warns(bj.AccuracyWarning, match="at 0.01 s the depth of the beams rises and falls"):
        bj.solve_kinetics(gas, [0, 0.02], ramp=ramp, spread=False, resolution=0.5)
    slow = ramp.replace(times_s=[0, 20, 40], power_w=dict.fromkeys(gas.trap.beams, (0.2, 0.205, 0.2)))
    assert bj.solve_kinetics(gas.replace(atoms=1e5), [0, 40], ramp=slow, spread=False, resolution=0.5).atoms[-1] < 1e5


def test_most_atoms_above_the_depth_are_warned_of():
    gas = rubidium(1e4, 9000, 2, scattering_length_nm=0)
    drop = bj.Ramp([0, 1e-4], power_w=dict.fromkeys(gas.trap.beams, (2, 0.15)))
    with pytest.warns(bj.AccuracyWarning, match="most atoms are above the depth"):
        end = bj.solve_kinetics(gas, [0, 1e-4], ramp=drop, spread=False, resolution=0.5).isel(time=-1)
    assert end.atoms_above_depth > end.atoms
