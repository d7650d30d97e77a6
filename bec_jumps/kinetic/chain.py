"""The kinetic cloud as a chain of jumps in N0 alone.

A chain whose rates are the true ones, averaged over all shots with the same N0, has the true p(N0, t). To first
order in δ = N0 − ⟨N0⟩ these are

    feed = (N0 + 1) w+ exp(s+ δ)        loss = N0 w− exp(s− δ)

where s± is the regression of ln w± on N0 over the shots. The chain has no memory of a shot's own N and energy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..rates import JumpRates
from ..support.limits import MAX_ATOMS, MAX_RATE_CELLS
from ..support.quantities import Floats
from .first_distribution import first_distribution
from .history import History, named
from .request import Request

_EVERY_N0, _NODE_RATIO = 200, 1.005  # the nodes are all whole numbers up to the first, and geometric from there
_SPREADS = 8  # that the range must reach beyond the mean
_FEW = 5  # atoms, below which the slopes hardly act and need no correction


class _Course(NamedTuple):
    """At each knot: the mean, the two rates there, and s±."""

    n0: Floats
    feed: Floats
    loss: Floats
    feed_tilt: Floats
    loss_tilt: Floats


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """0 where nothing jumps."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


def _course(history: History, knots: Floats) -> _Course:
    """Feed and loss nearly cancel, and so do their slopes: to a part in 10⁷ in a large gas with noise.

    So the two differences are taken from what they must bring about, the growth of the mean and of the variance.
    """
    now, change = named(history.values(knots)), named(history.slopes(knots))
    feed, loss, variance = now.feed_per_s.clip(0), now.loss_per_s.clip(0), np.exp(now.log_variance)
    imbalance = _ratio(change.n0 - (feed - loss), feed + loss).clip(-1, 1)
    restoring = ((feed + loss) / variance - change.log_variance) / 2
    excess = _ratio(now.loss_slope - now.feed_slope - restoring, feed + loss) * now.n0**2 / (now.n0**2 + _FEW**2)
    return _Course(
        now.n0,
        feed * (1 + imbalance),
        loss * (1 - imbalance),
        _ratio(now.feed_slope - feed / (now.n0 + 1), feed) + excess,
        _ratio(now.loss_slope - loss / now.n0, loss) - excess,
    )


def _largest_n0(request: Request, history: History) -> int:
    gas, whole = request.gas, named(history.values(history.own_times()))
    atoms = math.ceil(gas.atoms * (1 + _SPREADS * gas.atoms_noise))
    if atoms > MAX_ATOMS and (whole.n0 + _SPREADS * np.exp(whole.log_variance / 2)).max() > MAX_ATOMS:
        raise InputError(
            f"the condensate reaches {whole.n0.max():.3g} atoms, and with its spread must stay below {MAX_ATOMS:,} "
            "to be followed atom by atom; lower atoms, or use solve_kinetics for the mean and the spread"
        )
    return min(atoms, MAX_ATOMS)


def _nodes(largest: int) -> NDArray[np.int64]:
    count = math.ceil(math.log(max(largest / _EVERY_N0, 1)) / math.log(_NODE_RATIO))
    nodes = np.concatenate([np.arange(_EVERY_N0), np.round(_EVERY_N0 * _NODE_RATIO ** np.arange(count))])
    # Feeding stops at the last node, and must not fade on the way there.
    return np.unique([*nodes[nodes < largest], largest - 1, largest]).astype(np.int64)


def chain_rates(request: Request, history: History) -> JumpRates:
    """The rates over the request's span, with their own start."""
    nodes = _nodes(_largest_n0(request, history))
    own_times = history.own_times()
    inside = own_times[(own_times > request.start_s) & (own_times < request.end_s)]
    knots = np.unique([request.start_s, *inside, request.end_s])
    if knots.size * nodes.size > MAX_RATE_CELLS:
        raise InputError(f"the ramp needs rates at {knots.size:,} times, which is too many; give it fewer corners")
    course = _Course._make(column[:, None] for column in _course(history, knots))
    # Far from the mean the first order says nothing, so neither exponent may pass ±1.
    reach = 1 / np.maximum(np.maximum(np.abs(course.feed_tilt), np.abs(course.loss_tilt)), 1e-30)
    offsets = reach * np.tanh((nodes - course.n0) / reach)
    feed = course.feed * (nodes + 1) / (course.n0 + 1) * np.exp(course.feed_tilt * offsets)
    loss = course.loss * nodes / course.n0 * np.exp(course.loss_tilt * offsets)
    feed[:, -1] = 0
    start = named(history.values(knots[:1]))
    initial = first_distribution(start.n0[0], math.exp(start.log_variance[0]), int(nodes[-1]))
    return JumpRates(feed, loss, times=knots, n0=nodes, initial=initial, bounded=True, origin=request.origin)
