"""The equations near a state: the derivatives of their terms, and their noise."""

import numpy as np

from ...support.jit import allocating_kernel
from ...support.quantities import Floats
from .bins import Bins
from .fluctuations import add_collision_noise, add_collision_slopes, add_reach_slopes
from .heating import kick_noise
from .losses import three_body_coincidences
from .mean_field import LAYERS, StatesTangent, fill_tangent
from .parameters import Parameters
from .system import (
    Description,
    State,
    Terms,
    describe,
    describe_near,
    empty_tangent,
    empty_workspace,
    evaluate,
    terms_of,
)

_NUDGE = 1e-7  # of a finite difference
_ARRAYS = Terms._fields.index("peak_gap")  # so many of the terms are arrays


@allocating_kernel
def _collision_slopes(state: State, bins: Bins, parameters: Parameters) -> tuple[Floats, Floats]:
    gas = describe(state, bins, parameters)
    size, n0, work = gas.atoms.size, gas.atoms[0], empty_workspace(gas.atoms.size)
    by_cloud, by_reach = np.zeros((size + 1, 2 * size)), np.zeros((size + 1, LAYERS + 2))
    add_collision_slopes(by_cloud, gas.cloud, gas.condensate, n0, gas.escape, work, np.zeros((4, 2 * size)))
    add_reach_slopes(by_reach, gas.cloud, gas.condensate, n0, gas.escape, work)
    return by_cloud, by_reach


@allocating_kernel
def _evaluate_rows(vectors: Floats, bins: Bins, parameters: Parameters, width: int, are_near: bool) -> Floats:
    """The terms of many states, each laid out as a row. Handing back their parts would cost as much as finding them.

    States that `are_near` differ from the first by tiny changes of ε alone.
    """
    rows, tangent = np.zeros((vectors.shape[0], width)), empty_tangent()
    for row, vector in enumerate(vectors):
        state = State(vector[0], vector[1:-2], vector[-2], vector[-1])
        gas = describe_near(state, bins, parameters, tangent)
        if are_near and not row:
            edges, densities = gas.states.size, gas.thermal.values
            slopes = np.zeros(edges), np.zeros((densities.size, edges))
            tangent = StatesTangent(gas.cloud.edges, gas.states, gas.condensate.mu, densities, slopes[0], slopes[1])
            fill_tangent(tangent, parameters.trap, gas.thermal, gas.condensate, parameters.g)
        terms, column = terms_of(gas, state, parameters), 0
        for part in terms[:_ARRAYS]:
            for value in part:
                rows[row, column], column = value, column + 1
        for value in terms[_ARRAYS:]:
            rows[row, column], column = value, column + 1
    return rows


def derivatives(state: State, bins: Bins, parameters: Parameters) -> Terms:
    """Of the terms, by each entry of the state's vector.

    Those of the collisions by ε, which would be most of the work, are analytic. The rest are finite differences.
    """
    vector, places, own = state.as_vector(), state.exponents.size + 1, evaluate(state, bins, parameters)
    nudges, own_row = (vector + _NUDGE * state.scales()) - vector, np.hstack(own)
    nudged, exponents, others = vector + np.diag(nudges), slice(1, places), [0, -2, -1]
    changes = np.empty((vector.size, own_row.size))
    changes[others] = _evaluate_rows(nudged[others], bins, parameters, own_row.size, False) - own_row
    at_rest = parameters._replace(kappa=0.0)
    rows = _evaluate_rows(np.vstack([vector, nudged[exponents]]), bins, at_rest, own_row.size, True)
    changes[exponents] = rows[1:] - rows[0]
    *arrays, numbers = np.hsplit(changes / nudges[:, None], np.cumsum([part.size for part in own[:_ARRAYS]]))
    slopes = Terms(*arrays, *numbers.T)
    by_cloud, by_reach = _collision_slopes(state, bins, parameters)
    rho_slopes = np.diff(slopes.states[exponents]) / np.diff(own.edges)
    reach_slopes = np.column_stack([slopes.root_shares, slopes.peak_gap / (own.peak_gap or 1)])[exponents]
    collisions = by_cloud.T[1:places] + rho_slopes @ by_cloud.T[places + 1 :] + reach_slopes @ by_reach.T
    collisions *= parameters.kappa
    slopes.flow[exponents] += collisions[:, :-1]
    slopes.w_plus[exponents] += collisions[:, -1]
    return slopes


@allocating_kernel
def _collision_noise(gas: Description) -> Floats:
    size = gas.atoms.size
    half = np.zeros((size, size))
    add_collision_noise(
        half, gas.cloud, gas.condensate, gas.atoms[0], gas.escape, empty_workspace(size), np.zeros((3, size))
    )
    return half


def noise(state: State, bins: Bins, parameters: Parameters) -> Floats:
    """D, the sum over all collisions, losses and kicks of rate × (change in n)(change in n)ᵀ."""
    gas = describe(state, bins, parameters)
    half = _collision_noise(gas)
    matrix = parameters.kappa * (half + half.T) + np.diag(gas.losses)
    if parameters.k3:
        matrix += parameters.k3 * three_body_coincidences(gas.atoms, gas.cloud, gas.layers)
    if parameters.heating.size:
        matrix += kick_noise(gas.kicks, gas.atoms, gas.cloud)
    return matrix
