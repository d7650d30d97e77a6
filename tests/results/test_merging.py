import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bec_jumps as bj
from tests.models import random_rates

RATES = random_rates(1, 20)


def run(first, count, rates=RATES, times=(0, 1, 2), **options):
    return bj.run_trajectories(rates, times, **{"ntraj": count, "seed": 1, "first_trajectory": first} | options)


@settings(max_examples=15)
@given(st.sets(st.integers(1, 99), max_size=4), st.randoms(), st.booleans(), st.sampled_from([1, 4]))
def test_parts_in_any_order_give_the_big_run(cuts, random, keep, width):
    edges, options = [0, *sorted(cuts), 100], {"keep_trajectories": keep, "bin_width": width}
    parts = [run(first, size, **options) for first, size in zip(edges, np.diff(edges), strict=False)]
    random.shuffle(parts)
    assert bj.merge(bj.merge(*parts[:2]), *parts[2:]).identical(run(0, 100, **options))


def test_other_seeds_are_other_trajectories():
    merged = bj.merge(run(0, 10), run(0, 30, seed=2))
    assert merged.ntraj == 40
    with pytest.raises(bj.InputError, match="overlap"):
        bj.merge(merged, run(29, 5, seed=2))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"first": 9}, "overlap: both hold trajectories 9 to 9"),
        ({"rates": random_rates(2, 20)}, "different models"),
        ({"times": (0, 1, 3)}, "different time grids"),
        ({"initial": 3}, "initial"),
        ({"bin_width": 2}, "bin_width"),
        ({"keep_trajectories": True}, "keep_trajectories"),
    ],
)
def test_refusals_say_why(options, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.merge(run(0, 10), run(**{"first": 10, "count": 10} | options))


def test_only_trajectories():
    with pytest.raises(bj.InputError, match="run_trajectories"):
        bj.merge(run(0, 10), bj.solve_rate_equation(RATES, [0, 1, 2]))
