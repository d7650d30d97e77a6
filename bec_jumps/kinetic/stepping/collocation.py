"""One implicit step, by three-stage Radau collocation (Hairer and Wanner, Solving ODEs II, section IV.8).

The lowest levels settle up to 10⁸ times faster than the gas cools, so the step must be implicit. scipy's
solvers take neither constraints nor a term like the spill, which holds the time derivative of an unknown:
the top bin loses f × (the rate at which states rise above the depth), and gains nothing when they sink.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...support.quantities import Floats
from ..equations.system import EDGE_OCCUPATION, System
from ..protocol import Setting

FRACTIONS = np.array([0, (4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1])  # of a step: its start, and the stages
TO_CUBIC = np.linalg.inv(np.vander(FRACTIONS, increasing=True))  # from values there to coefficients
_SLOPES = (np.vander(FRACTIONS, 3, increasing=True) * [1, 2, 3] @ TO_CUBIC[1:])[:, 1:]  # from the stages' changes
_REAL_POLE = float(min(np.linalg.eigvals(_SLOPES[1:]), key=lambda pole: abs(pole.imag)).real)
_MOST_ITERATIONS, _MOST_RENEWALS = 20, 2
_SETTLING = 10  # tolerances, for the top bins just after they have changed
_BEND = 40  # tolerances, for the cubic term of N0, which is some 30 times the error that it warns of
_SLOW = 8  # iterations, after which a Jacobian is not used for another step


class Point(NamedTuple):
    """A state, the equations' result for it, and its rough rate of change."""

    state: Floats
    result: Floats
    slope: Floats
    is_rebinned: bool = False


class Step(NamedTuple):
    """The states at the `FRACTIONS` of a step, and its end."""

    states: Floats
    end: Point
    error: float  # over the tolerance
    jacobian: Floats | None  # one that will serve for the next step, if any


class _Factored:
    """A matrix whose rows and columns span many decades, ready for solving."""

    def __init__(self, matrix: Floats, sizes: Floats) -> None:
        matrix *= sizes
        self._sizes, self._rows = sizes, 1 / np.abs(matrix).max(axis=1)
        matrix *= self._rows[:, None]
        self._factors = lapack.dgetrf(matrix.T, overwrite_a=True)[:2]  # transposed, as LAPACK stores it

    def solve(self, vector: Floats) -> Floats:
        return self._sizes * lapack.dgetrs(*self._factors, self._rows * vector, trans=1)[0]


def _defects(system: System, results: Floats, slopes: Floats) -> Floats:
    """By how much each equation is missed."""
    defects = results[..., : slopes.shape[-1]].copy()
    defects[..., system.atoms] -= slopes[..., system.atoms]
    defects[..., system.bins] += results[..., EDGE_OCCUPATION] * np.minimum(slopes[..., -1], 0)
    return defects


def _newton_matrix(system: System, points: list[Point], jacobians: list[Floats], weights: Floats) -> _Factored:
    """Minus the derivatives of the defects at some points, whose slopes are `weights` times their changes."""
    count, size, atoms = len(points), points[0].state.size, np.arange(system.bins + 1)
    matrix = np.zeros((count, size, count, size))
    for stage, (point, jacobian) in enumerate(zip(points, jacobians, strict=True)):
        rows = matrix[stage]
        rows[:, stage] = -jacobian[:size]
        rows[atoms, :, atoms] += weights[stage]
        if point.slope[-1] < 0:
            rows[system.bins, :, -1] -= point.result[EDGE_OCCUPATION] * weights[stage]
            rows[system.bins, stage] -= point.slope[-1] * jacobian[EDGE_OCCUPATION]
    return _Factored(matrix.reshape(count * size, -1), np.tile(system.sizes(points[0].state), count))


def _allowances(system: System, state: Floats, cloud_share: float) -> Floats:
    """The sizes of a state's entries, where no bin counts as smaller than a share of the cloud."""
    allowances = system.sizes(state)
    allowances[1 : system.bins + 1] += cloud_share * state[1 : system.bins + 1].sum()
    return allowances


def _solve_stages(
    system: System, start: Point, jacobian: Floats, settings: list[Setting], duration: float, tolerance: float
) -> tuple[Floats, Floats | None] | None:
    """The stages' changes and a Jacobian to keep, or None. Newton's method keeps its matrix while it converges."""
    weights, limit = _SLOPES[1:] / duration, 0.5 * system.sizes(start.state)
    changes = np.clip(np.outer(duration * FRACTIONS[1:], start.slope), -limit, limit)
    allowed = 1e-3 * tolerance * _allowances(system, start.state, 1e-6)
    matrix, jacobians = _newton_matrix(system, [start] * 3, [jacobian] * 3, weights), [jacobian]
    before, renewals = math.inf, 0
    for iteration in range(_MOST_ITERATIONS):
        states, slopes = start.state + changes, weights @ changes
        results = np.array([system.evaluate(state, at) for state, at in zip(states, settings, strict=True)])
        defects = _defects(system, results, slopes).ravel()
        correction = matrix.solve(defects).reshape(changes.shape)
        size = float((np.abs(correction) / allowed).max())
        if not math.isfinite(size):
            return None
        if size > 1 and iteration > 1 and size > 0.6 * before:
            if renewals == _MOST_RENEWALS or (states[:, system.atoms] <= 0).any():
                return None
            jacobians = [system.jacobian(state, at)[1] for state, at in zip(states, settings, strict=True)]
            matrix = _newton_matrix(system, list(map(Point, states, results, slopes)), jacobians, weights)
            correction, renewals, size = matrix.solve(defects).reshape(changes.shape), renewals + 1, math.inf
        changes += correction
        if size <= 1:
            return changes, jacobians[-1] if renewals or iteration < _SLOW else None
        before = size
    return None


def collocation_step(
    system: System, start: Point, jacobian: Floats, settings: list[Setting], duration: float, tolerance: float
) -> Step | None:
    """Step with `settings` at the stages. The `jacobian` may be rough. None if no stages are found."""
    if (solved := _solve_stages(system, start, jacobian, settings, duration, tolerance)) is None:
        return None
    changes, latest = solved
    states, slopes = np.vstack([start.state, start.state + changes]), _SLOPES @ changes / duration
    if (states[:, system.atoms] <= 0).any():
        return None
    # The cubic meets the equations at the stages. How it misses them at the start measures its error.
    damping = _newton_matrix(system, [start._replace(slope=slopes[0])], [jacobian], np.array([[_REAL_POLE / duration]]))
    error = damping.solve(_defects(system, start.result, slopes[0]))
    allowed = tolerance * _allowances(system, np.maximum(start.state, states[-1]), 0.01)
    if start.is_rebinned:
        # New bins at the top first settle among themselves. That means nothing, and need not be resolved.
        allowed[max(system.bins - 2, 1) : system.bins + 1] *= _SETTLING
    # The damping hides how badly a cubic follows an N0 that is always in equilibrium, through Tc for one.
    bend = abs(TO_CUBIC[3] @ states[:, 0]) / (_BEND * tolerance * states[:, 0].max())
    end = Point(states[-1], system.evaluate(states[-1], settings[-1]), slopes[-1])
    return Step(states, end, float(np.append(np.abs(error) / allowed, bend).max()), latest)
