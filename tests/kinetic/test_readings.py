"""What a laboratory reads off, against closed forms."""

import numpy as np
import pytest
from scipy import special

import bec_jumps as bj
from tests.kinetic import references as ref
from tests.kinetic.references import held, rubidium


def start(gas, **options):
    return bj.solve_kinetics(gas, [0], spread=False, **options).isel(time=0)


def test_a_classical_gas():
    gas = rubidium(1e6, (100, 200, 50), 20_000)
    result = start(gas, ramp=held(240_000))
    assert result.phase_space_density == pytest.approx(1e6 * (ref.level_spacing_nk(gas) / 20_000) ** 3, rel=0.005)
    assert result.eta == pytest.approx(12, rel=1e-3) and result.atoms_above_depth == 0
    assert result.release_energy_nk == pytest.approx(
        1.5 * 20_000 * special.gammainc(4, 12) / special.gammainc(3, 12), rel=0.003
    )


def test_an_ideal_gas_condenses_at_a_phase_space_density_of_2_612():
    gas = rubidium(1e10, 10, "1.002 Tc")
    assert start(gas, hartree_fock=False).phase_space_density == pytest.approx(special.zeta(1.5), rel=0.15)
    assert "eta" not in start(gas)


def test_a_pure_condensate_releases_two_sevenths_of_its_chemical_potential_or_its_kinetic_energy():
    gas = rubidium(1e6, (200, 200, 20), 2)
    result = start(gas)
    assert result.release_energy_nk == pytest.approx(2 / 7 * result.chemical_potential_nk.item(), rel=0.003)
    assert result.condensate_fraction == result.n0_mean / result.atoms > 0.999
    zero_point_nk = 1.5 * ref.level_spacing_nk(gas) * 140 / np.cbrt(200 * 200 * 20)
    assert start(gas, hartree_fock=False).release_energy_nk == pytest.approx(zero_point_nk / 2, rel=1e-3)


def test_the_escape_energy_counts_from_the_condensates_level():
    result = start(ref.COLD_GAS, ramp=held(600))
    assert result.escape_energy_nk == pytest.approx(600 - result.condensate_level_nk.item())
    assert result.condensate_level_nk > 1.02 * result.chemical_potential_nk
    levels = result.energy_nk.values
    assert levels[-1] * np.sqrt(levels[-1] / levels[-2]) == pytest.approx(result.escape_energy_nk.item(), rel=1e-6)


def test_dipoles_are_warned_of():
    gas = bj.Gas(atoms=1e5, species="Dy164", trap_hz=100, temperature_nk=400, scattering_length_nm=5)
    for solve in (bj.solve_kinetics, bj.kinetic_rates):
        with pytest.warns(bj.AccuracyWarning, match="ipol"):
            solve(gas, [0])
