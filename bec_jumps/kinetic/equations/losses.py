"""Atoms that are lost without a collision of two: to the background gas, over the ridge, and in threes."""

import math

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud
from .layers import Layers
from .parameters import Parameters, outflow_below


@helper
def add_one_body_loss(losses: Floats, atoms: Floats, cloud: Cloud, parameters: Parameters, level: float) -> None:
    """Every atom is lost at 1/lifetime, and one above the depth at Out′(E)/ρ(E) besides."""
    trap = parameters.trap
    for place in range(atoms.size):
        losses[place] += parameters.loss_per_s * atoms[place]
    for j in range(cloud.f.size):
        outflow = outflow_below(trap, level + cloud.edges[j + 1]) - outflow_below(trap, level + cloud.edges[j])
        losses[j + 1] += cloud.f[j] * outflow


@helper
def add_three_body_loss(losses: Floats, atoms: Floats, cloud: Cloud, layers: Layers, k3: float, sums: Floats) -> None:
    """A condensate atom is lost at K3 (n_c² + 6 n_c ñ + 6 ñ²), and a thermal one at K3 (3 n_c² + 12 n_c ñ + 6 ñ²).

    An ergodic atom's density goes as its speed, √(E − u). `sums` holds two zeros for each bin.
    """
    rate, norm = sums[0], sums[1]
    for layer in range(layers.u.size):
        u, n_c, n_th = layers.u[layer], layers.condensate_density[layer], layers.thermal_density[layer]
        volume, condensed = layers.volume[layer], layers.condensate_volume[layer] * n_c
        losses[0] += k3 * condensed * (n_c**2 + 6 * n_c * n_th + 6 * n_th**2)
        weight = condensed * (3 * n_c + 12 * n_th) + volume * 6 * n_th**2
        for j in range(cloud.energies.size):
            speed = math.sqrt(max(cloud.energies[j] - u, 0.0))
            rate[j] += speed * weight
            norm[j] += speed * volume
    for j in range(cloud.energies.size):
        losses[j + 1] += k3 * atoms[j + 1] * rate[j] / norm[j]


def three_body_coincidences(atoms: Floats, cloud: Cloud, layers: Layers) -> Floats:
    """Over K3, the rate at which one event takes an ordered two of its atoms from two given places."""
    speeds = np.sqrt(np.maximum(cloud.energies - layers.u[:, None], 0))
    densities = speeds * atoms[1:] / (layers.volume @ speeds)  # (layer, bin)
    n_c, n_th = layers.condensate_density, layers.thermal_density
    condensed = layers.condensate_volume * n_c
    rates = np.empty((atoms.size, atoms.size))
    rates[0, 0] = condensed @ (2 * n_c**2 + 6 * n_c * n_th)
    rates[0, 1:] = rates[1:, 0] = (condensed * (6 * n_c + 12 * n_th)) @ densities
    rates[1:, 1:] = densities.T * (12 * condensed + 12 * layers.volume * n_th) @ densities
    return rates
