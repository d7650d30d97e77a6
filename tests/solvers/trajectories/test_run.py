import json
import time
import tracemalloc

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bec_jumps as bj
from tests.models import DSMTS, birth_death, random_rates, varying

RATES = random_rates(1, 20)
TIMES = np.linspace(0, 3, 7)


def run(rates=RATES, times=TIMES, **options):
    return bj.run_trajectories(rates, times, **{"ntraj": 500, "seed": 1} | options)


@pytest.mark.parametrize("case", DSMTS)
def test_dsmts(case):
    rates, start, mean, std = DSMTS[case]
    times = np.arange(51.0)
    sampled = run(rates, times, ntraj=200_000, initial=start)
    exact = bj.solve_rate_equation(rates, times, initial=start)
    assert_allclose([exact.n0_mean[-1], exact.n0_std[-1]], [mean, std], rtol=1e-6)
    assert abs(sampled.n0_mean[-1] - mean) < 4 * sampled.n0_mean_error[-1]
    assert sampled.n0_std[-1] == pytest.approx(std, rel=0.007)
    assert bj.compare(sampled, exact).agrees


@pytest.mark.parametrize("channel", range(4))
def test_a_two_percent_error_in_any_channel_would_show(channel):
    sampled = run(ntraj=2_000_000, initial=10)
    table = RATES.table[0].copy()
    assert bj.compare(sampled, bj.solve_rate_equation(RATES, TIMES, initial=10)).agrees
    table[channel] *= 1.02
    assert not bj.compare(sampled, bj.solve_rate_equation(bj.JumpRates(*table), TIMES, initial=10)).agrees


@pytest.mark.parametrize("rate", [1e-30, 1, 1e15])
def test_waits_are_exponential_at_any_rate(rate):
    result = run(bj.JumpRates(feed=[rate, 0]), np.array([0, 0.01, 1, 8]) / rate, ntraj=400_000)
    expected = -np.expm1(-np.array([0, 0.01, 1, 8]))
    assert (abs(result.n0_mean - expected) <= 4 * np.sqrt(expected * (1 - expected) / 400_000)).all()


def test_fast_and_slow_rates_in_one_run():
    rates = bj.JumpRates(feed=[1e15, 1e-30, 1e15, 0])
    times = [0, 1e-15, 1e-13, 1e30, 1e33]
    result = run(rates, times, ntraj=100_000)
    assert_allclose(result.n0_mean, [0, 1 - 1 / np.e, 1, 3 - 2 / np.e, 3], atol=0.012)
    assert result.jumps == 300_000


@pytest.mark.parametrize("channel", ["feed", "pair_feed"])
def test_a_channel_too_rare_for_24_random_bits(channel):
    # 0 ⇄ 1 ticks 3e8 times in all, and each tick from 1 escapes with the chance 2e-7.
    table = {"feed": np.array([1.0, 0, 0, 0]), "loss": [0, 1, 0, 0], "pair_feed": np.zeros(4)}
    table[channel][1] = 2e-7
    result = run(bj.JumpRates(**table), [0, 1e5], ntraj=6000)
    escaped = round(float(result.probability[-1, 2:].sum()) * 6000)
    assert stats.binomtest(escaped, 6000, -np.expm1(-1e-2)).pvalue > 1e-3


def test_a_rare_channel_keeps_its_threshold():
    from bec_jumps.solvers.problem import Problem
    from bec_jumps.solvers.trajectories.sampler import Sampler

    rates = bj.JumpRates(feed=[1, 0, 0], loss=[0, 1, 0], pair_feed=[1e-13, 0, 0])
    _, _, loss, pair_feed = Sampler(Problem.without_bins(rates, [0, 1], 0), 1).segments.table[0, 0]
    assert pair_feed - loss == pytest.approx(1e-13, rel=3e-3, abs=0)


@pytest.mark.parametrize("rates", [bj.JumpRates(feed=[0]), birth_death(3), birth_death(3, loss=5)])
def test_absorbing_from_the_start(rates):
    result = run(rates)
    assert result.jumps == 0 and not result.n0_mean.any()


def test_one_output_time():
    assert run(times=[2.0], initial=4).n0_mean.values.tolist() == [4]


class WithoutStreaming(joblib.parallel.BACKENDS["threading"]):
    """As the multiprocessing backend, which would fork the test's own threads."""

    supports_return_generator = False


def test_workers_and_backends_change_nothing():
    alone = run(ntraj=3001, n_jobs=1, keep_trajectories=True)
    assert run(ntraj=3001, n_jobs=3, keep_trajectories=True).identical(alone)
    for backend in ("loky", WithoutStreaming()):
        with joblib.parallel_config(backend=backend):
            assert run(ntraj=3001, n_jobs=2, keep_trajectories=True).identical(alone)
    single = run(ntraj=1, first_trajectory=1234, keep_trajectories=True)
    assert_array_equal(single.trajectories[0], alone.trajectories[1234])
    assert not run(ntraj=3001, seed=2).probability.equals(alone.probability)


def test_a_finer_grid_shows_the_same_trajectories():
    coarse, fine = (run(times=np.arange(3 * n + 1) / n, ntraj=20, keep_trajectories=True) for n in (1, 4096))
    assert_array_equal(coarse.trajectories, fine.trajectories[:, ::4096])


