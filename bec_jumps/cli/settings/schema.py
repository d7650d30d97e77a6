"""The sections and keys of a settings file. Each value is checked as the Python API checks it."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator

from ...errors import InputError
from ...gas import is_auto, is_in_tc, lab_value, noise_value, trap_frequencies
from ...ramp import INTERPOLATIONS
from ...solvers.trajectories.method import DEFAULT_TOLERANCE, METHODS, Method, checked_tolerance
from ...studies.models.choice import CLOUDS
from ...support import units
from ...support.limits import (
    MAX_ATOMS,
    MAX_GAS_ATOMS,
    MAX_OUTPUT_TIMES,
    MAX_SWEEP_POINTS,
    MAX_TRAJECTORIES,
    MAX_TRAJECTORY_INDEX,
)
from ...support.quantities import increasing_times, job_count, positive_quantity, whole_number
from ...support.species import isotope
from ...support.words import choice, choices, flag, shown
from ...thermal.options import PROCESSES

CHAIN_SOLVERS = ("trajectories", "rate-equation", "lindblad")
SOLVERS = (*CHAIN_SOLVERS, "kinetics", "collisions")
SAMPLERS = ("trajectories", "collisions")


def _by(check: Callable[..., Any], *arguments: Any) -> PlainValidator:
    return PlainValidator(lambda value, info: check(info.field_name, value, *arguments))


def _path(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{name} must be the name of a CSV file, in quotes, not {shown(value)}")
    return value.strip()


def _temperature(name: str, value: object) -> object:
    return value if is_in_tc(value) else lab_value(name, value)


def _gamma(name: str, value: object) -> object:
    return value if is_auto(value) else lab_value(name, value)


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


class GasSection(Section):
    atoms: Annotated[int, _by(whole_number, 1, MAX_GAS_ATOMS)]
    species: Annotated[str | None, PlainValidator(isotope)] = None
    mass_u: Annotated[float | None, _by(lab_value)] = None
    trap_hz: Annotated[tuple[float, ...] | None, PlainValidator(trap_frequencies)] = None
    temperature_nk: Annotated[float | str, _by(_temperature)]
    scattering_length_nm: Annotated[float, _by(lab_value)]
    gamma_per_s: Annotated[float | str | None, _by(_gamma)] = None
    lifetime_s: Annotated[float | None, _by(lab_value)] = None
    three_body_cm6_per_s: Annotated[float | None, _by(lab_value)] = None
    atoms_noise: Annotated[float, _by(noise_value)] = 0
    temperature_noise: Annotated[float, _by(noise_value)] = 0


class TrapSection(Section):
    beams: Any
    gravity_m_per_s2: Any = None


class BeamSection(Section):
    power_w: Any
    waist_um: Any
    wavelength_nm: Any
    direction: Any
    focus_um: Any = None
    polarizability_au: Any = None


class RatesSection(Section):
    table: Annotated[str | None, _by(_path)] = None
    cloud: Annotated[str | None, _by(choice, CLOUDS)] = None
    processes: Annotated[tuple[str, ...] | None, _by(choices, PROCESSES)] = None
    detailed_balance: Annotated[bool | None, _by(flag)] = None
    hartree_fock: Annotated[bool | None, _by(flag)] = None
    resolution: Annotated[float | None, _by(positive_quantity)] = None
    ramp_tolerance: Annotated[float | None, _by(positive_quantity)] = None


class RampSection(Section):
    table: Annotated[str | None, _by(_path)] = None
    times_s: Annotated[tuple[float, ...] | None, _by(_times)] = None
    temperature_nk: Any = None
    scattering_length_nm: Any = None
    trap_hz: Any = None
    depth_nk: Any = None
    power_w: Any = None
    interpolation: Annotated[str, _by(choice, INTERPOLATIONS)] = "linear"
    sudden_cut: Annotated[bool, _by(flag)] = True


class RunSection(Section):
    duration_s: Annotated[float | None, _by(positive_quantity, units.TIME)] = None
    points: Annotated[int, _by(whole_number, 2, MAX_OUTPUT_TIMES)] = 201
    spacing: Annotated[str | None, _by(choice, ("log", "linear"))] = None
    first_time_s: Annotated[float | None, _by(positive_quantity, units.TIME)] = None
    times_s: Annotated[tuple[float, ...] | None, _by(_times)] = None
    solvers: Annotated[tuple[str, ...], _by(choices, SOLVERS)] = SOLVERS[:2]
    spread: Annotated[bool, _by(flag)] = True
    initial: Annotated[int | str | None, _by(_initial)] = None
    bin_width: Annotated[int | None, _by(whole_number, 1, MAX_ATOMS + 1)] = None
    n0_range: Annotated[tuple[int, int] | None, _by(_range)] = None
    ntraj: Annotated[int, _by(whole_number, 1, MAX_TRAJECTORIES)] = 10_000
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
