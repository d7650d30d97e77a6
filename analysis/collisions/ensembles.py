"""Exact statistics of the ideal gas in the shells, from the recursion Z(M) = Σ_k z_k Z(M − k)/M over cycles.

Energies and temperatures are in ħω̄. Z(M) is the partition function of M atoms in the excited shells.
"""

import numpy as np

from bec_jumps.collisions.shells import states_of


def log_partition_sums(atoms: int, betas: np.ndarray, anisotropy: float) -> np.ndarray:
    """ln Z as (β, M). The βs may be complex, and the first must be the real part of all."""
    x = np.exp(-np.outer(betas, np.arange(1, atoms + 1)))
    # Σ g xⁱ over the excited shells, in closed form since g is quadratic in i.
    first, second, third = states_of(np.arange(1.0, 4.0), anisotropy)
    ratio = x / (1 - x)
    cycles = ratio * (first + ratio * (second - first + ratio * (third - 2 * second + first)))
    recent, logs, scale = np.zeros((betas.size, atoms + 1), x.dtype), np.zeros((betas.size, atoms + 1), x.dtype), 0.0
    recent[:, -1] = 1  # filled from the end, and rescaled at each step
    for m in range(1, atoms + 1):
        newest = np.einsum("bk,bk->b", cycles[:, :m], recent[:, -m:]) / m
        logs[:, m] = np.log(newest + 1e-300) + scale
        recent[:, -m - 1] = newest
        recent[:, -m - 1 :] /= newest[0].real
        recent[np.abs(recent) < 1e-200] = 0
        scale += np.log(newest[0].real)
    return logs


def _moments(weights: np.ndarray) -> tuple[float, float]:
    """The mean and the variance of N0, from weights over M."""
    n0, probability = np.arange(weights.size)[::-1], weights / weights.sum()
    return probability @ n0, probability @ (n0 - probability @ n0) ** 2


def canonical_moments(atoms: int, temperature: float, anisotropy: float = 1) -> tuple[float, float]:
    """The mean and the variance of N0 at this temperature."""
    logs = log_partition_sums(atoms, np.array([1 / temperature]), anisotropy)[0]
    return _moments(np.exp(logs - logs.max()))


def microcanonical_moments(atoms: int, temperature: float, anisotropy: float = 1) -> tuple[float, float]:
    """The same at the whole energy nearest to this temperature's mean.

    The number of states with that energy is a Fourier coefficient of Z(β + iθ), which is a narrow peak in θ.
    """
    step = 1e-3 / temperature
    logs = log_partition_sums(atoms, 1 / temperature + step * np.array([0, -1, 1]), anisotropy)
    middle, below, above = np.logaddexp.reduce(logs, axis=1)
    energy, spread = round((below - above) / (2 * step)), np.sqrt(below - 2 * middle + above) / step
    angles = np.arange(32) * 2 * np.pi / (14 * spread)  # the next energies that these cannot tell apart are 14σ away
    logs = log_partition_sums(atoms, 1 / temperature + 1j * angles, anisotropy)
    terms = np.exp(logs - middle + 1j * angles[:, None] * energy).real
    return _moments((2 * terms.sum(axis=0) - terms[0]).clip(0))
