import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from numpy.testing import assert_allclose

import bec_jumps as bj
from tests.models import PAIR_GAS, SMALL_GAS, any_rates, birth_death, far_from_thermal, random_rates, total_variation

pytestmark = far_from_thermal

RATES = random_rates(2, 9)
MCSOLVE_OPTIONS = {"norm_steps": 100, "norm_t_tol": 1e-12, "progress_bar": False, "method": "tsit5"}


def populations(states):
    return np.array([state.diag().real for state in states])


@pytest.mark.parametrize("gas", [SMALL_GAS, PAIR_GAS])
def test_agrees_with_the_rate_equation(gas):
    rates, times = bj.collision_rates(gas), np.linspace(0, 1, 21)
    comparison = bj.compare(bj.solve_lindblad(rates, times), bj.solve_rate_equation(rates, times))
    assert comparison.agrees and comparison.p_value is None and comparison.distance < 1e-8


def test_the_whole_formation_of_the_paper_gas(paper_rates):
    times = np.append(0, np.geomspace(1e-5, 0.1, 30))
    result = bj.solve_lindblad(paper_rates, times)
    assert bj.compare(result, bj.solve_rate_equation(paper_rates, times)).distance < 1e-9
    assert float(result.n0_mean[-1]) == pytest.approx(1405.64, abs=0.005)


def test_pair_jumps_matter_in_that_gas():
    with_pairs, without = (bj.collision_rates(PAIR_GAS, processes=names) for names in (["single", "pair"], ["single"]))
    assert bj.compare(bj.solve_lindblad(with_pairs, [0, 1]), bj.solve_lindblad(without, [0, 1])).distance > 0.05


@pytest.mark.parametrize("scale", [1e-140, 1e-30, 1e15, 1e140])
def test_any_time_scale(scale):
    scaled = bj.solve_lindblad(bj.JumpRates(*RATES.table[0] * scale), [0, 1 / scale])
    assert total_variation(scaled.probability, bj.solve_rate_equation(RATES, [0, 1]).probability) < 1e-8


@settings(max_examples=15)
@given(any_rates)
def test_liouvillian_is_what_qutip_makes_of_the_operators(rates):
    window = (int(rates.atoms > 2), max(rates.atoms - 1, 1 + (rates.atoms > 2)))
    ours = bj.liouvillian(rates, n0_range=window)
    theirs = qutip.liouvillian(qutip.qzero(window[1] - window[0] + 1), bj.jump_operators(rates, n0_range=window))
    assert ours.dims == theirs.dims and ours.issuper
    assert_allclose(ours.full(), theirs.full(), atol=1e-11)


def test_a_window_of_one_state():
    assert bj.solve_lindblad(birth_death(3), [0, 1], initial=2, n0_range=(2, 2)).n0_mean.values.tolist() == [2, 2]


def test_operators_stay_sparse_at_2000_atoms(paper_rates):
    assert isinstance(bj.liouvillian(paper_rates).data, qutip.data.CSR)
    operators = bj.jump_operators(paper_rates, banded=True)
    assert len(operators) == 4 and all(isinstance(c.data, qutip.data.CSR) for c in operators)


@pytest.mark.parametrize("banded", [False, True])
def test_mesolve_and_steadystate_take_our_operators(banded):
    rates, times = bj.collision_rates(PAIR_GAS), np.linspace(0, 2, 5)
    operators, free = bj.jump_operators(rates, banded=banded), qutip.qzero(31)
    states = qutip.mesolve(free, qutip.fock_dm(31, 0), times, operators, options={"atol": 1e-11, "rtol": 1e-9}).states
    assert total_variation(populations(states), bj.solve_rate_equation(rates, times).probability) < 1e-7
    assert qutip.tracedist(qutip.steadystate(free, operators), bj.density_matrix(bj.steady_state(rates))) < 1e-8


def test_steadystate_on_the_paper_gas(paper_rates):
    window = (1250, 1560)
    state = qutip.steadystate(bj.liouvillian(paper_rates, n0_range=window))
    assert total_variation(state.diag(), bj.density_matrix(bj.steady_state(paper_rates), n0_range=window).diag()) < 1e-8


