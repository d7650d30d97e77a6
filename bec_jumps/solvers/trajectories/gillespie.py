"""The trajectory kernel: Gillespie's direct method, in vector lanes.

All lanes make a block of jumps with no branch at all, writing each clock and state to a history.
Only then does a lane look whether it has passed a stop: an output time, or a corner of the rates.
Jumps made past a corner or the end are thrown away, which is exact because waiting has no memory.
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.jit import helper, kernel
from ...support.lanes import NARROW, WIDE, fma, load, look_up, reinterpret, sqrt, store, where
from ...support.quantities import Floats
from ...support.streams import Words, draw, spawn
from .segments import Batch, Integers, Segments

BLOCK = 32  # jumps; part of what a seed means, as the rest of a block is dropped at a corner


class Crew(NamedTuple):
    """The trajectories in flight. The last axis of every array is the lane."""

    generators: Words
    waits: Floats
    picks: Floats
    clocks: Floats  # (BLOCK + 1, lane)
    states: Words  # (BLOCK + 1, lane)
    trajectory: Integers  # its place in the batch, or −1 in an idle lane
    stop: Integers
    segment: Words
    deadline: Floats  # the clock of the next stop
    per_clock: Floats  # 1/clock unit
    row: Words  # where the segment's rates begin in the table


@helper
def _below(pick: Any, threshold: Any) -> Any:
    """1 or 0, from the sign bit: a comparison would become a branch that cannot be predicted."""
    return reinterpret(pick - threshold) >> 63


@helper
def _after_single(state: Any, pick: Any, feed: Any) -> Any:
    return (state - 1) + (_below(pick, feed) << 1)


@helper
def _after_any(state: Any, pick: Any, feed: Any, loss: Any, pair_feed: Any) -> Any:
    """As `pick` drops below each cumulative threshold in turn, the step goes −2, +2, −1, +1."""
    single = _below(pick, loss)
    return (state - 2) + (_below(pick, pair_feed) << 2) + ((_below(pick, feed) - single) << 1) - single


@helper
def _constant_jump(segments: Segments, crew: Crew, at: int, width: Any, pairs: Any) -> None:
    state, pick = load(crew.states, at, width), load(crew.picks, at, width)
    if pairs is None:
        mean_wait, feed = look_up(segments.table, state << 1)
        after = _after_single(state, pick, feed)
    else:
        mean_wait, feed = look_up(segments.table, state << 2)
        loss, pair_feed = look_up(segments.table, (state << 2) + 2)
        after = _after_any(state, pick, feed, loss, pair_feed)
    at_next = at + crew.stop.size
    store(crew.clocks, at_next, fma(load(crew.waits, at, width), mean_wait, load(crew.clocks, at, width)))
    store(crew.states, at_next, after)


@helper
def _blend(start: Any, end: Any, clock: Any) -> Any:
    # This form keeps equal cumulative rates equal, so a closed channel is never picked.
    return fma(end, clock, start * (1.0 - clock))


@helper
def _two_rates(segments: Segments, entry: Any, share: Any, at_nodes: Any) -> Any:
    """Two neighbouring entries of a row, or of the line between that row and the next."""
    first, second = look_up(segments.table, entry)
    if at_nodes is None:
        return first, second
    next_first, next_second = look_up(segments.table, entry + segments.table.shape[2])
    return _blend(first, next_first, share), _blend(second, next_second, share)


@helper
def _varying_jump(segments: Segments, crew: Crew, at: int, lane: int, width: Any, pairs: Any, at_nodes: Any) -> None:
    state, clock = load(crew.states, at, width), load(crew.clocks, at, width)
    if at_nodes is None:
        offset, share = state << (1 if pairs is None else 2), clock  # no share is needed
    else:
        offset_bits, share = look_up(segments.places, state << 1)
        offset = reinterpret(offset_bits)
    row = load(crew.row, lane, width) + offset
    next_row = row + segments.table.shape[1] * segments.table.shape[2]
    feed_start, loss_start = _two_rates(segments, row, share, at_nodes)
    feed_end, loss_end = _two_rates(segments, next_row, share, at_nodes)
    total_start, total_end = loss_start, loss_end
    if pairs is not None:
        pair_start, total_start = _two_rates(segments, row + 2, share, at_nodes)
        pair_end, total_end = _two_rates(segments, next_row + 2, share, at_nodes)

    # The integral of the total rate is a quadratic in time; this root of it suffers no cancellation.
    wait = load(crew.waits, at, width) * load(crew.per_clock, lane, width) * 2.0
    rate = _blend(total_start, total_end, clock)
    clock = clock + wait / (rate + sqrt(fma(total_end - total_start, wait, rate * rate)))

    total = _blend(total_start, total_end, clock)
    pick = load(crew.picks, at, width) * total
    feed = _blend(feed_start, feed_end, clock)
    if pairs is None:
        after = _after_single(state, pick, feed)
    else:
        after = _after_any(state, pick, feed, _blend(loss_start, loss_end, clock), _blend(pair_start, pair_end, clock))
    inside = (clock < 1.0) & (pick < total)  # false too for the NaN of a wait that never ends
    store(crew.clocks, at + crew.stop.size, where(inside, clock, 1.0))
    store(crew.states, at + crew.stop.size, where(inside, after, state))


@helper
def _jumps(
    segments: Segments, crew: Crew, first: int, last: int, width: Any, pairs: Any, varying: Any, at_nodes: Any
) -> None:
    for step in range(BLOCK):
        for vector in range((last - first) // len(width)):
            lane = first + vector * len(width)
            if varying is None:
                _constant_jump(segments, crew, step * crew.stop.size + lane, width, pairs)
            else:
                _varying_jump(segments, crew, step * crew.stop.size + lane, lane, width, pairs, at_nodes)


@helper
def _enter(segments: Segments, crew: Crew, lane: int, segment: int, state: int) -> None:
    crew.segment[lane] = segment
    crew.row[lane] = segment * segments.table.shape[1] * segments.table.shape[2]
    crew.per_clock[lane] = 1 / segments.clock_units[segment]
    crew.clocks[0, lane] = 0.0
    crew.states[0, lane] = state


@helper
def _settle(segments: Segments, crew: Crew, batch: Batch, lane: int) -> None:
    """Go through one lane's history and act on the stops in it."""
    trajectory, stop, segment = crew.trajectory[lane], crew.stop[lane], np.int64(crew.segment[lane])
    step, at_corner = 0, False
    while stop < segments.stop_clocks.size and not at_corner:
        if crew.clocks[BLOCK, lane] < segments.stop_clocks[stop]:
            step = BLOCK
            break
        step = 0  # counting is faster than searching, which would mispredict
        for jump in range(1, BLOCK):
            step += crew.clocks[jump, lane] < segments.stop_clocks[stop]
        at_corner = segments.stop_outputs[stop] < 0
        if not at_corner:
            batch.states[trajectory, segments.stop_outputs[stop]] = crew.states[step, lane]
        stop += 1

    start, unit = segments.corners[segment], segments.clock_units[segment]
    batch.jumps[trajectory] += step
    if crew.clocks[step, lane] > 0:
        batch.last_jump[trajectory] = start + unit * crew.clocks[step, lane]
    for jump in range(1, step + 1 if batch.log.size else 0):
        batch.log[batch.counters[1], 0] = start + unit * crew.clocks[jump, lane]
        batch.log[batch.counters[1], 1] = crew.states[jump, lane]
        batch.counters[1] += 1

    crew.stop[lane] = stop
    crew.clocks[0, lane], crew.states[0, lane] = crew.clocks[step, lane], crew.states[step, lane]
    if at_corner:
        _enter(segments, crew, lane, segment + 1, np.int64(crew.states[step, lane]))
    if stop == segments.stop_clocks.size:
        crew.trajectory[lane] = -1
    elif not batch.log.size:
        crew.deadline[lane] = segments.stop_clocks[stop]


