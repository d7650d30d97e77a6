"""The laboratory's parameters."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from .errors import InputError, UnitsWarning, warn
from .optical.beams import OpticalTrap, optical_trap
from .optical.potential import Potential, polarizability_au
from .support import units
from .support.display import Rows, Tabular, rounded
from .support.limits import MAX_GAS_ATOMS, MAX_NOISE
from .support.quantities import entries, positive_quantity, quantity, whole_number
from .support.species import MASSES_U, isotope
from .support.words import folded, shown, suggestion

ZETA_3 = 1.2020569031595942
TRAP_AXES = ("trap_x_hz", "trap_y_hz", "trap_z_hz")
LOSSES = ("lifetime_s", "three_body_cm6_per_s")
NOISES = ("atoms_noise", "temperature_noise")

# For each setting: its kind, and the magnitudes outside which a slip of units is the likely cause.
QUANTITIES = {
    "temperature_nk": (units.TEMPERATURE, 5e-4, 1e7),
    "scattering_length_nm": (units.LENGTH, 1e-4, 1e4),
    "trap_hz": (units.FREQUENCY, 1e-2, 1e6),
    "gamma_per_s": (units.RATE, 1e-4, 1e8),
    "mass_u": (units.MASS, 0.5, 1e3),
    "lifetime_s": (units.TIME, 1e-4, 1e7),
    "three_body_cm6_per_s": (units.THREE_BODY, 1e-34, 1e-18),
    "depth_nk": (units.DEPTH, 5e-3, 1e9),
}
PARAMETER_KINDS = {
    "atoms": units.NUMBER,
    **{name: kind for name, (kind, _, _) in QUANTITIES.items() if name != "depth_nk"},
    **dict.fromkeys(NOISES, units.NUMBER),
    **dict.fromkeys(TRAP_AXES, units.FREQUENCY),
}
_WIDEST = 1e30
_MULTIPLE_OF_TC = re.compile(r"\s*(?P<factor>.*?)\s*[*×x·]?\s*T_?c\s*", re.IGNORECASE)


def lab_value(name: str, value: object) -> float:
    """One value of a gas's setting, in the unit that its name carries."""
    kind, low, high = QUANTITIES[name]
    number = quantity(name, value, kind)
    if name != "scattering_length_nm" and not (name == "three_body_cm6_per_s" and number == 0):
        positive_quantity(name, value, kind)
    unit = next(iter(kind.units))
    if number and not min(1 / _WIDEST, low * 1e-20) <= abs(number) <= _WIDEST:
        raise InputError(f"{name} = {number:g} {unit} is out of range; check its unit")
    if number and not low <= abs(number) <= high:
        warn(
            f"{name} = {number:g} {unit} looks like a slip of units: a bare number is read in {unit}. "
            "To use another unit, write it with the number, in quotes",
            UnitsWarning,
        )
    return number


def critical_temperature_nk(atoms: float, trap_hz: Sequence[float]) -> float:
    """Tc = (ħω̄/k) (N/ζ(3))^(1/3), that of the ideal gas in the thermodynamic limit."""
    mean_rad_per_s = math.cbrt(math.prod(2 * math.pi * frequency for frequency in trap_hz))
    return 1e9 * units.HBAR * mean_rad_per_s / units.BOLTZMANN * math.cbrt(atoms / ZETA_3)


def is_in_tc(value: object) -> bool:
    """Whether a value is text such as "0.7 Tc"."""
    return isinstance(value, str) and _MULTIPLE_OF_TC.fullmatch(value) is not None


def without_tc(name: str, value: object, critical_nk: float) -> object:
    """Text such as "0.7 Tc" as a number in nK, and any other value as it is."""
    match = _MULTIPLE_OF_TC.fullmatch(value) if isinstance(value, str) else None
    return positive_quantity(f"{name}, in Tc,", match["factor"] or 1) * critical_nk if match else value


def is_auto(value: object) -> bool:
    """Whether Γ is to be the gas's collision rate."""
    return isinstance(value, str) and folded(value) == "auto"


