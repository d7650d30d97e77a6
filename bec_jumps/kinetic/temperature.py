"""The temperature of a cloud that is not thermal.

It is that of the Bose distribution which puts the same number of atoms and the same energy into the same
states, those below the depth. So a cut does not itself cool the gas: the collisions after it do.
Among all clouds with those atoms and that energy, this one has the largest entropy.
"""

import numpy as np

from ..support.quantities import Floats


def fitted_line(energies: Floats, weights: Floats, weighted_values: Floats) -> tuple[Floats, Floats]:
    """A weighted least-squares line along the last axis: its values at the energies, and its slope."""
    total = weights.sum(axis=-1, keepdims=True)
    offsets = energies - (weights * energies).sum(axis=-1, keepdims=True) / total
    slope = (weighted_values * offsets).sum(axis=-1) / (weights * offsets**2).sum(axis=-1)
    return weighted_values.sum(axis=-1, keepdims=True) / total + slope[..., None] * offsets, slope


def inverse_temperature(energies: Floats, states: Floats, f: Floats) -> Floats:
    """1/kT of bins along the last axis, by Newton's method for ε = (E − μ)/kT. It is negative if f rises with E."""
    own, weights = np.log1p(1 / f), states * f * (1 + f)
    exponents, beta = fitted_line(energies, weights, weights * own)
    exponents += (own.min(axis=-1, keepdims=True) / 2 - exponents.min(axis=-1, keepdims=True)).clip(0)
    for _ in range(100):
        fitted = 1 / np.expm1(np.minimum(exponents, 600))
        step, slope = fitted_line(energies, states * fitted * (1 + fitted), states * (fitted - f))
        damping = np.maximum(1, 1.5 * (-step / exponents).max(axis=-1))  # at ε = 0, f would be infinite
        exponents, beta = exponents + step / damping[..., None], beta + slope / damping
        if (np.abs(step) < 1e-6 * exponents).all():
            break
    return beta
