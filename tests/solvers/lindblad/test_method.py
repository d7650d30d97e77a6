"""The method "reachable", in the user's own call of mesolve."""

import functools
import pickle

import numpy as np
import pytest
import qutip
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import bec_jumps as bj
from bec_jumps.solvers.lindblad.method import choice
from tests.models import birth_death, dense_solution, random_rates, total_variation, varying
from tests.solvers.lindblad.references import THEIRS, interpolated

OURS = {"method": "reachable"}
SIZE = 6
RATES = random_rates(4, SIZE - 1)
RAMP = varying([0.2, 0.5, 0.6], [random_rates(seed, SIZE - 1, holes=0.4) for seed in range(3)])
OF_RAMP = bj.liouvillian(RAMP)
LOWER, NUMBER = qutip.destroy(SIZE), qutip.num(SIZE)
DRIVE, KERR = LOWER + LOWER.dag(), NUMBER * (NUMBER - 1)
COHERENT = qutip.coherent_dm(SIZE, 1 + 0.5j)
TIMES = np.array([0, 0.3, 0.55, 1])


@pytest.fixture(params=["explicit", "implicit"])
def stepper(request, monkeypatch):
    """Forces either kind of step, whichever is cheaper."""

    def forced(self, speed, angle, length):
        return {self._explicit: np.inf, self._implicit: np.inf, getattr(self, f"_{request.param}"): 0}

    monkeypatch.setattr(choice.Steppers, "_estimates", forced)


def states(*arguments, options=OURS, **more):
    return np.array([state.full() for state in qutip.mesolve(*arguments, options=options, **more).states])


def exponential(generator, rho, time):
    vector = scipy.linalg.expm(generator.full() * time) @ np.ravel(rho, "F")
    return vector.reshape(rho.shape, order="F")


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0.1, 0.3, 1.0]), st.sampled_from([1, 1e5]), st.booleans())
def test_any_terms_against_the_matrix_exponential(seed, density, stiffness, coherent):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=(2, SIZE, SIZE, 2)) @ [1, 1j] * (rng.random((2, SIZE, SIZE)) < density)
    jumps = bj.liouvillian(random_rates(seed, SIZE - 1, holes=0.4)) * stiffness
    generator = jumps + qutip.liouvillian(qutip.Qobj(first + first.conj().T), [qutip.Qobj(second)])
    start = COHERENT if coherent else qutip.fock_dm(SIZE, 2)
    expected = [exponential(generator, start.full(), time) for time in TIMES]
    assert_allclose(states(generator, start, TIMES), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("hamiltonian", "c_ops"),
    [
        (3 * KERR, [OF_RAMP]),
        ([KERR, [KERR / 2, lambda t: np.cos(9 * t)]], [OF_RAMP, [NUMBER, lambda t: t]]),
        ([[LOWER, lambda t: np.exp(5j * t)], [LOWER.dag(), lambda t: np.exp(-5j * t)]], [bj.liouvillian(RATES)]),
        (DRIVE, [OF_RAMP, OF_RAMP, [LOWER, np.array([0, 1, 0.5, 2])]]),
        (lambda t: KERR + max(t - 0.55, 0) * DRIVE, [bj.liouvillian(RATES)]),
    ],
)
def test_terms_that_vary_against_qutips_own_method(stepper, hamiltonian, c_ops):
    theirs = [interpolated(RAMP) if term is OF_RAMP else term for term in c_ops]
    expected = states(hamiltonian, COHERENT, TIMES, theirs, options=THEIRS)
    assert_allclose(states(hamiltonian, COHERENT, TIMES, c_ops), expected, atol=1e-8)


@pytest.mark.parametrize("banded", [False, True])
def test_operators_of_rates_that_vary(banded):
    window, rates = (1, 4), varying([0, 1], [random_rates(seed, SIZE - 1, decades=1, holes=0.4) for seed in (1, 2)])
    operators, generator = (
        bj.jump_operators(rates, n0_range=window, banded=banded),
        bj.liouvillian(rates, n0_range=window),
    )
    operators = pickle.loads(pickle.dumps(operators))  # as mcsolve's workers get them
    assert all(isinstance(term, qutip.QobjEvo) for term in (generator, *operators))
    for time in (-1, 0.3, 2):
        fixed = bj.jump_operators(rates.at(time), n0_range=window, banded=banded)
        assert_allclose(sum(c(time) for c in operators).full(), sum(fixed).full(), atol=1e-14)
        assert generator(time) == bj.liouvillian(rates.at(time), n0_range=window)
    found = states(qutip.qzero(4), qutip.basis(4, 1), [0, 0.5], operators)
    assert_allclose(found, states(generator, qutip.basis(4, 1), [0, 0.5], options=THEIRS), atol=1e-9)


def test_the_reach_follows_one_way_jumps():
    generator, start = qutip.liouvillian(KERR, [LOWER]), (qutip.basis(SIZE, 2) + qutip.basis(SIZE, 4)).unit().proj()
    assert_allclose(states(generator, start, [0, 1])[-1], exponential(generator, start.full(), 1), atol=1e-9)


