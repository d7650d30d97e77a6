"""What is kept of the gas at one moment, in the laboratory's units."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ..support.quantities import Floats
from .equations import system as place
from .equations.cloud import Cloud
from .equations.system import System
from .protocol import Setting
from .stepping.covariance import Linearised, Spread
from .temperature import cloud_temperature

LEVELS = 64  # at which the occupation is reported
_LEVEL_FRACTIONS = (np.arange(LEVELS) + 0.5) / LEVELS  # of the way up the cloud, on a logarithmic scale


class Readings(NamedTuple):
    """Each is a number, or an array over time."""

    n0: Floats
    atoms: Floats
    per_temperature_nk: Floats  # 1/T, which stays smooth if the cloud is inverted
    energy_per_atom_nk: Floats
    level_nk: Floats
    potential_nk: Floats
    log_floor_nk: Floats
    log_top_nk: Floats
    collisions_per_s: Floats
    condensate_per_cm3: Floats
    thermal_per_cm3: Floats
    crowd: Floats  # atoms in the lowest bin beyond the most that a Bose distribution through the next one has
    feeding_per_s: Floats  # w+
    # The rest come from `read_spread`.
    log_variance: Floats  # of N0
    noise_share: Floats  # of that variance, from `atoms_noise` and `temperature_noise`
    rim_share: Floats  # of that variance, which follows the thermal density at the condensate's rim
    feeding_tilt: Floats  # the regression of ln w+ on N0 over the shots


def level_energies_nk(readings: Readings) -> Floats:
    """The energies at which the occupation is reported, along a last axis."""
    return np.exp(
        np.multiply.outer(readings.log_floor_nk, 1 - _LEVEL_FRACTIONS)
        + np.multiply.outer(readings.log_top_nk, _LEVEL_FRACTIONS)
    )


def _total_energy(system: System, state: Floats, level: float, setting: Setting) -> float:
    """From the bottom of the bare trap, without the zero-point energy. The levels count each interaction twice."""
    layers, atoms = system.room.layers, state[system.atoms]
    dense, thin = layers.condensate, layers.thermal
    interaction = setting.coupling * layers.volumes @ (dense**2 / 2 + 2 * dense * thin + thin**2)
    return float(atoms[1:] @ system.room.cloud.energies + atoms.sum() * level - interaction)


def _collisions(cloud: Cloud) -> float:
    """∫ ñ² σ v over κ(ħω̄)². Bose enhancement is left out: most of what it adds only swaps two low atoms."""
    widths = np.diff(cloud.edges)
    states = cloud.state_density * widths
    lower = np.minimum.outer(np.arange(widths.size), np.arange(widths.size))
    differences = np.abs(cloud.energies - cloud.energies[:, None])
    outcomes = (2 * np.cumsum(states) - states)[lower] + cloud.state_density[lower] * differences  # ∫ ρ(least) dE3
    return float((cloud.occupations * widths) @ outcomes @ (cloud.occupations * widths))


def _rim_variance(at: Linearised, spread: Spread) -> float:
    """The part of N0's variance that goes with 2gñ(0)."""
    gradient = at.derivatives[place.LEVEL] - at.derivatives[place.POTENTIAL]
    own = gradient @ spread.covariance @ gradient
    return float((gradient @ spread.covariance[0]) ** 2 / own) if own > 0 else 0.0


def read_spread(at: Linearised, spread: Spread) -> Floats:
    """The last four of the `Readings`, which need the covariance."""
    feeding, covariances = at.result[place.FEEDING], spread.with_condensate()
    tilt = at.derivatives[place.FEEDING] @ covariances / feeding if feeding > 0 else 0.0
    parts = np.array([spread.shifts[0] @ spread.shifts[0], _rim_variance(at, spread), tilt])
    return np.append(np.log(covariances[0]), parts / covariances[0])


def read(system: System, state: Floats, setting: Setting, spread_readings: Floats) -> Floats:
    """The `Readings`, and then ln f at each level."""
    result = system.evaluate(state, setting)
    cloud, atoms, quantum_nk = system.room.cloud, state[system.atoms], setting.quantum_nk
    cm3 = (100 * setting.length_m) ** 3
    readings = Readings._make(
        [
            atoms[0],
            atoms.sum(),
            1 / (quantum_nk * cloud_temperature(cloud.energies, system.states(state), atoms[1:])),
            quantum_nk * _total_energy(system, state, result[place.LEVEL], setting) / atoms.sum(),
            quantum_nk * result[place.LEVEL],
            quantum_nk * result[place.POTENTIAL],
            *np.log(quantum_nk * cloud.edges[[0, -1]]),
            setting.collision_per_s * _collisions(cloud) / atoms[1:].sum(),
            result[place.PEAK_DENSITY] / cm3,
            system.room.field.thermal[0] / cm3,
            atoms[1] - system.ranks[1] * cloud.occupations[1] * cloud.energies[1] / cloud.energies[0],
            result[place.FEEDING],
            *spread_readings,
        ]
    )
    line = BSpline.construct_fast(np.pad(cloud.energies, 1, "edge"), cloud.exponents, k=1)
    exponents = line(level_energies_nk(readings) / quantum_nk)
    exponents = np.maximum(exponents, 0.2 * cloud.exponents.min())
    return np.concatenate([readings, -exponents - np.log(-np.expm1(-exponents))])
