"""The choices of model."""

from ..errors import InputError
from ..gas import Gas, require_gas
from ..ramp import Ramp, require_ramp
from ..rates import Origin
from ..support.words import choice, choices, flag

CLOUDS = ("canonical", "grand-canonical", "semiclassical")
PROCESSES = ("single", "pair", "mean-field")
# A tuple of its own, so that the default can be told from the same choice made on purpose.
DEFAULT_PROCESSES = PROCESSES[:2]


def checked_model(
    gas: Gas,
    cloud: object = "canonical",
    processes: object = DEFAULT_PROCESSES,
    detailed_balance: object = False,
    ramp: Ramp | None = None,
) -> Origin:
    """The arguments of `collision_rates`, checked and in standard spelling."""
    require_gas(gas)
    name = choice("cloud", cloud, CLOUDS)
    picked = choices("processes", processes, PROCESSES)
    balanced = flag("detailed_balance", detailed_balance)
    require_ramp(ramp)
    if name == "semiclassical":
        if processes is not DEFAULT_PROCESSES and picked != ("single",):
            raise InputError('processes can only be "single" for the semiclassical cloud; leave it out')
        if balanced:
            raise InputError(
                "detailed_balance corrects the line shape, and the semiclassical cloud has none; leave it out"
            )
        picked = ("single",)
    return Origin(gas, name, picked, balanced, ramp)