def test_stiff_rates_that_vary_under_a_drive():
    rates = varying([0, 1], [birth_death(2, 0, 2e4), birth_death(2, 3e4, 1e3)])
    drive = 300 * qutip.jmat(1, "x")
    first, last = (qutip.liouvillian(drive, bj.jump_operators(rates.at(time))).full() for time in (0, 1))
    expected = integrate.solve_ivp(
        lambda t, y: (first + t * (last - first)) @ y, (0, 1), np.eye(9, dtype=complex)[8], "BDF",
        jac=lambda t, _: first + t * (last - first), rtol=1e-10, atol=1e-12,
    ).y[:, -1]  # fmt: skip
    found = states(drive, qutip.basis(3, 2), [0, 1], [bj.liouvillian(rates)], options=OURS | {"nsteps": 300})[-1]
    assert_allclose(found.ravel("F"), expected, atol=1e-8)


@pytest.mark.parametrize("operator", [DRIVE, KERR], ids=["coupled", "alone"])
@pytest.mark.parametrize("shape", ["square", "gaussian"])
def test_a_short_pulse_between_two_outputs(stepper, operator, shape):
    middle, width = 61.803, 3e-4  # in percent, so that only the even probes can find it
    pulse = {
        "square": lambda t: (abs(t - middle / 100) < width / 2) / width,
        "gaussian": lambda t: np.exp(-np.pi * ((t - middle / 100) / width) ** 2) / width,
    }[shape]
    turn = (-1j * operator).expm()
    assert_allclose(states([operator, pulse], COHERENT, [0, 1])[-1], (turn * COHERENT * turn.dag()).full(), atol=1e-8)


def test_max_step_catches_a_still_shorter_pulse():
    pulse = [KERR, lambda t: 1e7 * (abs(7 * t - 1) < 35e-8)]
    found = states(pulse, COHERENT, [0, 1], options=OURS | {"max_step": 0.15})[-1]
    assert_allclose(found, ((-1j * KERR).expm() * COHERENT * (1j * KERR).expm()).full(), atol=1e-7)


def test_coherences_that_turn_fast_take_no_steps():
    found = states(1e6 * KERR, COHERENT, [0, 1], [bj.liouvillian(RATES)], options=OURS | {"nsteps": 200})[-1]
    total, energy = RATES.table[0].sum(axis=0), 1e6 * KERR.diag()
    expected = COHERENT.full() * np.exp(-np.add.outer(total, total) / 2 - 1j * np.subtract.outer(energy, energy))
    np.fill_diagonal(expected, dense_solution(RATES, [0, 1], COHERENT.diag().real)[-1])
    assert_allclose(found, expected, atol=1e-9)


def test_large_states_come_back_sparse_and_each_its_own():
    rates = birth_death(150, 3e4, lambda n: 400 * n)
    times, start = np.linspace(0, 0.01, 4), (qutip.basis(151, 0) + qutip.basis(151, 9)).unit()
    result = qutip.mesolve(bj.liouvillian(rates), start, times, options=OURS)
    assert all(isinstance(state.data, qutip.data.CSR) for state in result.states)
    expected = dense_solution(rates, times, start.proj().diag().real)
    assert total_variation([state.diag() for state in result.states], expected) < 1e-9


def test_steps_arguments_and_correlations():
    def stepped(options):
        hamiltonian = qutip.QobjEvo([DRIVE, lambda t, power: power * t], args={"power": 1})
        solver = qutip.MESolver(hamiltonian, [bj.liouvillian(RATES)], options=options)
        solver.start(COHERENT, 0)
        return [solver.step(0.3).full(), solver.step(0.3).full(), solver.step(0.7, args={"power": 9}).full()]

    assert_allclose(stepped(OURS), stepped(THEIRS), atol=1e-9)
    correlation = functools.partial(
        qutip.correlation_2op_1t, KERR, COHERENT, TIMES, bj.jump_operators(RATES, banded=True), LOWER.dag(), LOWER
    )
    assert_allclose(correlation(options=OURS), correlation(options=THEIRS), atol=1e-9)


def test_a_late_clock_keeps_short_steps_exact():
    rates = varying([2.0**20, 2.0**20 + 2.0**-20], [birth_death(1, 0), birth_death(1, 2.0**21)])
    assert states(bj.liouvillian(rates), qutip.basis(2, 0), rates.times)[-1, 0, 0] == pytest.approx(
        np.exp(-1), abs=1e-9
    )


def test_rates_keep_their_span():
    generator = bj.liouvillian(bj.JumpRates([[1, 0], [2, 0]], times=[1, 2], bounded=True))
    with pytest.raises(bj.InputError, match="span"):
        states(generator, qutip.basis(2, 0), [1, 2.1])
    with pytest.warns(bj.AccuracyWarning, match="span"):
        states(generator, qutip.basis(2, 0), [1, 9], options={})


def test_what_it_cannot_do_is_refused():
    generator = bj.liouvillian(RATES)
    feedback = qutip.QobjEvo([DRIVE, lambda t, n: n], args={"n": qutip.MESolver.ExpectFeedback(NUMBER)})
    for named, call in {
        "feedback": lambda: states(feedback, COHERENT, TIMES, [generator]),
        "propagator": lambda: qutip.propagator(generator, 1, options=OURS),
        "increase": lambda: states(generator, COHERENT, [0, 1, 0.5]),
        "NaN": lambda: states([DRIVE, lambda t: np.nan if t > 0.5 else 1], COHERENT, TIMES),
        "rtol": lambda: states(generator, COHERENT, TIMES, options=OURS | {"rtol": -1}),
        "too large": lambda: states(generator, COHERENT, TIMES, options=OURS | {"max_work": 10}),
    }.items():
        with pytest.raises(bj.InputError, match=named):
            call()
    with pytest.raises(qutip.IntegratorException, match="nsteps"):
        states(generator, COHERENT, TIMES, options=OURS | {"nsteps": 1})
