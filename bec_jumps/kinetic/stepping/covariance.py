"""The covariance C of the atom numbers, from dC/dt = JC + CJᵀ + D.

A shot's mean field moves the states under its bins, but not the atoms from their states. So C is that of

    z = δn − [f δΦ] at the upper edge + [f δΦ] at the lower edge

which are the surplus atoms in the states that a bin has on average.

Between two moments, J and D are held at their first values for half the time and at their last for the rest, and
each half is solved exactly. Averaging them instead would mix two sets of nearly conserved quantities, and the fast
collisions would then damp both.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...support.quantities import Floats
from ..equations.linearisation import derivatives, noise
from ..equations.system import Terms, counted_states, net_crossings, upwind
from .collocation import FRACTIONS, Moment
from .integration import Step
from .rebinning import centres, transfer_matrix


class Linearised(NamedTuple):
    """The equations near a moment."""

    moment: Moment
    slopes: Terms  # by the state's vector
    response: Floats  # of that vector to z, as (place, entry)
    noise: Floats


class Transition(NamedTuple):
    """z′ = Φ z + η, where η is Gaussian."""

    propagator: Floats  # Φ
    added: Floats  # the covariance of η

    def applied(self, covariance: Floats) -> Floats:
        """The covariance of z′, from that of z."""
        return self.propagator @ covariance @ self.propagator.T + self.added

    def then(self, later: "Transition") -> "Transition":
        return Transition(later.propagator @ self.propagator, later.applied(self.added))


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


def _affinity_slopes(at: Linearised, temperature: float) -> Floats:
    """The derivatives of ε − E/kT in each place by the state's vector. In equilibrium it is the same in all."""
    places = at.moment.terms.atoms.size
    slopes = np.eye(places + 2, places)
    slopes[0, 0] = -1 / (1 + at.moment.terms.atoms[0])
    slopes[:, 1:] -= centres(at.slopes) / temperature
    return slopes


def free_energy_curvature(at: Linearised, temperature: float) -> Floats:
    """Over kT, by z. A row is what one surplus atom there does to the chemical potential of each place."""
    return -at.response @ _affinity_slopes(at, temperature)


def thermal_covariance(at: Linearised, temperature: float) -> Floats:
    """The inverse of that curvature, at fixed N. States from which atoms leak are no part of the equilibrium."""
    spreads = np.sqrt(free_variances(at.moment.terms))
    held = at.moment.bins.lower + 1 if at.moment.parameters.trap.leaks else spreads.size
    curvature = np.outer(spreads, spreads) * free_energy_curvature(at, temperature)
    moves = np.pad(linalg.null_space(spreads[None, :held]), ((0, spreads.size - held), (0, 0)))
    inverse = moves @ np.linalg.solve(moves.T @ curvature @ moves, moves.T)
    return np.outer(spreads, spreads) * (inverse + inverse.T) / 2


def rebinning(old: Moment, new: Moment) -> Transition:
    """To new bins. Dividing an old bin adds the noise of how its atoms lay in it."""
    shares, variances = transfer_matrix(old, new.terms, new.parameters.trap.ceiling), free_variances(old.terms)
    return Transition(shares, np.diag(shares @ variances) - shares * variances @ shares.T)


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


class Held(NamedTuple):
    """J and D of one moment, which are held for a while. They are in `units` that make J nearly symmetric."""

    at: Linearised
    drift: Floats
    noise: Floats
    units: Floats

    def over(self, duration: float) -> Transition:
        propagator, added = relaxation(self.drift, self.noise, duration)
        return Transition(propagator * np.outer(self.units, 1 / self.units), added * np.outer(self.units, self.units))


def halves(first: Linearised, last: Linearised, duration: float) -> Iterator[Held]:
    """What is held in each half of the time between two moments."""
    before, after = first.moment.terms, last.moment.terms
    states_per_s = (counted_states(after) - counted_states(before)) / duration
    f_per_s = (after.f_below - before.f_below) / duration
    units = np.sqrt(free_variances(after))
    # Collisions next to an empty bin go as a fractional power of its f, so their slope there holds for no time at all.
    was_empty = (after.atoms[1:] > 10 * before.atoms[1:]).any()
    for at in (last if was_empty else first, last):
        drift, diffusion = drift_and_noise(at, states_per_s, f_per_s)
        yield Held(at, drift * np.outer(1 / units, units), diffusion / np.outer(units, units), units)


def intervals(start: Linearised, steps: list[Step]) -> Iterator[tuple[float, float, Linearised, Linearised]]:
    """For each of the `FRACTIONS` of each step: its time, the time since the moment before, that moment and its own.

    Where no time has passed, the two are the same or the gas has new bins.
    """
    at = start
    for step in steps:
        times_s, lengths_s = step.start_s + step.duration_s * FRACTIONS, step.duration_s * np.diff(FRACTIONS, prepend=0)
        for moment, time_s, length_s in zip(step.moments, times_s, lengths_s, strict=True):
            before, at = at, at if moment is at.moment else linearise(moment)
            yield time_s, length_s, before, at
