"""The covariance C of the atom numbers, from dC/dt = JC + CJᵀ + D.

Between two moments, J and D are held at their first values for half the time and at their last for the
rest, and each half is solved exactly. Averaging them instead would mix two sets of nearly conserved
quantities, and the fast collisions would then damp both.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.quantities import Floats
from ..equations.system import EDGE_OCCUPATION, System
from ..protocol import Setting


class Spread(NamedTuple):
    """How the atom numbers vary from shot to shot."""

    covariance: Floats  # of shots that start from the same N and T
    shifts: Floats  # (place, noise): what one standard deviation of the starting N, and of T, does

    def with_condensate(self) -> Floats:
        """The whole covariance of each place with N0."""
        return self.covariance[0] + self.shifts @ self.shifts[0]

    def rebinned(self, transfer: Floats, free_variances: Floats) -> "Spread":
        """On new bins. Dividing an old bin adds the noise of how its atoms lay in it."""
        shares = np.where(transfer < 1, transfer, 0)
        partition = np.diag(shares @ free_variances) - (shares * free_variances) @ shares.T
        return Spread(transfer @ self.covariance @ transfer.T + partition, transfer @ self.shifts)


class Linearised(NamedTuple):
    """The equations near a state. Derivatives are by the atom numbers, with the mean field following."""

    state: Floats
    result: Floats
    jacobian: Floats  # by the whole state, for Newton's method
    derivatives: Floats  # of the result
    rank_gradient: Floats  # of the number of states below the depth
    noise: Floats


def linearise(system: System, state: Floats, setting: Setting) -> Linearised:
    """J, D and the gradients of the readings."""
    result, jacobian = system.jacobian(state, setting)
    response = system.response(jacobian)
    return Linearised(state, result, jacobian, jacobian @ response, response[-1], system.noise(state, setting, result))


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


def _with_spill(system: System, at: Linearised, rank_slope: float, gradient_slope: Floats) -> tuple[Floats, Floats]:
    """J and D. A shot with a stronger mean field has fewer states below the depth, so it spills more."""
    drift, noise = at.derivatives[system.atoms].copy(), at.noise.copy()
    if not (system.is_open and rank_slope < 0):
        return drift, noise
    occupation = at.result[EDGE_OCCUPATION]
    drift[-1] += rank_slope * at.derivatives[EDGE_OCCUPATION] + occupation * gradient_slope
    noise[-1, -1] -= rank_slope * occupation * (1 + occupation)
    feedback = np.eye(system.bins + 1)
    feedback[-1] += occupation * at.rank_gradient / (1 - occupation * at.rank_gradient[-1])
    return feedback @ drift, feedback @ noise @ feedback.T


def propagate(system: System, spread: Spread, first: Linearised, last: Linearised, duration: float) -> Spread:
    """The spread at the later of two moments."""
    rank_slope = (last.state[-1] - first.state[-1]) / duration
    gradient_slope = (last.rank_gradient - first.rank_gradient) / duration
    units = np.sqrt(system.free_variances(last.state))  # in which J is nearly symmetric
    squares, ratios = np.outer(units, units), np.outer(units, 1 / units)
    for at in (first, last):
        drift, noise = _with_spill(system, at, rank_slope, gradient_slope)
        memory, added = relaxation(drift / ratios, noise / squares, duration / 2)
        memory = memory * ratios
        spread = Spread(memory @ spread.covariance @ memory.T + added * squares, memory @ spread.shifts)
    return spread
