import pytest

import bec_jumps as bj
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
    names = {"ergodicity", "condensate_shape", "phase_coherence", "diluteness", "level_spacing"}
    assert {condition.name for condition in report} == names and report["ergodicity"].holds
    assert not bj.validity(gas, bj.kinetic_rates(gas, [0, 4], ramp=cut, hartree_fock=False))["mean_field"].holds
    assert "kinetic" in str(bj.validity(gas.replace(gamma_per_s=34)))
