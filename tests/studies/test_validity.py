import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.solve import mean_kinetics
from tests.models import PAPER_GAS, SMALL_GAS, far_from_thermal

pytestmark = far_from_thermal


def test_the_paper_gas_fails_several(paper_rates):
    report = bj.validity(PAPER_GAS, paper_rates)
    failing = {"interaction", "level_spacing", "collision_rate", "bare_overlap", "markov"}
    assert {condition.name for condition in report if condition.verdict == "fails"} == failing and not report.holds
    expected = {
        "interaction": 8.2,
        "line_width": 0.0128,
        "collision_rate": 34 / 4.85,
        "bare_overlap": 0.7115,
        "gibbs_distance": 0.0025,
    }
    assert {name: report[name].value for name in expected} == pytest.approx(expected, rel=0.01)
    assert report["markov"].value * 34 == pytest.approx(2 * (60585 - 54985), rel=0.02)


def test_without_rates_only_the_gas_is_judged():
    assert not {"markov", "gibbs_distance"} & {condition.name for condition in bj.validity(PAPER_GAS)}


def test_a_weak_gas_passes_what_it_should():
    gas = SMALL_GAS.replace(scattering_length_nm=0.3, gamma_per_s=900, temperature_nk=100)
    report = bj.validity(gas, bj.collision_rates(gas))
    assert [condition.name for condition in report if not condition.holds] == ["collision_rate"]


def test_no_interaction_and_collapse_are_verdicts():
    assert bj.validity(PAPER_GAS.replace(scattering_length_nm=0))["interaction"].holds
    assert bj.validity(PAPER_GAS.replace(scattering_length_nm=-5))["bare_overlap"].value == 0


def test_a_ramp_is_judged_at_its_worst_moment():
    gas = SMALL_GAS.replace(atoms=40, trap_hz=42, temperature_nk=4, scattering_length_nm=1)
    ramp = bj.Ramp([0, 1, 2], scattering_length_nm=[1, 80, 1])
    report = bj.validity(gas, bj.collision_rates(gas, ramp=ramp), initial="equilibrium")
    assert bj.validity(gas)["interaction"].holds
    for name in ("interaction", "markov"):
        assert (report[name].verdict, report[name].time_s) == ("fails", 1)
    assert bj.validity(gas, ramp=bj.Ramp([0, 1e-3], trap_hz=[42, 84]))["adiabaticity"].verdict == "fails"


def test_rates_of_another_gas_are_refused(paper_rates):
    with pytest.raises(bj.InputError, match="another gas"):
        bj.validity(PAPER_GAS.replace(temperature_nk=25), paper_rates)


def test_notebook_displays(paper_rates):
    exact = bj.solve_rate_equation(paper_rates, [0, 1e-6])
    for thing, text in (
        (PAPER_GAS, "20.31 nK"), (paper_rates, "canonical"), (bj.compare(exact, exact), "agree"),
        (bj.validity(PAPER_GAS), "&gt; 1"),
    ):  # fmt: skip
        assert "<table>" in thing._repr_html_() and text in thing._repr_html_()


def test_the_kinetic_cloud_is_judged_by_its_own_conditions():
    gas = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
    cut = bj.Ramp([0, 4], depth_nk=[122.38, 122.38])
    report = bj.validity(gas, ramp=cut, times=[0, 4])
    names = {"ergodicity", "condensate_shape", "phase_coherence", "diluteness", "ka", "level_spacing"}
    assert {condition.name for condition in report} == names and report["ergodicity"].holds
    assert not bj.validity(gas, bj.kinetic_rates(gas, [0, 4], ramp=cut, hartree_fock=False))["mean_field"].holds
    assert "kinetic" in str(bj.validity(gas.replace(gamma_per_s=34)))


CAESIUM = bj.Gas(atoms=1e5, species="Cs133", trap_hz=50, temperature_nk="10 uK", scattering_length_nm="1200 a0")


@pytest.mark.parametrize("cloud", ["kinetic", "semiclassical"])
def test_every_model_judges_ka(cloud):
    ka = bj.validity(CAESIUM, cloud=cloud, times=[0] if cloud == "kinetic" else None)["ka"]
    assert ka.verdict == "fails" and ka.value == pytest.approx(11.05, rel=0.01)  # m kT a²/ħ²


