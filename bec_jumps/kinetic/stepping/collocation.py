"""One implicit step, by three-stage Radau collocation (Hairer and Wanner, Solving ODEs II, section IV.8).

The lowest levels settle up to 10⁸ times faster than the gas cools, so the step must be implicit. scipy's solvers
cannot take these equations, which hold the time derivatives of two functions of the state, n and Φ. Both are
differentiated as the cubics through the step's start and its three stages, so no atom is lost between bins.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...support.quantities import Floats
from ..equations.bins import Bins
from ..equations.linearisation import derivatives
from ..equations.parameters import Parameters
from ..equations.system import State, Terms, counted_states, evaluate, net_crossings, stacked, upwind

FRACTIONS = np.array([0, (4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1])  # of a step: its start, and the stages
TO_CUBIC = np.linalg.inv(np.vander(FRACTIONS, increasing=True))  # from values there to coefficients
_SLOPES = (np.vander(FRACTIONS, 3, increasing=True) * [1, 2, 3] @ TO_CUBIC[1:])[:, 1:]  # from the stages' changes
_REAL_POLE = float(min(np.linalg.eigvals(_SLOPES[1:]), key=lambda pole: abs(pole.imag)).real)
_MOST_ITERATIONS, _MOST_RENEWALS = 25, 3
_BEND = 40  # tolerances, for the cubic term of N0, which is some 30 times the error that it warns of
_CONVERGED = 1e-3  # tolerances, for Newton's last correction
_FAINT = 0.01  # of the cloud
_FILLING = 1.0  # a fall of ε in one step
_EMPTIEST = 200.0  # the largest ε


class Moment(NamedTuple):
    """The gas at one time."""

    state: State
    bins: Bins
    parameters: Parameters
    terms: Terms


class Jacobian(NamedTuple):
    """Derivatives of the terms by the state's vector, and the ε at which they were taken."""

    slopes: Terms
    exponents: Floats


class Attempt(NamedTuple):
    """A step that may or may not be accurate enough."""

    stages: list[Moment]
    error: float  # over the tolerance
    trend: Floats  # of the state's vector at the end, in a second
    jacobian: Jacobian  # at the end


def jacobian_at(state: State, bins: Bins, parameters: Parameters) -> Jacobian:
    """For Newton's method."""
    return Jacobian(derivatives(state, bins, parameters), state.exponents)


def _between(first: Jacobian, last: Jacobian, fraction: float) -> Jacobian:
    slopes = Terms._make(a + fraction * (b - a) for a, b in zip(first.slopes, last.slopes, strict=True))
    return Jacobian(slopes, -np.log((1 - fraction) * np.exp(-first.exponents) + fraction * np.exp(-last.exponents)))


def _defects(terms: Terms, atoms_per_s: Floats, states_per_s: Floats) -> Floats:
    """By how much each equation is missed."""
    balance = terms.flow + net_crossings(upwind(terms, states_per_s) * states_per_s) - atoms_per_s
    return np.concatenate([balance, terms.mismatch], axis=-1)


class _NewtonMatrix:
    """Minus the derivatives of the defects at some stages, whose slopes are `weights` times their changes."""

    def __init__(self, stages: list[Terms], jacobians: list[Jacobian], states_per_s: Floats, weights: Floats) -> None:
        count, size = len(stages), jacobians[0].exponents.size + 3
        occupations = np.array([upwind(terms, speeds) for terms, speeds in zip(stages, states_per_s, strict=True)])
        matrix = np.zeros((count, size, count, size))  # (stage, unknown, stage, equation), as LAPACK stores it
        for stage, (slopes, _) in enumerate(jacobians):
            crossings = net_crossings(counted_states(slopes)[:, None] * occupations)
            matrix[stage, :, :, :-2] = weights[:, stage, None] * (slopes.atoms[:, None] - crossings)
            matrix[stage, :, stage] -= _defects(slopes, np.zeros(1), states_per_s[stage])
        square = matrix.reshape(count * size, -1)
        self._row_scales = 1 / np.abs(square).max(axis=0)  # they span many decades
        self._factors = lapack.dgetrf((square * self._row_scales).T, overwrite_a=True)[:2]

    def solve(self, defects: Floats) -> Floats:
        return lapack.dgetrs(*self._factors, self._row_scales * defects.ravel())[0].reshape(defects.shape)


def _allowances(atoms: Floats, low_share: float) -> Floats:
    """What errors in the atom numbers are measured against.

    No bin counts as smaller than a share of the cloud: a hundredth in the tail, and `low_share` below the fullest.
    """
    cloud = atoms[1:]
    shares = np.where(np.arange(cloud.size) < cloud.argmax(), low_share, _FAINT)
    return np.append(atoms[0], cloud + shares * cloud.sum())


def _corrected(state: State, correction: Floats, bins: Bins, jacobian: Jacobian) -> State:
    """Newton's update, kept in bounds.

    The equations of a nearly empty bin are linear in f, and not in ε. Upper bins may fill by orders of magnitude
    in one step, so their corrections are rescaled from the f of the Jacobian to the present one.
    """
    change, exponents = State.of_vector(correction), state.exponents
    shifts = change.exponents.copy()
    lower, upper = slice(bins.lower), slice(bins.lower, None)
    shifts[lower] = np.maximum(shifts[lower], -2 * np.log1p(np.abs(shifts[lower]) / 2))
    if bins.upper:
        shifts[upper] = -np.log1p(-np.minimum(shifts[upper] * np.exp(exponents - jacobian.exponents)[upper], 0.9))
    return State(
        state.log_n0 + min(max(change.log_n0, -2), 2),
        np.minimum(np.maximum(exponents + np.minimum(shifts, 3), 0.3 * exponents), _EMPTIEST),
        state.level + change.level,
        max(state.mean_energy + change.mean_energy, state.mean_energy / 2),
    )


