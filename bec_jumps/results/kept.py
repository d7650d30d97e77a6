"""The kept trajectories of any solver, and when each reaches a threshold."""

import json

import numpy as np
import xarray as xr

from ..errors import InputError
from ..rates import warn_of_kinetic_rates
from ..records.intake import changed, checked_result
from ..support.quantities import quantity
from ..support.words import shown

# The variable that holds each quantity.
KEPT = {"n0": "trajectories", "atoms": "trajectory_atoms", "temperature_nk": "trajectory_temperature_nk"}


def kept_trajectories(result: object, *quantities: str, purpose: str) -> xr.Dataset:
    """A result that holds these of `KEPT` over (trajectory, time). `purpose` is what a warning says is in doubt."""
    variables = [KEPT[name] for name in dict.fromkeys(quantities)]
    kept = checked_result("result", result, *variables)
    for variable in variables:
        if kept[variable].dtype.kind not in "iuf" or not kept[variable].size:
            raise changed("result", f"its {variable} holds no numbers")
    options = json.loads(kept.attrs.get("options", "{}"))
    if "rates_fingerprint" in kept.attrs and options.get("cloud") == "kinetic":
        warn_of_kinetic_rates(purpose)
    return kept


def passage_times(result: xr.Dataset, threshold: float) -> xr.DataArray:
    """The first output time at which each kept trajectory has N0 ≥ threshold, in seconds; NaN if there is none.

    These are values of the result's `time`, and do not count from its start. N0 is seen at the output times alone, so
    a crossing is found late, and a brief one is missed. `first_passage(...).sample` has the exact times for jump rates.

    Args:
        result: Of any solver, run with `keep_trajectories=True`.
        threshold: An atom number, which need not be whole.

    >>> from bec_jumps import JumpRates, run_trajectories
    >>> result = run_trajectories(JumpRates(feed=[1e6, 0, 0]), [0, 1, 2], ntraj=2, seed=1, keep_trajectories=True)
    >>> passage_times(result, 1).values, passage_times(result, 2).values
    (array([1., 1.]), array([nan, nan]))
    """
    least = quantity("threshold", threshold)
    if least < 0:
        raise InputError(f"threshold is an atom number, and must be positive or 0, not {shown(threshold)}")
    result = kept_trajectories(result, "n0", purpose="passage times")
    if np.isnan(result.trajectories.values).any():
        raise changed("result", "its trajectories have gaps (NaN)")
    reached = result.trajectories.values >= least
    times = np.where(reached.any(axis=1), result.time.values[reached.argmax(axis=1)], np.nan)
    coords = {name: labels for name, labels in result.coords.items() if labels.dims == ("trajectory",)}
    labels = {"solver": "passage-times", "threshold": least, "units": "s", "long_name": "passage time"}
    return xr.DataArray(times, coords, "trajectory", "passage_time", result.attrs | labels)
