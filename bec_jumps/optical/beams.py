"""Laser beams, and the trap that they make."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, noting_warnings, warn
from ..parameters import KINETIC, PARTICLES, Parameter, Parametrised
from ..support import units
from ..support.display import Rows, Tabular
from ..support.frozen import FrozenMapping
from ..support.quantities import Floats, entries, quantity
from ..support.words import shown, suggestion

MAX_BEAMS = 16
IN_BEAMS = KINETIC, PARTICLES  # the models that take them
_STEEP, _TURNED = math.sin(math.radians(15)), math.sin(math.radians(5))  # a beam from the vertical, its ellipse from x


def _direction(name: str, value: object) -> tuple[float, ...]:
    given = entries(name, value, units.NUMBER)
    if given is None or len(given) != 3:
        raise InputError(f"{name} needs three numbers, x, y and z (which is up), not {shown(value)}")
    vector = tuple(quantity(name, entry) for entry in given)
    if not 0 < math.hypot(*vector) < math.inf:
        raise InputError(f"{name} cannot be {shown(value)}; give a vector that points its way, as (1, 0, 0)")
    return vector


@dataclasses.dataclass(frozen=True, kw_only=True)
class Beam(Parametrised):
    """A focused Gaussian beam. Values may carry units, as in `Gas`, and z is up.

    Args:
        power_w: At the atoms.
        waist_um: The 1/e² radius of the intensity at the focus: one number, or (horizontal, vertical). For a
            vertical beam, (x, y).
        wavelength_nm: In vacuum.
        direction: Any vector along the beam.
        focus_um: Where its focus lies.
        polarizability_au: The atom's α at this wavelength, in atomic units. The alkalis have a default.
        waist_axis: The direction of the first of two waists, if the ellipse is turned or the beam nearly vertical.

    >>> Beam(power_w="500 mW", waist_um=(80, 40), wavelength_nm=1064, direction=(1, 0, 0)).power_w
    0.5
    """

    power_w: Parameter[float] = Parameter(
        units.POWER, "beam power", sign="not negative", limits=(0, 1e6), usual=(0, 999.999), used_by=IN_BEAMS,
        ramped_by=IN_BEAMS, hint="write 0 for a beam that is off",
    )  # fmt: skip
    waist_um: Parameter[float | tuple[float, ...]] = Parameter(
        units.BEAM_LENGTH, "waist", limits=(0.05, 1e5), hint="a bare number is read in µm", used_by=IN_BEAMS,
        ramped_by=IN_BEAMS, components=("waist_horizontal_um", "waist_vertical_um"), one_number="mean",
    )  # fmt: skip
    wavelength_nm: Parameter[float] = Parameter(
        units.LENGTH, "wavelength", limits=(100, 1e5), hint='write it in nm, or as "1.064 um"', used_by=IN_BEAMS
    )
    direction: Sequence[float]
    focus_um: Parameter[tuple[float, ...]] = Parameter(
        units.BEAM_LENGTH, "focus", default=(0, 0, 0), sign="any", limits=(-1e7, 1e7), scale=30, used_by=IN_BEAMS,
        ramped_by=IN_BEAMS, components=("focus_x_um", "focus_y_um", "focus_z_um"),
    )  # fmt: skip
    polarizability_au: Parameter[float | None] = Parameter(
        units.POLARIZABILITY, "polarisability", default=None, sign="any", limits=(1e-6, 1e12), used_by=IN_BEAMS,
        hint="Rb has 688 at 1064 nm, and blue-detuned light, which repels the atoms, is not modelled",
    )  # fmt: skip
    waist_axis: Sequence[float] | None = None

    def __post_init__(self) -> None:
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("direction", _direction("direction", self.direction))
        if min(self.waists_um) < self.wavelength_nm / 2e3:
            raise InputError(f"waist_um = {shown(self.waist_um)} is below half the wavelength; it is read in µm")
        if self.waist_axis is not None:
            set_field("waist_axis", axis := _direction("waist_axis", self.waist_axis))
            if np.linalg.norm(np.cross(axis, self.direction)) < 0.1 * math.hypot(*axis) * math.hypot(*self.direction):
                raise InputError(f"waist_axis = {shown(axis)} lies along the beam; give a vector across it")
        if len(set(self.waists_um)) > 1:
            self.warn_of_turned_ellipse()

    def warn_of_turned_ellipse(self) -> None:
        """For a beam that is elliptical, or that a ramp makes so."""
        along, first, _ = self.axes
        if self.waist_axis is None and math.hypot(*along[:2]) < _STEEP and abs(first[1]) > _TURNED:
            warn(
                f"this beam is nearly vertical, so its slight tilt decides that the first of waist_um lies along "
                f"({first[0]:.2f}, {first[1]:.2f}, 0), and not along x as in a vertical one; give waist_axis"
            )

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal beam."""
        return self._arguments() | {"focus_um": self.focus_um}

    def parameter(self, name: str) -> float | None:
        """One number that `replace` can change. `waist_um` is the geometric mean of the two radii."""
        if name not in self.named():
            raise InputError(f"a beam has no parameter {name}; {suggestion(name, self.named())}")
        own = self.named()[name]
        return own.read(name, getattr(self, own.name)) if name in own.single_names else getattr(self, name)

    def replace(self, **changes: Any) -> "Beam":
        """A copy with some arguments changed, or parts of them, such as `waist_vertical_um` and `focus_x_um`.

        One number for `waist_um` scales an elliptical beam to that geometric mean.
        """
        known = [*(field.name for field in dataclasses.fields(self)), *self.named()]
        for name in changes.keys() - known:
            raise InputError(f"a beam has no parameter {name}; {suggestion(name, known)}")
        with noting_warnings():  # the new beam gives them
            numbers = self._changed(changes)
        return Beam(**self.to_dict() | {name: changes[name] for name in changes.keys() - self.named()} | numbers)

    @property
    def waists_um(self) -> tuple[float, ...]:
        """Both radii, of a round beam too."""
        return self.waist_um if isinstance(self.waist_um, tuple) else (self.waist_um, self.waist_um)

    @property
    def axes(self) -> Floats:
        """Unit vectors as rows: along the beam and not downhill, then along the first waist and the second."""
        along = np.array(self.direction) / math.copysign(math.hypot(*self.direction), self.direction[2] or 1)
        if self.waist_axis is not None:
            across = self.waist_axis - (along @ self.waist_axis) * along
            across /= np.linalg.norm(across)
        elif (level := math.hypot(*along[:2])) < 1e-9:
            return np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
        else:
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


