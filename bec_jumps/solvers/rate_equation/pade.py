"""One step of dp/dt = J p for constant rates: Padé approximants of exp(hJ), of orders 15 and 11.

They are the Radau IIA methods of `radau`, applied as products of one factor for each pair of poles.
A sum over the poles would amplify rounding a thousandfold, which shows in a window of 10⁵ states.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ...support.jit import kernel
from ...support.quantities import Floats
from .radau import CHECK_STAGES, STAGES, Step
from .resolvent import has_pairs, room_for_factors, solve
from .workspace import Complexes, Workspace

_METHODS = (0, 0)  # the two methods are the lanes of a vector


def _factors(stages: int) -> Complexes:
    """Rows of (α, β, pole), such that exp(z) ≈ Π [α + 2 Re β/(pole − z)], the strongest damping first."""

    def roots(degree: int, sign: int) -> Complexes:
        series = [sign**k * math.comb(degree, k) * math.factorial(2 * stages - 1 - k) for k in range(degree + 1)]
        found = polynomial.polyroots(np.array(series, float)).astype(complex)
        return np.array(sorted(found[found.imag >= 0], key=lambda root: root.imag))

    rows = []
    for zero, pole in zip(roots(stages - 1, 1), roots(stages, -1), strict=True):
        numerator = (1 - pole / zero) * ((1 - pole / zero.conjugate()) if zero.imag else 1)
        residue = numerator * pole / (1 - pole / pole.conjugate())
        rows.append((abs(pole / zero) ** 2 if zero.imag else 0, residue, pole))
    # The shorter method idles in its last round, on a factor that is 1.
    return np.array(rows + [(1, 0, 1)] * (STAGES // 2 - len(rows)), complex)


_FACTORS = np.stack([_factors(STAGES), _factors(CHECK_STAGES)], axis=-1)  # (round, coefficient, method)


@kernel
def _multiply(
    rates: Floats, rounds: Complexes, start: Floats, vectors: Floats, work: Complexes, factors: Complexes, pairs: Any
) -> float:
    """Put the two methods' ends into vectors 0 and 1 and the mean into vector 2, and return the ends' L1 difference."""
    size = start.size
    for state in range(size):
        vectors[0, state], vectors[1, state], vectors[2, state] = start[state], start[state], 0.0
    for turn in range(rounds.shape[0]):
        kept, residues, shifts = rounds[turn, 0], rounds[turn, 1], rounds[turn, 2]
        for state in range(size):
            work[state, 0], work[state, 1] = vectors[0, state], vectors[1, state]
        solve(rates, shifts, factors, work, _METHODS, pairs)
        for state in range(size):
            vectors[2, state] += 2 * (rounds[turn, 3, 0] * work[state, 0]).real
            for method in range(2):
                added = 2 * (residues[method] * work[state, method]).real
                vectors[method, state] = kept[method].real * vectors[method, state] + added
    error = 0.0
    for state in range(size):
        error += abs(vectors[0, state] - vectors[1, state])
    return error


# (exp(z) − 1)/z telescopes into the same solves, with the weights β/pole.
_ROUNDS = np.concatenate([_FACTORS, _FACTORS[:, 1:2] / _FACTORS[:, 2:3]], axis=1)


def pade_step(rates: Floats, start: Floats, duration: float, workspace: Workspace) -> Step:
    """Advance `start` under (channel, state) rates."""
    rounds, vectors, pairs = _ROUNDS.copy(), np.empty((3, start.size)), has_pairs(rates)
    rounds[:, 1:] /= duration
    work, factors = workspace.array("stages", start.size, 2), room_for_factors(workspace, start.size, _METHODS, pairs)
    error = _multiply(rates, rounds, start, vectors, work, factors, pairs)
    return Step(vectors[0], vectors[2], None, error, 1e-14 * math.sqrt(start.size))