def test_attributes_repeat_a_run():
    first = run(seed=None, initial=np.arange(21) / 210)
    assert run(seed=first.seed, initial=json.loads(first.initial)).identical(first)
    assert bj.compare(
        run(ntraj=50_000, initial=np.arange(21) / 210),
        bj.solve_rate_equation(RATES, TIMES, initial=np.arange(21) / 210),
    )


def test_moments_are_those_of_the_kept_trajectories_even_when_binned():
    result = run(birth_death(3_000_000, 5, 5), initial=2_999_000, keep_trajectories=True, bin_width=1000)
    paths = result.trajectories.values
    assert_allclose(result.n0_mean, paths.mean(axis=0), rtol=1e-15)
    assert_allclose(result.n0_std, paths.std(axis=0), rtol=1e-9)
    assert_allclose(result.n0_mean_error, stats.sem(paths), rtol=1e-9)
    assert_allclose(result.probability.sel(n0=2_998_000), (paths < 2_999_000).mean(axis=0))


def test_memory_does_not_grow_with_ntraj():
    def peak(ntraj):
        tracemalloc.start()
        run(times=np.linspace(0, 0.1, 101), ntraj=ntraj, n_jobs=2)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(1_000_000) < 60e6  # keeping them would take 400 MB


def test_target_error():
    results = [run(ntraj=10**9, target_error=0.05, n_jobs=jobs) for jobs in (1, 2)]
    assert results[0].identical(results[1])
    assert results[0].stop_reason == "target error reached"
    assert 0.045 < results[0].n0_mean_error.max() <= 0.05
    assert results[0].probability.equals(run(ntraj=results[0].ntraj).probability)


def test_target_error_waits_for_a_variance():
    assert run(birth_death(3), ntraj=5000, target_error=1).stop_reason == "ntraj reached"
    rare = run(bj.JumpRates(feed=[1e-4, 0]), [0, 1], ntraj=10**7, target_error=1)
    assert rare.n0_mean[-1] * rare.ntraj >= 25


def test_a_time_limit_keeps_the_first_trajectories_not_the_short_ones():
    # Half end at once in 0, the other half tick for long between 2 and 3.
    rates = bj.JumpRates(feed=[0, 1e5, 1e5, 0], loss=[0, 1e5, 0, 1e5])
    result = run(rates, [0, 1], ntraj=10**9, initial=1, time_limit_s=0.2)
    assert result.stop_reason == "time limit reached"
    assert result.probability.equals(run(rates, [0, 1], ntraj=result.ntraj, initial=1).probability)


def test_an_interrupt_keeps_what_is_finished_and_resumes_exactly(monkeypatch):
    monkeypatch.setattr("bec_jumps.solvers.trajectories.run._CHECKPOINT_S", 0)

    def interrupt(result):
        time.sleep(0.01)
        raise KeyboardInterrupt

    options = {"ntraj": 100_000, "keep_trajectories": True}
    with pytest.raises(bj.Interrupted) as caught:
        run(**options, checkpoint=interrupt)
    part = caught.value.result
    assert part.stop_reason == "interrupted" and 0 < part.ntraj < 100_000
    assert run(**options, seed=None, resume=part).identical(run(**options))
    for change, cause in (
        ({"seed": 2}, "seed"),
        ({"times": [0, 1]}, "time grids"),
        ({"rates": birth_death(20)}, "models"),
    ):
        with pytest.raises(bj.InputError, match=cause):
            run(**options, **change, resume=part)


def test_record_names_the_channels():
    record = bj.jump_record(RATES, [0, 40_000], seed=3)
    assert record.sizes["jump"] == run(times=[0, 40_000], ntraj=1, seed=3).jumps > 70_000
    steps = {"feed": 1, "loss": -1, "pair_feed": 2, "pair_loss": -2}
    assert_array_equal(np.cumsum([steps[name] for name in record.channel.values]), record.n0)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"ntraj": 0}, "ntraj"), ({"ntraj": 2.5}, "ntraj"), ({"ntraj": True}, "ntraj"), ({"seed": -1}, "seed"),
        ({"times": [0, 2, 1]}, "times"), ({"times": [0, np.nan]}, "times"), ({"times": []}, "times"),
        ({"initial": 21}, "initial"), ({"initial": [0.5, 0.5]}, "initial"), ({"initial": np.ones(21)}, "initial"),
        ({"initial": "cold"}, "initial"), ({"n_jobs": 0}, "n_jobs"),
        ({"ntraj": 10**9, "keep_trajectories": True}, "keep_trajectories"), ({"rates": [1, 2]}, "rates"),
        ({"rates": birth_death(10**6), "times": np.arange(1000)}, "bin_width"), ({"target_error": 0}, "target_error"),
    ],
)  # fmt: skip
def test_bad_input_is_named(options, named):
    with pytest.raises(ValueError, match=named):
        run(**options)


def test_rates_that_never_change_give_the_constant_trajectories():
    assert run(varying([0, 1], [RATES, RATES])).probability.equals(run().probability)
