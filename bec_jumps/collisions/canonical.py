"""Draws the occupations of the shells from the canonical ensemble of exactly N atoms.

At a fugacity z the shells are independent, and each holds a Poisson number whose mean is gamma-distributed with
the shape g. Demanding that they add up to N gives the canonical ensemble, whatever z is. So z only decides how
often a draw is accepted, and with the two choices below that is about every other time or better. A cold
gas whose ground state is kept empty condenses into the next shell, and needs about √N draws.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ..support.quantities import Floats
from .shells import states_of

_REACH = 50  # in kT above ln N; the chance of any atom further up is below 10⁻¹⁸


def shells_needed(atoms: int, temperature: float) -> float:
    """How many shells can hold an atom. The temperature is in ħω̄/k, here and below."""
    return temperature * (math.log(atoms) + _REACH) + 2


def mean_occupations(shells: int, temperature: float, minus_log_z: float, lowest: int = 0) -> Floats:
    """Of one state in each shell. Those below `lowest` are empty, and the fugacity z counts from that one."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.append(np.zeros(lowest), 1 / np.expm1(np.arange(shells - lowest) / temperature + minus_log_z))


@functools.lru_cache(maxsize=1)
def ideal_equilibrium(
    atoms: int, temperature: float, anisotropy: float, top: float = math.inf, lowest: int = 0
) -> tuple[Floats, Floats]:
    """g and the mean occupation of one state, for the shells up to `top`.

    If a cloud above a condensate saturates, z = 1 and the first occupation is infinite.
    """
    states = states_of(np.arange(min(shells_needed(atoms, temperature), top + 1.0)), anisotropy)

    def occupation(minus_log_z: float) -> Floats:
        return mean_occupations(states.size, temperature, minus_log_z, lowest)

    def excess(log_of_minus_log_z: float) -> float:
        return math.log((states * occupation(math.exp(log_of_minus_log_z))).sum() / atoms)

    if (states * occupation(0))[1:].sum() <= atoms:
        return states, occupation(0)
    return states, occupation(math.exp(optimize.brentq(excess, -math.log(2 * atoms), math.log(100), xtol=1e-9)))


def drawn_occupations(random: np.random.Generator, atoms: int, states: Floats, occupation: Floats) -> NDArray[np.int64]:
    """The atoms in each shell up to the highest occupied one, given the mean occupation of one state at any z."""
    lowest = int(occupation[0] == 0)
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
                drawn = np.zeros(states.size, np.int64)
                drawn[lowest:] = random.multinomial(atoms, means[lowest:][::-1] / means.sum())[::-1]
                break
    return drawn[: np.flatnonzero(drawn)[-1] + 1]
