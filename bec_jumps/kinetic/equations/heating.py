"""Random kicks, which give an atom the power W on average.

    ρ ∂f/∂t = ∂/∂E [W Φ ∂f/∂E]

An atom hops between neighbouring bins, the distance ΔE apart, with the conductance c = WΦ/ΔE of the edge between them.
Then each atom gains exactly W. At the top, f is 0. A kicked condensate atom joins the cloud: it lands in each bin in
proportion to the atoms there, at the rate that gives it the power W too.
"""

import math

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud
from .layers import Layers
from .mean_field import LAYERS, ThermalDensity, outer_potential
from .parameters import Parameters, power_below, volume_below


@helper
def _fill_layer_powers(
    powers: Floats, parameters: Parameters, layers: Layers, thermal: ThermalDensity, mu: float
) -> None:
    """∫ W d³r over each layer. Inside the condensate, W is taken as even."""
    inner = power_below(parameters, mu)
    for layer in range(LAYERS):
        powers[layer] = inner * layers.volume[layer]
    inside = inner * volume_below(parameters.trap, mu)
    for k in range(1, thermal.gaps.size):
        potential = outer_potential(thermal, parameters.g, mu, thermal.gaps[k], thermal.values[k])
        enclosed = power_below(parameters, potential) * volume_below(parameters.trap, potential)
        powers[2 * LAYERS + k - 1], inside = enclosed - inside, enclosed


@helper
def fill_kicks(
    kicks: Floats,
    parameters: Parameters,
    cloud: Cloud,
    states: Floats,
    layers: Layers,
    thermal: ThermalDensity,
    mu: float,
    escape: float,
    powers: Floats,
) -> None:
    """For the condensate, the rate at which one of its atoms is kicked. For each bin, c at its upper edge.

    At an edge E, the mean of W weighs each place by its states below E, (E − u)^(3/2). `powers` holds a zero for
    each layer.
    """
    _fill_layer_powers(powers, parameters, layers, thermal, mu)
    bins, atoms, energy = cloud.f.size, 0.0, 0.0
    for j in range(bins):
        edge, power, norm = cloud.edges[j + 1], 0.0, 0.0
        for layer in range(layers.u.size):
            kinetic = max(edge - layers.u[layer], 0.0)
            weight = kinetic * math.sqrt(kinetic)
            power, norm = power + weight * powers[layer], norm + weight * layers.volume[layer]
        hop = (cloud.energies[j + 1] if j < bins - 1 else edge) - cloud.energies[j]
        kicks[j + 1] = power / norm * (states[j + 1] - states[0]) / hop
        in_bin = cloud.f[j] * (states[j + 1] - states[j])
        atoms, energy = atoms + in_bin, energy + in_bin * cloud.energies[j]
    kicks[bins] *= escape
    # The condensate's atoms have the mean potential 3μ/7, as has the volume below 5μ/7.
    kicks[0] = power_below(parameters, 5 / 7 * mu) * atoms / energy


@helper
def add_kicks(flow: Floats, kicks: Floats, atoms: Floats, cloud: Cloud) -> None:
    """Add dn/dt to `flow`."""
    bins, kicked, thermal_atoms = cloud.f.size, kicks[0] * atoms[0], 0.0
    for j in range(bins):
        thermal_atoms += atoms[j + 1]
    flow[0] -= kicked
    from_below = 0.0
    for j in range(bins):
        upwards = kicks[j + 1] * (cloud.f[j] - (cloud.f[j + 1] if j < bins - 1 else 0.0))
        flow[j + 1] += from_below - upwards + kicked * atoms[j + 1] / thermal_atoms
        from_below = upwards


def condensate_kick(atoms: Floats) -> Floats:
    """The mean change in n when a condensate atom is kicked."""
    return np.append(-1.0, atoms[1:] / atoms[1:].sum())


def kick_noise(kicks: Floats, atoms: Floats, cloud: Cloud) -> Floats:
    """The kicks' part of D. Atoms hop at c f (1 + f′) one way, and at c f′ (1 + f) the other."""
    f, above, shares = cloud.f, np.append(cloud.f[1:], 0.0), condensate_kick(atoms)[1:]
    hops = np.eye(f.size, atoms.size, 2) - np.eye(f.size, atoms.size, 1)  # the change in n, for each upper edge
    landings = np.column_stack([np.full(f.size, -1.0), np.eye(f.size)])
    changes = np.vstack([hops, landings])
    rates = np.append(kicks[1:] * (f + above + 2 * f * above), kicks[0] * atoms[0] * shares)
    return changes.T * rates @ changes
