"""The names of the numbers that a fit or a sweep can vary. All follow from the gas's declarations."""

from collections.abc import Iterable

from ...errors import InputError
from ...gas import DEPTH, SCALE, TRAP_AXES, Gas, standard_name, whole_name
from ...schedule import DEPTH_SCALE
from ...support import units
from ...support.words import choice
from .interface import Model


def varied_kinds(gas: Gas) -> dict[str, units.Kind]:
    """The numbers that a fit can vary, each with its kind of unit."""
    factors = [*(name + SCALE for name in gas.rampable()), DEPTH_SCALE]
    return gas.parameter_kinds() | dict.fromkeys(factors, units.NUMBER)


def swept_kinds(gas: Gas) -> dict[str, units.Kind]:
    """Those that a sweep can: also the depth at which a ramp ends, unless beams set it."""
    return varied_kinds(gas) | ({} if gas.trap else {DEPTH.name: DEPTH.kind})


def parameters_of_tc(gas: Gas) -> set[str]:
    """Those that change Tc."""
    of_trap = {*gas.trap.parameter_kinds(), "species", "mass_u", DEPTH_SCALE} if gas.trap else {"trap_hz", *TRAP_AXES}
    return {"atoms", *of_trap, *(name + SCALE for name in of_trap)}


def checked_names(setting: str, given: Iterable[object], known: Iterable[str], model: Model) -> list[str]:
    """The given names in their standard spelling, if each is known and has an effect of its own in the model."""
    known = list(known)
    names = [choice(setting, standard_name(name) if isinstance(name, str) else name, known) for name in given]
    for name in names:
        if name != (whole := whole_name(name)) and whole in names:
            raise InputError(f"{whole} sets every axis, so {name} would be varied twice; give one or the other")
        model.require_effect(name)
    return names
