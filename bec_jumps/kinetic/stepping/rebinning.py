"""Moves the gas to other bins, or to another depth, in no time. Each atom keeps the number of states below it."""

import math

import numpy as np

from ...support.quantities import Floats
from ..equations.bins import Bins
from ..equations.parameters import Parameters
from ..equations.system import Terms, counted_states, evaluate
from .collocation import Moment
from .settling import settled

_EMPTY = 14.0  # ε of an empty bin, beyond a thermal tail's; none can be quite empty, as ε would be infinite


def centres(terms: Terms) -> Floats:
    """The energies of the bins."""
    return (terms.edges[..., :-1] + terms.edges[..., 1:]) / 2


def empty_exponents(terms: Terms, lowest_exponent: float, mean_energy: float) -> Floats:
    """ε for bins that stand for none of the atoms."""
    return lowest_exponent + _EMPTY + 3 * centres(terms) / mean_energy


def transfer_matrix(old: Moment, new: Terms, ceiling: float) -> Floats:
    """The share of each old place's atoms that is in each new one. Within an old bin, ln f is linear in Φ.

    A lower ceiling spills its atoms at once, and the mean field relaxes afterwards.
    """
    terms, old_states = old.terms, counted_states(old.terms)
    below_ceiling = np.interp(ceiling - old.state.level, terms.edges, old_states)
    reached = np.minimum(counted_states(new), below_ceiling)
    if ceiling - new.level > 2 * new.edges[-1]:  # the bins end in the far tail, and the last takes all beyond it
        reached[-1] = below_ceiling
    fractions = np.clip((reached[:, None] - old_states[:-1]) / np.diff(old_states), 0, 1)
    rises = np.log(terms.f_below[1:-1] / terms.f_above[:-2])
    rises = np.append(rises, rises[-1])  # as f at the top has a factor for escaping
    rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
    matrix = np.zeros((new.atoms.size, terms.atoms.size))
    matrix[0, 0], matrix[1:, 1:] = 1, np.diff(np.expm1(rises * fractions) / np.expm1(rises), axis=0)
    return matrix


def rebinned(old: Moment, bins: Bins, parameters: Parameters) -> Moment:
    """The gas on new bins, with new parameters. States above the new top spill, and those above the old are empty."""
    state = old.state

    def filling(terms: Terms) -> tuple[float, Floats]:
        atoms = transfer_matrix(old, terms, parameters.trap.ceiling) @ old.terms.atoms
        states = np.diff(terms.states)
        seeded = np.maximum(atoms[1:], states * np.exp(-empty_exponents(terms, state.exponents[0], state.mean_energy)))
        return math.log(atoms[0]), np.log1p(states / seeded * (seeded.sum() / atoms[1:].sum()))

    blank = state._replace(exponents=np.ones(bins.lower + bins.upper))
    energies = centres(evaluate(blank, bins, parameters._replace(kappa=0.0)))
    guess = np.interp(energies, centres(old.terms), state.exponents, right=state.exponents[-1] + 2 * _EMPTY)
    return settled(state._replace(exponents=guess), bins, parameters, filling)