def noise_value(name: str, value: object) -> float:
    """A relative standard deviation from shot to shot."""
    noise = quantity(name, value)
    if not 0 <= noise <= MAX_NOISE:
        raise InputError(f"{name} must be from 0 to {MAX_NOISE}, not {shown(value)}; it is a fraction, so 5 % is 0.05")
    return noise


def _optional(name: str, value: object) -> float | None:
    return None if value is None else lab_value(name, value)


def trap_frequencies(value: object) -> tuple[float, float, float]:
    """Three trap frequencies in Hz, from three values or from one for an isotropic trap."""
    given = entries("trap_hz", value, units.FREQUENCY)
    given = [value] * 3 if given is None else given
    if len(given) != 3:
        raise InputError(f"trap_hz needs three frequencies, or one bare number, not {shown(value)}")
    x, y, z = (lab_value("trap_hz", frequency) for frequency in given)
    return x, y, z


@dataclass(frozen=True, init=False)
class Gas(Tabular):
    """N atoms in a trap at a temperature T, which a thermal cloud keeps and the kinetic cloud starts from.

    Each value is a number in the unit of its name, or has a unit of its own: as text, or from astropy or
    pint. A model refuses a loss or a noise that it would ignore.

    Args:
        atoms: N, condensate and cloud together.
        species: A bosonic isotope, such as "Rb87" or "He*". For any other, give `mass_u`.
        trap_hz: ω/2π along the three axes, or one value for an isotropic trap.
        trap: An `OpticalTrap`, in place of `trap_hz`, which then holds the frequencies at its bottom, ascending.
        temperature_nk: T, also as "0.7 Tc".
        scattering_length_nm: a, negative for an attractive gas.
        gamma_per_s: Γ, the rate at which the cloud's correlations decay, with no 2π. Only the canonical
            and the grand-canonical cloud need it. "auto" takes `collision_rate_per_s`, anew for each gas of a
            `replace`, a sweep or a fit. A ramp leaves Γ as it is.
        mass_u: The atomic mass, in place of `species`.
        lifetime_s: The mean time after which any atom is lost, as to the background gas.
        three_body_cm6_per_s: K3, as measured in a pure condensate.
        atoms_noise, temperature_noise: The relative standard deviations of N and T from shot to shot.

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
    gamma_per_s: float | None
    mass_u: float
    # These defaults also serve a gas that was pickled without them.
    lifetime_s: float | None = None
    three_body_cm6_per_s: float | None = None
    atoms_noise: float = 0.0
    temperature_noise: float = 0.0
    trap: OpticalTrap | None = None
    gamma_is_auto = False  # no field: the gas equals one that was given the same number

    def __init__(
        self,
        *,
        atoms: float | str,
        species: str | None = None,
        trap_hz: Sequence[float | str] | float | str | None = None,
        trap: OpticalTrap | None = None,
        temperature_nk: float | str,
        scattering_length_nm: float | str,
        gamma_per_s: float | str | None = None,
        mass_u: float | str | None = None,
        lifetime_s: float | str | None = None,
        three_body_cm6_per_s: float | str | None = None,
        atoms_noise: float = 0,
        temperature_noise: float = 0,
    ) -> None:
        species = None if species is None else isotope(species)
        mass = _optional("mass_u", mass_u)
        if species is None and mass is None:
            raise InputError('species is missing; give one, such as "Rb87", or give mass_u')
        if species is not None and mass not in (None, MASSES_U[species]):
            raise InputError(f"mass_u = {mass} is not the mass of species {species}; give only one of them")
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("atoms", whole_number("atoms", atoms, 1, MAX_GAS_ATOMS))
        set_field("species", species)
        set_field("mass_u", mass if species is None else MASSES_U[species])
        set_field("trap", None if trap is None else optical_trap(trap))
        set_field("trap_hz", self._frequencies(trap_hz))
        temperature = without_tc("temperature_nk", temperature_nk, self.critical_temperature_nk)
        set_field("temperature_nk", lab_value("temperature_nk", temperature))
        set_field("scattering_length_nm", lab_value("scattering_length_nm", scattering_length_nm))
        set_field("gamma_is_auto", is_auto(gamma_per_s))
        set_field("gamma_per_s", self._auto_gamma() if self.gamma_is_auto else _optional("gamma_per_s", gamma_per_s))
        set_field("lifetime_s", _optional("lifetime_s", lifetime_s))
        set_field("three_body_cm6_per_s", _optional("three_body_cm6_per_s", three_body_cm6_per_s))
        set_field("atoms_noise", noise_value("atoms_noise", atoms_noise))
        set_field("temperature_noise", noise_value("temperature_noise", temperature_noise))

    def _frequencies(self, trap_hz: object) -> tuple[float, float, float]:
        if self.trap is None:
            if trap_hz is None:
                raise InputError("trap_hz is missing; give the trap's frequencies, or give trap an OpticalTrap")
            return trap_frequencies(trap_hz)
        from .optical.geometry import well  # which loads numba

        at_bottom = well(self.potential).trap_hz
        if trap_hz is not None and trap_frequencies(trap_hz) != at_bottom:  # as dataclasses.replace passes it
            raise InputError("the beams of trap set the frequencies, so trap_hz cannot; give only one of them")
        return at_bottom

    def _auto_gamma(self) -> float:
        _, low, high = QUANTITIES["gamma_per_s"]
        if not low <= self.collision_rate_per_s <= high:
            raise InputError(
                f'gamma_per_s = "auto" is the collision rate, and {self.collision_rate_per_s:.2g} /s is no usable '
                "line width; check scattering_length_nm and the units, or give gamma_per_s a number"
            )
        return self.collision_rate_per_s

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal gas, without those that are at their defaults."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        del values["trap_hz" if self.trap else "trap"]
        del values["species" if self.species is None else "mass_u"]
        for name in ("gamma_per_s", *LOSSES, *NOISES):
            if values[name] is None or (name in NOISES and values[name] == 0):
                del values[name]
        return values | ({"trap": self.trap.to_dict()} if self.trap else {})

    def parameter_kinds(self) -> dict[str, units.Kind]:
        """The numbers that a sweep or a fit can vary, each with its kind of unit."""
        if self.trap is None:
            return dict(PARAMETER_KINDS)
        kinds = {name: kind for name, kind in PARAMETER_KINDS.items() if kind is not units.FREQUENCY}
        return kinds | self.trap.parameter_kinds()

    def parameter(self, name: str) -> float | None:
        """One of `parameter_kinds`. For `trap_hz` and for an elliptical beam's `waist_um`, the geometric mean."""
        if name not in self.parameter_kinds():
            raise InputError(f"the gas has no parameter {name}; {suggestion(name, self.parameter_kinds())}")
        if name in TRAP_AXES:
            return self.trap_hz[TRAP_AXES.index(name)]
        if self.trap is None or name in PARAMETER_KINDS:
            return self.mean_trap_rad_per_s / (2 * math.pi) if name == "trap_hz" else getattr(self, name)
        if name == "gravity_m_per_s2":
            return self.trap.gravity_m_per_s2
        beam, _, own = name.rpartition(".")
        if own == "polarizability_au":
            return polarizability_au(self.trap.beams[beam], self.species)
        return self.trap.beams[beam].parameter(own)

    def replace(self, **changes: Any) -> "Gas":
        """A copy with some parameters changed. Those of an optical trap are named as "main.waist_um"."""
        known = [field.name for field in fields(self)]
        kept: dict[str, Any] = self.to_dict() | {"trap": self.trap}
        kept |= {"gamma_per_s": "auto"} if self.gamma_is_auto else {}
        if changes.keys() & {"species", "mass_u"}:
            kept |= {"species": None, "mass_u": None}
        if changes.get("trap") is not None:
            kept["trap_hz"] = None
        kept |= {name: value for name, value in changes.items() if name in known}
        of_trap = {name: value for name, value in changes.items() if name not in known}
        for name in of_trap:
            if kept["trap"] is None or not ("." in name or name == "gravity_m_per_s2"):
                names = [*known, *(self.trap.parameter_kinds() if self.trap else ())]
                raise InputError(f"a gas has no parameter {name}; {suggestion(name, names)}")
        if of_trap:
            kept["trap"] = optical_trap(kept["trap"]).replace(**of_trap)
        return Gas(**kept)

    @property
    def potential(self) -> Potential:
        """What an atom feels in the optical trap. Its `energy_nk(points_um)` is V/k at any points."""
        if self.trap is None:
            raise InputError("this gas is in a harmonic trap, and has no beams; give Gas a trap=OpticalTrap(...)")
        return Potential.of(self.trap, self.species, self.mass_kg)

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
        return critical_temperature_nk(self.atoms, self.trap_hz)

    @property
    def cloud_density_per_m3(self) -> float:
        """ϱ, the peak density of N distinguishable atoms at T."""
        return self.atoms * math.prod(
            math.sqrt(self.mass_kg * omega * math.tanh(self.thermal_time_s * omega / 2) / (math.pi * units.HBAR))
            for omega in self.trap_rad_per_s
        )

    @property
    def collision_rate_per_s(self) -> float:
        """8πa²ϱv, with v = √(3kT/m): how often an atom collides at the centre of the cloud."""
        speed = math.sqrt(3 * units.HBAR / (self.thermal_time_s * self.mass_kg))
        return 8 * math.pi * (self.scattering_length_nm * 1e-9) ** 2 * self.cloud_density_per_m3 * speed

    def _table(self) -> tuple[str, Rows]:
        critical, caveat = self.critical_temperature_nk, ", if the trap were harmonic" if self.trap else ""
        rows = [
            *(self.trap.rows() if self.trap else ()),
            ("trap", ", ".join(f"{frequency:.{4 if self.trap else 6}g}" for frequency in self.trap_hz) + " Hz"),
            ("temperature", f"{self.temperature_nk:g} nK = {self.temperature_nk / critical:.3g} Tc"),
            ("Tc", f"{critical:.4g} nK{caveat}"),
            ("scattering length", f"{self.scattering_length_nm:g} nm"),
            ("collision rate", f"{rounded(self.collision_rate_per_s)} /s{caveat}"),
        ]
        for label, value, unit in (
            ("Γ", self.gamma_per_s, "/s, the collision rate" if self.gamma_is_auto else "/s"),
            ("lifetime", self.lifetime_s, "s"),
            ("three-body loss", self.three_body_cm6_per_s, "cm⁶/s"),
            ("noise of N", 100 * self.atoms_noise, "%"),
            ("noise of T", 100 * self.temperature_noise, "%"),
        ):
            if value:
                rows.append((label, f"{value:g} {unit}"))
        return f"Gas of {self.atoms:,} {self.species or f'{self.mass_u:g} u'} atoms", rows


def require_gas(gas: object) -> None:
    """Refuse anything but a `Gas`."""
    if not isinstance(gas, Gas):
        raise InputError(f"gas must be a Gas, not {shown(gas)}; build one with bec_jumps.Gas(...)")


def require_harmonic(gas: Gas, model: str) -> None:
    """Refuse an optical trap, for a model that would take it as harmonic. `model` is such as "a thermal cloud"."""
    if gas.trap is not None:
        raise InputError(
            f"{model} would take the optical trap as harmonic; use the kinetic cloud (solve_kinetics, or "
            'cloud = "kinetic"), or give trap_hz in place of trap, as gas.replace(trap=None, trap_hz=gas.trap_hz)'
        )


def line_width(gas: Gas) -> float:
    """Γ, for a model that cannot do without it."""
    if gas.gamma_per_s is None:
        raise InputError(
            "gamma_per_s is missing, and the canonical and grand-canonical clouds need it; give a number, or "
            '"auto" for the collision rate, or use the kinetic cloud (kinetic_rates, or cloud = "kinetic")'
        )
    return gas.gamma_per_s
