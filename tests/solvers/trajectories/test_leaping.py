import pickle
import subprocess
import sys

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import hermite_e
from numpy.testing import assert_array_equal

import bec_jumps as bj
from analysis.leaping.cases import CASES
from bec_jumps.solvers.problem import Problem
from bec_jumps.solvers.trajectories.leaping import patches
from bec_jumps.solvers.trajectories.leaping.paths import advance
from bec_jumps.solvers.trajectories.leaping.sampler import LeapSampler
from bec_jumps.solvers.trajectories.method import Method
from bec_jumps.solvers.trajectories.tally import MOST_JUMPS
from tests.models import LOOPBACK_THREADS, any_rates, birth_death, varying

WELL = birth_death(3000, 1000, lambda n: n)
TIMES = [0, 0.1, 1, 3]


def leap(rates=WELL, times=TIMES, **options):
    return bj.run_trajectories(rates, times, **{"ntraj": 500, "seed": 1, "method": "leap"} | options)


def gap(a, b):
    return float(abs((a.probability - b.probability).cumsum("n0")).max())


def one_leap(rates, start, duration, tolerance=0.1):
    """The plan for the whole duration at once."""
    sampler = LeapSampler(Problem.checked(rates, [0, duration], start, 1), 1, tolerance)
    (segments, cache, work), batch = sampler.memory(), sampler.batch(0, 1)
    work.path["trajectory"] = -1
    for _ in range(2):  # the first call passes the first output
        advance(segments, cache, work, sampler.limits, batch, 1)
        work.path["rung"] = 150
    return work.leaps[-1]


def cumulants(values, weights):
    mean = weights @ values
    second, third, fourth = (weights @ (values - mean) ** power for power in (2, 3, 4))
    return mean, second, third / second**1.5, fourth / second**2 - 3


@pytest.mark.parametrize(
    ("rates", "start", "duration"),
    [
        (birth_death(900, lambda n: 11 * (n + 1), lambda n: 10 * n), 300, 0.2),
        (birth_death(900, pair_feed=100, pair_loss=lambda n: 2e-3 * n * n), 400, 0.2),
        (birth_death(1500, 600, lambda n: n + n * n / 1500), 500, 1e4),
        (birth_death(900, 1000, lambda n: (1000 + 2 * (n - 400) + 1e-5 * (n - 400) ** 3).clip(0)), 400, 0.2),
        (varying([0, 1], [birth_death(900, 100, lambda n: n), birth_death(900, 900, 0, 50)]), 300, 0.6),
    ],
    ids=["stimulated", "pairs", "stiff", "cubic", "ramp"],
)
def test_one_leap_has_the_cumulants_of_the_master_equation(rates, start, duration):
    plan, exact = one_leap(rates, start, duration), bj.solve_rate_equation(rates, [0, duration], initial=start)
    normal, weights = hermite_e.hermegauss(12)
    places = hermite_e.hermeval(normal, [plan[name] for name in ("mean", "linear", "quadratic", "cubic")])
    mean, variance, skewness, kurtosis = cumulants(places, weights / weights.sum())
    wanted = cumulants(exact.n0.values, exact.probability.values[-1])
    assert plan["load"] < 1
    assert mean == pytest.approx(wanted[0], abs=1e-3 * variance**0.5)
    assert variance + (1 / 12 if plan["flip"] < 0 else 1 / 3) == pytest.approx(wanted[1], rel=1e-3)
    assert skewness == pytest.approx(wanted[2], rel=0.03, abs=2e-4)
    assert kurtosis == pytest.approx(wanted[3], rel=0.1, abs=5e-4)


@given(st.integers(880, 1120), st.sampled_from([0, 0.5, 2]))
def test_no_leap_passes_one_odd_state(state, factor):
    assert (
        one_leap(birth_death(3000, lambda n: np.where(n == state, factor, 1) * 1000, lambda n: n), 1000, 5)["load"] > 1
    )


