"""Gases, and what an independent calculation gives for them."""

import numpy as np
from scipy import constants

import bec_jumps as bj


def rubidium(atoms, trap_hz, temperature_nk, scattering_length_nm=5.3, **more):
    return bj.Gas(
        atoms=atoms, species="Rb87", trap_hz=trap_hz, temperature_nk=temperature_nk,
        scattering_length_nm=scattering_length_nm, **more,
    )  # fmt: skip


def held(depth_nk):
    return bj.Ramp(times_s=[0, 1], depth_nk=[depth_nk, depth_nk])


def level_spacing_nk(gas):
    return 1e9 * constants.hbar * gas.mean_trap_rad_per_s / constants.k


def weakened(gas, factor):
    """factor³ times the atoms in a trap so many times weaker: the same gas, with less of a finite size."""
    return gas.replace(atoms=round(gas.atoms * factor**3), trap_hz=np.array(gas.trap_hz) / factor)


CUT_GAS, CUT = rubidium(4.2e6, (110, 110, 14), 640), held(896)
CUT_TABLE = {
    "time": [0, 0.25, 0.5, 1, 2, 4],
    "n0_mean": [0.4, 20_200, 110_600, 173_200, 213_200, 238_100],
    "atoms": [748_500, 458_600, 401_300, 361_900, 340_600, 329_500],
}

RAMP_GAS = rubidium(1e6, (200, 200, 20), 600, lifetime_s=20, three_body_cm6_per_s=5.8e-30)
RAMP = bj.Ramp(times_s=[0, 3], depth_nk=[3600, 400])
RAMP_TABLE = {
    "time": [0, 0.75, 1, 1.5, 2, 3, 4],
    "n0_mean": [0.6, 6000, 50_500, 142_800, 208_800, 236_900, 191_100],
    "atoms": [941_100, 656_500, 603_500, 488_500, 380_700, 244_200, 193_300],
}

# 2,000 shots, with every collision as a jump and no mean field.
SMALL_GAS, SMALL_CUT = rubidium(6000, 60, 49, 5.7), held(122.38)
SHOTS_TABLE = {
    "time": [0, 0.5, 1, 1.5, 2, 4, 8],
    "n0_mean": [12.1, 39.8, 196.3, 451.8, 650.6, 1051.9, 1304.7],
    "n0_std": [11.9, 35.2, 87.5, 84.4, 74.6, 56.2, 47.2],
    "atoms": [3325.6, 2983.1, 2749.7, 2563.5, 2414.6, 2088.1, 1892.1],
}

# Atoms, T in nK, N0/N, and N0/N without the finite size, which is from github.com/BEC-Trento/becpy.
SODIUM_FRACTIONS = [
    (2.7365e6, 200, 0.7622, 0.7684),
    (5.5979e6, 400, 0.2746, 0.2848),
    (1.0762e7, 550, 0.0986, 0.1067),
    (1.6173e7, 650, 0.0467, 0.0528),
]

COLD_GAS = rubidium(1e6, (93, 93, 17.7), 110)
COLD_MOMENTS = 789_300, 625  # N0 and its thermal spread, in the mean field

# 2,000 shots of SMALL_GAS, with every collision as a jump in each shot's own mean field.
FIELD_SHOTS_TABLE = {
    "time": [0, 0.5, 1, 1.5, 2, 3, 4],
    "n0_mean": [8.1, 20.1, 83.7, 255.5, 436.7, 694.8, 857.9],
    "n0_std": [8.4, 19.6, 54.2, 80.7, 75.0, 65.1, 60.2],
    "atoms": [3274, 2949, 2722, 2562, 2441, 2253, 2134],
}
FIELD_PASSAGES = {85: (1.018, 0.220), 430: (1.971, 0.216), 690: (2.947, 0.295)}  # mean and spread, read every 50 ms
FIELD_CORRELATIONS = 0.62, 0.47  # of N0 at 4 s with N0 at 2 s, and with N at 4 s


def sodium(atoms, temperature_nk):
    return bj.Gas(
        atoms=atoms, species="Na23", trap_hz=(137.65, 137.65, 12.28), temperature_nk=temperature_nk,
        scattering_length_nm=2.8861,
    )  # fmt: skip
