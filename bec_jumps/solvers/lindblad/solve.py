"""The Lindblad form, solved by `qutip.mesolve`."""

import itertools
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from ...errors import InputError, warn
from ...rates import JumpRates, require_rates
from ...support.channels import NORMALISATION_TOLERANCE, confined
from ...support.limits import MAX_LINDBLAD_WORK, MAX_RESULT_CELLS
from ...support.progress import progress_bar
from ...support.quantities import Floats
from ...support.threads import one_blas_thread
from ...support.words import flag
from ..problem import Problem, Recorder
from ..rate_equation.evolution import Evolution
from .operators import Window, checked_window, default_options, qutip, superoperator

ACCURACY = 1e-6  # in total variation, at each time
_OPTIONS = {"method": "tsit5", "atol": 1e-13, "rtol": 1e-10, "nsteps": 2**31 - 1, "normalize_output": False}
_STEP_OVERHEAD = 2000  # what a step costs besides its arithmetic, in matrix elements
_MOST_STATES = 2100  # the integrator holds some thirty copies of the density matrix


def _quantum_state(initial: qutip.Qobj, atoms: int, window: slice) -> tuple[Floats, Any]:
    """The populations over 0…N, and the dense density matrix on the window."""
    size = window.stop - window.start
    if not (initial.isket or (initial.isoper and initial.isherm)) or initial.shape[0] not in (size, atoms + 1):
        raise InputError(
            f"initial must be a ket or a Hermitian density matrix on the {size} states of n0_range, "
            f"or on all {atoms + 1}"
        )
    place, cut = (window, slice(None)) if initial.shape[0] == size else (slice(None), window)
    populations = np.zeros(atoms + 1)
    if initial.isket:
        amplitudes = initial.full().ravel()
        populations[place], matrix = np.abs(amplitudes) ** 2, np.outer(amplitudes[cut], amplitudes[cut].conj())
    else:
        populations[place] = np.real(initial.diag())
        matrix = initial.to("csr").data_as("csr_matrix")[cut, cut].toarray()
        if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < -NORMALISATION_TOLERANCE:
            raise InputError("initial has a negative eigenvalue; a density matrix must be positive")
    if not abs(populations.sum() - 1) <= NORMALISATION_TOLERANCE:
        raise InputError(f"initial has the norm {populations.sum():.9g}; normalise it with initial.unit()")
    return np.maximum(populations, 0), matrix


def _require_tractable(rates: JumpRates, corners: Floats, window: slice, outputs: int) -> None:
    fastest = np.array([confined(rates.channels_at(time, window)).sum(axis=0).max() for time in corners])
    steps = (np.diff(corners) * (fastest[1:] + fastest[:-1]) / 2).sum() + outputs
    size = window.stop - window.start
    if steps * (size**2 + _STEP_OVERHEAD) > MAX_LINDBLAD_WORK:
        raise InputError(
            f"too large or too stiff for mesolve: {size:,} Fock states with rates up to {fastest.max():.2g} /s need "
            f"about {steps:.1g} steps; choose a narrower n0_range or a shorter time, or use the rate equation "
            "(solve_rate_equation)"
        )


def lindblad_window(atoms: int, n0_range: Window | None) -> slice:
    """The states of `n0_range`, if mesolve can hold that many."""
    return checked_window(atoms, n0_range, _MOST_STATES)


def _checked(
    rates: JumpRates, times: ArrayLike, initial: Any, n0_range: Window | None, bin_width: int
) -> tuple[Problem, slice, Any]:
    """The problem, its window and its initial density matrix; or a refusal, before any work is done."""
    require_rates(rates)
    window = lindblad_window(rates.atoms, n0_range)
    matrix = None
    if isinstance(initial, qutip.Qobj):
        initial, matrix = _quantum_state(initial, rates.atoms, window)
    problem = Problem.checked(rates, times, initial, bin_width)
    _require_tractable(rates, rates.corners(problem.times[0], problem.times[-1]), window, problem.times.size)
    inside = problem.initial[window].sum()
    if inside < 0.999:
        raise InputError(
            f"only {inside:.3g} of initial lies in n0_range = ({window.start}, {window.stop - 1}); "
            "start inside that range, or widen it"
        )
    matrix = np.diag(problem.initial[window]).astype(complex) if matrix is None else matrix
    return problem, window, matrix / np.trace(matrix).real


def _edge_probability(problem: Problem, window: slice) -> float:
    """The chance to have left the window by the end, or to start outside it. It bounds the window's error."""
    rates = problem.rates
    if window.stop - window.start == rates.atoms + 1:
        return 0.0
    start = np.pad(problem.initial[window], 2)
    start[0] = problem.initial[: window.start].sum() + problem.initial[window.stop :].sum()
    evolution = Evolution(rates.absorbing(window.start, window.stop), start, problem.times[0])
    evolution.advance(problem.times[-1])
    return float(np.clip(evolution.distribution()[[0, 1, -2, -1]].sum(), 0, 1))


