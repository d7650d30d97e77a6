"""The laboratory's parameters."""

import dataclasses
import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .errors import InputError, noting_warnings
from .optical.beams import Beam, OpticalTrap, optical_trap
from .optical.potential import Potential, polarizability_au, recoil_field
from .parameters import (
    COLLISIONS,
    EVERY_MODEL,
    KINETIC,
    PARTICLES,
    THERMAL,
    Parameter,
    Parametrised,
    Switch,
    relative_noise,
)
from .support import units
from .support.display import Rows, Tabular, rounded
from .support.frozen import FrozenMapping
from .support.limits import MAX_GAS_ATOMS
from .support.quantities import positive_quantity
from .support.species import MASSES_U, isotope
from .support.words import folded, shown, suggestion

ZETA_3 = 1.2020569031595942
TRAP_AXES = ("trap_x_hz", "trap_y_hz", "trap_z_hz")
NOISES = ("atoms_noise", "temperature_noise")
SCALE = ".scale"  # the end of a name that stands for a factor on a parameter
_MULTIPLE_OF_TC = re.compile(r"\s*(?P<factor>.*?)\s*[*×x·]?\s*T_?c\s*", re.IGNORECASE)

# Only a ramp has it.
DEPTH: Parameter[float] = Parameter(
    units.DEPTH, "trap depth", usual=(5e-3, 1e9), used_by=(KINETIC, COLLISIONS, PARTICLES),
    ramped_by=(KINETIC, COLLISIONS, PARTICLES),
    symbols=("U", "U0", "U_trap", *(f"{u}/{k}" for u in ("U", "U0", "depth", "trap depth") for k in ("k", "k_B", "h"))),
    name="depth_nk",
)  # fmt: skip
FACTOR: Parameter[float] = Parameter(
    units.NUMBER, "factor", default=1.0, limits=(1e-6, 1e6), hint="1 changes nothing", name="scale"
)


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


