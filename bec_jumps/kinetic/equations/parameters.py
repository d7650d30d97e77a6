"""What the equations know of the laboratory at one moment. Energies are in ħω̄, and lengths in L = √(ħ/mω̄).

The trap's shape enters through `Trap` alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats

NO_HEATING = np.zeros(0)


class Trap(NamedTuple):
    """A harmonic trap has no tables, and its atoms are gone as soon as they are above the depth."""

    spacings: tuple[float, float, float]  # ω1 ≤ ω2 ≤ ω3, the spacings of the levels along the trap's axes
    depth: float  # U, from the bottom of the bare trap; infinite for a closed gas
    ceiling: float  # states above it are empty: U, or a few times that where atoms leave slowly
    volume_ratio: Floats  # Vol(V) over that of a harmonic trap, at even steps of V from 0 to the ceiling
    root_outflow: Floats  # ∛Out(E) at the same steps, which is nearly linear from its onset

    @property
    def leaks(self) -> bool:
        """Whether atoms above the depth leave slowly."""
        return self.root_outflow.size > 0


class Parameters(NamedTuple):
    """The trap and the interactions."""

    trap: Trap
    g: float  # 4πa/L, or 0 without the mean field
    kappa: float  # κ(ħω̄)², in 1/s
    loss_per_s: float  # 1/lifetime
    k3: float  # K3/L⁶, in 1/s
    oscillator_energy_nk: float  # ħω̄/k
    oscillator_length_m: float
    heating: Floats = NO_HEATING  # W in ħω̄/s, as its mean below even steps of V from 0 to the ceiling
    unitarity: float = 0.0  # (a/L)², or 0 for a constant cross-section


@helper
def _look_up(table: Floats, fraction: float) -> float:
    position = min(fraction, 1.0) * (table.size - 1) if fraction > 0 else 0.0
    row = min(int(position), table.size - 2)
    return table[row] + (position - row) * (table[row + 1] - table[row])


@helper
def volume_below(trap: Trap, potential: float) -> float:
    """Vol(V), the volume in which the bare potential is below V. In a harmonic trap it is (4π/3) (2V)^(3/2)."""
    radius_squared = 2 * max(potential, 0.0)
    harmonic = 4 * math.pi / 3 * radius_squared * math.sqrt(radius_squared)
    return harmonic * _look_up(trap.volume_ratio, potential / trap.ceiling) if trap.volume_ratio.size else harmonic


@helper
def power_below(parameters: Parameters, potential: float) -> float:
    """The mean heating W in the volume below a bare potential."""
    return _look_up(parameters.heating, potential / parameters.trap.ceiling)


@helper
def outflow_below(trap: Trap, energy: float) -> float:
    """Out(E), the atoms a second that leave with less than E above the bottom of the bare trap, at f = 1.

    Only states above the depth are drained. The far end of a beam can spill a little below it, but an atom gets
    there only with nearly all its energy along the beam, and simulated atoms show no such loss.
    """
    return _look_up(trap.root_outflow, max(energy, trap.depth) / trap.ceiling) ** 3 if trap.root_outflow.size else 0.0