def _solve_segment(
    rates: JumpRates, window: slice, state: qutip.Qobj, times: Floats, visit: Callable[[int, qutip.Qobj], None]
) -> qutip.Qobj:
    """Run mesolve over times between which the rates are linear, visiting the state at each."""
    before, after = (confined(rates.channels_at(time, window)) for time in times[[0, -1]])
    # QuTiP discards entries below 1e-14, so time is counted in units of the whole segment.
    length = times[-1] - times[0]
    generator = superoperator(before * length)
    if (before != after).any():
        generator = qutip.QobjEvo([generator, [superoperator((after - before) * length), lambda t: t]])
    places = iter(range(times.size))

    def observe(_: float, rho: qutip.Qobj) -> float:
        visit(next(places), rho)
        return 0.0

    options = _OPTIONS | {"store_states": False, "store_final_state": True}
    return qutip.mesolve(generator, state, (times - times[0]) / length, e_ops=[observe], options=options).final_state


def _describe(matrix: Any, window: slice) -> dict[str, Any]:
    """Attributes for the window and, if there are any, the initial coherences."""
    coherences = sparse.coo_matrix(np.triu(matrix, 1))
    attrs: dict[str, Any] = {
        "n0_low": window.start,
        "n0_high": window.stop - 1,
        "initial_coherence": int(coherences.nnz > 0),
    }
    if coherences.nnz:
        columns = (
            coherences.row + window.start,
            coherences.col + window.start,
            coherences.data.real,
            coherences.data.imag,
        )
        attrs["initial_coherences"] = json.dumps([column.tolist() for column in columns])
    return attrs


@default_options()
@one_blas_thread()
def solve_lindblad(
    rates: JumpRates,
    times: ArrayLike,
    *,
    initial: Any = None,
    n0_range: Window | None = None,
    keep_states: bool = False,
    bin_width: int = 1,
    progress: bool = False,
) -> xr.Dataset:
    """Solve dρ/dt = Σ_c (c ρ c† − ½ {c†c, ρ}) for the operators S± and P±, with `qutip.mesolve`.

    The cost grows as (Fock states)² × (fastest rate) × (duration). A problem that would take more than
    some minutes is refused at once.

    Args:
        rates: The jump rates, constant or not.
        times: Increasing output times in seconds. The system is in `initial` at the first.
        initial: An atom number, a distribution over N0, "equilibrium", or a ket or density matrix on
            the window or on all of 0…N.
        n0_range: The lowest and the highest N0 of the Fock space.
        keep_states: Also return the density matrices; `density_matrix` makes a `Qobj` of each.
        bin_width: How many values of N0 share an entry of `probability`. The moments stay exact.
        progress: Show a progress bar on standard error.

    Returns:
        `probability` over all of 0…N, `n0_mean`, `n0_std` and, if kept, `rho_real` and `rho_imag`. The
        attribute `edge_probability` is the chance that the true process left the window. It bounds the
        window's error, and above 1e-6 there is a warning.

    >>> solve_lindblad(JumpRates(feed=[1, 0], loss=[0, 3]), [0, 10]).probability.values[-1].round(8)
    array([0.75, 0.25])
    """
    problem, window, matrix = _checked(rates, times, initial, n0_range, bin_width)
    grid, recorder = problem.times, Recorder(problem)
    keep_states = flag("keep_states", keep_states)
    if keep_states and 2 * grid.size * matrix.size > MAX_RESULT_CELLS:
        raise InputError("keep_states would pass the limit on a result's size; use fewer times or a narrower n0_range")
    states = np.empty((grid.size if keep_states else 0, *matrix.shape), complex)
    edge = _edge_probability(problem, window)
    if edge > ACCURACY:
        warn(
            f"{edge:.2g} of the probability met the edge of n0_range = ({window.start}, {window.stop - 1}), "
            "and the result may err by as much; widen n0_range"
        )

    with progress_bar(progress, "Lindblad form", unit="", total=grid.size) as bar:

        def record(output: int, rho: qutip.Qobj) -> None:
            recorder.record(output, window.start, np.real(rho.diag()))
            if keep_states:
                states[output] = rho.full()
            bar.update()

        state = qutip.Qobj(matrix)
        record(0, state)
        corners = rates.corners(grid[0], grid[-1])
        for start, end in itertools.pairwise(corners):
            first, last = np.searchsorted(grid, [start, end], side="right")
            stops = np.unique(np.concatenate([[start], grid[first:last], [end]]))

            def visit(place: int, rho: qutip.Qobj, first: int = first, last: int = last) -> None:
                if 0 < place <= last - first:
                    record(first + place - 1, rho)

            state = _solve_segment(rates, window, state, stops, visit)

    result = recorder.dataset("lindblad", edge_probability=edge, **_describe(matrix, window))
    if keep_states:
        for name, part in (("rho_real", states.real), ("rho_imag", states.imag)):
            result[name] = ("time", "row", "column"), part, {"units": "1"}
        for name in ("row", "column"):
            result.coords[name] = name, np.arange(window.start, window.stop), {"units": "atoms"}
    return result
