"""A caller's arguments, checked; and the last integrations, so that several questions about one gas pay once."""

import functools
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..gas import Gas, require_gas
from ..ramp import Ramp, require_ramp
from ..rates import Origin
from ..support.quantities import Floats, increasing_times, quantity
from ..support.words import flag, shown
from .history import History, whole_history
from .limits import MAX_RESOLUTION, MIN_RESOLUTION
from .protocol import SCATTERING_LENGTH_NM, Protocol


@dataclass(frozen=True)
class Request:
    """All that an integration depends on."""

    gas: Gas
    ramp: Ramp | None
    hartree_fock: bool
    resolution: float
    start_s: float
    end_s: float
    progress: bool = field(compare=False)

    @functools.cached_property
    def protocol(self) -> Protocol:
        return Protocol(self.gas, self.ramp, self.hartree_fock)

    @property
    def origin(self) -> Origin:
        return Origin(
            self.gas, "kinetic", (), False, self.ramp, hartree_fock=self.hartree_fock, resolution=self.resolution
        )


def checked_request(
    gas: Gas, times: ArrayLike, ramp: Ramp | None, hartree_fock: bool, resolution: float, progress: bool = False
) -> tuple[Request, Floats]:
    """The request, and the output times."""
    require_gas(gas)
    require_ramp(ramp)
    seconds, fineness = increasing_times("times", times), quantity("resolution", resolution)
    if not MIN_RESOLUTION <= fineness <= MAX_RESOLUTION:
        raise InputError(f"resolution must be from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g}, not {shown(resolution)}")
    if ramp is not None and ramp.temperature_nk is not None:
        raise InputError(
            "the kinetic cloud finds its own temperature, so its ramp cannot have temperature_nk; "
            "cool it with a ramp of depth_nk, or use a thermal cloud"
        )
    span = float(seconds[0]), float(seconds[-1])
    request = Request(gas, ramp, flag("hartree_fock", hartree_fock), fineness, *span, flag("progress", progress))
    protocol = request.protocol
    if request.hartree_fock and np.any(protocol.knobs_at(protocol.rows(*span))[:, SCATTERING_LENGTH_NM] < -1e-12):
        raise InputError(
            "scattering_length_nm is negative, and an attractive condensate collapses in the Hartree–Fock mean field; "
            "keep it at or above 0, or set hartree_fock=False, which serves until the condensate would collapse"
        )
    return request, seconds


@functools.lru_cache(maxsize=2)
def history_of(request: Request) -> History:
    """The mean and the spread over the request's span."""
    return whole_history(request.protocol, request.start_s, request.end_s, request.resolution, request.progress)