@dataclasses.dataclass(frozen=True, kw_only=True)
class Gas(Parametrised, Tabular):
    """N atoms in a trap at a temperature T, which a thermal cloud keeps and the kinetic cloud starts from.

    Each value is a number in the unit of its name, or has a unit of its own: as text, or from astropy or
    pint. A model refuses a parameter that it would ignore.

    Args:
        atoms: N, condensate and cloud together.
        species: A bosonic isotope, such as "Rb87" or "He*". For any other, give `mass_u`.
        trap_hz: ω/2π along the three axes, or one value for an isotropic trap.
        trap: An `OpticalTrap`, in place of `trap_hz`, which then holds the frequencies at its bottom, ascending.
        temperature_nk: T, also as "0.7 Tc".
        scattering_length_nm: a, negative for an attractive gas.
        gamma_per_s: Γ, the rate at which the cloud's correlations decay, with no 2π. Only the canonical
            and the grand-canonical cloud need it. "auto" takes `collision_rate_per_s`, anew for each gas of a
            `replace`, a sweep or a fit. A ramp leaves Γ as it is. The kinetic cloud warns if it is a number.
        mass_u: The atomic mass, in place of `species`.
        lifetime_s: The mean time after which any atom is lost, as to the background gas.
        three_body_cm6_per_s: K3, as measured in a pure condensate.
        heating_nk_per_s: The dT/dt of a classical gas in a harmonic trap. Random kicks give each atom the power
            3k dT/dt, in any trap.
        recoil_heating: Whether the photons that the atoms scatter from the beams heat them too. For the alkalis.
        unitarity: Whether the cross-section is 8πa²/(1 + k²a²), in place of 8πa².
        atoms_noise, temperature_noise: The relative standard deviations of N and T from shot to shot.
        scales: Maps parameters that can be ramped to factors on their values, in the gas and in any ramp, as for a
            power that is wrongly calibrated. The factor on "main.power_w" is the parameter "main.power_w.scale".

    >>> gas = Gas(atoms=2000, species="87Rb", trap_hz=(42, 42, 120), temperature_nk="0.02031 uK",
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> gas.temperature_nk, round(gas.critical_temperature_nk, 2)
    (20.31, 33.89)
    """

    atoms: Parameter[int] = Parameter(
        units.NUMBER, "atoms", limits=(1, MAX_GAS_ATOMS), is_whole=True, used_by=EVERY_MODEL
    )
    species: str | None = None
    trap_hz: Parameter[tuple[float, float, float]] = Parameter(
        units.FREQUENCY, "trap frequency", default=None, usual=(1e-2, 1e6), components=TRAP_AXES, one_number="equal",
        used_by=EVERY_MODEL, ramped_by=(THERMAL, KINETIC, PARTICLES),
    )  # fmt: skip
    temperature_nk: Parameter[float] = Parameter(
        units.TEMPERATURE, "temperature", usual=(5e-4, 1e7), words=is_in_tc, used_by=EVERY_MODEL, ramped_by=(THERMAL,)
    )
    scattering_length_nm: Parameter[float] = Parameter(
        units.LENGTH, "scattering length", sign="any", usual=(1e-4, 1e4), used_by=EVERY_MODEL,
        ramped_by=(THERMAL, KINETIC, PARTICLES),
        headers=("scatt length", "scat length", "scatt len", "s-wave scattering length"),
        symbols=("a", "a_s", "a_sc", "a_scat", "a_scatt"),
    )  # fmt: skip
    gamma_per_s: Parameter[float | None] = Parameter(
        units.RATE, "Γ", default=None, usual=(1e-4, 1e8), words=is_auto, used_by=(THERMAL,),
        needless_in=(KINETIC, COLLISIONS, PARTICLES),
    )  # fmt: skip
    mass_u: Parameter[float] = Parameter(units.MASS, "mass", default=None, usual=(0.5, 1e3), used_by=EVERY_MODEL)
    lifetime_s: Parameter[float | None] = Parameter(
        units.TIME, "lifetime", default=None, usual=(1e-4, 1e7), used_by=(KINETIC, COLLISIONS, PARTICLES),
        ramped_by=(KINETIC, PARTICLES),
    )  # fmt: skip
    three_body_cm6_per_s: Parameter[float | None] = Parameter(
        units.THREE_BODY, "three-body loss", default=None, sign="not negative", usual=(1e-34, 1e-18),
        used_by=(KINETIC, PARTICLES), ramped_by=(KINETIC, PARTICLES), symbols=("K3", "K_3"),
    )  # fmt: skip
    atoms_noise: Parameter[float] = relative_noise("noise of N")
    temperature_noise: Parameter[float] = relative_noise("noise of T")
    trap: OpticalTrap | None = None
    scales: Mapping[str, float] | None = None
    heating_nk_per_s: Parameter[float | None] = Parameter(
        units.HEATING, "heating", default=None, sign="not negative", usual=(1e-4, 1e7), used_by=(KINETIC, PARTICLES),
        ramped_by=(KINETIC, PARTICLES), headers=("heating rate",), symbols=("dT/dt",),
    )  # fmt: skip
    recoil_heating: Switch = Switch("recoil heating", used_by=(KINETIC, PARTICLES))
    unitarity: Switch = Switch("unitarity", used_by=(KINETIC, PARTICLES))
    gamma_is_auto = False  # no field: the gas equals one that was given the same number

    def __post_init__(self) -> None:
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        if self.species is not None:
            set_field("species", species := isotope(self.species))
            if self.mass_u not in (None, MASSES_U[species]):
                raise InputError(f"mass_u = {self.mass_u} is not the mass of species {species}; give only one of them")
            set_field("mass_u", MASSES_U[species])
        elif self.mass_u is None:
            raise InputError('species is missing; give one, such as "Rb87", or give mass_u')
        set_field("trap", None if self.trap is None else optical_trap(self.trap))
        set_field("scales", self._checked_scales())
        vars(self)["trap_hz"] = self._frequencies()  # unchecked: those of beams are no slip of units
        if self.recoil_heating:
            self._require_scattering()
        if is_in_tc(self.temperature_nk):
            set_field("temperature_nk", without_tc("temperature_nk", self.temperature_nk, self.critical_temperature_nk))
        if is_auto(self.gamma_per_s):
            set_field("gamma_is_auto", True)
            set_field("gamma_per_s", self._auto_gamma())

    def _checked_scales(self) -> FrozenMapping[float] | None:
        if not isinstance(self.scales, Mapping | None):
            raise InputError(f'scales must map names to factors, as {{"main.power_w": 0.9}}, not {shown(self.scales)}')
        factors = {}
        for given, factor in (self.scales or {}).items():
            if (name := standard_name(str(given))) not in self.rampable():
                raise InputError(f"{name} cannot be ramped here, and has no scale; {suggestion(name, self.rampable())}")
            factors[name] = FACTOR.number(name + SCALE, factor)
        return FrozenMapping({name: factor for name, factor in factors.items() if factor != 1}) or None

    def _frequencies(self) -> tuple[float, float, float]:
        if self.trap is None:
            if self.trap_hz is None:
                raise InputError("trap_hz is missing; give the trap's frequencies, or give trap an OpticalTrap")
            return self.trap_hz
        from .optical.geometry import well  # which loads numba

        at_bottom = well(self.potential).trap_hz
        if self.trap_hz not in (None, at_bottom):  # as dataclasses.replace passes it
            raise InputError("the beams of trap set the frequencies, so trap_hz cannot; give only one of them")
        return at_bottom

    def _require_scattering(self) -> None:
        if self.trap is None:
            raise InputError(
                "recoil_heating needs the light of beams, and this trap is harmonic; give trap an OpticalTrap, or "
                "leave it out and give heating_nk_per_s"
            )
        recoil_field(self.potential.at_powers([1.0] * len(self.trap.beams)))  # as a ramp may switch any beam on

    def _auto_gamma(self) -> float:
        low, high = self.declared()["gamma_per_s"].usual
        if not low <= self.collision_rate_per_s <= high:
            raise InputError(
                f'gamma_per_s = "auto" is the collision rate, and {self.collision_rate_per_s:.2g} /s is no usable '
                "line width; check scattering_length_nm and the units, or give gamma_per_s a number"
            )
        return self.collision_rate_per_s

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal gas, without those that are at their defaults."""
        derived = ("trap_hz" if self.trap else "", "mass_u" if self.species else "")
        values = {name: value for name, value in self._arguments().items() if name not in derived}
        if self.scales:
            values["scales"] = dict(self.scales)
        return values | ({"trap": self.trap.to_dict()} if self.trap else {})

    def parameters(self) -> dict[str, Parameter]:
        """The declaration behind each name of a number or a vector, the trap's included."""
        if self.trap is None:
            return dict(self.named())
        return {name: own for name, own in self.named().items() if own.name != "trap_hz"} | self.trap.parameters()

    def rampable(self) -> dict[str, Parameter]:
        """Those that a ramp of this gas may set. Beams set their own depth."""
        names = {name: own for name, own in self.parameters().items() if own.ramped_by}
        return names if self.trap else names | {DEPTH.name: DEPTH}

    def parameter_kinds(self) -> dict[str, units.Kind]:
        """The numbers that a sweep or a fit can vary, each with its kind of unit."""
        return {name: own.kind for name, own in self.parameters().items() if own_name(name) in own.single_names}

    def stored(self, name: str) -> Any:
        """The whole value behind one of `parameters`: for a component, its vector."""
        part, own = name.rpartition(".")[0], self.parameters()[name].name
        if self.trap is None or not (part or own in self.trap.declared()):
            return getattr(self, own)
        if own == "polarizability_au":
            return polarizability_au(self.trap.beams[part], self.species)
        return getattr(self.trap.beams[part] if part else self.trap, own)

    def parameter(self, name: str) -> float | None:
        """One of `parameter_kinds`, or a "NAME.scale". Of `trap_hz` and of two waists, it is the geometric mean."""
        name = standard_name(name)
        if name.endswith(SCALE) and name.removesuffix(SCALE) in self.rampable():
            return (self.scales or {}).get(name.removesuffix(SCALE), 1.0)
        if name not in self.parameter_kinds():
            raise InputError(f"the gas has no parameter {name}; {suggestion(name, self.parameter_kinds())}")
        return self.parameters()[name].read(own_name(name), self.stored(name))

    def replace(self, **changes: Any) -> "Gas":
        """A copy with some arguments or parameters changed, such as "trap_z_hz" and "main.waist_um"."""
        changes = {standard_name(name): value for name, value in changes.items()}
        known = [*(field.name for field in dataclasses.fields(self)), *self.named()]
        kept: dict[str, Any] = self.to_dict() | {"trap": self.trap}
        kept |= {"gamma_per_s": "auto"} if self.gamma_is_auto else {}
        if changes.keys() & {"species", "mass_u"}:
            kept |= {"species": None, "mass_u": None}
        if changes.get("trap") is not None:
            kept["trap_hz"] = None
        kept |= {name: value for name, value in changes.items() if name in known and name not in self.named()}
        with noting_warnings():  # the new gas gives them
            kept |= self._changed(changes)
        if factors := {name.removesuffix(SCALE): changes.pop(name) for name in [*changes] if name.endswith(SCALE)}:
            kept["scales"] = {**(kept.get("scales") or {}), **factors}
        of_trap = {name: value for name, value in changes.items() if name not in known}
        for name in of_trap:
            if kept["trap"] is None or not ("." in name or name in OpticalTrap.named()):
                raise InputError(f"a gas has no parameter {name}; {suggestion(name, [*known, *self.parameters()])}")
        if of_trap:
            kept["trap"] = optical_trap(kept["trap"]).replace(**of_trap)
        return Gas(**kept)

    def scaled_values(self) -> dict[str, Any]:
        """The parameters that have a scale, each whole and times its factors."""
        values: dict[str, Any] = {}
        for name, factor in (self.scales or {}).items():
            if name != DEPTH.name and (stored := values.get(whole_name(name), self.stored(name))) is not None:
                values[whole_name(name)] = self.parameters()[name].times(own_name(name), stored, factor)
        return values

    @property
    def potential(self) -> Potential:
        """What an atom feels in the optical trap. Its `energy_nk(points_um)` is V/k at any points."""
        if self.trap is None:
            raise InputError("this gas is in a harmonic trap, and has no beams; give Gas a trap=OpticalTrap(...)")
        scaled = {name: value for name, value in self.scaled_values().items() if name not in self.named()}
        return Potential.of(self.trap.replace(**scaled) if scaled else self.trap, self.species, self.mass_kg)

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
        """Tc = (ħω̄/k) (N/ζ(3))^(1/3), that of the ideal gas in the thermodynamic limit, in a harmonic trap."""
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
        """8πa²ϱv, with v = √(3kT/m): how often an atom collides at the centre of a harmonic trap.

        With `unitarity`, σ is its mean over the collisions at T. In beams the cloud spreads into the arms, and the
        true rate is that of `solve_kinetics`.
        """
        speed = math.sqrt(3 * units.HBAR / (self.thermal_time_s * self.mass_kg))
        a_squared = (self.scattering_length_nm * 1e-9) ** 2
        rate_per_s = 8 * math.pi * a_squared * self.cloud_density_per_m3 * speed
        if not (self.unitarity and a_squared):
            return rate_per_s
        from scipy import special

        # ∫ x exp(−x)/(1 + x/z) dx = z² U(2, 2, z), where 1/z is k²a² at ħ²k²/m = kT
        z = units.HBAR * self.thermal_time_s / (self.mass_kg * a_squared)
        return rate_per_s * z**2 * float(special.hyperu(2, 2, z))

    def _table(self) -> tuple[str, Rows]:
        critical, temperature = self.critical_temperature_nk, f"{self.temperature_nk:g} nK"
        rows = [
            *(self.trap.rows() if self.trap else ()),
            ("trap", ", ".join(f"{frequency:.{4 if self.trap else 6}g}" for frequency in self.trap_hz) + " Hz"),
            ("temperature", temperature if self.trap else f"{temperature} = {self.temperature_nk / critical:.3g} Tc"),
            ("Tc", f"{critical:.4g} nK"),
            ("scattering length", f"{self.scattering_length_nm:g} nm"),
            ("collision rate", f"{rounded(self.collision_rate_per_s)} /s at the centre"),
        ]
        if self.trap:  # the harmonic formulas can be off by a factor of 50 in beams
            rows = [row for row in rows if row[0] not in ("Tc", "collision rate")]
        for name, own in self.declared().items():
            if own.default in (None, 0) and name not in ("trap_hz", "mass_u") and (value := getattr(self, name)):
                remark = ", the collision rate" if name == "gamma_per_s" and self.gamma_is_auto else ""
                rows.append((own.label, f"{value:g} {own.unit}{remark}" if own.unit else f"{100 * value:g} %"))
        rows += [(own.label, "on") for name, own in self.switches().items() if getattr(self, name)]
        rows += [(name + SCALE, f"{factor:g}") for name, factor in (self.scales or {}).items()]
        return f"Gas of {self.atoms:,} {self.species or f'{self.mass_u:g} u'} atoms", rows


