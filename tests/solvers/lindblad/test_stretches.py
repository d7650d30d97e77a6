"""Terms that jump, bend, switch on or diverge; and operators in any unit."""

import math

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import interpolate, linalg

import bec_jumps as bj
from bec_jumps.solvers.lindblad.method import choice, corners
from tests.models import varying

N0 = np.arange(13)
RATES = bj.JumpRates(feed=0.02 * (12 - N0) * (N0 + 1), loss=0.1 * N0)
JUMPS, A, VACUUM = bj.liouvillian(RATES), qutip.destroy(13), qutip.fock_dm(13, 0)
DRIVE, COHERENT = A + A.dag(), qutip.coherent_dm(13, 1.5)
EDGES = np.array([0, 0.41733, 0.41734, 1])
OURS = {"method": "reachable"}


def piecewise(edges, generators, start):
    """The state after constant generators, by dense exponentials."""
    vector = start.full().ravel("F")
    for length, generator in zip(np.diff(edges), generators, strict=True):
        vector = linalg.expm(generator.full() * length) @ vector
    return vector.reshape(start.shape, order="F")


def final(times=(0, 1), rates=RATES, **terms):
    return bj.density_matrix(bj.solve_lindblad(rates, times, keep_states=True, **terms)).full()


def pulse(height):
    return qutip.coefficient(np.array([0, height, 0, 0]), tlist=EDGES, order=0)


class Square:
    def __init__(self, start):
        self.start = start

    def __call__(self, t):
        return 1e5 * (self.start < t < self.start + 1e-5)


def test_a_table_with_a_short_pulse():
    kick = qutip.QobjEvo([DRIVE, np.array([0, 1e5, 0, 0])], tlist=[0, 0.33333, 0.33334, 1], order=0)
    assert bj.solve_lindblad(RATES, [0, 1], hamiltonian=kick).n0_mean[-1] == pytest.approx(1.2979, abs=1e-4)


@pytest.mark.parametrize(
    "hamiltonian",
    [
        [DRIVE, interpolate.PPoly(np.array([[0, 1e5, 0]], complex), EDGES)],
        [DRIVE, interpolate.BSpline(EDGES, [0, 1e5, 0], 0)],
        [DRIVE, pulse(5e4) * qutip.coefficient(lambda t: 2) + qutip.coefficient(lambda t: 0)],
        [DRIVE, (pulse(1e5j) * qutip.coefficient(lambda t: -1j)).conj()],
        qutip.QobjEvo(lambda t: DRIVE) * pulse(1e5),
        [lambda t: 0 * DRIVE, [DRIVE, pulse(1e5)]],
    ],
    ids=["PPoly", "BSpline", "product and sum", "conjugate", "times a function", "beside a function"],
)
def test_every_kind_of_table_in_the_hamiltonian(hamiltonian):
    turn = (-1j * DRIVE).expm()
    found = final(rates=bj.JumpRates(feed=np.zeros(13)), hamiltonian=hamiltonian)
    assert_allclose(found, (turn * VACUUM * turn.dag()).full(), atol=1e-8)


@pytest.mark.filterwarnings("ignore:`cython`")
@pytest.mark.parametrize(
    "coefficient",
    [
        "1e5 * (t > 0.41733) * (t < 0.41734)",
        lambda t: 1e5 * (0.41733 < t < 0.41734),
        lambda t, start: 1e5 * (start < t < start + 1e-5),
        lambda t, start: 1e7 * np.exp(-np.pi * (1e7 * (t - start)) ** 2),
        lambda t: np.interp(t, [0.41733, 0.41734, 0.41735], [0, 1e5, 0]),
        lambda t, table=interpolate.interp1d(EDGES, [0, 1e5, 0, 0], "previous"): float(table(t)),  # noqa: B008
        lambda t: 1e5 * (0 < t - 0.4 - 0.01733 < 1e-5),
        lambda t: 1e5 * (417.33 < 1e3 * t < 417.34),
        lambda t, square=Square(0.41733): square(t),  # noqa: B008
    ],
    ids=["string", "function", "argument", "gaussian", "numpy", "scipy", "delays", "in ms", "object"],
)
def test_a_short_pulse_at_a_time_that_the_coefficient_mentions(coefficient):
    kick = qutip.QobjEvo([qutip.sigmax(), coefficient], args={"start": 0.41733})
    found = qutip.mesolve(kick, qutip.fock_dm(2, 0), [0, 1], options=OURS).states[-1]
    assert found[1, 1] == pytest.approx(np.sin(1) ** 2, abs=1e-8)


PERIOD, WIDTH = 1 / 7.3, 1e-5
HEIGHT = np.pi / 2 / 7 / WIDTH  # so that seven pulses are one π pulse