@pytest.mark.parametrize(
    ("name", "ntraj"),
    [
        ("pair_jumps", 30_000), ("parity", 30_000), ("pulse", 20_000), ("extinction", 20_000), ("trap_state", 20_000),
        ("saturation", 3000), ("metastable", 2000), ("cliff", 1000), ("rough", 2000), ("washboard", 2000),
    ],
)  # fmt: skip
def test_hard_cases_are_as_near_the_rate_equation_as_exact_paths(name, ntraj):
    rates, times, initial = CASES[name]()
    sample = leap(rates, times, initial=initial, ntraj=ntraj)
    exact = bj.solve_rate_equation(rates, times, initial=initial)
    assert gap(sample, exact) < 1.8 / ntraj**0.5
    assert sample.jumps / ntraj == pytest.approx(exact.expected_jumps, rel=0.05)


def test_the_onset_of_the_papers_gas(paper_rates):
    times = np.append(0, np.geomspace(1e-5, 0.1, 9))
    assert gap(leap(paper_rates, times, ntraj=30_000), bj.solve_rate_equation(paper_rates, times)) < 0.01


def test_a_stiff_well_with_kinks_is_crossed_by_coasting():
    """Careful leaps alone would need a million plans for each path."""
    n0 = np.append(np.arange(0, 4000, 100), [3999, 4000])
    feed, loss = np.outer([1, 1.3], 1e7 * (500 + n0) * (n0 < 4000)), np.outer([1, 1], 1e7 * n0 * np.exp(n0 / 3000))
    rates = bj.JumpRates(feed, loss, times=[0, 1], n0=n0)
    sampler = LeapSampler(Problem.checked(rates, [0, 1], 1000, 1), 1, 0.01)
    assert len(list(sampler.run(sampler.batch(0, 1)))) == 0
    steady = bj.steady_state(rates.at(1))
    assert abs((leap(rates, [0, 1], initial=1000, ntraj=2000).probability[-1] - steady).cumsum()).max() < 0.04


