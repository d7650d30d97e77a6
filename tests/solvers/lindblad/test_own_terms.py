"""The user's own Hamiltonian, collapse operators and observables in solve_lindblad."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import bec_jumps as bj
from bec_jumps.records.identity import difference
from tests.models import birth_death, random_rates, total_variation, varying
from tests.solvers.lindblad.references import THEIRS, interpolated

RATES = random_rates(2, 9)
LOWER, NUMBER = qutip.destroy(10), qutip.num(10)
DRIVE, KERR = LOWER + LOWER.dag(), NUMBER * (NUMBER - 1)
TIMES = np.linspace(0.5, 1, 5)


@pytest.mark.parametrize(
    "terms",
    [
        {"hamiltonian": KERR + 2j * (LOWER - LOWER.dag()), "c_ops": LOWER * LOWER / 3},
        {"hamiltonian": [KERR, [DRIVE, lambda t, w: np.sin(w * t)]], "c_ops": [[LOWER, TIMES**2]], "args": {"w": 9}},
        {"hamiltonian": qutip.liouvillian(DRIVE), "c_ops": [qutip.lindblad_dissipator(NUMBER).to("dense")]},
        {"hamiltonian": NUMBER, "c_ops": [qutip.QobjEvo(lambda t: t * LOWER / 3)]},
    ],
)
def test_as_in_mesolve(terms):
    rates, start = varying([0, 1], [RATES, random_rates(3, 9)]), qutip.coherent(10, 1.5j)
    e_ops = [LOWER, qutip.QobjEvo([NUMBER, lambda t: t]), lambda t, rho: t * rho[0, 1]]
    ours = bj.solve_lindblad(rates, TIMES, initial=start, e_ops=e_ops, keep_states=True, **terms)
    c_ops = [*(terms["c_ops"] if isinstance(terms["c_ops"], list) else [terms["c_ops"]]), interpolated(rates)]
    theirs = qutip.mesolve(
        terms["hamiltonian"], start, TIMES, c_ops, e_ops=e_ops, args=terms.get("args"), options=THEIRS
    )
    assert_allclose(ours.rho_real + 1j * ours.rho_imag, [state.full() for state in theirs.states], atol=1e-9)
    assert_allclose(ours.expect, theirs.expect, atol=1e-8)


def test_collapse_and_revival_of_the_phase_on_a_window():
    # Under H = U N0 (N0 − 1)/2, ⟨a⟩ = α exp(|α|² (e^(−iUt) − 1)). Jumps at a constant total rate damp it by that rate.
    rates, window, alpha, strength = birth_death(800, 0.3, 0.2), (200, 620), 20, 2 * np.pi
    number, times = bj.number_operator(rates, n0_range=window), np.array([0, 0.005, 0.5, 1])
    result = bj.solve_lindblad(
        rates, times, initial=qutip.coherent(801, alpha, method="analytic"), n0_range=window,
        hamiltonian=strength / 2 * number * (number - 1), e_ops={"a": qutip.destroy(801), "n0": number},
    )  # fmt: skip
    expected = alpha * np.exp(alpha**2 * (np.exp(-1j * strength * times) - 1) - 0.5 * times)
    assert_allclose(result.expect.sel(observable="a"), expected, atol=1e-8)
    assert_allclose(result.expect.sel(observable="n0"), 400 + 0.1 * times, atol=1e-8)


def test_a_drive_that_fills_rho_makes_a_coherent_state():
    lower = qutip.destroy(61)
    result = bj.solve_lindblad(
        birth_death(60), [0, 1], hamiltonian=4 * (lower + lower.dag()), c_ops=[lower], keep_states=True
    )
    expected = qutip.coherent_dm(61, -8j * (1 - np.exp(-0.5)), method="analytic")
    assert_allclose(bj.density_matrix(result).full(), expected.full(), atol=1e-9)


def test_coherences_that_were_made_but_not_kept_are_not_passed_off_as_none():
    with pytest.raises(bj.InputError, match="keep_states"):
        bj.density_matrix(bj.solve_lindblad(RATES, TIMES, hamiltonian=DRIVE))
    assert bj.density_matrix(bj.solve_lindblad(RATES, TIMES, hamiltonian=KERR)).tr() == pytest.approx(1)


def test_a_loss_of_ones_own_is_another_model():
    plain = bj.solve_rate_equation(RATES, TIMES, initial=5)
    lossy = bj.solve_lindblad(RATES, TIMES, initial=5, c_ops=[LOWER])
    same = bj.JumpRates(RATES.feed, RATES.loss + np.arange(10), RATES.pair_feed, RATES.pair_loss)
    assert total_variation(lossy.probability, bj.solve_rate_equation(same, TIMES, initial=5).probability) < 1e-9
    assert not bj.compare(lossy, plain)
    turning = bj.solve_lindblad(RATES, TIMES, initial=5, hamiltonian=KERR)
    verdict = bj.compare(plain, turning)
    assert verdict.own_terms and "are different models, and agree in p(N0) alone" in repr(verdict)
    assert "different models" in difference(plain.attrs, TIMES, turning.attrs, TIMES)
    watched = bj.solve_lindblad(RATES, TIMES, initial=5, e_ops=NUMBER)
    assert not bj.compare(plain, watched).own_terms and difference(plain.attrs, TIMES, watched.attrs, TIMES) is None


@pytest.fixture(scope="module")
def forty_atoms():
    gas = bj.Gas(
        atoms=40, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=2.5, scattering_length_nm=5.7, gamma_per_s=34
    )
    return bj.collision_rates(gas, processes=["single"])


@pytest.mark.parametrize("loss", [qutip.destroy(41), qutip.lindblad_dissipator(qutip.destroy(41))])
def test_a_loss_that_the_cloud_makes_up_for_is_warned_of(forty_atoms, loss):
    lossy = bj.JumpRates(forty_atoms.feed, forty_atoms.loss + np.arange(41))
    times = np.append(0, np.geomspace(1e-3, 100, 200))
    lost = np.trapezoid(bj.solve_rate_equation(lossy, times).n0_mean, times)
    with pytest.warns(bj.AccuracyWarning, match="remove about .* atoms.* all 40, as if a perfect pump") as warned:
        bj.solve_lindblad(forty_atoms.at(0), [0, 100], c_ops=[loss])
    assert float(str(warned[0].message).split()[3].replace(",", "")) == pytest.approx(lost, rel=0.03)


def test_only_a_fair_share_of_the_atoms_is_warned_of(forty_atoms):
    def pulse(area):  # leaves exp(−area) of the 30 atoms
        return [[qutip.destroy(41), lambda t: (area / 1e-6) ** 0.5 * (0.0123 < t < 0.0123 + 1e-6)]]

    still = bj.JumpRates(np.zeros(41), origin=forty_atoms.origin)
    with pytest.warns(bj.AccuracyWarning, match="remove about 19 atoms"):
        bj.solve_lindblad(still, [0, 1], initial=30, c_ops=pulse(1))
    bj.solve_lindblad(still, [0, 1], initial=30, c_ops=[*pulse(0.05), qutip.num(41)])


@pytest.mark.parametrize("e_ops", [NUMBER, {"a": LOWER, "n0": NUMBER}])
def test_observables_are_stored(e_ops, tmp_path):
    result = bj.solve_lindblad(RATES, TIMES, initial=qutip.coherent(10, 1j), hamiltonian=KERR, e_ops=e_ops)
    assert result.expect.dtype == (complex if isinstance(e_ops, dict) else float)
    assert_allclose(result.expect[-1], result.n0_mean, atol=1e-10)
    bj.save(result, tmp_path / "result.nc")
    assert bj.load(tmp_path / "result.nc").identical(result)


def test_the_edge_is_watched_between_the_outputs():
    lower = qutip.destroy(41)
    swing = {"hamiltonian": 2 * np.pi * (lower.dag() + 1.5) * (lower + 1.5)}  # out to ⟨N0⟩ = 9 and back
    with pytest.warns(bj.AccuracyWarning, match="n0_range"):
        bj.solve_lindblad(birth_death(40), [0, 1], n0_range=(0, 20), **swing)
    assert bj.solve_lindblad(birth_death(40), [0, 1], n0_range=(0, 36), **swing).n0_mean[-1] < 1e-6
    # The rates alone would leave this window, but the loss holds them in.
    held = bj.solve_lindblad(birth_death(40, 30), [0, 1], n0_range=(0, 15), c_ops=[30**0.5 * lower])
    assert float(held.n0_mean[-1]) == pytest.approx(1, abs=1e-8)


def test_kinetic_rates_bring_their_start_and_span():
    gas = bj.Gas(atoms=400, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=22, scattering_length_nm=5.7)
    times = np.linspace(0, 0.5, 4)
    rates = bj.kinetic_rates(gas, times, ramp=bj.Ramp(times_s=[0, 1], depth_nk=[80, 80]), hartree_fock=False)
    assert bj.compare(bj.solve_lindblad(rates, times), bj.solve_rate_equation(rates, times)).distance < 1e-8
    with pytest.raises(bj.InputError, match="span"):
        bj.solve_lindblad(rates, [0, 1])


def test_what_would_not_fit_is_refused_before_it_is_built(paper_rates, monkeypatch):
    monkeypatch.setattr(qutip, "mesolve", None)
    lower, full = qutip.destroy(2001), qutip.Qobj(np.ones((2001, 2001)))
    for terms in ({"hamiltonian": lower + lower.dag()}, {"hamiltonian": full}, {"c_ops": [full]}):
        with pytest.raises(bj.InputError, match="narrower n0_range"):
            bj.solve_lindblad(paper_rates, [0, 0.1], **terms)


@pytest.mark.parametrize("terms", [{"e_ops": qutip.num(5)}, {"c_ops": [1e-5 * qutip.destroy(5)]}])
def test_an_operator_that_counts_from_zero_on_a_window_is_remarked_on(terms):
    with pytest.warns(bj.AccuracyWarning, match="offset=3"):
        bj.solve_lindblad(birth_death(9), [0, 1], initial=5, n0_range=(3, 7), **terms)


def test_a_hamiltonian_in_joules_is_remarked_on():
    with pytest.warns(bj.UnitsWarning, match="rad/s"):
        bj.solve_lindblad(RATES, [0, 1], hamiltonian=1e-32 * KERR)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"hamiltonian": LOWER}, "Hermitian"), ({"hamiltonian": [DRIVE, lambda t: 1j * t]}, "Hermitian"),
        ({"hamiltonian": qutip.num(4)}, "hamiltonian"), ({"hamiltonian": np.eye(10)}, "hamiltonian"),
        ({"hamiltonian": np.nan * KERR}, "hamiltonian"), ({"c_ops": [LOWER, 3]}, r"c_ops\[1\]"),
        ({"c_ops": [qutip.basis(10, 0)]}, "c_ops"), ({"c_ops": [-qutip.spre(NUMBER)]}, "Lindblad form"),
        ({"c_ops": [[LOWER, np.ones(7)]]}, "c_ops"), ({"e_ops": ["n0"]}, "e_ops"), ({"e_ops": qutip.num(3)}, "e_ops"),
        ({"e_ops": lambda t, rho: rho}, "number"), ({"args": {"w": 1}}, "args"), ({"args": 3}, "args"),
    ],
)  # fmt: skip
def test_bad_terms_are_named(options, named):
    with pytest.raises(bj.InputError, match=named):
        bj.solve_lindblad(RATES, [0, 1], **options)