@pytest.mark.parametrize(
    "train",
    [
        lambda t: HEIGHT * (t % PERIOD < WIDTH),
        lambda t: HEIGHT * (0.05 < t - int(7.3 * t) / 7.3 < 0.05 + WIDTH),
        lambda t: HEIGHT * any(0 < t - k / 7.3 < WIDTH for k in range(7)),
        lambda t: HEIGHT * math.exp(-math.pi * ((t % PERIOD - 0.05) / WIDTH) ** 2),
        lambda t: HEIGHT / 8 * ((t - 0.01) % PERIOD < 8 * WIDTH),
    ],
    ids=["remainder", "rounding", "loop", "gaussian", "nearly as long as the spacing"],
)
def test_a_train_of_short_pulses(train):
    found = bj.solve_lindblad(bj.JumpRates(feed=[0, 0]), [0, 0.95], hamiltonian=[qutip.sigmax(), train])
    assert float(found.n0_mean[-1]) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("train", "cause"),
    [
        (lambda t: 1e7 * (t % PERIOD < 1e-8), "too short to be sure of finding all"),
        (lambda t: 1 + 1e7 * (math.sin(46 * t) > 1 - 1e-14), "is 1 at all"),
    ],
)
def test_a_train_that_cannot_be_searched_is_warned_of(train, cause):
    with pytest.warns(bj.AccuracyWarning, match=cause):
        bj.solve_lindblad(bj.JumpRates(feed=[0, 0]), [0, 1], hamiltonian=[qutip.sigmax(), train])


def test_output_times_on_the_edges_settle_the_doubt():
    edges = np.add.outer(PERIOD * np.arange(7), [0, 1e-7]).ravel()
    train = [qutip.sigmax(), lambda t: 100 * HEIGHT * (t % PERIOD < 1e-7)]
    found = bj.solve_lindblad(bj.JumpRates(feed=[0, 0]), [*edges, 0.95], hamiltonian=train)
    assert float(found.n0_mean[-1]) == pytest.approx(1, abs=1e-8)


@pytest.mark.filterwarnings("ignore:`cython`")
@pytest.mark.parametrize(
    ("times", "terms", "cause"),
    [
        ([0, 1], {"hamiltonian": [DRIVE, lambda t: 1 / t]}, "hamiltonian has no finite value at t = 0"),
        ([0, 1], {"hamiltonian": [DRIVE, "1 / t"]}, "hamiltonian has no finite value at t = 0"),
        ([1, 2], {"c_ops": [A, [A, lambda t: t**-0.2]]}, r"c_ops\[1\] has no finite value at t = 0"),
        ([1, 2], {"e_ops": qutip.QobjEvo([A, lambda t: 1 / (float(t) - 1)])}, r"e_ops\[0\] has no finite value"),
        ([0, 0.5, 1], {"c_ops": [[A, lambda t: 1 / math.floor(abs(4 * t - 2))]]}, "no finite value at some time"),
    ],
)
def test_a_pole_is_named(times, terms, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.solve_lindblad(RATES, times, **terms)


def test_the_numbers_in_a_smooth_coefficient_cost_no_steps():
    smooth = [qutip.sigmax(), lambda t: 0.11 + 0.23 * t + 0.37 * t**2 + 0.41 * t**3]
    found = qutip.mesolve(smooth, qutip.fock_dm(2, 0), [0, 1], options=OURS | {"nsteps": 40}).states[-1]
    assert found[1, 1] == pytest.approx(np.sin(0.11 + 0.23 / 2 + 0.37 / 3 + 0.41 / 4) ** 2, abs=1e-8)


def test_a_switch_that_is_never_seen_on_is_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="a coefficient is 0 at all"):
        final(hamiltonian=[DRIVE, lambda t: 1e9 * (abs(t * t - 0.3) < 1e-9)])
    assert_allclose(final(hamiltonian=[DRIVE, lambda t: 0 * np.cos(t)]), final(), atol=1e-9)


@pytest.mark.parametrize("order", [1, 3])
def test_a_narrow_peak_of_an_interpolated_table(order):
    times = np.concatenate([[0], 0.33333 + 1e-7 * np.arange(-30, 31), [1]])
    values = np.where(times == 0.33333, 1e7, 0)
    spline = interpolate.make_interp_spline(times[1:-1], values[1:-1], k=order)
    turn = (-1j * spline.integrate(times[1], times[-2]) * DRIVE).expm()
    kick = qutip.QobjEvo([DRIVE, values[1:-1]], tlist=times[1:-1], order=order)
    found = qutip.mesolve(kick, VACUUM, [0, 1], options=OURS).states[-1]
    assert_allclose(found.full(), (turn * VACUUM * turn.dag()).full(), atol=1e-8)


