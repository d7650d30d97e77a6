import dataclasses

import numpy as np
import pytest

import bec_jumps as bj
from tests.models import SMALL_GAS

TIMES = np.append(0, np.geomspace(1e-4, 1, 5))


def run(rates, first, times=TIMES, **options):
    return bj.run_trajectories(rates, times, ntraj=50, seed=1, first_trajectory=first, initial="equilibrium", **options)


def perturbed(rates, size):
    noise = 1 + size * np.random.default_rng(1).uniform(-1, 1, rates.table[0].shape)
    return bj.JumpRates(*rates.table[0] * noise, origin=rates.origin)


def test_last_bits_do_not_make_another_problem():
    rates = bj.collision_rates(SMALL_GAS)
    elsewhere = run(perturbed(rates, 1e-11), 50, TIMES * (1 + 4e-16))
    assert elsewhere.initial != run(rates, 0).initial
    assert bj.merge(run(rates, 0), elsewhere).ntraj == 100
    assert run(rates, 50, resume=elsewhere).ntraj == 50


def test_more_than_last_bits_do():
    rates = bj.collision_rates(SMALL_GAS)
    other_gas = dataclasses.replace(rates.origin, gas=SMALL_GAS.replace(gamma_per_s=34.00001))
    for other in (perturbed(rates, 1e-4), bj.JumpRates(*perturbed(rates, 1e-11).table[0], origin=other_gas)):
        with pytest.raises(bj.InputError, match="different models"):
            bj.merge(run(rates, 0), run(other, 50))
    with pytest.raises(bj.InputError, match="different time grids"):
        bj.merge(run(rates, 0), run(rates, 50, TIMES * (1 + 1e-9)))


@pytest.mark.parametrize("row", [1, 2, 3])
def test_rates_that_moved_only_between_the_first_and_the_last_table(row):
    rates = bj.collision_rates(SMALL_GAS)

    def moved(size):
        tables = np.repeat(rates.table, 5, axis=0)
        tables[row, 0] *= 1 + size
        return bj.JumpRates(*tables.swapaxes(0, 1), times=[0, 0.01, 0.02, 0.6, 1], origin=rates.origin)

    def sample(size, first):
        return bj.run_trajectories(moved(size), [0, 1], ntraj=5, seed=1, first_trajectory=first)

    stored, close = sample(0, 0), sample(1e-11, 5)
    assert bj.merge(stored, close).ntraj == 10
    with pytest.raises(bj.InputError, match="moved"):
        bj.merge(stored, sample(0.01, 5))
    del stored.attrs["course_sketch"]  # as release 0.2.0 wrote it
    assert bj.merge(stored, close).course_sketch == close.course_sketch
