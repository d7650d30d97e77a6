"""The one object through which the shape of any trap enters the kinetic equations."""

import bisect
import math
from typing import Protocol

import numpy as np

from ..gas import Gas
from ..optical.energy_grid import V_OVER_U as V_OVER_U
from ..ramp import Ramp, require_ramp
from .shape import TrapShape as TrapShape


class RampedTrap(Protocol):
    """A trap against time. It is smooth between the ramp's rows, and in the values of the ramp and the beams."""

    def at(self, time_s: float) -> TrapShape:
        """The trap at one moment of the span."""


class RampedHarmonicTrap:
    """The frequencies and the depth that a ramp gives."""

    def __init__(self, gas: Gas, ramp: Ramp | None) -> None:
        self._times_s = ramp.times_s if ramp else (0.0, 1.0)
        self._exponential = ramp is not None and ramp.interpolation == "exponential"
        self._closed = not (ramp and ramp.depth_nk)
        self._rows = np.empty((len(self._times_s), 4))
        self._rows[:, :3] = (ramp and ramp.trap_hz) or gas.trap_hz
        self._rows[:, 3] = (ramp and ramp.depth_nk) or 1.0

    def at(self, time_s: float) -> TrapShape:
        """As `Ramp.values_at`, which would take several times as long for a single time."""
        row = bisect.bisect_right(self._times_s, time_s, 1, len(self._times_s) - 1) - 1
        start_s, end_s = self._times_s[row : row + 2]
        share = min(max((time_s - start_s) / (end_s - start_s), 0.0), 1.0)
        before, after = self._rows[row], self._rows[row + 1]
        values = before * (after / before) ** share if self._exponential else before + (after - before) * share
        return TrapShape(values[:3], math.inf if self._closed else float(values[3]))


def trap_course(gas: Gas, ramp: Ramp | None, start_s: float, end_s: float, resolution: float = 1) -> RampedTrap:
    """The gas's trap under a ramp. Refuses beams that fail to make a trap at any time of the span."""
    require_ramp(ramp, gas)
    if gas.trap is None:
        return RampedHarmonicTrap(gas, ramp)
    from .optical_course import RampedOpticalTrap  # whose kernels a harmonic trap need not load

    return RampedOpticalTrap(gas, ramp, start_s, end_s, resolution)
