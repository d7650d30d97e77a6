"""The places and velocities of a Boltzmann gas below the depth, each as an array of (3, particle)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv

from ..errors import InputError
from ..optical.geometry import Well
from ..optical.potential import Field
from ..support.quantities import Floats
from ..traps.flight import potential_nk

_LONGEST = 8  # arm, in Rayleigh lengths
_WIDE = 0.5  # the spread of points that reach a beam's edge, in its radii
_BATCH, _MOST_BATCHES_FOR_EACH = 20_000, 200  # of points; for each `_BATCH` particles


def _even_shares(count: int, rng: np.random.Generator) -> Floats:
    """Uniform numbers, one from each of `count` equal parts of (0, 1), in a random order."""
    return (rng.permutation(count) + rng.random(count)) / count


def _directions(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    vectors = rng.normal(size=(dimensions, count))
    return vectors / np.linalg.norm(vectors, axis=0)


def harmonic_start(well: Well, kt: float, mass: float, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The energy has the density E² e^(−E/kT), and is shared at random among the six coordinates."""
    energy = kt * gammaincinv(3, gammainc(3, well.depth_nk / kt) * _even_shares(count, rng))
    scaled = np.sqrt(2 * energy) * _directions(6, count, rng)
    return scaled[:3] / np.sqrt(well.hessian.diagonal())[:, None], scaled[3:] / math.sqrt(mass)


class _Tube:
    """Random points along a beam, which crowd towards the trap's bottom.

    Along it, s is centre + scale · sinh(t) with an even t. Across it they are Gaussian, `width` local radii wide.
    """

    def __init__(self, field: Field, beam: int, through: Floats, bottom: Floats, width: float) -> None:
        self.axes, self.width = field.axes[beam], width * field.waist[beam, :, None]
        self.rayleigh, self.scale = field.rayleigh[beam, :, None], width * field.waist.min()
        self.centre = (bottom - field.focus[beam]) @ self.axes[0]
        self.origin = (through - ((through - field.focus[beam]) @ self.axes[0]) * self.axes[0])[:, None]
        self.end = math.asinh(_LONGEST * self.rayleigh.max() / self.scale)

    def _sigma(self, s: Floats) -> Floats:
        return self.width * np.sqrt(1 + (s / self.rayleigh) ** 2)

    def points(self, count: int, rng: np.random.Generator) -> Floats:
        s = self.centre + self.scale * np.sinh(self.end * (2 * (np.arange(count) + rng.random()) / count - 1))
        return self.origin + self.axes.T @ np.vstack([s, self._sigma(s) * rng.normal(size=(2, count))])

    def density(self, points: Floats) -> Floats:
        local = self.axes @ (points - self.origin)
        sigma, along = self._sigma(local[0]), local[0] - self.centre
        across = np.exp(-((local[1:] / sigma) ** 2).sum(axis=0).clip(max=200) / 2) / (2 * np.pi * sigma.prod(axis=0))
        return (
            across * (np.abs(along) < self.scale * math.sinh(self.end)) / (2 * self.end * np.hypot(self.scale, along))
        )


def _is_clear(trap: Floats, near: Floats, far: Floats, barrier_nk: Floats, least_um: float) -> NDArray[np.bool_]:
    """Whether V stays below the barrier on each straight way. It is probed most closely at the near end."""
    near, ways = np.broadcast_to(near, far.shape), far - near
    lengths = np.linalg.norm(ways, axis=0)
    clear, open_ways = np.ones(lengths.size, bool), np.arange(lengths.size)
    for reach in np.geomspace(least_um, lengths.max(initial=least_um), 40):
        open_ways = open_ways[clear[open_ways] & (lengths[open_ways] > reach)]
        probes = near[:, open_ways] + ways[:, open_ways] * (reach / lengths[open_ways])
        clear[open_ways] = potential_nk(trap, probes) < barrier_nk[open_ways]
    return clear


def _in_the_trap(trap: Floats, field: Field, well: Well, points: Floats, energy: Floats) -> NDArray[np.bool_]:
    """Whether a barrier keeps an atom at each point from falling, and none parts it from the bottom.

    The way to the bottom is straight, or first follows a beam, since an arm may sag well below the bottom.
    """
    held, joined = np.zeros((2, energy.size), bool)
    for drop in field.waist.max() * np.geomspace(0.05, 6, 10):
        rest = np.flatnonzero(~held)
        held[rest] = potential_nk(trap, points[:, rest] - [[0], [0], [drop]]) - well.bottom_nk > energy[rest]
    bottom, least = np.array(well.bottom_um)[:, None], field.waist.min() / 2
    barrier = well.bottom_nk + np.maximum(energy, 0.97 * well.depth_nk)
    joined[held] = _is_clear(trap, bottom, points[:, held], barrier[held], least)
    for along in field.axes[:, 0]:
        rest = np.flatnonzero(held & ~joined)
        corners = points[:, rest] - np.outer(along, along @ (points[:, rest] - bottom))
        legs = ((bottom, corners), (corners, points[:, rest]))
        joined[rest] = np.all([_is_clear(trap, near, far, barrier[rest], least) for near, far in legs], axis=0)
    return joined


def optical_start(
    trap: Floats, field: Field, well: Well, kt: float, mass: float, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Places are picked from random points, by the density n ∝ e^(−V/kT) P(3/2, (U − V)/kT)."""
    bottom, narrow = np.array(well.bottom_um), min(_WIDE, 0.6 * math.sqrt(kt / field.light_shift.sum()))
    tubes = [
        _Tube(field, beam, through, bottom, width)
        for beam, focus in enumerate(field.focus)
        for through, width in ((focus, _WIDE), (bottom, narrow))
    ]
    batches: list[Floats] = []
    total = squares = 0.0
    while not total**2 > 2 * count * squares:  # until the points are worth twice as many as there are particles
        if len(batches) > _MOST_BATCHES_FOR_EACH * (1 + count / _BATCH):
            raise InputError("the particles cannot be spread over this trap at the start; check temperature_nk")
        points = np.hstack([tube.points(_BATCH // len(tubes), rng) for tube in tubes])
        energy = potential_nk(trap, points) - well.bottom_nk
        kept = np.flatnonzero((energy > 0) & (energy < well.depth_nk))
        kept = kept[_in_the_trap(trap, field, well, points[:, kept], energy[kept])]
        points, energy = points[:, kept], energy[kept]
        allowed = gammainc(1.5, (well.depth_nk - energy) / kt)
        weights = np.exp(-energy / kt) * allowed / sum(tube.density(points) for tube in tubes)
        batches.append(np.vstack([points, energy, allowed, weights]))
        total, squares = total + weights.sum(), squares + (weights**2).sum()
    table = np.hstack(batches)
    table = table[:, np.argsort(table[3])]  # so that even shares are even in V
    sums = table[5].cumsum()
    picked = table[:, np.searchsorted(sums, sums[-1] * _even_shares(count, rng))]
    kinetic = kt * gammaincinv(1.5, picked[4] * _even_shares(count, rng))
    return picked[:3], np.sqrt(2 * kinetic / mass) * _directions(3, count, rng)
