"""The dipolar forces between magnetic atoms, which no model here includes."""

import math
from collections.abc import Sequence

from ..errors import warn
from . import units

# In Bohr magnetons: g_J J of the ground state, fully polarised. The moment of an alkali atom depends on its state and
# the field, and is at most 1, which makes a_dd about a Bohr radius or less.
_MOMENTS = {"Cr": 6.0, "Dy": 9.93, "Er": 6.98, "Eu": 6.98, "Tm": 3.99}
_BOHR_MAGNETON, _VACUUM_PERMEABILITY = 9.2740100657e-24, 1.25663706127e-6
_RIVALS = 0.25  # a_dd/|a|, which is also about the share by which the mean field can be off


def dipolar_length_nm(species: str | None, mass_kg: float) -> float:
    """a_dd = μ0 μ² m / (12π ħ²), or 0 for an atom that is not known to be strongly magnetic."""
    moment = _BOHR_MAGNETON * _MOMENTS.get((species or "").rstrip("0123456789"), 0)
    return 1e9 * _VACUUM_PERMEABILITY * moment**2 * mass_kg / (12 * math.pi * units.HBAR**2)


def warn_of_dipoles(species: str | None, mass_kg: float, scattering_lengths_nm: Sequence[float]) -> None:
    """Warn if they rival the contact forces anywhere on the way through these values of a."""
    dipolar = dipolar_length_nm(species, mass_kg)
    weakest = max(min(scattering_lengths_nm), -max(scattering_lengths_nm), 0)
    if dipolar > _RIVALS * weakest:
        where = f"a_dd/|a| reaches {dipolar / weakest:.2g}" if weakest else "a reaches 0"
        warn(
            f"the dipolar forces of {species}, which the model lacks, rival the contact ones: a_dd = {dipolar:.2g} nm, "
            f"and {where}; take the collision rates and the mean field as rough"
        )
