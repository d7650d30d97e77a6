import dataclasses
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

import bec_jumps as bj
from bec_jumps.support import units
from bec_jumps.support.quantities import quantity
from tests.models import PAPER_GAS


def test_critical_temperature():
    assert PAPER_GAS.critical_temperature_nk == pytest.approx(33.89, abs=0.005)


def test_constants_are_codata():
    assert pytest.approx(constants.atomic_mass, rel=1e-8, abs=0) == units.ATOMIC_MASS
    assert pytest.approx(constants.value("Bohr radius") * 1e9, rel=1e-8) == units.BOHR_RADIUS_NM


def test_immutable_and_rebuildable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        PAPER_GAS.atoms = 3
    assert bj.Gas(**PAPER_GAS.to_dict()) == pickle.loads(pickle.dumps(PAPER_GAS)) == PAPER_GAS
    assert dataclasses.replace(PAPER_GAS, atoms=5) == PAPER_GAS.replace(atoms=5)
    assert PAPER_GAS.replace(mass_u=7).species is None


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("Rb87", ["87Rb", "Rb-87", "rb87", "⁸⁷Rb", " RB 87 ", "rubidium-87", "^{87}Rb"]),
        ("He4*", ["He*", "4He*", "He4", "he"]),
        ("Na23", ["Na", "23Na"]),
        *((name, [name]) for name in ("Li7", "K39", "K41", "Rb85", "Cs133")),
    ],
)
def test_species(name, spellings):
    for spelling in spellings:
        gas = PAPER_GAS.replace(species=spelling)
        assert gas.species == name
        assert gas.mass_u == pytest.approx(int("".join(filter(str.isdigit, name))), abs=0.1)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("temperature_nk", "0.2 uK", 200), ("temperature_nk", "0.2 µK", 200), ("temperature_nk", "0.2μK", 200),
        ("temperature_nk", "2e-7 K", 200), ("temperature_nk", " 20.31 ", 20.31), ("temperature_nk", "5 NK", 5),
        ("scattering_length_nm", "100 a0", 5.29177210544), ("scattering_length_nm", "−10 a₀", -0.529177210544),
        ("scattering_length_nm", "57 Å", 5.7), ("trap_hz", "1.2 kHz", 1200), ("trap_hz", "264 rad/s", 264 / math.tau),
        ("trap_hz", "2pi*42 Hz", 42), ("trap_hz", "2π × 42 Hz", 42), ("trap_hz", "2*pi*42 rad/s", 42),
        ("trap_hz", "42*2pi", 42), ("trap_hz", np.float32(42), 42), ("gamma_per_s", "34 Hz", 34),
        ("gamma_per_s", "34 s^-1", 34), ("gamma_per_s", "34 s⁻¹", 34), ("gamma_per_s", "34 1/s", 34),
        ("gamma_per_s", "34/s", 34), ("gamma_per_s", "2pi*5 Hz", 5 * math.tau),
        ("atoms", 2e3, 2000), ("atoms", "2e3", 2000), ("atoms", "2000.0", 2000), ("atoms", np.int32(7), 7),
    ],
)  # fmt: skip
def test_units(name, text, value):
    assert np.ravel(getattr(PAPER_GAS.replace(**{name: text}), name)) == pytest.approx(value, rel=1e-15)


@given(st.integers(1, 10**6))
def test_a_decimal_prefix_changes_no_bit(picokelvin):
    assert PAPER_GAS.replace(temperature_nk=f"{picokelvin}e-6 uK").temperature_nk == picokelvin / 1000


