"""The temperature of a cloud that is not thermal.

It is that of the Bose distribution which puts the same number of atoms and the same energy into the same
states, those below the depth. So a cut does not itself cool the gas: the collisions after it do.
Among all clouds with those atoms and that energy, this one has the largest entropy.
"""

import numpy as np

from ..support.quantities import Floats


def cloud_temperature(energies: Floats, states: Floats, atoms: Floats) -> float:
    """kT, in the unit of the bins' `energies`. It is negative if high states are fuller than low ones."""
    unit = atoms @ energies / atoms.sum()
    powers = np.array([np.ones_like(energies), energies / unit])  # ln(1 + 1/f) = (−μ/kT, unit/kT) · powers
    weights = atoms * (1 + atoms / states)
    line = np.linalg.solve(powers * weights @ powers.T, powers * weights @ np.log1p(states / atoms))
    line[0] += max(np.log1p(states / atoms).min() / 2 - (line @ powers).min(), 0)
    for _ in range(100):
        exponents = line @ powers
        fitted = states / np.expm1(np.minimum(exponents, 600))
        step = np.linalg.solve(powers * (fitted * (1 + fitted / states)) @ powers.T, powers @ (fitted - atoms))
        # No exponent may reach zero, where f is infinite.
        line += step / max(1, 1.5 * (-(step @ powers) / exponents).max())
        if (np.abs(step @ powers) < 1e-6 * exponents).all():
            break
    return float(unit / line[1])
