"""All equations together, on one set of bins.

A state is a vector: the atoms in the condensate and in each bin; ln(upper edge − FLOOR) of each bin; and the
number of states below the top edge. The atoms obey differential equations. The rest obeys constraints: each
edge has its number of states below it in the present mean field, and the top edge is at the depth.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...support.jit import helper, kernel
from ...support.quantities import Floats
from ..protocol import Setting
from .bins import Ladder, finite_size_states
from .cloud import FLOOR, Cloud, blank_cloud, describe_cloud, occupation_between
from .collisions import Pairs, add_collision_noise, add_collisions, blank_pairs
from .mean_field import Field, blank_field, fill_thermal_density, shape_condensate, states_below
from .three_body import Layers, add_three_body_loss, blank_layers, fill_layers, three_body_coincidences

# After dn/dt and the constraints, a result holds these readings, which are counted from its end.
READINGS = 8
EDGE_OCCUPATION, FEEDING, DRAINING, CONDENSATE_LOSS, LEVEL, POTENTIAL, PEAK_GAP, PEAK_DENSITY = range(-READINGS, 0)
_NUDGE = 1e-7  # of a finite difference

register_jitable(_nrt=False)(finite_size_states)


class Room(NamedTuple):
    """What a kernel works in. Afterwards it describes the last state."""

    cloud: Cloud
    field: Field
    layers: Layers
    pairs: Pairs
    losses: Floats


@helper
def _constrain(state: Floats, setting: Setting, ranks: Floats, is_open: bool, room: Room, result: Floats) -> None:
    cloud, field, coupling, bins = room.cloud, room.field, setting.coupling, ranks.size - 1
    fill_thermal_density(cloud, field)
    peak, potential = shape_condensate(field, coupling, state[0]) if coupling else (0.0, 0.0)
    level = potential + 2 * coupling * field.thermal[0]
    unused = 0.0
    for j in range(bins + 1):
        edge = cloud.edges[j]
        states = states_below(field, coupling, peak, potential, edge) + finite_size_states(edge, setting.anisotropy)
        if j == 0:
            unused = states
        else:
            result[bins + j] = math.log((states - unused) / (ranks[j] if j < bins else state[-1]))
    result[2 * bins + 1] = 1 - (setting.depth - level) / cloud.edges[bins] if is_open else state[-1] / ranks[bins] - 1
    result[LEVEL], result[POTENTIAL], result[PEAK_GAP] = level, potential, peak


@helper
def _add_losses(state: Floats, setting: Setting, room: Room, result: Floats) -> None:
    losses = room.losses
    result[PEAK_DENSITY] = fill_layers(
        room.field, setting.coupling, result[PEAK_GAP], result[POTENTIAL], state[0], room.layers
    )
    for j in range(losses.size):
        losses[j] = setting.loss_per_s * state[j]
    if setting.three_body_per_s:
        add_three_body_loss(room.cloud, room.layers, setting.three_body_per_s, state, losses)
    for j in range(losses.size):
        result[j] -= losses[j]
    result[CONDENSATE_LOSS] = losses[0]


@kernel
def _evaluate(states: Floats, setting: Setting, ranks: Floats, is_open: bool, room: Room, results: Floats) -> None:
    """`results` must come as zeros."""
    cloud, bins = room.cloud, ranks.size - 1
    for row in range(states.shape[0]):
        state, result = states[row], results[row]
        describe_cloud(state[1 : bins + 1], state[bins + 1 :], ranks, state[-1], cloud)
        _constrain(state, setting, ranks, is_open, room, result)
        if setting.collision_per_s:
            result[FEEDING], result[DRAINING] = add_collisions(
                cloud, room.field, result[PEAK_GAP], is_open, state[0], setting.collision_per_s, room.pairs, result
            )
        if not is_open:
            # Rounding in the huge flows to and fro would add up over a long hold. The fullest place takes it back.
            surplus, fullest = 0.0, 0
            for j in range(bins + 1):
                surplus += result[j]
                fullest = j if state[j] > state[fullest] else fullest
            result[fullest] -= surplus
        _add_losses(state, setting, room, result)
        result[EDGE_OCCUPATION] = occupation_between(cloud, bins - 2, cloud.edges[bins])[0]


class System:
    """The equations on the lowest `bins` bins of a ladder.

    If it `is_open`, the top bin ends at the depth, and atoms that get higher are lost. Otherwise the top bin is so
    far out in the tail that collisions beyond it are left out.
    """

    def __init__(self, ladder: Ladder, bins: int, is_open: bool) -> None:
        self.ladder, self.bins, self.is_open = ladder, bins, is_open
        self.atoms, self.shape = slice(0, bins + 1), slice(bins + 1, 2 * bins + 2)  # the two parts of a state
        self.ranks = ladder.ranks[: bins + 1]
        self.room = Room(
            blank_cloud(bins), blank_field(bins), blank_layers(bins), blank_pairs(bins), np.zeros(bins + 1)
        )

    def evaluate(self, states: Floats, setting: Setting) -> Floats:
        """For a state or rows of them: dn/dt without what spills, the constraints' errors, and the readings."""
        rows = np.atleast_2d(states)
        results = np.zeros((rows.shape[0], rows.shape[1] + READINGS))
        _evaluate(rows, setting, self.ranks, self.is_open, self.room, results)
        return results if states.ndim == 2 else results[0]

    def sizes(self, state: Floats) -> Floats:
        """What a change in each entry of a state is measured against."""
        sizes = np.abs(state) + 1e-14 * state[1 : self.bins + 1].sum()
        sizes[0], sizes[self.bins + 1 : -1] = abs(state[0]) + 1e-30, 1.0
        return sizes

    def jacobian(self, state: Floats, setting: Setting) -> tuple[Floats, Floats]:
        """The result for a state, and its derivatives as (result, state). The room is left at that state."""
        nudges = (state + _NUDGE * self.sizes(state)) - state
        results = self.evaluate(np.vstack([state + np.diag(nudges), state]), setting)
        return results[-1], (results[:-1] - results[-1]).T / nudges

    def response(self, jacobian: Floats) -> Floats:
        """How a whole state changes with the atom numbers, when the constraints hold."""
        constraints = jacobian[self.shape]
        following = -np.linalg.solve(constraints[:, self.shape], constraints[:, self.atoms])
        return np.vstack([np.eye(self.bins + 1), following])

    def edges(self, state: Floats) -> Floats:
        """The energies of the bins' edges."""
        return FLOOR + np.append(0, np.exp(state[self.bins + 1 : -1]))

    def states(self, state: Floats) -> Floats:
        """The number of states in each bin."""
        return np.diff(np.append(self.ranks[:-1], state[-1]))

    def free_variances(self, state: Floats) -> Floats:
        """n (1 + f) of the condensate and each bin: the variances of free bosons that share atoms with a reservoir."""
        atoms = state[self.atoms]
        return atoms * (1 + atoms / np.append(1, self.states(state)))

    def noise(self, state: Floats, setting: Setting, result: Floats) -> Floats:
        """D, the sum of rate × (change in n)(change in n)ᵀ, for the state that was evaluated last."""
        room, half = self.room, np.zeros((self.bins + 1, self.bins + 1))
        scratch = np.zeros((3, self.bins + 1))
        add_collision_noise(room.cloud, room.field, result[PEAK_GAP], self.is_open, state[0], room.pairs, scratch, half)
        noise = setting.collision_per_s * (half + half.T) + np.diag(room.losses)
        if setting.three_body_per_s:
            noise += setting.three_body_per_s * three_body_coincidences(room.cloud, room.layers, state[self.atoms])
        return noise
