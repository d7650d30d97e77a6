import subprocess
import sys

import pytest

import bec_jumps as bj
from bec_jumps.errors import noting_warnings
from bec_jumps.support import units
from bec_jumps.support.dipoles import dipolar_length_nm, warn_of_dipoles
from bec_jumps.support.species import MASSES_U, isotope


def mass_kg(species):
    return MASSES_U[species] * units.ATOMIC_MASS


@pytest.mark.parametrize(
    ("spelling", "name", "mass_u"),
    [
        ("84Sr", "Sr84", 83.913419), ("ytterbium-174", "Yb174", 173.938867), ("⁴⁰Ca", "Ca40", 39.962591),
        ("cr52", "Cr52", 51.940505), ("Dy164", "Dy164", 163.929181), ("Er168", "Er168", 167.932378),
        ("151Eu", "Eu151", 150.919857), ("Tm", "Tm169", 168.934219),
    ],
)  # fmt: skip
def test_isotopes_beyond_the_alkalis(spelling, name, mass_u):
    gas = bj.Gas(atoms=100, species=spelling, trap_hz=100, temperature_nk=20, scattering_length_nm=5)
    assert (gas.species, gas.mass_u) == (name, pytest.approx(mass_u, abs=5e-6))


def test_every_natural_isotope_is_known_or_refused_as_a_fermion():
    import periodictable

    for element in map(periodictable.elements.symbol, ["Sr", "Yb", "Ca", "Cr", "Dy", "Er", "Eu", "Tm"]):
        for nucleons in (each.isotope for each in element if each.abundance):
            if (nucleons - element.number) % 2:
                with pytest.raises(bj.InputError, match=f"fermion.*use {element}"):
                    isotope(f"{element}{nucleons}")
            else:
                assert MASSES_U[isotope(f"{nucleons}{element}")] == pytest.approx(nucleons, abs=0.1)


def test_released_masses_keep_their_bits_and_need_no_library():
    code = (
        "import sys; from bec_jumps.support.species import *; print(MASSES_U['Rb87'], 'periodictable' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["86.909180531", "False"]


@pytest.mark.parametrize(
    ("species", "bohr_radii"), [("Cr52", 15.1), ("Dy164", 130.8), ("Er166", 65.5), ("Eu151", 59.6), ("Sr84", 0)]
)
def test_dipolar_lengths(species, bohr_radii):
    assert dipolar_length_nm(species, mass_kg(species)) / units.BOHR_RADIUS_NM == pytest.approx(bohr_radii, rel=0.005)


@pytest.mark.parametrize(
    ("species", "s", "el", "j"),
    [("Cr52", 3, 0, 3), ("Eu151", 3.5, 0, 3.5), ("Dy164", 2, 6, 8), ("Er166", 1, 5, 6), ("Tm169", 0.5, 3, 3.5)],
)
def test_moments_against_the_lande_factor_of_the_ground_term(species, s, el, j):
    moment = j * (1.5 + (s * (s + 1) - el * (el + 1)) / (2 * j * (j + 1)))
    # In atomic units a_dd = α² μ² m / 12, with μ in Bohr magnetons.
    bohr_radii = moment**2 * MASSES_U[species] * 1822.888 / (12 * 137.036**2)
    assert dipolar_length_nm(species, mass_kg(species)) / units.BOHR_RADIUS_NM == pytest.approx(bohr_radii, rel=0.02)


@pytest.mark.parametrize(
    ("species", "lengths_nm", "said"),
    [
        ("Dy164", [4.9], "reaches 1.4"), ("Cr52", [5.4], None), ("Cr52", [-5.4], None), ("Cr52", [5.4, 1.6, 5], "0.5"),
        ("Cr52", [5.4, -5.4], "a reaches 0"), ("Yb174", [0], None), ("Rb87", [1e-4], None),
    ],
)  # fmt: skip
def test_dipoles_are_judged_where_the_contact_forces_are_weakest(species, lengths_nm, said):
    with noting_warnings() as notes:
        warn_of_dipoles(species, mass_kg(species), lengths_nm)
    assert [said in note for note in notes] == [True] if said else not notes


@pytest.mark.parametrize(
    "model",
    [
        lambda gas: bj.collision_rates(gas, ramp=bj.Ramp([0, 1], scattering_length_nm=[60, 5])),
        lambda gas: bj.run_collisions(gas.replace(scattering_length_nm=5), [0, 0.01], ntraj=1, seed=1),
    ],
    ids=["collision_rates", "run_collisions"],
)
def test_a_model_warns_once_of_dipoles_and_a_gas_does_not(model):
    gas = bj.Gas(atoms=30, species="Dy164", trap_hz=42, temperature_nk=3, scattering_length_nm=60, gamma_per_s=34)
    with noting_warnings() as notes:
        model(gas)
    assert sum("dipolar" in note for note in notes) == 1
