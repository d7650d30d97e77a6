"""Where the shells, or the lack of a mean field, put N0 off."""

import re

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.solve import mean_kinetics
from bec_jumps.thermal.mean_field_shift import ideal_equilibria, mean_field_shifts
from tests.kinetic.references import COLD_GAS, SMALL_CUT, SMALL_GAS
from tests.models import PAPER_GAS

pytestmark = pytest.mark.filterwarnings("error::bec_jumps.errors.MeanFieldWarning")
NEAR_TC = COLD_GAS.replace(atoms=5e5).replace(temperature_nk="0.94 Tc")


def start(gas, **options):
    return bj.run_collisions(gas, [0], **{"ntraj": 1, "seed": 1, "n_jobs": 1, "bin_width": 1000} | options)


@pytest.mark.parametrize(
    ("trap_hz", "ratio"),
    [((93, 93, 17.7), 0.87), ((138, 138, 12.3), 0.67), ((300, 300, 10), 0.34), ((15, 15, 400), 0.73)],
)
def test_shells_lack_the_lowest_levels_of_an_anisotropic_trap(trap_hz, ratio):
    """The ratios are those to the variance of `gibbs_state`."""
    gas = bj.Gas(atoms=1e5, species="Rb87", trap_hz=trap_hz, temperature_nk="0.8 Tc", scattering_length_nm=0.02)
    with pytest.warns(bj.AccuracyWarning, match="lowest levels.*run_kinetics or solve_kinetics") as said:
        start(gas)
    assert len(said) == 1 and float(re.search(r"about (\S+)", str(said[0].message))[1]) == pytest.approx(
        ratio, abs=0.02
    )
    start(gas.replace(temperature_nk="1.2 Tc"))
    start(gas.replace(trap_hz=np.cbrt(np.prod(trap_hz))))


@pytest.mark.parametrize(
    "gas", [COLD_GAS, NEAR_TC, PAPER_GAS.replace(gamma_per_s=None), SMALL_GAS.replace(temperature_nk=25)]
)
def test_the_estimate_of_the_shift_against_the_kinetic_cloud(gas):
    with_field, ideal = (mean_kinetics(gas, [0], hartree_fock=on)[0][0] for on in (True, False))
    assert mean_field_shifts(ideal_equilibria([gas]))[0] == pytest.approx(1 - with_field / ideal, rel=0.15)


def test_collisions_warn_without_the_mean_field():
    gas = NEAR_TC.replace(trap_hz=53.5)
    with pytest.warns(bj.MeanFieldWarning, match=r"lower N0 by about \d\d.*hartree_fock=True") as said:
        start(gas)
    assert len(said) == 1
    start(gas, hartree_fock=True)
    start(gas.replace(temperature_nk="0.3 Tc"))
    start(gas.replace(temperature_nk="1.1 Tc"))


def test_a_condensate_that_forms_on_the_way_is_judged_too():
    start(SMALL_GAS.replace(temperature_nk=50), ramp=SMALL_CUT)
    with pytest.warns(bj.MeanFieldWarning):
        bj.run_collisions(SMALL_GAS.replace(temperature_nk=50), [0, 3], ramp=SMALL_CUT, ntraj=2, seed=1)


def test_a_thermal_cloud_warns_too():
    with pytest.warns(bj.MeanFieldWarning, match="kinetic"):
        bj.collision_rates(PAPER_GAS)
    weak = PAPER_GAS.replace(atoms=400, temperature_nk=12, scattering_length_nm=0.5)
    bj.collision_rates(weak)
    with pytest.warns(bj.MeanFieldWarning):
        bj.collision_rates(weak, ramp=bj.Ramp([0, 1, 2], scattering_length_nm=[0.5, 20, 0.5]))


@pytest.mark.parametrize("solve", [bj.solve_kinetics, lambda *given, **more: bj.run_kinetics(*given, 8, **more)])
def test_the_kinetic_cloud_warns_without_the_mean_field(solve):
    gas = COLD_GAS.replace(temperature_nk=200)
    with_field, ideal = (mean_kinetics(gas, [0], hartree_fock=on)[0][0] for on in (True, False))
    with pytest.warns(bj.MeanFieldWarning, match="hartree_fock=False leaves out the mean field") as said:
        solve(gas, [0], hartree_fock=False)
    shift = float(re.search(r"about (\d+) %", str(said[0].message))[1]) / 100
    assert len(said) == 1 and shift == pytest.approx(1 - with_field / ideal, rel=0.15)
    solve(gas.replace(scattering_length_nm=0.01), [0], hartree_fock=False)
