"""An optical trap's bottom, frequencies and depth, and the refusal of beams that make no single trap."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..errors import InputError
from ..support.quantities import Floats
from .derivatives import ZERO, Vector, derivatives
from .extrema import arm_pass, gap, minimum
from .gaussian_beam import squared_radius
from .potential import JOULES_PER_NK, Field, Potential

_HORIZONTAL = math.sin(math.radians(1))  # up to this slope, an arm's far end counts only in part towards the depth
_RIVAL_WELL = 0.25  # of the depth: a second well that lies less than this above the bottom holds atoms of its own
_MISS = 1.0  # beams miss if their axes are further apart than this times the sum of their radii


class NoTrap(InputError):
    """The beams make no single well. `spills` tells that they are too weak for gravity."""

    def __init__(self, message: str, spills: bool = False) -> None:
        super().__init__(message)
        self.spills = spills


class Well(NamedTuple):
    """Energies count from the bottom, except `bottom_nk`, which is V there."""

    bottom_um: Vector
    bottom_nk: float
    hessian: Floats  # in nK/µm²
    trap_hz: tuple[float, float, float]  # ascending
    depth_nk: float


def _nearest_points(field: Field, a: int, b: int) -> tuple[Floats, Floats]:
    """Where the axes of two beams come closest. For parallel ones, that is between their foci."""
    along = field.axes[[a, b], 0]
    s = np.linalg.lstsq(along.T * [1, -1], field.focus[b] - field.focus[a], rcond=1e-6)[0]
    return field.focus[a] + s[0] * along[0], field.focus[b] + s[1] * along[1]


def radii_um(field: Field, point: Floats | Vector) -> Floats:
    """w1(s) and w2(s) of each beam, in the plane through a point."""
    s = np.einsum("bi,bi->b", point - field.focus, field.axes[:, 0])
    return np.sqrt(squared_radius(field.waist, field.rayleigh, s[:, None]))


@functools.lru_cache(maxsize=64)
def _crossings(lit: Potential) -> tuple[Vector, ...]:
    """The places at which a well may lie: foci and crossings. Refuses beams that miss each other."""
    field, names = lit.field, [name for name, power in zip(lit.names, lit.powers_w, strict=True) if power]
    points, apart = list(field.focus), np.zeros((len(names), len(names)))
    meet = np.eye(len(names), dtype=bool)
    for a, b in itertools.combinations(range(len(names)), 2):
        on_a, on_b = _nearest_points(field, a, b)
        apart[a, b] = apart[b, a] = distance = math.dist(on_a, on_b)
        reach = sum(
            math.hypot(*radii_um(field, on_a)[beam] * (field.axes[beam, 1:] @ (on_b - on_a))) for beam in (a, b)
        )
        meet[a, b] = distance < 1e-6 or distance**2 <= _MISS * reach
        points += [on_a, on_b] if meet[a, b] else []
    groups, group = connected_components(meet, directed=False)
    if groups > 1:
        a, b = divmod(int(np.where(group[:, None] != group, apart, np.inf).argmin()), len(names))
        raise NoTrap(
            f"the beams {names[a]} and {names[b]} miss each other by {apart[a, b]:.3g} µm, more than their radii "
            "together; check focus_um and direction, or leave one of them out"
        )
    return tuple((x, y, z) for x, y, z in np.unique(np.round(points, 6), axis=0).tolist())


def _minima(potential: Potential) -> list[tuple[float, Vector]]:
    """V and the place of each well that is found, the lowest first. One may be found twice."""
    if not any(potential.powers_w):
        return []
    field, starts = potential.field, _crossings(potential.at_powers(power > 0 for power in potential.powers_w))
    found = (minimum(field, field.waist.min(), start, ZERO) for start in starts)
    return sorted((energy, r) for holds, r, energy in found if holds)


def holds(potential: Potential) -> bool:
    """Whether there is a well at all."""
    return bool(_minima(potential))


def least_powers(potential: Potential) -> str:
    """The powers, in their present ratio, below which the beams drop the atoms."""
    powers = np.array(potential.powers_w) if any(potential.powers_w) else np.ones(len(potential.names))
    low, high = 1e-9 / powers.max(), 1e9 / powers.max()
    for _ in range(24):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(potential.at_powers(middle * powers)) else (middle, high)
    return " and ".join(
        f"{high * power:.4g} W in {name}" for name, power in zip(potential.names, powers, strict=True) if power
    )


def _barrier_nk(field: Field, bottom: Vector) -> float:
    """V at the depth: that of the gap below the bottom, or of a lower pass along a beam that is not horizontal."""
    if not field.weight:
        return 0.0
    barrier = below = gap(field, field.waist.min(), radii_um(field, bottom).max(), bottom)[1]
    for beam, slope in enumerate(field.axes[:, 0, 2].tolist()):
        if 1e-9 < slope < 1:
            along = arm_pass(field, field.waist.min(), beam, -1.0, bottom)[1]
            barrier = min(barrier, below + min(slope / _HORIZONTAL, 1) * (along - below))
    return barrier


@functools.lru_cache(maxsize=4096)
def well(potential: Potential) -> Well:
    """The trap that the beams make. Raises `NoTrap` if they make none, or two."""
    if not (minima := _minima(potential)):
        raise NoTrap(
            f"the beams do not hold the atoms against gravity; that takes over {least_powers(potential)}", True
        )
    field, (energy, bottom) = potential.field, minima[0]
    depth = _barrier_nk(field, bottom) - energy
    if not depth > 1e-9 * field.light_shift.sum():
        raise NoTrap(
            f"the beams barely hold the atoms against gravity; that takes over {least_powers(potential)}", True
        )
    for other, r in minima[1:]:
        if math.dist(r, bottom) > 1e-2 * field.waist.min() and other - energy < _RIVAL_WELL * depth:
            raise NoTrap(
                f"the beams make two separate wells, {math.dist(r, bottom):.3g} µm apart, and only one is modelled; "
                "bring focus_um of each beam to the crossing, or leave a beam out"
            )
    hessian = np.array(derivatives(field, bottom)[2])
    # mω² are the eigenvalues of the Hessian.
    x, y, z = (np.sqrt(1e12 * JOULES_PER_NK * np.linalg.eigvalsh(hessian) / potential.mass_kg) / (2 * math.pi)).tolist()
    return Well(bottom, energy, hessian, (x, y, z), depth)


def lowest_pass_nk(potential: Potential) -> float:
    """The least energy with which an atom can leave. At the far end of a horizontal beam it can be below the depth."""
    trap, field = well(potential), potential.field
    beams = range(field.light_shift.size if field.weight else 0)
    passes = [arm_pass(field, field.waist.min(), beam, way, trap.bottom_um)[1] for beam in beams for way in (-1.0, 1.0)]
    return min([trap.depth_nk, *(energy - trap.bottom_nk for energy in passes)])


def sag_um(potential: Potential) -> float:
    """How far gravity has pulled the bottom down from the minimum of the light shift."""
    bottom, field = well(potential).bottom_um, potential.field
    return minimum(field._replace(weight=0.0), field.waist.min(), bottom, ZERO)[1][2] - bottom[2]
