"""Sums over all excited modes, as time integrals of the axes' generating functions.

The sum is Σ weight(k, l, m) δ(Δ) Π exp(−decay · (ω − ω1)), with one decay time for each index.
Its weight is a product over the axes, each with a generating function 1/(π √D(u, v, w)).
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.quantities import Floats
from . import secant
from .line import DIGITS, Line
from .resonances import resonances, resonant_share
from .work import Report, Work, scaled

_CHUNK = 8192  # numbers in one array operation, so that all of them stay in the cache
_TIMES_AT_ONCE = 512
_MOST_HARMONICS = 120  # beyond this, evaluating an axis afresh is cheaper than its Fourier series
_MOST_POINTS = 2e9
_MOST_PAIRS = 2e7
_PAIRS_PER_EVALUATION = 500
_TRIPLES_PER_EVALUATION = 4
_QUICK_POINTS = 5e6  # part of what a seed means: sums that are this quick without resonances keep their last bits
_SECONDS_PER_POINT = 2e-7  # of a current core; a progress bar then gives the measured rate
_WARM = 2.0  # below this value of decay · ω1 in every index, subtraction loses few digits


@dataclass(frozen=True)
class Process:
    """What distinguishes one kind of mode sum.

    Attributes:
        signs: With which sign each index's frequency enters the detuning Δ.
        radicand: D(u, v, …).
        clearance: For decay times and one frequency, how far the singularities are from the path.
        warm_radicand: D, in a form that keeps its digits near its zeros, if the first does not.
    """

    signs: tuple[int, ...]
    radicand: Callable[..., Any]
    clearance: Callable[[Floats, float], Floats]
    warm_radicand: Callable[..., Any] | None = None


@dataclass(frozen=True)
class _Integrand:
    """The generating functions for a group of terms; `decays` is (index, term).

    The ground state is left out by `Secant` arithmetic or, for warm terms, by subtracting corners.
    """

    process: Process
    lowest: float
    decays: Floats
    warm: bool

    def axis(self, frequency: float, copies: int, terms: slice, angles: Floats) -> Any:
        """π^copies times the generating function of `copies` equal axes, as (term, angle)."""
        decays = self.decays[:, terms, None]
        spans = np.exp(-decays * self.lowest)
        phases = np.exp(1j * np.multiply.outer(self.process.signs, angles))[:, None]
        slopes = np.exp(-decays * (frequency - self.lowest)) * phases
        if self.warm and self.process.warm_radicand:
            corners = itertools.product(*((0.0, far) for far in spans * slopes))
            values = (self.process.warm_radicand(*corner) for corner in corners)
            radicand: Any = np.stack(np.broadcast_arrays(*values))
        else:
            variables = (secant.Secant(0.0, slopes[i], spans[i], i) for i in range(len(decays)))
            radicand = self.process.radicand(*variables)
        if copies == 2:
            return 1 / radicand
        return 1 / (secant.sqrt(radicand) if copies == 1 else radicand * secant.sqrt(radicand))

    def excited_part(self, axes: list[Any], terms: slice) -> Any:
        """The product of the axes, with every index kept out of the ground state."""
        if not self.warm:
            return secant.mixed_difference(*(axes if len(axes) < 3 else (axes[0] * axes[1], axes[2])))
        product = math.prod(axes[1:], start=axes[0])
        for _ in self.decays:
            product = product[len(product) // 2 :] - product[: len(product) // 2]
        return product[0] * np.exp(self.decays[:, terms, None].sum(axis=0) * self.lowest)


def _rows(number: Any, terms: slice, linear: Callable[[Any], Any] = lambda values: values) -> Any:
    """Some terms of an axis, under a linear map."""
    return secant.apply(number, lambda values: linear(values[..., terms, :]), lambda span: span[terms])


class _Axis:
    """`copies` equal axes, for a group of terms. They have the period π/ω, and so a Fourier series."""

    def __init__(self, integrand: _Integrand, frequency: float, copies: int) -> None:
        self._integrand, self._frequency, self._copies = integrand, frequency, copies
        clearance = integrand.process.clearance(integrand.decays, frequency).min()
        self.half = math.ceil(DIGITS / (2 * frequency * clearance)) + 4

    def detunings(self) -> Floats:
        """What each harmonic adds to Δ."""
        return np.fft.ifftshift(np.arange(-self.half, self.half, dtype=np.float64)) * (2 * self._frequency)

    def harmonics(self, terms: slice) -> Any:
        """The Fourier coefficients, as (term, harmonic)."""
        angles = np.arange(self.half + 1, dtype=np.float64) * (math.pi / (2 * self.half))
        samples = self._integrand.axis(self._frequency, self._copies, terms, angles)
        shape = self._integrand.decays[0, terms].size, angles.size
        return secant.apply(samples, lambda values: np.fft.hfft(values + np.zeros(shape), norm="forward"))

    @functools.cached_property
    def _series(self) -> Any:
        return self.harmonics(slice(None))

    def at(self, times: Floats, points: int) -> Callable[[slice], Any]:
        """The axis at these of all `points` times, as a function of a slice of the terms."""
        angles = self._frequency * times
        if 2 * self.half > _MOST_HARMONICS or self.half > 0.7 * points:
            return lambda terms: self._integrand.axis(self._frequency, self._copies, terms, angles)
        rising = np.cumprod(np.tile(np.exp(2j * angles), (self.half, 1)), axis=0)
        waves = np.vstack([np.ones(angles.size), rising[:-1], rising[::-1].conj()]).view(np.float64)
        return lambda terms: _rows(self._series, terms, lambda values: (values @ waves).view(np.complex128))


def _over_times(
    integrand: _Integrand, axes: list[_Axis], line: Line, shifts: Floats, report: Report, clearance: float
) -> Floats:
    times, weights = line.rule(clearance)
    distinct_shifts, which = np.unique(shifts, return_inverse=True)
    total = np.zeros(shifts.size)
    for start in range(0, times.size, _TIMES_AT_ONCE):
        part = slice(start, start + _TIMES_AT_ONCE)
        windows = np.array([line.window(times[part], shift) for shift in distinct_shifts]) * weights[part]
        factors = [axis.at(times[part], times.size) for axis in axes]
        rows = _CHUNK // windows.shape[1]
        for first in range(0, shifts.size, rows):
            terms = slice(first, first + rows)
            values = integrand.excited_part([factor(terms) for factor in factors], terms)
            total[terms] += (values * windows[which[terms]]).real.sum(axis=1)
        report(times[part].size / times.size)
    return 2 * total


def _over_harmonics(integrand: _Integrand, axes: list[_Axis], line: Line, shifts: Floats, report: Report) -> Floats:
    """The same integral done exactly, for at most two distinct axes: the line shape on each pair of harmonics."""
    detunings = np.add.outer(axes[0].detunings(), axes[1].detunings() if axes[1:] else np.zeros(1))
    total = np.empty(shifts.size)
    rows = _CHUNK // axes[0].half + 1
    shape_at = functools.lru_cache(1)(lambda shift: line.shape(detunings - 2 * line.width**2 * shift))
    for first in range(0, shifts.size, rows):
        chunk = shifts[first : first + rows]
        finest, *others = (axis.harmonics(slice(first, first + rows)) for axis in axes)
        for start, stop in itertools.pairwise([0, *np.flatnonzero(np.diff(chunk)) + 1, chunk.size]):
            run, terms = slice(start, stop), slice(first + start, first + stop)
            factors = [_rows(finest, run, shape_at(chunk[start]).__rmatmul__), *(_rows(axis, run) for axis in others)]
            total[terms] = integrand.excited_part(factors, terms).sum(axis=1)
        report(chunk.size / shifts.size)
    return total


def _over_resonances(integrand: _Integrand, axes: list[_Axis], line: Line, shifts: Floats, report: Report) -> Floats:
    """The same integral done exactly, for three distinct axes: only the harmonics that the line reaches."""
    total, halves = np.zeros(shifts.size), [axis.half for axis in axes]
    rows = _CHUNK // axes[0].half + 1
    cuts = np.union1d(np.arange(0, shifts.size, rows), np.flatnonzero(np.diff(shifts)) + 1)
    for start, stop in itertools.pairwise([*cuts, shifts.size]):
        terms = slice(start, stop)
        series = [axis.harmonics(terms) for axis in axes]
        for orders, weights in resonances(line, halves, shifts[start], _CHUNK // (stop - start) + 1):
            factors = [secant.apply(axis, methodcaller("take", n, -1)) for axis, n in zip(series, orders, strict=True)]
            total[terms] += integrand.excited_part(factors, terms) @ weights
        report((stop - start) / shifts.size)
    return total


def _integration(
    integrand: _Integrand, line: Line, shifts: Floats, clearance: float, by_resonances: bool
) -> tuple[float, Callable[[Report], Floats]]:
    """The cheapest way to integrate a group, and its cost in evaluations of the generating function."""
    axes = [_Axis(integrand, *axis) for axis in Counter(line.frequencies).items()]
    ways: list[tuple[float, Callable[..., Floats]]]
    ways = [(line.rule_size(clearance) * len(axes), functools.partial(_over_times, clearance=clearance))]
    harmonics = sum(axis.half for axis in axes)
    pairs = math.prod(2 * axis.half for axis in axes[-2:])
    if len(axes) < 3 and pairs < _MOST_PAIRS:
        ways.append((harmonics + pairs / _PAIRS_PER_EVALUATION, _over_harmonics))
    if len(axes) == 3 and by_resonances:
        search = pairs / min(shifts.size, _CHUNK // axes[0].half + 1)
        triples = pairs * resonant_share(line) + search
        ways.append((harmonics + triples / _TRIPLES_PER_EVALUATION, _over_resonances))
    cost, integrate = min(ways, key=lambda way: way[0])
    return shifts.size * cost, functools.partial(integrate, integrand, axes, line, shifts)


def mode_sums(process: Process, line: Line, decays: Floats, shifts: Floats) -> Work:
    """The sum for each column of `decays`, in oscillator units, along the path τ + i·shift.

    The result does not depend on the shift, but its cost and its rounding error do.
    """
    lowest = line.frequencies[0]
    decays = decays + np.outer(process.signs, shifts)
    clearance = np.min([process.clearance(decays, frequency) for frequency in line.frequencies], axis=0)
    # Terms of like clearance share a rule. Past the cap, other things set its size.
    clearance = np.minimum(clearance, DIGITS / line.frequencies[-1])
    warm = (decays.max(axis=0) * lowest < _WARM) & (process.warm_radicand is not None)
    labels = 2 * np.floor(np.log(clearance) / math.log(1.5)) + warm
    by_shift = np.argsort(shifts, kind="stable")
    groups = [by_shift[labels[by_shift] == label] for label in np.unique(labels)]
    integrands = [_Integrand(process, lowest, decays[:, group], bool(warm[group[0]])) for group in groups]
    for by_resonances in (False, True):
        plans = [
            _integration(integrand, line, shifts[group], clearance[group].min(), by_resonances)
            for group, integrand in zip(groups, integrands, strict=True)
        ]
        if (points := sum(cost for cost, _ in plans)) <= _QUICK_POINTS:
            break
    if points > _MOST_POINTS:
        raise InputError(
            f"gamma_per_s = {line.width:g} is too narrow a line to resolve in this trap; raise it, "
            "round trap_hz to fewer digits, or use the semiclassical cloud"
        )

    def run(report: Report) -> Floats:
        sums = np.empty(shifts.size)
        for group in groups:
            cost, integrate = plans.pop(0)  # which frees the group's series
            sums[group] = integrate(scaled(report, cost * _SECONDS_PER_POINT)) / math.pi**3
        return sums * np.exp((line.width * shifts) ** 2 - sum(process.signs) * lowest * shifts)

    return Work(points * _SECONDS_PER_POINT, run)
