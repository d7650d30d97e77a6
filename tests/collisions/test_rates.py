"""The rate of each single jump, and the start."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from bec_jumps.collisions import envelope, kernel, mean_field, proposals, sampler, search, stock
from bec_jumps.collisions.canonical import drawn_occupations, ideal_equilibrium
from bec_jumps.support.streams import stream_key
from tests.collisions import exact

GAS = exact.gas_of(10, 1, trap_hz=(42, 42, 120))
ANISOTROPY = np.mean(GAS.trap_hz) / exact.mean_hz(GAS)


@numba.njit
def _try_from_one_state(gas, field, bound, block, numbers, shells, blocks, made):
    """Counts the jumps that are accepted, as (inwards, m, a, b). Returns the envelope's rate."""
    layout, state = search.layout_of(shells), gas.occupations.copy()
    envelope.renew(bound, state, gas.states, gas.per_state, layout)
    pairs = envelope.total(bound, envelope.MIDDLE + envelope.PAIRS, layout)
    rate = pairs + envelope.total(bound, envelope.MIDDLE + envelope.SPLITS, layout)
    for _ in range(blocks):
        first = stock.take(numbers, 8)
        proposals.propose(block, numbers, first, bound, layout, pairs / rate, gas.states, ANISOTROPY, field)
        for at in range(8):
            step, _ = kernel._collide(gas.occupations, bound.padded, block, at)
            m, a, b = block.shells[at], block.shells[8 + at], block.shells[16 + at]
            made[int(step < 0), m, min(a, b), max(a, b)] += abs(step)
            for shell in (m, a, b, block.shells[24 + at]):
                gas.occupations[shell] = state[shell]
    return 2 * rate


def seen_and_expected(n, blocks, field=None, share=lambda a, b: 1):
    gas, field, bound = sampler._with_room(np.array(n), ANISOTROPY, field)
    numbers, made = stock.empty_stock(), np.zeros((2, len(n), len(n), len(n)))
    stock.seed_stock(numbers, stream_key(1), np.uint64(1))
    rate = _try_from_one_state(gas, field, bound, proposals.empty_block(), numbers, len(n), blocks, made)
    expected = np.zeros_like(made)
    states = gas.states if field else exact.degeneracies(GAS, 2 * len(n))
    for (i, j, k, m), jump_rate in exact.jump_rates(n, states).items():
        _, low, a, b = place = (0, k, i, j) if k < i else (1, i, k, m)
        expected[place] = 8 * blocks * jump_rate / rate * (1 if low else share(a, b))
    return made, expected


def assert_poisson(seen, expected):
    assert not seen[expected == 0].any()
    rare = expected < 30
    seen, expected = (np.append(values[~rare], values[rare].sum()) for values in (seen, expected))
    tails = np.minimum(stats.poisson.cdf(seen, expected), stats.poisson.sf(seen - 1, expected))
    assert tails.min() * tails.size > 1e-5
    assert abs(seen.sum() - expected.sum()) <= 4.5 * np.sqrt(expected.sum())


@pytest.mark.parametrize(
    "n",
    [[5, 2, 3, 1], [0, 9, 1, 30, 0, 2, 40, 1], [300, *range(20, 0, -1)], [7, *np.arange(69) * 7 % 11]],
    ids=["one level", "full level", "two levels", "three levels"],
)
def test_every_jump_has_its_rate(n):
    seen, expected = seen_and_expected(n, 1_000_000)
    assert_poisson(seen, expected)
    same = np.eye(len(n), dtype=bool)
    for part in (np.s_[0], np.s_[1], np.s_[:, 0], np.s_[0, :, same], np.s_[1, :, same]):
        assert abs(seen[part].sum() - expected[part].sum()) < 4 * np.sqrt(expected[part].sum())
    assert expected.sum() > 2e5  # so that 1 % would show


def test_in_a_mean_field_only_part_of_the_condensate_can_collide():
    field, n = mean_field.empty_field(0.5, ANISOTROPY, 8), [2000, 40, 30, 25, 12, 9, 9, 4]
    mean_field.solve_field(field, 2000.0, 8)  # a pure condensate
    mu = (15 * 2000 * 0.5 / (4 * np.pi)) ** 0.4 / 2

    def share(a, b):
        """The density goes as u, in a volume that goes as √(μ − u) du."""
        return special.betainc(2, 1.5, min(2 / 3 * (a + b - np.sqrt((a + b) ** 2 - 3 * a * b)) / mu, 1))

    seen, expected = seen_and_expected(n, 200_000, field, share)
    assert_poisson(seen[:, 1:], expected[:, 1:])
    often = expected[:, 0] > 100
    assert often.sum() > 10 and share(1, 1) < 0.02
    assert (abs(seen - expected)[:, 0] < 4 * np.sqrt(expected[:, 0]) + 0.03 * expected[:, 0])[often].all()


@given(st.lists(st.sampled_from([0, 0, 1, 2, 3, 17, 400]), min_size=3, max_size=18))
def test_the_envelope_bounds_any_occupations(n):
    assert_poisson(*seen_and_expected(n, 20_000))


@pytest.mark.parametrize(("atoms", "quanta"), [(3, 0.2), (3, 4.0), (300, 3.0), (300, 5.2), (300, 5.5), (300, 12.0)])
def test_the_start_is_canonical(atoms, quanta):
    g, random = exact.degeneracies(GAS, 900), np.random.default_rng(1)
    starts = [drawn_occupations(random, atoms, *ideal_equilibrium(atoms, quanta, ANISOTROPY)) for _ in range(3000)]
    assert {start.sum() for start in starts} == {atoms}

    def log_z(quanta):
        return exact.log_partition_sums(g[1:], quanta, atoms)

    seen = np.bincount([start[0] for start in starts], minlength=atoms + 1)
    expected = 3000 * special.softmax(log_z(quanta)[::-1])
    assert np.abs(np.cumsum(seen - expected)).max() < 1.9 * np.sqrt(3000)
    energy = quanta**2 * (special.logsumexp(log_z(quanta + 1e-5)) - special.logsumexp(log_z(quanta - 1e-5))) / 2e-5
    energies = [start @ np.arange(start.size) for start in starts]
    assert abs(np.mean(energies) - energy) < 4 * stats.sem(energies)
