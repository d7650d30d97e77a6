"""A rough solution of the master equation on a few thousand states, which tells quickly what sampling will cost.

Following the mean alone would be quicker still, but would miss an escape from a metastable state, or an absorption.
"""

import itertools

import numpy as np
from scipy.linalg import solve_banded

from ...rates import JumpRates
from ...support.channels import STEPS
from ...support.nodes import Nodes, at_states, places
from ...support.quantities import Floats
from ..problem import Problem

_EVEN_STATES, _STATES_AT_EACH_END = 2000, 300
_EVEN_TIMES, _TIMES_PER_DECADE = 40, 8
_OCCUPIED = 1e-7
_STIFFEST = 1e13  # rate × step; beyond it the 1 on the diagonal would be lost to rounding


def _states(atoms: int) -> Nodes:
    ends = np.geomspace(1, atoms, _STATES_AT_EACH_END)
    return np.unique(np.rint([*np.linspace(0, atoms, _EVEN_STATES + 1), *ends, *(atoms - ends)])).astype(np.int64)


def _times(problem: Problem) -> Floats:
    start, end = problem.times[[0, -1]]
    decades = np.log10(np.clip(problem.rates.stored.max() * (end - start), 10, 1e20))
    shares = np.append(np.logspace(-decades, 0, int(decades * _TIMES_PER_DECADE)), np.linspace(0, 1, _EVEN_TIMES))
    return np.union1d(start + (end - start) * shares, problem.rates.corners(start, end))


def _channels(rates: JumpRates, time_s: float, states: Nodes) -> Floats:
    if rates.nodes is None:
        return rates.stored_at(time_s)[:, states]
    return at_states(rates.nodes, rates.stored_at(time_s), states)


def _hops(channels: Floats, states: Nodes) -> tuple[Floats, Floats]:
    """Rates to the next state and to the last, with the true drift, and the true diffusion where gaps allow it."""
    drift, diffusion = np.array(STEPS) @ channels, np.square(STEPS) @ channels
    gaps = np.pad(np.diff(states), 1, "edge")
    above, below = gaps[1:], gaps[:-1]
    diffusion = np.maximum(diffusion, np.maximum(drift * above, -drift * below))
    up, down = (diffusion + drift * below) / above, (diffusion - drift * above) / below
    up[-1] = down[0] = 0
    return up / (above + below), down / (above + below)


def jumps_and_spread(problem: Problem) -> tuple[float, float]:
    """The mean number of jumps of a trajectory, and the largest standard deviation of N0, by implicit Euler steps."""
    rates = problem.rates
    if not rates.atoms:
        return 0.0, 0.0
    states, starts = _states(rates.atoms), np.flatnonzero(problem.initial)
    below, share = places(states, starts)
    p = np.bincount([*below, *(below + 1)], np.tile(problem.initial[starts], 2) * [*(1 - share), *share], states.size)
    jumps = variance = 0.0
    for start, end in itertools.pairwise(_times(problem)):
        if rates.times is not None or start == problem.times[0]:
            channels = _channels(rates, (start + end) / 2, states)
            hops, total = _hops(channels, states), channels.sum(axis=0)
        up, down = (np.minimum(rate * (end - start), 1e300) for rate in hops)
        slowing = np.maximum((up + down) / _STIFFEST, 1)
        up, down = up / slowing, down / slowing
        p = solve_banded((1, 1), np.array([-down, 1 + up + down, -up]), p, check_finite=False).clip(0)
        p /= p.sum()
        # A state that the slowing has kept from emptying must not count with its true rates.
        jumps += (end - start) * float(total @ np.where(p > _OCCUPIED, p, p / slowing))
        if np.ptp(np.searchsorted(problem.times, [start, end], side="right")):  # the step holds an output
            variance = max(variance, float(p @ (states - p @ states) ** 2))
    return float(jumps), variance**0.5
