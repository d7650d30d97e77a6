"""The temperature of one trajectory's cloud, which need not be thermal.

As for the kinetic cloud, it is that of the Bose distribution which puts the same atoms and the same energy into the
same states, those below the depth.
"""

import math

from ..support.jit import helper, kernel
from ..support.quantities import Floats
from .shells import NO_TOP, ideal_states

_FAR = 45.0  # in kT above the first shell; no sum notices the states further up


@helper
def _sums(
    states: Floats, anisotropy: float, top: int, share: float, first: float, beta: float
) -> tuple[float, float, float, float, float]:
    """Σ g f times 1 and x, and Σ g f (1 + f) times 1, x and x². Shell 1 + x has f = 1/(exp(first + βx) − 1)."""
    atoms = energy = variance = covariance = energy_variance = 0.0
    boltzmann, ratio = math.exp(-first), math.exp(-beta)
    for x in range(int(min(top, 2 + _FAR / beta)) if beta > 0 else top):
        g = states[x + 1] if x + 1 < states.size else ideal_states(x + 1, anisotropy)
        f = boltzmann / (1 - boltzmann)
        n = f * g * (share if x + 1 == top else 1.0)
        atoms, energy, spread, boltzmann = atoms + n, energy + n * x, n * (1 + f), boltzmann * ratio
        variance, covariance = variance + spread, covariance + spread * x
        energy_variance += spread * x * x
    return atoms, energy, variance, covariance, energy_variance


@kernel
def cloud_temperature(cloud: float, energy: float, states: Floats, anisotropy: float, top: int, share: float) -> float:
    """kT in ħω̄, of so many atoms outside the condensate. It is negative if f rises with the energy.

    The shells end with `top`, of whose states only a `share` counts. Those beyond `states` are the ideal gas's.
    It is NaN if there is only one shell, or if no Bose distribution fits.
    """
    if top < 2:
        return math.nan
    energy -= cloud  # now above the first shell
    if energy == 0:
        return 0.0
    beta = math.log(1 + 3 * cloud / energy)
    first = _FAR + math.log(_sums(states, anisotropy, top, share, _FAR, beta)[0] / cloud)  # of a classical gas
    first = max(first, beta)
    for _ in range(200):  # Newton's method
        atoms, has_energy, variance, covariance, energy_variance = _sums(states, anisotropy, top, share, first, beta)
        determinant = variance * energy_variance - covariance**2
        first_step = (energy_variance * (atoms - cloud) - covariance * (has_energy - energy)) / determinant
        beta_step = (variance * (has_energy - energy) - covariance * (atoms - cloud)) / determinant
        # The exponents of the lowest and of the highest shell must stay positive.
        at_top = (
            beta_step / beta if top == NO_TOP else (first_step + (top - 1) * beta_step) / (first + (top - 1) * beta)
        )
        damping = max(1.0, -2 * first_step / first, -2 * at_top)
        first, beta = first + first_step / damping, beta + beta_step / damping
        if max(abs(first_step / first), abs(at_top)) < 1e-6:
            return 1 / beta
    return math.nan
