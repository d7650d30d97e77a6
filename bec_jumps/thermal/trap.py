"""The excited modes of a harmonic trap at a temperature."""

from dataclasses import dataclass

import numpy as np

from ..gas import Gas
from ..support.quantities import Floats


@dataclass(frozen=True)
class Trap:
    """Angular frequencies in rising order, and βħ in seconds.

    An excited mode's energy is given as its excess x = β(ε − ε1) over the lowest excitation.
    """

    frequencies: tuple[float, ...]
    thermal_time: float

    @classmethod
    def of(cls, gas: Gas) -> "Trap":
        return cls(tuple(sorted(gas.trap_rad_per_s)), gas.thermal_time_s)

    @property
    def lowest(self) -> float:
        """ε1/ħ."""
        return self.frequencies[0]

    @property
    def gap(self) -> float:
        """βε1."""
        return self.thermal_time * self.lowest

    def lowest_levels(self, count: int) -> Floats:
        """The excess x of the lowest distinct levels."""
        levels = np.zeros(1)
        for frequency in self.frequencies:
            levels = np.unique(np.add.outer(levels, frequency * np.arange(count + 1)))[: count + 1]
        return self.thermal_time * (levels[1:] - self.lowest)

    def boltzmann_sum(self, powers: Floats) -> Floats:
        """Σ exp(−j x) over all excited modes, for each j in `powers`."""
        total, earlier_axes = np.zeros_like(powers), np.ones_like(powers)
        # Sorting the modes by their last excited axis leaves out the ground state without subtracting it.
        for frequency in self.frequencies:
            earlier_axes = earlier_axes / -np.expm1(-powers * self.thermal_time * frequency)
            total += earlier_axes * np.exp(-powers * self.thermal_time * (frequency - self.lowest))
        return total
