import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bec_jumps.kinetic.shape import CutGaussian


def shape_over(counts, mean, variance):
    return CutGaussian.of(np.full(counts.size, mean), np.full(counts.size, variance))


@pytest.mark.parametrize("mean", [0.02, 0.7, 12, 400])
def test_above_the_threshold_it_is_geometric(mean):
    counts = np.arange(round(5 * mean) + 2.0)
    found = shape_over(counts, mean, mean * (mean + 1)).chance(counts, 0 * counts)
    assert found == pytest.approx(stats.geom.pmf(counts + 1, 1 / (1 + mean)), rel=0.01, abs=1e-4)


@settings(max_examples=25)
@given(st.floats(40, 200), st.floats(0.1, 1), st.sampled_from([0, 1, 3, 40, 300]))
def test_counts_keep_the_mean_and_add_the_variances(mean, relative_spread, error):
    spread = relative_spread * mean
    counts = np.arange(-8.0 * error, round(mean + 25 * spread + 8 * error))
    shape, errors = shape_over(counts, mean, spread**2), np.full(counts.size, float(error))
    chances = shape.chance(counts, errors)
    assert chances @ counts == pytest.approx(mean, rel=1e-3)
    assert chances @ (counts - mean) ** 2 == pytest.approx(spread**2 + error**2, rel=3e-3, abs=0.3)
    assert np.abs(shape.below(counts + 0.5, errors) - np.cumsum(chances)).max() < 2e-3


@pytest.mark.parametrize("error", [0.0, 20.0])
def test_draws_follow_the_distribution(error):
    rng, errors = np.random.default_rng(0), np.full(40_000, error)
    counts = shape_over(errors, 40, 30**2).counted(rng.random(errors.size), errors, rng.normal(size=errors.size))
    edges = np.array([-10.5, 0.5, 10.5, 40.5, 90.5])
    expected = shape_over(edges, 40, 30**2).below(edges, errors[:5])
    assert (counts < edges[:, None]).mean(axis=1) == pytest.approx(expected, abs=0.007)
