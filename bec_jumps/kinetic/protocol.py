"""The trap and the interactions against time, in the oscillator's units."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..gas import Gas
from ..ramp import Ramp
from ..support import units
from ..support.quantities import Floats

_STRAIGHT = 5e-4  # a row of a ramp this close to a straight line, in relative terms, is no corner
_NEAR_ZERO = 0.01  # of the change of the scattering length in a leg
TRAP_HZ, SCATTERING_LENGTH_NM, DEPTH_NK = slice(0, 3), 3, 4  # the columns of the knobs


class Setting(NamedTuple):
    """What the equations know of the laboratory at one moment."""

    quantum_nk: float  # ħω̄/k
    length_m: float  # L
    anisotropy: float  # ω_a/ω̄
    coupling: float  # g = 4πa/L, or 0 without the mean field
    collision_per_s: float  # κ(ħω̄)²
    depth: float  # infinite for a closed gas
    loss_per_s: float
    three_body_per_s: float  # K3/L⁶


class Leg(NamedTuple):
    """A stretch of time in which every knob moves linearly."""

    start_s: float
    duration_s: float
    knobs: Floats
    change: Floats

    def knobs_after(self, elapsed_s: float) -> Floats:
        """Counting from the leg's start keeps a sudden step exact, however late it comes."""
        return self.knobs + self.change * min(elapsed_s / self.duration_s, 1.0)

    def knob_time_s(self, elapsed_s: float) -> float:
        """The time in which a trap frequency changes by as much as itself, or the scattering length by twice that.

        Collisions freeze out on the way to a = 0, and a long step would not notice.
        """
        knobs = self.knobs_after(elapsed_s)
        fastest = np.abs(self.change[TRAP_HZ] / knobs[TRAP_HZ]).max()
        if change_nm := abs(self.change[SCATTERING_LENGTH_NM]):
            fastest = max(fastest, change_nm / (2 * abs(knobs[SCATTERING_LENGTH_NM]) + _NEAR_ZERO * change_nm))
        return self.duration_s / fastest if fastest else math.inf


class Protocol:
    """A gas and its ramp. The knobs are the three trap frequencies, the scattering length and the depth."""

    def __init__(self, gas: Gas, ramp: Ramp | None, hartree_fock: bool) -> None:
        self.gas, self.hartree_fock = gas, hartree_fock
        self.has_depth = ramp is not None and ramp.depth_nk is not None
        self.times_s = np.array(ramp.times_s if ramp else [0.0])
        self.knobs = np.tile([*gas.trap_hz, gas.scattering_length_nm, 0.0], (self.times_s.size, 1))
        if ramp is not None:
            self.knobs[:, TRAP_HZ] = ramp.trap_hz or gas.trap_hz
            self.knobs[:, SCATTERING_LENGTH_NM] = ramp.scattering_length_nm or gas.scattering_length_nm
            self.knobs[:, DEPTH_NK] = ramp.depth_nk or 0.0

    def knobs_at(self, times_s: Floats | float) -> Floats:
        """The knobs at one time, or as (time, knob)."""
        return np.array([np.interp(times_s, self.times_s, column) for column in self.knobs.T]).T

    def rows(self, start_s: float, end_s: float) -> Floats:
        """The ends of a span, and the ramp's times between them."""
        inside = self.times_s[(self.times_s > start_s) & (self.times_s < end_s)]
        return np.unique([start_s, *inside, end_s])

    def legs(self, start_s: float, end_s: float, resolution: float) -> Iterator[Leg]:
        """The straight stretches of a span. A finely sampled curve needs far fewer than it has rows."""
        times = self.rows(start_s, end_s)
        knobs = self.knobs_at(times)
        pending = [(0, times.size - 1)] if times.size > 1 else []
        while pending:
            first, last = pending.pop()
            leg = Leg(times[first], times[last] - times[first], knobs[first], knobs[last] - knobs[first])
            inside = knobs[first + 1 : last]
            line = leg.knobs + np.outer((times[first + 1 : last] - leg.start_s) / leg.duration_s, leg.change)
            excess = (np.abs(line - inside) / (_STRAIGHT / resolution**2 * np.abs(inside) + 1e-12)).max(axis=1)
            if (excess <= 1).all():
                yield leg
            else:
                corner = first + 1 + int(excess.argmax())
                pending += [(corner, last), (first, corner)]

    def setting(self, knobs: Floats) -> Setting:
        """The knobs in the oscillator's units."""
        x_hz, y_hz, z_hz, scattering_length_nm, depth_nk = knobs.tolist()
        gas, mean_hz = self.gas, math.cbrt(x_hz * y_hz * z_hz)
        mean_rad_per_s = 2 * math.pi * mean_hz
        quantum_nk = 1e9 * units.HBAR * mean_rad_per_s / units.BOLTZMANN
        length_m = math.sqrt(units.HBAR / (gas.mass_kg * mean_rad_per_s))
        scattering_length = 1e-9 * abs(scattering_length_nm) / length_m
        return Setting(
            quantum_nk=quantum_nk,
            length_m=length_m,
            anisotropy=(x_hz + y_hz + z_hz) / (3 * mean_hz),
            coupling=4 * math.pi * scattering_length if self.hartree_fock else 0.0,
            collision_per_s=8 / math.pi * scattering_length**2 * mean_rad_per_s,
            depth=depth_nk / quantum_nk if self.has_depth else math.inf,
            loss_per_s=1 / gas.lifetime_s if gas.lifetime_s else 0.0,
            three_body_per_s=1e-12 * (gas.three_body_cm6_per_s or 0.0) / length_m**6,
        )

    def least_depth(self) -> float:
        """The lowest depth of the whole ramp, in ħω̄."""
        return min(self.setting(knobs).depth for knobs in self.knobs)
