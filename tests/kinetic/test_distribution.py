"""The cut Gaussian, against direct sums over N0."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bec_jumps.kinetic.distribution import CutGaussian, feasible_variance

LARGEST = 10**6


def probabilities(mean, variance, size):
    found = CutGaussian(mean, variance, LARGEST).probabilities()
    return np.pad(found, (0, size))[:size]


@given(log_mean=st.floats(-20, 10), log_variance=st.floats(-3, 22))
def test_it_has_the_nearest_feasible_moments(log_mean, log_variance):
    mean = np.exp(log_mean)
    variance = float(feasible_variance(mean, np.exp(log_variance), LARGEST))
    found = CutGaussian(mean, variance, LARGEST).probabilities()
    n0 = np.arange(found.size)
    assert found @ n0 == pytest.approx(mean, rel=1e-4)
    assert found @ (n0 - mean) ** 2 == pytest.approx(variance, rel=2e-3)


@given(mean=st.floats(300, 3000), width=st.floats(0.05, 0.9), widening=st.floats(-3, 3))
def test_the_speeds_carry_it_into_the_next_one(mean, width, widening):
    variance, step = (width * mean) ** 2, 1e-3
    shape = CutGaussian(mean, variance, LARGEST)
    now = shape.probabilities()
    before, after = (
        probabilities(mean * (1 + time), variance * (1 + widening * time), now.size) for time in (-step / 2, step / 2)
    )
    flow, n0 = -np.cumsum(after - before) / step, np.arange(now.size, dtype=float)
    assert now * shape.speeds(n0, mean, widening * variance) == pytest.approx(flow, abs=0.01 * np.abs(flow).max())
    near = np.flatnonzero(now > 1e-4 * now.max())
    assert shape.ratios(n0[near]) == pytest.approx(now[near + 1] / now[near])
