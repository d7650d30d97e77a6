"""The labelled result of the kinetic cloud."""

import numpy as np
import xarray as xr

from ..errors import InputError
from ..gas import ZETA_3
from ..records.labels import provenance, time_axis
from ..support import units
from ..support.limits import MAX_RESULT_CELLS
from ..support.quantities import Floats
from .history import History
from .noise.ensemble import Ensemble
from .readings import LEVELS
from .request import Request

_MAX_TIMES = MAX_RESULT_CELLS // (12 * LEVELS)  # reading a history takes several arrays of (time, level)


def require_room(times: Floats) -> None:
    """Refuse more output times than fit in memory."""
    if times.size > _MAX_TIMES:
        raise InputError(f"times has {times.size:,} entries; the kinetic cloud's limit is {_MAX_TIMES:,}")


def _spreads(covariance: Floats, fraction: Floats, atoms: Floats) -> dict[str, tuple[Floats, str, str]]:
    """From the covariance of N0, N and T."""
    n0_std, atoms_std, temperature_std = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0)).T
    # N δ(N0/N) = δN0 − (N0/N) δN
    fraction_std = (
        np.sqrt((n0_std**2 - 2 * fraction * covariance[:, 0, 1] + (fraction * atoms_std) ** 2).clip(0)) / atoms
    )
    return {
        "n0_std": (n0_std, "atoms", "standard deviation of the condensate number"),
        "atoms_std": (atoms_std, "atoms", "standard deviation of the atom number"),
        "temperature_std_nk": (temperature_std, "nK", "standard deviation of the temperature"),
        "condensate_fraction_std": (fraction_std, "1", "standard deviation of the condensate fraction"),
    }


def atoms_removed_by_cut(request: Request, history: History | Ensemble) -> float:
    """On average, by the depth at the start."""
    if not request.protocol.has_sudden_cut:
        return 0.0
    return max(float(request.gas.atoms - history.readings(np.array([request.start_s])).atoms[0]), 0.0)


def kinetic_dataset(request: Request, history: History | Ensemble, times: Floats) -> xr.Dataset:
    """A history, read at the given times."""
    now, (oscillator_nk, depth_nk) = history.readings(times), request.protocol.trap_energies_nk(times)
    # λ = h/√(2π m kT)
    wavelength_cm = 100 * units.HBAR * np.sqrt(
        2e9 * np.pi * np.abs(now.per_temperature_nk) / (request.gas.mass_kg * units.BOLTZMANN)
    )  # fmt: skip
    peak_per_cm3 = now.condensate_per_cm3 + now.thermal_per_cm3
    columns = {
        "n0_mean": (now.n0, "atoms", "mean condensate number"),
        "atoms": (now.atoms, "atoms", "atoms in the trap"),
        "atoms_above_depth": (now.atoms_above_depth.clip(0), "atoms", "atoms above the depth that have not left yet"),
        "condensate_fraction": (now.n0 / now.atoms, "1", "condensate fraction"),
        "temperature_nk": (1 / now.per_temperature_nk, "nK", "temperature of the cloud"),
        "critical_temperature_nk": (oscillator_nk * np.cbrt(now.atoms / ZETA_3), "nK", "the ideal gas's Tc"),
        "phase_space_density": (peak_per_cm3 * wavelength_cm**3, "1", "peak phase-space density"),
        "growth_per_s": (history.slopes(times).n0, "1/s", "growth of the mean condensate number"),
        "energy_per_atom_nk": (now.energy_per_atom_nk, "nK", "energy per atom"),
        "release_energy_nk": (now.release_energy_nk, "nK", "kinetic and interaction energy per atom"),
        "condensate_level_nk": (now.level_nk, "nK", "the condensate's level above the bare trap's bottom"),
        "chemical_potential_nk": (now.mu_nk, "nK", "the condensate's level without the cloud's mean field"),
        "collision_rate_per_s": (now.collisions_per_s.clip(0), "1/s", "mean ñσv of a thermal atom"),
        "condensate_density_per_cm3": (now.condensate_per_cm3, "1/cm^3", "peak density of the condensate"),
        "thermal_density_per_cm3": (now.thermal_per_cm3, "1/cm^3", "peak density of the cloud"),
    }
    if request.spread:
        columns |= _spreads(history.spreads(times).covariance, now.n0 / now.atoms, now.atoms)
    if np.isfinite(depth_nk).all():
        columns["depth_nk"] = (depth_nk, "nK", "trap depth")
        columns["escape_energy_nk"] = (depth_nk - now.level_nk, "nK", "depth above the condensate's level")
        columns["eta"] = (depth_nk * now.per_temperature_nk, "1", "depth over kT")
    variables: dict[str, tuple] = {
        name: ("time", column, {"units": unit, "long_name": label}) for name, (column, unit, label) in columns.items()
    }
    levels = ("time", "level")
    variables["occupation"] = (levels, np.exp(now.log_occupations), {"units": "1", "long_name": "atoms in each state"})
    energy = (levels, np.exp(now.log_energies_nk), {"units": "nK", "long_name": "energy above the condensate"})
    attrs = provenance("kinetics", origin=request.origin)
    attrs["atoms_removed_by_cut"] = atoms_removed_by_cut(request, history)
    return xr.Dataset(variables, {"time": time_axis(times), "energy_nk": energy}, attrs)
