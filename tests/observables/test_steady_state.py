import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

import bec_jumps as bj
from tests.models import (
    PAPER_GAS,
    any_rates,
    birth_death,
    dense_generator,
    far_from_thermal,
    moments,
    random_rates,
    total_variation,
    varying,
)

pytestmark = far_from_thermal


@pytest.mark.parametrize(
    ("temperature", "cloud", "mean", "std", "distance"),
    [
        (20.31, "canonical", 1405.694, 32.6167, 0.0025), (20.31, "grand-canonical", 1418.34, 30.92, 0.155),
        (25, "canonical", 952.936, 42.967, 0.0027), (25, "grand-canonical", 968.83, 40.93, 0.147),
    ],
)  # fmt: skip
def test_the_paper_gas(temperature, cloud, mean, std, distance):
    gas = PAPER_GAS.replace(temperature_nk=temperature)
    steady = bj.steady_state(bj.collision_rates(gas, cloud=cloud))
    assert_allclose(moments(steady), (mean, std), atol=6e-4 if cloud == "canonical" else 6e-3)
    assert total_variation(steady, bj.gibbs_state(gas)) == pytest.approx(distance, rel=0.02)


def test_far_tails_without_pairs():
    steady = bj.steady_state(birth_death(3000, 900, lambda n: n))
    assert_allclose(steady, stats.poisson.pmf(np.arange(3001), 900), rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("seed", range(3))
def test_far_tails_with_pairs_over_40_orders(seed):
    rates = random_rates(seed, 25, decades=40)
    with mpmath.workdps(600):
        matrix = mpmath.matrix(dense_generator(rates).tolist())
        for n in range(26):
            matrix[n, n] = -sum(matrix[m, n] for m in range(26) if m != n)
        matrix[0, :] = 1
        expected = [float(p) for p in mpmath.lu_solve(matrix, [1] + [0] * 25)]
    assert_allclose(bj.steady_state(rates), expected, rtol=1e-11)


@given(st.integers(0, 10**6), st.integers(1, 14), st.sampled_from([0, 0.5, 0.7]))
def test_is_the_long_time_limit_of_any_chain(seed, size, holes):
    rates = random_rates(seed, size, decades=0.5, holes=holes)
    limit = linalg.expm(dense_generator(rates) * 1e6)
    assert total_variation(bj.steady_state(rates), limit[:, 0]) < 1e-7
    assert total_variation(bj.steady_state(rates, initial=np.full(size + 1, 1 / (size + 1))), limit.mean(axis=1)) < 1e-7


@given(
    atoms=st.integers(1, 300),
    trap=st.sampled_from([42, (42, 42, 120), (42, 43, 120.7), (20, 150, 150)]),
    log_temperature=st.floats(-0.5, 1.5),
    log_gamma=st.floats(1, 4.5),
    processes=st.sets(st.sampled_from(["single", "pair", "mean-field"]), min_size=1),
)
def test_detailed_balance_gives_the_gibbs_state(atoms, trap, log_temperature, log_gamma, processes):
    gas = PAPER_GAS.replace(atoms=atoms, trap_hz=trap, temperature_nk=10**log_temperature, gamma_per_s=10**log_gamma)
    rates = bj.collision_rates(gas, processes=processes, detailed_balance=True)
    assert atoms < 2 or "single" not in processes or rates.feed[: atoms - 1].all()
    reached = np.arange(atoms + 1) == 0
    for n0 in range(atoms):
        reached[n0 + 1] |= reached[n0] and (rates.feed[n0] > 0)
        reached[min(n0 + 2, atoms)] |= reached[n0] and (rates.pair_feed[n0] > 0)
        reached[n0] |= reached[n0 + 1] and (rates.loss[n0 + 1] > 0)
    gibbs = bj.gibbs_state(gas).values * reached
    assert (bj.steady_state(rates).values[~reached] == 0).all()
    if gibbs.sum() > 1e-290:
        assert total_variation(bj.steady_state(rates), gibbs / gibbs.sum()) < 1e-9


@given(any_rates)
@pytest.mark.filterwarnings("ignore:nothing leaves N0 = 0")
def test_equilibrium_as_a_start_stays_put(rates):
    result = bj.solve_rate_equation(rates, [0, 1, 1e6], initial="equilibrium")
    assert total_variation(result.probability, bj.steady_state(rates)) < 1e-9


def test_needs_constant_rates():
    with pytest.raises(bj.InputError, match=r"rates\.at"):
        bj.steady_state(varying([0, 1], [birth_death(3, 1), birth_death(3, 2)]))


def test_detailed_balance_forms_the_whole_gibbs_state_at_nearly_the_plain_rates(paper_rates):
    rates = bj.collision_rates(PAPER_GAS, detailed_balance=True)
    assert total_variation(bj.steady_state(rates), bj.gibbs_state(PAPER_GAS)) < 1e-9
    np.testing.assert_allclose(rates.table[0, :2], paper_rates.table[0, :2], rtol=0.01)
