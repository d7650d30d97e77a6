"""The master equation as sparse QuTiP objects.

On a window `n0_range = (low, high)`, Fock state 0 stands for N0 = low. Jumps that would leave the
window are left out, so the trace is conserved.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from ...errors import InputError
from ...rates import JumpRates, require_rates, warn_of_missing_memory
from ...records.intake import bin_width, changed, checked_result, labelled
from ...support import units
from ...support.channels import STEPS, confined
from ...support.limits import MAX_FOCK_STATES, MAX_RATE_CELLS
from ...support.quantities import Floats, quantity, whole_number
from ...support.words import flag, shown
from .library import as_qobj, default_options, from_entries, qutip
from .superoperator import Elements, FunctionOfTime, VaryingLiouvillian, superoperator, warn_far_outside_span

Window = tuple[int, int]


def checked_window(atoms: int, n0_range: Any, most: int | None = MAX_FOCK_STATES) -> slice:
    """The states of `n0_range`."""
    try:
        low, high = (0, atoms) if n0_range is None else n0_range
    except (TypeError, ValueError):
        raise InputError(f"n0_range must be (low, high), not {shown(n0_range)}") from None
    low = whole_number("the low end of n0_range", low, 0, atoms)
    high = whole_number("the high end of n0_range", high, low, atoms)
    if most and high - low + 1 > most:
        raise InputError(
            f"{high - low + 1:,} Fock states are too many for QuTiP, and the limit is {most:,}; "
            "choose a narrower n0_range, or use the rate equation (solve_rate_equation)"
        )
    return slice(low, high + 1)


def _varies(rates: JumpRates) -> bool:
    return bool((rates.stored != rates.stored[0]).any())


@default_options()
def liouvillian(rates: JumpRates, *, n0_range: Window | None = None) -> qutip.Qobj | qutip.QobjEvo:
    """The superoperator L of dρ/dt = L ρ = Σ_c (c ρ c† − ½ {c†c, ρ}), over the `jump_operators` c.

    It is a `QobjEvo` if the rates vary. `qutip.mesolve` takes it as its Hamiltonian or among its collapse
    operators, and solves it at thousands of atoms with `options={"method": "reachable"}`.

    >>> liouvillian(JumpRates(feed=[1, 0], loss=[0, 3])).shape
    (4, 4)
    """
    require_rates(rates)
    function = VaryingLiouvillian(rates, checked_window(rates.atoms, n0_range))
    if _varies(rates):
        return qutip.QobjEvo(function)
    return superoperator(function.channels_at(0))


def _operator(channel: Floats, step: int, sources: Elements) -> qutip.Qobj:
    return as_qobj(from_entries(np.sqrt(channel[sources]), sources + step, sources, channel.size))


def _banded_jump(function: VaryingLiouvillian, kind: int, t: float) -> qutip.Qobj:
    warn_far_outside_span(function.rates, t)
    channel = function.channels_at(t)[kind]
    return _operator(channel, STEPS[kind], np.flatnonzero(channel))


@dataclass(frozen=True, eq=False)
class _Jump(FunctionOfTime):
    """One jump's rate at the times of the table."""

    rates: JumpRates
    history: Floats

    def amplitude(self, t: float) -> float:
        """√rate. It is the rate that is linear between the times, so QuTiP's own interpolation will not do."""
        warn_far_outside_span(self.rates, t)
        return math.sqrt(max(np.interp(t, np.asarray(self.rates.times), self.history), 0))


def _varying_jumps(rates: JumpRates, window: slice, banded: bool) -> list[qutip.QobjEvo]:
    function = VaryingLiouvillian(rates, window)
    possible = function.possible_channels()
    if banded:
        kinds = np.flatnonzero(possible.any(axis=1)).tolist()
        return [qutip.QobjEvo(functools.partial(_banded_jump, function, kind)) for kind in kinds]
    size = possible.shape[1]
    if len(rates.stored) * size > MAX_RATE_CELLS:
        raise InputError("these rates have too many times for an operator for each N0; narrow n0_range, or use banded")
    table = rates.at_states(rates.stored, window)
    operators = []
    for kind, source in np.argwhere(possible):
        shape = as_qobj(from_entries([1], [source + STEPS[kind]], [source], size))
        operators.append(qutip.QobjEvo([shape, _Jump(rates, table[:, kind, source].copy()).amplitude]))
    return operators


