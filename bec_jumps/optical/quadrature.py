"""The kernels that sum a beam's grid into the trap's volume and the area of its ridge.

Energies here are levels: V above the bottom, in steps of the tables that are filled.
"""

import math

from ..support.jit import helper, kernel
from ..support.quantities import Floats
from .derivatives import (
    ZERO,
    Matrix,
    Vector,
    beam_sizes,
    derivatives,
    dot,
    gaussian,
    plus,
    squared_radius,
    times,
    vector,
    zero_on_line,
)
from .grids import REACH, Grid, Partition
from .potential import Field

Scales = tuple[float, float]  # V at the bottom, and the step between levels


@helper
def _foot(grid: Grid, i: int, j: int) -> Vector:
    """The point of line (i, j) from which its nodes are counted."""
    return plus(vector(grid.origin[i]), grid.scale[i, 0] * grid.middle.nodes[j], vector(grid.directions[1]))


@helper
def _bell(square: float) -> float:
    """About exp(−32 x²), but exactly zero from x = 1 on."""
    bell = max(1 - square, 0.0)
    for _ in range(5):
        bell *= bell
    return bell


@kernel
def _sample_line(
    field: Field, partition: Partition, own: int, foot: Vector, step: Vector, t: Floats, energy: Floats, work: Floats
) -> None:
    """Fill in V at the points foot + t · step, and in work[0] the share of each that belongs to one beam's grid.

    The shares of all grids add up to 1. A beam's weight at a point is about the square of its curvature there. Above
    a shallow beam that weight falls slowly, since the trap goes on upwards where there is no light.
    """
    mine, total, peak, exponent = work[0], work[1], work[2], work[3]
    for k in range(t.size):
        energy[k], mine[k], total[k] = field.weight * (foot[2] + t[k] * step[2]), 0.0, 1e-300
    for beam in range(field.light_shift.size):
        axes = vector(field.axes[beam, 0]), vector(field.axes[beam, 1]), vector(field.axes[beam, 2])
        start, slope = times(axes, plus(foot, -1.0, vector(field.focus[beam]))), times(axes, step)
        w1, w2, z1, z2, light_shift = beam_sizes(field, beam)
        steep, is_own, first, last = (
            partition.windows[beam, 0] > 0,
            beam == own,
            plus(start, t[0], slope),
            plus(start, t[-1], slope),
        )
        widest = math.sqrt(squared_radius(w1, z1, max(abs(first[0]), abs(last[0]))))
        if not steep and first[1] * last[1] > 0 and min(abs(first[1]), abs(last[1])) > 1.25 * REACH * widest:
            continue
        edge_1, edge_2 = 1 / partition.windows[beam, 0] ** 2, 1 / partition.windows[beam, 1] ** 2
        bottom_s, per_pass = partition.bottom_s[beam], 1 / partition.to_pass[beam]
        for k in range(t.size):
            s, q1, q2 = plus(start, t[k], slope)
            k1, k2 = 1 / squared_radius(w1, z1, s), 1 / squared_radius(w2, z2, s)
            u1, u2 = k1 * q1 * q1, k2 * q2 * q2  # (q/w)²
            peak[k], exponent[k] = gaussian(light_shift * w1 * w2, k1, k2, q1, q2)
            across = _bell(q1 * q1 * edge_1 if steep else u1 * REACH**-2)
            down = _bell(q2 * q2 * edge_2 if steep else u2 * REACH**-2)
            weight = (light_shift * w1 * w2 * k1 * k2) ** 2 * across * (down if steep or q2 < 0 else 1 / (1 + u2) ** 4)
            weight *= (1 + partition.gain * min(max((bottom_s - s) * per_pass, 0.0), 3.0) ** 2) ** 4
            mine[k], total[k] = weight if is_own else mine[k], total[k] + weight
        for k in range(t.size):
            if exponent[k] > -28:
                energy[k] -= peak[k] * math.exp(exponent[k])
    for k in range(t.size):
        mine[k] /= total[k]


