"""Linear systems in LAPACK's band storage, whose time and memory are known before any work is done."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from ..library import from_entries
from .block import Complexes


class Band:
    """An order of the elements that keeps a pattern near the diagonal, at most `width` from it."""

    def __init__(self, pattern: sparse.csr_array) -> None:
        entries, size = pattern.tocoo(), pattern.shape[0]
        self._order = csgraph.reverse_cuthill_mckee(from_entries(entries.data, entries.row, entries.col, size))
        self._place = np.argsort(self._order)
        self.width = int(np.abs(self._place[entries.row] - self._place[entries.col]).max(initial=0))
        self.rows = 3 * self.width + 1  # pivoting fills a third of them

    def stored(self, matrix: sparse.csr_array) -> Complexes:
        """The entries that lie in the band."""
        entries = matrix.tocoo()
        column = self._place[entries.col]
        below = self._place[entries.row] - column
        inside = np.abs(below) <= self.width
        stored = np.zeros((self.rows, self._order.size), complex, order="F")
        stored[2 * self.width + below[inside], column[inside]] = entries.data[inside]
        return stored

    def resolvent(self, stored: Complexes, shift: complex) -> Callable[[Complexes], Complexes]:
        """The map of y to (1 − shift × matrix)⁻¹ y."""
        system = -shift * stored
        system[2 * self.width] += 1
        factors, pivots, _ = lapack.zgbtrf(system, self.width, self.width, overwrite_ab=True)
        return lambda y: lapack.zgbtrs(factors, self.width, self.width, y[self._order], pivots)[0][self._place]
