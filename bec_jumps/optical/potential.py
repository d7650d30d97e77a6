"""The potential that one species feels in an optical trap. Lengths are in µm, and energies are E/k in nK."""

import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..support import units
from ..support.quantities import Floats
from ..support.words import shown
from .beams import Beam, OpticalTrap
from .gaussian_beam import gaussian, squared_radius
from .polarizability import default_polarizability_au, is_blue, scattering_cross_section_m2

JOULES_PER_NK = 1e-9 * units.BOLTZMANN


class Field(NamedTuple):
    """A potential as kernels take it, with a row for each beam that is on."""

    focus: Floats
    axes: Floats  # (beam, 3, 3), as `Beam.axes`
    waist: Floats  # (beam, 2)
    rayleigh: Floats  # (beam, 2): πw²/λ
    light_shift: Floats  # how far the beam lowers V at its focus
    weight: float  # mg


def polarizability_au(beam: Beam, species: str | None) -> float:
    """The beam's own α, or else the species' default."""
    return beam.polarizability_au or default_polarizability_au(species, beam.wavelength_nm)


@functools.lru_cache(maxsize=64)
def _field_of_one_watt(trap: OpticalTrap, species: str | None, mass_kg: float, names: tuple[str, ...]) -> Field:
    beams, alpha = [trap.beams[name] for name in names], []
    for name, beam in zip(names, beams, strict=True):
        try:
            alpha.append(polarizability_au(beam, species) * units.POLARIZABILITY_AU)
        except InputError as error:
            raise InputError(f"beam {shown(name)}: {error}") from None
        if is_blue(species, beam.wavelength_nm):
            warn(
                f"beam {shown(name)} is taken to attract the atoms, but wavelength_nm = {beam.wavelength_nm:g} is blue "
                f"of the D lines of {species}, where light nearly always repels; check the sign of polarizability_au"
            )
    waist = np.array([beam.waists_um for beam in beams])
    intensity = 2 / (math.pi * 1e-12 * waist.prod(axis=1))
    return Field(
        focus=np.array([beam.focus_um for beam in beams]),
        axes=np.array([beam.axes for beam in beams]),
        waist=waist,
        rayleigh=math.pi * waist**2 / np.array([[1e-3 * beam.wavelength_nm] for beam in beams]),
        light_shift=np.array(alpha) * intensity / (2 * units.VACUUM_PERMITTIVITY * units.LIGHT_SPEED * JOULES_PER_NK),
        weight=1e-6 * mass_kg * trap.gravity_m_per_s2 / JOULES_PER_NK,
    )


@dataclasses.dataclass(frozen=True)
class Potential:
    """A trap, an atom and the beams' powers at one moment. It is hashable, so that its geometry can be cached."""

    trap: OpticalTrap
    species: str | None
    mass_kg: float
    names: tuple[str, ...]
    powers_w: tuple[float, ...]
    one_watt: Field = dataclasses.field(compare=False, repr=False)  # of all beams, on or off

    @classmethod
    def of(cls, trap: OpticalTrap, species: str | None, mass_kg: float) -> "Potential":
        """At the powers that the beams were given."""
        names, powers_w = tuple(trap.beams), tuple(beam.power_w for beam in trap.beams.values())
        return cls(trap, species, mass_kg, names, powers_w, _field_of_one_watt(trap, species, mass_kg, names))

    def at_powers(self, powers_w: Iterable[float]) -> "Potential":
        """At other powers, in the order of `names`."""
        return Potential(self.trap, self.species, self.mass_kg, self.names, tuple(map(float, powers_w)), self.one_watt)

    @functools.cached_property
    def field(self) -> Field:
        """For the kernels."""
        unit, powers = self.one_watt, np.array(self.powers_w)
        field = unit._replace(light_shift=unit.light_shift * powers)
        return field if powers.all() else Field._make([*(rows[powers > 0] for rows in field[:-1]), field.weight])

    def energy_nk(self, points_um: ArrayLike) -> Floats:
        """V at points whose last axis is x, y, z."""
        # V = mgz − Σ u, and each beam has u0 = (α/2ε0c) (2P/π w1 w2)
        points = np.asarray(points_um, dtype=float)
        energy = self.field.weight * points[..., 2]
        for focus, axes, waist, rayleigh, light_shift in zip(*self.field[:-1], strict=True):
            s, q1, q2 = np.moveaxis((points - focus) @ axes.T, -1, 0)
            k1, k2 = (1 / squared_radius(w, z, s) for w, z in zip(waist, rayleigh, strict=True))
            peak, exponent = gaussian(light_shift * waist.prod(), k1, k2, q1, q2)
            energy = energy - peak * np.exp(exponent)
        return energy


def recoil_field(potential: Potential) -> Field:
    """The beams that are on, without gravity. In place of each one's light shift is its heating W/k, in nK/s."""
    # W = 2 E_recoil σI/ħω, with E_recoil = (ħω/c)²/2m and the light shift αI/2ε0c
    factors = []
    for name in (name for name, power in zip(potential.names, potential.powers_w, strict=True) if power > 0):
        beam = potential.trap.beams[name]
        try:
            cross_section = scattering_cross_section_m2(potential.species, beam.wavelength_nm)
        except InputError as error:
            raise InputError(f"beam {shown(name)}: {error}") from None
        momentum = 1e9 * units.PLANCK / beam.wavelength_nm
        alpha = polarizability_au(beam, potential.species) * units.POLARIZABILITY_AU
        factors.append(2 * units.VACUUM_PERMITTIVITY * cross_section * momentum / (potential.mass_kg * alpha))
    return potential.field._replace(light_shift=potential.field.light_shift * factors, weight=0.0)
