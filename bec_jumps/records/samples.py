"""Checks that sampled trajectories are whole, before they are pooled with others."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .identity import COLLISIONS_SOLVER, KINETIC_SOLVER, Attrs, follows_whole_gas, same_numbers
from .intake import bin_width, changed, checked_result, require_all_probability

Span = tuple[int, int, int]  # seed, first trajectory, number of trajectories
_ATTRIBUTES = ("solver", "atoms", "bin_width", "initial", "spans", "ntraj", "jumps", "stop_reason")


class Kept(NamedTuple):
    """A variable over (trajectory, time): the field of a batch that it comes from, its type and its labels."""

    field: str
    dtype: type
    attrs: dict[str, str]


TEMPERATURE = "trajectory_temperature_nk"  # which the first releases of run_collisions did not keep
_N0 = Kept("states", np.int32, {"units": "atoms", "long_name": "N0"})
_ATOMS = Kept("atoms", np.int32, {"units": "atoms", "long_name": "atoms in the trap"})
_TEMPERATURE = Kept("temperature_nk", np.float64, {"units": "nK", "long_name": "temperature of the cloud"})
_KEPT = {
    COLLISIONS_SOLVER: {
        "trajectories": _N0,
        "trajectory_atoms": _ATOMS,
        "trajectory_energy": Kept("energy", np.int64, {"units": "ħω̄", "long_name": "energy above the ground state"}),
        TEMPERATURE: _TEMPERATURE,
    },
    KINETIC_SOLVER: {
        "trajectories": _N0._replace(dtype=np.int64),
        "trajectory_atoms": _ATOMS._replace(dtype=np.int64),
        TEMPERATURE: _TEMPERATURE,
    },
}


def kept_variables(attrs: Attrs) -> dict[str, Kept]:
    """What keep_trajectories adds to a result with these attributes."""
    return _KEPT.get(attrs.get("solver", ""), {"trajectories": _N0})


def leap_tolerance(attrs: Attrs) -> float:
    """The gap between cumulative distributions that a result may have from leaping; 0 if it did not leap."""
    return float(attrs.get("leap_tolerance", 0))


def method_difference(first: Attrs, second: Attrs) -> str | None:
    """In what the ways of making two samples differ."""
    low, high = sorted(map(leap_tolerance, (first, second)))
    if same_numbers(low, high):
        return None
    return f"different values of leap_tolerance ({low:g} and {high:g})" if low else "different methods (exact and leap)"


def spans_of(result: xr.Dataset) -> list[Span]:
    """Which trajectories a result holds."""
    return [(seed, first, count) for seed, first, count in json.loads(result.attrs["spans"])]


def indices_of(spans: list[Span]) -> np.ndarray:
    """The index of each trajectory, in the order in which they are kept."""
    return np.concatenate([np.arange(first, first + count) for _, first, count in spans])


def grid_label(times: np.ndarray) -> str:
    """The attribute `time_grid`: the first time, the last, and how many there are."""
    return json.dumps([float(times[0]), float(times[-1]), times.size])


def _require_whole_grid(name: str, result: xr.Dataset) -> None:
    attrs = result.attrs
    label = grid_label(result["time"].values)
    if not same_numbers(json.loads(attrs.get("time_grid", label)), json.loads(label)):
        raise changed(name, "its times were cut or shifted")
    # Release 0.1.0 recorded no grid. There, a cut shows in a first state that is not the initial one.
    start = attrs["initial"]
    if not isinstance(start, str) and result["exact_sums"].values[0, 0] != start * attrs["ntraj"]:
        raise changed(name, "its first times were cut")
    if result.sizes["n0"] != attrs["atoms"] // attrs["bin_width"] + 1:
        raise changed(name, "its range of n0 was cut")


def _require_matching_sums(name: str, result: xr.Dataset) -> None:
    ntraj, sums = result.attrs["ntraj"], result["exact_sums"].values
    if sums.dtype.kind != "i" or sums.shape[1] != 3 or sum(count for _, _, count in spans_of(result)) != ntraj:
        raise changed(name, f"its exact_sums or spans are not those of its {ntraj} trajectories")
    counts = np.rint(result["probability"].values * ntraj).astype(np.int64)
    above = sums[:, 0] - counts @ result["n0"].values.astype(np.int64)
    if (counts.sum(axis=1) != ntraj).any() or above.min() < 0 or above.max() > ntraj * (bin_width(result) - 1):
        raise changed(name, "its probability does not match its exact_sums")


def _with_all_paths(name: str, result: xr.Dataset) -> xr.Dataset:
    wanted = indices_of(spans_of(result))
    if result.sizes["trajectory"] != wanted.size:
        raise changed(
            name, f"it has only some of its kept trajectories ({result.sizes['trajectory']} of {wanted.size})"
        )
    if not np.array_equal(result["trajectory"].values, wanted):
        result = result.sortby("trajectory")
    totals = result["trajectories"].values.sum(axis=0)
    if (result["trajectory"].values != wanted).any() or (totals != result["exact_sums"].values[:, 0]).any():
        raise changed(name, "its kept trajectories are not those that it counts")
    return result


def _with_all_atoms(name: str, result: xr.Dataset) -> xr.Dataset:
    kept = [own for own in kept_variables(result.attrs) if own != TEMPERATURE] if "trajectories" in result else []
    result = checked_result(name, result, "exact_atoms", *kept, optional=("atoms", TEMPERATURE))
    sums = result["exact_atoms"].values
    if sums.dtype.kind != "i" or ("atoms" in result and not same_numbers(result["atoms"].values, sums / result.ntraj)):
        raise changed(name, "its atoms do not match its exact_atoms")
    if kept and (result["trajectory_atoms"].values.sum(axis=0) != sums).any():
        raise changed(name, "its kept trajectories are not those that it counts")
    return result


def whole_sample(name: str, result: Any) -> xr.Dataset:
    """A result of sampled trajectories that still holds all that its attributes claim."""
    result = checked_result(name, result, "exact_sums", "probability", optional=("n0_mean", "trajectories"))
    needed = (*_ATTRIBUTES, "leap_tolerance") if result.attrs.get("method") == "leap" else _ATTRIBUTES
    if lost := [attribute for attribute in needed if attribute not in result.attrs]:
        raise changed(name, f"it has lost its attribute {lost[0]}")
    _require_whole_grid(name, result)
    require_all_probability(name, result)
    _require_matching_sums(name, result)
    result = _with_all_paths(name, result) if "trajectories" in result else result
    return _with_all_atoms(name, result) if follows_whole_gas(result.attrs) else result
