"""The one gate for results that come back in.

xarray lets a user transpose, cut and rescale a result while its attributes stay as they were. So
dimensions are taken by name, and what the attributes claim is checked against the data.
"""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..support import units
from ..support.quantities import real_array
from ..support.words import shown

# In the order in which the package reads them.
_DIMENSIONS = {
    "probability": ("time", "n0"), "n0_mean": ("time",), "n0_std": ("time",), "trajectories": ("trajectory", "time"),
    "exact_sums": ("time", "sum_of"), "rho_real": ("time", "row", "column"), "rho_imag": ("time", "row", "column"),
    "temperature_nk": ("time",), "critical_temperature_nk": ("time",),
    "occupation": ("time", "level"),
    "density": ("time",), "autocorrelation": ("lag",), "autocorrelation_error": ("lag",), "spectrum": ("frequency",),
    "exact_atoms": ("time",), "trajectory_atoms": ("trajectory", "time"),
    "trajectory_energy": ("trajectory", "time"), "trajectory_temperature_nk": ("trajectory", "time"),
}  # fmt: skip
_COORDINATE_KINDS = {"time": units.TIME, "lag": units.TIME, "frequency": units.FREQUENCY, "n0": units.NUMBER}
_SOURCES = {
    "trajectories": "run them with keep_trajectories=True",
    "exact_sums": "only results of run_trajectories, run_kinetics and run_collisions can be merged or resumed",
    **dict.fromkeys(("exact_atoms", "trajectory_energy"), "give it as its solver returned it"),
    "trajectory_atoms": "give trajectories of the whole gas, as from run_kinetics with keep_trajectories=True",
    "trajectory_temperature_nk": "give those of a solver that follows the temperature, with keep_trajectories=True",
    "density": "give the distribution() of a first_passage",
    "autocorrelation": "give the result of equilibrium_noise",
    "autocorrelation_error": "give the result of sampled_autocorrelation",
    "spectrum": "give the result of equilibrium_noise",
    "atoms": "give the result of solve_kinetics or run_collisions",
    "occupation": "give the result of solve_kinetics",
    "status": "give the result of sweep",
}
_LOST_PROBABILITY = 1e-5


def changed(name: str, how: str) -> InputError:
    """The refusal of a result that is no longer what its attributes say."""
    return InputError(f"{name} was changed after its run: {how}; give it as it was returned or saved")


def labelled(name: str, result: Any) -> xr.Dataset | xr.DataArray:
    """Refuse what is no result at all."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"{name} must be a result (an xarray Dataset or DataArray), not {shown(result)}")
    return result


def _along(name: str, result: xr.Dataset, dimension: str) -> xr.Dataset:
    """With this coordinate in the package's unit, and rising."""
    if dimension not in result.coords:
        raise changed(name, f"it has lost the coordinate {dimension}")
    values = real_array(f"the {dimension} of {name}", result[dimension], _COORDINATE_KINDS[dimension])
    if not values.size or (dimension != "frequency" and np.unique(values).size < values.size):
        raise changed(name, f"its {dimension} is empty or has repeats")
    if not np.array_equal(values, result[dimension].values):
        unit = next(iter(_COORDINATE_KINDS[dimension].units), "atoms")
        result = result.assign_coords({dimension: (dimension, values, {"units": unit})})
    return result.sortby(dimension) if (np.diff(values) < 0).any() else result


def _arranged(name: str, result: xr.Dataset, variables: tuple[str, ...]) -> xr.Dataset:
    """The variables over their usual dimensions, also where selecting one time has left only its label."""
    selected = {
        dimension
        for variable in variables
        for dimension in _DIMENSIONS.get(variable, ())
        if dimension not in result.dims and dimension in result.coords
    }
    result = result.expand_dims(sorted(selected)) if selected else result.copy()
    for variable in variables:
        wanted = _DIMENSIONS.get(variable, result[variable].dims)
        for other in selected - {*wanted}:
            result[variable] = result[variable].squeeze(other, drop=True)
        if {*result[variable].dims} != {*wanted}:
            found = ", ".join(map(str, result[variable].dims)) or "nothing"
            raise changed(name, f"its {variable} lies over {found}, in place of {', '.join(map(str, wanted))}")
        result[variable] = result[variable].transpose(*wanted)
    for dimension in _COORDINATE_KINDS:
        if any(dimension in result[variable].dims for variable in variables):
            result = _along(name, result, dimension)
    return result


def bin_width(result: xr.Dataset) -> int:
    """How many values of N0 share an entry of `probability`."""
    n0 = result["n0"].values
    return int(result.attrs.get("bin_width", n0[1] - n0[0] if n0.size > 1 else 1))


def _require_distribution(name: str, result: xr.Dataset) -> None:
    n0, width, table = result["n0"].values, bin_width(result), result["probability"].values
    if width < 1 or n0[0] % width or (np.diff(n0) != width).any() or n0[-1] > result.attrs.get("atoms", np.inf):
        raise changed(name, f"its n0 does not go in steps of its bin_width, {width}")
    if not table.min() >= -1e-8:
        raise changed(name, "its probability does not add up to 1, or is negative")
    if "ntraj" in result.attrs:
        counts = table * result.attrs["ntraj"]
        if np.abs(counts - np.rint(counts)).max() > 1e-3:
            raise changed(name, f"its probability is not a count of its {result.attrs['ntraj']} trajectories")
    elif "exact_sums" in result:
        raise changed(name, "it has lost its attributes")


def require_all_probability(name: str, result: xr.Dataset) -> None:
    """Refuse a checked result that was cut in n0, or whose mean is no longer that of its probability."""
    table = result["probability"].values
    if not np.abs(table.sum(axis=1) - 1).max() < _LOST_PROBABILITY:
        raise changed(name, "its probability does not add up to 1 at every time")
    if "n0_mean" in result:
        n0, width = result["n0"].values, bin_width(result)
        above = result["n0_mean"].values.ravel() - table @ n0
        slack = _LOST_PROBABILITY * (result.attrs.get("atoms", n0[-1]) + 1)
        if not ((above > -slack) & (above < width - 1 + slack)).all():
            raise changed(name, "its n0_mean is not the mean of its probability")


def checked_result(name: str, result: Any, *needed: str, optional: tuple[str, ...] = ()) -> xr.Dataset:
    """A result whose `needed` variables, and any `optional` ones, can be read by position.

    A part of a result passes: some of its times, of its states or of its kept trajectories.
    """
    result = labelled(name, result)
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or needed[0]).assign_attrs(result.attrs)
    for variable in needed:
        if variable not in result.data_vars:
            raise InputError(f"{name} has no {variable}; {_SOURCES.get(variable, 'give the result of a solver')}")
    variables = (*needed, *(variable for variable in optional if variable in result.data_vars))
    result = _arranged(name, result, variables)
    if "probability" in variables:
        _require_distribution(name, result)
    return result


def checked_crossings(name: str, sample: Any) -> xr.DataArray:
    """The crossing times of `FirstPassage.sample`."""
    if not isinstance(sample, xr.DataArray) or sample.attrs.get("solver") != "crossing-times":
        raise InputError(f"{name} must be the crossing times of a first passage; get them with .sample(ntraj)")
    if sample.dims != ("trajectory",) or sample.attrs.get("units") != "s" or not sample.values.min(initial=0) >= 0:
        raise changed(name, "it is no longer a list of times in seconds")
    if sample.values[np.isfinite(sample.values)].max(initial=0) > sample.attrs["until_s"] * (1 + 1e-9):
        raise changed(name, "it has times past its until_s")
    return sample
