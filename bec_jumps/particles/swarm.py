"""Particles that together stand for the whole gas. Swarms never meet, so each can have a core of its own."""

import numpy as np

from ..support.quantities import Floats
from ..traps.flight import FORCE, POTENTIAL, VELOCITY, atom_table, finish, prepare
from .collisions import Cells, advance
from .stretches import Stretch


class Swarm:
    """Once half of its particles are lost, each is split in two. So a long evaporation keeps its precision."""

    def __init__(self, places: Floats, velocities: Floats, atoms: float, seed: int) -> None:
        self._table, self.count = atom_table(places, velocities), places.shape[1]
        self._cells, self._full = Cells.for_particles(self._table.shape[1], seed), self.count
        self.atoms_each = atoms / self.count
        self.collisions = 0.0  # of atoms, so far

    def follow(self, stretch: Stretch) -> None:
        """Fly and collide."""
        if 0 < 2 * self.count <= self._full:
            self._table[:, self.count : 2 * self.count] = self._table[:, : self.count]
            self.count, self.atoms_each = 2 * self.count, self.atoms_each / 2
        rounds = stretch.rounds
        prepare(self._table, self.count, stretch.first_trap, rounds.step_s, rounds.mass)
        self.count, collisions = advance(self._table, self.count, self.atoms_each, rounds, self._cells, stretch.fastest)
        finish(self._table, self.count, stretch.first_trap, rounds.step_s, rounds.mass)
        self.collisions += collisions * self.atoms_each
        self.atoms_each *= stretch.survival

    def energies_nk(self, trap: Floats, mass: float) -> tuple[Floats, Floats]:
        """The potential and the kinetic energy of each particle."""
        prepare(self._table, self.count, trap, 0.0, mass)
        squares = np.square(self._table[VELOCITY:FORCE, : self.count]).sum(axis=0)
        return self._table[POTENTIAL, : self.count], mass / 2 * squares
