"""The choice among all models of the cloud, for whatever works with any of them."""

from typing import Any

from ..errors import InputError
from ..gas import LOSSES, NOISES, PARAMETER_KINDS, TRAP_AXES, Gas
from ..ramp import Ramp
from ..rates import Origin
from ..support import units
from ..support.words import choice, flag
from ..thermal.options import CLOUDS as THERMAL_CLOUDS
from ..thermal.options import checked_model

CLOUDS = (*THERMAL_CLOUDS, "kinetic")
SWEPT_KINDS = PARAMETER_KINDS | {"depth_nk": units.TEMPERATURE}


def chosen_model(
    gas: Gas,
    cloud: object = "canonical",
    *,
    processes: object = None,
    detailed_balance: object = False,
    hartree_fock: bool | None = None,
    resolution: float | None = None,
    ramp: Ramp | None = None,
) -> Origin:
    """A cloud with its options, checked. An option of another cloud is refused, since it would be ignored."""
    name = choice("cloud", cloud, CLOUDS)
    if name == "kinetic":
        from ..kinetic.request import checked_request  # which a thermal cloud need not load

        if processes is not None or flag("detailed_balance", detailed_balance):
            raise InputError("processes and detailed_balance are for the thermal clouds; leave them out")
        mean_field = True if hartree_fock is None else hartree_fock
        return checked_request(gas, [0], ramp, mean_field, 1 if resolution is None else resolution)[0].origin
    if hartree_fock is not None or resolution is not None:
        raise InputError('hartree_fock and resolution are for cloud = "kinetic"; choose that, or leave them out')
    return checked_model(gas, name, processes, detailed_balance, ramp)


def kinetic_options(model: Origin) -> dict[str, Any]:
    """The keyword arguments of `solve_kinetics` and its kin."""
    return {"ramp": model.ramp, "hartree_fock": model.hartree_fock, "resolution": model.resolution or 1}


def changed_gas(gas: Gas, changes: dict[str, Any]) -> Gas:
    """As `Gas.replace`, which knows no single axes of the trap."""
    rest = {name: value for name, value in changes.items() if name not in TRAP_AXES}
    trap = [changes.get(axis, frequency) for axis, frequency in zip(TRAP_AXES, gas.trap_hz, strict=True)]
    return gas.replace(**{"trap_hz": trap} | rest)


def require_effect(name: str, model: Origin) -> None:
    """Refuse to vary a parameter of the gas that the model would ignore."""
    if getattr(model.ramp, "trap_hz" if name in TRAP_AXES else name, None):
        raise InputError(f"the ramp sets {name}, so varying the gas's would change nothing; take it out of one of them")
    if model.cloud == "kinetic" and name == "gamma_per_s":
        raise InputError("the kinetic cloud has no gamma_per_s; vary something else")
    if model.cloud != "kinetic" and name in (*LOSSES, *NOISES):
        raise InputError(f'only the kinetic cloud has {name}; set cloud = "kinetic"')