@given(st.text("0123456789.e-+ *pinKuπ/_,³", max_size=12))
def test_any_text_is_a_number_or_a_clear_error(text):
    try:
        assert math.isfinite(quantity("x", text, units.TEMPERATURE))
    except bj.InputError as error:
        assert str(error).startswith("x ")


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("atoms", 0, "at least"), ("atoms", 2.5, "whole"), ("atoms", 10**10 + 1, "at most"), ("atoms", True, "whole"),
        ("atoms", "2,000", "comma"), ("atoms", float("nan"), "whole"), ("atoms", "snan", "whole"),
        ("temperature_nk", -1, "positive"), ("temperature_nk", float("nan"), "finite"),
        ("temperature_nk", "20,31", "comma"), ("temperature_nk", "20 Hz", "nK"), ("temperature_nk", None, "number"),
        ("temperature_nk", 10**400, "finite"), ("gamma_per_s", 0, "positive"), ("trap_hz", (1, 2), "three"),
        ("trap_hz", (1, 2, -3), "positive"), ("trap_hz", "264 /s", "rad/s"), ("trap_hz", "1 mhz", "MHz"),
        ("scattering_length_nm", float("inf"), "finite"), ("species", "Li6", "fermion"),
        ("species", "40K", "fermion"), ("species", "3He*", "fermion"), ("species", "Rb", "Rb87"),
        ("species", "Hg202", "mass_u"), ("species", None, "missing"),
    ],
)  # fmt: skip
def test_bad_values_are_named(name, value, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        PAPER_GAS.replace(**{name: value})


def test_species_and_another_mass():
    with pytest.raises(ValueError, match="only one"):
        PAPER_GAS.replace(species="Rb87", mass_u=23)


@pytest.mark.parametrize("slip", [{"temperature_nk": 2e-8}, {"scattering_length_nm": 5.7e-9}, {"mass_u": 1.4e-25}])
def test_slips_of_units_are_warned_of(slip):
    with pytest.warns(bj.UnitsWarning, match=next(iter(slip))):
        PAPER_GAS.replace(**slip)


# Mass excesses in keV, which state the masses in another way.
MASS_EXCESSES = {
    "H1": 7288.971, "He4*": 2424.916, "Li7": 14907.105, "Na23": -9529.853, "K39": -33807.19, "K41": -35559.54,
    "Rb85": -82167.33, "Rb87": -84597.79, "Cs133": -88070.93, "Cs135": -87581.6, "Cs137": -86545.6,
}  # fmt: skip


@pytest.mark.parametrize("species", MASS_EXCESSES)
def test_masses(species):
    nucleons = int("".join(filter(str.isdigit, species)))
    expected = nucleons + MASS_EXCESSES[species] / 931494.1
    assert PAPER_GAS.replace(species=species).mass_u == pytest.approx(expected, rel=2e-8)


def test_an_automatic_gamma_is_the_collision_rate_of_each_gas():
    gas = PAPER_GAS.replace(atoms=1e6, temperature_nk=2000, gamma_per_s="Auto")
    # A classical cloud: ϱ = N (mω̄²/2πkT)^(3/2).
    kt_per_m = 1.380649e-23 * 2e-6 / gas.mass_kg
    density = 1e6 * (gas.mean_trap_rad_per_s**2 / (2 * np.pi * kt_per_m)) ** 1.5
    assert gas.gamma_per_s == pytest.approx(8 * np.pi * 5.7e-9**2 * density * (3 * kt_per_m) ** 0.5, rel=1e-5)
    assert gas.replace(atoms=2e6).gamma_per_s == pytest.approx(2 * gas.gamma_per_s)
    assert bj.Ramp([0, 1], temperature_nk=[2000, 1000]).gas_at(gas, 1).gamma_per_s == gas.gamma_per_s
    small = PAPER_GAS.replace(atoms=40, temperature_nk=5, scattering_length_nm=30, gamma_per_s="auto")
    assert bj.collision_rates(small) == bj.collision_rates(bj.Gas(**small.to_dict()))
    with pytest.raises(bj.InputError, match="scattering_length_nm"):
        gas.replace(scattering_length_nm=0)


@pytest.mark.parametrize("text", ["0.7 Tc", "0.7Tc", "0.7*Tc", " 0.7 T_c", "7e-1 TC"])
def test_a_temperature_in_tc(text):
    gas = PAPER_GAS.replace(atoms=16_000, temperature_nk=text)
    assert gas.temperature_nk == pytest.approx(0.7 * 2 * 33.89, rel=1e-3)


@pytest.mark.parametrize("text", ["-1 Tc", "0,7 Tc", "half Tc", "3 nK Tc"])
def test_a_bad_multiple_of_tc(text):
    with pytest.raises(bj.InputError, match="temperature_nk"):
        PAPER_GAS.replace(temperature_nk=text)