@kernel
def sample(field: Field, partition: Partition, grid: Grid, energy: Floats, volume: Floats, work: Floats) -> None:
    """Fill in V at each node, and this grid's share of the volume of its cell."""
    for i in range(energy.shape[0]):
        step = plus(ZERO, grid.scale[i, 1], vector(grid.directions[2]))
        for j in range(energy.shape[1]):
            _sample_line(field, partition, grid.beam, _foot(grid, i, j), step, grid.line.nodes, energy[i, j], work)
            area = grid.outer.widths[i] * grid.middle.widths[j] * grid.scale[i, 0] * grid.scale[i, 1]
            for k in range(energy.shape[2]):
                volume[i, j, k] = work[0, k] * area * grid.line.widths[k]


@helper
def _add_exit(exits: Floats, level: float, area: float) -> None:
    """Σ area · max(E − V, 0)² follows from the running sums of area, area · V and area · V²."""
    first = int(max(level, 0.0)) + 1
    if first < exits.shape[1]:
        exits[0, first] += area
        exits[1, first] += area * level
        exits[2, first] += area * level * level


@helper
def _add_corner(corners: Floats, level: float, slope: float) -> None:
    """slope · max(V − level, 0), as its second differences."""
    below = int(level)
    if below + 1 < corners.size:
        corners[below] += slope * (below + 1 - level)
        corners[below + 1] += slope * (level - below)


@kernel
def _ridge(field: Field, grid: Grid, i: int, j: int, k: int, energy: Floats) -> tuple[float, float]:
    """The ridge of line (i, j) below a peak of the light's upward force, which lies near the nodes k and k + 1.

    Returns its place, and the part of the line's cell in which that force beats gravity. That part rises smoothly
    from 0 to 1 where the ridge ends.
    """
    foot, up, t, scale = _foot(grid, i, j), vector(grid.directions[2]), grid.line.nodes, grid.scale[i, 1]
    weight, peak, cover = field.weight * up[2], scale * t[k + 1], 1.0
    force = weight - (energy[k + 1] - energy[k]) / (scale * (t[k + 1] - t[k]))
    if force < math.e * weight:
        peak = zero_on_line(field, foot, up, 2, scale * t[k - 1], scale * t[k + 2])
        _, gradient, hessian = derivatives(field, plus(foot, peak, up))
        force, change = max(weight - dot(gradient, up), 1e-9 * weight), times(hessian, up)
        sideways = dot(change, vector(grid.directions[1])) * grid.middle.widths[j] * grid.scale[i, 0]
        spread = math.hypot(sideways, dot(change, vector(grid.directions[0])) * grid.outer.widths[i]) / force
        x = min(max(0.5 + math.log(force / weight) / min(1.3 * spread + 1e-3, 2.0), 0.0), 1.0)
        cover = x * x * (3 - 2 * x)
    if force <= weight:
        return peak, cover
    while k > 0 and (scale * t[k + 1] > peak or energy[k + 1] < energy[k]):
        k -= 1
    return zero_on_line(field, foot, up, 1, scale * t[k], min(peak, scale * t[k + 2])), cover


@kernel
def find_ridge(
    field: Field,
    partition: Partition,
    grid: Grid,
    energy: Floats,
    scales: Scales,
    inside: Floats,
    exits: Floats,
    work: Floats,
) -> None:
    """Fill in the part of each cell that is above the ridge, and add the ridge to `exits`."""
    (bottom, step), up, t = scales, vector(grid.directions[2]), grid.line.nodes
    for i in range(energy.shape[0]):
        scale = grid.scale[i, 1]
        for j in range(energy.shape[1]):
            line, covered = energy[i, j], 0.0
            slope, above = (line[1] - line[0]) / (t[1] - t[0]), (line[2] - line[1]) / (t[2] - t[1])
            for k in range(1, t.size - 2):
                below, slope, above = slope, above, (line[k + 2] - line[k + 1]) / (t[k + 2] - t[k + 1])
                if not (below > slope <= above and slope < 0.7 * scale * field.weight * up[2]):
                    continue
                place, cover = _ridge(field, grid, i, j, k, line)
                if cover <= covered:  # the lowest ridge of a line bounds the trap
                    continue
                _sample_line(
                    field, partition, grid.beam, plus(_foot(grid, i, j), place, up), ZERO, t[:1], work[4], work
                )
                ridge, share = work[4, 0], work[0, 0]
                area = share * (cover - covered) * grid.outer.widths[i] * grid.middle.widths[j] * grid.scale[i, 0]
                _add_exit(exits, (ridge - bottom) / step, area)
                for cell in range(1, t.size - 1):
                    part = (t[cell] + t[cell + 1] - 2 * place / scale) / (t[cell + 1] - t[cell - 1])
                    inside[i, j, cell] += (cover - covered) * min(max(part, 0.0), 1.0)
                covered = cover


