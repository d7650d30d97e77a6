"""A closed form in place of the kinetic equations, so that likelihoods can be summed directly and fits cost little."""

import numpy as np
from scipy import stats

import bec_jumps as bj
from bec_jumps.kinetic.noise.curves import Solution

GAS = bj.Gas(atoms=100_000, species="Rb87", trap_hz=100, temperature_nk=300, scattering_length_nm=5, lifetime_s=10)
RAMP = bj.Ramp([0, 4], depth_nk=[900, 900])
CORRELATIONS = np.array([[1, 0.5, -0.6], [0.5, 1, 0.2], [-0.6, 0.2, 1]])


def moments(atoms, temperature_nk, times, length_nm=5, lifetime_s=10, depth_nk=900):
    """The mean of (N0, N, T) and their spreads, on a last axis. The onset is at about 1 s."""
    cooled = 1 - np.exp(-times * (length_nm / 5) ** 2 * atoms / 2e5)
    left = atoms * (1 - 0.4 * cooled * temperature_nk / 300) * np.exp(-times / lifetime_s)
    temperature = temperature_nk + cooled * (depth_nk / 9 - temperature_nk)
    excess = left - 1e5 * (temperature / 245) ** 3
    n0 = (excess + np.sqrt(excess**2 + 4e5)) / 2
    spreads = (1 / (n0 * (n0 + 1)) + 1 / 400**2) ** -0.5, np.sqrt(left), 0.004 * temperature
    return np.stack([n0, left, temperature], axis=-1), np.stack(spreads, axis=-1)


def correlations(mean, spreads):
    """Those of N0 set in with the condensate."""
    strength = np.ones_like(mean)
    strength[..., 0] = 1 - spreads[..., 0] ** 2 / (mean[..., 0] * (mean[..., 0] + 1))
    return np.where(np.eye(3), 1, CORRELATIONS * strength[..., None] * strength[..., None, :])


def solution(model, times, spread):
    gas = model.gas
    mean, spreads = moments(
        gas.atoms, gas.temperature_nk, times, gas.scattering_length_nm, gas.lifetime_s, model.ramp.depth_nk[0]
    )
    return Solution(mean, correlations(mean, spreads) * spreads[:, None] * spreads[..., None] if spread else None)


def shots(gas, times, seed, errors=(300, 500, 3)):
    """Each with its own start. N0 is a gamma variate, which is exponential before the onset."""
    rng = np.random.default_rng(seed)
    atoms, temperature = (
        mean * (1 + noise * rng.normal(size=times.size))
        for mean, noise in ((gas.atoms, gas.atoms_noise), (gas.temperature_nk, gas.temperature_noise))
    )
    mean, spreads = moments(atoms, temperature, times)
    normal = np.einsum("sij,sj->si", np.linalg.cholesky(correlations(mean, spreads)), rng.normal(size=mean.shape))
    true, shape = mean + spreads * normal, (mean[:, 0] / spreads[:, 0]) ** 2
    true[:, 0] = stats.gamma.ppf(stats.norm.cdf(normal[:, 0]), shape, scale=mean[:, 0] / shape)
    table = {"time": times}
    for name, values, error in zip(("n0", "atoms", "temperature_nk"), true.T, errors, strict=True):
        table |= {name: values + error * rng.normal(size=times.size), f"{name}_error": np.full(times.size, error)}
    return table
