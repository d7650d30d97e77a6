"""The scalar polarisability of an alkali atom's ground state, and its scattering of photons, from its D lines."""

import math
import re

from ..errors import InputError
from ..support import units

# The vacuum wavelength in nm and the lifetime in ns of D1 and of D2, then the ionic core's α in atomic units.
_ALKALIS = {
    "Li": ((670.976, 27.10), (670.961, 27.10), 0.19),
    "Na": ((589.756, 16.30), (589.158, 16.25), 1.0),
    "K": ((770.108, 26.72), (766.701, 26.37), 5.5),
    "Rb": ((794.979, 27.70), (780.241, 26.24), 9.1),
    "Cs": ((894.593, 34.89), (852.347, 30.47), 15.8),
}
_NEAR = 0.02  # of a line's wavelength. Nearer to it, the vector light shift and the scattering of photons count.


def _element(species: str | None) -> str:
    return re.sub(r"[\d*]", "", species or "")


def is_blue(species: str | None, wavelength_nm: float) -> bool:
    """Whether the atom is an alkali, and the light well to the blue of its D lines."""
    lines = _ALKALIS.get(_element(species))
    return lines is not None and wavelength_nm < (1 - _NEAR) * lines[1][0]


def _lines_au(element: str, shares: tuple[float, float], wavelength_nm: float) -> float:
    """6πε0c³ Σ share · Γ / (ω0² (ω0² − ω²)), over D1 and D2."""
    c, total = units.LIGHT_SPEED, 0.0
    for share, (line_nm, lifetime_ns) in zip(shares, _ALKALIS[element][:2], strict=True):
        omega_0, omega = (2e9 * math.pi * c / length for length in (line_nm, wavelength_nm))
        total += share * 1e9 / lifetime_ns / (omega_0**2 * (omega_0**2 - omega**2))
    return 6 * math.pi * units.VACUUM_PERMITTIVITY * c**3 * total / units.POLARIZABILITY_AU


def default_polarizability_au(species: str | None, wavelength_nm: float) -> float:
    """α far to the red of the D lines.

    >>> round(default_polarizability_au("Rb87", 1064))
    686
    """
    element = _element(species)
    if element not in _ALKALIS:
        raise InputError(
            f"only the alkalis have a default polarisability, so {species or 'this atom'} needs polarizability_au"
        )
    d1, _, core_au = _ALKALIS[element]
    if is_blue(species, wavelength_nm):
        raise InputError(
            f"wavelength_nm = {wavelength_nm:g} is blue of {element}'s D lines, so it repels the atoms, and only beams "
            f"that attract are modelled; use light beyond {(1 + _NEAR) * d1[0]:.0f} nm"
        )
    if wavelength_nm < (1 + _NEAR) * d1[0]:
        raise InputError(
            f"wavelength_nm = {wavelength_nm:g} is so near {element}'s D lines that the light shift depends on the "
            "polarisation and the atom's state; give polarizability_au"
        )
    return core_au + _lines_au(element, (1 / 3, 2 / 3), wavelength_nm)


def scattering_cross_section_m2(species: str | None, wavelength_nm: float) -> float:
    """For photons of linearly polarised light far to the red of the D lines."""
    lines = _ALKALIS.get(_element(species))
    if lines is None or wavelength_nm < (1 + _NEAR) * lines[0][0]:
        raise InputError(
            "recoil_heating needs the atom's lines, and has them only for the alkalis in light well to the red of "
            f"their D lines, not for {species or 'this atom'} at {wavelength_nm:g} nm; leave it out, and give "
            "heating_nk_per_s"
        )
    # σ = k⁴ [α² + (2/9) (α1 ω/ω1 − α2 ω/ω2)²]/6πε0², which is Rayleigh and Raman scattering
    raman_au = _lines_au(_element(species), (lines[0][0] / wavelength_nm, -lines[1][0] / wavelength_nm), wavelength_nm)
    squared_au = default_polarizability_au(species, wavelength_nm) ** 2 + 2 / 9 * raman_au**2
    k = 2e9 * math.pi / wavelength_nm
    return k**4 * squared_au * (units.POLARIZABILITY_AU / units.VACUUM_PERMITTIVITY) ** 2 / (6 * math.pi)
