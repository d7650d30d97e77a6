"""How many atoms the user's collapse operators take from the condensate, or give to it.

The jump rates are those of a gas that never learns of these atoms. So the cloud makes up for each, like a perfect pump.
"""

import functools
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ...errors import warn
from ...support.display import rounded
from ...support.quantities import Floats
from ..problem import Problem
from .library import as_csr, qutip
from .method.corners import held_times
from .method.pulses import coefficient_signals, peaks_and_edges
from .own_operator import Operator

_FAIR_SHARE = 0.05  # of N
_SHARES = np.concatenate([[0], np.geomspace(1e-5, 1e-2, 4), np.arange(1, 26) / 25])  # of the span
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def _intervals(times: Floats, c_ops: list[Operator]) -> Floats:
    """The ends of intervals in which the flow of atoms is smooth."""
    ends = np.minimum(times[0] + _SHARES * np.ptp(times), times[-1])
    if all(term.isconstant for term in c_ops):
        return np.unique(ends)
    coefficients = [part.coefficient for term in c_ops for part in term.listed if part.coefficient is not None]
    corners, likely = held_times((*coefficients, *(f for term in c_ops for f in term.functions)), times[0], times[-1])
    known = np.unique(np.concatenate([ends, times, corners]))
    return np.union1d(known, peaks_and_edges(coefficient_signals(coefficients), known, likely, is_whole_run=False))


class AtomBalance:
    """Integrates d⟨N0⟩/dt = Σ_c ⟨c† N0 c − ½ {c†c, N0}⟩ over the user's collapse operators c, by Gauss's rule.

    Attributes:
        times: When to look. There are none for rates that are no gas's, whose largest N0 is merely a cutoff.
    """

    def __init__(self, problem: Problem, window: slice, own: Mapping[str, Operator]) -> None:
        rates = problem.rates
        self._atoms = rates.origin.gas.atoms if rates.origin else rates.atoms
        self._number = sparse.diags_array(np.arange(window.start, window.stop), format="csr", dtype=complex)
        self._c_ops = [term for name, term in own.items() if name != "hamiltonian" and rates.cloud]
        ends = _intervals(problem.times, self._c_ops) if self._c_ops else problem.times[:1]
        halves = np.diff(ends)[:, None] / 2
        self.times = (ends[:-1, None] + halves * (1 + _NODES)).ravel()
        self._weights = dict(zip(self.times.tolist(), (halves * _WEIGHTS).ravel().tolist(), strict=True))
        self._gained = 0.0

    def _flow(self, term: Operator, time_s: float) -> sparse.csr_array:
        """The matrix A for which this term has d⟨N0⟩/dt = Σ A_jk ρ_jk."""
        c, number = term.matrix(time_s), self._number
        if term.issuper:
            return (number.reshape((1, -1), order="F") @ c).reshape(number.shape, order="F").tocsr()
        jumps = c.conj().T @ c
        return (c.conj().T @ number @ c - (jumps @ number + number @ jumps) / 2).T.tocsr()

    @functools.cached_property
    def _constant_flows(self) -> list[sparse.csr_array]:
        return [self._flow(term, 0.0) for term in self._c_ops if term.isconstant]

    def look(self, time_s: float, rho: qutip.Qobj) -> None:
        if weight := self._weights.get(time_s):
            flows = [*self._constant_flows, *(self._flow(term, time_s) for term in self._c_ops if not term.isconstant)]
            self._gained += weight * sum(flow.multiply(as_csr(rho)).sum().real for flow in flows)

    def warn_if_large(self) -> None:
        if abs(self._gained) > _FAIR_SHARE * self._atoms:
            warn(
                f"c_ops {'add' if self._gained > 0 else 'remove'} about {rounded(abs(self._gained), 2)} atoms, but the "
                f"jump rates stay those of all {self._atoms:,}, as if a perfect pump made up for each; end the times "
                "sooner, or for a real loss give the gas lifetime_s and use solve_kinetics or run_collisions"
            )
