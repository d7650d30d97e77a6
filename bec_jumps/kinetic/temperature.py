"""The temperature of a cloud that is not thermal.

It is that of the Bose distribution which puts the same number of atoms and the same energy into the same
states, those below the depth. So a cut does not itself cool the gas: the collisions after it do.
Among all clouds with those atoms and that energy, this one has the largest entropy.
"""

import numpy as np

from ..support.quantities import Floats


def _fitted_line(energies: Floats, weights: Floats, weighted_values: Floats) -> tuple[Floats, Floats]:
    """A weighted least-squares line along the last axis: its values at the energies, and its slope."""
    total = weights.sum(axis=-1, keepdims=True)
    offsets = energies - (weights * energies).sum(axis=-1, keepdims=True) / total
    slope = (weighted_values * offsets).sum(axis=-1) / (weights * offsets**2).sum(axis=-1)
    return weighted_values.sum(axis=-1, keepdims=True) / total + slope[..., None] * offsets, slope


def _bose_fit(energies: Floats, states: Floats, f: Floats) -> tuple[Floats, Floats]:
    """ε = (E − μ)/kT and 1/kT, by Newton's method."""
    own, weights = np.log1p(1 / f), states * f * (1 + f)
    exponents, beta = _fitted_line(energies, weights, weights * own)
    exponents += (own.min(axis=-1, keepdims=True) / 2 - exponents.min(axis=-1, keepdims=True)).clip(0)
    for _ in range(100):
        fitted = 1 / np.expm1(np.minimum(exponents, 600))
        step, slope = _fitted_line(energies, states * fitted * (1 + fitted), states * (fitted - f))
        damping = np.maximum(1, 1.5 * (-step / exponents).max(axis=-1))  # at ε = 0, f would be infinite
        exponents, beta = exponents + step / damping[..., None], beta + slope / damping
        if (np.abs(step) < 1e-6 * exponents).all():
            break
    return exponents, beta


def inverse_temperature(energies: Floats, states: Floats, f: Floats) -> Floats:
    """1/kT of bins along the last axis. It is negative if f rises with E."""
    return _bose_fit(energies, states, f)[1]


def log_temperature_slopes(bins: tuple[Floats, Floats, Floats], slopes: tuple[Floats, Floats, Floats]) -> Floats:
    """The derivatives of ln T, from the bins' energies E, states g and atoms n, and from rows of their derivatives.

    The fit has ΣF = 0 and ΣEF = 0, with F = g f − n and f = 1/(exp(α + βE) − 1). Both still hold after a change

        δF = f δg − δn − g f (1 + f) (δα + E δβ + β δE)
    """
    (energies, states, atoms), (d_energies, d_states, d_atoms) = bins, slopes
    exponents, beta = _bose_fit(energies, states, atoms / np.where(states > 0, states, np.inf) + 1e-300)
    f = 1 / np.expm1(np.minimum(exponents, 600))
    weights = states * f * (1 + f)
    spread = weights @ (energies - weights @ energies / weights.sum()) ** 2
    d_beta = _fitted_line(energies, weights, f * d_states - d_atoms - weights * beta * d_energies)[1]
    return -(d_beta + d_energies @ (states * f - atoms) / spread) / beta
