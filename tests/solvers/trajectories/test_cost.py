import warnings

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.errors import BecJumpsWarning
from bec_jumps.solvers.problem import Problem
from bec_jumps.solvers.trajectories import run
from bec_jumps.solvers.trajectories.cost import Cost, Workload, already_announced, exact_cost
from tests.models import PAPER_GAS, birth_death, varying

FAST = birth_death(3000, 2e12, lambda n: 1e9 * n)  # 4e12 jumps in a second
OFF = birth_death(3000)
PULSE = varying([0, 0.5, 0.5001, 0.5002, 1], [OFF, OFF, FAST, OFF, OFF])
AT_NODES = bj.JumpRates(
    feed=[[1e5, 1e5, 0], [3e5, 3e5, 0]], loss=[[0, 1e6, 1e6]] * 2, times=[0, 1], n0=[0, 99_999, 100_000]
)


@pytest.fixture
def no_sampling(monkeypatch):
    """Runs end as soon as they would begin to sample."""

    def interrupt(*_):
        raise InterruptedError

    monkeypatch.setattr(run, "batches", interrupt)


def warnings_of(rates, **options):
    with warnings.catch_warnings(record=True) as caught, pytest.raises(InterruptedError):
        warnings.simplefilter("always")
        bj.run_trajectories(rates, [0, 1], **{"ntraj": 10, "n_jobs": 1} | options)
    return caught


@pytest.mark.parametrize(
    ("rates", "initial"),
    [
        (FAST, 0),
        (PULSE, 0),
        (AT_NODES, 0),
        (birth_death(20_000, lambda n: 100 * n * (1 - n / 20_000), lambda n: 80 * n), 1),  # most die out
        (birth_death(5000, pair_feed=1e4, pair_loss=lambda n: 5 * n), 4000),
    ],
)
def test_the_estimate_is_near_the_rate_equation(rates, initial):
    exact = bj.solve_rate_equation(rates, np.linspace(0, 1, 11), initial=initial)
    cost = exact_cost(Problem.checked(rates, [0, 1], initial, 1))
    assert cost.jumps == pytest.approx(exact.expected_jumps, rel=0.15)
    assert cost.spread >= 0.9 * exact.n0_std.max()


@pytest.mark.usefixtures("no_sampling")
def test_hours_are_announced_once_at_the_callers_line_with_the_cure():
    (warning,) = warnings_of(FAST)
    assert '40 trillion jumps: roughly 28 h on 1 worker; use method="leap"' in str(warning.message)
    assert warning.filename == __file__
    assert len(warnings_of(FAST, time_limit_s=1)) == 1  # a single trajectory takes hours


@pytest.mark.usefixtures("no_sampling")
def test_short_runs_and_announced_ones_are_silent():
    assert not warnings_of(bj.collision_rates(PAPER_GAS), ntraj=100_000)
    assert not warnings_of(PULSE) and warnings_of(PULSE, ntraj=10**6)
    assert not warnings_of(PULSE, ntraj=10**6, time_limit_s=60)
    assert not warnings_of(PULSE, ntraj=10**6, target_error=1000)
    with already_announced():
        assert not warnings_of(FAST)


def test_crossing_times_are_announced_too():
    passage = bj.first_passage(birth_death(40, 1, 2), 40)
    with pytest.raises(BecJumpsWarning, match="sampling is expected to take"):
        passage.sample(10, n_jobs=1)


def test_the_workload_counts_what_is_left():
    cost = Cost(jumps=1e6, seconds=2, spread=100)
    assert Workload(5000, 2, done=1000).seconds(cost) == 4000
    assert Workload(5000, 1, target_error=2, done=500).seconds(cost) == 4000
    assert Workload(5000, 1, time_limit_s=60).seconds(cost) == 62
