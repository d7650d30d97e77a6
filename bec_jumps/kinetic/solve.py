"""The ways into the kinetic cloud."""

import xarray as xr
from numpy.typing import ArrayLike

from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates
from ..support.quantities import Floats
from .chain import chain_rates
from .dataset import kinetic_dataset, require_room
from .doubts import voice_doubts
from .history import mean_history
from .request import checked_request, history_of


def solve_kinetics(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
    progress: bool = False,
) -> xr.Dataset:
    """Follow an interacting gas that cools by evaporation, with no free parameter.

    The cloud obeys the ergodic quantum Boltzmann equation, and the condensate dN0/dt = (N0+1) w+ − N0 w−. The
    spread follows from the linearised equations and the noise of every collision and loss. The gas starts at
    `times[0]`, in equilibrium in a trap of infinite depth, and the depth of that moment is applied at once.

    Args:
        gas: Its `gamma_per_s` is not used.
        times: The output times in seconds. Only their span affects the result.
        ramp: Of `depth_nk`, `trap_hz` and `scattering_length_nm`. With no depth the gas is closed.
        hartree_fock: Whether the atoms feel the mean field. Without it they only collide.
        resolution: From 0.5 to 4. Doubling it halves the energy bins and the time steps.
        progress: Show a bar on standard error.

    Returns:
        `n0_mean`, `n0_std`, `atoms`, `temperature_nk` and more over `time`, and the cloud's `occupation` over
        (`time`, `level`), at the energies `energy_nk`. The temperature is that of the Bose distribution with the
        cloud's atoms and energy in the states below the depth.

    >>> gas = Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
    >>> cut = Ramp(times_s=[0, 8], depth_nk=[122.38, 122.38])
    >>> growth = solve_kinetics(gas, [0, 2, 8], ramp=cut, hartree_fock=False)
    >>> growth.n0_mean.values.round(-1).tolist()
    [10.0, 660.0, 1310.0]
    """
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, progress)
    require_room(seconds)
    history = history_of(request)
    voice_doubts(request.protocol, history, seconds)
    return kinetic_dataset(request, history, seconds)


def kinetic_rates(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
    progress: bool = False,
) -> JumpRates:
    """The kinetic cloud's jump rates over the span of `times`, for any solver. They bring their own start.

    The chain has the distribution p(N0) of real shots at each time, but not a shot's memory of its own atom
    number and energy. **Its paths, passage times and correlations in time are not a laboratory's.**

    The arguments are those of `solve_kinetics`. The condensate must stay below 10⁷ atoms.
    """
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, progress)
    history = history_of(request)
    rates = chain_rates(request, history, seconds)
    voice_doubts(request.protocol, history, seconds)
    return rates


def kinetics_and_rates(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
    progress: bool = False,
) -> tuple[xr.Dataset, JumpRates]:
    """`solve_kinetics` and `kinetic_rates` from one integration, with each warning given once."""
    result = solve_kinetics(gas, times, ramp=ramp, hartree_fock=hartree_fock, resolution=resolution, progress=progress)
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution)
    return result, chain_rates(request, history_of(request), seconds)


def resolved_kinetics(
    gas: Gas, times: ArrayLike, *, ramp: Ramp | None = None, hartree_fock: bool = True, resolution: float = 1
) -> xr.Dataset:
    """As `solve_kinetics`, but without warnings and at times of its own, which miss no peak in the span of `times`."""
    request, _ = checked_request(gas, times, ramp, hartree_fock, resolution)
    history = history_of(request)
    return kinetic_dataset(request, history, history.own_times())


def mean_kinetics(
    gas: Gas, times: ArrayLike, *, ramp: Ramp | None = None, hartree_fock: bool = True, resolution: float = 1
) -> tuple[Floats, Floats]:
    """The means of N0 and of N alone, without warnings, for a fraction of the cost."""
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution)
    n0, atoms = mean_history(request.protocol, request.start_s, request.end_s, request.resolution).values(seconds).T
    return n0, atoms
