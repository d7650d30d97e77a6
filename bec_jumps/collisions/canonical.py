"""Draws the occupations of the shells from the canonical ensemble of exactly N atoms.

At a fugacity z the shells are independent, and each holds a Poisson number whose mean is gamma-distributed with
the shape g. Demanding that they add up to N gives the canonical ensemble, whatever z is. So z only decides how
often a draw is accepted, and with the two choices below that is about every other time or better.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ..support.quantities import Floats
from .levels import states_of

_REACH = 50  # in kT above ln N; the chance of any atom further up is below 10⁻¹⁸


@functools.lru_cache(maxsize=1)
def _grand_canonical(atoms: int, temperature: float, anisotropy: float, top: float) -> tuple[Floats, Floats]:
    """g and the mean occupation of one state, for each shell. If the cloud saturates, z = 1 and the first is inf."""
    shells = np.arange(min(temperature * (math.log(atoms) + _REACH) + 2, top + 1.0))
    states, energy = states_of(shells, anisotropy), shells / temperature

    def occupation(minus_log_z: float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.expm1(energy + minus_log_z)

    def excess(log_of_minus_log_z: float) -> float:
        return math.log((states * occupation(math.exp(log_of_minus_log_z))).sum() / atoms)

    if (states * occupation(0))[1:].sum() <= atoms:
        return states, occupation(0)
    return states, occupation(math.exp(optimize.brentq(excess, -math.log(2 * atoms), math.log(100), xtol=1e-9)))


def atoms_above(top: int, atoms: int, temperature: float, anisotropy: float) -> float:
    """The mean number above the shell `top` in a trap with no end, to within the difference of the ensembles."""
    states, occupation = _grand_canonical(atoms, temperature, anisotropy, math.inf)
    return float(states[top + 1 :] @ occupation[top + 1 :])


def canonical_occupations(
    random: np.random.Generator, atoms: int, temperature: float, anisotropy: float, top: float = math.inf
) -> NDArray[np.int64]:
    """The atoms in each shell up to the highest occupied one, in a trap that ends with the shell `top`.

    The temperature is in ħω̄/k.
    """
    states, occupation = _grand_canonical(atoms, temperature, anisotropy, top)
    while True:
        if math.isinf(occupation[0]):
            # At z = 1 every N0 has the same weight, so the condensate takes whatever the cloud leaves.
            cloud = random.poisson(random.standard_gamma(states[1:]) * occupation[1:])
            if cloud.sum() <= atoms:
                drawn = np.append(atoms - cloud.sum(), cloud)
                break
        else:
            means = random.standard_gamma(states) * occupation
            ratio = means.sum() / atoms
            # The chance that these Poisson numbers add up to N, over the largest that it can be.
            if random.standard_exponential() > atoms * (ratio - 1 - math.log(ratio)):
                # numpy gives its rounding residue to the last entry, which should be a well filled one.
                drawn = random.multinomial(atoms, means[::-1] / means.sum())[::-1]
                break
    return drawn[: np.flatnonzero(drawn)[-1] + 1]
