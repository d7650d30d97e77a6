"""Implicit steps, for a stiff state: Radau IIA collocation with seven stages, of order 13.

The stage equations are solved with L held fixed, which is exact if it is constant and is otherwise iterated.
The error is judged by how far the collocation polynomial's slope misses dρ/dt at the step's start, where no
stage lies. Both follow Hairer and Wanner's RADAU5.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ....support.quantities import Floats
from .band import Band
from .block import Block, Complexes
from .work import too_abrupt

STAGES = 7
_MOST_ITERATIONS = 12
_MOST_FACTOR_BYTES = 2e9
_EPSILON = float(np.finfo(float).eps)


def _tableau() -> tuple[Floats, Floats, Floats]:
    """The nodes in a step of length 1, the map of slopes to increments there, and of those to the slope at 0."""
    nodes = np.append(special.roots_jacobi(STAGES - 1, 1, 0)[0], 1)
    lagrange = np.linalg.inv(legendre.legvander(nodes, STAGES - 1))
    integrals = legendre.legval(nodes, legendre.legint(lagrange, lbnd=-1)).T / 2
    return (nodes + 1) / 2, integrals, legendre.legval(-1, lagrange) @ np.linalg.inv(integrals)


_NODES, _INTEGRALS, _FIRST_SLOPE = _tableau()
_SHIFTS, _FROM_MODES = np.linalg.eig(_INTEGRALS)
_TO_MODES = np.linalg.inv(_FROM_MODES)
_REAL_SHIFT = int(np.abs(_SHIFTS.imag).argmin())


def _norm(values: Complexes) -> float:
    return float(np.abs(values).sum())


class ImplicitStepper:
    """Keeps each step's estimated error, summed over the elements, below atol + rtol Σ|ρ|."""

    def __init__(self, block: Block, band: Band, atol: float, rtol: float, slope_work: float) -> None:
        self._block, self._band, self._atol, self._rtol = block, band, atol, rtol
        self._wanted, self._prepared = math.inf, math.nan
        self._stored: Complexes | None = None
        self._held: object = None
        self._resolvents: list[Callable[[Complexes], Complexes]] = []
        self._factor_work = STAGES * (20_000 + block.size * (100 + band.rows**2 / 5))
        self._iteration_work = STAGES * (slope_work + 20_000 + block.size * (100 + 5 * band.rows))
        self.work, self.step_work = 0.0, self._factor_work + (1 if block.terms.constant else 4) * self._iteration_work
        if 16 * (STAGES + 1) * block.size * band.rows > _MOST_FACTOR_BYTES:
            self.step_work = math.inf

    def _prepare(self, start_s: float, elapsed: float, step: float) -> None:
        """Factorise, unless the last factors still hold."""
        held = self._block.held(start_s, elapsed + step * _NODES)
        if self._stored is None or held is None or held != self._held:
            matrix = self._block.matrix(start_s, elapsed + step / 2)
            self._stored, self._speeds, self._held = self._band.stored(matrix), np.abs(matrix.diagonal()), held
        elif math.isclose(step, self._prepared, rel_tol=1e-12):
            return
        self._resolvents.clear()
        self._resolvents += [self._band.resolvent(self._stored, step * shift) for shift in _SHIFTS]
        self._prepared = step
        self.work += self._factor_work

    def _increments(
        self, state: Complexes, start_s: float, elapsed: float, step: float, tolerance: float
    ) -> Complexes | None:
        """The change of the state up to each node, or None if L changes too much in the step."""
        slopes = self._block.at(start_s, elapsed + step * _NODES)
        increments, last = np.zeros((state.size, STAGES), complex), math.inf
        for _ in range(_MOST_ITERATIONS):
            self.work += self._iteration_work
            residual = step * slopes(state[:, None] + increments) @ _INTEGRALS.T - increments
            modes = [solve(mode) for solve, mode in zip(self._resolvents, _TO_MODES @ residual.T, strict=True)]
            correction = (_FROM_MODES @ modes).T
            increments += correction
            size = _norm(correction) / STAGES
            if self._held is not None or size < tolerance / 30:
                return increments
            if not size < last:
                break
            last = size
        return None

    def _attempt(self, state: Complexes, start_s: float, elapsed: float, step: float) -> tuple[Complexes, float]:
        """The state after a step, and its error as a multiple of what is allowed."""
        self._prepare(start_s, elapsed, step)
        rounding = 30 * _EPSILON * step * float(self._speeds @ np.abs(state))
        tolerance = self._atol + self._rtol * _norm(state) + rounding
        increments = self._increments(state, start_s, elapsed, step, tolerance)
        if increments is None:
            return state, math.inf
        slope = self._block.slope(start_s, elapsed, state)
        miss = _SHIFTS[_REAL_SHIFT] * (step * slope - increments @ _FIRST_SLOPE)
        return state + increments[:, -1], _norm(self._resolvents[_REAL_SHIFT](miss)) / tolerance

    def steps(
        self, state: Complexes, start_s: float, elapsed: float, length: float
    ) -> Iterator[tuple[float, Complexes]]:
        """From `elapsed` to `length` after `start_s`: the time elapsed and the state after each step."""
        failed = False
        while elapsed < length:
            # Equal steps can share their factors.
            count = max(math.ceil((length - elapsed) / self._wanted - 1e-9), 1)
            step = (length - elapsed) / count
            after, error = self._attempt(state, start_s, elapsed, step)
            growth = 0.85 * max(error, 1e-6) ** (-1 / (STAGES + 1)) if math.isfinite(error) else 0.25
            # No step can locate a jump of a coefficient more closely than floats are spaced.
            shortest = 16 * _EPSILON * length
            if not error <= 1 and step > shortest:
                self._wanted, failed = step * max(growth, 0.1), True
                continue
            if not math.isfinite(error):
                raise too_abrupt(start_s + elapsed)
            if growth < 0.95:
                self._wanted = max(step * growth, shortest / 2)
            elif growth > 1.25 and not failed:
                self._wanted = max(step * growth, self._wanted)
            else:
                self._wanted = min(self._wanted, step * 1.25)
            state, elapsed, failed = after, length if count == 1 else elapsed + step, False
            yield elapsed, state
