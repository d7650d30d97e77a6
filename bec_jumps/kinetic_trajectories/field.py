"""The condensate's mean field, which is far from linear in a small N0.

μ goes as N0^(2/5). The linearised equations follow its tangent at the mean, and so miss, in atoms,

    Δ = (5/2) ⟨N0⟩ [(N0/⟨N0⟩)^(2/5) − 1] − (N0 − ⟨N0⟩)

The column of J for the condensate has two parts: its atoms stimulate collisions and are lost, and they move the field.
The second part acts on Δ too. So z gets Δ as one more entry, which the transitions here leave as it is.

The field also sets F, the share of the condensate that a collision can reach, and with it the pace of all its jumps.
That is flat until μ reaches the lowest levels and then falls, so it is tabulated.
"""

import math

import numpy as np

from ..kinetic.equations.heating import condensate_kick
from ..kinetic.equations.system import collision_flow, describe, evaluate
from ..kinetic.stepping.collocation import Moment
from ..kinetic.stepping.covariance import (
    Held,
    Linearised,
    Transition,
    free_energy_curvature,
    free_variances,
    thermal_covariance,
)
from ..support.jit import helper
from ..support.quantities import Floats

PACES = 8  # entries in a table, with the mean midway between two of them
_FIELD_STEP = 2 / PACES
_FIELDS = (np.arange(PACES) + 0.5) * _FIELD_STEP


@helper
def relative_field(n0: float, mean: float) -> float:
    """μ over that of the mean condensate."""
    return (n0 / mean) ** 0.4


@helper
def missed_field(n0: float, mean: float, field: float) -> float:
    """Δ, given the `relative_field`."""
    return 2.5 * mean * (field - 1) - (n0 - mean)


def pace_table(at: Linearised) -> Floats:
    """w+ over that of the mean condensate, at even steps of μ and with the same z in the cloud.

    At the same occupations, w+ changes through F. The states also move under the atoms, which changes it smoothly,
    by what the slope at the mean then still lacks.
    """
    state, bins, parameters, terms = at.moment
    if not (parameters.g and terms.w_plus > 0):
        return np.ones(PACES)
    states = (state._replace(log_n0=state.log_n0 + 2.5 * math.log(field)) for field in _FIELDS)
    rates, middle = np.array([evaluate(other, bins, parameters).w_plus for other in states]), PACES // 2
    slope = 2.5 * terms.atoms[0] * (at.response[0] @ at.slopes.w_plus) / terms.w_plus  # of ln w+ by the field
    rates *= np.exp((slope - math.log(rates[middle] / rates[middle - 1]) / _FIELD_STEP) * (_FIELDS - 1))
    return rates / rates[middle - 1 : middle + 1].mean()


@helper
def pace_at(table: Floats, field: float) -> tuple[float, float]:
    """At a `relative_field`: the table's value, and that of its tangent at the mean."""
    place = min(max(field / _FIELD_STEP - 0.5, 0.0), PACES - 1.0)
    row, slope = min(int(place), PACES - 2), (table[PACES // 2] - table[PACES // 2 - 1]) / _FIELD_STEP
    return table[row] + (place - row) * (table[row + 1] - table[row]), 1 + slope * (field - 1)


def _bordered(matrix: Floats, column: Floats | float = 0.0, corner: float = 0.0) -> Floats:
    bordered = np.zeros(np.add(matrix.shape, 1))
    bordered[:-1, :-1], bordered[:-1, -1], bordered[-1, -1] = matrix, column, corner
    return bordered


def drift_in_fixed_field(moment: Moment) -> Floats:
    """The derivative of dn/dt by N0, which is exact as a difference."""
    gas, kappa = describe(*moment[:3]), moment.parameters.kappa
    step = np.eye(gas.atoms.size)[0] * (gas.atoms[0] + 1)
    change = collision_flow(gas._replace(atoms=gas.atoms + step), kappa)[0] - collision_flow(gas, kappa)[0]
    change[0] -= step[0] * gas.losses[0] / gas.atoms[0]
    return change / step[0] + gas.kicks[0] * condensate_kick(gas.atoms)


def held_with_field(held: Held, in_fixed_field: Floats) -> Held:
    """dz/dt = J z + (J's first column − its part `in_fixed_field`) Δ."""
    moment, units = held.at.moment, held.units
    column = held.drift[:, 0] - in_fixed_field * units[0] / units if moment.parameters.g else 0.0
    return Held(held.at, _bordered(held.drift, column), _bordered(held.noise), np.append(units, units[0]))


def instant_with_field(transition: Transition) -> Transition:
    """In no time, Δ does nothing."""
    return Transition(_bordered(transition.propagator, corner=1), _bordered(transition.added))


def thermal_start(at: Linearised, temperature: float) -> Transition:
    """Into equilibrium, from any z. There a force on the atoms moves them by their covariance times the force."""
    covariance, force = thermal_covariance(at, temperature), -free_energy_curvature(at, temperature)[0]
    force[0] += 1 / free_variances(at.moment.terms)[0]  # that part is the condensate's entropy, and no field
    column = covariance @ force if at.moment.parameters.g else 0.0
    return Transition(_bordered(np.zeros((force.size, 1)), column, corner=1), _bordered(covariance))
