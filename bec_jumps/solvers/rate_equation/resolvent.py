"""Solves (shift − J) x = b for the banded generator J, for several complex shifts at once.

States are eliminated from the bottom up. Each pivot is formed as the sum of all that leaves a state,
as Grassmann, Taksar and Heyman do (Operations Research 33:1107, 1985), never as a difference. So a
shift survives beside rates 30 orders of magnitude larger, and probability is conserved.

`rates` is (channel, state) on a window of states; what jumps out of the window is lost. The shifts are the lanes of
a vector, as many as `width` is long. `pairs` is True, or None if there are no pair jumps, which halves the work.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.jit import helper, kernel
from ...support.lanes import WIDE, filled, load, reciprocal, scale, store
from ...support.quantities import Floats
from .workspace import Complexes, Workspace


def has_pairs(rates: Floats) -> bool | None:
    """The kernels' argument `pairs`."""
    return bool(rates[2:].any()) or None


def room_for_factors(workspace: Workspace, states: int, width: Any, pairs: bool | None) -> Complexes:
    """(state, entry, shift): 1/pivot and, with pair jumps, the rates up and down by one with the states below gone."""
    return workspace.array("factors", states, 3 if pairs else 1, len(width))


@helper
def _eliminate(rates: Floats, state: int, shift: Any, below: Any, factors: Complexes, width: Any, pairs: Any) -> Any:
    """Store a state's factors. `below` holds what is needed of the states 1 and 2 below it, and is passed on."""
    (lost_1, inverse_1, up_1, pair_feed_1), (lost_2, inverse_2, up_2, _) = below
    feed, loss, pair_feed, pair_loss = rates[0, state], rates[1, state], rates[2, state], rates[3, state]
    if pairs is None:
        lost = shift + scale(loss, lost_1) * inverse_1
        inverse, up = reciprocal(lost + feed), up_1
        store(factors, state * len(width), inverse)
    else:
        detour = scale(pair_loss, inverse_2)
        down = detour * up_2 + loss
        lost = (shift + detour * lost_2) + (down * lost_1) * inverse_1
        up = scale(pair_feed_1, down) * inverse_1 + feed
        inverse = reciprocal(lost + (up + pair_feed))
        store(factors, 3 * state * len(width), inverse)
        store(factors, (3 * state + 1) * len(width), up)
        store(factors, (3 * state + 2) * len(width), down)
    return (lost, inverse, up, pair_feed), below[0]


@kernel
def solve(rates: Floats, shifts: Any, factors: Complexes, values: Complexes, width: Any, pairs: Any) -> None:
    """Overwrite the (state, shift) right-hand sides with the solutions.

    `factors` are filled on the way up, unless `shifts` is None: then they are those of an earlier call.
    """
    size, lanes = rates.shape[1], len(width)
    row = lanes if pairs is None else 3 * lanes
    nothing = filled(0j, width)
    outside = nothing + 1.0, nothing + 1.0, nothing, 0.0  # a state that loses all that it gets
    below = outside, outside
    arriving = skipping = nothing  # what reaches this state from those done so far, and what jumps over it
    for state in range(size):
        if shifts is not None:
            below = _eliminate(rates, state, load(shifts, 0, width), below, factors, width, pairs)
        value = (load(values, state * lanes, width) + arriving) * load(factors, state * row, width)
        store(values, state * lanes, value)
        if pairs is None:
            arriving = scale(rates[0, state], value)
        else:
            arriving = value * load(factors, state * row + lanes, width) + skipping
            skipping = scale(rates[2, state], value)
    arriving = skipping = nothing
    for state in range(size - 1, -1, -1):
        value = load(values, state * lanes, width) + arriving * load(factors, state * row, width)
        store(values, state * lanes, value)
        if pairs is None:
            arriving = scale(rates[1, state], value)
        else:
            arriving = value * load(factors, state * row + 2 * lanes, width) + skipping
            skipping = scale(rates[3, state], value)


@helper
def _net_flow(rates: Floats, values: Complexes, state: int, reach: int) -> Any:
    """What flows from a state to the one `reach` above it, less what flows back. Either may be outside the window."""
    net = filled(0j, WIDE)
    if 0 <= state < len(values):
        net = scale(rates[2 * reach - 2, state], load(values, state * len(WIDE), WIDE))
    if 0 <= state + reach < len(values):
        net = net - scale(rates[2 * reach - 1, state + reach], load(values, (state + reach) * len(WIDE), WIDE))
    return net


@kernel
def apply_generator(rates: Floats, values: Complexes, pairs: Any) -> None:
    """Overwrite (state, shift) values with J·values. Opposite flows are netted first, as they nearly cancel."""
    single_in = _net_flow(rates, values, np.int64(-1), np.int64(1))
    pair_in, pair_over = (
        _net_flow(rates, values, np.int64(-2), np.int64(2)),
        _net_flow(rates, values, np.int64(-1), np.int64(2)),
    )
    for state in range(len(values)):
        single_out = _net_flow(rates, values, state, np.int64(1))
        gain, single_in = single_in - single_out, single_out
        if pairs is not None:
            pair_out = _net_flow(rates, values, state, np.int64(2))
            gain, pair_in, pair_over = gain + (pair_in - pair_out), pair_over, pair_out
        store(values, state * len(WIDE), gain)


def resolve(rates: Floats, shifts: Any, source: Floats) -> Iterator[Complexes]:
    """(shift − J)⁻¹ source for any number of shifts, as (state, shift), a few shifts at a time."""
    rates, pairs = np.require(rates, requirements=["C", "W"]), has_pairs(rates)
    factors = room_for_factors(Workspace(), source.size, WIDE, pairs)
    for first in range(0, shifts.size, len(WIDE)):
        values = np.repeat(source[:, None], len(WIDE), axis=1).astype(np.complex128)
        solve(rates, np.resize(shifts[first:], len(WIDE)), factors, values, WIDE, pairs)
        yield values[:, : shifts.size - first]
