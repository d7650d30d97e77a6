"""A gas and its ramp as the trajectories know them: checked, and in the oscillator's units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..gas import Gas, require_gas, require_harmonic
from ..ramp import Ramp, require_ramp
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


def _refuse_what_the_model_lacks(gas: Gas, ramp: Ramp | None, corners: Floats) -> None:
    if ramp is not None and ramp.temperature_nk is not None:
        raise InputError(
            "collisions find their own temperature, so their ramp cannot have temperature_nk; cool the gas with a "
            "ramp of depth_nk"
        )
    for name in ("trap_hz", "scattering_length_nm"):
        if ramp and getattr(ramp, name) and np.ptp(ramp.values_at(name, corners), axis=0).any():
            raise InputError(
                f"collisions are followed at a fixed {name}, and this ramp changes it; ramp depth_nk alone, or use "
                "the kinetic cloud (solve_kinetics)"
            )
    if gas.three_body_cm6_per_s:
        raise InputError(
            "collisions are followed without three-body loss; leave three_body_cm6_per_s out, or use the kinetic "
            "cloud (solve_kinetics)"
        )


def checked_experiment(gas: Gas, times: ArrayLike, ramp: Ramp | None) -> Experiment:
    """Refuses what the trajectories would ignore, and what is past their limits."""
    require_gas(gas)
    require_harmonic(gas, "the simulation of every collision")
    require_ramp(ramp, gas)
    seconds, rows = increasing_times("times", times), np.array(ramp.times_s if ramp else [])
    corners = np.union1d(seconds[[0, -1]], rows[(rows > seconds[0]) & (rows < seconds[-1])])
    _refuse_what_the_model_lacks(gas, ramp, corners)
    gas = ramp.gas_at(gas, seconds[0]) if ramp else gas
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
