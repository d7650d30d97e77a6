"""What the thermal clouds and the collisions do with a gas that they do not describe."""

import pytest

import bec_jumps as bj
from bec_jumps.studies.models.choice import chosen_model, default_cloud
from bec_jumps.studies.models.names import swept_kinds

BEAM = bj.Beam(power_w=0.3, waist_um=25, wavelength_nm=1064, direction=(1, 0, 0))
GAS = bj.Gas(
    atoms=100, species="Rb87", trap=bj.OpticalTrap({"main": BEAM}), temperature_nk=90, scattering_length_nm=5.3,
    gamma_per_s=34,
)  # fmt: skip


@pytest.mark.parametrize(
    "call",
    [
        bj.collision_rates,
        bj.thermal_cloud,
        bj.gibbs_state,
        bj.condensate_mode,
        chosen_model,
        lambda gas: bj.run_collisions(gas, [0, 1], ntraj=1),
        lambda gas: bj.sweep(gas, {"atoms": [10]}, cloud="canonical"),
    ],
)
def test_an_optical_trap_is_not_taken_as_harmonic(call):
    with pytest.raises(bj.InputError, match="would take the optical trap as harmonic"):
        call(GAS)


def test_beams_choose_the_kinetic_cloud_and_what_can_be_swept():
    assert default_cloud(GAS, None) == "kinetic"
    assert "main.waist_um" in swept_kinds(GAS) and not {"depth_nk", "trap_hz"} & {*swept_kinds(GAS)}


@pytest.mark.filterwarnings("ignore:.*far from thermal")
@pytest.mark.parametrize(
    "call", [bj.collision_rates, lambda gas, ramp: bj.run_collisions(gas, [0], ramp=ramp, ntraj=1)]
)
def test_dipolar_forces_are_warned_of_at_the_ramps_scattering_length(call):
    gas = bj.Gas(atoms=20, species="Dy164", trap_hz=42, temperature_nk=4, scattering_length_nm=50, gamma_per_s=34)
    call(gas, ramp=None)
    with pytest.warns(bj.AccuracyWarning, match="dipolar"):
        call(gas, ramp=bj.Ramp([0, 1], scattering_length_nm=[5, 5]))
