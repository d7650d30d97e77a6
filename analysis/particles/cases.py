"""Evaporations of Rb87 from beams of 1064 nm whose powers fall exponentially."""

import math

import bec_jumps as bj


def heading(azimuth_deg, elevation_deg=0):
    azimuth, elevation = math.radians(azimuth_deg), math.radians(elevation_deg)
    return math.cos(azimuth) * math.cos(elevation), math.sin(azimuth) * math.cos(elevation), math.sin(elevation)


def case(atoms, temperature_nk, duration_s, *beams):
    """Each beam is its first and last power, its waist and its direction."""
    light = {"wavelength_nm": 1064, "polarizability_au": 687.3}
    named = dict(zip(("main", "cross"), beams, strict=False))
    trap = bj.OpticalTrap(
        {name: bj.Beam(power_w=b[0], waist_um=b[2], direction=b[3], **light) for name, b in named.items()}
    )
    gas = bj.Gas(atoms=atoms, species="Rb87", trap=trap, temperature_nk=temperature_nk, scattering_length_nm=5.3)
    return gas, bj.Ramp(
        [0, duration_s], power_w={name: b[:2] for name, b in named.items()}, interpolation="exponential"
    )


X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)
CASES = {
    "tilted": case(3e5, 600, 1, (0.2, 0.125, 60, X), (0.2, 0.125, 60, Y)),
    "arms": case(2e6, 9000, 1, (2, 0.5, 60, X), (2, 0.5, 60, Y)),
    "single": case(1e6, 4500, 1.5, (0.3, 0.1, 25, X)),
    "slow": case(3e5, 400, 3, (0.2, 0.14, 60, X), (0.2, 0.14, 60, Y)),
    "crossed at 30°": case(1e6, 4000, 1.5, (1, 0.25, 60, heading(20)), (1, 0.25, 60, heading(50))),
    "crossed at 10°": case(1e6, 2500, 1.5, (0.6, 0.2, 60, X), (0.6, 0.2, 60, heading(10))),
    "inclined by 20°": case(1e6, 2800, 1.5, (1, 0.3, 60, X), (1, 0.3, 60, heading(70, 20))),
    "weak dimple": case(1e6, 2000, 1, (1, 0.5, 60, X), (0.05, 0.05, 40, Z)),
    "dimple": case(5e5, 2000, 1, (1, 0.45, 60, X), (0.03, 0.025, 25, Z)),
    "tight dimple": case(2e5, 2500, 0.6, (1, 0.4, 60, X), (0.05, 0.025, 20, Z)),
    "dilute dimple": case(2e4, 2500, 0.6, (1, 0.4, 60, X), (0.05, 0.025, 20, Z)),
    "dilute arms": case(1e5, 9000, 1, (2, 0.3, 60, X), (2, 0.3, 60, Y)),
    "strong dimple": case(1e5, 2000, 0.6, (0.8, 0.3, 60, X), (0.12, 0.02, 25, Z)),
}  # fmt: skip
