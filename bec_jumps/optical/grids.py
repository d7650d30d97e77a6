"""A grid for each beam, which follows its arms and is finest round the trap's bottom.

A grid is a bundle of straight lines that lead downhill, on each of which the ridge is sought. They run across a
shallow beam, vertically if it is horizontal, and along a steep one. No choice here depends on the powers except
smoothly, since fits and the optimiser take differences.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.quantities import Floats
from .energy_grid import TOP
from .extrema import arm_pass
from .gaussian_beam import squared_radius
from .geometry import Well, radii_um
from .potential import Field

_STEEP = math.sin(math.radians(45.001))
REACH = 3.0  # across a beam, in its radii
_FINEST = 0.1  # the scale on which nodes are evenly spaced round the bottom, in radii of the harmonic trap at V = U
_TAKEOVER, _SHALLOW = 3.0, 0.2  # the largest `gain`, and the depth in mgw at which it is halved
_ALONG, _ACROSS, _DOWN = 64, 32, 44  # nodes


class Axis(NamedTuple):
    """Nodes, and the length that each stands for."""

    nodes: Floats
    widths: Floats


class Partition(NamedTuple):
    """A partition of unity among the beams' grids, which overlap: for each beam, what sets its weight at a point."""

    windows: Floats  # the fixed half-widths of a steep beam's grid. NaN for a shallow one, whose grid widens with it.
    bottom_s: Floats  # where the trap's bottom lies along the beam
    to_pass: Floats  # how much further downhill its pass lies; infinite if it has none
    # In a shallow trap all beams overlap at the pass. Only a falling beam's own grid ends there, so it takes over.
    gain: float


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


def grid_partition(field: Field, well: Well) -> Partition:
    """How the grids share space."""
    radii, slopes = radii_um(field, well.bottom_um), field.axes[:, 0, 2]
    widest = np.maximum(radii, 0.5 * field.waist * _arm_lengths(field)[:, None] / field.rayleigh)
    bottom_s = np.einsum("bi,bi->b", well.bottom_um - field.focus, field.axes[:, 0])
    to_pass = np.full(slopes.size, np.inf)
    for beam in np.flatnonzero((slopes > 1e-9) & (slopes < 1)).tolist():
        top, _, falls = arm_pass(field, field.waist.min(), beam, -1.0, well.bottom_um)
        if falls:
            to_pass[beam] = max(field.axes[beam, 0] @ np.subtract(well.bottom_um, top), 1e-3 * field.waist.min())
    gain = _TAKEOVER / (1 + (well.depth_nk / (_SHALLOW * field.weight * radii.max())) ** 2)
    return Partition(np.where(slopes[:, None] > _STEEP, REACH * widest, np.nan), bottom_s, to_pass, gain)


def beam_grid(field: Field, well: Well, partition: Partition, beam: int, resolution: float) -> Grid:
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
        reach_1, reach_2 = partition.windows[beam]
        outer = _stretched(across, -reach_1, q1, reach_1, fine_1, 4)
        middle = _stretched(across, -reach_2, q2, reach_2, fine_2, 4)
        line = _stretched(along, s - lengths[beam] - margin, s, s + (height + margin) / axes[0, 2], fine_s, 0)
        origin, scale = focus + np.outer(outer.nodes, axes[1]), np.ones((outer.nodes.size, 2))
        return Grid(beam, axes[[1, 2, 0]], origin, scale, outer, middle, line, False)

    length, capped = lengths[field.axes[:, 0, 2] <= _STEEP].max() + margin, False
    start, end = s - length, s + length
    if axes[0, 2] > 1e-9:
        end = s + length / math.hypot(1, length * axes[0, 2] / (2 * height + margin))
        if capped := math.isfinite(partition.to_pass[beam]):
            start = s - partition.to_pass[beam]
    outer = _stretched(along, start, s, end, fine_s, 8)
    middle = _stretched(across, -REACH * radii[beam, 0], q1, REACH * radii[beam, 0], fine_1, 6)
    line = _stretched(down, -REACH * radii.max(), q2, (height + margin) / axes[2, 2], fine_2, 0)
    scale = np.sqrt(squared_radius(field.waist[beam], field.rayleigh[beam], outer.nodes[:, None])) / radii[beam]
    return Grid(beam, axes, focus + np.outer(outer.nodes, axes[0]), scale, outer, middle, line, capped)
