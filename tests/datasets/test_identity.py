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
