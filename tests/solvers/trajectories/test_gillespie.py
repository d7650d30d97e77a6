"""The kernel against a plain twin, which uses the same random bits one jump at a time."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import bec_jumps as bj
from bec_jumps.support import streams
from tests.models import any_rates, birth_death, random_rates, varying

WORD = 2**64


def mix(word):
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB % WORD
    return word ^ word >> 31


def xoshiro(state):
    def rotate(word, bits):
        return (word << bits | word >> 64 - bits) % WORD

    while True:
        yield (rotate((state[0] + state[3]) % WORD, 23) + state[0]) % WORD
        shifted = (state[1] << 17) % WORD
        state[2] ^= state[0]
        state[3] ^= state[1]
        state[1] ^= state[2]
        state[0] ^= state[3]
        state[2] ^= shifted
        state[3] = rotate(state[3], 45)


def random_pairs(seed, index):
    key = [int(word) for word in np.random.SeedSequence(seed).generate_state(34, np.uint64)]
    tag = mix((index * 0x9E3779B97F4A7C15 + key[-1]) % WORD)
    generators = [xoshiro([mix(tag ^ word) for word in key[turn:32:8]]) for turn in range(8)]
    while True:
        for generator in generators:
            first, second = (((next(generator) >> 12) + 0.5) / 2**52 for _ in range(2))
            yield -math.log(first), second


def plain_trajectory(rates, start, end, n0, seed, index):
    """The times and states of all jumps."""
    numbers, jumps = random_pairs(seed, index), []
    corners = rates.corners(start, end)
    for time, corner in itertools.pairwise(corners):
        used = 0
        while True:
            wait, pick = next(numbers)
            used += 1
            now, then = (rates.channels_at(moment)[:, n0].sum() for moment in (time, corner))
            if wait >= (now + then) / 2 * (corner - time):
                break
            time += 2 * wait / (now + math.sqrt(now**2 + 2 * wait * (then - now) / (corner - time)))
            cumulative = np.cumsum(rates.channels_at(time)[:, n0])
            n0 += (1, -1, 2, -2)[np.searchsorted(cumulative, pick * cumulative[-1], side="right")]
            jumps.append((time, n0))
        for _ in range(-used % 32):
            next(numbers)
    return np.array(jumps).reshape(-1, 2).T


def assert_matches_twin(rates, times, n0, seed, ntraj):
    result = bj.run_trajectories(rates, times, ntraj=ntraj, seed=seed, initial=n0, keep_trajectories=True, n_jobs=1)
    total = 0
    for index in range(ntraj):
        jump_times, states = plain_trajectory(rates, times[0], times[-1], n0, seed, index)
        assert_array_equal(result.trajectories[index], np.append(n0, states)[np.searchsorted(jump_times, times)])
        total += states.size
    assert result.jumps == total
    record = bj.jump_record(rates, times, seed=seed, trajectory=ntraj - 1, initial=n0)
    assert_array_equal(record.n0, states)
    assert_allclose(record.time, jump_times, rtol=1e-11)


def test_the_twin_is_xoshiro256plusplus():
    generator = xoshiro([1, 2, 3, 4])
    assert [next(generator) for _ in range(3)] == [41943041, 58720359, 3588806011781223]


def test_waits_are_logarithms_to_rounding():
    generators = np.random.default_rng(1).integers(0, WORD, (32, 1), np.uint64)
    plain = [xoshiro([int(word) for word in generators[turn::8, 0]]) for turn in range(8)]
    waits, picks = np.empty((2, 8000, 1))
    streams.draw(generators, waits, picks)
    uniforms = np.array([[((next(plain[k % 8]) >> 12) + 0.5) / 2**52 for _ in range(2)] for k in range(8000)])
    assert_allclose(waits[:, 0], -np.log(uniforms[:, 0]), rtol=1e-15)
    assert_array_equal(picks[:, 0], uniforms[:, 1])


@given(any_rates, st.integers(0, 2**70), st.sampled_from([1, 3, 11]))
def test_constant_rates(rates, seed, ntraj):
    duration = 200 / max(rates.table.sum(axis=1).max(), 1)
    assert_matches_twin(rates, 1 + np.linspace(0, duration, 30), rates.atoms // 2, seed, ntraj)


@pytest.mark.parametrize("ntraj", [1, 43])
def test_without_pairs(ntraj):
    assert_matches_twin(birth_death(30, 8, lambda n: n), np.linspace(0, 9, 500), 0, 5, ntraj)


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_varying_rates(seed, pairs):
    tables = [random_rates(seed + k, 12, holes=0.3) for k in range(4)]
    rates = varying([0.5, 2, 2.1, 9], tables if pairs else [bj.JumpRates(t.feed, t.loss) for t in tables])
    assert_matches_twin(rates, np.linspace(0, 12, 25), 6, seed, 19)
