import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, interpolate

import bec_jumps as bj
from tests.models import PAPER_GAS, SMALL_GAS, birth_death, varying


def test_linear_rates_have_a_closed_form():
    times = np.linspace(0, 4, 9)
    result = bj.solve_mean_growth(birth_death(200, 50, lambda n: 2 * n), times, initial=3)
    assert_allclose(result.n0_mean, 24 - 21 * np.exp(-2 * times), rtol=1e-8)


def test_pairs_and_time_dependence():
    rates = varying([1, 3], [birth_death(200), birth_death(200, pair_feed=10)])
    assert_allclose(bj.solve_mean_growth(rates, [0, 1, 2, 3, 4]).n0_mean, [0, 0, 5, 20, 40], atol=1e-7)


def test_the_paper_gas_against_its_coefficients(paper_rates):
    cloud, times = bj.thermal_cloud(PAPER_GAS), np.array([0, 2e-4, 5e-4, 2e-3, 0.1])
    gain = interpolate.CubicSpline(cloud.thermal_atoms, cloud.lambda_feed - cloud.lambda_loss)
    expected = integrate.solve_ivp(lambda t, n: 2 * (n + 1) * gain(2000 - n), (0, 0.1), [0], t_eval=times, rtol=1e-10)
    assert_allclose(bj.solve_mean_growth(paper_rates, times).n0_mean, expected.y[0], rtol=1e-5)


def test_above_tc_it_warns_and_stays_at_zero():
    with pytest.warns(bj.AccuracyWarning, match="below zero"):
        result = bj.solve_mean_growth(bj.collision_rates(SMALL_GAS.replace(temperature_nk=30)), [0, 1, 1000], initial=5)
    assert result.n0_mean[-1] == pytest.approx(0, abs=1e-6)
