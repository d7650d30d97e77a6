"""The mode sums of the three collision processes, with exp(−j x) in place of each occupation.

Every function takes the powers j and plans the sums for all their combinations, in oscillator units.
On one axis, Σ ζ(k,l,m)² u^k v^l w^m = 1/(π √(4 − (u + v + w − uvw)²)).
"""

import math
from typing import Any

import numpy as np
from scipy.special import comb, exprel, gammaln

from ...support.quantities import Floats
from ..trap import Trap
from .line import Line
from .time_domain import Process, mode_sums
from .work import Work, quick

_FROZEN_QUANTA = 7
_MEAN_FIELD_ORDER = 28


def _single_radicand(u: Any, v: Any, w: Any) -> Any:
    root = u + v + w * (1 - u * v)
    return 4 - root * root


def _single_warm_radicand(u: Any, v: Any, w: Any) -> Any:
    both = 1 - v * w
    return ((1 - u) * both + (1 - v) * (1 - w)) * ((1 + u) * both + (1 + v) * (1 + w))


def _single_clearance(decays: Floats, frequency: float) -> Floats:
    # The radicand's zeros solve a quadratic in exp(iωτ).
    k, ell, m = decays * frequency
    root = np.log1p(np.sqrt(np.expm1(-k - m) * np.expm1(-ell - m)))
    least, most = np.minimum(k, ell), np.maximum(k, ell)
    below = least - np.log1p(np.exp(least - most) * -np.expm1(-least - m))
    return (root + np.minimum(m, below)) / frequency


def _pair_radicand(u: Any, v: Any) -> Any:
    return 4 - (u + v) * (u + v)


def _pair_clearance(decays: Floats, frequency: float) -> Floats:
    return (math.log(2) - np.logaddexp(*-decays * frequency)) / frequency


_SINGLE = Process((1, 1, -1), _single_radicand, _single_clearance, _single_warm_radicand)
_PAIR = Process((1, 1), _pair_radicand, _pair_clearance)


def _combinations(process: Process, size: int) -> tuple[np.ndarray, ...]:
    """The index combinations that differ, given the symmetry of the first two."""
    index = np.indices((size,) * len(process.signs))
    return tuple(index[:, index[0] <= index[1]])


def _symmetric(index: tuple[np.ndarray, ...], values: Floats, size: int) -> Floats:
    sums = np.zeros((size,) * len(index))
    sums[index] = sums[(index[1], index[0], *index[2:])] = values
    return sums


def pair_sums(trap: Trap, line: Line, powers: Floats) -> Work:
    """Σ ζ(k,l,0)² δ(ω_k + ω_l), as (k, l)."""
    index = _combinations(_PAIR, powers.size)
    # A pair costs at least 2ε1. The path through the saddle point keeps even exp(−600) exact.
    shifts = np.full(index[0].size, max(trap.lowest / line.width, 1) / line.width)
    sums = mode_sums(_PAIR, line, powers[np.array(index)] * trap.thermal_time, shifts)
    return sums.then(lambda values: _symmetric(index, values, powers.size))


def mean_field_sums(trap: Trap, line: Line, powers: Floats) -> Work:
    """Σ ζ(k,k,l) ζ(k′,k′,l) δ(ω_l), as (k, k′, l); zero where the power for k or k′ is."""
    return quick(lambda: _mehler_sums(trap, line, powers))


def _mehler_sums(trap: Trap, line: Line, powers: Floats) -> Floats:
    """Mehler's formula sums ψ_k² u^k to a Gaussian. Its overlap with ψ_0 ψ_l, for l = 2n on one axis, is
    (1 − u)^(n−½) √(C(2n,n)/2π) (−¼)^n, so the sum over l converges like 4^−n whatever the line.
    """
    halves = np.indices((_MEAN_FIELD_ORDER + 1,) * 3).reshape(3, -1)[:, 1:]
    halves = halves[:, halves.sum(axis=0) <= _MEAN_FIELD_ORDER]
    frequency = 2 * (trap.frequencies @ halves)
    weight = (comb(2 * halves, halves) / 16.0**halves / (2 * math.pi)).prod(axis=0) * line.shape(frequency)

    decays = powers[powers > 0] * trap.thermal_time
    # ln Π(1 − u)^(n−½) in units of exp(−jβε1). Two equal lowest axes cancel exactly, and come first.
    logarithm = np.zeros((frequency.size, decays.size))
    for axis, half in zip(trap.frequencies, halves, strict=True):
        far = np.maximum(np.exp(-decays * axis), 1e-300)
        logarithm += np.outer(half - 0.5, np.log1p(-far) / far * np.exp(-decays * (axis - trap.lowest)))
    density = np.zeros((frequency.size, powers.size))
    density[:, powers > 0] = logarithm * exprel(logarithm * np.exp(-decays * trap.lowest))
    partner = weight[:, None] * np.exp(-np.outer(frequency - trap.lowest, powers * trap.thermal_time))
    return np.stack([(density.T * column) @ density for column in partner.T], axis=-1)


def single_sums(trap: Trap, line: Line, powers: Floats) -> Work:
    """Σ ζ(k,l,m)² δ(ω_k + ω_l − ω_m), as (k, l, m)."""
    if trap.gap > 20 and trap.lowest > 4 * line.width:
        return quick(lambda: _frozen_single_sums(trap, line, powers))
    index = np.array(_combinations(_SINGLE, powers.size))
    # Feeding has no "+1" on k or l, and loss has none on m.
    index = index[:, (powers[index[2]] > 0) | (powers[index[:2]].min(axis=0) > 0)]
    decays = powers[index] * trap.thermal_time
    # This shift moves the path away from the singularities and lifts resonant terms above the rest.
    # The window grows by exp(Γ² shift²) on it, hence the bound.
    shifts = np.minimum(decays[2] / 2, 2 / line.width)
    return mode_sums(_SINGLE, line, decays, shifts).then(lambda values: _symmetric(tuple(index), values, powers.size))


def _frozen_single_sums(trap: Trap, line: Line, powers: Floats) -> Floats:
    """The direct sum, for a narrow line in a cloud so cold that no path lifts every term that matters."""
    quanta = np.indices((_FROZEN_QUANTA + 1,) * 3)
    half = (quanta.sum(axis=0) + 1) / 2
    even = quanta.sum(axis=0) % 2 == 0
    logs = 2 * gammaln(np.where(even, half - quanta, 1)) - gammaln(quanta + 1)
    overlap = even * np.exp(logs.sum(axis=0)) / (2 * math.pi**4)

    modes = quanta.reshape(3, -1)[:, 1:]
    modes = modes[:, trap.frequencies @ modes < (_FROZEN_QUANTA + 0.5) * trap.lowest]
    frequency = trap.frequencies @ modes
    sums = line.shape(np.subtract.outer(np.add.outer(frequency, frequency), frequency))
    for axis in modes:
        sums *= overlap[np.ix_(axis, axis, axis)]
    exponentials = np.exp(-np.outer(frequency - trap.lowest, powers) * trap.thermal_time)
    for _ in range(3):
        sums = np.tensordot(sums, exponentials, axes=(0, 0))
    return sums
