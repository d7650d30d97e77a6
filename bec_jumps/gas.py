"""The laboratory's parameters."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from .errors import InputError, UnitsWarning
from .support import units
from .support.arguments import scalar, shown, suggestion, whole_number
from .support.display import Rows, Tabular
from .support.limits import MAX_ATOMS
from .support.species import MASSES_U, isotope

ZETA_3 = 1.2020569031595942
TRAP_AXES = ("trap_x_hz", "trap_y_hz", "trap_z_hz")

# For each setting: its kind, and the magnitudes outside which a slip of units is the likely cause.
QUANTITIES = {
    "temperature_nk": (units.TEMPERATURE, 5e-4, 1e7),
    "scattering_length_nm": (units.LENGTH, 1e-4, 1e4),
    "trap_hz": (units.FREQUENCY, 1e-2, 1e6),
    "gamma_per_s": (units.RATE, 1e-4, 1e8),
    "mass_u": (units.MASS, 0.5, 1e3),
}
PARAMETER_KINDS = {
    "atoms": units.NUMBER,
    **{name: kind for name, (kind, _, _) in QUANTITIES.items()},
    **dict.fromkeys(TRAP_AXES, units.FREQUENCY),
}
_WIDEST = 1e30


def lab_value(name: str, value: object) -> float:
    """One value of a gas's setting, in the unit that its name carries."""
    kind, low, high = QUANTITIES[name]
    parse = units.quantity if name == "scattering_length_nm" else units.positive_quantity
    number = parse(name, value, kind)
    unit = next(iter(kind.units))
    if number and not 1 / _WIDEST <= abs(number) <= _WIDEST:
        raise InputError(f"{name} = {number:g} {unit} is out of range; check its unit")
    if number and not low <= abs(number) <= high:
        warnings.warn(
            f"{name} = {number:g} {unit} looks like a slip of units: a bare number is read in {unit}. "
            "To use another unit, write it with the number, in quotes",
            UnitsWarning,
            stacklevel=4,
        )
    return number


def trap_frequencies(value: object) -> tuple[float, float, float]:
    """Three trap frequencies in Hz, from three values or from one for an isotropic trap."""
    value = scalar(value)
    given = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value] * 3
    if len(given) != 3:
        raise InputError(f"trap_hz needs three frequencies, or one bare number, not {shown(value)}")
    x, y, z = (lab_value("trap_hz", frequency) for frequency in given)
    return x, y, z


@dataclass(frozen=True, init=False)
class Gas(Tabular):
    """N atoms in a harmonic trap, whose thermal cloud is held at a temperature T.

    Each value is a number in the unit of its name, or text with a unit of its own.

    Args:
        atoms: N, condensate and cloud together.
        species: A bosonic isotope, such as "Rb87" or "He*". For any other, give `mass_u`.
        trap_hz: ω/2π along the three axes, or one value for an isotropic trap.
        temperature_nk: T.
        scattering_length_nm: a, negative for an attractive gas.
        gamma_per_s: Γ, the rate at which the cloud's correlations decay, with no 2π.
        mass_u: The atomic mass, in place of `species`.

    >>> gas = Gas(atoms=2000, species="87Rb", trap_hz=(42, 42, 120), temperature_nk="0.02031 uK",
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> gas.temperature_nk, round(gas.critical_temperature_nk, 2)
    (20.31, 33.89)
    """

    atoms: int
    species: str | None
    trap_hz: tuple[float, float, float]
    temperature_nk: float
    scattering_length_nm: float
    gamma_per_s: float
    mass_u: float

    def __init__(
        self,
        *,
        atoms: float | str,
        species: str | None = None,
        trap_hz: Sequence[float | str] | float | str,
        temperature_nk: float | str,
        scattering_length_nm: float | str,
        gamma_per_s: float | str,
        mass_u: float | str | None = None,
    ) -> None:
        species = None if species is None else isotope(species)
        mass = None if mass_u is None else lab_value("mass_u", mass_u)
        if species is None and mass is None:
            raise InputError('species is missing; give one, such as "Rb87", or give mass_u')
        if species is not None and mass not in (None, MASSES_U[species]):
            raise InputError(f"mass_u = {mass} is not the mass of species {species}; give only one of them")
        vars(self).update(
            atoms=whole_number("atoms", atoms, 1, MAX_ATOMS),
            species=species,
            trap_hz=trap_frequencies(trap_hz),
            temperature_nk=lab_value("temperature_nk", temperature_nk),
            scattering_length_nm=lab_value("scattering_length_nm", scattering_length_nm),
            gamma_per_s=lab_value("gamma_per_s", gamma_per_s),
            mass_u=mass if species is None else MASSES_U[species],
        )

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this gas again."""
        implied = "species" if self.species is None else "mass_u"
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != implied}

    def replace(self, **changes: Any) -> "Gas":
        """A copy with some parameters changed."""
        known = [field.name for field in fields(self)]
        for name in changes.keys() - known:
            raise InputError(f"a gas has no parameter {name}; {suggestion(name, known)}")
        kept = self.to_dict()
        if changes.keys() & {"species", "mass_u"}:
            kept |= {"species": None, "mass_u": None}
        return Gas(**kept | changes)

    @property
    def mass_kg(self) -> float:
        """The mass m of one atom."""
        return self.mass_u * units.ATOMIC_MASS

    @property
    def trap_rad_per_s(self) -> tuple[float, ...]:
        """ω along the three axes."""
        return tuple(2 * math.pi * frequency for frequency in self.trap_hz)

    @property
    def mean_trap_rad_per_s(self) -> float:
        """ω̄, the geometric mean of the three."""
        return math.cbrt(math.prod(self.trap_rad_per_s))

    @property
    def oscillator_length_m(self) -> float:
        """L = √(ħ/mω̄)."""
        return math.sqrt(units.HBAR / (self.mass_kg * self.mean_trap_rad_per_s))

    @property
    def thermal_time_s(self) -> float:
        """βħ = ħ/kT."""
        return units.HBAR / (units.BOLTZMANN * self.temperature_nk * 1e-9)

    @property
    def critical_temperature_nk(self) -> float:
        """Tc = (ħω̄/k) (N/ζ(3))^(1/3), that of the ideal gas in the thermodynamic limit."""
        level_spacing_nk = 1e9 * units.HBAR * self.mean_trap_rad_per_s / units.BOLTZMANN
        return level_spacing_nk * math.cbrt(self.atoms / ZETA_3)

    def _table(self) -> tuple[str, Rows]:
        critical = self.critical_temperature_nk
        return f"Gas of {self.atoms:,} {self.species or f'{self.mass_u:g} u'} atoms", [
            ("trap", ", ".join(f"{frequency:g}" for frequency in self.trap_hz) + " Hz"),
            ("temperature", f"{self.temperature_nk:g} nK = {self.temperature_nk / critical:.3g} Tc"),
            ("Tc", f"{critical:.4g} nK"),
            ("scattering length", f"{self.scattering_length_nm:g} nm"),
            ("Γ", f"{self.gamma_per_s:g} /s"),
        ]


def require_gas(gas: object) -> None:
    """Refuse anything but a `Gas`."""
    if not isinstance(gas, Gas):
        raise InputError(f"gas must be a Gas, not {shown(gas)}; build one with bec_jumps.Gas(...)")
