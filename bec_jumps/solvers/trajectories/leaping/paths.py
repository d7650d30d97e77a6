"""The kernel of leaping: each path takes the longest leaps that the tolerance allows, and single jumps elsewhere.

A leap on rung r is as long as `fewest_jumps` × 2^(r/2) jumps take. The rung follows the load of the last leap, and a
leap is judged before its random numbers are drawn, so refusing it biases nothing.

Errors of the mean add up over the leaps that a path still remembers. If n of them are each off by δ standard
deviations, the sum is off by at most δ √n of its own. So the limit on δ falls as 1/√n, where n counts each leap by the
share of the path's variance that is older than the last one. That holds in growth, in diffusion and in a well alike.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....support.jit import helper, kernel
from ....support.lanes import unpacked
from ....support.quantities import Floats
from ....support.streams import STATE_WORDS, Words, draw, spawn
from ..segments import Batch, Segments
from ..tally import MOST_JUMPS
from .cumulants import MODEL_SIZE
from .leap import LEAP, Span, landing, plan
from .limits import Limits
from .patches import PatchCache, cumulative_at, node_below, row_at

_NUMBERS = 64  # drawn at a time
_KNOWN_LEAPS = 1 << 15
_RUNGS = 2.0 ** (np.arange(200) / 2)
_FEWEST_SINGLES, _MOST_SINGLES = 32, 8192  # between attempts to leap
_OVERREACH = 1.2  # a leap may be this much longer than its rung, rather than leave a sliver before a stop
_COST_OF_A_PLAN = 100  # in single jumps
_WORTH_A_PLAN = 3  # the lowest rung for a leap whose plan serves only once
_SHORTEST_PAUSE, _LONGEST_PAUSE = 8, 512  # in leaps, between attempts to coast
_SETTLING_MARGIN = 1.25
_NONE, _ON_A_RUNG, _TO_THE_STOP, _COASTING = range(4)

PATH = np.dtype(
    [
        *((name, np.int64) for name in ("trajectory", "n0", "segment", "stop", "rung", "used")),
        ("rung_to_stop", np.int64),  # the lowest that reaches the next stop
        ("singles", np.int64),  # still to be made before the next attempt to leap
        ("patience", np.int64),  # how many follow the next failure
        ("pause", np.int64),  # with the next: the same in leaps, for attempts to coast
        ("next_pause", np.int64),
        ("coast", float),  # how far to coast, in the times that it takes to settle
        ("relaxation_per_s", float),
        ("clock", float),
        ("jumps", float),
        ("variance", float),  # of the linearised path since its start
        ("remembered", float),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """Of one thread."""

    path: Any  # the one in flight
    generators: Words
    waits: Floats
    picks: Floats
    model: Floats
    leaps: Any  # under constant rates, a leap depends on its start and its rung alone. The last is for all others.


def empty_workspace() -> Workspace:
    leaps = np.zeros(_KNOWN_LEAPS + 1, LEAP)
    leaps["n0"] = -1
    generators, numbers = np.zeros((STATE_WORDS, 1), np.uint64), np.zeros((2, _NUMBERS, 1))
    return Workspace(np.zeros(1, PATH), generators, numbers[0], numbers[1], np.zeros(MODEL_SIZE), leaps)


@helper
def _time_for(jumps: float, rate: float, rise: float) -> float:
    """The root of rate × t + rise × t²/2 = jumps, which is NaN or infinite if they are never made."""
    return 2 * jumps / (rate + math.sqrt(rate * rate + 2 * rise * jumps))


@helper
def _below(pick: float, threshold: float) -> int:
    """−1 or 0, from the sign bit: a comparison would become a branch that cannot be predicted."""
    return int(np.float64(pick - threshold).view(np.int64) >> 63)


@helper
def _after(n0: int, uniform: float, cumulative: Any, has_pairs: bool) -> int:
    """As the pick drops below each cumulative rate in turn, the step goes −2, +2, −1, +1."""
    feed, singles, with_pair_feed, total = unpacked(cumulative)
    if not has_pairs:
        return n0 - 1 - 2 * _below(uniform * singles, feed)
    pick = uniform * total
    return n0 - 2 - 4 * _below(pick, with_pair_feed) + 3 * _below(pick, singles) - 2 * _below(pick, feed)


@helper
def _single_jumps(segments: Segments, cache: PatchCache, work: Workspace, batch: Batch, path: Any) -> None:
    """Gillespie's method, until the random numbers run out or the next stop is reached."""
    table, nodes, segment = cache.table, cache.nodes, path.segment
    stop, unit = segments.stop_clocks[path.stop], segments.clock_units[segment]
    n0, clock, used, last = path.n0, path.clock, path.used, min(path.used + path.singles, _NUMBERS)
    node, is_dense = node_below(nodes, n0), nodes.size > nodes[nodes.size - 1]
    while used < last:
        cumulative = row_at(table, segment, n0) if is_dense else cumulative_at(table, nodes, segment, node, n0)
        if table.shape[0] == 1:
            then = clock + work.waits[used, 0] / unpacked(cumulative)[3]
        else:
            later = row_at(table, segment + 1, n0) if is_dense else cumulative_at(table, nodes, segment + 1, node, n0)
            start, end = unpacked(cumulative)[3], unpacked(later)[3]
            then = clock + _time_for(work.waits[used, 0] / unit, start * (1 - clock) + end * clock, end - start)
            cumulative = cumulative * (1.0 - then) + later * then
        if not (then < stop and unpacked(cumulative)[3] > 0):
            break
        n0, clock = _after(n0, work.picks[used, 0], cumulative, table.shape[2] == 4), then
        used += 1
        while not is_dense and n0 < nodes[node]:
            node -= 1
        while not is_dense and node + 1 < nodes.size and nodes[node + 1] <= n0:
            node += 1
    made = used - path.used
    if made:
        batch.last_jump[path.trajectory] = segments.corners[segment] + unit * clock
        path.remembered *= path.variance / (path.variance + made)
    path.n0, path.singles, path.jumps, path.variance = n0, path.singles - made, path.jumps + made, path.variance + made
    # The wait that passes a stop is thrown away, which is exact because waiting has no memory.
    path.clock, path.used = (clock, used) if used == last else (stop, used + 1)


