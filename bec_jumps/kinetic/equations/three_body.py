"""Three-body loss, summed over layers of space in which the densities are constant.

A condensate atom is lost at K3 (n_c² + 6 n_c ñ + 6 ñ²), a thermal one at K3 (3 n_c² + 12 n_c ñ + 6 ñ²).
The Thomas–Fermi density u/g grows without bound as g vanishes, so it gives way to the oscillator's ground
state where that is the less dense of the two. Without the mean field, the ground state is all there is.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud
from .mean_field import LAYERS, Field, thermal_density, volume_below

_GROUND_STATE_RADIUS = 4.0


class Layers(NamedTuple):
    """The Thomas–Fermi condensate, then the ground state in the same place, then the space outside."""

    gaps: Floats
    condensate: Floats  # n_c
    thermal: Floats  # ñ
    volumes: Floats  # 0 for the ground state's layers, as space counts once
    mixed_volumes: Floats  # for terms with n_c: the volume times the weight of that shape of condensate


def blank_layers(bins: int) -> Layers:
    """Room for `fill_layers`."""
    return Layers(*np.zeros((5, 2 * LAYERS + bins + 1)))


@helper
def _set(layers: Layers, row: int, gap: float, condensate: float, thermal: float, volume: float, mixed: float) -> None:
    layers.gaps[row], layers.condensate[row], layers.thermal[row] = gap, condensate, thermal
    layers.volumes[row], layers.mixed_volumes[row] = volume, mixed


@helper
def fill_layers(field: Field, coupling: float, peak: float, potential: float, n0: float, layers: Layers) -> float:
    """Slice space, and return the condensate's peak density."""
    ground_peak = n0 / math.pi**1.5
    fermi_peak = peak / coupling if coupling else 0.0
    fermi_weight = ground_peak**4 / (ground_peak**4 + fermi_peak**4) if coupling else 0.0
    k = 0
    for layer in range(LAYERS):
        fraction = (layer + 0.5) / LAYERS
        density, k = thermal_density(field, fraction * peak, k)
        volume = peak * math.sqrt(peak) * (field.core_volumes[layer] - field.core_volumes[layer + 1])
        _set(layers, layer, fraction * peak, fraction * fermi_peak, density, volume, fermi_weight * volume)
    k = 0
    for layer in range(LAYERS):
        radius = _GROUND_STATE_RADIUS * (layer + 0.5) / LAYERS
        density, k = thermal_density(field, radius**2 / 2, k)
        volume = (1 - fermi_weight) * 4 * math.pi * radius**2 * _GROUND_STATE_RADIUS / LAYERS
        _set(layers, LAYERS + layer, radius**2 / 2, ground_peak * math.exp(-(radius**2)), density, 0.0, volume)
    inside = volume_below(potential)
    for k in range(1, field.gaps.size):
        enclosed = volume_below(potential + field.gaps[k] + 2 * coupling * (field.thermal[0] - field.thermal[k]))
        gap, density = (field.gaps[k - 1] + field.gaps[k]) / 2, (field.thermal[k - 1] + field.thermal[k]) / 2
        _set(layers, 2 * LAYERS + k - 1, gap, 0.0, density, enclosed - inside, 0.0)
        inside = enclosed
    return fermi_weight * fermi_peak + (1 - fermi_weight) * ground_peak


@helper
def add_three_body_loss(cloud: Cloud, layers: Layers, strength: float, atoms: Floats, losses: Floats) -> None:
    """Add the atoms lost in a second, from the condensate and from each bin."""
    for row in range(layers.gaps.size):
        dense, thin = layers.condensate[row], layers.thermal[row]
        losses[0] += strength * layers.mixed_volumes[row] * dense * (dense**2 + 6 * dense * thin + 6 * thin**2)
    for j in range(cloud.energies.size):
        rate = presence = 0.0
        for row in range(layers.gaps.size):
            speed = math.sqrt(max(cloud.energies[j] - layers.gaps[row], 0.0))  # an ergodic atom's density goes as this
            dense, thin = layers.condensate[row], layers.thermal[row]
            mixed = layers.mixed_volumes[row] * dense * (3 * dense + 12 * thin)
            rate += speed * (mixed + layers.volumes[row] * 6 * thin**2)
            presence += speed * layers.volumes[row]
        losses[j + 1] += strength * atoms[j + 1] * rate / presence


def three_body_coincidences(cloud: Cloud, layers: Layers, atoms: Floats) -> Floats:
    """Over K3, the rate at which one event takes an ordered two of its atoms from two given places."""
    speeds = np.sqrt(np.maximum(cloud.energies - layers.gaps[:, None], 0))
    densities = speeds * atoms[1:] / (layers.volumes @ speeds)  # (layer, bin)
    dense, thin = layers.condensate, layers.thermal
    condensed = layers.mixed_volumes * dense
    rates = np.empty((atoms.size, atoms.size))
    rates[0, 0] = condensed @ (2 * dense**2 + 6 * dense * thin)
    rates[0, 1:] = rates[1:, 0] = (condensed * (6 * dense + 12 * thin)) @ densities
    rates[1:, 1:] = densities.T * (12 * condensed + 12 * layers.volumes * thin) @ densities
    return rates
