"""An operator of the user's, and its part in the Liouvillian.

QuTiP's sums and products drop entries below 1e-14, and it takes operators for equal, or for Hermitian, within 1e-12.
In SI units a whole operator can be smaller than that. So the arithmetic here is scipy's.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from .library import as_csr, as_qobj, qutip
from .superoperator import FunctionOfTime, Term

_ROUNDING = 1e-14  # of an operator's largest entry


def _total(matrices: Iterator[sparse.csr_array]) -> sparse.csr_array:
    return functools.reduce(lambda first, second: first + second, matrices)


def _is_hermitian(matrix: sparse.csr_array) -> bool:
    return bool(abs(matrix - matrix.conj().T).max() <= _ROUNDING * abs(matrix).max())


@dataclass(frozen=True, eq=False)
class Operator(FunctionOfTime):
    """The sum of `listed` terms and of `functions` that return a `Qobj`, on the states `inside`."""

    listed: tuple[Term, ...]
    functions: tuple[qutip.QobjEvo, ...]
    inside: slice
    size: int
    issuper: bool

    @classmethod
    def of(cls, given: qutip.QobjEvo, inside: slice) -> "Operator":
        listed, functions = [], []
        for part in given.to_list():
            first, second = (part, None) if isinstance(part, qutip.Qobj) else part
            if isinstance(first, qutip.Qobj):
                listed.append(Term(as_qobj(as_csr(first)[inside, inside]), second))
            else:
                functions.append(qutip.QobjEvo(first, args=second))
        return cls(tuple(listed), tuple(functions), inside, len(range(given.shape[0])[inside]), given.issuper)

    @property
    def isconstant(self) -> bool:
        return not self.functions and all(part.coefficient is None for part in self.listed)

    def matrix(self, t: float) -> sparse.csr_array:
        of_functions = (as_csr(function(t))[self.inside, self.inside] for function in self.functions)
        return _total(itertools.chain((part.matrix(t) for part in self.listed), of_functions))

    @functools.cached_property
    def _constant_observable(self) -> tuple[sparse.csr_array, bool]:
        return self._observable(0.0)

    def _observable(self, t: float) -> tuple[sparse.csr_array, bool]:
        matrix = self.matrix(t)
        return matrix.T.tocsr(), _is_hermitian(matrix)

    def expect(self, t: float, rho: qutip.Qobj) -> complex:
        """Tr(A ρ), which is real if A is Hermitian."""
        transposed, is_real = self._constant_observable if self.isconstant else self._observable(t)
        value = complex(transposed.multiply(as_csr(rho)).sum())
        return value.real if is_real else value


def _sandwich(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """ρ → left ρ right"""
    return as_csr(qutip.sprepost(as_qobj(left.tocsr()), as_qobj(right.tocsr())))


def _commutator(h: sparse.csr_array) -> sparse.csr_array:
    """ρ → −i [h, ρ]"""
    one = sparse.eye_array(h.shape[0], format="csr")
    return _sandwich(-1j * h, one) + _sandwich(one, 1j * h)


def _dissipator(c: sparse.csr_array, d: sparse.csr_array) -> sparse.csr_array:
    """ρ → c ρ d† − ½ {d†c, ρ}"""
    one, d_dagger = sparse.eye_array(c.shape[0], format="csr"), d.conj().T
    half = -0.5 * (d_dagger @ c)
    return _sandwich(c, d_dagger) + _sandwich(half, one) + _sandwich(one, half)


def _as_super(matrix: sparse.csr_array) -> qutip.Qobj:
    return as_qobj(matrix, dims=[[[math.isqrt(matrix.shape[0])]] * 2] * 2)


def _whole_superoperator(operator: Operator, collapses: bool, t: float) -> qutip.Qobj:
    matrix = operator.matrix(t)
    return _as_super(matrix if operator.issuper else _dissipator(matrix, matrix) if collapses else _commutator(matrix))


def _listed_superoperators(operator: Operator, collapses: bool) -> Iterator[tuple[sparse.csr_array, Any]]:
    """Each with its coefficient, or None."""
    parts = [(as_csr(part.operator), part.coefficient) for part in operator.listed]
    if operator.issuper or not collapses:
        yield from ((matrix if operator.issuper else _commutator(matrix), f) for matrix, f in parts)
        return
    # The collapse operator Σ f_j c_j gives Σ f_j f_k* (c_j ρ c_k† − ½ {c_k† c_j, ρ}).
    for (c, f), (d, g) in itertools.product(parts, repeat=2):
        yield _dissipator(c, d), f if g is None else g.conj() if f is None else f * g.conj()


def superoperators(own: Mapping[str, Operator]) -> list[Any]:
    """What the "hamiltonian" and the collapse operators add to the Liouvillian, as functions of time."""
    terms: list[Any] = []
    constant = None
    for name, operator in own.items():
        if operator.functions:
            terms.append(functools.partial(_whole_superoperator, operator, name != "hamiltonian"))
            continue
        for matrix, coefficient in _listed_superoperators(operator, name != "hamiltonian"):
            if coefficient is None:
                constant = matrix if constant is None else constant + matrix
            else:
                terms.append(Term(_as_super(matrix), coefficient))
    return terms if constant is None else [*terms, Term(_as_super(constant))]
