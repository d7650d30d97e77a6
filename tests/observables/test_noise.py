import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import bec_jumps as bj
from bec_jumps.results.correlation import compare_autocorrelation
from tests.models import SMALL_GAS, birth_death, dense_generator, random_rates


def test_linear_rates_give_an_exponential_and_a_lorentzian():
    noise = bj.equilibrium_noise(birth_death(3000, 4000, lambda n: 4 * n), frequencies_hz=[0, 0.1, 1, 1e6])
    assert noise.correlation_time == pytest.approx(0.25, rel=1e-10)
    assert_allclose(noise.autocorrelation, np.exp(-4 * noise.lag), atol=1e-8)
    assert_allclose(noise.spectrum, 1000 / (1 + (np.pi * noise.frequency / 2) ** 2), rtol=1e-7)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_against_dense_algebra_with_pairs(seed):
    rates = random_rates(seed, 12)
    noise, matrix = bj.equilibrium_noise(rates), dense_generator(rates)
    p = linalg.null_space(matrix)[:, 0]
    p /= p.sum()
    excess = np.arange(13) - p @ np.arange(13)
    covariance = [excess @ linalg.expm(matrix * lag) @ (excess * p) for lag in noise.lag.values[::20]]
    assert_allclose(noise.autocorrelation[::20] * noise.n0_std**2, covariance, atol=1e-7)
    response = [
        excess @ np.linalg.solve(2j * np.pi * f * np.eye(13) - matrix, excess * p) for f in noise.frequency.values
    ]
    assert_allclose(noise.spectrum, 4 * np.real(response), rtol=1e-7)
    assert noise.correlation_time == pytest.approx(excess @ np.linalg.pinv(-matrix) @ (excess * p) / covariance[0])


def test_the_paper_gas_against_trajectories(paper_rates):
    noise = bj.equilibrium_noise(paper_rates, lags_s=np.linspace(0, 0.02, 6))
    paths = bj.run_trajectories(
        paper_rates, noise.lag, ntraj=600_000, seed=1, initial="equilibrium", keep_trajectories=True
    )
    sample = bj.sampled_autocorrelation(paths)
    assert compare_autocorrelation(sample, noise).agrees
    faster = bj.equilibrium_noise(bj.JumpRates(*paper_rates.table[0] * 1.02), lags_s=noise.lag)
    assert not compare_autocorrelation(sample, faster).agrees


def test_the_correlation_time_is_not_the_slowest_mode(paper_rates):
    feed, loss = paper_rates.feed[:2000], paper_rates.loss[:2000]
    slowest = linalg.eigvalsh_tridiagonal(feed + loss, np.sqrt(feed[:-1] * loss[1:]))[1]
    assert bj.equilibrium_noise(paper_rates).correlation_time < 0.2 / slowest


def test_a_slow_mode_that_nobody_sees_is_left_out():
    with_pairs, without = (bj.collision_rates(SMALL_GAS, processes=names) for names in (["single", "pair"], ["single"]))
    noise = bj.equilibrium_noise(with_pairs)
    assert noise.correlation_integral > 1e6
    assert noise.correlation_time == pytest.approx(float(bj.equilibrium_noise(without).correlation_integral), rel=1e-4)


def test_a_slow_tail_that_shows_is_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="slower tail"):
        noise = bj.equilibrium_noise(bj.JumpRates(feed=[1, 1e-11, 0], loss=[0, 1, 1e-9]))
    assert noise.correlation_time > 1e7


def test_no_noise_without_an_equilibrium():
    with pytest.raises(bj.InputError, match="equilibrium"):
        bj.equilibrium_noise(birth_death(5, 1))
