"""The terms of QuTiP's Liouvillian, and which elements of ρ they connect."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....errors import InputError
from ....support.limits import MAX_COUPLED_ELEMENTS
from ....support.quantities import Floats
from ..library import as_csr, qutip
from ..superoperator import Elements, VaryingLiouvillian, flows


def require_room_to_step(coupled: int, cause: str = "") -> None:
    """Refuse a state that the Liouvillian fills past the limit."""
    if coupled > MAX_COUPLED_ELEMENTS:
        raise InputError(
            f"{coupled:,} elements of ρ are coupled, and the limit is {MAX_COUPLED_ELEMENTS:,}; "
            f"choose a narrower n0_range{cause}"
        )


class Terms:
    """L(t) = Σ constants + Σ coefficient(t) × weighted + Σ tables(t) + functions(t).

    Attributes:
        tables: The Liouvillians of rates that vary. They are linear in time between their `corners`.
        functions: The terms that are given as functions of time, as one `QobjEvo`, or None.
    """

    def __init__(self, system: qutip.QobjEvo) -> None:
        self.elements: int = system.shape[0]
        self.constants: list[sparse.csr_matrix] = []
        self.weighted: list[sparse.csr_matrix] = []
        self.coefficients: list[Any] = []
        self.tables: list[VaryingLiouvillian] = []
        functions = []
        for term in system.to_list():
            if isinstance(term, qutip.Qobj):
                self.constants.append(as_csr(term))
            elif isinstance(term[0], qutip.Qobj):
                self.weighted.append(as_csr(term[0]))
                self.coefficients.append(term[1])
            elif isinstance(term[0], VaryingLiouvillian):
                self.tables.append(term[0])
            else:
                functions.append(qutip.QobjEvo(term[0], args=term[1]))
        self.functions = sum(functions[1:], functions[0]) if functions else None
        self.constant = not (self.coefficients or self.tables or functions)

    def coefficients_at(self, times: Floats) -> Any:
        """As (coefficient, time)."""
        values = np.array([[coefficient(time) for time in times] for coefficient in self.coefficients], complex)
        return values.reshape(len(self.coefficients), len(times))

    def corners(self, start_s: float, end_s: float) -> Floats:
        """`start_s`, `end_s` and the times of the tables between them. Rates refuse times outside their span."""
        for table in self.tables:
            table.rates.require_span("tlist", start_s, end_s)
        return np.unique(np.concatenate([[start_s, end_s], *(t.rates.corners(start_s, end_s) for t in self.tables)]))

    def _couplings(self) -> Iterator[tuple[Elements, Elements]]:
        """The rows and columns of the entries off the diagonal: the element in the column feeds that in the row."""
        for matrix in (*self.constants, *self.weighted):
            entries = matrix.tocoo(copy=False)
            off_diagonal = (entries.row != entries.col) & (entries.data != 0)
            yield entries.row[off_diagonal], entries.col[off_diagonal]
        for table in self.tables:
            yield flows(table.possible_channels())[1:]

    def reach(self, occupied: Elements) -> tuple[Elements, Elements]:
        """The elements that can ever differ from zero: those coupled to others, and those that evolve alone."""
        if self.functions is not None:  # nothing tells which entries a function will have later
            require_room_to_step(self.elements, ", or give each term that varies as [operator, coefficient]")
            return np.arange(self.elements), occupied[:0]
        fed, feeding = (np.concatenate(ends) for ends in zip(*self._couplings(), strict=True))
        source = self.elements  # an extra node, which feeds all that is occupied at the start
        edges = np.append(feeding, np.full(occupied.size, source)), np.append(fed, occupied)
        graph = sparse.csr_matrix((np.ones(edges[0].size), edges), shape=(source + 1, source + 1))
        reached, coupled = np.zeros((2, source + 1), bool)
        reached[csgraph.breadth_first_order(graph, source, return_predecessors=False)[1:]] = True
        coupled[feeding[reached[feeding]]] = coupled[fed[reached[feeding]]] = True
        require_room_to_step(int(np.count_nonzero(coupled)))
        return np.flatnonzero(coupled), np.flatnonzero(reached & ~coupled)
