"""The Liouvillian among some elements of ρ."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....errors import InputError
from ....support.quantities import Floats
from ..library import as_csr
from ..superoperator import Elements, jump_matrix
from .terms import Terms

Complexes = NDArray[np.complex128]


class Block:
    """L(t) = Σ_k weight_k(t) M_k + functions(t), between two neighbouring corners of the tables.

    A time is given as a start and what has elapsed since. That keeps a short step exact, however late it is.
    """

    def __init__(self, terms: Terms, elements: Elements) -> None:
        self.terms, self.elements, self.size = terms, elements, elements.size
        self._fixed = [matrix[elements][:, elements] for matrix in (*terms.constants, *terms.weighted)]
        self._corners = (0.0, 0.0)
        self._side_by_side: Any = None

    def _of_tables(self, channels: list[Floats]) -> list[sparse.csr_matrix]:
        return [jump_matrix(rates, self.elements) for rates in channels]

    def enter(self, first_s: float, last_s: float) -> None:
        """Prepare for the times between two corners."""
        tables = self.terms.tables
        if self._side_by_side is None or (tables and self._corners != (first_s, last_s)):
            ends = self._of_tables([table.channels_at(time) for time in (first_s, last_s) for table in tables])
            matrices = [*self._fixed, *ends, sparse.csr_matrix((self.size, 0))]
            self._side_by_side, self._corners = sparse.hstack(matrices, format="csr"), (first_s, last_s)

    def pattern(self) -> sparse.csr_matrix:
        """A matrix with an entry wherever any M_k ever has one."""
        matrices = [*self._fixed, *self._of_tables([table.possible_channels() for table in self.terms.tables])]
        return sum(map(abs, matrices), sparse.csr_matrix((self.size, self.size)))

    def weights(self, start_s: float, elapsed: Floats) -> Complexes:
        """As (k, time)."""
        terms = self.terms
        rows: list[Any] = [np.ones((len(terms.constants), elapsed.size), complex)]
        if terms.coefficients:
            rows.append(terms.coefficients_at(start_s + elapsed))
            if not np.isfinite(rows[-1]).all():
                raise InputError(f"a coefficient is NaN or infinite near {start_s + elapsed[0]:g} s; keep it finite")
        if terms.tables:
            first, last = self._corners
            share = (start_s - first + elapsed) / (last - first)
            rows.append(np.repeat([1 - share, share], len(terms.tables), axis=0))
        return np.concatenate(rows)

    def strengths(self) -> Floats:
        """The largest entry of each M_k."""
        parts = self._side_by_side
        strengths = np.zeros(parts.shape[1] // self.size)
        np.maximum.at(strengths, parts.indices // self.size, np.abs(parts.data))
        return strengths

    def diagonal(self, weights: Complexes) -> Complexes:
        """Σ_k weight_k M_k for elements that evolve alone, whose matrices are diagonal."""
        return self._side_by_side @ np.repeat(weights, self.size)

    def matrix(self, start_s: float, elapsed: float) -> sparse.csr_matrix:
        """L at one time."""
        parts, weights = self._side_by_side.tocoo(), self.weights(start_s, np.array([elapsed]))[:, 0]
        term, column = np.divmod(parts.col, self.size)
        matrix = sparse.csr_matrix((parts.data * weights[term], (parts.row, column)), shape=(self.size, self.size))
        return matrix if self.terms.functions is None else matrix + as_csr(self.terms.functions(start_s + elapsed))

    def at(self, start_s: float, elapsed: Floats) -> Callable[[Complexes], Complexes]:
        """The map from ρ to dρ/dt at several times, both as (element, time)."""
        weights, functions = self.weights(start_s, elapsed), self.terms.functions
        matrices = [] if functions is None else [as_csr(functions(time)) for time in start_s + elapsed]

        def slopes(states: Complexes) -> Complexes:
            result = self._side_by_side @ (weights[:, None] * states).reshape(-1, elapsed.size)
            for time, matrix in enumerate(matrices):
                result[:, time] += matrix @ states[:, time]
            return result

        return slopes
