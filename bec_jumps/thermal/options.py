"""The choices of model."""

from ..errors import InputError
from ..gas import Gas, require_gas, require_harmonic
from ..parameters import THERMAL
from ..ramp import Ramp
from ..rates import Origin
from ..schedule import followed_by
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


def checked_model(
    gas: Gas,
    cloud: object = "canonical",
    processes: object = None,
    detailed_balance: object = False,
    ramp: Ramp | None = None,
) -> Origin:
    """The arguments of `collision_rates`, checked and in standard spelling."""
    require_discrete(gas)
    if isinstance(cloud, str) and folded(cloud) == "kinetic":
        raise InputError("the kinetic cloud's rates depend on the span of the run; use kinetic_rates(gas, times)")
    name = choice("cloud", cloud, CLOUDS)
    gas, ramp = followed_by(THERMAL, gas, ramp)
    usual = ("single",) if name == "semiclassical" else ("single", "pair")
    picked = usual if processes is None else choices("processes", processes, PROCESSES)
    balanced = flag("detailed_balance", detailed_balance)
    if name == "semiclassical" and picked != usual:
        raise InputError('processes can only be "single" for the semiclassical cloud; leave it out')
    if name == "semiclassical" and balanced:
        raise InputError("detailed_balance corrects the line shape, and the semiclassical cloud has none; leave it out")
    return Origin(gas, name, picked, balanced, ramp)
