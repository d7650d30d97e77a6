"""Explicit or implicit steps, by an estimate of their work; or a refusal, before that work is done."""

import math

import numpy as np
from scipy import sparse

from ....errors import InputError
from ....support.limits import MAX_LINDBLAD_STIFFNESS
from ....support.quantities import Floats
from .band import Band
from .block import Block, Complexes
from .explicit import ExplicitStepper
from .implicit import STAGES, ImplicitStepper

_SAMPLES = 9
_MOST_FACTOR_BYTES = 2e9
_CURE = "choose a narrower n0_range or a shorter time, or use the rate equation (solve_rate_equation)"


def _speeds(matrix: sparse.csr_matrix, state: Complexes, duration: float) -> tuple[float, float]:
    """The largest rate, which limits explicit steps; and the angle that any method has to follow.

    That is the largest by which an element of any weight turns before it has decayed.
    """
    speed, decay = np.asarray(abs(matrix).sum(axis=0)).ravel(), np.maximum(-matrix.diagonal().real, 0)
    # Jumps put twice the decay into a column of |L|, and the rest is the Hamiltonian's.
    lifetime = duration / np.maximum(decay * duration / 20, 1)
    angles = ((speed - 2 * decay) * lifetime)[np.abs(state) >= 1e-8 * np.abs(state).max()]
    return float(speed.max()), float(angles.max(initial=0))


def chosen_stepper(
    block: Block, state: Complexes, corners: Floats, stops: int, atol: float, rtol: float, max_work: float
) -> ExplicitStepper | ImplicitStepper:
    """The stepper that should be faster from the first of `corners` to the last. Work is in about nanoseconds."""
    terms, duration, pattern = block.terms, corners[-1] - corners[0], block.pattern()
    samples = []
    for time in np.linspace(corners[0], corners[-1], 1 if terms.constant else _SAMPLES):
        corner = min(int(np.searchsorted(corners, time, side="right")), corners.size - 1)
        block.enter(corners[corner - 1], corners[corner])
        matrix = block.matrix(time, 0.0)
        samples.append(_speeds(matrix, state, duration))
        pattern = pattern + abs(matrix)
    speed, angle = np.mean(samples, axis=0)
    if not math.isfinite(speed):
        raise InputError("the Liouvillian holds NaN or infinity; every entry of its terms must be finite")

    band = Band(pattern)
    slope = 20_000 + 3_000 * len(terms.coefficients) + 4 * pattern.nnz + 10 * block.size
    slope += 0 if terms.functions is None else terms.functions.num_elements * (200_000 + 100 * block.size)
    explicit_step = 12 * slope
    solve = 20_000 + block.size * (100 + 5 * band.rows)
    factorise = 20_000 + block.size * (100 + band.rows**2 / 5)
    implicit_step = STAGES * (factorise + (1 if terms.constant else 4) * (slope + solve))
    if 16 * (STAGES + 1) * block.size * band.rows > _MOST_FACTOR_BYTES:
        implicit_step = math.inf
    explicit = explicit_step * (speed * duration / 5 + 2 * angle + 1)
    implicit = implicit_step * (100 + angle)
    if speed * duration > MAX_LINDBLAD_STIFFNESS or min(explicit, implicit) > max_work:
        raise InputError(
            f"too large or too stiff for mesolve: {block.size:,} coupled elements of ρ change at up to "
            f"{speed:.2g} /s for {duration:.3g} s; {_CURE}"
        )
    if explicit + stops * explicit_step < implicit + stops * implicit_step:
        return ExplicitStepper.of_block(block, atol / 100, rtol)  # its atol is for each element
    return ImplicitStepper(block, band, atol, rtol)