def test_ka_follows_the_ramp():
    gas = CAESIUM.replace(atoms=1000, scattering_length_nm=1)
    ka = bj.validity(gas, ramp=bj.Ramp([0, 1, 2], scattering_length_nm=[1, -10, 1]), cloud="semiclassical")["ka"]
    assert (ka.verdict, ka.time_s) == ("marginal", 1) and ka.value == pytest.approx(0.274, rel=0.01)


def test_a_cigar_is_judged_by_the_right_axes():
    """From the Thomas–Fermi formulas: ħω/k is 0.8495 and 4.463 nK, μ/k = 91.2 nK, and the peak density 2.45e14/cm³."""
    from tests.kinetic.references import COLD_GAS

    report, growth = bj.validity(COLD_GAS, times=[0]), bj.solve_kinetics(COLD_GAS, [0])
    weakest = 2 * np.pi * min(COLD_GAS.trap_hz)
    assert report["ergodicity"].value == pytest.approx(growth.collision_rate_per_s.item() / weakest)
    assert report["phase_coherence"].value == pytest.approx(110 * 32 * 91.2 / (15 * 0.8495**2 * 789_300), rel=0.01)
    assert report["level_spacing"].value == pytest.approx(4.463 / 110, rel=1e-3)
    assert report["diluteness"].value == pytest.approx(2.45e14 * 5.3e-7**3, rel=0.1)  # the cloud adds a little


def test_a_condensate_is_judged_once_it_has_formed_and_by_the_weakest_axis():
    gas = bj.Gas(atoms=6000, species="Rb87", trap_hz=(30, 60, 120), temperature_nk=49, scattering_length_nm=5.7)
    options = {"ramp": bj.Ramp([0, 4], depth_nk=[122.38, 122.38]), "hartree_fock": False}
    shape = bj.validity(gas, times=[0, 4], **options)["condensate_shape"]
    n0 = mean_kinetics(gas, [0, shape.time_s - 0.01, shape.time_s + 0.01, 4], **options)[0]
    assert 100 < n0[1] < 200
    assert shape.value == pytest.approx(np.log(n0[2] / n0[1]) / 0.02 / (2 * np.pi * 30), rel=0.02)


def test_an_exponential_ramp_of_the_trap_is_fastest_where_it_is_weakest():
    ramp = bj.Ramp([0, 0.1], trap_hz=[400, 40], interpolation="exponential")
    assert bj.validity(SMALL_GAS, ramp=ramp)["adiabaticity"].value == pytest.approx(np.log(10) / 0.1 / (2 * np.pi * 40))


NEAR_TC = bj.Gas(atoms=5e5, species="Rb87", trap_hz=(93, 93, 17.7), temperature_nk="0.94 Tc", scattering_length_nm=5.3)


def test_the_mean_field_is_judged_by_how_far_it_moves_n0():
    """N0 is 1,797 with it and 68,860 without, though μ is only a fifth of kT."""
    condition = bj.validity(NEAR_TC, times=[0], hartree_fock=False)["mean_field"]
    assert condition.verdict == "fails" and condition.value == pytest.approx(1 - 1797 / 68_860, abs=0.003)
    cold = NEAR_TC.replace(temperature_nk="0.2 Tc")
    assert bj.validity(cold, times=[0], hartree_fock=False)["mean_field"].holds  # where μ is twice kT
    attractive = NEAR_TC.replace(scattering_length_nm=-5.3)
    assert bj.validity(attractive, times=[0], hartree_fock=False)["mean_field"].verdict == "fails"


def test_a_weak_interaction_fails_where_it_moves_n0():
    gas = NEAR_TC.replace(atoms=2000, trap_hz=60, temperature_nk=31, scattering_length_nm=0.65)
    near, cold = (
        bj.validity(one, cloud="semiclassical")["interaction"] for one in (gas, gas.replace(temperature_nk=9))
    )
    assert near.value == cold.value < 1 and (near.verdict, cold.verdict) == ("fails", "marginal")
