"""How well a run meets the conditions of the kinetic cloud. Each measure is a pure number, and small is good."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..gas import Gas
from ..ramp import Ramp
from ..support import units
from ..support.quantities import Floats
from .protocol import SCATTERING_LENGTH_NM, TRAP_HZ, Protocol

# For each measure: below the first value the condition holds, and from the second on it fails.
THRESHOLDS = {
    "ergodicity": (1.0, 5.0),
    "condensate_shape": (0.3, 3.0),
    "phase_coherence": (0.3, 1.0),
    "diluteness": (1e-3, 1e-2),
    "level_spacing": (0.2, 1.0),
    "mean_field": (0.1, 1.0),
}
_NK_PER_RAD_PER_S = 1e9 * units.HBAR / units.BOLTZMANN
_FORMED = 0.01  # of all atoms


def _measures(result: xr.Dataset, gas: Gas, ramp: Ramp | None) -> dict[str, tuple[Floats, np.ndarray]]:
    """Each measure over time, and when it means something."""
    knobs = Protocol(gas, ramp, hartree_fock=True).knobs_at(result.time.values)
    trap = 2 * np.pi * knobs[:, TRAP_HZ]
    slowest, mean, fastest = trap.min(axis=1), np.cbrt(trap.prod(axis=1)), trap.max(axis=1)
    scattering_length_m = 1e-9 * np.abs(knobs[:, SCATTERING_LENGTH_NM])
    n0, temperature = result.n0_mean.values, np.abs(result.temperature_nk.values) / _NK_PER_RAD_PER_S  # kT/ħ
    always = np.ones(n0.size, dtype=bool)
    # In a small gas a thermal ground state holds 1 % of the atoms, but its spread is as large as its mean.
    formed = (n0 > _FORMED * result.atoms.values) & (n0 > 2 * result.n0_std.values)
    # μ/ħ of a pure condensate, which is there to be judged even if the run has left the mean field out.
    potential = mean / 2 * (15 * n0 * scattering_length_m * np.sqrt(gas.mass_kg * mean / units.HBAR)) ** 0.4
    density_per_m3 = 1e6 * (result.condensate_density_per_cm3 + result.thermal_density_per_cm3).values
    is_ideal = result.condensate_level_nk.values == 0
    return {
        "ergodicity": (result.collision_rate_per_s.values / slowest, always),
        "condensate_shape": (np.abs(result.growth_per_s.values) / (n0 * slowest), formed),
        "phase_coherence": (32 * potential * temperature / (15 * n0 * slowest**2), formed),
        "diluteness": (density_per_m3 * scattering_length_m**3, always),
        "level_spacing": (fastest / temperature, always),
        "mean_field": (potential / temperature, formed & is_ideal & (scattering_length_m > 0)),
    }


def measure_conditions(result: xr.Dataset, gas: Gas, ramp: Ramp | None) -> Iterator[tuple[str, float, float]]:
    """The name, a time in seconds and the value, for each condition at each time at which it means something.

    ergodicity        collision rate/ω (lowest): an atom must cross the trap between collisions
    condensate_shape  |dN0/dt|/(N0 ω (lowest)): the condensate must have time to take its shape
    phase_coherence   T/Tφ, with kTφ = 15 (ħω (lowest))² N0/32μ: else the phase wanders along a long condensate
    diluteness        (peak n_c + peak ñ)|a|³
    level_spacing     ħω (highest)/kT: the cloud must fill many levels along every axis
    mean_field        μ/kT, only for a run that leaves the mean field out
    """
    for name, (values, meaningful) in _measures(result, gas, ramp).items():
        for time_s, value in zip(result.time.values[meaningful], values[meaningful], strict=True):
            yield name, float(time_s), float(value)
