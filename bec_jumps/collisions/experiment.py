"""A gas and its ramp as the trajectories know them: checked, and in the oscillator's units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..gas import Gas
from ..parameters import COLLISIONS
from ..ramp import Ramp
from ..schedule import as_run, followed_by
from ..support.quantities import Floats, increasing_times
from ..support.scales import oscillator_energy_nk

MAX_COLLIDING_ATOMS = 1_000_000  # the collisions of a formation grow as N^(4/3)
MAX_COLLIDING_TEMPERATURE = 1e4  # kT/ħω̄; the atoms then fill some 10⁵ shells
NOISE_REACH = 8  # standard deviations, beyond which a noise is drawn again
NO_TOP = 2**62


@dataclass(frozen=True, eq=False)
class Experiment:
    """Energies are in ħω̄. The depth is linear or exponential between `corners_s`, which span the output times."""

    atoms: int
    temperature: float
    atoms_noise: float
    temperature_noise: float
    anisotropy: float  # ω_a/ω̄
    collision_per_s: float  # κ(ħω̄)²
    loss_per_s: float
    times_s: Floats
    corners_s: Floats
    depths: Floats  # infinite for a closed gas
    is_exponential: bool
    sudden_cut: bool  # or else `atoms` are those below the first depth

    @property
    def most_atoms(self) -> int:
        """The most that any trajectory has."""
        return math.ceil(self.atoms * (1 + NOISE_REACH * self.atoms_noise))

    def tops(self) -> tuple[Floats, NDArray[np.int64]]:
        """The moments at which the highest shell under the depth changes, from the start on, and that shell."""
        # No atom gets so high, even by a rare collision: the chance of one there is below exp(−900).
        unreached = math.ceil(1000 * max(self.temperature * (1 + NOISE_REACH * self.temperature_noise), 1))
        # A depth that is a whole number of ħω̄ but for rounding holds that shell.
        depths = self.depths * (1 + 1e-12)
        corner_tops = np.floor(np.minimum(depths, unreached)).astype(np.int64)
        moments, tops = [self.corners_s[:1]], [corner_tops[:1]]
        for leg in np.flatnonzero(np.diff(corner_tops)):
            before, after = corner_tops[leg : leg + 2]
            passed = np.arange(before + 1, after + 1) if after > before else np.arange(before, after, -1)
            scale = np.log if self.is_exponential else np.asarray
            first, last = scale(depths[leg : leg + 2])
            share = (scale(passed) - first) / (last - first)
            moments.append(self.corners_s[leg] + share * (self.corners_s[leg + 1] - self.corners_s[leg]))
            tops.append(passed if after > before else passed - 1)
        highest = np.concatenate(tops)
        return np.concatenate(moments), np.where(highest == unreached, NO_TOP, highest)


def _without_steady_columns(gas: Gas, ramp: Ramp | None, corners_s: Floats) -> tuple[Gas, Ramp | None]:
    """A column that stays constant over the run is just another value of the gas's."""
    if ramp is None:
        return gas, None
    others = ramp.columns.keys() - {"depth_nk", "temperature_nk"}
    steady = {name for name in others if not np.ptp(ramp.values_at(name, corners_s), axis=0).any()}
    gas = gas.replace(**{name: ramp.values_at(name, corners_s[0]) for name in steady})
    return gas, ramp.replace(**dict.fromkeys(steady)) if ramp.columns.keys() - steady else None


def checked_experiment(gas: Gas, times: ArrayLike, ramp: Ramp | None) -> Experiment:
    """Refuses what the trajectories would ignore, and what is past their limits."""
    gas, ramp = as_run(gas, ramp)
    seconds, rows = increasing_times("times", times), np.array(ramp.times_s if ramp else [])
    corners = np.union1d(seconds[[0, -1]], rows[(rows > seconds[0]) & (rows < seconds[-1])])
    gas, ramp = followed_by(COLLISIONS, *_without_steady_columns(gas, ramp, corners))
    if gas.atoms > MAX_COLLIDING_ATOMS:
        raise InputError(
            f"atoms = {gas.atoms:,} is past the limit of {MAX_COLLIDING_ATOMS:,} for following every collision; "
            "lower it, or use the kinetic cloud (solve_kinetics)"
        )
    quantum_nk = float(oscillator_energy_nk(gas.trap_hz))
    temperature = gas.temperature_nk / quantum_nk
    if temperature > MAX_COLLIDING_TEMPERATURE:
        raise InputError(
            f"temperature_nk is {temperature:.3g} ħω̄/k, past the limit of {MAX_COLLIDING_TEMPERATURE:g} for following "
            "every collision; lower it or raise trap_hz, or use the kinetic cloud (solve_kinetics)"
        )
    depths_nk = ramp.values_at("depth_nk", corners) if ramp and ramp.depth_nk else np.full(corners.size, np.inf)
    a_over_l = 1e-9 * gas.scattering_length_nm / gas.oscillator_length_m
    return Experiment(
        atoms=gas.atoms,
        temperature=temperature,
        atoms_noise=gas.atoms_noise,
        temperature_noise=gas.temperature_noise,
        anisotropy=sum(gas.trap_hz) / (3 * math.cbrt(math.prod(gas.trap_hz))),
        collision_per_s=8 / math.pi * a_over_l**2 * gas.mean_trap_rad_per_s,
        loss_per_s=1 / gas.lifetime_s if gas.lifetime_s else 0.0,
        times_s=seconds,
        corners_s=corners,
        depths=depths_nk / quantum_nk,
        is_exponential=ramp is not None and ramp.interpolation == "exponential",
        sudden_cut=ramp is None or ramp.sudden_cut,
    )
