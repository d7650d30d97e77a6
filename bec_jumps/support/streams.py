"""The random numbers of each trajectory.

A trajectory owns eight xoshiro256++ generators (Blackman and Vigna, ACM TOMS 47:36, 2021), seeded
from the run's seed and its own index, and uses them in turn. So even a single trajectory fills a vector.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import helper, kernel
from .lanes import WIDE, fma, load, reinterpret, store
from .quantities import Floats

Words = NDArray[np.uint64]

GENERATORS = len(WIDE)
STATE_WORDS = 4 * GENERATORS

_TWICE_WIDE = 2 * WIDE
_ONE = 0x3FF0000000000000
_ROOT_HALF = 0x3FE6A09E667F3BCD
_MANTISSA = (1 << 52) - 1
_TWO_TO_52 = 0x4330000000000000
_LN2 = math.log(2)
_ATANH_SERIES = tuple(2 / (2 * order + 1) for order in range(9, -1, -1))


def stream_key(seed: int) -> Words:
    """The words from which all streams of a run are spawned."""
    return np.random.SeedSequence(seed).generate_state(STATE_WORDS + 2, np.uint64).view(np.uint64)


def _mix(word: Any) -> Any:
    """The bijective finaliser of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


_compiled_mix = helper(_mix)


@helper
def next_word(state: Words) -> Any:
    """One step of SplitMix64, whose state is a single word, for a kernel that draws one number at a time."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return _compiled_mix(state[0])


def trajectory_tags(key: Words, first: int, count: int) -> Words:
    """A distinct, scrambled word for each trajectory."""
    return _mix(np.arange(first, first + count, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key[-1])


def seed_words(key: Words, tags: Words, count: int) -> Words:
    """The first few of each trajectory's words, as (trajectory, word), for a generator of another kind."""
    return _mix(tags[:, None] ^ key[:count])


def starting_uniforms(key: Words, tags: Words) -> Floats:
    """The number in [0, 1) with which each trajectory picks its initial state."""
    return (_mix(tags ^ key[-2]) >> np.uint64(11)) * 2.0**-53


@helper
def spawn(generators: Words, lane: int, key: Words, tag: np.uint64) -> None:
    """Seed one lane of the (word, lane) array of generator states."""
    for word in range(STATE_WORDS):
        generators[word, lane] = _compiled_mix(tag ^ key[word])


@helper
def next_uniform(a: Any, b: Any, c: Any, d: Any) -> Any:
    """One step of the generator: 52 bits, as the middle of a cell of (0, 1), and the new state."""
    total = a + d
    bits = ((total << 23) | (total >> 41)) + a
    c, d = c ^ a, d ^ b
    return reinterpret((bits >> 12) | _ONE) - (1 - 2.0**-53), a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)


@helper
def _minus_log(uniform: Any) -> Any:
    """−ln u to a few units of rounding, from u = 2^e m with m in [√½, √2) and ln m = 2 atanh((m−1)/(m+1))."""
    bits = reinterpret(uniform) + (_ONE - _ROOT_HALF)
    halvings = (2.0**52 + 1023) - reinterpret((bits >> 52) | _TWO_TO_52)
    mantissa = reinterpret((bits & _MANTISSA) + _ROOT_HALF)
    ratio = (1.0 - mantissa) / (1.0 + mantissa)
    square = ratio * ratio
    series = fma(square, _ATANH_SERIES[0], _ATANH_SERIES[1])
    for order in range(2, len(_ATANH_SERIES)):
        series = fma(series, square, _ATANH_SERIES[order])
    return fma(halvings, _LN2, series * ratio)


@helper
def _to_exponential(numbers: Floats, start: int, width: Any) -> None:
    store(numbers, start, _minus_log(load(numbers, start, width)))


@kernel
def draw(generators: Words, waits: Floats, picks: Floats) -> None:
    """Fill two (step, lane) arrays, with exponential and with uniform numbers."""
    stride = GENERATORS * generators.shape[1]
    for start in range(0, stride, GENERATORS):
        a, b = load(generators, start, WIDE), load(generators, start + stride, WIDE)
        c, d = load(generators, start + 2 * stride, WIDE), load(generators, start + 3 * stride, WIDE)
        for turn in range(waits.shape[0] // GENERATORS):
            uniform, a, b, c, d = next_uniform(a, b, c, d)
            store(waits, start + turn * stride, uniform)
            uniform, a, b, c, d = next_uniform(a, b, c, d)
            store(picks, start + turn * stride, uniform)
        store(generators, start, a)
        store(generators, start + stride, b)
        store(generators, start + 2 * stride, c)
        store(generators, start + 3 * stride, d)
    # A logarithm is one long chain of operations. A loop of their own, two vectors at a time, overlaps enough of them.
    pairs, odd = divmod(waits.size // len(WIDE), 2)
    for pair in range(pairs):
        _to_exponential(waits, pair * len(_TWICE_WIDE), _TWICE_WIDE)
    if odd:
        _to_exponential(waits, waits.size - len(WIDE), WIDE)
