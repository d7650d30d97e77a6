"""Time-dependent rates in all three solvers, against closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import bec_jumps as bj
from tests.models import birth_death, dense_generator, random_rates, total_variation, varying


def assert_all_solvers_give(expected, rates, times, initial=0):
    exact = bj.solve_rate_equation(rates, times, initial=initial)
    assert total_variation(exact.probability, expected) < 1e-8
    assert total_variation(bj.solve_lindblad(rates, times, initial=initial).probability, expected) < 1e-7
    assert bj.compare(bj.run_trajectories(rates, times, ntraj=100_000, seed=1, initial=initial), exact).agrees


@pytest.mark.parametrize(
    ("knots", "feeds", "areas"),
    [
        ([0, 2], [0, 8], [0, 2, 8, 16]),  # from nothing
        ([0, 2], [8, 0], [0, 6, 8, 8]),  # to nothing
        ([1.5, 1.5 + 2**-30, 1.5 + 2**-29], [0, 5 * 2**30, 0], [0, 0, 5, 5]),  # a pulse between two outputs
        ([-3, -1], [9, 2], [0, 2, 4, 6]),  # over before the start
        ([2, 7], [1, 11], [0, 1, 2, 4]),  # not over by the end
    ],
)
def test_poisson_counts(knots, feeds, areas):
    rates = varying(knots, [birth_death(60, feed) for feed in feeds])
    assert_all_solvers_give(stats.poisson.pmf(np.arange(61), np.array(areas)[:, None]), rates, [0, 1, 2, 3])


def test_decay_at_a_rising_rate():
    rates = varying([0, 2], [birth_death(30), birth_death(30, loss=lambda n: 2 * n)])
    times = np.linspace(0, 2, 5)
    assert_all_solvers_give(stats.binom.pmf(np.arange(31), 30, np.exp(-(times[:, None] ** 2) / 2)), rates, times, 30)


def test_the_channel_is_chosen_at_the_time_of_the_jump():
    rates = varying([0, 1], [bj.JumpRates(feed=[0, 3, 0]), bj.JumpRates(loss=[0, 3, 0])])
    lost = (1 - 4 * np.exp(-3)) / 3
    assert_all_solvers_give([[0, 1, 0], [lost, np.exp(-3), 1 - np.exp(-3) - lost]], rates, [0, 1], 1)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_against_a_general_integrator(seed):
    knots, tables = [0, 0.3, 1], [random_rates(seed + k, 12, holes=0.3) for k in range(3)]
    rates, generators = varying(knots, tables), np.array([dense_generator(table) for table in tables])

    def slope(t, p):
        return np.array([np.interp(t, knots, hat) for hat in np.eye(3)]) @ (generators @ p)

    times, expected = [0, 0.3, 0.8, 1, 1.5], [np.eye(13)[4]]
    for span in itertools.pairwise(times):
        solution = integrate.solve_ivp(slope, span, expected[-1], "DOP853", rtol=1e-12, atol=1e-14)
        expected.append(solution.y[:, -1])
    assert_all_solvers_give(expected, rates, times, 4)


@pytest.mark.parametrize("speed", [1e3, 1e9])
def test_stiff_rates_that_cross_over(speed):
    # p(1) = t − (1 − exp(−speed·t))/speed, as feed rises and loss falls at a constant sum.
    rates = varying([0, 1], [bj.JumpRates(loss=[0, speed]), bj.JumpRates(feed=[speed, 0])])
    times = np.linspace(0, 1, 5)
    assert np.abs(bj.solve_rate_equation(rates, times).n0_mean - times - np.expm1(-speed * times) / speed).max() < 1e-9


def test_very_fast_rates_that_switch_on_and_off():
    off, on = birth_death(60), birth_death(60, 1e16, lambda n: 1e15 * n)
    result = bj.solve_rate_equation(varying([0, 1, 2], [off, on, off]), [0, 0.5, 3])
    assert total_variation(result.probability[1:], stats.poisson.pmf(np.arange(61), 10)) < 1e-8
