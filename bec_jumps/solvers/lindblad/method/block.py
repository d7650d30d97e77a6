"""The Liouvillian among some elements of ρ."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....errors import InputError
from ....support.quantities import Floats
from ..superoperator import Elements, jump_matrix
from .terms import Terms

Complexes = NDArray[np.complex128]


def margin(first_s: Any, last_s: Any) -> Any:
    """By how much rounding may have moved a jump that is meant to lie at one of two times."""
    return 4 * np.spacing(np.maximum(np.abs(first_s), np.abs(last_s)))


class Block:
    """L(t) = Σ_k weight_k(t) M_k + functions(t), in a stretch between two stops.

    A time is given as a start and what has elapsed since. That keeps a short step exact, however late it is.
    """

    def __init__(self, terms: Terms, elements: Elements) -> None:
        self.terms, self.elements, self.size = terms, elements, elements.size
        constants = [matrix[elements][:, elements] for matrix in terms.constants]
        constant = sum(constants[1:], constants[0]) if constants else sparse.csr_array((self.size, self.size))
        self._fixed = [constant, *(matrix[elements][:, elements] for matrix in terms.weighted)]
        self._corners = self._inside = (0.0, 0.0)
        self._side_by_side: Any = None
        self._columns: Any = None

    def _of_tables(self, channels: list[Floats]) -> list[sparse.csr_array]:
        return [jump_matrix(rates, self.elements) for rates in channels]

    def enter(self, corners: Floats, stretch: Floats) -> None:
        """Prepare for a stretch of time that lies between two neighbouring corners of the tables."""
        # A term that jumps at an end of the stretch is read from inside it.
        inward = min(margin(*stretch), (stretch[1] - stretch[0]) / 2)
        self._inside = stretch[0] + inward, stretch[1] - inward
        tables = self.terms.tables
        if self._side_by_side is None or (tables and self._corners != tuple(corners)):
            ends = self._of_tables([table.channels_at(time) for time in corners for table in tables])
            self._side_by_side = sparse.hstack([*self._fixed, *ends], format="csr")
            self._corners, self._columns = (corners[0], corners[1]), None

    def _clock(self, start_s: float, elapsed: Floats) -> list[float]:
        first, last = self._inside
        return [min(max(start_s + since, first), last) for since in elapsed.tolist()]

    def _of_functions(self, start_s: float, elapsed: Floats) -> list[sparse.csr_array]:
        return [self.terms.functions_at(time) for time in self._clock(start_s, elapsed)] if self.terms.functions else []

    def slope_work(self, entries: int) -> float:
        """About the nanoseconds of one evaluation of dρ/dt."""
        work = self.terms.coefficient_work + 4 * entries + 10 * self.size
        return work + len(self.terms.functions) * (200_000 + 100 * self.size)

    def pattern(self) -> sparse.csr_array:
        """A matrix with an entry wherever any M_k ever has one."""
        matrices = [*self._fixed, *self._of_tables([table.possible_channels() for table in self.terms.tables])]
        return sum(map(abs, matrices), sparse.csr_array((self.size, self.size)))

    def weights(self, start_s: float, elapsed: Floats) -> Complexes:
        """As (k, time)."""
        terms = self.terms
        rows: list[Any] = [np.ones((1, elapsed.size), complex)]
        if terms.coefficients:
            rows.append(terms.coefficients_at(self._clock(start_s, elapsed)))
            if not np.isfinite(rows[-1]).all():
                raise InputError(f"a coefficient is NaN or infinite near {start_s + elapsed[0]:g} s; keep it finite")
        if terms.tables:
            first, last = self._corners
            share = (start_s - first + elapsed) / (last - first)
            rows.append(np.repeat([1 - share, share], len(terms.tables), axis=0))
        return np.concatenate(rows)

    def held(self, start_s: float, elapsed: Floats) -> object:
        """None if L differs between these times. Otherwise, a value that tells this L from any other."""
        if self.terms.constant:
            return []
        if self.terms.functions or self.terms.tables:
            return None
        weights = self.weights(start_s, elapsed)
        return weights[:, 0].tolist() if (weights == weights[:, :1]).all() else None

    def columns(self, start_s: float, elapsed: float) -> tuple[Complexes, Floats, sparse.csr_array | None]:
        """At one time: the diagonal of L, a bound on the sum of each column of |L|, and the part of the functions."""
        if self._columns is None:
            parts, count = self._side_by_side, self._side_by_side.shape[1] // self.size
            diagonals = np.array([parts.diagonal(k * self.size) for k in range(count)])
            sums = np.bincount(parts.indices, np.abs(parts.data), parts.shape[1]).reshape(diagonals.shape)
            self._columns = diagonals, sums - np.abs(diagonals)
        weights, of_functions = self.weights(start_s, np.array([elapsed]))[:, 0], None
        diagonal, others = weights @ self._columns[0], np.abs(weights) @ self._columns[1]
        for of_functions in self._of_functions(start_s, np.array([elapsed])):
            diagonal = diagonal + of_functions.diagonal()
            others += abs(of_functions).sum(axis=0) - np.abs(of_functions.diagonal())
        return diagonal, others + np.abs(diagonal), of_functions

    def strengths(self) -> Floats:
        """The largest entry of each M_k."""
        parts = self._side_by_side
        strengths = np.zeros(parts.shape[1] // self.size)
        np.maximum.at(strengths, parts.indices // self.size, np.abs(parts.data))
        return strengths

    def diagonal(self, weights: Complexes) -> Complexes:
        """Σ_k weight_k M_k for elements that evolve alone, whose matrices are diagonal."""
        return self._side_by_side @ np.repeat(weights, self.size)

    def matrix(self, start_s: float, elapsed: float) -> sparse.csr_array:
        """L at one time."""
        parts, weights = self._side_by_side.tocoo(), self.weights(start_s, np.array([elapsed]))[:, 0]
        term, column = np.divmod(parts.col, self.size)
        matrix = sparse.csr_array((parts.data * weights[term], (parts.row, column)), shape=(self.size, self.size))
        return sum(self._of_functions(start_s, np.array([elapsed])), matrix)

    def at(self, start_s: float, elapsed: Floats) -> Callable[[Complexes], Complexes]:
        """The map from ρ to dρ/dt at several times, both as (element, time)."""
        weights, matrices = self.weights(start_s, elapsed), self._of_functions(start_s, elapsed)

        def slopes(states: Complexes) -> Complexes:
            result = self._side_by_side @ (weights[:, None] * states).reshape(-1, elapsed.size)
            for time, matrix in enumerate(matrices):
                result[:, time] += matrix @ states[:, time]
            return result

        return slopes

    def slope(self, start_s: float, elapsed: float, state: Complexes) -> Complexes:
        """dρ/dt at one time."""
        return self.at(start_s, np.array([elapsed]))(state[:, None])[:, 0]
