"""The sections and keys of a settings file. Each value is checked as the Python API checks it."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo, create_model

from ...errors import InputError
from ...gas import Gas
from ...optical.beams import Beam, OpticalTrap
from ...parameters import Parameter
from ...ramp import INTERPOLATIONS, rampable_names
from ...solvers.trajectories.method import DEFAULT_TOLERANCE, METHODS, Method, checked_tolerance
from ...studies.models.choice import CLOUDS
from ...support import units
from ...support.limits import (
    DEFAULT_PARTICLES,
    MAX_OUTPUT_TIMES,
    MAX_PARTICLES,
    MAX_SWEEP_POINTS,
    MAX_TRAJECTORIES,
    MAX_TRAJECTORY_INDEX,
    MIN_PARTICLES,
)
from ...support.quantities import increasing_times, job_count, positive_quantity, whole_number
from ...support.species import isotope
from ...support.words import choice, choices, flag, shown
from ...thermal.options import PROCESSES

# The solvers, by what they need besides the gas: jump rates, the kinetic cloud, or no model of the cloud at all.
RATES_SOLVERS = ("trajectories", "rate-equation", "lindblad")
KINETIC_SOLVERS = ("kinetics", "kinetic-trajectories", "particles")
CLOUDLESS_SOLVERS = ("collisions",)
SOLVERS = (*RATES_SOLVERS, *KINETIC_SOLVERS, *CLOUDLESS_SOLVERS)
SAMPLERS = ("kinetic-trajectories", "trajectories", "collisions")


def _by(check: Callable[..., Any], *arguments: Any) -> PlainValidator:
    return PlainValidator(lambda value, info: check(info.field_name, value, *arguments))


def _path(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{name} must be the name of a CSV file, in quotes, not {shown(value)}")
    return value.strip()


def _times(name: str, value: object) -> tuple[float, ...]:
    return tuple(increasing_times(name, value).tolist())


def _initial(name: str, value: object) -> int | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        return choice(name, value, ["equilibrium"])
    return whole_number(name, value, 0)


def _range(name: str, value: object) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{name} must be [low, high], not {shown(value)}")
    return whole_number(name, value[0], 0), whole_number(name, value[1], 0)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def given(self) -> dict[str, Any]:
        """The keys that the file sets."""
        return {name: value for name, value in self if name in self.model_fields_set}


def _checked(own: Parameter) -> PlainValidator:
    def check(value: object, info: ValidationInfo) -> object:
        return (own.checked if info.field_name == own.name else own.number)(str(info.field_name), value)

    return PlainValidator(check)


def _section_of(name: str, owner: Any, *elsewhere: str, **own_keys: Any) -> type[Section]:
    """With a key for each argument of a class, and for each component of its vectors."""
    needed = [each.name for each in inspect.signature(owner).parameters.values() if each.default is each.empty]
    keys: dict[str, Any] = {field.name: Any for field in dataclasses.fields(owner) if field.name not in elsewhere}
    keys |= {key: Annotated[Any, _checked(own)] for key, own in owner.named().items()} | own_keys
    keys |= dict.fromkeys(owner.switches(), Annotated[bool, _by(flag)])
    fields: dict[str, Any] = {key: (kind, ... if key in needed else None) for key, kind in keys.items()}
    return create_model(name, __base__=Section, __module__=__name__, **fields)


GasSection = _section_of("GasSection", Gas, "trap", "scales", species=Annotated[Any, PlainValidator(isotope)])
TrapSection = _section_of("TrapSection", OpticalTrap)
BeamSection = _section_of("BeamSection", Beam)


class RatesSection(Section):
    table: Annotated[str | None, _by(_path)] = None
    cloud: Annotated[str | None, _by(choice, CLOUDS)] = None
    processes: Annotated[tuple[str, ...] | None, _by(choices, PROCESSES)] = None
    detailed_balance: Annotated[bool | None, _by(flag)] = None
    hartree_fock: Annotated[bool | None, _by(flag)] = None
    resolution: Annotated[float | None, _by(positive_quantity)] = None
    ramp_tolerance: Annotated[float | None, _by(positive_quantity)] = None


_RAMP_KEYS: dict[str, Any] = {
    "table": (Annotated[str | None, _by(_path)], None),
    "times_s": (Annotated[tuple[float, ...] | None, _by(_times)], None),
    "interpolation": (Annotated[str, _by(choice, INTERPOLATIONS)], "linear"),
    "sudden_cut": (Annotated[bool, _by(flag)], True),
    "columns": (Any, None),
    "sheet": (Annotated[str | None, PlainValidator(lambda name: str(name))], None),
    **{name: (Any, None) for name in ("power_w", *rampable_names()) if "." not in name},  # a beam's are read apart
}
RampSection = create_model("RampSection", __base__=Section, __module__=__name__, **_RAMP_KEYS)


class RunSection(Section):
    duration_s: Annotated[float | None, _by(positive_quantity, units.TIME)] = None
    points: Annotated[int, _by(whole_number, 2, MAX_OUTPUT_TIMES)] = 201
    spacing: Annotated[str | None, _by(choice, ("log", "linear"))] = None
    first_time_s: Annotated[float | None, _by(positive_quantity, units.TIME)] = None
    times_s: Annotated[tuple[float, ...] | None, _by(_times)] = None
    solvers: Annotated[tuple[str, ...], _by(choices, SOLVERS)] = SOLVERS[:2]
    spread: Annotated[bool, _by(flag)] = True
    initial: Annotated[int | str | None, _by(_initial)] = None
    collisions_hartree_fock: Annotated[bool, _by(flag)] = False
    collisions_initial: Annotated[int | str | None, _by(_initial)] = None
    bin_width: Annotated[int | None, _by(whole_number, 1)] = None
    n0_range: Annotated[tuple[int, int] | None, _by(_range)] = None
    ntraj: Annotated[int, _by(whole_number, 1, MAX_TRAJECTORIES)] = 10_000
    particles: Annotated[int, _by(whole_number, MIN_PARTICLES, MAX_PARTICLES)] = DEFAULT_PARTICLES
    method: Annotated[str, _by(choice, METHODS)] = "exact"
    leap_tolerance: Annotated[float, _by(checked_tolerance)] = DEFAULT_TOLERANCE
    seed: Annotated[int | None, _by(whole_number, 0)] = None
    first_trajectory: Annotated[int, _by(whole_number, 0, MAX_TRAJECTORY_INDEX)] = 0
    keep_trajectories: Annotated[bool, _by(flag)] = False
    n_jobs: Annotated[int, _by(job_count)] = -1
    time_limit_s: Annotated[float | None, _by(positive_quantity, units.TIME)] = None
    target_error: Annotated[float | None, _by(positive_quantity)] = None
    threshold: Annotated[int | None, _by(whole_number, 1)] = None

    @property
    def way(self) -> Method:
        """Of making trajectories."""
        return Method.checked(self.method, self.leap_tolerance)


class SweepRange(Section):
    start: Any
    stop: Any
    points: Annotated[int, _by(whole_number, 2, MAX_SWEEP_POINTS)]
    spacing: Annotated[str, _by(choice, ("log", "linear"))] = "linear"
