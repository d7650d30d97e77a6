"""The kinetic cloud as a master equation in N0 alone.

One whose rates are the true ones, averaged over all shots with the same N0, has the true p(N0, t). To first
order in δ = N0 − ⟨N0⟩ its feed is (N0 + 1) w+ exp(s δ), where s is the regression of ln w+ on N0 over the shots.

The loss has the same form, but is not taken from its own regression. The two nearly cancel, to a part in 10⁷ in a
large gas with noise. And a regression says nothing about rare shots: it leaves those that condense late so far
behind that they triple the spread of a large gas. So the loss is what the master equation itself demands,

    feed(N0) p(N0) − loss(N0 + 1) p(N0 + 1) = −d/dt [p(0) + … + p(N0)]

for the p of the kinetic cloud's shots. It has no memory of a shot's N and energy.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..rates import JumpRates
from ..support.limits import MAX_ATOMS, MAX_RATE_CELLS
from ..support.quantities import Floats
from ..support.threads import one_blas_thread
from .distribution import Components, Distribution
from .history import History
from .noise.ensemble import Ensemble
from .request import Request
from .warnings import warn_of_jump_rates

_EVERY_N0, _NODE_RATIO = 200, 1.005  # the nodes are all whole numbers up to the first, and geometric from there
_SPREADS = 8  # that the range must reach beyond the mean
_SHARP = 1.0  # variance over mean, below which the peak gets nodes of its own
_NEARBY = 0.1  # of the way to the next knots, for the time derivatives
_KNOT_CHANGE = 0.1  # of ln(N0 + 1), of ln(spread + 1) and of a sharp peak's N0/variance, from knot to knot
# Between knots the mean may stray by this share of its largest value, and the spread by this share of itself.
_MEAN_STRAY, _SPREAD_STRAY = 0.002, 0.004
_REFINEMENTS, _MOST_PIECES = 4, 8  # how often an interval is cut for that at most, and into how many pieces


class _Moment(NamedTuple):
    """What sets the rates at one time: p(N0), w+ and s."""

    shape: Distribution
    feeding: float
    tilt: float


def _largest_n0(request: Request, history: History | Ensemble) -> int:
    gas, times = request.gas, history.own_times()
    whole, spreads = history.readings(times), history.spreads(times)
    atoms = math.ceil(gas.atoms * (1 + _SPREADS * gas.atoms_noise))
    if atoms > MAX_ATOMS and (whole.n0 + _SPREADS * np.sqrt(spreads.variance)).max() > MAX_ATOMS:
        raise InputError(
            f"the condensate reaches {whole.n0.max():.3g} atoms, and with its spread must stay below {MAX_ATOMS:,} "
            "to be followed atom by atom; lower atoms, or use solve_kinetics for the mean and the spread"
        )
    return min(atoms, MAX_ATOMS)


def _nodes(largest: int, mean: Floats, variance: Floats) -> NDArray[np.int64]:
    count = math.ceil(math.log(max(largest / _EVERY_N0, 1)) / math.log(_NODE_RATIO))
    nodes = np.concatenate([np.arange(_EVERY_N0), np.round(_EVERY_N0 * _NODE_RATIO ** np.arange(count))])
    # The rates bend within about a variance of the mean, which in a cold gas is less than from node to node.
    sharp = variance < _SHARP * mean
    spacings = 2 ** np.floor(np.log2(np.maximum(np.sqrt(variance[sharp]), 1)))[:, None]  # so that knots share nodes
    near = spacings * (np.round(mean[sharp, None] / spacings) + np.arange(-_SPREADS, _SPREADS + 1))
    nodes = np.append(nodes, near[near > 0])
    # Feeding stops at the last node, and must not fade on the way there.
    return np.unique([*nodes[nodes < largest], largest - 1, largest]).astype(np.int64)


def _divided(times: Floats, pieces: Floats) -> Floats:
    """With each interval cut into that many equal pieces. Times may repeat where rounding leaves no room."""
    counts = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(counts[-1] + 1), counts, times)


def _knots(request: Request, history: History | Ensemble) -> Floats:
    """The history's own times, and more where rates that are linear in time would not keep up."""
    own_times = history.own_times()
    times = np.unique([request.start_s, *own_times[own_times < request.end_s][:-1], request.end_s])
    now, variance = history.readings(times), history.spreads(times).variance
    changes = np.abs(np.diff(np.log1p([now.n0, np.sqrt(variance)]))).max(axis=0)
    variance = variance + 1
    moves = np.abs(np.diff(now.n0)) / np.maximum(variance[:-1], variance[1:])
    changes = np.maximum(changes, np.minimum(moves, 10) * (variance < _SHARP * now.n0)[1:])
    return np.unique(_divided(times, 1 + changes // _KNOT_CHANGE))


def _distributions(history: History | Ensemble, knots: Floats, largest: int) -> Iterator[Distribution]:
    """At each knot."""
    before = knots - _NEARBY * np.diff(knots, prepend=knots[0])
    after = knots + _NEARBY * np.diff(knots, append=knots[-1])
    groups = history.n0_groups(np.column_stack([before, knots, after]).ravel())
    for interval_s, *moments in zip(after - before, groups, groups, groups, strict=True):
        weights, mean, variance = map(np.array, zip(*moments, strict=True))
        yield Distribution(Components(weights[1], mean, variance), interval_s, largest)


def _moments(history: History | Ensemble, knots: Floats, largest: int) -> list[_Moment]:
    feeding, tilts = history.readings(knots).w_plus_per_s.clip(0), history.spreads(knots).feeding_tilt
    return list(map(_Moment, _distributions(history, knots, largest), feeding, tilts))


def _links(nodes: NDArray[np.int64], shape: Distribution, feeding: float, tilt: float) -> tuple[Floats, Floats]:
    """The rates of N0 → N0 + 1 at all nodes but the last, and of N0 → N0 − 1 at all but the first."""
    n0 = np.array([nodes[:-1], nodes[1:] - 1.0])
    log_ratios, speeds = (np.interp(n0, nodes, values) for values in shape.links(nodes))
    if shape.std < (_NODE_RATIO - 1) * shape.mean:  # the nodes cannot follow a steep tilt, and p does not depend on it
        tilt = min(max(tilt, -3 / shape.mean), 3 / shape.mean)
    feed = np.maximum((n0 + 1) * feeding * np.exp(np.tanh(tilt * (n0 - shape.mean))), speeds)
    return feed[0], ((feed - speeds) * np.exp(-log_ratios))[1]


def _strays(moments: Sequence[_Moment], interval_s: float) -> tuple[float, float]:
    """How far the mean and the spread stray at the second of three moments, with the mean rates of the other two.

    The wrong rates move the quantiles at ⟨N0⟩ ± ΔN0 with the speeds v±, and the jumps pull them back at the rate γ:

        v = δfeed(N0) − δloss(N0 + 1) p(N0 + 1)/p(N0)        γ = (feed + loss)/(2 ΔN0²)
        δ⟨N0⟩ = (v+ + v−)/2 / (γ + 2/interval)               δΔN0 = (v+ − v−)/2 / (2γ + 2/interval)
    """
    shape = moments[1].shape
    n0 = np.array([math.floor(shape.mean - shape.std), math.ceil(shape.mean + shape.std) + 1])
    nodes = np.add.outer(n0, [0, 1]).ravel()
    before, true, after = (np.array(_links(nodes, *moment))[:, ::2] for moment in moments)
    wrong_feed, wrong_loss = (before + after) / 2 - true
    lower, upper = wrong_feed - wrong_loss * np.exp(shape.links(n0)[0])
    pull = true.mean() / shape.std**2
    return abs(upper + lower) / 2 / (pull + 2 / interval_s), abs(upper - lower) / 2 / (2 * pull + 2 / interval_s)


def _refined(history: History | Ensemble, knots: Floats, largest: int) -> Floats:
    """With more knots where a formed condensate would stray between them, which it does by the interval squared."""
    with_midpoints = _divided(knots, np.full(knots.size - 1, 2.0))
    moments, pieces = _moments(history, with_midpoints, largest), np.ones(knots.size - 1)
    peak = max(moment.shape.mean for moment in moments)
    for index, interval_s in enumerate(np.diff(knots)):
        three = moments[2 * index : 2 * index + 3]
        if (shape := three[1].shape).mean > 2 * shape.std:
            mean, spread = _strays(three, interval_s)
            pieces[index] = math.sqrt(max(mean / (_MEAN_STRAY * peak), spread / (_SPREAD_STRAY * shape.std)))
    return np.unique(_divided(knots, np.ceil(pieces).clip(1, _MOST_PIECES)))


def derived_rates(request: Request, history: History | Ensemble, times: Floats) -> JumpRates:
    """The rates over the request's span, with their own start. Warns of the `times` at which they fall short."""
    largest = _largest_n0(request, history)
    with one_blas_thread():
        knots = _knots(request, history)
        for _ in range(_REFINEMENTS):
            coarse, knots = knots, _refined(history, knots, largest)
            if knots.size == coarse.size:
                break
        now, spreads, moments = history.readings(knots), history.spreads(knots), _moments(history, knots, largest)
        stds = np.array([moment.shape.std for moment in moments])
        nodes = _nodes(largest, now.n0, stds**2)
        if knots.size * nodes.size > MAX_RATE_CELLS:
            raise InputError(f"the ramp needs rates at {knots.size:,} times, which is too many; give it fewer corners")
        feed, loss = np.zeros((2, knots.size, nodes.size))
        for knot, moment in enumerate(moments):
            feed[knot, :-1], loss[knot, 1:] = _links(nodes, *moment)
    grown, ratios = (np.interp(times, knots, row) for row in (now.n0 / now.n0.max(), stds / np.sqrt(spreads.variance)))
    warn_of_jump_rates(times, grown, ratios, largest)
    initial = moments[0].shape.probabilities()
    return JumpRates(feed, loss, times=knots, n0=nodes, initial=initial, bounded=True, origin=request.origin)