@kernel
def advance(segments: Segments, crew: Crew, batch: Batch, blocks: int, pairs: Any, varying: Any, at_nodes: Any) -> None:
    """Run up to `blocks` blocks. Returns early when the batch has none left for half of the lanes.

    `pairs`, `varying` and `at_nodes` are None or True, for which numba compiles separate kernels.
    """
    lanes = crew.stop.size
    in_vectors = lanes - lanes % len(WIDE)
    for _ in range(blocks):
        idle = 0
        for lane in range(lanes):
            if crew.trajectory[lane] >= 0:
                continue
            waiting = batch.counters[0]
            if waiting == batch.tags.size:
                idle += 1
                continue
            batch.counters[0] += 1
            spawn(crew.generators, lane, segments.key, batch.tags[waiting])
            _enter(segments, crew, lane, np.int64(0), batch.initial[waiting])
            crew.trajectory[lane], crew.stop[lane], crew.deadline[lane] = waiting, 0, 0.0
        if 2 * idle >= lanes:
            return

        draw(crew.generators, crew.waits, crew.picks)
        _jumps(segments, crew, np.int64(0), in_vectors, WIDE, pairs, varying, at_nodes)
        _jumps(segments, crew, in_vectors, lanes, NARROW, pairs, varying, at_nodes)

        for lane in range(lanes):
            if crew.trajectory[lane] < 0:
                continue
            if crew.clocks[BLOCK, lane] < crew.deadline[lane]:
                crew.clocks[0, lane], crew.states[0, lane] = crew.clocks[BLOCK, lane], crew.states[BLOCK, lane]
                batch.jumps[crew.trajectory[lane]] += BLOCK
            else:
                _settle(segments, crew, batch, lane)
