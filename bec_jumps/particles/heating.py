"""Heating, as many small random kicks. Their mean square along each axis is 2 W Δt/3m."""

import math

import numpy as np

from ..support.jit import helper, routine
from ..support.lanes import store
from ..support.quantities import Floats
from ..support.streams import Words, next_word
from ..traps.flight import BLOCK, PLACE, VELOCITY, vectors
from ..traps.forces import potential_and_force


@routine
def scatter_photons(atoms: Floats, count: int, recoil: Floats, duration_s: float, heat_nk: Floats) -> None:
    """Fill in the energy that each particle gains from the light where it is."""
    for first in range(0, count, len(BLOCK)):
        x, y, z = vectors(atoms, PLACE, first)
        store(heat_nk, first, -duration_s * potential_and_force(recoil, x, y, z)[0])


@helper
def kick(atoms: Floats, count: int, shared_nk: float, own_nk: Floats, mass: float, generator: Words) -> None:
    """On average, each particle gains the shared energy and its own."""
    for i in range(count):
        speed, signs = math.sqrt(2 * (shared_nk + own_nk[i]) / (3 * mass)), next_word(generator)
        for axis in range(3):
            atoms[VELOCITY + axis, i] += speed * (2 * np.int64(signs >> np.uint64(axis) & np.uint64(1)) - 1)
