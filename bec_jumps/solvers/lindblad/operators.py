"""The master equation as sparse QuTiP objects.

On a window `n0_range = (low, high)`, Fock state 0 stands for N0 = low. Jumps that would leave the
window are left out, so the trace is conserved.
"""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from ...errors import InputError
from ...rates import STEPS, JumpRates, confined, require_constant
from ...support.limits import MAX_FOCK_STATES
from ...support.quantities import Floats, whole_number
from ...support.words import flag, shown

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", module="qutip")  # it remarks on optional packages
    import qutip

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


def _matrix(values: Any, rows: Any, columns: Any, size: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((values, (rows, columns)), shape=(size, size), dtype=complex)


def superoperator(channels: Floats) -> qutip.Qobj:
    """The Liouvillian of rank-one jumps: populations flow, and each coherence only decays."""
    size = channels.shape[1]
    total = channels.sum(axis=0)
    channel, source = np.nonzero(channels)
    target = source + np.array(STEPS)[channel]
    flow = _matrix(channels[channel, source], target * (size + 1), source * (size + 1), size**2)
    decay = sparse.diags(-np.add.outer(total, total).ravel() / 2, format="csr")
    return qutip.Qobj(flow + decay, dims=[[[size], [size]]] * 2, copy=False)


def liouvillian(rates: JumpRates, *, n0_range: Window | None = None) -> qutip.Qobj:
    """The superoperator L of dρ/dt = L ρ = Σ_c (c ρ c† − ½ {c†c, ρ}), over the `jump_operators` c.

    >>> liouvillian(JumpRates(feed=[1, 0], loss=[0, 3])).shape
    (4, 4)
    """
    channels = require_constant(rates, "liouvillian")
    return superoperator(confined(channels[:, checked_window(rates.atoms, n0_range)]))


def jump_operators(rates: JumpRates, *, n0_range: Window | None = None, banded: bool = False) -> list[qutip.Qobj]:
    """The collapse operators √rate |N0 + step⟩⟨N0|, in the order S+, S−, P+, P− and then by N0.

    Operators of rate zero are left out.

    Args:
        rates: Constant rates.
        n0_range: The lowest and the highest N0 of the Fock space.
        banded: Sum each kind into one operator. That gives the same populations with at most four
            operators, but other coherences.

    >>> jump_operators(JumpRates(feed=[4, 0], loss=[0, 9]))[0].full().real
    array([[0., 0.],
           [2., 0.]])
    """
    channels = require_constant(rates, "jump_operators")
    banded = flag("banded", banded)
    channels = confined(channels[:, checked_window(rates.atoms, n0_range, None if banded else MAX_FOCK_STATES)])
    operators = []
    for step, channel in zip(STEPS, channels, strict=True):
        sources = np.flatnonzero(channel)
        for group in [sources] if banded and sources.size else sources[:, None]:
            operators.append(qutip.Qobj(_matrix(np.sqrt(channel[group]), group + step, group, channel.size)))
    return operators


def _at_time(result: xr.Dataset, time: float | None) -> xr.Dataset:
    if time is None:
        return result.isel(time=-1) if "time" in result.dims else result
    nearest = result.sel(time=time, method="nearest") if "time" in result.dims else result
    if "time" not in nearest.coords or not np.isclose(nearest.time, time, rtol=1e-9, atol=0):
        raise InputError(f"time = {time:g} is not an output time of this result; pick one of result.time")
    return nearest


def density_matrix(
    result: xr.Dataset | xr.DataArray, time: float | None = None, *, n0_range: Window | None = None
) -> qutip.Qobj:
    """The state at one output time (by default the last), as a sparse density matrix.

    `result` comes from any solver, `steady_state` or `gibbs_state`. The matrix is diagonal, unless
    `solve_lindblad` kept states with coherences. `n0_range` cuts it to a window and renormalises it.

    >>> from bec_jumps import steady_state
    >>> density_matrix(steady_state(JumpRates(feed=[1, 0], loss=[0, 3]))).diag().real.round(12)
    array([0.75, 0.25])
    """
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="probability").assign_attrs(result.attrs)
    if not isinstance(result, xr.Dataset) or "probability" not in result or "n0" not in result.dims:
        raise InputError("result has no probability over n0; give the result of a solver")
    n0 = result.n0.values
    if result.attrs.get("bin_width", 1) != 1 or (np.diff(n0) != 1).any():
        raise InputError("result is binned over N0; solve with bin_width=1 to get a density matrix")
    state, size = _at_time(result, time), int(n0[-1]) + 1
    if "rho_real" in state:
        block = sparse.coo_matrix(state.rho_real.values + 1j * state.rho_imag.values)
        matrix = _matrix(block.data, state.row.values[block.row], state.column.values[block.col], size)
    elif result.attrs.get("initial_coherence", 0):
        raise InputError("this run had coherences, which were not kept; run solve_lindblad with keep_states=True")
    else:
        matrix = _matrix(state.probability.values, n0, n0, size)
    window = checked_window(size - 1, n0_range, None)
    inside = matrix[window, window]
    kept = inside.diagonal().real.sum()
    if kept < 0.999:
        raise InputError(f"n0_range holds only {kept:.3g} of the probability; widen it")
    return qutip.Qobj(inside / kept)
