"""The potential's wells, and the passes (saddle points) by which atoms leave them."""

import math

from ..support.jit import helper, kernel
from .derivatives import (
    UP,
    ZERO,
    Vector,
    beam_sizes,
    derivatives,
    dot,
    newton_step,
    plus,
    plus_outer,
    squared_radius,
    vector,
    zero_on_line,
)
from .potential import Field

_GROWTH = 1.15  # from one distance to the next, on a walk away from the bottom
_TETHER = 0.002  # in mg/w. It outweighs the curvature (λ/πw)² of the ridge under one horizontal beam.


@helper
def _distance(a: Vector, b: Vector) -> float:
    step = plus(a, -1.0, b)
    return math.sqrt(dot(step, step))


@kernel
def minimum(field: Field, waist: float, start: Vector, normal: Vector) -> tuple[bool, Vector, float]:
    """Roll downhill by damped Newton steps, in the plane with this normal unless it is zero.

    Returns whether that ends in a well, where, and V. `waist` is the trap's smallest, here and below.
    """
    r, damping = start, 0.0
    energy, gradient, hessian = derivatives(field, r)
    for _ in range(2000):
        light = field.weight * r[2] - energy
        if light <= 1e-3 * field.weight * waist:
            break
        stiff = plus_outer(hessian, 1e4 * light / waist**2, normal, normal)
        step, convex = newton_step(stiff, damping, plus(gradient, -dot(gradient, normal), normal))
        step = plus(step, -dot(step, normal), normal)
        length = math.sqrt(dot(step, step))
        # A long step could clear a low barrier.
        if convex and length < 0.2 * waist + 0.1 * _distance(r, start):
            trial = derivatives(field, plus(r, 1.0, step))
            if trial[0] <= energy + 1e-12 * (light + abs(energy)):
                r, (energy, gradient, hessian) = plus(r, 1.0, step), trial
                if length < 1e-6 * waist and (damping == 0 or length == 0):
                    return damping == 0, r, energy
                damping = damping / 8 if length > 1e-2 * waist or damping > 1e-2 * light / waist**2 else 0.0
                continue
        damping = max(4 * damping, 1e-3 * math.sqrt(dot(gradient, gradient)) / waist, 1e-14 * light / waist**2)
    return False, r, energy


@kernel
def ridge_below(field: Field, waist: float, r: Vector) -> tuple[Vector, float]:
    """The highest point of V straight below r, and V there."""
    drop, best_drop, best = 1e-3 * waist, 0.0, -math.inf
    while field.weight * (r[2] - drop) > best and drop < 1e7 * waist:  # V is nowhere above mgz
        energy = derivatives(field, plus(r, -drop, UP))[0]
        if energy > best:
            best_drop, best = drop, energy
        drop *= _GROWTH
    top = plus(r, zero_on_line(field, r, UP, 1, -best_drop * _GROWTH, -best_drop / _GROWTH), UP)
    return top, derivatives(field, top)[0]


@kernel
def saddle(field: Field, waist: float, start: Vector, tether: float, reach: float) -> tuple[Vector, float]:
    """The pass within `reach` of `start`, and V there or else NaN. A spring of stiffness `tether` holds x and y."""
    r = start
    for _ in range(80):
        energy, gradient, hessian = derivatives(field, r)
        pull = r[0] - start[0], r[1] - start[1], 0.0
        step, convex = newton_step(plus_outer(hessian, -tether, UP, UP), tether, plus(gradient, tether, pull))
        length = math.sqrt(dot(step, step))
        if length < 1e-6 * waist:
            return r, math.nan if convex else energy
        r = plus(r, min(1.0, (0.2 * waist + 0.05 * reach) / length), step)
        if not _distance(r, start) < reach:
            break
    return start, math.nan


@kernel
def gap(field: Field, waist: float, widest: float, bottom: Vector) -> tuple[Vector, float]:
    """The ridge's lowest point in the neighbourhood below the bottom, and V there."""
    below, straight = ridge_below(field, waist, bottom)
    r, energy = saddle(field, waist, below, _TETHER * field.weight / widest, 2 * widest)
    return (r, energy) if energy < straight else (below, straight)


@kernel
def _highest_on_step(field: Field, start: Vector, end: Vector, parts: int) -> tuple[Vector, float]:
    """The highest of so many points up to `end`, and V there. A long step may cross a rise into another valley."""
    top, highest = end, derivatives(field, end)[0]
    for part in range(1, parts):
        r = plus(start, part / parts, plus(end, -1.0, start))
        energy = derivatives(field, r)[0]
        if energy > highest:
            top, highest = r, energy
    return top, highest


@kernel
def arm_pass(field: Field, waist: float, beam: int, sense: float, bottom: Vector) -> tuple[Vector, float, bool]:
    """The highest point of one arm's floor, V at its lowest way out, and whether it falls away beyond that point.

    The walk follows the arm's floor, the minimum across the beam. Atoms leave where that floor turns downhill, or
    drop over the ridge on the way.
    """
    focus, along = vector(field.focus[beam]), vector(field.axes[beam, 0])
    w1, w2, z1, z2, _ = beam_sizes(field, beam)
    start, lowest = dot(plus(bottom, -1.0, focus), along), derivatives(field, bottom)[0]
    barrier_top, highest, best, barrier, falls = bottom, lowest, ZERO, math.inf, False
    distance, last, highest_floor, on_the_way = 0.02 * waist, bottom, lowest, lowest
    while distance < 1e7 * waist:
        s = start + sense * distance
        radius = math.sqrt(max(squared_radius(w1, z1, s), squared_radius(w2, z2, s)))
        guided, r, floor = minimum(field, waist, plus(focus, s, along), along)
        if not guided or _distance(r, plus(focus, s, along)) > 1.5 * radius:
            # The arm ends here. That is an exit if an atom rolls out from its end, and not into another beam.
            falls = last != barrier_top and not minimum(field, waist, last, ZERO)[0]
            break
        top, rise = _highest_on_step(field, last, r, 16 if _distance(r, last) > 0.2 * (waist + distance) else 1)
        if rise > highest:
            barrier_top, highest = top, rise
        last, highest_floor = r, max(highest_floor, floor)
        over, ridge = ridge_below(field, waist, r)
        if floor < lowest or ridge <= highest:
            falls = True
            break
        if ridge < barrier:
            best, barrier, on_the_way = over, ridge, highest_floor
        distance *= _GROWTH
    # The samples are only near the passes.
    if barrier < math.inf:
        energy = saddle(field, waist, best, 0.0, radius + _distance(best, bottom) / 2)[1]
        barrier = energy if on_the_way <= energy < barrier else barrier
    if falls:
        r, energy = saddle(field, waist, barrier_top, 0.0, radius + _distance(barrier_top, bottom) / 2)
        if energy >= highest_floor:
            barrier_top, highest = r, energy
        barrier = min(barrier, highest)
    return barrier_top, barrier, falls