def test_mcsolve_resolves_a_two_percent_error():
    # 100,000 jumps between two states fix their rate to 0.3 %.
    rates, times, options = birth_death(1, 200, 300), np.linspace(0, 4.2, 43), MCSOLVE_OPTIONS | {"method": "diag"}
    operators = bj.jump_operators(rates, banded=True)
    result = qutip.mcsolve(qutip.qzero(2), qutip.basis(2, 0), times, operators, ntraj=100, seeds=1, options=options)
    jumps = np.mean([len(moments) for moments in result.col_times])
    assert jumps == pytest.approx(bj.solve_rate_equation(rates, times).expected_jumps, rel=0.011)


@pytest.mark.parametrize("banded", [False, True])
def test_mcsolve_on_the_paper_gas(paper_rates, banded):
    window, times, ntraj = (1370, 1440), [0, 1e-4], 200
    number = qutip.num(71, offset=1370)
    operators = bj.jump_operators(paper_rates, n0_range=window, banded=banded)
    result = qutip.mcsolve(
        0 * number, qutip.basis(71, 35), times, operators, e_ops=[number], ntraj=ntraj, seeds=1, options=MCSOLVE_OPTIONS
    )
    exact = bj.solve_rate_equation(paper_rates, times, initial=1405)
    assert abs(result.expect[0][-1] - exact.n0_mean[-1]) < 3.5 * exact.n0_std[-1] / ntraj**0.5
    assert np.mean([len(t) for t in result.col_times]) == pytest.approx(exact.expected_jumps, rel=0.06)


@pytest.mark.parametrize("as_matrix", [False, True])
def test_coherences_decay_at_the_mean_of_the_two_total_rates(as_matrix):
    ket = (qutip.basis(10, 2) + 1j * qutip.basis(10, 5)).unit()
    result = bj.solve_lindblad(RATES, [0, 0.1, 0.2], initial=ket.proj() if as_matrix else ket, keep_states=True)
    decay = RATES.table[0][:, [2, 5]].sum() / 2
    assert bj.density_matrix(result, 0.1)[2, 5] == pytest.approx(-0.5j * np.exp(-0.1 * decay), abs=1e-9)
    assert bj.compare(result, bj.solve_rate_equation(RATES, [0, 0.1, 0.2], initial=ket.proj().diag())).agrees
    with pytest.raises(bj.InputError, match="keep_states"):
        bj.density_matrix(bj.solve_lindblad(RATES, [0, 0.1], initial=ket))
    with pytest.raises(bj.InputError, match="output time"):
        bj.density_matrix(result, 0.15)


def test_a_wide_window_is_silent(paper_rates):
    times = np.linspace(0, 2e-4, 3)
    exact = bj.solve_rate_equation(paper_rates, times, initial=1400)
    for initial in (1400, qutip.basis(101, 50), qutip.fock_dm(2001, 1400)):
        result = bj.solve_lindblad(paper_rates, times, initial=initial, n0_range=(1350, 1450))
        assert result.edge_probability < 1e-9 and bj.compare(result, exact).agrees


def test_a_narrow_window_says_how_much_met_its_edge():
    rates = birth_death(30, 2)
    with pytest.warns(bj.AccuracyWarning, match="n0_range"):
        result = bj.solve_lindblad(rates, [0, 1], n0_range=(0, 2))
    assert result.edge_probability == pytest.approx(1 - 5 * np.exp(-2), abs=1e-9)
    assert bj.compare(result, bj.solve_rate_equation(rates, [0, 1])).distance <= result.edge_probability + 1e-9


def test_too_large_or_too_stiff_is_refused():
    for rates in (birth_death(10**6, 1, 1), birth_death(5, 1e12, 1e12)):
        with pytest.raises(bj.InputError, match=r"n0_range.*rate equation"):
            bj.solve_lindblad(rates, [0, 0.1])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"n0_range": (5, 2)}, "n0_range"), ({"n0_range": (0, 10)}, "n0_range"), ({"n0_range": 4}, "n0_range"),
        ({"n0_range": (3, 6)}, "initial"), ({"initial": qutip.basis(4, 0)}, "initial"),
        ({"initial": 2 * qutip.basis(10, 0)}, "initial"), ({"initial": qutip.destroy(10)}, "initial"),
        ({"initial": 2 * qutip.fock_dm(10, 0) - qutip.fock_dm(10, 1)}, "initial"),
    ],
)  # fmt: skip
def test_bad_input_is_named(options, named):
    with pytest.raises(bj.InputError, match=named):
        bj.solve_lindblad(RATES, [0, 1], **options)
