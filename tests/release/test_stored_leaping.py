"""Leaping trajectories that release 0.2.0 of commit a71e79b wrote. Never write them anew."""

import shutil

import numpy as np
import pytest

import bec_jumps as bj
from tests.release.test_stored import STORED, assert_same_trajectories, command

OPTIONS = {"n_jobs": 1, "method": "leap"}


def assert_same_leaps(result, stored):
    assert_same_trajectories(result, stored)
    assert (result.method, result.leap_tolerance) == ("leap", stored.leap_tolerance)


@pytest.fixture(scope="module")
def own_rates():
    n0 = np.arange(20_001.0)
    room = 1 - n0 / 20_000
    feed, pair_feed, pair_loss = 100 * (n0 + 1) * room, n0 * room * (n0 < 19_999), n0 * (n0 > 1)
    return bj.JumpRates([feed, 2 * feed], [50 * n0] * 2, [pair_feed] * 2, [pair_loss] * 2, times=[0, 0.3])


def test_a_seed_means_the_same_for_rates_of_ones_own(own_rates):
    stored = bj.load(STORED / "leap-own-rates.nc")
    fresh = bj.run_trajectories(
        own_rates, [0, 0.05, 0.15, 0.3], ntraj=30, seed=3, bin_width=1000, keep_trajectories=True, **OPTIONS
    )
    assert_same_leaps(fresh, stored)


def test_a_seed_means_the_same_passage_times(own_rates):
    sample = bj.first_passage(own_rates.at(0), 5000).sample(3, seed=3, until_s=1, **OPTIONS)
    np.testing.assert_allclose(sample, [0.18686995141140514, 0.14027472422800785, 0.15040208514531767], rtol=1e-9)


def test_a_seed_means_the_same_for_a_thermal_cloud_whose_checkpoint_merges(paper_rates):
    whole, part = bj.load(STORED / "leap.nc"), bj.load(STORED / "leap-checkpoint.nc")
    options = OPTIONS | {"seed": 7, "leap_tolerance": 0.02, "bin_width": 100, "keep_trajectories": True}
    assert (part.ntraj, whole.ntraj) == (40, 100)
    assert_same_leaps(bj.run_trajectories(paper_rates, whole.time, ntraj=100, **options), whole)
    rest = bj.run_trajectories(paper_rates, whole.time, ntraj=60, first_trajectory=40, **options)
    assert_same_leaps(bj.merge(part, rest), whole)


def test_a_checkpoint_resumes_into_the_run_of_that_release(tmp_path):
    shutil.copy(STORED / "leap-checkpoint.nc", tmp_path / "checkpoint.nc")
    command("run", "leap.toml", tmp_path, "--resume")
    assert_same_leaps(bj.load(tmp_path / "trajectories.nc"), bj.load(STORED / "leap.nc"))