@default_options()
def jump_operators(
    rates: JumpRates, *, n0_range: Window | None = None, banded: bool = False
) -> list[qutip.Qobj] | list[qutip.QobjEvo]:
    """The collapse operators √rate |N0 + step⟩⟨N0|, in the order S+, S−, P+, P− and then by N0.

    Operators whose rate is always zero are left out.

    Args:
        rates: If they vary, the operators are `QobjEvo`s.
        n0_range: The lowest and the highest N0 of the Fock space.
        banded: Sum each kind into one operator. That gives the same populations with at most four
            operators, but altogether other coherences: a jump then keeps the phase that it otherwise destroys.

    >>> jump_operators(JumpRates(feed=[4, 0], loss=[0, 9]))[0].full().real
    array([[0., 0.],
           [2., 0.]])

    QuTiP's defaults fail on these operators. For `steadystate`, leave out by `n0_range` any state that no jump
    reaches or leaves, as N0 = N under single jumps. For `mcsolve`, fast jumps need a finer search for their times.

    >>> rates = JumpRates(feed=[1e7, 0, 0], loss=[0, 3e7, 0])
    >>> jumps, number = jump_operators(rates, n0_range=(0, 1)), number_operator(rates, n0_range=(0, 1))
    >>> qutip.steadystate(0 * number, jumps).diag().real.round(8)
    array([0.75, 0.25])
    >>> options = {"norm_steps": 100, "norm_t_tol": 1e-12, "progress_bar": False}
    >>> shots = qutip.mcsolve(0 * number, qutip.basis(2, 0), [0, 1e-6], jumps, ntraj=5, seeds=1, options=options)
    >>> shots.num_trajectories
    5
    """
    require_rates(rates)
    banded = flag("banded", banded)
    window = checked_window(rates.atoms, n0_range, None if banded else MAX_FOCK_STATES)
    warn_of_missing_memory(rates, "single paths and correlations in time")
    if _varies(rates):
        return _varying_jumps(rates, window, banded)
    operators = []
    for step, channel in zip(STEPS, confined(rates.channels_at(0.0, window)), strict=True):
        sources = np.flatnonzero(channel)
        groups = [sources] if banded and sources.size else sources[:, None]
        operators += [_operator(channel, step, group) for group in groups]
    return operators


@default_options()
def number_operator(rates: JumpRates, *, n0_range: Window | None = None) -> qutip.Qobj:
    """N0 as a sparse operator. On a window it counts from the window's start, where `qutip.num` counts from 0.

    >>> number_operator(JumpRates(feed=[1, 1, 1, 0]), n0_range=(2, 3)).diag()
    array([2., 3.])
    """
    require_rates(rates)
    window = checked_window(rates.atoms, n0_range, None)
    n0 = np.arange(window.start, window.stop)
    return as_qobj(sparse.diags_array(n0, format="csr", dtype=complex), isherm=True)


def _at_time(result: xr.Dataset, time: object) -> xr.Dataset:
    if time is None:
        return result.isel(time=-1)
    seconds = quantity("time", time, units.TIME)
    nearest = result.sel(time=seconds, method="nearest")
    if not np.isclose(nearest.time, seconds, rtol=1e-9, atol=0):
        raise InputError(f"time = {seconds:g} s is not an output time of this result; pick one of result.time")
    return nearest


@default_options()
def density_matrix(
    result: xr.Dataset | xr.DataArray, time: float | str | None = None, *, n0_range: Window | None = None
) -> qutip.Qobj:
    """The state at one output time (by default the last), as a sparse density matrix.

    `result` comes from any solver, `steady_state` or `gibbs_state`. The matrix is diagonal, unless
    `solve_lindblad` kept states with coherences. `n0_range` cuts it to a window and renormalises it.

    >>> from bec_jumps import steady_state
    >>> density_matrix(steady_state(JumpRates(feed=[1, 0], loss=[0, 3]))).diag().real.round(12)
    array([0.75, 0.25])
    """
    result = labelled("result", result)
    if isinstance(result, xr.DataArray):
        result = result.rename("probability")
    if "time" not in result.coords and "time" not in result.dims:  # a steady state
        if time is not None:
            raise InputError("this result does not depend on time; leave time out")
        result = result.assign_coords(time=0.0)
    result = checked_result("result", result, "probability", optional=("rho_real", "rho_imag"))
    if bin_width(result) != 1:
        raise InputError("result is binned over N0; solve with bin_width=1 to get a density matrix")
    n0 = result.n0.values.astype(np.int64)
    state, size = _at_time(result, time), int(n0[-1]) + 1
    if "rho_real" in state and "rho_imag" in state:
        if not np.array_equal(np.sort(state.row), np.sort(state.column)):
            raise changed("result", "its rows are not its columns")
        size = max(size, int(state.row.max()) + 1)
        block = sparse.coo_array(state.rho_real.values + 1j * state.rho_imag.values)
        matrix = from_entries(block.data, state.row.values[block.row], state.column.values[block.col], size)
    elif result.attrs.get("initial_coherence") or result.attrs.get("coherence"):
        raise InputError("this run had coherences, which were not kept; run solve_lindblad with keep_states=True")
    else:
        matrix = from_entries(state.probability.values, n0, n0, size)
    window = checked_window(size - 1, n0_range, None)
    inside = matrix[window, window]
    kept = inside.diagonal().real.sum()
    if kept < 0.999:
        raise InputError(f"n0_range holds only {kept:.3g} of the probability; widen it")
    return as_qobj(inside / kept)