@helper
def _propose(segments: Segments, cache: PatchCache, limits: Limits, path: Any) -> tuple[int, float, Span]:
    """The kind of the next leap, the clock at its end, and its span."""
    table, nodes, corner, n0, clock = cache.table, cache.nodes, path.segment, path.n0, path.clock
    later, unit, node = min(corner + 1, table.shape[0] - 1), segments.clock_units[corner], node_below(nodes, n0)
    start = unpacked(cumulative_at(table, nodes, corner, node, n0))[3]
    rise = 0.0 if later == corner else unpacked(cumulative_at(table, nodes, later, node, n0))[3] - start
    stop = segments.stop_clocks[path.stop]
    rate, left = start + rise * clock, stop - clock
    to_stop = (rate + rise * left / 2) * left * unit / limits.fewest_jumps

    path.rung = max(path.rung, 0 if later == corner else _WORTH_A_PLAN)
    kind, duration = _ON_A_RUNG, _time_for(limits.fewest_jumps * _RUNGS[path.rung] / unit, rate, rise)
    if not to_stop >= _OVERREACH * _RUNGS[path.rung]:
        kind, duration = _TO_THE_STOP if to_stop >= _RUNGS[_WORTH_A_PLAN] else _NONE, left
        path.rung_to_stop = 0
        while _RUNGS[path.rung_to_stop] < to_stop / _OVERREACH:
            path.rung_to_stop += 1
    elif path.pause:
        path.pause -= 1
    elif path.relaxation_per_s > 0:
        settling = _SETTLING_MARGIN * limits.forgetting / (path.relaxation_per_s * unit)
        if duration < settling < left / 2:
            path.coast = min(path.coast, left / settling - 1)
            kind, duration = _COASTING, path.coast * settling
    shares = (0.0, 0.0) if later == corner else (clock, clock + duration)
    end = stop if kind == _TO_THE_STOP else clock + duration
    return kind, end, Span(corner, later, shares[0], shares[1], duration * unit, kind == _COASTING)


