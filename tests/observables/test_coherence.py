import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bec_jumps as bj
from tests.models import birth_death, random_rates, varying

RATES = random_rates(5, 12)
DELAYS = np.linspace(0, 1, 6)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.booleans())
def test_against_qutip(seed, banded):
    rates, options = random_rates(seed, 7), {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**5}
    operators = bj.jump_operators(rates, banded=banded)
    expected, _ = qutip.coherence_function_g2(
        qutip.qzero(8), None, DELAYS, operators, qutip.destroy(8), options=options
    )
    assert_allclose(bj.g2_delayed(rates, DELAYS), expected, atol=1e-7)
    assert float(bj.g2(bj.steady_state(rates))) == pytest.approx(expected[0].real, abs=1e-9)


def test_a_thermal_mode_bunches():
    delays = np.array([3, -1, 0, 1, 1e3])
    found = bj.g2_delayed(birth_death(400, lambda n: 4 * (n + 1), lambda n: 5 * n), delays)
    assert_allclose(found, 1 + np.exp(-np.abs(delays)), atol=1e-8)
    assert found.dims == ("delay",) and found.delay.values.tolist() == delays.tolist()


def test_a_million_atoms_keep_the_digits_of_the_difference_from_one():
    # Independent two-level atoms: a binomial with g²(τ) = 1 − exp(−(up + down) τ)/N.
    atoms = 10**6
    found = bj.g2_delayed(birth_death(atoms, lambda n: atoms - n, lambda n: 2 * n), [0, 0.3])
    assert_allclose((1 - found) * atoms, np.exp([0, -0.9]), rtol=1e-4)


def test_every_kind_of_result():
    times, n0 = [0, 0.2, 1], np.arange(13)
    exact, sample = bj.solve_rate_equation(RATES, times), bj.run_trajectories(RATES, times, ntraj=50, seed=1, n_jobs=1)
    binned, quantum = bj.solve_rate_equation(RATES, times, bin_width=5), bj.solve_lindblad(RATES, times)
    for result, source in (
        (exact, exact),
        (sample, sample),
        (binned, exact),
        (quantum, exact),
        (exact.probability.T, exact),
    ):
        table, found = source.probability.values[1:], bj.g2(result)
        assert found.dims == ("time",) and np.isnan(found[0])
        assert_allclose(found[1:], table @ (n0 * (n0 - 1)) / (table @ n0) ** 2, atol=1e-8)
    assert_allclose(bj.g2(exact.isel(time=-1)), bj.g2(exact)[-1])


def test_bad_input_is_named():
    for named, call in {
        "result": lambda: bj.g2(RATES),
        "n0_std": lambda: bj.g2(bj.solve_mean_growth(birth_death(3, 1), [0, 1])),
        "binned": lambda: bj.g2(bj.solve_rate_equation(RATES, [0, 1], bin_width=5).probability),
        "add up": lambda: bj.g2(bj.steady_state(RATES)[:4]),
        "constant": lambda: bj.g2_delayed(varying([0, 1], [RATES, random_rates(6, 12)]), DELAYS),
        "empty": lambda: bj.g2_delayed(birth_death(3, loss=1), DELAYS),
        "delays": lambda: bj.g2_delayed(RATES, []),
    }.items():
        with pytest.raises(bj.InputError, match=named):
            call()
