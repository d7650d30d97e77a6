"""What the search needs to know of one ramp."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...errors import InputError, noting_warnings
from ...gas import ZETA_3
from ...ramp import Ramp
from ...support.interrupts import interrupts_deferred
from ...support.quantities import Floats
from ..models.interface import Model

# The model ends where the depth U comes down to the condensate's level, or the atoms run out. A ramp keeps clear:
#     U ≥ 1.1 level + 4 ħω̄ at each row,    N ≥ 200
_ABOVE_LEVEL, _SHELLS, _FEWEST_ATOMS = 1.1, 4, 200


class Outcome(NamedTuple):
    """The gas at the end of a ramp."""

    n0: float
    atoms: float
    phase_space_density: float
    duration_s: float
    clearances: Floats  # from an empty trap and from spilling; each is negative if the ramp comes too close


def start_of(ramp: Ramp) -> float:
    """As in a run, the gas starts at 0 s, unless the ramp begins earlier."""
    return min(ramp.times_s[0], 0.0)


def outcome_of(growth: xr.Dataset, ramp: Ramp) -> Outcome:
    """From a result that has the ramp's times."""
    rows = growth.sel(time=list(ramp.times_s[1:]))
    atoms = rows["atoms"].values
    clearances = np.log(atoms[-1:] / _FEWEST_ATOMS)
    if "depth_nk" in rows:
        oscillator_nk = rows.critical_temperature_nk.values / np.cbrt(atoms / ZETA_3)
        least_nk = _ABOVE_LEVEL * rows.condensate_level_nk.values + _SHELLS * oscillator_nk
        # Not a logarithm: U is convex in the variables, so a step that keeps to the tangent does not spill.
        clearances = np.append(clearances, rows.depth_nk.values / least_nk - 1)
    n0, density = float(rows.n0_mean[-1]), float(rows.phase_space_density[-1])
    return Outcome(n0, float(atoms[-1]), density, ramp.times_s[-1] - ramp.times_s[0], clearances)


def try_ramp(model: Model, ramp: Ramp, changes: Mapping[str, float] | None = None) -> Outcome | InputError:
    """The outcome with any named numbers changed, or why there is none, as when the trap spills or empties."""
    with noting_warnings(), interrupts_deferred():
        try:
            model = model.replace(ramp=ramp)
            model = model.changed(changes) if changes else model
            growth = model.growth(np.union1d(start_of(ramp), ramp.times_s), spread=False)
        except InputError as refusal:
            return InputError(str(refusal))
    return outcome_of(growth, ramp)