@helper
def _judge(segments: Segments, limits: Limits, path: Any, leap: Any, kind: int, end: float) -> bool:
    """Whether the path may take a leap. Either way, it learns what to try next."""
    path.relaxation_per_s, load = leap.relaxation_per_s, leap.load
    old = min(path.variance * leap.stretch, 1e30)
    remembered = 1 + path.remembered * old / (old + leap.variance)
    if load <= 1:
        load = max(load, math.sqrt(leap.bias * math.sqrt(remembered) / limits.error))
    is_sound = load <= 1

    if kind == _COASTING:
        rest_s = (segments.stop_clocks[path.stop] - end) * segments.clock_units[path.segment]
        is_sound &= leap.relaxation_per_s * rest_s > limits.forgetting
        if is_sound:
            path.coast, path.next_pause = 4 * path.coast, _SHORTEST_PAUSE
        elif path.coast > 1:
            path.coast = max(path.coast / 4, 1.0)
        else:
            path.pause, path.next_pause = path.next_pause, min(2 * path.next_pause, _LONGEST_PAUSE)
    elif not is_sound:
        rung = path.rung if kind == _ON_A_RUNG else path.rung_to_stop
        if rung <= (0 if segments.table.shape[0] == 1 else _WORTH_A_PLAN):
            path.singles, path.patience = path.patience, min(path.patience + path.patience // 4, _MOST_SINGLES)
        path.rung = max(rung - 1 - (load > 3), 0)
    elif kind == _ON_A_RUNG:
        path.rung = min(path.rung + (load < 0.4) + (load < 0.15) + (load < 0.05), _RUNGS.size - 2)
    if is_sound:
        path.variance, path.remembered, path.patience = old + leap.variance, remembered, _FEWEST_SINGLES
    return is_sound


@helper
def _take(segments: Segments, work: Workspace, batch: Batch, path: Any, leap: Any, end: float) -> None:
    # Box and Muller's normal number, from an exponential one and a uniform one.
    normal = math.sqrt(2 * work.waits[path.used, 0]) * math.cos(math.pi * work.picks[path.used, 0])
    path.n0, path.clock = landing(leap, normal, work.picks[path.used + 1, 0]), end
    path.used += 1 if leap.flip < 0 else 2
    path.jumps += leap.jumps
    batch.last_jump[path.trajectory] = segments.corners[path.segment] + segments.clock_units[path.segment] * end


@helper
def _begin(segments: Segments, work: Workspace, batch: Batch, path: Any) -> None:
    path.trajectory = batch.counters[0]
    batch.counters[0] += 1
    spawn(work.generators, 0, segments.key, batch.tags[path.trajectory])
    path.n0, path.used, path.patience = batch.initial[path.trajectory], _NUMBERS, _FEWEST_SINGLES
    path.segment = path.stop = path.rung = path.singles = path.pause = 0
    path.coast, path.next_pause, path.relaxation_per_s = 1.0, _SHORTEST_PAUSE, 0.0
    path.clock = path.jumps = path.variance = path.remembered = 0.0


@helper
def _count_jumps(batch: Batch, path: Any) -> None:
    batch.jumps[path.trajectory] = np.int64(min(path.jumps + 0.5, MOST_JUMPS))


@helper
def _pass_stop(segments: Segments, batch: Batch, path: Any) -> None:
    output = segments.stop_outputs[path.stop]
    if output < 0:
        path.segment, path.clock = path.segment + 1, 0.0
    else:
        batch.states[path.trajectory, output] = path.n0
    path.stop += 1
    if path.stop == segments.stop_clocks.size:
        _count_jumps(batch, path)
        path.trajectory = -1


@kernel
def advance(segments: Segments, cache: PatchCache, work: Workspace, limits: Limits, batch: Batch, budget: int) -> bool:
    """Work for as long as `budget` single jumps take. Returns whether the batch is finished."""
    path = work.path[0]
    while budget > 0:
        if path.trajectory < 0:
            if batch.counters[0] == batch.tags.size:
                return True
            _begin(segments, work, batch, path)
        if path.used >= _NUMBERS - 1:
            draw(work.generators, work.waits, work.picks)
            path.used = 0
        if path.clock >= segments.stop_clocks[path.stop]:
            _pass_stop(segments, batch, path)
            budget -= 1
        elif path.singles:
            _single_jumps(segments, cache, work, batch, path)
            budget -= _FEWEST_SINGLES
        else:
            kind, end, span = _propose(segments, cache, limits, path)
            if kind == _NONE:
                path.singles = _FEWEST_SINGLES
                continue
            can_keep = kind == _ON_A_RUNG and span.later == span.corner
            leap = work.leaps[(11 * path.n0 + path.rung) & (_KNOWN_LEAPS - 1) if can_keep else _KNOWN_LEAPS]
            if not (can_keep and leap.n0 == path.n0 and leap.rung == path.rung):
                plan(cache, work.model, limits, span, path.n0, leap)
                leap.n0, leap.rung = path.n0, path.rung
                budget -= _COST_OF_A_PLAN
            if _judge(segments, limits, path, leap, kind, end):
                _take(segments, work, batch, path, leap, end)
            budget -= 4
    if path.trajectory >= 0:
        _count_jumps(batch, path)
    return False