def test_a_table_in_a_collapse_operator():
    lossy = JUMPS + 1e5 * qutip.lindblad_dissipator(A)
    expected, loss = piecewise(EDGES, [JUMPS, lossy, JUMPS], COHERENT), qutip.QobjEvo([A, pulse(1e5**0.5)])
    assert_allclose(final(initial=COHERENT, c_ops=[loss]), expected, atol=1e-8)
    assert_allclose(qutip.mesolve(JUMPS, COHERENT, [0, 1], [loss], options=OURS).states[-1].full(), expected, atol=1e-8)


@pytest.mark.parametrize("banded", [False, True])
def test_the_operators_of_rates_with_a_short_peak(banded):
    none, peak = bj.JumpRates(feed=[0, 0]), bj.JumpRates(feed=[1e6, 0])
    rates = varying([0, 0.417333, 0.417334, 0.417335, 1], [none, none, peak, none, none])
    found = qutip.mesolve(
        qutip.qzero(2), qutip.basis(2, 0), [0, 1], bj.jump_operators(rates, banded=banded), options=OURS
    )
    assert found.states[-1][0, 0] == pytest.approx(np.exp(-1), abs=1e-8)


def test_a_qutip_whose_tables_cannot_be_read_is_remarked_on(monkeypatch):
    monkeypatch.setattr(corners, "_is_table", lambda thing: False)
    monkeypatch.setattr(corners, "_tables_can_be_read", corners._tables_can_be_read.__wrapped__)
    with pytest.warns(bj.AccuracyWarning, match="put output times on its edges"):
        found = bj.solve_lindblad(RATES, EDGES, hamiltonian=[DRIVE, pulse(1e5)])
    expected = piecewise(EDGES, [JUMPS, JUMPS + qutip.liouvillian(1e5 * DRIVE), JUMPS], VACUUM)
    assert_allclose(found.probability[-1], expected.diagonal(), atol=1e-8)


def test_uneven_nanoseconds_that_qutip_would_misread_are_refused():
    with pytest.raises(bj.InputError, match="evenly spaced"):
        bj.solve_lindblad(RATES, [0, 4e-9, 5e-9, 12e-9], hamiltonian=[DRIVE, np.array([0, 1e8, 0, 0])])


@pytest.mark.parametrize("times", [[0, 0.3, 0.35, 1], [0, 1]])
def test_a_stiff_stretch_takes_few_steps(times):
    loss = qutip.QobjEvo([A, lambda t: 1e3 * (0.3 <= t < 0.35)])
    found = qutip.mesolve(JUMPS, COHERENT, times, [loss], options=OURS | {"nsteps": 300}).states[-1]
    generators = [JUMPS, JUMPS + 1e6 * qutip.lindblad_dissipator(A), JUMPS]
    assert_allclose(found.full(), piecewise([0, 0.3, 0.35, 1], generators, COHERENT), atol=1e-8)


def test_a_stepper_that_was_chosen_wrongly_gives_way(monkeypatch):
    estimates = choice.Steppers._estimates
    monkeypatch.setattr(choice.Steppers, "_estimates", lambda self, *of: estimates(self, *of) | {self._explicit: 0})
    found = qutip.mesolve(1e7 * JUMPS, VACUUM, [0, 1], options=OURS | {"nsteps": 2000}).states[-1]
    assert_allclose(found.diag(), bj.steady_state(RATES), atol=1e-8)


def test_a_kick_at_the_start_of_a_long_run():
    gas = bj.Gas(
        atoms=40, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=2.5, scattering_length_nm=5.7, gamma_per_s=34
    )
    rates, a = bj.collision_rates(gas, processes=["single"]), qutip.destroy(41)
    kicked = bj.solve_lindblad(rates, [0, 1], hamiltonian=[a + a.dag(), lambda t: 1e6 * (t < 1e-6)])
    assert kicked.n0_mean[-1] == pytest.approx(27.3703, abs=1e-4)


def test_a_pulse_between_two_outputs_is_found_however_short():
    times, turn = [0, 0.4, 0.4 + 1e-7, 1], (-1j * DRIVE).expm()
    found = qutip.mesolve([DRIVE, lambda t: 1e7 * (times[1] < t < times[2])], VACUUM, times, options=OURS).states[-1]
    assert_allclose(found.full(), (turn * VACUUM * turn.dag()).full(), atol=1e-7)


