"""The shape of the condensate, with interactions."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from ..errors import InputError, warn
from ..gas import Gas
from ..schedule import in_equilibrium
from ..support.display import Rows, Tabular
from ..support.quantities import Floats, positive_quantity, whole_number
from .gross_pitaevskii import CollapseError, refinements


class Collapse(InputError):
    """An attractive gas has too many atoms for a stable condensate."""


@dataclass(frozen=True, eq=False)
class CondensateMode(Tabular):
    """The Gross-Pitaevskii ground state Ψ0.

    Attributes:
        chemical_potential_hz: μ0/h, counted from the bottom of the trap.
        bare_overlap: |⟨Ψ0|χ0⟩|², with the trap's ground state χ0.
        peak_density_per_um3: N |Ψ0|² at the centre.
        density: N |Ψ0|² over `x`, `y` and `z`, in µm⁻³ and µm.
    """

    chemical_potential_hz: float
    bare_overlap: float
    peak_density_per_um3: float
    _octant: Floats = field(repr=False)
    _axes_um: list[Floats] = field(repr=False)

    @cached_property
    def density(self) -> xr.DataArray:
        coords = {
            name: (name, np.concatenate([-axis[::-1], axis]), {"units": "µm"})
            for name, axis in zip("xyz", self._axes_um, strict=True)
        }
        values = np.pad(self._octant, (len(self._octant), 0), mode="symmetric")
        return xr.DataArray(values, coords, tuple(coords), "density", {"units": "1/µm³"})

    def _table(self) -> tuple[str, Rows]:
        return "Gross-Pitaevskii ground state", [
            ("μ0/h", f"{self.chemical_potential_hz:.6g} Hz"),
            ("overlap with the bare mode", f"{self.bare_overlap:.5g}"),
            ("peak density", f"{self.peak_density_per_um3:.4g} /µm³"),
        ]


def condensate_mode(gas: Gas, *, atoms: int | None = None, tolerance: float = 1e-5) -> CondensateMode:
    """Solve μ0 Ψ0 = [−ħ²∇²/2m + V + (4πħ²a/m) N |Ψ0|²] Ψ0 for the ground state.

    Args:
        gas: Its temperature plays no part.
        atoms: The number in the condensate; by default all.
        tolerance: The relative accuracy of μ0. The grid is refined until it is met.

    Raises:
        InputError: If an attractive gas is past collapse.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> round(condensate_mode(gas).chemical_potential_hz, 2)
    231.98
    """
    gas = in_equilibrium(gas, "condensate_mode")
    count = gas.atoms if atoms is None else whole_number("atoms", atoms, 0, gas.atoms)
    tolerance = positive_quantity("tolerance", tolerance)
    frequencies = np.array(gas.trap_rad_per_s) / gas.mean_trap_rad_per_s
    strength = count * gas.scattering_length_nm * 1e-9 / gas.oscillator_length_m
    previous = change = math.inf
    try:
        for state in refinements(frequencies, 4 * math.pi * strength, tolerance / 100):
            before, change, previous = change, abs(previous / state.chemical_potential - 1), state.chemical_potential
            # Two grids that both miss the cloud's sharp edge can agree by chance.
            if change < tolerance / 1000 or (change < tolerance / 2 and before < 5 * tolerance):
                break
    except CollapseError:
        raise Collapse(
            f"this attractive gas collapses: at N|a|/L = {-strength:.3g} it has no stable condensate (the limit "
            "is 0.575 in a round trap, and lower in others); lower atoms or the size of scattering_length_nm"
        ) from None
    if change > tolerance or not state.converged:
        warn(
            f"the Gross-Pitaevskii solution has not converged to {tolerance:g}: its last refinement moved μ0 "
            f"by {change:.1g}, relatively"
        )
    cell = 8 * math.prod(2 * axis[0] for axis in state.axes)
    bare = [(f / math.pi) ** 0.25 * np.exp(-f * x**2 / 2) for f, x in zip(frequencies, state.axes, strict=True)]
    length_um = gas.oscillator_length_m * 1e6
    octant = count * state.amplitudes**2 / (cell * length_um**3)
    # The centre is no grid point; an even polynomial through the diagonal's first cells reaches it.
    peak = float(np.einsum("iii->i", octant)[:3] @ [75 / 64, -25 / 128, 3 / 128])
    return CondensateMode(
        chemical_potential_hz=state.chemical_potential * gas.mean_trap_rad_per_s / (2 * math.pi),
        bare_overlap=min(float(cell) * float(np.einsum("ijk,i,j,k", state.amplitudes, *bare)) ** 2, 1.0),
        peak_density_per_um3=peak,
        _octant=octant,
        _axes_um=[axis * length_um for axis in state.axes],
    )