def own_name(name: str) -> str:
    """A name without the part of the trap that it belongs to."""
    return name.rpartition(".")[2]


def declaration(name: str) -> Parameter | None:
    """That of any name in its standard spelling, whatever the gas. None if no gas has it."""
    part, _, own = name.rpartition(".")
    if name.endswith(SCALE):
        return FACTOR if (scaled := declaration(part)) and scaled.ramped_by else None
    return (Beam.named() if part else Gas.named() | OpticalTrap.named() | {DEPTH.name: DEPTH}).get(own)


def whole_name(name: str) -> str:
    """For a component, the name of its vector; else the name itself."""
    own = declaration(name)
    return name.removesuffix(own_name(name)) + own.name if own else name


def standard_name(name: str) -> str:
    """A parameter's name however it was capitalised, or turned round as in "power_w.main". Any other stays as it is.

    >>> standard_name("power_w.ODT 1"), standard_name("ODT 1.Power-W.Scale"), standard_name("Trap Z Hz")
    ('ODT 1.power_w', 'ODT 1.power_w.scale', 'trap_z_hz')
    """
    part, dot, own = name.rpartition(".")
    if dot + folded(own) == SCALE and declaration(scale := standard_name(part) + SCALE):
        return scale
    own_first, _, part_last = name.partition(".")
    spellings = (part + dot + folded(own), f"{part_last}.{folded(own_first)}")
    return next((spelling for spelling in spellings if declaration(spelling)), name)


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
