"""Minimises the Gross-Pitaevskii energy, in units where ħ = m = ω̄ = 1.

The ground state is even on each axis, so it lives on one octant, in a cosine basis. The descent is
the preconditioned conjugate gradient of Antoine, Levitt and Tang (J. Comput. Phys. 343:92, 2017).
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dctn

from ..support.quantities import Floats

_GRID_SIZES = (16, 24, 36, 54, 80, 120)
_MOST_STEPS = 3000


class CollapseError(Exception):
    """The energy has no minimum."""


class State(NamedTuple):
    """Amplitudes on the octant's cells, with Σ amplitude² = 1."""

    amplitudes: Floats
    axes: list[Floats]
    chemical_potential: float
    converged: bool


def _cosines(values: Floats) -> Floats:
    """To the cosine basis, or back from it."""
    return dctn(values, type=4, norm="ortho")


def _dot(a: Floats, b: Floats) -> float:
    return float(np.einsum("ijk,ijk", a, b))


def _gaussian_widths(frequencies: Floats, coupling: float) -> Floats:
    """The widths of the best Gaussian. Where none is stable, the true state has collapsed already."""
    widths = frequencies**-0.5
    for _ in range(100_000):
        pressure = coupling / ((2 * math.pi) ** 1.5 * widths.prod())
        root = np.sqrt(pressure**2 + 4 * frequencies**2)
        squares = (root + pressure) / (2 * frequencies**2) if pressure > 0 else 2 / (root - pressure)
        change = (np.sqrt(squares) / widths) ** 0.4
        widths = widths * change
        if (widths < 0.1 * frequencies.max() ** -0.5).all():
            raise CollapseError
        if np.abs(change - 1).max() < 1e-7:
            break
    return widths


class _Grid:
    def __init__(self, frequencies: Floats, coupling: float, extents: Floats, size: int) -> None:
        halves = np.arange(size) + 0.5
        self.axes = [halves * extent / size for extent in extents]
        self.potential: Any = sum((f * x) ** 2 / 2 for f, x in zip(frequencies, np.ix_(*self.axes), strict=True))
        self.kinetic = sum(k**2 / 2 for k in np.ix_(*(halves * math.pi / extent for extent in extents)))
        self.coupling = coupling / (8 * np.prod(extents / size))

    def bare(self, values: Floats) -> Floats:
        """The Hamiltonian without interactions."""
        return _cosines(self.kinetic * _cosines(values)) + self.potential * values

    def descend(self, state: Floats, tolerance: float) -> State:
        state = state / math.sqrt(_dot(state, state))
        bare, direction, last_residual, last_product = self.bare(state), np.zeros_like(state), state, math.inf
        for _ in range(_MOST_STEPS):
            mean_field = self.coupling * state**2
            linear, interaction = _dot(state, bare), _dot(mean_field, state**2)
            kinetic = linear - _dot(self.potential, state**2)
            if 2 * kinetic + 1.5 * interaction < 0:  # shrinking the state lowers its energy without end
                raise CollapseError
            residual = bare + (mean_field - linear - interaction) * state
            if (
                settled := math.sqrt(_dot(residual, residual))
                < tolerance * abs(linear + interaction) + tolerance * 1e-3
            ):
                break
            shift = kinetic + abs(interaction)
            softening = np.sqrt(shift / (shift + self.potential + np.abs(mean_field)))
            gradient = softening * _cosines(_cosines(softening * residual) / (shift + self.kinetic))
            product = _dot(residual, gradient)
            direction = max((product - _dot(last_residual, gradient)) / last_product, 0) * direction - gradient
            if _dot(direction, residual) >= 0:
                direction = -gradient
            direction -= _dot(direction, state) * state
            last_residual, last_product = residual, product

            # One Newton step along the great circle, short enough not to leap an attractive gas's barrier.
            unit = direction / math.sqrt(_dot(direction, direction))
            bare_unit, slope = self.bare(unit), _dot(unit, residual)
            curvature = _dot(unit, bare_unit + 3 * mean_field * unit) - linear - interaction
            angle = -slope / max(curvature, -slope / 0.05)
            state = math.cos(angle) * state + math.sin(angle) * unit
            bare = math.cos(angle) * bare + math.sin(angle) * bare_unit
        return State(state, self.axes, linear + interaction, settled)


def refinements(frequencies: Floats, coupling: float, tolerance: float) -> Iterator[State]:
    """The ground state on ever finer grids, for the coupling 4πNa/L."""
    lengths, widths = frequencies**-0.5, _gaussian_widths(frequencies, coupling)
    # Repulsion: the Thomas-Fermi radius plus its Airy tail. Attraction: a soliton's exponential tail.
    extents = 2.05 * widths + 4.5 * lengths * np.cbrt(lengths / widths)
    extents = extents if coupling >= 0 else np.minimum(6.5 * lengths, 14 * widths)
    state = None
    for size in _GRID_SIZES[coupling < 0 :]:
        grid = _Grid(frequencies, coupling, extents, size)
        if state is None:
            guess = np.exp(-sum((x / w) ** 2 for x, w in zip(np.ix_(*grid.axes), widths, strict=True)) / 2)
        else:
            guess = _cosines(np.pad(_cosines(state.amplitudes), (0, size - len(state.amplitudes))))
        state = grid.descend(guess, tolerance)
        yield state
