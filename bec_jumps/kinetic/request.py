"""A caller's arguments, checked; and the last integrations, so that several questions about one gas pay once."""

import functools
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..errors import InputError
from ..gas import Gas
from ..parameters import KINETIC
from ..ramp import Ramp
from ..rates import Origin
from ..schedule import followed_by, values_at
from ..support.progress import progress_bar
from ..support.quantities import Floats, increasing_times, quantity
from ..support.words import flag, shown
from .history import History
from .limits import MAX_RESOLUTION, MIN_RESOLUTION
from .noise.ensemble import Ensemble
from .protocol.protocol import Protocol
from .protocol.smoothing import rows_within
from .recording import planned_protocol, record

_protocol = functools.lru_cache(maxsize=2)(planned_protocol)


@dataclass(frozen=True)
class Request:
    """All that an integration depends on."""

    gas: Gas
    ramp: Ramp | None
    hartree_fock: bool
    resolution: float
    start_s: float
    end_s: float
    spread: bool
    progress: bool = field(compare=False)

    @property
    def protocol(self) -> Protocol:
        return _protocol(self.gas, self.ramp, self.hartree_fock, self.resolution, (self.start_s, self.end_s))

    @property
    def origin(self) -> Origin:
        return Origin(
            self.gas, "kinetic", (), False, self.ramp, hartree_fock=self.hartree_fock, resolution=self.resolution
        )


def checked_request(
    gas: Gas,
    times: ArrayLike,
    ramp: Ramp | None,
    hartree_fock: bool,
    resolution: float,
    progress: bool = False,
    spread: bool = True,
) -> tuple[Request, Floats]:
    """The request, and the output times."""
    gas, ramp = followed_by(KINETIC, gas, ramp)
    seconds, fineness = increasing_times("times", times), quantity("resolution", resolution)
    if not MIN_RESOLUTION <= fineness <= MAX_RESOLUTION:
        raise InputError(f"resolution must be from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g}, not {shown(resolution)}")
    span = float(seconds[0]), float(seconds[-1])
    request = Request(
        gas,
        ramp,
        flag("hartree_fock", hartree_fock),
        fineness,
        *span,
        flag("spread", spread),
        flag("progress", progress),
    )
    if request.hartree_fock and values_at(gas, ramp, "scattering_length_nm", rows_within(ramp, *span)).min() < -1e-12:
        raise InputError(
            "scattering_length_nm is negative, and an attractive condensate collapses in the Hartree–Fock mean field; "
            "keep it at or above 0, or set hartree_fock=False, which serves until the condensate would collapse, and "
            "let validity judge how far that moves N0"
        )
    return request, seconds


@functools.lru_cache(maxsize=2)
def nominal_history(request: Request) -> History:
    """Of shots that start with the gas's own N and T."""
    gas = request.gas
    with progress_bar(request.progress, "kinetics", unit="%", total=100) as bar:
        return record(
            request.protocol, gas.atoms, gas.temperature_nk, request.spread,
            report=lambda share: bar.update(int(100 * share) - bar.n),
        )  # fmt: skip


@functools.lru_cache(maxsize=2)
def history_of(request: Request) -> History | Ensemble:
    """Of all shots."""
    if not (request.gas.atoms_noise or request.gas.temperature_noise):
        return nominal_history(request)
    with progress_bar(request.progress, "noise", unit=" starts") as bar:

        def history(gas: Gas) -> History:
            bar.update()
            try:
                return record(request.protocol, gas.atoms, gas.temperature_nk, request.spread)
            except InputError as error:
                raise InputError(
                    f"some shots of this noisy gas start with {gas.atoms:,} atoms at {gas.temperature_nk:.4g} nK, and "
                    f"for them {error}; or lower atoms_noise and temperature_noise"
                ) from None

        return Ensemble.of(request.gas, (request.start_s, request.end_s), history)


def typical_history(request: Request) -> History:
    """Of shots that start with about the gas's own N and T. It takes no more solving than `history_of`."""
    history = history_of(request)
    return history if isinstance(history, History) else history.typical