def _predicted(start: Moment, trend: Floats, time_s: float) -> State:
    """Along the trend, except that nearly empty upper bins take up what flows in. No trend of ε can tell that."""
    (state, bins, _, terms), upper = start, slice(start.bins.lower, None)
    scales = state.scales()
    predicted = State.of_vector(state.as_vector() + scales * np.clip(time_s * trend / scales, -0.6, 0.6))
    growth = np.log1p(time_s * terms.flow[1:][upper].clip(0) / terms.atoms[1:][upper])
    filled = np.maximum(state.exponents[upper] - growth, state.exponents[bins.lower - 1])
    predicted.exponents[upper] = np.where(growth > _FILLING, filled, predicted.exponents[upper])
    return predicted


def _slopes(start: Terms, stages: Terms, duration: float) -> tuple[Floats, Floats]:
    """dn/dt and dΦ/dt at the `FRACTIONS` of a step."""
    weights = _SLOPES / duration
    return weights @ (stages.atoms - start.atoms), weights @ (counted_states(stages) - counted_states(start))


def _with_total(terms: Terms, surplus: float) -> Terms:
    return terms._replace(atoms=terms.atoms * (1 + surplus / terms.atoms.sum()))


def _solve_stages(
    start: Moment, jacobian: Jacobian, trend: Floats, parameters: list[Parameters], duration: float, tolerance: float
) -> tuple[list[Moment], Jacobian] | None:
    """The stages and the Jacobian at the last, or None if Newton's method fails.

    One Jacobian a step mostly serves: the stages interpolate between that of the start and one at the predicted end.
    Only if Newton's method stalls, or if empty bins are filling, does each stage get its own.
    """
    bins, weights = [start.bins] * 3, _SLOPES[1:] / duration
    allowed = _CONVERGED * tolerance * _allowances(start.terms.atoms, 1e-4)
    states = [_predicted(start, trend, fraction * duration) for fraction in FRACTIONS[1:]]
    if (start.state.exponents - states[-1].exponents).max() > _FILLING:
        jacobians = list(map(jacobian_at, states, bins, parameters))
    else:
        end = jacobian_at(states[-1], start.bins, parameters[-1])
        jacobians = [*(_between(jacobian, end, fraction) for fraction in FRACTIONS[1:3]), end]
    matrix, last_size, renewals = None, math.inf, 0
    for iteration in range(_MOST_ITERATIONS):
        each = list(map(evaluate, states, bins, parameters))
        terms = stacked(each)
        atoms_per_s, states_per_s = _slopes(start.terms, terms, duration)
        defects = _defects(terms, atoms_per_s[1:], states_per_s[1:])
        matrix = matrix or _NewtonMatrix(each, jacobians, states_per_s[1:], weights)
        corrections = matrix.solve(defects)
        changes = np.array([row @ by.slopes.atoms for row, by in zip(corrections, jacobians, strict=True)])
        # A huge correction to an empty bin moves no atoms, so the balance of N is checked too.
        size = max(
            np.abs(changes / allowed).max(), duration * np.abs(defects[:, :-2].sum(axis=1)).max() / allowed.sum() / 10
        )
        if not math.isfinite(size):
            return None
        if size <= 1:  # the last correction is negligible but for its sum, which keeps N to rounding
            return list(map(Moment, states, bins, parameters, map(_with_total, each, changes.sum(axis=1)))), jacobians[
                -1
            ]
        is_stalled = iteration > 1 and size > 0.5 * last_size
        if not (is_stalled and size > last_size):
            states = list(map(_corrected, states, corrections, bins, jacobians))
        last_size = size
        if is_stalled:
            if (renewals := renewals + 1) > _MOST_RENEWALS:
                return None
            jacobians, matrix, last_size = list(map(jacobian_at, states, bins, parameters)), None, math.inf
    return None


def attempt_step(
    start: Moment, jacobian: Jacobian, trend: Floats, parameters: list[Parameters], duration: float, tolerance: float
) -> Attempt | None:
    """Step with `parameters` at the stages. The start's `jacobian` and `trend` may be rough."""
    if (solved := _solve_stages(start, jacobian, trend, parameters, duration, tolerance)) is None:
        return None
    stages, last_jacobian = solved
    terms = stacked([stage.terms for stage in stages])
    atoms_per_s, states_per_s = _slopes(start.terms, terms, duration)
    # The cubics meet the equations at the stages. How they miss them at the start measures their error.
    damping = _NewtonMatrix([start.terms], [jacobian], states_per_s[:1], np.array([[_REAL_POLE / duration]]))
    errors = damping.solve(_defects(start.terms, atoms_per_s[0], states_per_s[0])) @ jacobian.slopes.atoms
    allowed = tolerance * _allowances(np.maximum(start.terms.atoms, terms.atoms[-1]), _FAINT)
    # The damping hides how badly a cubic follows an N0 that is always in equilibrium, through Tc for one.
    n0 = np.append(start.terms.atoms[0], terms.atoms[:, 0])
    bend = abs(TO_CUBIC[3] @ n0) / (_BEND * tolerance * n0.max())
    changes = np.array([stage.state.as_vector() for stage in stages]) - start.state.as_vector()
    return Attempt(
        stages, max(float(np.abs(errors / allowed).max()), bend), _SLOPES[-1] @ changes / duration, last_jacobian
    )
