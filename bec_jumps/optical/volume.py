"""The two functions through which an optical trap enters the kinetic equations.

    Vol(V)    the volume above the ridge in which the potential is below V, also for V > U
    Out(E) = (πm/h³) ∬ max(E − V_ridge, 0)² dA       atoms a second that leave with less than E, at f = 1

Going down from the beams, the ridge is where V has its last maximum. An arm that leads downhill is cut at its pass.

Only states above the depth U leave, so Out counts from Out(U). The far end of a horizontal beam can lie below U, but
an atom reaches it only with nearly all its energy along the beam, and without a collision on the way. Simulated atoms
hardly do, and an ergodic flux through that exit would make a single beam's cloud 9 % too cold.
"""

import functools
import math

import numpy as np

from ..errors import InputError
from ..support import units
from ..support.quantities import Floats
from . import quadrature
from .derivatives import derivatives
from .energy_grid import V_OVER_U
from .geometry import NoTrap, lowest_pass_nk, well
from .grids import beam_grid, grid_partition
from .potential import JOULES_PER_NK, Field, Potential, recoil_field

_LEAST_GRAVITY = 1e-5  # mgw over the light shift. Below it, the ridge lies outside the grids.


def _require_consistent(outflow: Floats, lowest: float) -> None:
    """The grids and the search for passes are independent, so each checks the other. `lowest` is a level."""
    below, above, well_above = np.interp(lowest * np.array([0.97, 1.1, 1.25]), np.arange(outflow.size), outflow)
    if not (above > 0 and below < 0.01 * well_above):
        raise NoTrap(
            "the edge of this trap cannot be found: an arm that leads downhill overlaps another beam too far; make "
            "direction horizontal or vertical, cross the beams at a wider angle, or bring focus_um to the crossing"
        )


def _has_ridge(field: Field) -> bool:
    return field.weight * field.waist[field.light_shift.argmax()].min() >= _LEAST_GRAVITY * field.light_shift.max()


def require_edge(potential: Potential) -> None:
    """Refuse a depth that the grids contradict. Only an arm that leads downhill can mislead the search for it."""
    if _has_ridge(potential.field) and (potential.field.axes[:, 0, 2] > 1e-9).any():
        volume_and_outflow(potential, 1)


def _summed(potential: Potential, resolution: float, weight: Field | None = None) -> tuple[Floats, Floats]:
    """Vol, or with a `weight` the integral of that field's light shift over it; and the sums of the ridge's area."""
    trap, field = well(potential), potential.field
    if not _has_ridge(field):
        raise InputError(
            f"gravity_m_per_s2 = {potential.trap.gravity_m_per_s2:g} is too weak for the model of evaporation: without "
            "it the arms never end, and hold any number of atoms; give the acceleration that levitation leaves"
        )
    scales, partition = (trap.bottom_nk, trap.depth_nk * V_OVER_U[1]), grid_partition(field, trap)
    corners, exits = np.zeros(V_OVER_U.size), np.zeros((3, V_OVER_U.size))
    for beam in range(field.light_shift.size):
        grid = beam_grid(field, trap, partition, beam, resolution)
        energy, cells, inside = np.zeros((3, grid.outer.nodes.size, grid.middle.nodes.size, grid.line.nodes.size))
        work = np.empty((5, grid.line.nodes.size))
        quadrature.sample(field, partition, grid, energy, cells, work)
        quadrature.find_ridge(field, partition, grid, energy, scales, inside, exits, work)
        if grid.capped:
            quadrature.add_cap(grid, energy, cells, inside, scales, exits)
        if weight is not None:
            shift, unused = np.zeros((2, *energy.shape))
            quadrature.sample(weight, partition, grid, shift, unused, work)
            cells *= -shift
        quadrature.add_volume(energy, cells, inside, scales, corners)
    return np.concatenate([[0], corners.cumsum().cumsum()[:-1]]), exits


@functools.lru_cache(maxsize=1024)
def recoil_below(potential: Potential, resolution: float = 1) -> Floats:
    """The power W/k of scattered photons in nK/s, as its mean in the volume below `V_OVER_U` times the depth."""
    recoil = recoil_field(potential)
    means = _summed(potential, resolution, recoil)[0][1:] / volume_and_outflow(potential, resolution)[0][1:]
    return np.append(-derivatives(recoil, well(potential).bottom_um)[0], means)


@functools.lru_cache(maxsize=1024)
def volume_and_outflow(potential: Potential, resolution: float = 1) -> tuple[Floats, Floats]:
    """Vol in µm³ and Out in atoms a second, at `V_OVER_U` times the depth."""
    (volume, exits), step_nk = _summed(potential, resolution), well(potential).depth_nk * V_OVER_U[1]
    level, (area, first, second) = np.arange(V_OVER_U.size), exits.cumsum(axis=1)
    squares = np.maximum(area * level**2 - 2 * first * level + second, 0)
    _require_consistent(squares, lowest_pass_nk(potential) / step_nk)
    squares = np.maximum(squares - np.interp(1, V_OVER_U, squares), 0) * (V_OVER_U > 1)
    return volume, math.pi * potential.mass_kg / units.PLANCK**3 * 1e-12 * (step_nk * JOULES_PER_NK) ** 2 * squares
