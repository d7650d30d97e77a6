"""Gases and rate tables that several tests share, and dense linear algebra to check them with."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import strategies as st

import bec_jumps as bj

PAPER_GAS = bj.Gas(
    atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31, scattering_length_nm=5.7, gamma_per_s=34
)
SMALL_GAS = PAPER_GAS.replace(atoms=100, temperature_nk=7.5)
PAIR_GAS = PAPER_GAS.replace(atoms=30, trap_hz=(42, 43, 120.7), temperature_nk=3, gamma_per_s=400)
# A Dask cluster inside this process. By default it would serve its status on every interface.
LOOPBACK_THREADS = {
    "processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}  # fmt: skip


def birth_death(size, feed=0, loss=0, pair_feed=0, pair_loss=0):
    """Rates on 0…size from numbers or functions of n, with the jumps out of that range removed."""
    n = np.arange(size + 1.0)
    table = np.array([rate(n) if callable(rate) else rate + 0 * n for rate in (feed, loss, pair_feed, pair_loss)])
    table[0, -1:] = table[1, :1] = table[2, -2:] = table[3, :2] = 0
    return bj.JumpRates(*table)


def random_rates(seed, size, decades=2, holes=0.0):
    rng = np.random.default_rng(seed)

    def draw(n):
        return 10 ** rng.uniform(-decades / 2, decades / 2, n.size) * (rng.random(n.size) >= holes)

    return birth_death(size, draw, draw, draw, draw)


def varying(times, tables):
    return bj.JumpRates(*np.stack([rates.table[0] for rates in tables], axis=1), times=times)


any_rates = st.builds(
    random_rates, st.integers(0, 10**6), st.integers(1, 25), st.sampled_from([0, 2, 5]), st.sampled_from([0, 0.4])
)


def dense_generator(rates):
    size = rates.atoms + 1
    matrix = np.zeros((size, size))
    for step, channel in ((1, rates.feed), (-1, rates.loss), (2, rates.pair_feed), (-2, rates.pair_loss)):
        for n in np.flatnonzero(channel):
            matrix[n + step, n] += channel[n]
            matrix[n, n] -= channel[n]
    return matrix


def dense_solution(rates, times, initial=0):
    start = np.eye(rates.atoms + 1)[initial] if np.ndim(initial) == 0 else initial
    return np.array([scipy.linalg.expm(dense_generator(rates) * (time - times[0])) @ start for time in times])


def total_variation(p, q):
    return np.abs(np.asarray(p) - np.asarray(q)).sum(axis=-1).max() / 2


def moments(p):
    mean = float((p * p.n0).sum())
    return mean, float((p * (p.n0 - mean) ** 2).sum()) ** 0.5


# Discrete Stochastic Models Test Suite (Evans, Gillespie and Wilkinson, Bioinformatics 24:285, 2008):
# the rates, the start, and the published mean and standard deviation at t = 50.
DSMTS = {
    "001-01": (birth_death(600, lambda n: 0.1 * n, lambda n: 0.11 * n), 100, 60.65307, 22.38677),
    "002-01": (birth_death(80, 1, lambda n: 0.1 * n), 0, 9.93262, 3.151606),
    "003-01": (
        birth_death(100, pair_feed=lambda n: 0.01 * (100 - n) / 2, pair_loss=lambda n: 0.001 * n * (n - 1) / 2),
        100, 28.542298, 4.789331,
    ),
}  # fmt: skip


# For tests that use such a model on purpose.
far_from_thermal = pytest.mark.filterwarnings("ignore:.*far from thermal")
