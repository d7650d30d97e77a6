"""The one place where a model is chosen."""

from ...gas import DEPTH, SCALE, TRAP_AXES, Gas
from ...parameters import THERMAL
from ...ramp import Ramp
from ...rates import Origin
from ...schedule import DEPTH_SCALE, ignored_by
from ...support import units
from ...support.words import choice
from ...thermal.options import CLOUDS as THERMAL_CLOUDS
from .interface import Model

CLOUDS = (*THERMAL_CLOUDS, "kinetic")


def varied_kinds(gas: Gas) -> dict[str, units.Kind]:
    """The numbers that a fit can vary, each with its kind of unit."""
    return gas.parameter_kinds() | dict.fromkeys(
        [*(name + SCALE for name in gas.rampable()), DEPTH_SCALE], units.NUMBER
    )


def swept_kinds(gas: Gas) -> dict[str, units.Kind]:
    """Those that a sweep can: also the depth at which a ramp ends, unless beams set it."""
    return varied_kinds(gas) | ({} if gas.trap else {DEPTH.name: DEPTH.kind})


def parameters_of_tc(gas: Gas) -> set[str]:
    """Those that change Tc."""
    of_trap = {*gas.trap.parameter_kinds(), "species", "mass_u", DEPTH_SCALE} if gas.trap else {"trap_hz", *TRAP_AXES}
    return {"atoms", *of_trap, *(name + SCALE for name in of_trap)}


def model_class(cloud: str = "canonical") -> type[Model]:
    """Each is imported only when it is chosen, since it loads its solvers."""
    if cloud in THERMAL_CLOUDS:
        from .thermal import ThermalModel

        return ThermalModel
    from .kinetic import KineticModel

    return KineticModel


def default_cloud(gas: Gas, ramp: Ramp | None) -> str:
    """The paper's, if that would ignore nothing and has its Γ."""
    return "kinetic" if ignored_by(THERMAL, gas, ramp) or gas.gamma_per_s is None else "canonical"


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
    model = model_class(name).checked(
        gas, name, ramp, processes=processes, detailed_balance=detailed_balance, ramp_tolerance=ramp_tolerance,
        hartree_fock=hartree_fock, resolution=resolution,
    )  # fmt: skip
    return model.replace(gas=gas, ramp=ramp)  # as they were given, with their scales apart


def model_of(origin: Origin) -> Model:
    """The model that made a table of rates."""
    return model_class(origin.cloud).of(origin)
