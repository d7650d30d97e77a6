"""The one place where a model is chosen."""

from typing import Any

from ...gas import TRAP_AXES, Gas
from ...ramp import Ramp
from ...rates import Origin
from ...support import units
from ...support.words import choice
from ...thermal.options import CLOUDS as THERMAL_CLOUDS
from ...thermal.options import needs_kinetic_cloud
from .interface import Model

CLOUDS = (*THERMAL_CLOUDS, "kinetic")
COLLISIONS_LIMIT: dict[str, Any] = {"cloud": "kinetic", "hartree_fock": False}  # that of `run_collisions` for large N


def swept_kinds(gas: Gas) -> dict[str, units.Kind]:
    """The numbers that a sweep can vary. Beams set their own depth."""
    return gas.parameter_kinds() | ({} if gas.trap else {"depth_nk": units.DEPTH})


def parameters_of_tc(gas: Gas) -> set[str]:
    """Those that change Tc."""
    of_beams = {*gas.trap.parameter_kinds(), "species", "mass_u"} if gas.trap else set()
    return {"atoms", "trap_hz", *TRAP_AXES} | of_beams


def model_class(cloud: str = "canonical") -> type[Model]:
    """Each is imported only when it is chosen, since it loads its solvers."""
    if cloud in THERMAL_CLOUDS:
        from .thermal import ThermalModel

        return ThermalModel
    from .kinetic import KineticModel

    return KineticModel


def default_cloud(gas: Gas, ramp: Ramp | None) -> str:
    """The paper's, if that would ignore nothing and has its Γ."""
    return "kinetic" if needs_kinetic_cloud(gas, ramp) or gas.gamma_per_s is None else "canonical"


def chosen_model(
    gas: Gas,
    cloud: object = "canonical",
    *,
    ramp: Ramp | None = None,
    processes: object = None,
    detailed_balance: object = False,
    ramp_tolerance: float | None = None,
    hartree_fock: bool | None = None,
    resolution: float | None = None,
) -> Model:
    """A cloud with its options, checked."""
    name = choice("cloud", cloud, CLOUDS)
    return model_class(name).checked(
        gas, name, ramp, processes=processes, detailed_balance=detailed_balance, ramp_tolerance=ramp_tolerance,
        hartree_fock=hartree_fock, resolution=resolution,
    )  # fmt: skip


def model_of(origin: Origin) -> Model:
    """The model that made a table of rates."""
    return model_class(origin.cloud).of(origin)


def changed_gas(gas: Gas, changes: dict[str, Any]) -> Gas:
    """As `Gas.replace`, which knows no single axes of the trap."""
    rest = {name: value for name, value in changes.items() if name not in TRAP_AXES}
    if len(rest) == len(changes):
        return gas.replace(**changes)
    trap = [changes.get(axis, frequency) for axis, frequency in zip(TRAP_AXES, gas.trap_hz, strict=True)]
    return gas.replace(**{"trap_hz": trap} | rest)
