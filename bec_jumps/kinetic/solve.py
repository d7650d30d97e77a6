"""The ways into the kinetic cloud."""

import xarray as xr
from numpy.typing import ArrayLike

from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates
from ..support.quantities import Floats
from .dataset import kinetic_dataset, require_room
from .jump_rates import derived_rates
from .noise.curves import Solution
from .noise.ensemble import solution_from
from .request import checked_request, history_of, nominal_history
from .warnings import warn_of_limits


def solve_kinetics(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
    spread: bool = True,
    progress: bool = False,
) -> xr.Dataset:
    """Follow an interacting gas that cools by evaporation, with no free parameter.

    The cloud obeys the ergodic quantum Boltzmann equation, and the condensate dN0/dt = (N0+1) w+ − N0 w−. The
    spread follows from the linearised equations and the noise of every collision and loss. The gas starts at
    `times[0]` in equilibrium, and the depth of that moment cuts it at once. In an optical trap, or if the ramp has
    `sudden_cut=False`, `atoms` counts those below that depth instead.

    Args:
        gas: Its `gamma_per_s` is not used.
        times: The output times in seconds. Only their span affects the result.
        ramp: Of `depth_nk` and `trap_hz`, or of `power_w`, and of `scattering_length_nm`. With no depth, a
            harmonic trap is closed.
        hartree_fock: Whether the atoms feel the mean field. Without it they only collide.
        resolution: From 0.5 to 4. Doubling it halves the energy bins and the time steps.
        spread: Whether to work out `n0_std` too. The means are the same without it, and several times quicker.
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
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, progress, spread)
    require_room(seconds)
    history = history_of(request)
    warn_of_limits(request, seconds)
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

    They give N0 the mean and the spread of `solve_kinetics` at each time, and assume the shape of p(N0). They have no
    memory of a shot's own atom number and energy. **Their paths, passage times and correlations in time are not a
    laboratory's.**

    The arguments are those of `solve_kinetics`. The condensate must stay below 10⁷ atoms.
    """
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, progress)
    history = history_of(request)
    rates = derived_rates(request, history, seconds)
    warn_of_limits(request, seconds)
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
    return result, derived_rates(request, history_of(request), seconds)


def mean_kinetics(
    gas: Gas, times: ArrayLike, *, ramp: Ramp | None = None, hartree_fock: bool = True, resolution: float = 1
) -> tuple[Floats, Floats]:
    """The means of N0 and of N alone, without warnings, for a fraction of the cost."""
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, spread=False)
    now = history_of(request).readings(seconds)
    return now.n0, now.atoms


def kinetic_solution(
    gas: Gas,
    times: ArrayLike,
    *,
    spread: bool,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
) -> Solution:
    """N0, N and T of the shots that start with just the gas's N and T, without warnings."""
    request, seconds = checked_request(gas, times, ramp, hartree_fock, resolution, spread=spread)
    return solution_from(nominal_history(request), seconds)
