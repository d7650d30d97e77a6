"""The condition that all models share: they take the cross-section 8πa²/(1 + k²a²) as constant, or as a mean."""

from typing import Any

from ...support.units import BOLTZMANN, HBAR
from .report import Rule

KA = Rule(
    "k²a²", "≪ 1", 0.1, 1,
    "The cross-section is 8πa² for all atoms.",
    "The cross-section falls with energy, which is not modelled; real collisions are slower.",
)  # fmt: skip
KINETIC_KA = KA._replace(if_not="The cross-section falls with energy, so real collisions are slower; set unitarity.")
UNITARY_KA = Rule(
    "k²a²", "< 1", 0.3, 3,
    "The cross-section's fall with energy is modelled well by its mean at each total energy.",
    "The cross-section is a mean at each total energy, which makes evaporation too fast by a tenth to a third.",
)  # fmt: skip


def ka_squared(mass_kg: float, temperature_nk: Any, scattering_length_nm: Any) -> Any:
    """k²a², for two atoms whose relative motion has the energy ħ²k²/m = kT."""
    return mass_kg * BOLTZMANN * 1e-9 * temperature_nk / HBAR**2 * (1e-9 * scattering_length_nm) ** 2
