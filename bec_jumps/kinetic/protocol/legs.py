"""The legs of a ramp: the stretches between its corners, and what to do where a sharp depth rises.

The states that a rising depth opens are empty, so f has a step at the earlier depth until collisions fill them. If
the bins just stretched, they would blur that step, and spill atoms on the way down that were never up there. So:

- A rise that collisions keep up with is followed as it is.
- Otherwise a bin's edge stays at the earlier depth, and upper bins are added, until collisions have filled them.
- Upper bins need a width. The first 1 % of a quick rise counts as none, and the second as all of 2 %.

Depths are in ħω̄.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...support.quantities import Floats
from .clock import Clock

_HALF_BIN, _NARROWEST_BIN = 1.01, 1.02
_KEEPING_UP = 0.2  # collisions while the depth rises by 1 %
_SURVIVING, _FILLING = 1.0, 3.0  # collisions before the depth is back, and until the step in f is gone
_ROUNDING = 1e-9


class Leg(NamedTuple):
    """A stretch of time in which the ramp is smooth."""

    start_s: float
    end_s: float
    held_depth: float | None = None  # in place of the ramp's
    earlier_depth: float | None = None  # above which there are upper bins


class _Depth:
    """The depth against time. It is taken to be monotonic between corners."""

    def __init__(self, corners_s: Floats, at: Callable[[float], float]) -> None:
        self.corners_s, self.at, self.values = corners_s, at, np.array([at(time_s) for time_s in corners_s])

    def next_corner(self, time_s: float) -> int:
        return int(np.searchsorted(self.corners_s, time_s, side="right"))

    def crossings(self, depth: float, start_s: float, end_s: float) -> Iterator[float]:
        """The times in a span at which it passes a value."""
        first = self.next_corner(start_s)
        is_above = np.append(self.at(start_s), self.values[first:]) > depth
        for corner in first + np.flatnonzero(is_above[1:] != is_above[:-1]):
            before, after = max(self.corners_s[corner - 1], start_s), self.corners_s[corner]
            if before >= end_s:
                return
            time_s = optimize.brentq(
                lambda time_s: self.at(time_s) - depth, before, after, xtol=1e-12 * (after - before)
            )
            if time_s < end_s:
                yield time_s


def _back_at(depth: _Depth, earlier: float, start_s: float) -> float:
    """When a depth that is rising from `start_s` on is back at an earlier value; infinite if never."""
    corner_s = depth.corners_s[depth.next_corner(start_s)]
    back_s = next(depth.crossings(earlier * (1 + _ROUNDING), corner_s, math.inf), math.inf)
    at_corner = np.abs(depth.values[depth.corners_s >= back_s][:1] / earlier - 1) <= _ROUNDING
    return depth.corners_s[depth.corners_s >= back_s][0] if at_corner.any() else back_s


def _quick_rise(depth: _Depth, start_s: float, clock: Clock) -> Iterator[Leg]:
    """The legs until the depth is back, or until collisions have filled the states above the earlier one."""
    earlier = depth.at(start_s)
    end_s = min(_back_at(depth, earlier, start_s), clock.time_after(start_s, _FILLING), depth.corners_s[-1])
    corner = depth.next_corner(end_s)
    if corner < depth.values.size and depth.values[corner] > depth.at(end_s) > _NARROWEST_BIN * earlier:
        end_s = depth.corners_s[corner]  # it is still rising
    corners_s = depth.corners_s[(depth.corners_s > start_s) & (depth.corners_s < end_s)]
    crossings = (depth.crossings(ratio * earlier, start_s, end_s) for ratio in (_HALF_BIN, _NARROWEST_BIN))
    for first, last in itertools.pairwise(np.unique([start_s, *corners_s, *itertools.chain(*crossings), end_s])):
        ratio = depth.at((first + last) / 2) / earlier
        if ratio < _HALF_BIN:
            yield Leg(first, last, held_depth=earlier)
        else:
            yield Leg(first, last, _NARROWEST_BIN * earlier if ratio < _NARROWEST_BIN else None, earlier)


def _collisions_keep_up(depth: _Depth, start_s: float, clock: Clock) -> bool:
    earlier = depth.at(start_s)
    opened_s = next(depth.crossings(_HALF_BIN * earlier, start_s, math.inf), math.inf)
    back_s = _back_at(depth, earlier, start_s)
    return clock.time_after(start_s, _KEEPING_UP) <= opened_s and clock.time_after(start_s, _SURVIVING) < back_s


def plan_legs(corners_s: Floats, depth_at: Callable[[float], float], clock: Clock) -> list[Leg]:
    """The legs from the first corner to the last."""
    depth, time_s = _Depth(corners_s, depth_at), corners_s[0]
    legs: list[Leg] = []
    while time_s < corners_s[-1]:
        corner = depth.next_corner(time_s)
        is_rising = depth.values[corner] > depth_at(time_s) * (1 + 2 * _ROUNDING)
        if is_rising and not _collisions_keep_up(depth, time_s, clock):
            legs += _quick_rise(depth, time_s, clock)
        else:
            legs.append(Leg(time_s, corners_s[corner]))
        time_s = legs[-1].end_s
    return legs
