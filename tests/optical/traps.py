"""Gases in beams, for the tests of optical traps."""

import numpy as np

import bec_jumps as bj

X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def heading(azimuth_deg, elevation_deg=0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)


def beam(power_w, waist_um, direction, focus_um=(0, 0, 0)):
    light = {"wavelength_nm": 1064, "polarizability_au": 687.3}
    return bj.Beam(power_w=power_w, waist_um=waist_um, direction=direction, focus_um=focus_um, **light)


def gas_in(*beams, gravity=9.80665):
    trap = bj.OpticalTrap(dict(zip(("main", "cross", "third"), beams, strict=False)), gravity)
    return bj.Gas(atoms=1e6, species="Rb87", trap=trap, temperature_nk=500, scattering_length_nm=5.3)


def crossed(power_w, azimuth_deg=0, angle_deg=90):
    return gas_in(beam(power_w, 60, heading(azimuth_deg)), beam(power_w, 60, heading(azimuth_deg + angle_deg)))
