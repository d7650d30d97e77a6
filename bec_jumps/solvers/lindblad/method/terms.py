"""The terms of QuTiP's Liouvillian, and which elements of ρ they connect."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....errors import InputError
from ....support.limits import MAX_COUPLED_ELEMENTS
from ....support.quantities import Floats
from ..library import as_csr, from_entries, qutip
from ..superoperator import Elements, Term, VaryingLiouvillian, flows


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
        functions: The terms that are given as functions of time, each as a `QobjEvo`.
        coefficient_work: About the nanoseconds of one evaluation of the coefficients.
    """

    def __init__(self, system: qutip.QobjEvo) -> None:
        self.elements: int = system.shape[0]
        self.constants: list[sparse.csr_array] = []
        self.weighted: list[sparse.csr_array] = []
        self.coefficients: list[Any] = []
        self.tables: list[VaryingLiouvillian] = []
        self.functions: list[qutip.QobjEvo] = []
        for term in system.to_list():
            first, second = (term, None) if isinstance(term, qutip.Qobj) else term
            if isinstance(first, Term):
                first, second = first.operator, first.coefficient
            if isinstance(first, VaryingLiouvillian):
                self.tables.append(first)
            elif not isinstance(first, qutip.Qobj):
                self.functions.append(qutip.QobjEvo(first, args=second))
            elif second is None:
                self.constants.append(as_csr(first))
            else:
                self.weighted.append(as_csr(first))
                self.coefficients.append(second)
        self.constant = not (self.coefficients or self.tables or self.functions)
        self.coefficient_work = 20_000 + 3_000 * len(self.coefficients)

    def coefficients_at(self, times: list[float]) -> Any:
        """As (coefficient, time)."""
        return np.array([[coefficient(time) for time in times] for coefficient in self.coefficients], complex)

    def functions_at(self, time_s: float) -> sparse.csr_array:
        """Their sum."""
        first, *others = (as_csr(function(time_s)) for function in self.functions)
        return sum(others, first)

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
        if self.functions:  # nothing tells which entries a function will have later
            require_room_to_step(self.elements, ", or give each term that varies as [operator, coefficient]")
            return np.arange(self.elements), occupied[:0]
        fed, feeding = (np.concatenate(ends) for ends in zip(*self._couplings(), strict=True))
        source = self.elements  # an extra node, which feeds all that is occupied at the start
        edges = np.append(feeding, np.full(occupied.size, source)), np.append(fed, occupied)
        graph = from_entries(np.ones(edges[0].size), *edges, source + 1)
        reached, coupled = np.zeros((2, source + 1), bool)
        reached[csgraph.breadth_first_order(graph, source, return_predecessors=False)[1:]] = True
        coupled[feeding[reached[feeding]]] = coupled[fed[reached[feeding]]] = True
        require_room_to_step(int(np.count_nonzero(coupled)))
        return np.flatnonzero(coupled), np.flatnonzero(reached & ~coupled)
