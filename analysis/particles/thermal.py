"""Boltzmann's distribution below the depth, from random points. It gives the particles their start and temperature."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from bec_jumps.optical.geometry import well

_LONGEST = 8  # arm, in Rayleigh lengths


def scattered_points(potential, count, rng, width=0.5):
    """Random points along all beams, and the volume that each stands for. `width` is their spread, in local radii."""
    field, bottom = potential.field, np.array(well(potential).bottom_um)
    beams = list(zip(field.focus, field.axes, field.waist, field.rayleigh, strict=True))

    def along(focus, axes, waist, rayleigh):
        """s is centre + scale · sinh(t), with t even from −end to end."""
        return (bottom - focus) @ axes[0], waist.min() / 3, np.arcsinh(3 * _LONGEST * rayleigh.max() / waist.min())

    points = []
    for beam in beams:
        (focus, axes, waist, rayleigh), (centre, scale, end) = beam, along(*beam)
        s = centre + scale * np.sinh(rng.uniform(-end, end, (count // len(beams), 1)))
        q = width * waist * np.hypot(1, s / rayleigh) * rng.normal(size=(s.size, 2))
        points.append(focus + np.hstack([s, q]) @ axes)
    points, density = np.vstack(points), 0
    for beam in beams:
        (focus, axes, waist, rayleigh), (centre, scale, end) = beam, along(*beam)
        s, q = np.split((points - focus) @ axes.T, [1], axis=1)
        sigma, reached = width * waist * np.hypot(1, s / rayleigh), np.abs(s - centre) < scale * np.sinh(end)
        across = np.exp(-((q / sigma) ** 2).sum(axis=1) / 2) / (2 * np.pi * sigma.prod(axis=1))
        density += count // len(beams) * across * (reached / (2 * end * np.hypot(scale, s - centre)))[:, 0]
    return points, 1 / density


class States:
    """The places at which an atom can have less energy than the depth, and still be in the trap."""

    def __init__(self, potential, count, rng):
        trap = well(potential)
        self.depth, bottom, waist = trap.depth_nk, np.array(trap.bottom_um), potential.field.waist.max()
        points, volume = scattered_points(potential, count, rng)
        energy = potential.energy_nk(points) - trap.bottom_nk
        kept = (energy > 0) & (energy < self.depth)
        points, volume, energy = points[kept], volume[kept], energy[kept]
        # It is in the trap if a barrier keeps it from falling, and none parts it from the bottom.
        held = np.zeros(energy.size, dtype=bool)
        for drop in waist * np.geomspace(0.05, 6, 10):
            held |= potential.energy_nk(points - [0, 0, drop]) - trap.bottom_nk > energy
        distance, barrier = np.linalg.norm(points - bottom, axis=1), np.maximum(energy, 0.97 * self.depth)
        for reach in np.geomspace(potential.field.waist.min() / 2, distance.max(), 40):
            far = np.flatnonzero(held & (distance > reach))
            on_the_way = bottom + (points[far] - bottom) * (reach / distance[far, None])
            held[far] = potential.energy_nk(on_the_way) - trap.bottom_nk < barrier[far]
        self.points, self.volume, self.energy = points[held], volume[held], energy[held]

    def _weights(self, temperature, order=1.5):
        return (
            self.volume * np.exp(-self.energy / temperature) * gammainc(order, (self.depth - self.energy) / temperature)
        )

    def mean_energy(self, temperature):
        weights = self._weights(temperature)
        return (weights @ self.energy + 1.5 * temperature * self._weights(temperature, 2.5).sum()) / weights.sum()

    def temperature(self, mean_energy):
        """That of the distribution with the same mean energy in the same states, as the kinetic cloud defines it."""
        return brentq(lambda t: self.mean_energy(t) - mean_energy, self.depth / 100, 10 * self.depth, rtol=1e-5)

    def draw(self, temperature, count, mass, rng):
        """Positions and velocities."""
        weights = self._weights(temperature)
        picked = rng.choice(weights.size, count, p=weights / weights.sum())
        allowed = gammainc(1.5, (self.depth - self.energy[picked]) / temperature)
        kinetic = temperature * gammaincinv(1.5, allowed * rng.random(count))
        heading = rng.normal(size=(count, 3))
        return self.points[picked], heading * (np.sqrt(2 * kinetic / mass) / np.linalg.norm(heading, axis=1))[:, None]
