"""One implicit step, by three-stage Radau collocation (Hairer and Wanner, Solving ODEs II, section IV.8).

The lowest levels settle up to 10⁸ times faster than the gas cools, so the step must be implicit. scipy's
solvers take neither constraints nor a term like the spill, which holds the time derivative of an unknown:
the top bin loses f × (the rate at which states rise above the depth), and gains nothing when they sink.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from ...support.quantities import Floats
from ..equations.system import EDGE_OCCUPATION, System
from ..protocol import Setting

FRACTIONS = np.array([0, (4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1])  # of a step: its start, and the stages
TO_CUBIC = np.linalg.inv(np.vander(FRACTIONS, increasing=True))  # from values there to coefficients
_SLOPES = (np.vander(FRACTIONS, 3, increasing=True) * [1, 2, 3] @ TO_CUBIC[1:])[:, 1:]  # from the stages' changes
_MOST_ITERATIONS = 12


def _decoupling() -> tuple[float, complex, np.ndarray, np.ndarray]:
    """The real and one complex eigenvalue of the method, and the maps to and from their eigenvectors."""
    values, vectors = np.linalg.eig(_SLOPES[1:])
    chosen = [int(np.abs(values.imag).argmin()), int(values.imag.argmax())]
    to_modes = np.linalg.inv(vectors)[chosen]
    return values[chosen[0]].real, values[chosen[1]], to_modes, vectors[:, chosen] * [1, 2]


_REAL_POLE, _COMPLEX_POLE, _TO_MODES, _FROM_MODES = _decoupling()


class Step(NamedTuple):
    """The states at the `FRACTIONS` of a step, and the equations' result at its end."""

    states: Floats
    result: Floats
    slope: Floats  # of the state, at the end
    error: float  # over the tolerance
    iterations: int


class _Factored:
    """A matrix whose rows and columns span many decades, ready for solving."""

    def __init__(self, matrix: np.ndarray, sizes: Floats) -> None:
        scaled = matrix * sizes
        self._sizes, self._rows = sizes, 1 / np.abs(scaled).max(axis=1)
        factor, self._solve = get_lapack_funcs(("getrf", "getrs"), (scaled,))
        self._factors = factor(scaled * self._rows[:, None])[:2]

    def solve(self, vector: np.ndarray) -> np.ndarray:
        return self._sizes * self._solve(*self._factors, self._rows * vector)[0]


def _defects(system: System, results: Floats, slopes: Floats) -> Floats:
    """By how much each equation is missed."""
    defects = results[..., : slopes.shape[-1]].copy()
    defects[..., system.atoms] -= slopes[..., system.atoms]
    defects[..., system.bins] += results[..., EDGE_OCCUPATION] * np.minimum(slopes[..., -1], 0)
    return defects


def _newton_matrices(
    system: System, state: Floats, result: Floats, jacobian: Floats, rank_slope: float, duration: float
) -> tuple[_Factored, _Factored]:
    inertia, stiffness = np.zeros((state.size, state.size)), jacobian[: state.size].copy()
    inertia[system.atoms, system.atoms] = np.eye(system.bins + 1)
    if rank_slope < 0:
        inertia[system.bins, -1] = -result[EDGE_OCCUPATION]
        stiffness[system.bins] += rank_slope * jacobian[EDGE_OCCUPATION]
    sizes = system.sizes(state)
    real, other = (_Factored(pole / duration * inertia - stiffness, sizes) for pole in (_REAL_POLE, _COMPLEX_POLE))
    return real, other


def _allowances(system: System, state: Floats, cloud_share: float) -> Floats:
    """The sizes of a state's entries, where no bin counts as smaller than a share of the cloud."""
    allowances = system.sizes(state)
    allowances[1 : system.bins + 1] += cloud_share * state[1 : system.bins + 1].sum()
    return allowances


def collocation_step(
    system: System,
    state: Floats,
    result: Floats,
    slope: Floats,
    jacobian: Floats,
    settings: list[Setting],
    duration: float,
    tolerance: float,
) -> Step | None:
    """Step from a state, with `settings` at the stages. `slope` and `jacobian` may be rough. None if it diverges."""
    real, other = _newton_matrices(system, state, result, jacobian, slope[-1], duration)
    limit = 0.5 * system.sizes(state)
    changes = np.clip(np.outer(duration * FRACTIONS[1:], slope), -limit, limit)
    allowed, before = 1e-3 * tolerance * _allowances(system, state, 1e-6), math.inf
    for iteration in range(1, _MOST_ITERATIONS + 1):
        results = np.array([system.evaluate(state + change, at) for change, at in zip(changes, settings, strict=True)])
        modes = _TO_MODES @ _defects(system, results, _SLOPES[1:] @ changes / duration)
        correction = (_FROM_MODES @ [real.solve(modes[0].real), other.solve(modes[1])]).real
        changes += correction
        size = float((np.abs(correction) / allowed).max())
        if size < 1:
            break
        if not math.isfinite(size) or (iteration > 3 and size > 0.8 * before):
            return None
        before = size
    else:
        return None
    states, slopes = np.vstack([state, state + changes]), _SLOPES @ changes / duration
    if (states[:, system.atoms] <= 0).any():
        return None
    # The cubic meets the equations at the stages. How it misses them at the start measures its error.
    error = real.solve(_defects(system, result, slopes[0]))
    allowed = tolerance * _allowances(system, np.maximum(state, states[-1]), 0.01)
    return Step(states, results[-1], slopes[-1], float((np.abs(error) / allowed).max()), iteration)
