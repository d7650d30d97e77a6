import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bec_jumps as bj
from tests.models import birth_death, dense_generator, random_rates, varying


@pytest.mark.parametrize(("threshold", "mean", "std"), [(700, 0.580451, 0.125387), (1300, 2.935276, 0.778210)])
def test_the_paper_gas(paper_rates, threshold, mean, std):
    passage = bj.first_passage(paper_rates, threshold)
    assert_allclose([passage.mean * 1e3, passage.std * 1e3], [mean, std], atol=1e-6)
    sample = passage.sample(20_000, seed=1)
    assert bj.compare(passage, sample).agrees
    assert not bj.compare(bj.first_passage(bj.JumpRates(*paper_rates.table[0] * 1.02), threshold), sample).agrees


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_against_dense_algebra_with_pairs(seed, threshold):
    rates = random_rates(seed, 13, decades=1)
    inverse = np.linalg.inv(-dense_generator(rates)[:threshold, :threshold])
    mean, square = inverse[:, 0].sum(), 2 * (inverse @ inverse)[:, 0].sum()
    passage = bj.first_passage(rates, threshold)
    assert_allclose([passage.mean, passage.std], [mean, math.sqrt(square - mean**2)], rtol=1e-8)


def test_distribution_is_a_gamma_distribution():
    found = bj.first_passage(birth_death(80, 3), 60, initial=10).distribution()
    assert_allclose(found.arrived, stats.gamma.cdf(found.time, 50, scale=1 / 3), atol=1e-9)
    assert_allclose(found.density, stats.gamma.pdf(found.time, 50, scale=1 / 3), atol=1e-9)


def uphill_mean(steps):
    return mpmath.fsum((mpmath.mpf(10) ** (n + 1) - 1) / 9 for n in range(steps))


def test_astronomically_long_waits():
    rates = birth_death(500, 1, 10)
    passage = bj.first_passage(rates, 100)
    assert_allclose([passage.mean, passage.std], float(uphill_mean(100)), rtol=1e-11)
    assert_allclose(passage.distribution([passage.mean]).survival, math.exp(-1), atol=1e-8)
    assert bj.first_passage(rates, 250).std == pytest.approx(float(uphill_mean(250)), rel=1e-10)
    with pytest.warns(bj.AccuracyWarning, match="log10_mean"):
        assert bj.first_passage(rates, 500).log10_mean == pytest.approx(float(mpmath.log10(uphill_mean(500))))
    with pytest.raises(bj.InputError, match="until_s"):
        passage.sample(10)


def test_a_threshold_that_may_never_be_reached():
    with pytest.warns(bj.AccuracyWarning, match="never"):
        passage = bj.first_passage(bj.JumpRates(feed=[0, 1, 0], loss=[0, 3, 0]), 2, initial=1)
    assert passage.mean == passage.std == math.inf
    assert_allclose([passage.probability, passage.conditional_mean, passage.conditional_std], 0.25)
    assert bj.compare(passage, passage.sample(50_000, seed=1)).agrees
    with pytest.warns(bj.AccuracyWarning, match="never"):
        assert bj.first_passage(birth_death(3, loss=1), 2).probability == 0


def test_a_start_at_the_threshold_takes_no_time():
    for threshold in (0, 3):
        passage = bj.first_passage(birth_death(9, 1), threshold, initial=5)
        assert (passage.mean, passage.std, passage.probability) == (0, 0, 1)
    assert bj.first_passage(birth_death(2, 1), 1, initial=[0.25, 0.25, 0.5]).mean == pytest.approx(0.25)


def test_a_rising_rate_gives_a_rayleigh_distribution():
    passage = bj.first_passage(varying([2, 52], [birth_death(1), birth_death(1, 50)]), 1)
    assert_allclose([passage.mean, passage.std], [2 + stats.rayleigh.mean(), stats.rayleigh.std()], rtol=1e-8)
    assert stats.kstest(passage.sample(100_000, seed=1) - 2, "rayleigh").pvalue > 1e-3


def test_a_wait_that_outlasts_the_ramp():
    # Survival is exp(−t²/2) up to t = 1, then exp(½ − t).
    passage = bj.first_passage(varying([0, 1], [birth_death(1), birth_death(1, 1)]), 1)
    mean = math.sqrt(math.pi / 2) * math.erf(0.5**0.5) + math.exp(-0.5)
    assert_allclose([passage.mean, passage.std], [mean, math.sqrt(2 + 2 * math.exp(-0.5) - mean**2)], rtol=1e-9)


def test_a_pulse_leaves_some_shots_behind():
    def pulse(area):
        return varying([0, 1, 2], [birth_death(1), birth_death(1, area), birth_death(1)])

    with pytest.warns(bj.AccuracyWarning, match="never"):
        assert bj.first_passage(pulse(2), 1).probability == pytest.approx(1 - math.exp(-2), abs=1e-9)
    with pytest.warns(bj.AccuracyWarning, match="for ever"):
        assert bj.first_passage(pulse(400), 1).mean == pytest.approx(stats.rayleigh.mean() / 20, rel=1e-7)


def test_crossing_times_are_those_of_the_trajectories():
    rates = random_rates(4, 12)
    sample = bj.first_passage(rates, 9).sample(3, seed=7)
    for index, crossing in enumerate(sample.values):
        record = bj.jump_record(rates, [0, 2 * crossing], seed=7, trajectory=index)
        assert record.time.values[record.n0.values >= 9][0] == crossing


@pytest.mark.parametrize("end", [1e-4, 1e-3, 10], ids=["after the table", "across its end", "within it"])
def test_a_short_burst_after_a_long_wait_keeps_its_spread(end):
    off, on = birth_death(100), birth_death(100, 1e5)
    rates = varying([0, 1e4, 1e4 + 1e-9, 1e4 + end], [off, off, on, on])
    passage = bj.first_passage(rates, 100)
    assert (passage.mean - 1e4, passage.std) == pytest.approx((1e-3, 1e-4), rel=1e-5)


def test_stragglers_are_looked_for_in_every_state():
    # After the ramp, N0 = 0 still jumps over the threshold, but N0 = 1 is stuck.
    rates = bj.JumpRates(feed=[[0, 100, 0], [0, 0, 0]], pair_feed=[[1, 0, 0], [1, 0, 0]], times=[0, 1])
    with pytest.warns(bj.AccuracyWarning, match="could wait far longer"):
        assert bj.first_passage(rates, 2, initial=1).mean == pytest.approx(0.0101, rel=1e-3)
