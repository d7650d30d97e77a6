"""A grid for each beam, which follows its arms and is finest round the trap's bottom.

A grid is a bundle of straight lines that lead downhill, on each of which the ridge is sought. They run across a
shallow beam, vertically if it is horizontal, and along a steep one. No choice here depends on the powers except
smoothly, since fits and the optimiser take differences.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.quantities import Floats
from .geometry import Well, arm_passes, radii_um
from .levels import TOP
from .potential import Field

_STEEP = math.sin(math.radians(45.001))
REACH = 3.0  # across a beam, in its radii
_FINEST = 0.1  # the scale on which nodes are evenly spaced round the bottom, in radii of the harmonic trap at V = U
_ALONG, _ACROSS, _DOWN = 64, 32, 44  # nodes


class Axis(NamedTuple):
    """Nodes, and the length that each stands for."""

    nodes: Floats
    widths: Floats


class Grid(NamedTuple):
    """Node (i, j, k) is at origin[i] + scale[i, 0] middle[j] directions[1] + scale[i, 1] line[k] directions[2]."""

    beam: int
    directions: Floats  # the last leads uphill
    origin: Floats
    scale: Floats
    outer: Axis
    middle: Axis
    line: Axis
    capped: bool  # whether atoms also leave through the first slice, which cuts a falling arm at its pass


def _stretched(count: float, low: float, centre: float, high: float, finest: float, evenness: float) -> Axis:
    """Even steps in asinh(x/finest) + evenness · x/span, with x counted from `centre`, and the trapezoid rule."""
    slope = evenness * finest / (high - low)
    ends = np.arcsinh(np.array([low - centre, high - centre]) / finest)
    first, last = ends + slope * np.sinh(ends)
    steps, step = np.linspace(first, last, round(count), retstep=True)
    t = np.sign(steps) * np.minimum(np.abs(steps), np.arcsinh(np.abs(steps) / slope)) if evenness else steps
    for _ in range(5 if evenness else 0):  # Newton's method
        t -= (t + slope * np.sinh(t) - steps) / (1 + slope * np.cosh(t))
    widths = step * finest / (1 / np.cosh(t) + slope)
    widths[[0, -1]] /= 2
    return Axis(centre + finest * np.sinh(t), widths)


def _arm_lengths(field: Field) -> Floats:
    """A distance from each focus beyond which no beam carries its part of the atoms' weight."""
    beams, steep = field.light_shift.size, field.axes[:, 0, 2] > _STEEP
    lever = np.where(steep, field.rayleigh.min(axis=1), field.waist[:, 1])
    # The force of a beam falls as the cube of the distance.
    return field.rayleigh.max(axis=1) * np.cbrt(
        np.where(steep, 4, 2) * beams * field.light_shift / (lever * field.weight)
    )


def windows(field: Field, well: Well) -> Floats:
    """For each steep beam, the fixed half-widths of its grid. NaN for a shallow one, whose grid widens with it."""
    widest = np.maximum(
        radii_um(field, well.bottom_um), 0.5 * field.waist * _arm_lengths(field)[:, None] / field.rayleigh
    )
    return np.where(field.axes[:, :1, 2] > _STEEP, REACH * widest, np.nan)


def beam_grid(field: Field, well: Well, beam: int, resolution: float) -> Grid:
    """The grid of one beam."""
    focus, axes, radii = field.focus[beam], field.axes[beam], radii_um(field, well.bottom_um)
    s, *q = axes @ (well.bottom_um - focus)
    # The centre is the bottom, unless that lies outside this beam.
    q1, q2 = q / (1 + (q / (0.8 * radii[beam])) ** 6)
    curvature = np.einsum("ai,ij,aj->a", axes, well.hessian, axes) / (2 * well.depth_nk)
    fine_s, fine_1, fine_2 = _FINEST / np.sqrt(curvature + np.array([0, *radii[beam] ** -2.0]))
    along, across, down = math.sqrt(resolution) * np.array([_ALONG, _ACROSS, _DOWN])
    lengths = _arm_lengths(field) + np.linalg.norm(field.focus - well.bottom_um, axis=1)
    margin, height = 1.5 * REACH * radii.max(), TOP * well.depth_nk / field.weight

    if axes[0, 2] > _STEEP:
        reach_1, reach_2 = windows(field, well)[beam]
        outer = _stretched(across, -reach_1, q1, reach_1, fine_1, 4)
        middle = _stretched(across, -reach_2, q2, reach_2, fine_2, 4)
        line = _stretched(along, s - lengths[beam] - margin, s, s + (height + margin) / axes[0, 2], fine_s, 0)
        origin, scale = focus + np.outer(outer.nodes, axes[1]), np.ones((outer.nodes.size, 2))
        return Grid(beam, axes[[1, 2, 0]], origin, scale, outer, middle, line, False)

    length, capped = lengths[field.axes[:, 0, 2] <= _STEEP].max() + margin, False
    start, end = s - length, s + length
    if axes[0, 2] > 1e-9:
        end = s + length / math.hypot(1, length * axes[0, 2] / (2 * height + margin))
        place, _, capped = arm_passes(field, well.bottom_um, beam)[0]
        start = min(axes[0] @ (place - focus), s - fine_s) if capped else start
    outer = _stretched(along, start, s, end, fine_s, 8)
    middle = _stretched(across, -REACH * radii[beam, 0], q1, REACH * radii[beam, 0], fine_1, 6)
    line = _stretched(down, -REACH * radii.max(), q2, (height + margin) / axes[2, 2], fine_2, 0)
    scale = field.waist[beam] * np.hypot(1, outer.nodes[:, None] / field.rayleigh[beam]) / radii[beam]
    return Grid(beam, axes, focus + np.outer(outer.nodes, axes[0]), scale, outer, middle, line, capped)
