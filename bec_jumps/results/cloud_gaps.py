"""How far the kinetic cloud's N and T lie from those of classical particles."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..records.identity import PARTICLES_SOLVER, same_json, same_numbers
from ..records.intake import checked_result
from ..records.protocol import gas_and_ramp

_NEEDED = "atoms", "atoms_above_depth", "temperature_nk"


def is_of_particles(result: Any) -> bool:
    return isinstance(result, xr.Dataset) and result.attrs.get("solver") == PARTICLES_SOLVER


def cloud_gaps(particles: xr.Dataset, kinetics: Any) -> xr.Dataset:
    """The kinetic cloud's `atoms`, `all_atoms` and `temperature_nk` over the particles', less 1, at their times."""
    if not isinstance(kinetics, xr.Dataset) or kinetics.attrs.get("solver") != "kinetics":
        raise InputError("particles have no condensate; compare them with the result of solve_kinetics")
    flown = checked_result("the particles' result", particles, *_NEEDED)
    solved = checked_result("the kinetic cloud's result", kinetics, *_NEEDED).head(time=flown.time.size)
    if not same_numbers(flown.time.values, solved.time.values):
        raise InputError("the results have different times; solve both on the same grid")
    if not same_json(flown.attrs, solved.attrs, "gas") or gas_and_ramp(flown.attrs)[1] != gas_and_ramp(solved.attrs)[1]:
        raise InputError("the results are of different gases or ramps; give both solvers the same")
    ours, theirs = (
        np.array([one["atoms"], one["atoms"] + one.atoms_above_depth, one.temperature_nk]) for one in (solved, flown)
    )
    gaps = zip(("atoms", "all_atoms", "temperature_nk"), ours / theirs - 1, strict=True)
    return xr.Dataset({name: ("time", gap) for name, gap in gaps}, {"time": flown.time})
