"""The one place where a model is chosen."""

from ...gas import Gas, require_gas
from ...parameters import THERMAL
from ...ramp import Ramp, require_ramp
from ...rates import Origin
from ...schedule import ignored_by
from ...support.words import choice
from ...thermal.options import CLOUDS as THERMAL_CLOUDS
from .interface import Model

CLOUDS = (*THERMAL_CLOUDS, "kinetic")


def model_class(cloud: str = "canonical") -> type[Model]:
    """Each is imported only when it is chosen, since it loads its solvers."""
    if cloud in THERMAL_CLOUDS:
        from .thermal import ThermalModel

        return ThermalModel
    from .kinetic import KineticModel

    return KineticModel


def default_cloud(gas: Gas, ramp: Ramp | None) -> str:
    """The paper's, if that would ignore nothing and has its Γ."""
    require_gas(gas)
    require_ramp(ramp, gas)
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
    """A cloud with its options, checked. None chooses one that suits the gas and the options."""
    if cloud is None:
        has_thermal_options = processes is not None or detailed_balance or ramp_tolerance is not None
        cloud = "canonical" if has_thermal_options else default_cloud(gas, ramp)
    name = choice("cloud", cloud, CLOUDS)
    model = model_class(name).checked(
        gas, name, ramp, processes=processes, detailed_balance=detailed_balance, ramp_tolerance=ramp_tolerance,
        hartree_fock=hartree_fock, resolution=resolution,
    )  # fmt: skip
    return model.replace(gas=gas, ramp=ramp)  # as they were given, with their scales apart


def model_of(origin: Origin) -> Model:
    """The model that made a table of rates."""
    return model_class(origin.cloud).of(origin)
