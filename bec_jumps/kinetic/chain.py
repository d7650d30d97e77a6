"""The kinetic cloud as a chain of jumps in N0 alone.

A chain whose rates are the true ones, averaged over all shots with the same N0, has the true p(N0, t). To first
order in δ = N0 − ⟨N0⟩ these are

    feed = (N0 + 1) w+ exp(s+ δ)        loss = N0 w− exp(s− δ)

where s± is the regression of ln w± on N0 over the shots. The chain has no memory of a shot's own N and energy.

The regression says nothing about rare shots. Taken at its word, it leaves those that condense late so far behind
that they triple the spread of a large gas. So beyond two spreads from the mean, the drift goes on as a straight line.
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
_FEW = 5  # atoms; with fewer, a slope at the mean says little about whole atoms, and s± fade out
_TRUSTED_SPREADS = 2


class _Course(NamedTuple):
    """At each knot: the mean, the spread, the two rates at the mean, and s±."""

    n0: Floats
    std: Floats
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
    excess = _ratio(now.loss_slope - now.feed_slope - restoring, feed + loss)
    fading = now.n0**2 / (now.n0**2 + _FEW**2)
    return _Course(
        now.n0,
        np.sqrt(variance),
        feed * (1 + imbalance),
        loss * (1 - imbalance),
        fading * (_ratio(now.feed_slope - feed / (now.n0 + 1), feed) + excess),
        fading * (_ratio(now.loss_slope - loss / now.n0, loss) - excess),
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


def _rates(course: _Course, nodes: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Feed and loss as (knot, node)."""
    n0, std, feed_at_mean, loss_at_mean, feed_tilt, loss_tilt = course
    offsets = nodes - n0
    reach = 1 / np.maximum(np.maximum(np.abs(feed_tilt), np.abs(loss_tilt)), 1e-30)
    bounded = reach * np.tanh(offsets / reach)  # no exponent passes ±1
    feed = feed_at_mean * (nodes + 1) / (n0 + 1) * np.exp(feed_tilt * bounded)
    loss = loss_at_mean * nodes / n0 * np.exp(loss_tilt * bounded)
    slope = feed_at_mean * (1 / (n0 + 1) + feed_tilt) - loss_at_mean * (1 / n0 + loss_tilt)
    bend = feed - loss - (feed_at_mean - loss_at_mean + slope * offsets)
    # A distribution wider than geometric bends the drift upwards, and would run away. Its drift is straight all over.
    trusted = _TRUSTED_SPREADS * std * (std**2 < n0 * (n0 + 1))
    bend *= (1 - trusted / np.maximum(np.abs(offsets), trusted + 1e-30)) ** 2
    feed, loss = feed - np.minimum(bend, 0), loss + np.maximum(bend, 0)
    feed[:, -1] = loss[:, 0] = 0
    return feed, loss


def chain_rates(request: Request, history: History) -> JumpRates:
    """The rates over the request's span, with their own start."""
    nodes = _nodes(_largest_n0(request, history))
    own_times = history.own_times()
    inside = own_times[(own_times > request.start_s) & (own_times < request.end_s)]
    knots = np.unique([request.start_s, *inside, request.end_s])
    if knots.size * nodes.size > MAX_RATE_CELLS:
        raise InputError(f"the ramp needs rates at {knots.size:,} times, which is too many; give it fewer corners")
    feed, loss = _rates(_Course._make(column[:, None] for column in _course(history, knots)), nodes)
    start = named(history.values(knots[:1]))
    initial = first_distribution(start.n0[0], math.exp(start.log_variance[0]), int(nodes[-1]))
    return JumpRates(feed, loss, times=knots, n0=nodes, initial=initial, bounded=True, origin=request.origin)
