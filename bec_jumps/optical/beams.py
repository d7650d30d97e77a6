"""Laser beams, and the trap that they make."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ..errors import InputError, UnitsWarning, warn
from ..support import units
from ..support.display import Rows, Tabular
from ..support.frozen import FrozenMapping
from ..support.quantities import Floats, entries, positive_quantity, quantity
from ..support.words import shown, suggestion

MAX_BEAMS = 16
MAX_POWER_W = 1e6
_WAISTS = ("waist_horizontal_um", "waist_vertical_um")
_FOCI = ("focus_x_um", "focus_y_um", "focus_z_um")
BEAM_PARAMETER_KINDS = {
    "power_w": units.POWER,
    **dict.fromkeys(("waist_um", *_WAISTS, *_FOCI), units.BEAM_LENGTH),
    "wavelength_nm": units.LENGTH,
    "polarizability_au": units.POLARIZABILITY,
}


def beam_power(name: str, value: object) -> float:
    """A power in W. Zero is a beam that is off."""
    power = quantity(name, value, units.POWER)
    if power < 0:
        raise InputError(f"{name} cannot be negative, as {shown(value)} is; write 0 for a beam that is off")
    if power > MAX_POWER_W:
        raise InputError(f"{name} = {power:g} W is out of range; check its unit")
    return power


def _vector(name: str, value: object, kind: units.Kind) -> tuple[float, ...]:
    given = entries(name, value, kind)
    if given is None or len(given) != 3:
        raise InputError(f"{name} needs three numbers, x, y and z (which is up), not {shown(value)}")
    return tuple(quantity(name, entry, kind) for entry in given)


def _wavelength(value: object) -> float:
    wavelength = positive_quantity("wavelength_nm", value, units.LENGTH)
    if not 100 <= wavelength <= 1e5:
        raise InputError(f'wavelength_nm = {wavelength:g} nm is no laser\'s; write it in nm, or as "1.064 um"')
    return wavelength


def _waist(value: object, wavelength_nm: float) -> float | tuple[float, ...]:
    given = entries("waist_um", value, units.BEAM_LENGTH)
    if given is not None and len(given) != 2:
        raise InputError(f"waist_um needs one radius, or the horizontal and the vertical one, not {shown(value)}")
    radii = tuple(positive_quantity("waist_um", radius, units.BEAM_LENGTH) for radius in given or [value])
    if not (wavelength_nm / 2e3 <= min(radii) and max(radii) <= 1e5):
        raise InputError(
            f"waist_um = {shown(value)} must lie between half the wavelength and 10 cm; a bare number is read in µm"
        )
    return radii if given else radii[0]


@dataclass(frozen=True, init=False)
class Beam:
    """A focused Gaussian beam. Values may carry units, as in `Gas`, and z is up.

    Args:
        power_w: At the atoms. A `Ramp` can change it.
        waist_um: The 1/e² radius of the intensity at the focus: one number, or (horizontal, vertical). For a
            vertical beam, (x, y).
        wavelength_nm: In vacuum.
        direction: Any vector along the beam.
        focus_um: Where its focus lies.
        polarizability_au: The atom's α at this wavelength, in atomic units. The alkalis have a default.

    >>> Beam(power_w="500 mW", waist_um=(80, 40), wavelength_nm=1064, direction=(1, 0, 0)).power_w
    0.5
    """

    power_w: float
    waist_um: float | tuple[float, ...]
    wavelength_nm: float
    direction: tuple[float, ...]
    focus_um: tuple[float, ...]
    polarizability_au: float | None

    def __init__(
        self,
        *,
        power_w: float | str,
        waist_um: Sequence[float | str] | float | str,
        wavelength_nm: float | str,
        direction: Sequence[float],
        focus_um: Sequence[float | str] = (0, 0, 0),
        polarizability_au: float | str | None = None,
    ) -> None:
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("power_w", beam_power("power_w", power_w))
        set_field("wavelength_nm", _wavelength(wavelength_nm))
        set_field("waist_um", _waist(waist_um, self.wavelength_nm))
        set_field("direction", _vector("direction", direction, units.NUMBER))
        set_field("focus_um", _vector("focus_um", focus_um, units.BEAM_LENGTH))
        if not 0 < math.hypot(*self.direction) < math.inf:
            raise InputError(f"direction cannot be {shown(direction)}; give a vector along the beam, as (1, 0, 0)")
        if math.hypot(*self.focus_um) > 1e7:
            raise InputError(f"focus_um = {shown(focus_um)} is over 10 m away; check its unit")
        if polarizability_au is not None:
            polarizability_au = quantity("polarizability_au", polarizability_au, units.POLARIZABILITY)
            if not 1e-6 < polarizability_au < 1e12:
                raise InputError(
                    f"polarizability_au = {polarizability_au:g} must be positive, and in atomic units (Rb has 688 at "
                    "1064 nm); blue-detuned light, which repels the atoms, is not modelled"
                )
        set_field("polarizability_au", polarizability_au)
        if self.power_w >= 1e3:
            warn(f"power_w = {self.power_w:g} W looks like a slip of units: a bare number is read in W", UnitsWarning)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal beam."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def parameter(self, name: str) -> float | None:
        """One number that `replace` can change. `waist_um` is the geometric mean of the two radii."""
        parts = dict(zip((*_WAISTS, *_FOCI), (*self.waists_um, *self.focus_um), strict=True))
        return (asdict(self) | parts | {"waist_um": math.sqrt(math.prod(self.waists_um))})[name]

    def replace(self, **changes: Any) -> "Beam":
        """A copy with some arguments changed, or parts of them, such as `waist_vertical_um` and `focus_x_um`.

        One number for `waist_um` scales an elliptical beam to that geometric mean.
        """
        known = [*(field.name for field in fields(self)), *_WAISTS, *_FOCI]
        for name in changes.keys() - known:
            raise InputError(f"a beam has no parameter {name}; {suggestion(name, known)}")
        beam = Beam(**asdict(self) | {name: changes[name] for name in changes.keys() - {*_WAISTS, *_FOCI}})
        waists = beam.waists_um
        parts: dict[str, Any] = {}
        if isinstance(self.waist_um, tuple) and isinstance(beam.waist_um, float):
            stretch = math.sqrt(self.waist_um[0] / self.waist_um[1])
            parts["waist_um"] = waists = (beam.waist_um * stretch, beam.waist_um / stretch)
        for whole, names, values in (("waist_um", _WAISTS, waists), ("focus_um", _FOCI, beam.focus_um)):
            if changes.keys() & names:
                parts[whole] = tuple(changes.get(name, value) for name, value in zip(names, values, strict=True))
        return Beam(**asdict(beam) | parts) if parts else beam

    @property
    def waists_um(self) -> tuple[float, ...]:
        """Both radii, of a round beam too."""
        return self.waist_um if isinstance(self.waist_um, tuple) else (self.waist_um, self.waist_um)

    @property
    def axes(self) -> Floats:
        """Unit vectors as rows: along the beam and not downhill, then across it horizontally, and upwards."""
        along = np.array(self.direction) / math.copysign(math.hypot(*self.direction), self.direction[2] or 1)
        if (level := math.hypot(*along[:2])) < 1e-9:
            return np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
        across = np.array([-along[1], along[0], 0]) / level
        return np.array([along, across, np.cross(along, across)])


def _built(kind: type, what: str, given: Any) -> Any:
    """A beam or a trap, from itself or from its `to_dict`."""
    if isinstance(given, kind):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{what} cannot be {shown(given)}; build it with bec_jumps.{kind.__name__}(...)")
    try:
        return kind(**given)
    except (TypeError, InputError) as error:
        raise InputError(f"{what}: {error}") from None


@dataclass(frozen=True, init=False)
class OpticalTrap(Tabular):
    """Red-detuned Gaussian beams that do not interfere, under gravity along −z.

    Args:
        beams: Maps names to beams. Ramps, sweeps and fits know each by its name.
        gravity_m_per_s2: Less than the Earth's stands for a levitating field gradient.

    >>> main = Beam(power_w=2, waist_um=60, wavelength_nm=1064, direction=(1, 0, 0))
    >>> trap = OpticalTrap({"main": main, "cross": main.replace(direction=(0, 1, 0))})
    >>> trap.replace(**{"cross.waist_um": 80}).beams["cross"].waist_um
    80.0
    """

    beams: FrozenMapping[Beam]
    gravity_m_per_s2: float

    def __init__(self, beams: Mapping[str, Beam], gravity_m_per_s2: float | str = units.STANDARD_GRAVITY) -> None:
        if not isinstance(beams, Mapping) or not beams or not all(isinstance(name, str) and name for name in beams):
            raise InputError(f'beams must map names to beams, as {{"main": Beam(...)}}, not {shown(beams)}')
        if len(beams) > MAX_BEAMS:
            raise InputError(f"beams has {len(beams)} entries; the limit is {MAX_BEAMS}")
        gravity = quantity("gravity_m_per_s2", gravity_m_per_s2, units.ACCELERATION)
        if not 0 <= gravity <= 1e4:
            raise InputError(f"gravity_m_per_s2 must be from 0 to 10,000, not {gravity:g}; it pulls along −z")
        checked = {name: _built(Beam, f"beam {shown(name)}", beam) for name, beam in beams.items()}
        object.__setattr__(self, "beams", FrozenMapping(checked))
        object.__setattr__(self, "gravity_m_per_s2", gravity)

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal trap, as plain data."""
        beams = {name: beam.to_dict() for name, beam in self.beams.items()}
        return {"beams": beams, "gravity_m_per_s2": self.gravity_m_per_s2}

    def parameter_kinds(self) -> dict[str, units.Kind]:
        """The single numbers that `replace` can change, each with its kind of unit."""
        kinds = {f"{beam}.{name}": kind for beam in self.beams for name, kind in BEAM_PARAMETER_KINDS.items()}
        return kinds | {"gravity_m_per_s2": units.ACCELERATION}

    def replace(self, **changes: Any) -> "OpticalTrap":
        """A copy with `gravity_m_per_s2` or `beams` changed, or one beam's parameter, such as "main.waist_um"."""
        gravity = changes.pop("gravity_m_per_s2", self.gravity_m_per_s2)
        beams = dict(OpticalTrap(changes.pop("beams", self.beams)).beams)
        by_beam: dict[str, dict[str, Any]] = {}
        for name, value in changes.items():
            beam, _, parameter = name.rpartition(".")
            if beam not in beams:
                raise InputError(f"the trap has no parameter {name}; {suggestion(name, self.parameter_kinds())}")
            by_beam.setdefault(beam, {})[parameter] = value
        for beam, own in by_beam.items():
            try:
                beams[beam] = beams[beam].replace(**own)
            except InputError as error:
                raise InputError(f"beam {shown(beam)}: {error}") from None
        return OpticalTrap(beams, gravity)

    def rows(self) -> Rows:
        """A line for each beam, for the displays of a trap and of a gas."""
        rows = []
        for name, beam in self.beams.items():
            waist = " × ".join(f"{radius:g}" for radius in np.atleast_1d(beam.waist_um))
            along, at = (", ".join(f"{part:.4g}" for part in vector) for vector in (beam.direction, beam.focus_um))
            text = f"{beam.power_w:g} W, {waist} µm, {beam.wavelength_nm:g} nm, along ({along})"
            rows.append((f"beam {name}", text + (f", focus at ({at}) µm" if any(beam.focus_um) else "")))
        if self.gravity_m_per_s2 != units.STANDARD_GRAVITY:
            rows.append(("gravity", f"{self.gravity_m_per_s2:g} m/s²"))
        return rows

    def _table(self) -> tuple[str, Rows]:
        return "Optical trap", self.rows()


def optical_trap(given: object) -> OpticalTrap:
    """The `trap` of a gas, checked."""
    return _built(OpticalTrap, "trap", given)
