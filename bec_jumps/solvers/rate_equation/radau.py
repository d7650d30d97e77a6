"""One step of dp/dt = J(t) p, by Radau IIA collocation of order 15, checked against order 11.

In the eigenbasis of a method's matrix the stages decouple into one banded solve for each pair of
complex poles. For constant rates that is all, and the step is a Padé approximant of exp(hJ). Rates
that change during the step couple the stages, and the solves are iterated.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...support.jit import helper, kernel
from ...support.lanes import WIDE, filled, load, reciprocal, scale, store, sum_of, unsigned
from ...support.quantities import Floats
from .resolvent import apply_generator, has_pairs, room_for_factors, solve
from .workspace import Complexes, Workspace

STAGES, CHECK_STAGES = 8, 6
_MOST_ITERATIONS = 25
_HALF = WIDE[: STAGES // 2]  # the poles of one method


def _method(stages: int) -> tuple[Complexes, Floats, np.ndarray]:
    """The poles, and two real matrices that act on the interleaved real and imaginary parts of the stages.

    The first gives p at the step's end and its means with the weights 1 and t/h. The second
    multiplies each stage by its time from the middle of the step.
    """
    points = np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real)  # from numpy 2.5 on, roots are complex
    nodes = (points + 1) / 2
    integrals = legendre.legval(points, legendre.legint(np.eye(stages), lbnd=-1)).T / 2
    matrix = np.linalg.solve(legendre.legvander(points, stages - 1).T, integrals.T).T
    values, vectors = np.linalg.eig(matrix)
    poles, vectors = 1 / values[values.imag > 0], vectors[:, values.imag > 0]

    def as_real(columns: Complexes) -> Floats:
        return 2 * np.ascontiguousarray(columns.conj()).view(np.float64)

    # Scaled so that p at every stage is (1, 1, …) in the eigenbasis.
    to_stages = as_real(vectors * np.linalg.solve(as_real(vectors), np.ones(stages)).view(np.complex128))
    readout = np.array([np.eye(stages)[-1], matrix[-1], matrix[-1] * nodes]) @ to_stages
    return poles, readout, np.linalg.solve(to_stages, (nodes[:, None] - 0.5) * to_stages)


def _both_methods() -> tuple[Complexes, Floats, Complexes]:
    (poles, readout, timing), (check_poles, check_readout, check_timing) = _method(STAGES), _method(CHECK_STAGES)
    readouts, timings = np.zeros((4, 2 * len(WIDE))), np.zeros((2 * len(WIDE),) * 2)
    check = slice(STAGES, STAGES + CHECK_STAGES)
    readouts[:3, :STAGES], readouts[3, check] = readout, check_readout[0]
    timings[:STAGES, :STAGES], timings[check, check] = timing, check_timing
    # The poles are repeated to fill a vector. The spare lane gets no corrections, and no readout.
    return np.resize(np.concatenate([poles, check_poles]), len(WIDE)), readouts, timings.T.copy().view(np.complex128)


_POLES, _READOUT, _TIMING = _both_methods()


class Step(NamedTuple):
    """The outcome of a step.

    Attributes:
        end: p at its end.
        mean, late_mean: The means of p over it, with the weights 1 and t/h; the second only from `radau_step`.
        error: The estimated error in L1.
        rounding: How much of `error` may be rounding.
    """

    end: Floats
    mean: Floats
    late_mean: Any
    error: float
    rounding: float


@helper
def _times_offsets(timing: Complexes, values: Complexes) -> None:
    """Multiply each stage by its time from the middle of the step."""
    for state in range(len(values)):
        for first, poles in ((0, STAGES // 2), (len(_HALF), CHECK_STAGES // 2)):
            total = filled(0j, _HALF)
            for pole in range(first, first + poles):
                value, at = values[state, pole], 2 * pole * len(WIDE) + first
                from_real, from_imaginary = load(timing, at, _HALF), load(timing, at + len(WIDE), _HALF)
                total = total + (scale(value.real, from_real) + scale(value.imag, from_imaginary))
            store(values, state * len(WIDE) + first, total)


@helper
def _add_correction(stages: Complexes, correction: Complexes) -> float:
    """Add it to the stages, and return its L1 norm.

    A correction moves probability and adds none. What it seems to add is rounding, times rate × step, and is taken out.
    """
    added = total = filled(0j, WIDE)
    for at in range(0, stages.size, len(WIDE)):
        added, total = added + load(correction, at, WIDE), total + load(stages, at, WIDE)
    excess = added * reciprocal(total)
    size = filled(0j, WIDE)
    for at in range(0, stages.size, len(WIDE)):
        stage = load(stages, at, WIDE)
        moved = load(correction, at, WIDE) - excess * stage
        store(correction, at, moved)
        store(stages, at, stage + moved)
        size = size + unsigned(moved)
    return sum_of(size)


@kernel
def _stages(
    middle: Floats, shifts: Complexes, start: Floats, factors: Complexes, stages: Complexes, pairs: Any
) -> None:
    """The stages if the rates stayed as they are in the middle of the step."""
    for state in range(start.size):
        store(stages, state * len(WIDE), scale(start[state], load(shifts, 0, WIDE)))
    solve(middle, shifts, factors, stages, WIDE, pairs)


@kernel
def _correct(
    middle: Floats, change: Floats, timing: Complexes, factors: Complexes, stages: Complexes, correction: Complexes,
    enough: float, pairs: Any,
) -> float:  # fmt: skip
    """Correct the stages for the change of the rates, until what is unsettled is small enough. Returns that."""
    for at in range(0, stages.size, len(WIDE)):
        store(correction, at, load(stages, at, WIDE))
    before = math.inf
    for _ in range(_MOST_ITERATIONS):
        _times_offsets(timing, correction)
        apply_generator(change, correction, pairs)
        solve(middle, None, factors, correction, WIDE, pairs)
        # The readout's weights reach 10³, so this is about what the correction can still change.
        unsettled = 1e3 * _add_correction(stages, correction)
        if unsettled < enough or not unsettled < 0.7 * before:
            break
        before = unsettled
    return unsettled


def radau_step(
    middle: Floats, change: Floats, start: Floats, duration: float, tolerance: float, workspace: Workspace
) -> Step:
    """Advance `start`, given the rates at the middle of the step and by how much they change over it."""
    pairs, unsettled = has_pairs(middle), 0.0
    factors = room_for_factors(workspace, start.size, WIDE, pairs)
    stages = workspace.array("stages", start.size, len(WIDE))
    _stages(middle, _POLES / duration, start, factors, stages, pairs)
    if change.any():
        correction = workspace.array("correction", *stages.shape)
        unsettled = _correct(middle, change, _TIMING, factors, stages, correction, 0.01 * tolerance, pairs)
    end, mean, late_mean, check = _READOUT @ stages.view(np.float64).T
    error = float(np.abs(end - check).sum() + 10 * unsettled)
    return Step(end, mean, late_mean, error, 2e-12 * math.sqrt(end.size) + 5e-15 * end.size)
