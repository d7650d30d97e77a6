"""The condensate's second-order coherence. It needs only populations, so it works at any N."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError
from ..rates import JumpRates, require_constant, warn_of_missing_memory
from ..records.intake import bin_width, checked_result, labelled, require_all_probability
from ..records.labels import provenance, time_axis
from ..solvers.rate_equation.evolution import Populations
from ..support import units
from ..support.limits import MAX_OUTPUT_TIMES, MAX_TIME_S
from ..support.quantities import real_array
from ..support.threads import one_blas_thread
from .steady_state import steady_state

_LEAST_MEAN = 1e-5  # below it, the chance of two atoms is lost in what the solvers drop from their tails
_LABEL = {"units": "1", "long_name": "second-order coherence"}


def _of_distribution(probability: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """⟨N0⟩ and ⟨N0(N0 − 1)⟩."""
    timeless = "time" not in probability.coords and "time" not in probability.dims
    given = probability.assign_coords(time=0.0) if timeless else probability
    result = checked_result("result", given.rename("probability"), "probability")
    if bin_width(result) != 1:
        raise InputError("this distribution is binned over N0; give the whole result, whose moments are exact")
    require_all_probability("result", result)
    table, n0 = result.probability.squeeze("time", drop=True) if timeless else result.probability, result.n0 * 1.0
    return table @ n0, table @ (n0 * (n0 - 1))


def _of_moments(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """⟨N0⟩ and ⟨N0(N0 − 1)⟩."""
    result = checked_result("result", result, "n0_mean", "n0_std")
    mean = result.n0_mean
    return mean, (result.n0_std**2 + mean * (mean - 1)).clip(min=0)


def g2(result: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """g²(0) = ⟨N0(N0 − 1)⟩/⟨N0⟩² at each time: 2 for a thermal mode, and 1 for a coherent state.

    `result` comes from any solver. For `steady_state` and `gibbs_state` there is one number. It is NaN at times
    at which the condensate is empty, with ⟨N0⟩ below 1e-5.

    >>> from bec_jumps import solve_rate_equation
    >>> g2(solve_rate_equation(JumpRates(loss=[0, 1, 2, 3, 4]), [0, 1], initial=4)).values.round(8)
    array([0.75, 0.75])
    """
    result = labelled("result", result)
    mean, pairs = _of_distribution(result) if isinstance(result, xr.DataArray) else _of_moments(result)
    resolved = mean.where(mean > (_LEAST_MEAN if mean.ndim else 0))
    coherence = (pairs / resolved / resolved).rename("g2")
    coherence.attrs = dict(result.attrs) | _LABEL
    return coherence


@one_blas_thread()
def g2_delayed(rates: JumpRates, delays: ArrayLike) -> xr.DataArray:
    """g²(τ) = ⟨a†(0) a†(τ) a(τ) a(0)⟩/⟨N0⟩² in the steady state, over `delay`.

    Finding an atom takes it out, and leaves p(N0 − 1) ∝ N0 p(N0). By the quantum regression theorem, g²(τ) is
    the mean of that distribution a time τ later, over the mean at rest.

    Args:
        rates: Constant rates.
        delays: In seconds, in any order. g² is even in τ.

    >>> g2_delayed(JumpRates(feed=[1, 0], loss=[0, 3]), [0, np.log(2) / 4, 10]).values.round(8)
    array([0. , 0.5, 1. ])
    """
    constant = JumpRates(*require_constant(rates, "g2_delayed"))
    delays = np.atleast_1d(real_array("delays", delays, units.TIME))
    if delays.ndim != 1 or not 0 < delays.size <= MAX_OUTPUT_TIMES or np.abs(delays).max() > MAX_TIME_S:
        raise InputError("delays must be a list of times in seconds, such as numpy.linspace(0, 0.01, 101)")
    warn_of_missing_memory(rates, "correlations in time")
    n0 = np.arange(rates.atoms + 1.0)
    found = n0 * steady_state(constant).values
    mean = found.sum()
    if mean == 0:
        raise InputError("the steady state of these rates is empty, so it has no g²; they need a feed at N0 = 0")
    waits, places = np.unique(np.abs(delays), return_inverse=True)
    evolution, later = Populations(constant, np.append(found[1:], 0) / mean, 0.0, waits.size), []
    for wait in waits:
        evolution.advance(wait)
        later.append(n0[evolution.low :][: evolution.probability.size] @ evolution.probability)
    coords = {"delay": time_axis(delays, "delay")}
    return xr.DataArray(np.array(later)[places] / mean, coords, "delay", "g2", provenance("g2", rates) | _LABEL)
