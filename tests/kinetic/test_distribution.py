"""p(N0) of groups of shots and its flow, against direct sums over N0."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bec_jumps.kinetic.distribution import Components, Distribution, feasible_variance

LARGEST, STEP = 10**6, 1e-3


def distribution(weights, mean, variance, growth=0.0, widening=0.0, time=0.0):
    times = time + STEP * np.array([[-0.5], [0], [0.5]])
    groups = Components(np.array(weights), mean * (1 + growth * times), variance * (1 + widening * times))
    return Distribution(groups, STEP, LARGEST)


@given(log_mean=st.floats(-20, 10), log_variance=st.floats(-3, 22))
def test_it_has_the_nearest_feasible_moments(log_mean, log_variance):
    mean = np.exp([log_mean])
    variance = feasible_variance(mean, np.exp(log_variance), LARGEST)
    found = distribution([1.0], mean, variance).probabilities()
    n0 = np.arange(found.size)
    assert found @ n0 == pytest.approx(mean[0], rel=2e-3, abs=0.15 * min(mean[0], 1))  # in whole atoms
    assert found @ (n0 - found @ n0) ** 2 == pytest.approx(variance[0], rel=0.01 + 0.3 / (1 + mean[0]), abs=0.02)


@given(
    mean=st.floats(300, 3000), width=st.floats(0.05, 0.9), widening=st.floats(-3, 3), share=st.sampled_from([0, 0.4])
)
def test_the_flow_carries_it_into_the_next_one(mean, width, widening, share):
    """With a share, some shots have no condensate yet."""
    groups = np.array([[1 - share, share], [mean, 60], [(width * mean) ** 2, 55**2]])[:, : 1 + bool(share)]
    before, shape, after = (distribution(*groups, 1, widening, time) for time in (-STEP / 2, 0, STEP / 2))
    now = shape.probabilities()
    change = np.subtract(*(np.pad(each.probabilities(), (0, now.size))[: now.size] for each in (after, before)))
    flow, (log_ratios, speeds) = -np.cumsum(change) / STEP, shape.links(np.arange(now.size))
    assert np.abs(now * speeds - flow).max() < 0.01 * np.abs(flow).max()
    near = np.flatnonzero(now > 1e-4 * now.max())
    assert np.abs(log_ratios[near] - np.log(now[near + 1] / now[near])).max() < 1e-4
