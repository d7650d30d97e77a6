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
from .mean_field import DEPTH, LEVEL, PEAK_GAP, MeanField, count_states, empty_field, solve_field


class Equilibrium(NamedTuple):
    """The states of each shell, the mean occupation of one, and the mean field if there is any. Not to be changed."""

    states: Floats
    occupation: Floats
    field: MeanField | None = None
    whole_states: Floats | None = None  # with those above the depth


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
        field.f[:shells] = occupation
        for _ in range(1 if math.isinf(depth) else 4):  # which states are under the depth depends on the level
            solve_field(field, occupation[0], shells)
            count_states(field, states, field.ranks, shells)
            under_depth = np.append(1, field.ranks[1:] - field.ranks[:-1])
            field.f[:shells] = occupation * under_depth / states
        return Equilibrium(under_depth, occupation, field, states)

    def excess(log_of_minus_log_z: float) -> float:
        found = fill(log_of_minus_log_z)
        return math.log(max(float(found.states @ found.occupation), 1e-300) / atoms)

    least, most = -math.log(2 * atoms), math.log(100)
    return fill(optimize.brentq(excess, least, most, xtol=1e-5) if excess(least) > 0 else least)


def _energy_of_response(drawn: NDArray[np.int64], mean: Equilibrium) -> float:
    """What the energy of these occupations has beyond its value in the field of the mean: ½ Σ δn δε.

    δε is how far their own field moves the state of each rank.
    """
    assert mean.field and mean.whole_states is not None
    shells, field = mean.states.size, empty_field(mean.field.coupling, mean.field.anisotropy, mean.states.size)
    n, states = np.append(drawn, np.zeros(shells - drawn.size)), np.zeros(shells)
    field.f[:shells] = n / mean.whole_states
    solve_field(field, n[0], shells)
    count_states(field, states, field.ranks, shells)
    added = states - mean.whole_states
    # Relative to the condensate, whose own shift drops out since N is fixed.
    return (n - mean.states * mean.occupation) @ ((added / 2 - added.cumsum()) / mean.whole_states) / 2


def _equilibrium(experiment: Experiment, atoms: int, temperature: float, depth: float) -> Equilibrium:
    lowest = int(experiment.starts_empty)
    if experiment.coupling is not None:
        return _in_own_field(atoms, temperature, experiment.anisotropy, experiment.coupling, depth, lowest)
    top = math.inf if math.isinf(depth) else math.floor(depth * (1 + 1e-12))
    return Equilibrium(*ideal_equilibrium(atoms, temperature, experiment.anisotropy, top, lowest))


def atoms_removed_by_cut(experiment: Experiment) -> float:
    """The mean number above the first depth in a trap with no end, to within the difference of the ensembles."""
    states, occupation, field, _ = _equilibrium(experiment, experiment.atoms, experiment.temperature, math.inf)
    shells, depth = np.arange(1, states.size), experiment.depths[0]
    above = np.clip(shells + 0.5 - (depth - field.values[LEVEL]), 0, 1) if field else shells > experiment.tops()[1][0]
    return float((above * states[1:]) @ occupation[1:])


def drawn_start(experiment: Experiment, seed: int, index: int) -> tuple[NDArray[np.int64], MeanField | None]:
    """The occupations of a trajectory's shells before a sudden cut, and the field in which they were drawn."""
    random = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(index,))))
    atoms = max(round(_noisy(random, experiment.atoms, experiment.atoms_noise)), 1)
    temperature = _noisy(random, experiment.temperature, experiment.temperature_noise)
    depth = math.inf if experiment.sudden_cut else float(experiment.depths[0])
    mean = _equilibrium(experiment, atoms, temperature, depth)
    states, occupation, field, _ = mean
    if field is None:
        return drawn_occupations(random, atoms, states, occupation), None
    if field.values[LEVEL] + experiment.starts_empty * 0.5 >= depth:
        raise experiment.spill(0.0, depth, field.values[LEVEL])
    if occupation[0] * field.values[PEAK_GAP] < temperature:  # a condensate this small has no field to speak of
        return drawn_occupations(random, atoms, states, occupation), field
    saturated = mean_occupations(states.size, temperature, 0.0)
    occupation = saturated if states[1:] @ saturated[1:] <= atoms else occupation
    while True:  # a frozen field would make ΔN0 up to 40 % too large
        drawn = drawn_occupations(random, atoms, states, occupation)
        if random.standard_exponential() * temperature > _energy_of_response(drawn, mean):
            return drawn, field