@given(any_rates)
def test_where_no_leap_fits_every_jump_is_made(rates):
    sample = leap(rates, [0, 0.3], initial=rates.atoms // 2, n_jobs=1)
    sample.attrs["leap_tolerance"] = 0
    assert bj.compare(sample, bj.solve_rate_equation(rates, [0, 0.3], initial=rates.atoms // 2))


def test_correlations_in_time():
    lags = np.array([0, 0.05, 0.5, 2])
    sample = bj.sampled_autocorrelation(leap(times=lags, ntraj=40_000, initial="equilibrium", keep_trajectories=True))
    assert (abs(sample.autocorrelation - np.exp(-lags)) <= 4 * sample.autocorrelation_error + 1e-12).all()


def test_crossing_times():
    passage = bj.first_passage(birth_death(3000, lambda n: 11 * (n + 1), lambda n: 10 * n), 2500)
    sample = passage.sample(10_000, seed=1, method="leap")
    verdict = bj.compare(passage, sample)
    assert sample.method == "leap" and verdict.leap_tolerance == 0.01 and verdict.distance < 0.016


def test_a_path_depends_on_the_seed_and_its_index_alone(monkeypatch):
    alone = leap(ntraj=1001, n_jobs=1, keep_trajectories=True)
    assert leap(ntraj=1001, n_jobs=3, keep_trajectories=True).identical(alone)
    assert not leap(ntraj=1001, seed=2).probability.equals(alone.probability)
    # As in another process, and with so little memory that patches are dropped, and a pause after every step.
    monkeypatch.setattr(patches, "_CAPACITY", 4)
    monkeypatch.setattr("bec_jumps.solvers.trajectories.leaping.sampler._JUMPS_PER_CALL", 1)
    sampler = LeapSampler(Problem.checked(WELL, TIMES, None, 1), 1, 0.01)
    next(sampler.run(sampler.batch(0, 5)))
    for each in (sampler, pickle.loads(pickle.dumps(sampler))):
        batch = each.batch(700, 9)
        assert len(list(each.run(batch))) > 100
        assert_array_equal(batch.states, alone.trajectories[700:709])


def test_parts_merge_and_resume_but_methods_do_not_mix(tmp_path):
    first, second = leap(ntraj=200), leap(ntraj=300, first_trajectory=200)
    bj.save(first, tmp_path / "first.nc")
    first = bj.load(tmp_path / "first.nc")
    assert (first.method, first.leap_tolerance) == ("leap", 0.01)
    assert bj.merge(first, second).identical(leap()) and leap(resume=first).identical(leap())
    exact = leap(ntraj=200, method="exact")
    assert exact.method == "exact" and "leap_tolerance" not in exact.attrs
    released = exact.copy()
    del released.attrs["method"]
    assert bj.merge(released, leap(ntraj=300, first_trajectory=200, method="exact")).identical(leap(method="exact"))
    for other, cause in ((exact, "methods"), (released, "methods"), (leap(ntraj=200, leap_tolerance=0.02), "0.02")):
        with pytest.raises(bj.InputError, match=cause):
            bj.merge(other, second)
        with pytest.raises(bj.InputError, match=cause):
            leap(resume=other)


def test_ctrl_c_and_checkpoints_resume_to_the_same_paths(monkeypatch):
    monkeypatch.setattr("bec_jumps.solvers.trajectories.run._CHECKPOINT_S", 0)
    options, saved = {"ntraj": 300, "seed": 1, "n_jobs": 1, "keep_trajectories": True}, []

    def checkpoint(result):
        saved.append(result)
        raise KeyboardInterrupt

    with pytest.raises(bj.Interrupted) as stopped:
        leap(checkpoint=checkpoint, **options)
    for part in (saved[0], stopped.value.result):
        assert 0 < part.ntraj < 300 and leap(resume=part, **options).identical(leap(**options))


def test_on_a_dask_cluster():
    from distributed import Client

    with Client(n_workers=2, **LOOPBACK_THREADS), joblib.parallel_config(backend="dask"):
        remote = leap()
    assert remote.identical(leap())


@pytest.mark.parametrize("bin_width", [1, 10])
def test_compare_allows_the_tolerance_and_no_more(bin_width):
    options = {"initial": 1000, "bin_width": bin_width}
    shifted = leap(birth_death(3000, 1004, lambda n: n), [0, 20], ntraj=40_000, **options)  # a gap of 0.05
    exact = bj.solve_rate_equation(WELL, [0, 20], **options)
    for other in (exact, leap(WELL, [0, 20], ntraj=40_000, seed=2, leap_tolerance=0.001, **options)):
        assert not bj.compare(shifted, other) and not bj.compare(other, shifted)
        verdict = bj.compare(other, shifted.assign_attrs(leap_tolerance=0.05))
        assert verdict and "leap tolerance of 0.05" in repr(verdict)


def test_the_count_of_jumps_does_not_overflow():
    result = leap(birth_death(3000, 1e20, lambda n: 1e17 * n), [0, 1], ntraj=100, initial=1000)
    assert result.jumps == MOST_JUMPS and result.n0_mean[-1] == pytest.approx(1000, abs=15)


def test_the_estimate_knows_whether_leaps_will_be_possible():
    noise = np.random.default_rng(1).uniform(0.5, 1, 3001)
    smooth, rough = (birth_death(3000, lambda n, f=f: 1e12 * f, lambda n: 1e9 * n) for f in (1 + 0 * noise, noise))
    assert Method(0.01).cost(Problem.checked(smooth, [0, 1], 0, 1), harmless_s=1).seconds < 1
    with pytest.raises(bj.errors.BecJumpsWarning, match="raise leap_tolerance"):
        leap(rough, [0, 1])


@pytest.mark.parametrize("stuck", [0.5, 0.01])
def test_the_estimate_counts_the_few_paths_that_never_end(stuck):
    """They start in a rough well, with 1e12 single jumps to make. The others start where nothing happens."""
    noise = np.random.default_rng(1).uniform(0.5, 1, 201)
    rates = birth_death(200, lambda n: 1e12 * noise * (n < 199), lambda n: 1e10 * n * (n < 200))
    initial = np.bincount([50, 200], [stuck, 1 - stuck])
    for harmless_s in (0, 1):
        seconds = Method(0.01).cost(Problem.checked(rates, [0, 1], initial, 1), harmless_s).seconds
        assert seconds > stuck * 1e12 * 1e-9


@pytest.mark.parametrize(
    "options", [{"method": "tau"}, *({"leap_tolerance": value} for value in (0, -0.1, 1, np.nan, None, "tight"))]
)
def test_bad_input_is_named(options):
    with pytest.raises(bj.InputError, match=next(iter(options))):
        leap(**options)


def test_an_exact_run_does_not_load_the_kernel_of_leaping():
    code = "import sys, bec_jumps.solvers.trajectories.run, bec_jumps.observables.passage; print(*sys.modules)"
    assert (
        "leaping" not in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )
