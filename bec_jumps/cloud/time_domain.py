"""Sums over all excited modes, as time integrals of the axes' generating functions.

The sum is Σ weight(k, l, m) δ(Δ) Π exp(−decay · (ω − ω1)), with one decay time for each index.
Its weight is a product over the axes, each with a generating function 1/(π √D(u, v, w)).
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Floats
from ..errors import InputError
from . import secant
from .line import DIGITS, Line

_CHUNK = 8192  # numbers in one array operation, so that all of them stay in the cache
_TIMES_AT_ONCE = 512
_MOST_HARMONICS = 120  # beyond this, evaluating an axis afresh is cheaper than its Fourier series
_MOST_POINTS = 1e9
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


class _Axis:
    """One axis of a group of terms. It has the period π/ω, so a short Fourier series often holds it."""

    def __init__(self, integrand: _Integrand, frequency: float, copies: int, points: int) -> None:
        self._integrand, self._frequency, self._copies = integrand, frequency, copies
        clearance = integrand.process.clearance(integrand.decays, frequency).min()
        half = math.ceil(DIGITS / (2 * frequency * clearance)) + 4
        self._series = None
        if 2 * half <= _MOST_HARMONICS and half < 0.7 * points:
            angles = np.arange(half + 1) * (math.pi / (2 * half))
            samples = integrand.axis(frequency, copies, slice(None), angles)

            def harmonics(values: Any) -> Floats:
                shape = np.broadcast_shapes(np.shape(values), (integrand.decays.shape[1], half + 1))
                return np.fft.hfft(np.broadcast_to(values, shape), norm="forward")

            self._series = secant.apply(samples, harmonics)
            self._half = half

    def at(self, times: Floats) -> Callable[[slice], Any]:
        """The axis at these times, as a function of a slice of the terms."""
        angles = self._frequency * times
        if self._series is None:
            return lambda terms: self._integrand.axis(self._frequency, self._copies, terms, angles)
        rising = np.cumprod(np.tile(np.exp(2j * angles), (self._half, 1)), axis=0)
        waves = np.vstack([np.ones(angles.size), rising[:-1], rising[::-1].conj()]).view(np.float64)
        return lambda terms: secant.apply(
            self._series,
            lambda harmonics: (harmonics[..., terms, :] @ waves).view(np.complex128),
            lambda span: span[terms],
        )


def _integrate(integrand: _Integrand, line: Line, shifts: Floats, clearance: float) -> Floats:
    times, weights = line.rule(clearance)
    axes = [_Axis(integrand, *axis, times.size) for axis in Counter(line.frequencies).items()]
    distinct_shifts, which = np.unique(shifts, return_inverse=True)
    total = np.zeros(shifts.size)
    for start in range(0, times.size, _TIMES_AT_ONCE):
        part = slice(start, start + _TIMES_AT_ONCE)
        windows = np.array([line.window(times[part], shift) for shift in distinct_shifts]) * weights[part]
        factors = [axis.at(times[part]) for axis in axes]
        rows = _CHUNK // windows.shape[1]
        for first in range(0, shifts.size, rows):
            terms = slice(first, first + rows)
            values = integrand.excited_part([factor(terms) for factor in factors], terms)
            total[terms] += (values * windows[which[terms]]).real.sum(axis=1)
    return 2 * total / math.pi**3


def mode_sums(process: Process, line: Line, decays: Floats, shifts: Floats) -> Floats:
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
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    if sum(group.size * line.rule_size(clearance[group].min()) for group in groups) > _MOST_POINTS:
        raise InputError(
            f"gamma_per_s = {line.width:g} is too narrow a line to resolve in this trap; raise it, "
            "round trap_hz to fewer digits, or use the semiclassical cloud"
        )
    sums = np.empty(shifts.size)
    for group in groups:
        integrand = _Integrand(process, lowest, decays[:, group], bool(warm[group[0]]))
        sums[group] = _integrate(integrand, line, shifts[group], clearance[group].min())
    return sums * np.exp((line.width * shifts) ** 2 - sum(process.signs) * lowest * shifts)