@pytest.mark.parametrize("operator", [A, A.dag() * A], ids=["coupled", "alone"])
def test_a_rate_that_diverges_is_refused_in_few_steps(operator):
    calls = []

    def diverging(t):
        calls.append(t)
        if len(calls) > 300_000:
            pytest.fail("too many evaluations")
        return (t - 0.3) ** -0.5 if t >= 0.3 else 0

    with pytest.raises(bj.InputError, match=r"near 0\.3 s"):
        bj.solve_lindblad(RATES, [0, 1], initial=COHERENT, c_ops=[[operator, diverging]])


def test_a_pole_whose_integral_is_finite_is_followed():
    decay = qutip.QobjEvo([qutip.destroy(2), lambda t: (t - 0.3) ** -0.2 if t > 0.3 else 0])
    found = qutip.mesolve(qutip.qzero(2), qutip.basis(2, 1), [0, 1], [decay], options=OURS).states[-1]
    assert found[1, 1] == pytest.approx(np.exp(-(0.7**0.6) / 0.6), abs=1e-8)


@pytest.mark.parametrize("operator", [qutip.sigmax(), qutip.sigmaz()], ids=["coupled", "alone"])
def test_work_that_no_estimate_shows_is_counted(operator):
    start, options = (qutip.basis(2, 0) + 2 * qutip.basis(2, 1)).unit().proj(), OURS | {"max_work": 1e8}
    with pytest.raises(bj.InputError, match="mesolve"):
        qutip.mesolve([operator, lambda t: np.sin(1e9 * t)], start, [0, 1], options=options)


def test_a_small_observable_keeps_its_imaginary_part():
    found = bj.solve_lindblad(RATES, [0, 1], initial=COHERENT, hamiltonian=3 * A.dag() * A, e_ops=[1e-13 * A])
    assert 1e13 * found.expect.values[0, -1] == pytest.approx(-0.6185 - 0.0882j, abs=1e-4)


@settings(max_examples=6)
@given(st.sampled_from([1e-34, 1e-13, 1e-8, 1e13]), st.sampled_from(["csr", "dia", "dense"]))
def test_a_unit_may_sit_in_the_operator_or_in_its_coefficient(unit, layout):
    a, times = qutip.destroy(4), np.linspace(0, 1, 4)

    def solved(unit):
        def scaled(operator):
            return qutip.Qobj(unit * operator.full()) if layout == "dense" else unit * operator.to(layout)

        return bj.solve_lindblad(
            bj.JumpRates(feed=[3, 2, 1, 0]), times,
            hamiltonian=[[scaled(a + a.dag()), times / unit], [scaled(1j * (a - a.dag())), (1 - times) / unit]],
            c_ops=[[[scaled(a), lambda t: 1 / unit], [scaled(a.dag() * a), lambda t: 1j * t / unit]]],
            e_ops=[scaled(a), qutip.QobjEvo(lambda t: scaled(t * a))],
        ).expect.values / unit  # fmt: skip

    theirs = qutip.mesolve(
        [[a + a.dag(), lambda t: t], [1j * (a - a.dag()), lambda t: 1 - t]], qutip.basis(4, 0), times,
        [qutip.QobjEvo([a, [a.dag() * a, lambda t: 1j * t]]), bj.liouvillian(bj.JumpRates(feed=[3, 2, 1, 0]))],
        e_ops=[a], options={"atol": 1e-12, "rtol": 1e-10},
    ).expect[0]  # fmt: skip
    assert_allclose(solved(unit), [theirs, times * theirs], atol=1e-8)


def test_slow_rates_over_a_long_time():
    slow = bj.JumpRates(feed=1e-16 * RATES.feed, loss=1e-16 * RATES.loss)
    expected = piecewise([0, 1], [JUMPS + qutip.liouvillian(DRIVE, [A])], VACUUM)
    assert_allclose(final([0, 1e16], slow, hamiltonian=1e-16 * DRIVE, c_ops=[1e-8 * A]), expected, atol=1e-8)


def test_a_state_that_carries_a_unit():
    start = qutip.Qobj(1e-15 * COHERENT.full())
    found = qutip.mesolve(5 * DRIVE, start, [0, 1], [JUMPS], options=OURS | {"normalize_output": False}).states[-1]
    assert_allclose(1e15 * found.full(), piecewise([0, 1], [JUMPS + qutip.liouvillian(5 * DRIVE)], COHERENT), atol=1e-8)


def test_a_qutip_that_hands_over_its_solver():
    solver = qutip.MESolver(JUMPS, options=OURS)
    integrator = solver.avail_integrators()["reachable"](solver, {})
    integrator.set_state(0, qutip.operator_to_vector(VACUUM).data)
    assert integrator.rhs_format == "solver"
    assert_allclose(
        integrator.integrate(1)[1].to_array()[:, 0], piecewise([0, 1], [JUMPS], VACUUM).ravel("F"), atol=1e-9
    )