@kernel
def add_cap(grid: Grid, energy: Floats, volume: Floats, inside: Floats, scales: Scales, exits: Floats) -> None:
    """Add the grid's first slice to `exits`."""
    bottom, step = scales
    for j in range(energy.shape[1]):
        for k in range(energy.shape[2]):
            area = inside[0, j, k] * volume[0, j, k] / grid.outer.widths[0]
            _add_exit(exits, (energy[0, j, k] - bottom) / step, area)


@helper
def _spread(energy: Vector, volume: Vector) -> Vector:
    """What one axis adds to a cell's volume, and to the mean and the variance of V in it, from three nodes in a row."""
    fall, rise = energy[0] - energy[1], energy[2] - energy[1]
    tilt = (volume[2] - volume[0]) / (volume[0] + 2 * volume[1] + volume[2])
    shift = (fall + rise + 2 * (rise - fall) * tilt) * (1 / 24)
    return (volume[0] - 2 * volume[1] + volume[2]) * (1 / 24), shift, (rise - fall) ** 2 * (1 / 48)


@helper
def _rows(values: Floats, i: int, j: int, k: int) -> Matrix:
    """A node between its neighbours, along each axis."""
    centre, last_i, last_j = values[i, j, k], values.shape[0] - 1, values.shape[1] - 1
    return (
        (values[max(i - 1, 0), j, k], centre, values[min(i + 1, last_i), j, k]),
        (values[i, max(j - 1, 0), k], centre, values[i, min(j + 1, last_j), k]),
        (values[i, j, k - 1], centre, values[i, j, k + 1]),
    )


@helper
def _differences(rows: Matrix) -> Vector:
    return rows[0][2] - rows[0][0], rows[1][2] - rows[1][0], rows[2][2] - rows[2][0]


@kernel
def add_volume(energy: Floats, volume: Floats, inside: Floats, scales: Scales, corners: Floats) -> None:
    """Add the second differences of Vol(V) to `corners`.

    A cell's volume is spread evenly over a range of V that has the mean and the variance of V in the cell.
    """
    bottom, per_level = scales[0], 1 / scales[1]
    for i in range(energy.shape[0]):
        for j in range(energy.shape[1]):
            for k in range(1, energy.shape[2] - 1):
                part = inside[i, j, k]
                if part * volume[i, j, k] <= 1e-30:
                    continue
                V, cells = _rows(energy, i, j, k), _rows(volume, i, j, k)
                sums = plus(plus(_spread(V[0], cells[0]), 1.0, _spread(V[1], cells[1])), 1.0, _spread(V[2], cells[2]))
                size, mean, variance = volume[i, j, k] + sums[0], energy[i, j, k] + sums[1], sums[2]
                if part < 1:  # the centre of that part lies towards the inside
                    inwards = _differences(_rows(inside, i, j, k))
                    change = dot(_differences(V), inwards) / (2 * math.sqrt(dot(inwards, inwards) + 1e-4))
                    mean, variance = mean + change * (1 - part) / 2, variance - change**2 * (1 - part**2) / 12
                mean, half = (mean - bottom) * per_level, math.sqrt(3 * variance + 1e-30) * per_level + 1e-3
                low, high = max(mean - half, 0.0), mean + half
                if high > 1e-4 and low < corners.size:
                    slope = part * size / (high - low)
                    _add_corner(corners, low, slope)
                    _add_corner(corners, high, -slope)
