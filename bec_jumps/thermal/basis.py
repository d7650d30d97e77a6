"""A few exponentials that stand for every occupation function of a cloud.

An occupation is n(x) = Σ_j z^j exp(−j x). Cross approximation of the matrix exp(−j x) picks a few
powers j and as many probe energies x, such that n at the probes fixes a combination of those
exponentials which matches n on every level, to a small *relative* error and for every fugacity z.
Sums over modes are then needed only for the exponentials, and occupations only at the probes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..support.quantities import Floats
from .trap import Trap

_EXACT_LEVELS = 64
_FADED = 45.0  # exp(−45) is below rounding
_MOST_POWERS = 80


@dataclass(frozen=True)
class Basis:
    """n(x) ≈ exp(−x ⊗ powers) @ to_powers @ to_newton @ (n e^x at the probes).

    The two triangular factors are never multiplied together: their product is so ill-conditioned
    that rounding it would lose half the digits.
    """

    powers: Floats
    probes: Floats
    to_newton: Floats
    to_powers: Floats


def _geometric(start: float, stop: float, ratio: float) -> Floats:
    return start * ratio ** np.arange(1, max(np.log(stop / start) / np.log(ratio), 0) + 1)


def exponential_basis(trap: Trap, atoms: int, tolerance: float) -> Basis:
    """The basis for clouds of up to `atoms` atoms."""
    levels = trap.lowest_levels(_EXACT_LEVELS)
    excess = np.concatenate([[20 * _FADED], levels, _geometric(levels[-1], _FADED, 1.03)])[:, None]
    # −ln z is at least this, whether the lowest level or the Boltzmann gas bounds it.
    least_depth = max(np.log1p(1 / atoms), np.log(trap.boltzmann_sum(np.ones(1))[0] / atoms))
    powers = np.concatenate([np.arange(1.0, 21), _geometric(20, _FADED / least_depth, 1.05)])
    # What an error in one entry can add to n, relative to n, at the fugacity where that is most.
    depth = np.maximum(least_depth, 1 / powers)
    weight = powers * np.exp(-(powers - 1) * depth) * -np.expm1(-depth - excess)

    residual = np.exp(-(powers - 1) * excess)
    rows, columns, lower, upper = [], [], [], []
    row, column = 0, 0  # j = 1 at x → ∞ comes first, which makes the Boltzmann tail exact
    while True:
        rows.append(row)
        columns.append(column)
        lower.append(residual[:, column] / residual[row, column])
        upper.append(residual[row].copy())
        residual -= np.outer(lower[-1], upper[-1])
        residual[:, column] = 0
        error = np.abs(residual) * weight
        if error.max() < tolerance or len(rows) == _MOST_POWERS:
            break
        row, column = divmod(int(error.argmax()), powers.size)

    identity = np.eye(len(rows))
    return Basis(
        powers=powers[columns],
        probes=excess[rows, 0],
        to_newton=solve_triangular(np.array(lower).T[rows], identity, lower=True),
        to_powers=solve_triangular(np.array(upper)[:, columns], identity),
    )
