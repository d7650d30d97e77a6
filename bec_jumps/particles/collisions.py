"""Flights, and between them collisions in cells (G. A. Bird, Molecular Gas Dynamics, 1994).

A particle stands for w atoms. In a cell of the volume C, within the time Δt,

    each pair collides with the probability        w σ |v1 − v2| Δt / C
    each triple is lost with the probability       12 K3 w² Δt / C²

The second gives a thermal gas dn/dt = −6 K3 n³. Cells are shifted at random each time, and found by a hash table. Pairs
are tried at the rate of the fastest, and thinned.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.jit import helper, kernel
from ..support.lane_functions import ROUNDER
from ..support.lanes import fma, load, reinterpret, store, where
from ..support.quantities import Floats
from ..support.streams import Words, next_word
from ..traps.flight import BLOCK, PLACE, POTENTIAL, VELOCITY, fly, vectors
from ..traps.forces import WEIGHT, dot
from .heating import kick, scatter_photons

_GONE = 0  # the key of a particle that has left
_CELLS_IN_A_ROW = 2.0**17
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)  # a word holds two numbers
_ONE = np.uint64(1)


class Exit(NamedTuple):
    """A particle is gone once V is below `lowest_nk`, or it falls in the dark below `floor_um`."""

    lowest_nk: float = -math.inf
    dark_nk: float = -math.inf  # a light shift below this is no light
    floor_um: float = math.inf


class Rounds(NamedTuple):
    """A stretch of flight, with a round of collisions after some of its steps. Rates are for w = 1 at the start."""

    traps: Floats  # after each step
    step_s: float
    mass: float
    ends: NDArray[np.int64]  # the number of steps before each round
    spared: Floats  # the share of atoms that the lifetime has left by each round
    pair_chance: Floats  # σ0 Δt/C of each round
    falling: Floats  # c, of σ = σ0/(1 + c v²)
    triple_chance: Floats  # 12 K3 Δt/C²
    heat_nk: Floats  # what kicks give each atom
    recoil: Floats  # the `recoil_rows`, or none
    sharp_depth_nk: Floats  # an atom with more energy is gone at once
    to_cells: Floats  # the matrix that turns a place into cells, flat
    exit: Exit


class Cells(NamedTuple):
    """Work space. An entry is the number of particles in a slot so far, and the index of the last of them."""

    keys: Words  # each particle's cell
    entries: Words  # of each slot
    earlier: Words  # the entry that each particle found in its slot
    tries: Words  # the particles that try a collision, and how often
    heat: Floats  # what photons give each particle in a round
    generator: Words

    @classmethod
    def for_particles(cls, count: int, seed: int) -> "Cells":
        keys, earlier, tries = np.zeros((3, count + 1), np.uint64)
        entries = np.zeros(1 << count.bit_length(), np.uint64)
        return cls(keys, entries, earlier, tries, np.zeros(count), np.array([seed], np.uint64))


@helper
def _uniform(generator: Words) -> float:
    return np.int64(next_word(generator) >> np.uint64(11)) * 2.0**-53


@helper
def _find_cells(atoms: Floats, count: int, rounds: Rounds, turn: int, cells: Cells) -> None:
    shifts = _uniform(cells.generator), _uniform(cells.generator), _uniform(cells.generator)
    way_out, weight, depth = rounds.exit, rounds.traps[rounds.ends[turn] - 1, WEIGHT], rounds.sharp_depth_nk[turn]
    for first in range(0, count, len(BLOCK)):
        (x, y, z), (vx, vy, vz) = vectors(atoms, PLACE, first), vectors(atoms, VELOCITY, first)
        key = dot(rounds.to_cells, 0, 1, x, y, z) + shifts[0] + ROUNDER
        for axis in range(1, 3):
            index = dot(rounds.to_cells, 3 * axis, 1, x, y, z) + shifts[axis] + ROUNDER - ROUNDER
            key = fma(index, _CELLS_IN_A_ROW**axis, key)
        energy = load(atoms, POTENTIAL * atoms.shape[1] + first, BLOCK)
        falls = (weight * z - energy < way_out.dark_nk) & (z < way_out.floor_um) & (vz < 0.0)
        key = where(falls, _GONE, where(energy < way_out.lowest_nk, _GONE, key))
        key = where(depth < fma(rounds.mass / 2, vx * vx + vy * vy + vz * vz, energy), _GONE, key)
        store(cells.keys, first, reinterpret(key))


@helper
def _replace(atoms: Floats, keys: Words, gone: int, last: int) -> None:
    keys[gone] = keys[last]
    for row in range(atoms.shape[0]):
        atoms[row, gone] = atoms[row, last]


@helper
def _sort(atoms: Floats, count: int, cells: Cells, chance: float) -> tuple[int, int]:
    """Drop those that are gone, and chain the others in their slots. Returns how many are left, and how many try."""
    keys, entries, earlier, tries = cells.keys, cells.entries, cells.earlier, cells.tries
    entries[:] = 0
    # The tries that are due, with 32 bits after the point.
    due, each = next_word(cells.generator) & _LOW, np.uint64(chance * 2.0**32)
    i, trying, mask = np.uint64(0), np.uint64(0), np.uint64(entries.size - 1)
    while i < np.uint64(count):
        if keys[i] == _GONE:
            count -= 1
            _replace(atoms, keys, np.int64(i), count)
            continue
        slot = (keys[i] * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) & mask
        earlier[i] = entry = entries[slot]
        entries[slot] = ((entry | _LOW) + _ONE) | i
        due += each * (entry >> _HALF)
        tries[trying] = (due & ~_LOW) | i
        trying += np.uint64(due > _LOW)
        due &= _LOW
        i += _ONE
    return count, int(trying)


@helper
def _before(earlier: Words, i: Any, skipped: Any) -> Any:
    """One of the particles that came into the slot before i."""
    j = earlier[i] & _LOW
    for _ in range(skipped):
        j = earlier[j] & _LOW
    return j


@helper
def _scatter(atoms: Floats, i: Any, j: Any, speed: float, generator: Words) -> None:
    """Turn the relative velocity to a random direction (Marsaglia, Ann. Math. Stat. 43, 645)."""
    a = b = square = 1.0
    while square >= 1:
        word = next_word(generator)
        a, b = np.int64(word >> _HALF) * 2.0**-31 - 1, np.int64(word & _LOW) * 2.0**-31 - 1
        square = a * a + b * b
    level = speed * math.sqrt(1 - square)
    halves = a * level, b * level, speed * (0.5 - square)
    for axis in range(3):
        centre = (atoms[VELOCITY + axis, i] + atoms[VELOCITY + axis, j]) / 2
        atoms[VELOCITY + axis, i], atoms[VELOCITY + axis, j] = centre + halves[axis], centre - halves[axis]


@helper
def _energy(atoms: Floats, i: Any, mass: float) -> float:
    square = atoms[VELOCITY, i] ** 2 + atoms[VELOCITY + 1, i] ** 2 + atoms[VELOCITY + 2, i] ** 2
    return atoms[POTENTIAL, i] + mass / 2 * square


@helper
def _collide(atoms: Floats, trying: int, cells: Cells, bound: float, rounds: Rounds, turn: int) -> tuple[int, float]:
    """Returns the number of collisions, and the bound on σv/σ0, which any pair above it has raised."""
    mass, depth, falling = rounds.mass, rounds.sharp_depth_nk[turn], rounds.falling[turn]
    keys, earlier, collisions, highest = cells.keys, cells.earlier, 0, bound * bound
    for attempt in cells.tries[:trying]:
        i = attempt & _LOW
        others = earlier[i] >> _HALF
        skipped = (next_word(cells.generator) & _LOW) * others >> _HALF
        for _ in range(attempt >> _HALF):  # partners in turn, since a pair's second collision would change nothing
            j, word = _before(earlier, i, skipped), next_word(cells.generator)
            skipped = skipped + _ONE if skipped + _ONE < others else np.uint64(0)
            square = 0.0
            for row in range(VELOCITY, VELOCITY + 3):
                square += (atoms[row, i] - atoms[row, j]) ** 2
            shrinking = 1 + falling * square
            if (keys[i] == keys[j]) & ((np.int64(word >> _HALF) * 2.0**-32 * bound * shrinking) ** 2 < square):
                if keys[i] == _GONE:
                    break
                _scatter(atoms, i, j, math.sqrt(square), cells.generator)
                collisions, highest = collisions + 1, max(highest, square / shrinking**2)
                if depth < math.inf:
                    for one in (i, j):
                        if _energy(atoms, one, mass) > depth:
                            keys[one] = _GONE
    return collisions, math.sqrt(highest)


@helper
def _recombine(count: int, cells: Cells, chance: float) -> bool:
    """Returns whether any particle may have been lost."""
    keys, earlier, due, triples = cells.keys, cells.earlier, _uniform(cells.generator), np.int64(0)
    for i in range(count):
        others = np.int64(earlier[i] >> _HALF)
        triples += others * (others - 1) >> 1
    if due + chance * triples < 1:
        return False
    for i in range(count):
        others = np.int64(earlier[i] >> _HALF)
        due += chance * (others * (others - 1) >> 1)
        while due >= 1:
            due -= 1
            first = int(others * _uniform(cells.generator))
            second = (first + 1 + int((others - 1) * _uniform(cells.generator))) % others
            j, k = _before(earlier, i, first), _before(earlier, i, second)
            if keys[i] == keys[j] == keys[k]:
                keys[i] = keys[j] = keys[k] = _GONE
    return True


@helper
def _sweep(atoms: Floats, count: int, keys: Words) -> int:
    """Drop those that a round has removed."""
    for i in range(count - 1, -1, -1):
        if keys[i] == _GONE:
            count -= 1
            _replace(atoms, keys, i, count)
    return count


@kernel
def advance(atoms: Floats, count: int, each: float, rounds: Rounds, cells: Cells, bound: float) -> tuple[int, float]:
    """Take prepared particles of `each` atoms through a stretch. Returns how many are left, and their collisions.

    `bound` is a first guess at the highest σv/σ0 of a pair.
    """
    done, collisions = 0, 0.0
    for turn in range(rounds.ends.size):
        fly(atoms, count, rounds.traps[done : rounds.ends[turn]], rounds.step_s, rounds.mass)
        if rounds.recoil.size:
            scatter_photons(atoms, count, rounds.recoil[turn], (rounds.ends[turn] - done) * rounds.step_s, cells.heat)
        if rounds.recoil.size or rounds.heat_nk[turn]:
            kick(atoms, count, rounds.heat_nk[turn], cells.heat, rounds.mass, cells.generator)
        done, depth = rounds.ends[turn], rounds.sharp_depth_nk[turn]
        _find_cells(atoms, count, rounds, turn, cells)
        count, trying = _sort(atoms, count, cells, each * rounds.pair_chance[turn] * bound)
        more, bound = _collide(atoms, trying, cells, bound, rounds, turn)
        collisions += more * rounds.spared[turn]
        triple_chance = each * each * rounds.triple_chance[turn]
        if (triple_chance > 0 and _recombine(count, cells, triple_chance)) or depth < math.inf:
            count = _sweep(atoms, count, cells.keys)
    return count, collisions
