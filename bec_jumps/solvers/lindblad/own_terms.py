"""The user's own Hamiltonian, collapse operators and observables, checked and made sparse on the window."""

import contextlib
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...errors import InputError, UnitsWarning, warn
from ...support.limits import MAX_LIOUVILLIAN_ENTRIES
from ...support.quantities import Floats
from ...support.words import shown
from .library import as_csr, from_entries, has_feedback, qutip
from .method.terms import require_room_to_step
from .own_operator import Operator

Observable = Callable[[float, qutip.Qobj], Any]

_SAMPLES = 7  # of the times at which a term that varies is checked
_JOULES = 1e-20  # a Hamiltonian that is smaller in rad/s does nothing in the age of the universe


@contextlib.contextmanager
def _without_poles(name: str, when: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        pole = error.__cause__ or error  # QuTiP wraps the error of a string
        if not isinstance(pole, ArithmeticError):
            raise
        raise InputError(
            f"{name} has no finite value {when} ({pole}); keep its coefficient finite, as 1 / max(t, 1e-9) is"
        ) from error


@dataclass(frozen=True)
class Space:
    """Reads whatever `qutip.mesolve` takes for an operator."""

    atoms: int
    window: slice
    times: Floats
    args: Mapping[str, Any] | None

    def operator(self, name: str, given: Any) -> Operator:
        """A sparse operator on the window. One that is given on all of 0…N is cut to it."""
        size = self.window.stop - self.window.start
        try:
            with _without_poles(name, "at t = 0, where QuTiP tries it whatever the times are"):
                term = qutip.QobjEvo(given, args=dict(self.args or {}), tlist=self.times, copy=False, compress=False)
        except InputError:
            raise
        except (TypeError, ValueError, IndexError, AttributeError, KeyError) as error:
            raise InputError(
                f"{name} must be a Qobj, a QobjEvo or a list such as [H0, [H1, coefficient]], not {shown(given)}: "
                f"{str(error).splitlines()[0][:200]}"
            ) from None
        if has_feedback(term):
            raise InputError(f"{name} depends on the state; for feedback, give liouvillian(rates) to qutip.mesolve")
        if term.dims not in ([[size], [size]], [[self.atoms + 1], [self.atoms + 1]], [[[size], [size]]] * 2):
            raise InputError(
                f"{name} has the dims {term.dims}; it must act on the {size} states of n0_range, "
                f"or on all {self.atoms + 1}"
            )
        inside = slice(None) if term.issuper or term.shape[0] == size else self.window
        cut = Operator.of(term, inside)
        with _without_poles(name, f"at some time from {self.times[0]:g} to {self.times[-1]:g} s"):
            samples = self.samples(cut)
        if not all(np.isfinite(matrix.data).all() for matrix in samples):
            raise InputError(f"{name} holds NaN or infinity; every entry must be finite")
        return cut

    def warn_of_missing_offset(self, name: str, term: Operator, *makers: Callable[[int], qutip.Qobj]) -> None:
        """`qutip.num(size)` and `qutip.destroy(size)` fit a window, but take its first state for the vacuum."""
        if self.window.start == 0 or term.size < 3 or term.issuper:
            return
        pattern = self.pattern(term)
        for maker in makers:
            plain = abs(as_csr(maker(term.size)))
            if pattern.max() > 0 and abs(pattern / pattern.max() - plain / plain.max()).max() < 1e-12:
                warn(
                    f"{name} counts atoms from 0, but n0_range starts at {self.window.start}; "
                    f"give qutip.{maker.__name__} offset={self.window.start}, or all {self.atoms + 1} states"
                )

    def samples(self, term: Operator) -> list[Any]:
        """A term's matrices at a few times, which are uneven so as not to fall on the zeros of a sine."""
        shares = np.linspace(0, 1, 1 if term.isconstant else _SAMPLES) ** np.sqrt(2)
        return [term.matrix(self.times[0] + share * np.ptp(self.times)) for share in shares]

    def pattern(self, term: Operator) -> Any:
        """A matrix with an entry where the term has one, even if it is switched off at the sampled times."""
        return sum(abs(matrix) for matrix in (*self.samples(term), *(as_csr(part.operator) for part in term.listed)))


def _require_hamiltonian(space: Space, hamiltonian: Operator, occupied: np.ndarray) -> None:
    largest = 0.0
    for matrix in space.samples(hamiltonian):
        largest = max(largest, abs(matrix).max())
        if abs(matrix - matrix.conj().T).max() > 1e-9 * largest:
            raise InputError("hamiltonian is not Hermitian; add its conjugate part, and give any loss in c_ops")
    if 0 < largest < _JOULES:
        warn(f"hamiltonian is at most {largest:.1g}; it is taken in rad/s, so divide an energy by ħ", UnitsWarning)
    # It couples all coherences among the states that it connects. That is known before the Liouvillian is built.
    links = space.pattern(hamiltonian).tocoo()
    labels = csgraph.connected_components(from_entries(links.data, links.row, links.col, hamiltonian.size))[1]
    members = np.bincount(labels)[np.unique(labels[occupied])]
    require_room_to_step(int((members[members > 1] ** 2).sum()))


def _entries(space: Space, term: Operator, collapses: bool) -> int:
    """About how many entries a term adds to the Liouvillian."""
    pattern = space.pattern(term)
    size = pattern.shape[0]
    if term.issuper or not collapses:
        return pattern.nnz if term.issuper else 2 * size * pattern.nnz
    product = min(int((np.diff(pattern.indptr).astype(np.int64) ** 2).sum()), size**2)  # the entries of c†c
    return pattern.nnz**2 + 2 * size * product + size**2 // 10  # even an empty matrix has an index of its rows


def checked_terms(space: Space, hamiltonian: Any, c_ops: Any, occupied: np.ndarray) -> dict[str, Operator]:
    """The terms by name; or a refusal, before superoperators are made that would not fit."""
    c_ops = [] if c_ops is None else c_ops if isinstance(c_ops, list | tuple) else [c_ops]
    given = {} if hamiltonian is None else {"hamiltonian": hamiltonian}
    given |= {f"c_ops[{index}]": operator for index, operator in enumerate(c_ops)}
    terms, entries = {}, 0
    for name, operator in given.items():
        terms[name] = space.operator(name, operator)
        space.warn_of_missing_offset(name, terms[name], qutip.destroy, qutip.create)
        entries += _entries(space, terms[name], name != "hamiltonian")
        if entries > MAX_LIOUVILLIAN_ENTRIES:
            raise InputError(
                f"with {name}, the Liouvillian would have {entries:.1e} entries, and the limit is "
                f"{MAX_LIOUVILLIAN_ENTRIES:.0e}; choose a narrower n0_range, or operators with fewer entries"
            )
    if "hamiltonian" in terms and not terms["hamiltonian"].issuper:
        _require_hamiltonian(space, terms["hamiltonian"], occupied)
    return terms


def _observable(space: Space, name: str, given: Any) -> Observable:
    if isinstance(given, qutip.Qobj | qutip.QobjEvo):
        operator = space.operator(name, given)
        if operator.issuper:
            raise InputError(f"{name} is a superoperator; give an operator")
        space.warn_of_missing_offset(name, operator, qutip.num, qutip.destroy, qutip.create)
        return operator.expect
    if not callable(given):
        raise InputError(f"{name} must be a Qobj, a QobjEvo or a function of (t, rho), not {shown(given)}")

    def number(time: float, rho: qutip.Qobj) -> Any:
        value = given(time, rho)
        if not isinstance(value, numbers.Number | np.bool_):
            raise InputError(f"{name} must return a number, not {shown(value)}; for states, use keep_states=True")
        return value

    return number


def checked_observables(space: Space, e_ops: Any) -> dict[int | str, Observable]:
    """Functions of the time and ρ, under the keys of a dict or the positions in a list."""
    named: dict[Any, Any]
    if isinstance(e_ops, Mapping):
        named = {str(key): operator for key, operator in e_ops.items()}
        if len(named) < len(e_ops):
            raise InputError("two keys of e_ops read the same as text; rename one")
    else:
        named = dict(enumerate([] if e_ops is None else e_ops if isinstance(e_ops, list | tuple) else [e_ops]))
    return {key: _observable(space, f"e_ops[{key!r}]", operator) for key, operator in named.items()}
