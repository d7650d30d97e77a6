"""The Lindblad form, solved by `qutip.mesolve`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from ...errors import InputError, warn
from ...rates import JumpRates, require_rates
from ...support.limits import MAX_RESULT_CELLS
from ...support.progress import progress_bar
from ...support.quantities import Floats
from ...support.threads import one_blas_thread
from ...support.words import flag, shown
from ..problem import Problem, Recorder
from .atom_balance import AtomBalance
from .edge import EdgeWatch, edge_probability, is_whole
from .library import as_csr, as_qobj, default_options, from_entries, qutip
from .method.integrator import ReachableIntegrator
from .operators import Window, checked_window, liouvillian
from .own_operator import Operator, superoperators
from .own_terms import Observable, Space, checked_observables, checked_terms
from .start import describe_start, quantum_state
from .superoperator import Term

ACCURACY = 1e-6  # in total variation, at each time
_OPTIONS = {"method": ReachableIntegrator.method, "normalize_output": False, "store_states": False}


def lindblad_window(atoms: int, n0_range: Window | None) -> slice:
    """The states of `n0_range`, if mesolve can hold that many."""
    return checked_window(atoms, n0_range)


def _checked(
    rates: JumpRates, times: ArrayLike, initial: Any, n0_range: Window | None, bin_width: int
) -> tuple[Problem, slice, sparse.csr_array]:
    """The problem, its window and its initial density matrix."""
    require_rates(rates)
    window = lindblad_window(rates.atoms, n0_range)
    matrix = None
    if isinstance(initial, qutip.Qobj):
        initial, matrix = quantum_state(initial, rates.atoms, window)
    problem = Problem.checked(rates, times, initial, bin_width)
    inside = problem.initial[window].sum()
    if inside < 0.999:
        raise InputError(
            f"only {inside:.3g} of initial lies in n0_range = ({window.start}, {window.stop - 1}); "
            "start inside that range, or widen it"
        )
    matrix = sparse.diags_array(problem.initial[window], format="csr", dtype=complex) if matrix is None else matrix
    return problem, window, matrix / matrix.diagonal().real.sum()


class _Outputs:
    """Collects what is asked for at the output times."""

    def __init__(
        self, problem: Problem, window: slice, observables: Mapping[int | str, Observable], keep_states: bool
    ) -> None:
        size, count = window.stop - window.start, problem.times.size
        if keep_states and 2 * count * size**2 > MAX_RESULT_CELLS:
            raise InputError(
                "keep_states would pass the limit on a result's size; use e_ops, fewer times or a narrower n0_range"
            )
        self._window, self._observables, self._recorder = window, observables, Recorder(problem)
        self._states = np.empty((count, size, size), complex) if keep_states else None
        self._expect = np.empty((len(observables), count), complex)
        self.has_coherences = False

    def record(self, output: int, time_s: float, rho: qutip.Qobj, populations: Floats) -> None:
        self._recorder.record(output, self._window.start, populations)
        self._expect[:, output] = [observable(time_s, rho) for observable in self._observables.values()]
        self.has_coherences = self.has_coherences or as_csr(rho).count_nonzero() > np.count_nonzero(rho.diag())
        if self._states is not None:
            self._states[output] = rho.full()

    def dataset(self, **attrs: Any) -> xr.Dataset:
        result = self._recorder.dataset("lindblad", **attrs)
        if self._observables:
            values = self._expect if self._expect.imag.any() else self._expect.real.copy()
            result["expect"] = ("observable", "time"), values, {"long_name": "expectation value"}
            result.coords["observable"] = list(self._observables)
        if self._states is not None:
            for name, part in (("rho_real", self._states.real), ("rho_imag", self._states.imag)):
                result[name] = ("time", "row", "column"), part, {"units": "1"}
            for name in ("row", "column"):
                result.coords[name] = name, np.arange(self._window.start, self._window.stop), {"units": "atoms"}
        return result


def _populations(time_s: float, rho: qutip.Qobj) -> Floats:
    """The diagonal. The result normalises it, which would hide terms that are not of Lindblad form."""
    populations = np.real(rho.diag())
    if not (abs(populations.sum() - 1) < 10 * ACCURACY and populations.min() > -ACCURACY):
        raise InputError(
            f"at {time_s:g} s, ρ has the trace {populations.sum():.7g} and a population of {populations.min():.2g}; "
            "hamiltonian must stay Hermitian, and a superoperator must be of Lindblad form"
        )
    return populations


def _unstacked(vector: qutip.Qobj, size: int) -> qutip.Qobj:
    """ρ from its stacked columns. QuTiP's own way goes through every zero, which would take most of a run's time."""
    if not isinstance(vector.data, qutip.data.CSR):
        return qutip.Qobj(vector.full().reshape(size, size).T, isherm=True)
    entries = as_csr(vector)
    elements = np.searchsorted(entries.indptr, np.arange(1, entries.nnz + 1, dtype=entries.indptr.dtype)) - 1
    column, row = np.divmod(elements, size)
    return as_qobj(from_entries(entries.data, row, column, size), isherm=True)


def _mesolve(
    jumps: Any, own: Mapping[str, Operator], start: Any, times: Floats, visit: Callable[[float, qutip.Qobj], None]
) -> None:
    size = start.shape[0]
    if size == 1:  # nothing can change, and QuTiP would take the state for a ket
        for time_s in times:
            visit(time_s, as_qobj(start))
        return
    terms = [jumps.to_list()[0][0] if isinstance(jumps, qutip.QobjEvo) else Term(jumps), *superoperators(own)]
    vector = qutip.Qobj(start.toarray(order="F").reshape(-1, 1, order="F"), dims=[[[size], [size]], [1]], copy=False)
    e_ops = [lambda time_s, state: visit(time_s, _unstacked(state, size))]
    qutip.mesolve(qutip.QobjEvo(terms), vector, times, e_ops=e_ops, options=_OPTIONS)


@default_options()
@one_blas_thread()
def solve_lindblad(
    rates: JumpRates,
    times: ArrayLike,
    *,
    initial: Any = None,
    n0_range: Window | None = None,
    hamiltonian: Any = None,
    c_ops: Any = (),
    e_ops: Any = None,
    args: Mapping[str, Any] | None = None,
    keep_states: bool = False,
    bin_width: int = 1,
    progress: bool = False,
) -> xr.Dataset:
    """Solve dρ/dt = −i [H, ρ] + Σ_c (c ρ c† − ½ {c†c, ρ}) for S±, P± and any terms of your own, with `qutip.mesolve`.

    Only the elements of ρ that can differ from zero are followed, however stiff they are. A problem that would
    not fit, or take more than some minutes, is refused: at once, or as soon as its steps show it.

    Args:
        rates: The jump rates, constant or not.
        times: Increasing output times in seconds. The system is in `initial` at the first.
        initial: An atom number, a distribution over N0, "equilibrium", or a ket or density matrix. By default
            the rates' own start, or 0.
        n0_range: The lowest and the highest N0 of the Fock space. States and operators act on this window, or
            on all of 0…N and are then cut to it.
        hamiltonian: H in rad/s, constant or not, in any form that `mesolve` takes.
        c_ops: More collapse operators, in s^(−1/2). The cloud makes up for any atom that they take, and there is a
            warning once that is over 5 % of the gas.
        e_ops: Observables, or functions of (t, ρ) that return a number: one, a list or a dict.
        args: For the coefficients of those terms, as in `mesolve`.
        keep_states: Also return the density matrices; `density_matrix` makes a `Qobj` of each.
        bin_width: How many values of N0 share an entry of `probability`. The moments stay exact.
        progress: Show a progress bar on standard error.

    Returns:
        `probability` over all of 0…N, `n0_mean` and `n0_std`; `expect` over (observable, time) for `e_ops`; and,
        if kept, `rho_real` and `rho_imag`. The attribute `own_terms` names the terms that were added to the
        model. `edge_probability` is the chance that the true process left the window. It bounds the window's
        error (with own terms, it estimates it), and above 1e-6 there is a warning.

    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> solve_lindblad(rates, [0, 10]).probability.values[-1].round(8)
    array([0.75, 0.25])
    >>> lossy = solve_lindblad(rates, [0, 10], c_ops=[qutip.destroy(2)], e_ops={"n0": qutip.num(2)})
    >>> lossy.expect.sel(observable="n0").values.round(8)
    array([0. , 0.2])
    """
    problem, window, start = _checked(rates, times, initial, n0_range, bin_width)
    if args is not None and not isinstance(args, Mapping):
        raise InputError(f"args must be a dict, not {shown(args)}")
    space = Space(rates.atoms, window, problem.times, args)
    own = checked_terms(space, hamiltonian, c_ops, start.diagonal() != 0)
    observables = checked_observables(space, e_ops)
    if args and not (own or observables):
        raise InputError("args is for the coefficients of hamiltonian, c_ops and e_ops; give one, or leave args out")
    outputs = _Outputs(problem, window, observables, flag("keep_states", keep_states))
    watch = EdgeWatch(problem, window) if own and not is_whole(problem, window) else None
    balance = AtomBalance(problem, window, own)

    with progress_bar(progress, "Lindblad form", unit="", total=problem.times.size) as bar:

        def visit(time_s: float, rho: qutip.Qobj) -> None:
            populations, output = _populations(time_s, rho), int(np.searchsorted(problem.times, time_s))
            balance.look(float(time_s), rho)
            if watch:
                watch.look(float(time_s), populations)
            if problem.times[output] == time_s:
                outputs.record(output, time_s, rho, populations)
                bar.update()

        stops = np.unique(np.concatenate([problem.times, balance.times, watch.times if watch else []]))
        _mesolve(liouvillian(rates, n0_range=(window.start, window.stop - 1)), own, start, stops, visit)

    balance.warn_if_large()
    edge = watch.probability() if watch else edge_probability(problem, window)
    if edge > ACCURACY:
        warn(
            f"{edge:.2g} of the probability met the edge of n0_range = ({window.start}, {window.stop - 1}), "
            "and the result may err by as much; widen n0_range"
        )
    attrs = describe_start(start, window)
    if own:
        kinds = dict.fromkeys(name.partition("[")[0] for name in own)
        attrs |= {"own_terms": ", ".join(kinds), "coherence": int(outputs.has_coherences)}
    return outputs.dataset(edge_probability=edge, **attrs)
