"""The master equation as sparse QuTiP objects.

On a window `n0_range = (low, high)`, Fock state 0 stands for N0 = low. Jumps that would leave the
window are left out, so the trace is conserved.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from ...datasets.intake import bin_width, changed, checked_result, labelled
from ...errors import InputError
from ...rates import JumpRates, require_constant
from ...support import units
from ...support.channels import STEPS, confined
from ...support.limits import MAX_FOCK_STATES
from ...support.quantities import Floats, quantity, whole_number
from ...support.threads import SharedSetting
from ...support.words import flag, shown

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", module="qutip")  # it remarks on optional packages
    import qutip

Window = tuple[int, int]


def _defaults_of_qutip() -> contextlib.AbstractContextManager[Any]:
    defaults = qutip.CoreOptions()
    # Switching options is slow, as QuTiP rebuilds its dispatch tables.
    return contextlib.nullcontext() if qutip.settings.core.options == defaults.options else defaults


# A user's options could drop small entries, or make a Liouvillian dense.
default_options = SharedSetting(_defaults_of_qutip)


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


@default_options()
def liouvillian(rates: JumpRates, *, n0_range: Window | None = None) -> qutip.Qobj:
    """The superoperator L of dρ/dt = L ρ = Σ_c (c ρ c† − ½ {c†c, ρ}), over the `jump_operators` c.

    >>> liouvillian(JumpRates(feed=[1, 0], loss=[0, 3])).shape
    (4, 4)
    """
    channels = require_constant(rates, "liouvillian")
    return superoperator(confined(channels[:, checked_window(rates.atoms, n0_range)]))


@default_options()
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
