"""Newton's equations for many atoms at once. Of the trap they need only V and its force F.

The steps are those of velocity Verlet. In a harmonic trap these conserve mv²/2 + V − Δt²F²/8m exactly, which is the
true energy at the place r + Δt²F/8m up to the order Δt⁴. So that place is the one that is stored. Then neither a
collision nor a change of Δt heats the atoms, and the cloud has its true size.

Atoms are the columns of a table, whose rows are the place, the velocity, the force and V.
"""

from typing import Any

import numpy as np

from ..support.jit import helper, kernel
from ..support.lanes import WIDE, aligned_zeros, fma, load, store
from ..support.quantities import Floats
from .forces import potential_and_force

PLACE, VELOCITY, FORCE, POTENTIAL = 0, 3, 6, 9
BLOCK = 4 * WIDE  # a step is one long chain of operations, so several vectors take it together
PHASE_STEP = 0.3  # ωΔt along the stiffest axis
_SETTLING_ROUNDS = 4  # each divides the error of the force by 8/(ωΔt)²


def atom_table(places: Floats, velocities: Floats) -> Floats:
    """From two arrays of (3, atom), with spare columns up to a whole block."""
    count = places.shape[1]
    table = aligned_zeros((POTENTIAL + 1, -(-count // len(BLOCK)) * len(BLOCK)), np.float64)
    table[PLACE:VELOCITY, :count], table[VELOCITY:FORCE, :count] = places, velocities
    return table


@helper
def vectors(atoms: Floats, row: int, first: int) -> tuple[Any, Any, Any]:
    """Three rows of one block."""
    at, stride = row * atoms.shape[1] + first, atoms.shape[1]
    return load(atoms, at, BLOCK), load(atoms, at + stride, BLOCK), load(atoms, at + 2 * stride, BLOCK)


@helper
def _put(atoms: Floats, row: int, first: int, vector: Any) -> None:
    at, stride = row * atoms.shape[1] + first, atoms.shape[1]
    store(atoms, at, vector[0])
    store(atoms, at + stride, vector[1])
    store(atoms, at + 2 * stride, vector[2])


@helper
def _moved(vector: Any, factor: float, by: Any) -> tuple[Any, Any, Any]:
    return fma(factor, by[0], vector[0]), fma(factor, by[1], vector[1]), fma(factor, by[2], vector[2])


@kernel
def prepare(atoms: Floats, count: int, trap: Floats, step_s: float, mass: float) -> None:
    """Work out the forces for a flight with this step, from the places alone. With a step of 0, V is exact."""
    shift = step_s * step_s / (8 * mass)
    for first in range(0, count, len(BLOCK)):
        place = stepped = vectors(atoms, PLACE, first)
        for _ in range(_SETTLING_ROUNDS if step_s else 1):
            energy, fx, fy, fz = potential_and_force(trap, stepped[0], stepped[1], stepped[2])
            stepped = _moved(place, -shift, (fx, fy, fz))
            _put(atoms, FORCE, first, (fx, fy, fz))
            store(atoms, POTENTIAL * atoms.shape[1] + first, fma(-shift, fx * fx + fy * fy + fz * fz, energy))


@kernel
def fly(atoms: Floats, count: int, traps: Floats, step_s: float, mass: float) -> None:
    """Take prepared atoms one step for each row of `traps`, which is the trap at the end of that step."""
    shift, kick = step_s * step_s / (8 * mass), step_s / mass
    for first in range(0, count, len(BLOCK)):
        force = vectors(atoms, FORCE, first)
        place = _moved(vectors(atoms, PLACE, first), -shift, force)
        velocity, energy = _moved(vectors(atoms, VELOCITY, first), -kick / 2, force), force[0]
        for step in range(traps.shape[0]):
            velocity = _moved(velocity, kick, force)
            place = _moved(place, step_s, velocity)
            energy, fx, fy, fz = potential_and_force(traps[step], place[0], place[1], place[2])
            force = fx, fy, fz
        _put(atoms, PLACE, first, _moved(place, shift, force))
        _put(atoms, VELOCITY, first, _moved(velocity, kick / 2, force))
        _put(atoms, FORCE, first, force)
        fx, fy, fz = force
        store(atoms, POTENTIAL * atoms.shape[1] + first, fma(-shift, fx * fx + fy * fy + fz * fz, energy))


@kernel
def finish(atoms: Floats, count: int, first_trap: Floats, step_s: float, mass: float) -> None:
    """End a flight over which the trap has changed a little. The atoms must then be prepared again.

    The steps miss the share (ωΔt)²/4 of the work that the change does. Shifting the places by the force of the first
    trap, and not of the last, makes up for it.
    """
    shift = step_s * step_s / (8 * mass)
    for first in range(0, count, len(BLOCK)):
        place = _moved(vectors(atoms, PLACE, first), -shift, vectors(atoms, FORCE, first))
        _, fx, fy, fz = potential_and_force(first_trap, place[0], place[1], place[2])
        _put(atoms, PLACE, first, _moved(place, shift, (fx, fy, fz)))


def potential_nk(trap: Floats, places: Floats) -> Floats:
    """V at an array of (3, place)."""
    table = atom_table(places, np.zeros(1))
    prepare(table, places.shape[1], trap, 0.0, 1.0)
    return table[POTENTIAL, : places.shape[1]]
