"""The classical gas, after Luiten, Reynolds and Walraven, PRA 53, 381 (1996)."""

import numpy as np
from scipy import constants, special


def collision_rate(gas, atoms):
    """Of one atom: κħ³ω̄³N/2kT."""
    strength = 8 * gas.mass_kg * (1e-9 * gas.scattering_length_nm) ** 2 * gas.mean_trap_rad_per_s**3 / np.pi
    return strength * atoms / (2 * constants.k * 1e-9 * gas.temperature_nk)


def evaporation_rate(gas, atoms, eta):
    """−dN/dt of so many atoms, in a Boltzmann distribution that is cut at η kT."""
    third, fourth = special.gammainc([3, 4], eta)
    return 2 * collision_rate(gas, atoms) * atoms / third**2 * np.exp(-eta) * (eta * third - 4 * fourth)
