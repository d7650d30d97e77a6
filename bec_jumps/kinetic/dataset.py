"""The labelled result of the kinetic cloud."""

import numpy as np
import xarray as xr

from ..datasets.labels import provenance, time_axis
from ..errors import InputError
from ..gas import ZETA_3
from ..support import units
from ..support.limits import MAX_RESULT_CELLS
from ..support.quantities import Floats
from .history import History, named
from .protocol import DEPTH_NK, TRAP_HZ
from .readings import LEVELS, Readings, level_energies_nk
from .request import Request

_MAX_TIMES = MAX_RESULT_CELLS // (5 * LEVELS)  # reading a history takes several arrays of (time, level)


def require_room(times: Floats) -> None:
    """Refuse more output times than fit in memory."""
    if times.size > _MAX_TIMES:
        raise InputError(f"times has {times.size:,} entries; the kinetic cloud's limit is {_MAX_TIMES:,}")


def kinetic_dataset(request: Request, history: History, times: Floats) -> xr.Dataset:
    """A history, read at the given times."""
    values, knobs = history.values(times), request.protocol.knobs_at(times)
    now = named(values)
    quantum_nk = 1e9 * units.HBAR * 2 * np.pi * np.cbrt(knobs[:, TRAP_HZ].prod(axis=1)) / units.BOLTZMANN
    columns = {
        "n0_mean": (now.n0, "atoms", "mean condensate number"),
        "n0_std": (np.exp(now.log_variance / 2), "atoms", "standard deviation of the condensate number"),
        "atoms": (now.atoms, "atoms", "atoms in the trap"),
        "temperature_nk": (1 / now.per_temperature_nk, "nK", "temperature of the cloud"),
        "critical_temperature_nk": (quantum_nk * np.cbrt(now.atoms / ZETA_3), "nK", "the ideal gas's Tc"),
        "growth_per_s": (named(history.slopes(times)).n0, "1/s", "growth of the mean condensate number"),
        "energy_per_atom_nk": (now.energy_per_atom_nk, "nK", "energy per atom"),
        "condensate_level_nk": (now.level_nk, "nK", "the condensate's level above the bare trap's bottom"),
        "chemical_potential_nk": (now.potential_nk, "nK", "the condensate's level without the cloud's mean field"),
        "collision_rate_per_s": (now.collisions_per_s.clip(0), "1/s", "mean ñσv of a thermal atom"),
        "condensate_density_per_cm3": (now.condensate_per_cm3, "1/cm^3", "peak density of the condensate"),
        "thermal_density_per_cm3": (now.thermal_per_cm3, "1/cm^3", "peak density of the cloud"),
    }
    if request.protocol.has_depth:
        columns["depth_nk"] = (knobs[:, DEPTH_NK], "nK", "trap depth")
        columns["escape_energy_nk"] = (knobs[:, DEPTH_NK] - now.level_nk, "nK", "depth above the condensate's level")
    variables: dict[str, tuple] = {
        name: ("time", np.array(column), {"units": unit, "long_name": label})
        for name, (column, unit, label) in columns.items()
    }
    occupation = np.exp(values[:, len(Readings._fields) :])
    variables["occupation"] = (("time", "level"), occupation, {"units": "1", "long_name": "atoms in each state"})
    energy = (("time", "level"), level_energies_nk(now), {"units": "nK", "long_name": "energy above the condensate"})
    attrs = provenance("kinetics", origin=request.origin)
    return xr.Dataset(variables, {"time": time_axis(times), "energy_nk": energy}, attrs)
