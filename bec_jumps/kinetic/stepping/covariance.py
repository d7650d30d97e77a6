"""The covariance C of the atom numbers, from dC/dt = JC + CJᵀ + D.

A shot's mean field moves the states under its bins, but not the atoms from their states. So C is that of

    z = δn − [f δΦ] at the upper edge + [f δΦ] at the lower edge

which are the surplus atoms in the states that a bin has on average.

Between two moments, J and D are held at their first values for half the time and at their last for the rest, and
each half is solved exactly. Averaging them instead would mix two sets of nearly conserved quantities, and the fast
collisions would then damp both.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...support.quantities import Floats
from ..equations.linearisation import derivatives, noise
from ..equations.system import Terms, counted_states, net_crossings, upwind
from .collocation import Moment
from .rebinning import centres, transfer_matrix


class Linearised(NamedTuple):
    """The equations near a moment."""

    moment: Moment
    slopes: Terms  # by the state's vector
    response: Floats  # of that vector to z, as (place, entry)
    noise: Floats


def linearise(moment: Moment) -> Linearised:
    """What J, D and the gradients of the readings need."""
    state, bins, parameters, terms = moment
    slopes = derivatives(state, bins, parameters)
    surplus = slopes.atoms - net_crossings(terms.f_below * counted_states(slopes))
    matrix = np.hstack([surplus, slopes.mismatch])
    scales = np.abs(matrix).max(axis=0)
    response = (np.linalg.inv(matrix / scales) / scales[:, None])[: terms.atoms.size]
    return Linearised(moment, slopes, response, noise(state, bins, parameters))


def free_variances(terms: Terms) -> Floats:
    """n (1 + f) of the condensate and each bin: the variances of free bosons that share atoms with a reservoir."""
    return terms.atoms * (1 + terms.atoms / np.append(1, np.diff(terms.states)))


def affinity_slopes(at: Linearised, temperature: float) -> Floats:
    """The derivatives of ε − E/kT in each place by the state's vector. In equilibrium it is the same in all."""
    places = at.moment.terms.atoms.size
    slopes = np.eye(places + 2, places)
    slopes[0, 0] = -1 / (1 + at.moment.terms.atoms[0])
    slopes[:, 1:] -= centres(at.slopes) / temperature
    return slopes


def thermal_covariance(at: Linearised, temperature: float) -> Floats:
    """The inverse curvature of the free energy over kT, at fixed N."""
    spreads = np.sqrt(free_variances(at.moment.terms))
    curvature = -np.outer(spreads, spreads) * (at.response @ affinity_slopes(at, temperature))
    moves = linalg.null_space(spreads[None])
    inverse = moves @ np.linalg.solve(moves.T @ curvature @ moves, moves.T)
    return np.outer(spreads, spreads) * (inverse + inverse.T) / 2


def rebinned_covariance(covariance: Floats, old: Moment, new: Moment) -> Floats:
    """On new bins. Dividing an old bin adds the noise of how its atoms lay in it."""
    shares, variances = transfer_matrix(old, new.terms, new.parameters.trap.ceiling), free_variances(old.terms)
    return shares @ (covariance - np.diag(variances)) @ shares.T + np.diag(shares @ variances)


def relaxation(drift: Floats, noise: Floats, duration: float) -> tuple[Floats, Floats]:
    """exp(Jt), and the covariance that D adds in that time: a short Taylor step, doubled until it is long enough."""
    doublings = max(0, math.ceil(math.log2(32 * duration * np.abs(drift).sum(axis=0).max() + 1e-300)))
    short = drift * (duration / 2**doublings)
    # exp(Jt) − 1 keeps the slow rates, which the 1 would round away.
    change = power = short
    added = term = noise * (duration / 2**doublings)
    for order in range(2, 7):
        power, half = power @ short / order, short @ term / order
        term = half + half.T
        change, added = change + power, added + term
    for _ in range(doublings):
        moved = added + change @ added
        added = added + moved + moved @ change.T
        change = 2 * change + change @ change
    return np.eye(len(change)) + change, (added + added.T) / 2


def drift_and_noise(at: Linearised, states_per_s: Floats, f_per_s: Floats) -> tuple[Floats, Floats]:
    """J and D, while Φ and f at the edges change at the given rates.

    dz/dt = δ(flow) + [δf dΦ/dt − δΦ df/dt] at the upper edge, less that at the lower. The atoms that cross edges
    bring the noise that leaves each free state its variance f (1 + f). At the top, that is the noise of spilling.
    """
    terms, slopes = at.moment.terms, at.slopes
    carried = net_crossings(upwind(slopes, states_per_s) * states_per_s)
    drift = at.response @ (slopes.flow + carried - net_crossings(counted_states(slopes) * f_per_s))
    f, by_exponents = upwind(terms, states_per_s), carried[: terms.atoms.size]
    return drift.T, at.noise + np.diag(net_crossings(f * (1 + f) * states_per_s)) + by_exponents + by_exponents.T


def propagate(covariance: Floats, first: Linearised, last: Linearised, duration: float) -> Floats:
    """The covariance at the later of two moments."""
    before, after = first.moment.terms, last.moment.terms
    states_per_s = (counted_states(after) - counted_states(before)) / duration
    f_per_s = (after.f_below - before.f_below) / duration
    units = np.sqrt(free_variances(after))  # in which J is nearly symmetric
    squares, ratios = np.outer(units, units), np.outer(units, 1 / units)
    covariance = covariance / squares
    # Collisions next to an empty bin go as a fractional power of its f, so their slope there holds for no time at all.
    was_empty = (after.atoms[1:] > 10 * before.atoms[1:]).any()
    for at in (last if was_empty else first, last):
        drift, diffusion = drift_and_noise(at, states_per_s, f_per_s)
        propagator, added = relaxation(drift / ratios, diffusion / squares, duration / 2)
        covariance = propagator @ covariance @ propagator.T + added
    return covariance * squares
