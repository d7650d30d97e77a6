"""The choices of model."""

from ..errors import InputError
from ..gas import LOSSES, NOISES, Gas, require_gas, require_harmonic
from ..ramp import Ramp, require_ramp
from ..rates import Origin
from ..support.limits import MAX_ATOMS
from ..support.words import choice, choices, flag, folded

CLOUDS = ("canonical", "grand-canonical", "semiclassical")
PROCESSES = ("single", "pair", "mean-field")


def require_discrete(gas: Gas) -> None:
    """Refuse an optical trap, and too many atoms for a state for each N0."""
    require_gas(gas)
    require_harmonic(gas, "a thermal cloud")
    if gas.atoms > MAX_ATOMS:
        raise InputError(
            f"atoms must be at most {MAX_ATOMS:,} for a thermal cloud, not {gas.atoms:,}; use the kinetic cloud"
        )


def needs_kinetic_cloud(gas: Gas, ramp: Ramp | None) -> list[str]:
    """The settings that a thermal cloud would ignore."""
    names = [name for name in (*LOSSES, *NOISES, "trap") if getattr(gas, name)]
    return [*names, "depth_nk"] if ramp and ramp.depth_nk else names


def _require_nothing_ignored(gas: Gas, ramp: Ramp | None) -> None:
    if ignored := needs_kinetic_cloud(gas, ramp):
        raise InputError(
            f"a thermal cloud has a fixed N and T, and would ignore {' and '.join(ignored)}; leave that out, or use "
            'the kinetic cloud (kinetic_rates, or cloud = "kinetic" in a settings file)'
        )


def checked_model(
    gas: Gas,
    cloud: object = "canonical",
    processes: object = None,
    detailed_balance: object = False,
    ramp: Ramp | None = None,
) -> Origin:
    """The arguments of `collision_rates`, checked and in standard spelling."""
    require_discrete(gas)
    require_ramp(ramp, gas)
    if isinstance(cloud, str) and folded(cloud) == "kinetic":
        raise InputError("the kinetic cloud's rates depend on the span of the run; use kinetic_rates(gas, times)")
    name = choice("cloud", cloud, CLOUDS)
    _require_nothing_ignored(gas, ramp)
    usual = ("single",) if name == "semiclassical" else ("single", "pair")
    picked = usual if processes is None else choices("processes", processes, PROCESSES)
    balanced = flag("detailed_balance", detailed_balance)
    if name == "semiclassical" and picked != usual:
        raise InputError('processes can only be "single" for the semiclassical cloud; leave it out')
    if name == "semiclassical" and balanced:
        raise InputError("detailed_balance corrects the line shape, and the semiclassical cloud has none; leave it out")
    return Origin(gas, name, picked, balanced, ramp)
