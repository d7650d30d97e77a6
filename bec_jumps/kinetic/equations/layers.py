"""Space, sliced into layers in which the densities are constant.

The Thomas–Fermi density u/g grows without bound as g vanishes, so it gives way to the oscillator's ground state
where that is the less dense of the two. Without the mean field, the ground state is all there is.
"""

import math
from typing import NamedTuple

from ...support.jit import helper
from ...support.quantities import Floats
from .mean_field import LAYERS, Condensate, ThermalDensity, outer_potential, thermal_density_at
from .parameters import Trap, volume_below

_GROUND_STATE_RADIUS = 4.0


class Layers(NamedTuple):
    """The Thomas–Fermi condensate, then the ground state in the same place, then the space outside."""

    u: Floats
    condensate_density: Floats
    thermal_density: Floats
    volume: Floats  # 0 for the ground state's layers, as space counts once
    condensate_volume: Floats  # for terms with n_c: the volume times the weight of that shape of condensate


@helper
def _enter(layers: Layers, layer: int, u: float, n_c: float, n_th: float, volume: float, weighted: float) -> None:
    layers.u[layer], layers.condensate_density[layer], layers.thermal_density[layer] = u, n_c, n_th
    layers.volume[layer], layers.condensate_volume[layer] = volume, weighted


@helper
def fill_layers(
    layers: Layers, trap: Trap, thermal: ThermalDensity, condensate: Condensate, g: float, n0: float
) -> tuple[float, float]:
    """Slice space. Returns the condensate's peak density, and the weight of the ground state in its shape."""
    ground_peak = n0 / math.pi**1.5
    fermi_peak = condensate.peak_gap / g if g else 0.0
    fermi_weight = 1 / (1 + (fermi_peak / ground_peak) ** 4) if g else 0.0
    k = 0
    for layer in range(LAYERS):
        fraction = (layer + 0.5) / LAYERS
        u, volume = fraction * condensate.peak_gap, condensate.volumes[layer] - condensate.volumes[layer + 1]
        n_th, k = thermal_density_at(thermal, u, k)
        _enter(layers, layer, u, fraction * fermi_peak, n_th, volume, fermi_weight * volume)
    k = 0
    for layer in range(LAYERS):
        radius = _GROUND_STATE_RADIUS * (layer + 0.5) / LAYERS
        u, volume = radius**2 / 2, 4 * math.pi * radius**2 * _GROUND_STATE_RADIUS / LAYERS
        n_th, k = thermal_density_at(thermal, u, k)
        _enter(layers, LAYERS + layer, u, ground_peak * math.exp(-2 * u), n_th, 0.0, (1 - fermi_weight) * volume)
    inside = volume_below(trap, condensate.mu)
    for k in range(1, thermal.gaps.size):
        enclosed = volume_below(trap, outer_potential(thermal, g, condensate.mu, thermal.gaps[k], thermal.values[k]))
        u, n_th = (thermal.gaps[k - 1] + thermal.gaps[k]) / 2, (thermal.values[k - 1] + thermal.values[k]) / 2
        _enter(layers, 2 * LAYERS + k - 1, u, 0.0, n_th, enclosed - inside, 0.0)
        inside = enclosed
    return fermi_weight * fermi_peak + (1 - fermi_weight) * ground_peak, 1 - fermi_weight


@helper
def interaction_energy(layers: Layers, g: float) -> float:
    """g ∫ (n_c²/2 + 2 n_c ñ + ñ²) d³r."""
    integral = 0.0
    for layer in range(layers.u.size):
        n_c, n_th = layers.condensate_density[layer], layers.thermal_density[layer]
        integral += layers.volume[layer] * (n_c**2 / 2 + 2 * n_c * n_th + n_th**2)
    return g * integral
