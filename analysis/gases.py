"""The gases that the scripts share."""

import numpy as np

import bec_jumps as bj

PAPER_GAS = bj.Gas(
    atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31, scattering_length_nm=5.7, gamma_per_s=34
)
LARGE_GAS = bj.Gas(
    atoms=1e6, species="Rb87", trap_hz=(93, 93, 17.7), temperature_nk=180, scattering_length_nm=5.3, gamma_per_s=150
)
# Evaporation at this depth takes it to about the paper's gas in 8 s. Γ is the paper's; only a thermal cloud uses it.
SMALL_GAS = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7, gamma_per_s=34)
SMALL_DEPTH_NK = 122.38
LARGE_TIMES = np.append(0, np.geomspace(1e-12, 100, 200))


def scaled(gas: bj.Gas, atoms: int) -> bj.Gas:
    """The gas with another number of atoms, at the same T/Tc."""
    return gas.replace(atoms=atoms, temperature_nk=gas.temperature_nk * (atoms / gas.atoms) ** (1 / 3))
