"""How a trajectory starts: its own N and T, the equilibrium of those, and occupations drawn from it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ..support.quantities import Floats
from .canonical import drawn_occupations, ideal_equilibrium, mean_occupations, shells_needed
from .experiment import NOISE_REACH, Experiment
from .mean_field import DEPTH, LEVEL, MeanField, count_states, empty_field, solve_field


class Equilibrium(NamedTuple):
    """The states of each shell, the mean occupation of one, and the mean field if there is any. Not to be changed."""

    states: Floats
    occupation: Floats
    field: MeanField | None = None


def _noisy(random: np.random.Generator, mean: float, noise: float) -> float:
    """A Gaussian number that is positive."""
    while noise:
        deviation = random.standard_normal()
        if -1 / noise < deviation and abs(deviation) < NOISE_REACH:
            return mean * (1 + noise * deviation)
    return mean


@functools.lru_cache(maxsize=1)
def _in_own_field(
    atoms: int, temperature: float, anisotropy: float, coupling: float, depth: float, lowest: int
) -> Equilibrium:
    """The fugacity gives f, f gives the field, and the field gives the states. Only the fugacity has to be sought."""
    shells = max(math.ceil(min(shells_needed(atoms, temperature), depth + 2)), 3)
    field, states = empty_field(coupling, anisotropy, shells), np.zeros(shells)
    field.values[DEPTH] = depth

    def fill(log_of_minus_log_z: float) -> Equilibrium:
        occupation = mean_occupations(shells, temperature, math.exp(log_of_minus_log_z), lowest)
        below = np.arange(shells) < depth + 0.5
        for _ in range(1 if math.isinf(depth) else 4):  # which shells are under the depth depends on the level
            field.f[:shells] = occupation * below
            solve_field(field, occupation[0], shells)
            count_states(field, states, field.ranks)
            below = np.diff(field.ranks, prepend=-1) / states
        return Equilibrium(states * below, occupation, field)

    def excess(log_of_minus_log_z: float) -> float:
        found = fill(log_of_minus_log_z)
        return math.log(max(found.states @ found.occupation, 1e-300) / atoms)

    least, most = -math.log(2 * atoms), math.log(100)
    return fill(optimize.brentq(excess, least, most, xtol=1e-6) if excess(least) > 0 else least)


def _equilibrium(experiment: Experiment, atoms: int, temperature: float, depth: float) -> Equilibrium:
    lowest = int(experiment.starts_empty)
    if experiment.coupling is not None:
        return _in_own_field(atoms, temperature, experiment.anisotropy, experiment.coupling, depth, lowest)
    top = math.inf if math.isinf(depth) else math.floor(depth * (1 + 1e-12))
    return Equilibrium(*ideal_equilibrium(atoms, temperature, experiment.anisotropy, top, lowest))


def atoms_removed_by_cut(experiment: Experiment) -> float:
    """The mean number above the first depth in a trap with no end, to within the difference of the ensembles."""
    states, occupation, field = _equilibrium(experiment, experiment.atoms, experiment.temperature, math.inf)
    shells, depth = np.arange(1, states.size), experiment.depths[0]
    above = np.clip(shells + 0.5 - (depth - field.values[LEVEL]), 0, 1) if field else shells > experiment.tops()[1][0]
    return float((above * states[1:]) @ occupation[1:])


def drawn_start(experiment: Experiment, seed: int, index: int) -> tuple[NDArray[np.int64], MeanField | None]:
    """The occupations of a trajectory's shells before a sudden cut, and the field in which they were drawn."""
    random = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))
    atoms = max(round(_noisy(random, experiment.atoms, experiment.atoms_noise)), 1)
    temperature = _noisy(random, experiment.temperature, experiment.temperature_noise)
    depth = math.inf if experiment.sudden_cut else float(experiment.depths[0])
    states, occupation, field = _equilibrium(experiment, atoms, temperature, depth)
    if field and field.values[LEVEL] + experiment.starts_empty * 0.5 >= depth:
        raise experiment.spill(0.0, depth, field.values[LEVEL])
    if field and not experiment.starts_empty:
        saturated = mean_occupations(states.size, temperature, 0.0)
        occupation = saturated if states[1:] @ saturated[1:] <= atoms else occupation
    return drawn_occupations(random, atoms, states, occupation), field