@dataclasses.dataclass(frozen=True)
class OpticalTrap(Parametrised, Tabular):
    """Red-detuned Gaussian beams that do not interfere, under gravity along −z.

    Args:
        beams: Maps names to beams. Ramps, sweeps and fits know each by its name.
        gravity_m_per_s2: Less than the Earth's stands for a levitating field gradient.

    >>> main = Beam(power_w=2, waist_um=60, wavelength_nm=1064, direction=(1, 0, 0))
    >>> trap = OpticalTrap({"main": main, "cross": main.replace(direction=(0, 1, 0))})
    >>> trap.replace(**{"cross.waist_um": 80}).beams["cross"].waist_um
    80.0
    """

    beams: Mapping[str, Beam]
    gravity_m_per_s2: Parameter[float] = Parameter(
        units.ACCELERATION, "gravity", default=units.STANDARD_GRAVITY, sign="not negative", limits=(0, 1e4),
        hint="it pulls along −z", used_by=IN_BEAMS, ramped_by=IN_BEAMS, symbols=("g",),
    )  # fmt: skip

    def __post_init__(self) -> None:
        beams = self.beams
        if not isinstance(beams, Mapping) or not beams or not all(isinstance(name, str) and name for name in beams):
            raise InputError(f'beams must map names to beams, as {{"main": Beam(...)}}, not {shown(beams)}')
        if len(beams) > MAX_BEAMS:
            raise InputError(f"beams has {len(beams)} entries; the limit is {MAX_BEAMS}")
        checked = {name: _built(Beam, f"beam {shown(name)}", beam) for name, beam in beams.items()}
        object.__setattr__(self, "beams", FrozenMapping(checked))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build an equal trap, as plain data."""
        beams = {name: beam.to_dict() for name, beam in self.beams.items()}
        return {"beams": beams, "gravity_m_per_s2": self.gravity_m_per_s2}

    def parameters(self) -> dict[str, Parameter]:
        """The declaration behind each name of a number or a vector."""
        return {f"{beam}.{name}": own for beam in self.beams for name, own in Beam.named().items()} | self.named()

    def parameter_kinds(self) -> dict[str, units.Kind]:
        """The single numbers that `replace` can change, each with its kind of unit."""
        named = self.parameters().items()
        return {name: own.kind for name, own in named if name.rpartition(".")[2] in own.single_names}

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
