"""All equations together. Each function depends on its arguments alone.

Slow changes are adiabatic: Φ(E), the number of states below an atom, is conserved. So atoms cross an edge of a bin
when the number of states below that edge changes, and for the atoms n in each bin

    dn/dt = flow + [f dΦ/dt] at the upper edge − [f dΦ/dt] at the lower edge

where f is that on the side from which the states come. At the top this is the spilling of a falling depth. The
states that a rising depth opens are empty.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...support.jit import allocating_kernel
from ...support.quantities import Floats
from .bins import Bins, escape_probability, fill_edges
from .cloud import Cloud, fill_edge_occupations, occupation
from .collisions import Workspace, add_collisions
from .cross_section import fill_cross_sections
from .heating import add_kicks, fill_kicks
from .layers import Layers, fill_layers, interaction_energy
from .levels import bare_weight, lowest_level
from .losses import add_one_body_loss, add_three_body_loss
from .mean_field import (
    LAYERS,
    Condensate,
    StatesTangent,
    ThermalDensity,
    fill_states_along,
    fill_thermal_density,
    shape_condensate,
    states_below,
)
from .pairs import Pairs
from .parameters import Parameters

Numbers = Any  # one number, or one for each of several states


class State(NamedTuple):
    """The unknowns. The last two place the bins, and must agree with what the gas in those bins then has."""

    log_n0: float
    exponents: Floats  # ε = ln(1 + 1/f) of each bin
    level: float  # μ + 2gñ(0), the condensate's energy above the bottom of the bare trap
    mean_energy: float  # of a thermal atom, above that level

    def as_vector(self) -> Floats:
        return np.concatenate([[self.log_n0], self.exponents, [self.level, self.mean_energy]])

    @classmethod
    def of_vector(cls, vector: Floats) -> "State":
        return cls(vector[0], vector[1:-2], vector[-2], vector[-1])

    def scales(self) -> Floats:
        """What a change in each entry of the vector is measured against."""
        return State(1.0, np.minimum(self.exponents, 1), self.mean_energy, self.mean_energy).as_vector()


class Terms(NamedTuple):
    """What a state implies. `stacked` and `derivatives` put a first axis in front of each."""

    atoms: Floats  # n, in the condensate and in each bin
    flow: Floats  # dn/dt by collisions, losses and kicks
    edges: Floats
    states: Floats  # Φ at each edge
    f_below: Floats  # f on the two sides of each edge
    f_above: Floats
    mismatch: Floats  # the gas's level and mean energy, less those of the state
    root_shares: Floats  # of the `Condensate`
    peak_gap: Numbers  # this and the rest are single numbers
    w_plus: Numbers
    level: Numbers
    mu: Numbers
    condensate_density: Numbers  # at its peak
    thermal_density: Numbers  # ñ(0)
    interaction_energy: Numbers
    ground_state_weight: Numbers  # in the condensate's shape, against the Thomas–Fermi one


class Description(NamedTuple):
    """A state, spread out in energy and in space."""

    atoms: Floats
    states: Floats
    cloud: Cloud
    thermal: ThermalDensity
    condensate: Condensate
    layers: Layers
    condensate_density: float
    ground_state_weight: float
    escape: float
    losses: Floats
    kicks: Floats  # as `fill_kicks` leaves them


@allocating_kernel
def describe(state: State, bins: Bins, parameters: Parameters) -> Description:
    """The bins, the mean field, the losses and the kicks of a state."""
    return describe_near(state, bins, parameters, empty_tangent())


@allocating_kernel
def empty_tangent() -> StatesTangent:
    """With it, `describe_near` works the edges and Φ out afresh."""
    none = np.zeros(0)
    return StatesTangent(none, none, 0.0, none, none, none.reshape(0, 0))


@allocating_kernel
def describe_near(state: State, bins: Bins, parameters: Parameters, tangent: StatesTangent) -> Description:
    """With the edges and Φ of a tangent, unless that is empty."""
    trap, g, count, n0 = parameters.trap, parameters.g, state.exponents.size, math.exp(state.log_n0)
    cloud = Cloud(
        np.zeros(count + 1), np.zeros(count), state.exponents, np.zeros(count), np.zeros(count), np.zeros(2 * count + 1)
    )
    bare = bare_weight(trap, state.level)
    if tangent.states.size:
        for j in range(count + 1):
            cloud.edges[j] = tangent.edges[j]
    else:
        fill_edges(cloud.edges, bins, trap, lowest_level(trap, bare), state.level, state.mean_energy)
    for j in range(count):
        cloud.energies[j], cloud.f[j] = (cloud.edges[j] + cloud.edges[j + 1]) / 2, occupation(state.exponents[j])
    if parameters.unitarity and parameters.kappa:
        fill_cross_sections(cloud, parameters)
    else:
        for index in range(cloud.cross_sections.size):
            cloud.cross_sections[index] = 1.0

    thermal = ThermalDensity(np.zeros(count + 2), np.zeros(count + 2))
    fill_thermal_density(thermal, cloud)
    volumes, root_shares = np.zeros(LAYERS + 1), np.zeros(LAYERS + 1)
    mu, peak_gap = shape_condensate(trap, thermal, g, n0, volumes, root_shares)
    condensate = Condensate(mu, peak_gap, volumes, root_shares)
    atoms, states = np.zeros(count + 1), np.zeros(count + 1)
    if tangent.states.size:
        fill_states_along(states, tangent, thermal, mu)
    else:
        for j in range(count + 1):
            states[j] = states_below(trap, thermal, condensate, g, bare, cloud.edges[j])
    atoms[0] = n0
    for j in range(count):
        cloud.rho[j] = (states[j + 1] - states[j]) / (cloud.edges[j + 1] - cloud.edges[j])
        atoms[j + 1] = cloud.f[j] * (states[j + 1] - states[j])

    size = 2 * LAYERS + count + 1
    layers = Layers(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size))
    peak_density, ground_state_weight = fill_layers(layers, trap, thermal, condensate, g, n0)
    losses = np.zeros(count + 1)
    add_one_body_loss(losses, atoms, cloud, parameters, state.level)
    if parameters.k3:
        add_three_body_loss(losses, atoms, cloud, layers, parameters.k3, np.zeros((2, count)))
    escape = escape_probability(trap, state.level, state.mean_energy, cloud.edges[-1])
    kicks = np.zeros(count + 1)
    if parameters.heating.size:
        fill_kicks(kicks, parameters, cloud, states, layers, thermal, mu, escape, np.zeros(size))
    return Description(
        atoms, states, cloud, thermal, condensate, layers, peak_density, ground_state_weight, escape, losses, kicks
    )


@allocating_kernel
def empty_workspace(size: int) -> Workspace:
    """For the collisions among so many places."""
    reals, places = np.zeros((10, size)), np.zeros((2, size), np.int64)
    pairs = Pairs(reals[0], reals[1], reals[2], reals[3], reals[4], reals[5], places[0], places[1], reals[6], reals[7])
    return Workspace(pairs, reals[8], reals[9])


@allocating_kernel
def collision_flow(gas: Description, kappa: float) -> tuple[Floats, float]:
    """dn/dt by collisions, and w+."""
    flow = np.zeros(gas.atoms.size)
    if not kappa:
        return flow, 0.0
    return flow, add_collisions(
        flow, gas.cloud, gas.condensate, gas.atoms[0], kappa, gas.escape, empty_workspace(flow.size)
    )


@allocating_kernel
def evaluate(state: State, bins: Bins, parameters: Parameters) -> Terms:
    """All terms of the equations."""
    return terms_of(describe(state, bins, parameters), state, parameters)


@allocating_kernel
def terms_of(gas: Description, state: State, parameters: Parameters) -> Terms:
    """Of a state that is described already."""
    atoms, cloud, size = gas.atoms, gas.cloud, gas.atoms.size
    flow, w_plus = collision_flow(gas, parameters.kappa)
    if parameters.heating.size:
        add_kicks(flow, gas.kicks, atoms, cloud)
    flow[0] -= gas.losses[0]
    thermal_atoms = thermal_energy = 0.0
    for j in range(size - 1):
        flow[j + 1] -= gas.losses[j + 1]
        thermal_atoms, thermal_energy = thermal_atoms + atoms[j + 1], thermal_energy + atoms[j + 1] * cloud.energies[j]

    f_below, f_above = np.zeros(size), np.zeros(size)
    fill_edge_occupations(cloud, f_below, f_above)
    f_below[-1] *= gas.escape

    mu, thermal_density = gas.condensate.mu, gas.thermal.values[0]
    level, mismatch = mu + 2 * parameters.g * thermal_density, np.zeros(2)
    mismatch[0], mismatch[1] = level - state.level, thermal_energy / thermal_atoms - state.mean_energy
    return Terms(
        atoms, flow, cloud.edges, gas.states, f_below, f_above, mismatch, gas.condensate.root_shares,
        gas.condensate.peak_gap, w_plus, level, mu, gas.condensate_density, thermal_density,
        interaction_energy(gas.layers, parameters.g), gas.ground_state_weight,
    )  # fmt: skip


def stacked(terms: Sequence[Terms]) -> Terms:
    """The terms of several states, along a first axis."""
    return Terms._make(map(np.array, zip(*terms, strict=True)))


def counted_states(terms: Terms) -> Floats:
    """Φ at each edge, counted from the lowest. This is what an atom conserves."""
    return terms.states - terms.states[..., :1]


def net_crossings(crossings: Floats) -> Floats:
    """What each place gains, from what crosses each edge downwards. Nothing passes to the condensate this way."""
    gains = crossings.copy()
    gains[..., 1:] -= crossings[..., :-1]
    return gains


def upwind(terms: Terms, states_per_s: Floats) -> Floats:
    """f at each edge, on the side from which the states come."""
    return np.where(states_per_s < 0, terms.f_below, terms.f_above)
