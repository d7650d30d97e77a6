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
from ..support.words import flag, shown
from .shells import NO_TOP

MAX_COLLIDING_ATOMS = 1_000_000  # the collisions of a formation grow as N^(4/3)
MAX_COLLIDING_TEMPERATURE = 1e4  # kT/ħω̄; the atoms then fill some 10⁵ shells
NOISE_REACH = 8  # standard deviations, beyond which a noise is drawn again
_DEPTH_STEP = 0.005  # of the depth, by which it may move before the mean field is told


@dataclass(frozen=True, eq=False)
class Experiment:
    """Energies are in ħω̄. The depth is linear or exponential between `corners_s`, which span the output times."""

    gas: Gas  # with the ramp's steady columns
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
    quantum_nk: float  # ħω̄/k
    coupling: float | None = None  # 4πa/L, if the atoms feel the mean field
    starts_empty: bool = False  # whether N0 = 0 at first

    @property
    def most_atoms(self) -> int:
        """The most that any trajectory has."""
        return math.ceil(self.atoms * (1 + NOISE_REACH * self.atoms_noise))

    @property
    def _unreached(self) -> int:
        """No atom gets so high, even by a rare collision: the chance of one there is below exp(−900)."""
        return math.ceil(1000 * max(self.temperature * (1 + NOISE_REACH * self.temperature_noise), 1))

    def _moments_at(self, leg: np.integer, depths: ArrayLike, ends: Floats) -> Floats:
        """When a leg of the ramp, which has the depths `ends` at its corners, passes these depths."""
        scale = np.log if self.is_exponential else np.asarray
        first, last = scale(ends)
        share = (scale(depths) - first) / (last - first)
        return self.corners_s[leg] + share * (self.corners_s[leg + 1] - self.corners_s[leg])

    def tops(self) -> tuple[Floats, NDArray[np.int64]]:
        """The moments at which the highest shell under the depth changes, from the start on, and that shell."""
        unreached = self._unreached
        # A depth that is a whole number of ħω̄ but for rounding holds that shell.
        depths = self.depths * (1 + 1e-12)
        corner_tops = np.floor(np.minimum(depths, unreached)).astype(np.int64)
        moments, tops = [self.corners_s[:1]], [corner_tops[:1]]
        for leg in np.flatnonzero(np.diff(corner_tops)):
            before, after = corner_tops[leg : leg + 2]
            passed = np.arange(before + 1, after + 1) if after > before else np.arange(before, after, -1)
            moments.append(self._moments_at(leg, passed, depths[leg : leg + 2]))
            tops.append(passed if after > before else passed - 1)
        highest = np.concatenate(tops)
        return np.concatenate(moments), np.where(highest == unreached, NO_TOP, highest)

    def depth_steps(self) -> tuple[Floats, Floats]:
        """The moments at which the depth turns or has moved a little, from the start on, and its value after each."""
        moments, depths = [self.corners_s[:1]], [self.depths[:1]]
        steps = np.floor(np.log(np.clip(self.depths, 0.1, self._unreached)) / _DEPTH_STEP)
        for leg in np.flatnonzero(self.depths[1:] != self.depths[:-1]):
            low, high = sorted(steps[leg : leg + 2])
            ends = self.depths[leg : leg + 2]
            passed = np.exp(_DEPTH_STEP * np.arange(low + 1, high + 1))[:: 1 if ends[1] > ends[0] else -1]
            moments += [self._moments_at(leg, passed, ends), self.corners_s[leg + 1 : leg + 2]]
            ahead = passed * math.exp(math.copysign(_DEPTH_STEP / 2, ends[1] - ends[0]))  # so that it does not lag
            depths += [ahead.clip(*sorted(ends)), ends[1:]]
        return np.concatenate(moments).clip(*self.corners_s[[0, -1]]), np.concatenate(depths)

    def spill(self, elapsed_s: float, depth: float, level: float) -> InputError:
        """The refusal of a depth that has come down to the condensate."""
        return InputError(
            f"at {self.times_s[0] + elapsed_s:.4g} s, depth_nk = {depth * self.quantum_nk:.4g} leaves no room for a "
            f"cloud above a trajectory's condensate, whose level is {level * self.quantum_nk:.4g} nK, and a condensate "
            "that spills is not modelled; keep depth_nk higher, or end the times before then"
        )


def _without_steady_columns(gas: Gas, ramp: Ramp | None, corners_s: Floats) -> tuple[Gas, Ramp | None]:
    """A column that stays constant over the run is just another value of the gas's."""
    if ramp is None:
        return gas, None
    others = ramp.columns.keys() - {"depth_nk", "temperature_nk"}
    steady = {name for name in others if not np.ptp(ramp.values_at(name, corners_s), axis=0).any()}
    gas = gas.replace(**{name: ramp.values_at(name, corners_s[0]) for name in steady})
    return gas, ramp.replace(**dict.fromkeys(steady)) if ramp.columns.keys() - steady else None


def _starts_empty(initial: object) -> bool:
    if initial is None or (isinstance(initial, str) and initial == "equilibrium"):
        return False
    if isinstance(initial, int | float | np.number) and not isinstance(initial, bool) and initial == 0:
        return True
    raise InputError(
        f"initial must be 0, for an empty ground state, or be left out, for equilibrium; it cannot be {shown(initial)}"
    )


def checked_experiment(
    gas: Gas, times: ArrayLike, ramp: Ramp | None, hartree_fock: bool = False, initial: object = None
) -> Experiment:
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
    if flag("hartree_fock", hartree_fock) and a_over_l < 0:
        raise InputError(
            f"scattering_length_nm = {gas.scattering_length_nm:g} is attractive, and the mean field is modelled only "
            "for repulsion; keep it at or above 0, or leave the mean field out"
        )
    sudden_cut = ramp is None or ramp.sudden_cut
    if _starts_empty(initial) and not sudden_cut and depths_nk[0] < quantum_nk:
        raise InputError(
            f"initial = 0 needs a level above the ground state, but depth_nk starts below ħω̄/k = {quantum_nk:.4g} nK; "
            "raise it, or leave initial out"
        )
    return Experiment(
        gas=gas,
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
        sudden_cut=sudden_cut,
        quantum_nk=quantum_nk,
        coupling=4 * math.pi * a_over_l if hartree_fock else None,
        starts_empty=_starts_empty(initial),
    )
