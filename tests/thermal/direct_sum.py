"""The rates' definition, summed mode by mode, with overlaps by quadrature. Shares no code with the package."""

import itertools
import math

import numpy as np
from scipy import constants, optimize, special


def overlaps(size):
    """∫ ψ0 ψk ψl ψm dx in oscillator units."""
    nodes, weights = special.roots_hermite(2 * size + 2)
    x = nodes / np.sqrt(2)
    waves = [np.full_like(x, np.pi**-0.25), np.pi**-0.25 * np.sqrt(2) * x]
    for n in range(2, size):
        waves.append(np.sqrt(2 / n) * x * waves[-1] - np.sqrt((n - 1) / n) * waves[-2])
    waves = np.array(waves)
    zeta = np.einsum("x,kx,lx,mx->klm", weights * waves[0] / np.sqrt(2), waves, waves, waves, optimize=True)
    return zeta * (np.indices(zeta.shape).sum(axis=0) % 2 == 0)


class DirectSum:
    """All modes up to `quanta` times the lowest frequency, grouped into levels."""

    def __init__(self, gas, quanta, detailed_balance=False):
        omega = 2 * np.pi * np.array(gas.trap_hz)
        modes = np.array(list(itertools.product(range(quanta + 1), repeat=3)))[1:]
        modes = modes[modes @ omega <= (quanta + 0.01) * omega.min()]
        _, first, level = np.unique(np.round(modes @ omega, 7), return_index=True, return_inverse=True)
        frequency = (modes @ omega)[first]
        members = np.eye(frequency.size)[level]
        zeta = overlaps(quanta + 1)

        def zeta_with(k):
            return math.prod(zeta[k[axis]][modes[:, axis]][:, modes[:, axis]] for axis in range(3))

        single = np.zeros((frequency.size,) * 3)
        for mode, its_level in zip(modes, level, strict=True):
            single[its_level] += members.T @ zeta_with(mode) ** 2 @ members
        pair = members.T @ zeta_with((0, 0, 0)) ** 2 @ members
        density = members.T @ np.prod([zeta[n[:, None], n[:, None], n] for n in modes.T], axis=0)
        density[np.abs(density) < 1e-14] = 0  # rounding, where the modes of one level cancel exactly
        mean_field = (density[:, None] * density) @ members

        mass = gas.mass_u * constants.atomic_mass
        beta_hbar = constants.hbar / (constants.k * gas.temperature_nk * 1e-9)
        coupling = (4 * np.pi * constants.hbar * gas.scattering_length_nm * 1e-9 / mass) ** 2
        scale = coupling * np.prod(mass * omega / constants.hbar) * np.sqrt(np.pi) / gas.gamma_per_s

        def line(detuning, sign):
            tilt = sign * detailed_balance * beta_hbar * detuning / 2
            return scale * np.exp(tilt - detuning**2 / (4 * gas.gamma_per_s**2))

        both = np.add.outer(frequency, frequency)
        # For feeding and for loss: the weights, and which occupations have a "+1".
        self.terms = {
            "single": [
                (single * line(np.subtract.outer(both, frequency), sign), ones)
                for sign, ones in ((1, (0, 0, 1)), (-1, (1, 1, 0)))
            ],
            "pair": [(pair * line(both, sign) / 4, ones) for sign, ones in ((1, (0, 0)), (-1, (1, 1)))],
            "mean-field": [
                (2 * mean_field * line(frequency, sign), ones) for sign, ones in ((1, (0, 0, 0)), (-1, (0, 0, 1)))
            ],
        }
        self.excess = beta_hbar * (frequency - frequency[0])
        self.degeneracy = members.sum(axis=0)

    def grand_canonical(self, process, thermal_atoms):
        def occupations(log_depth):
            return np.exp(-self.excess - np.exp(log_depth)) / -np.expm1(-self.excess - np.exp(log_depth))

        root = optimize.brentq(lambda s: self.degeneracy @ occupations(s) - thermal_atoms, -30, 4, xtol=1e-14)
        results = []
        for weights, ones in self.terms[process]:
            for one in reversed(ones):
                weights = weights @ (occupations(root) + one)
            results.append(weights)
        return results

    def canonical(self, process, thermal_atoms):
        size = thermal_atoms + 1
        powers = np.exp(-np.outer(self.excess, np.arange(size)))
        single_atom = self.degeneracy @ powers
        partition = [1.0]
        for m in range(1, size):
            partition.append(sum(single_atom[j] * partition[m - j] for j in range(1, m + 1)) / m)
        ratios = np.concatenate([partition[::-1], np.zeros(2 * size)]) / partition[-1]
        results = []
        for weights, ones in self.terms[process]:
            for one in ones:
                weights = np.tensordot(weights, np.where(np.arange(size) == 0, one, powers), axes=(0, 0))
            results.append((weights * ratios[np.indices(weights.shape).sum(axis=0)]).sum())
        return results
