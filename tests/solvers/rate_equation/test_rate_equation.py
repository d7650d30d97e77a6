import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

import bec_jumps as bj
from bec_jumps.solvers.rate_equation.evolution import Populations
from bec_jumps.solvers.rate_equation.resolvent import apply_generator, has_pairs, resolve
from tests.models import (
    PAPER_GAS,
    any_rates,
    birth_death,
    dense_generator,
    dense_solution,
    far_from_thermal,
    total_variation,
)


@given(any_rates)
def test_against_the_matrix_exponential(rates):
    times = 5 + np.array([0, 1e-4, 0.01, 0.3, 1, 100])
    result = bj.solve_rate_equation(rates, times, initial=rates.atoms // 2)
    assert total_variation(result.probability, dense_solution(rates, times, rates.atoms // 2)) < 1e-9
    assert result.probability.min() >= 0
    assert_allclose(result.probability.sum("n0"), 1, atol=1e-14)


@pytest.mark.parametrize("kept", [[1, 1, 1, 1], [1, 1, 0, 0]], ids=["pairs", "no pairs"])
@given(any_rates)
def test_kernels_against_dense_algebra(kept, rates):
    rates = bj.JumpRates(*rates.table[0] * np.array(kept)[:, None])
    shifts, window = np.linspace(1 + 2j, 0.1j, 11), slice(1, max(rates.atoms, 2))
    matrix, channels = dense_generator(rates)[window, window], rates.table[0, :, window].copy()
    source = np.cos(np.arange(len(matrix)))
    flow = np.outer(source, shifts[:8])
    apply_generator(channels, flow, has_pairs(channels))
    assert_allclose(flow, np.outer(matrix @ source, shifts[:8]), atol=1e-10)
    for shift, found in zip(shifts, np.hstack(list(resolve(channels, shifts, source))).T, strict=True):
        assert_allclose(found, np.linalg.solve(shift * np.eye(len(matrix)) - matrix, source), atol=1e-9)


@far_from_thermal
def test_formation_of_the_paper_gas(paper_rates):
    times = np.array([0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]) / 1000
    result = bj.solve_rate_equation(paper_rates, times)
    mean = [0, 21.583, 76.904, 535.408, 1070.987, 1249.727, 1332.419, 1367.704, 1390.696, 1404.073, 1405.642]
    std = [0, 21.337, 67.337, 219.204, 89.860, 32.058, 27.071, 28.271, 30.305, 32.281, 32.605]
    assert_allclose(result.n0_mean, mean, atol=6e-4)
    assert_allclose(result.n0_std, std, atol=6e-4)
    assert result.dropped_probability < 1e-10
    grand = bj.solve_rate_equation(bj.collision_rates(PAPER_GAS, cloud="grand-canonical"), times[[0, 1, 3, 4, 10]])
    assert_allclose(grand.n0_mean, [0, 43.51, 900.14, 1205.63, 1418.31], atol=6e-3)


def test_the_paper_gas_against_the_matrix_exponential(paper_rates):
    from scipy.linalg import expm

    step, expected = expm(dense_generator(paper_rates) * 5e-4), [np.eye(2001)[0]]
    for _ in range(200):
        expected.append(step @ expected[-1])
    found = bj.solve_rate_equation(paper_rates, np.linspace(0, 0.1, 201)).probability
    assert total_variation(found, expected) < 1e-9


@pytest.mark.parametrize(("feed", "loss"), [(2e5, 0), (3e5, 1)])
def test_a_wide_poisson_distribution_in_a_moving_window(feed, loss):
    times = np.array([0, 1e-5, 0.01, 1, 1.5])
    result = bj.solve_rate_equation(birth_death(400_000, feed, lambda n: loss * n), times)
    mean = feed * (-np.expm1(-times) if loss else times)
    assert total_variation(result.probability, stats.poisson.pmf(result.n0, mean[:, None])) < 1e-8
    assert result.expected_jumps == pytest.approx(2 * feed * 1.5 - mean[-1], rel=1e-8)


def test_rates_45_orders_apart():
    rates = bj.JumpRates(feed=[1e15, 1e-30, 1e15, 1, 0], loss=[0, 3e15, 1e-30, 1e15, 2], pair_feed=[0, 2e-30, 0, 0, 0])
    times = [0, 1e-16, 1e-3, 1e29, 3e30]
    with mpmath.workdps(120):
        matrix = mpmath.matrix(dense_generator(rates).tolist())
        for n in range(5):
            matrix[n, n] = -sum(matrix[m, n] for m in range(5) if m != n)
        expected = [[float(p) for p in mpmath.expm(matrix * time)[:, 0]] for time in times]
    assert total_variation(bj.solve_rate_equation(rates, times).probability, expected) < 1e-9


def test_steps_keep_growing_in_equilibrium(paper_rates):
    evolution = Populations(paper_rates, np.eye(1, 2001)[0], 0.0)
    assert len(list(itertools.islice(evolution.steps(1e100), 1000))) < 1000
    assert total_variation(evolution.distribution(), bj.steady_state(paper_rates)) < 1e-9


def test_a_state_at_rest_takes_no_more_steps(monkeypatch):
    reached, advance = [], Populations.advance
    monkeypatch.setattr(Populations, "advance", lambda self, until: reached.append(until) or advance(self, until))
    times = np.append(0, np.geomspace(0.01, 1e20, 200))
    result = bj.solve_rate_equation(birth_death(3000, 2000, lambda n: n), times)
    mean = -2000 * np.expm1(-times)
    assert 20 < max(reached) < 200
    assert total_variation(result.probability, stats.poisson.pmf(result.n0, mean[:, None])) < 1e-10
    assert_allclose(result.n0_mean, mean, rtol=1e-10)
    assert result.expected_jumps == pytest.approx(4000 * 1e20, rel=1e-10)


@pytest.mark.parametrize("escape", [1e-20, 1e-30])
def test_a_state_that_creeps_is_not_at_rest(escape):
    """For twenty decades nothing moves. The slower escape gathers 1e-10 by the last time."""
    times = np.append(0, np.geomspace(0.1, 2e20, 60))
    result = bj.solve_rate_equation(bj.JumpRates(feed=[1, escape, 0], loss=[0, 1, 0]), times)
    assert_allclose(result.probability[:, 2], -np.expm1(-escape * times / 2), rtol=1e-3, atol=1e-12)


def test_many_output_times_lose_no_accuracy():
    times = np.linspace(0, 5, 20_001)
    result = bj.solve_rate_equation(birth_death(120, 30, lambda n: n), times)
    assert total_variation(result.probability, stats.poisson.pmf(result.n0, -30 * np.expm1(-times)[:, None])) < 1e-9


def test_binning_keeps_the_moments(paper_rates):
    whole, binned = (bj.solve_rate_equation(paper_rates, [0, 5e-4], bin_width=width) for width in (1, 300))
    assert binned.n0.values.tolist() == [0, 300, 600, 900, 1200, 1500, 1800]
    assert_allclose(binned.probability, np.add.reduceat(whole.probability.values, binned.n0.values, axis=1), atol=1e-15)
    assert binned.n0_mean.equals(whole.n0_mean) and binned.n0_std.equals(whole.n0_std)
    assert bj.compare(whole, binned).agrees
