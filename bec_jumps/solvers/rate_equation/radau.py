"""One step of dp/dt = J(t) p, by Radau IIA collocation of order 15, checked against order 11.

In the eigenbasis of a method's matrix the stages decouple into one banded solve for each pair of
complex poles. For constant rates that is all, and the step is a Padé approximant of exp(hJ). Rates
that change during the step couple the stages, and the solves are iterated.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...support.quantities import Floats
from .resolvent import Complexes, Resolvent, add_flow

STAGES, CHECK_STAGES = 8, 6
_MOST_ITERATIONS = 25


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


def _both_methods() -> tuple[Complexes, Floats, Floats]:
    (poles, readout, timing), (check_poles, check_readout, check_timing) = _method(STAGES), _method(CHECK_STAGES)
    readouts, timings = np.zeros((4, STAGES + CHECK_STAGES)), np.zeros((STAGES + CHECK_STAGES,) * 2)
    readouts[:3, :STAGES], readouts[3, STAGES:] = readout, check_readout[0]
    timings[:STAGES, :STAGES], timings[STAGES:, STAGES:] = timing, check_timing
    return np.concatenate([poles, check_poles]), readouts, timings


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


def radau_step(middle: Floats, change: Floats | None, start: Floats, duration: float, tolerance: float) -> Step:
    """Advance `start`, given the rates at the middle of the step and by how much they change over it."""
    shifts = _POLES / duration
    resolvent = Resolvent(middle, shifts)
    stages = resolvent.solve(start[:, None] * shifts)
    unsettled = 0.0
    if change is not None:
        correction, before, shape = stages, np.inf, stages / stages.sum(axis=0)
        for _ in range(_MOST_ITERATIONS):
            source = np.zeros_like(stages)
            add_flow(change, (correction.view(np.float64) @ _TIMING.T).view(np.complex128), source)
            correction = resolvent.solve(source)
            # A correction moves probability and adds none. What it seems to add is rounding, times rate × step.
            correction -= shape * correction.sum(axis=0)
            stages += correction
            size = np.abs(correction.view(np.float64)).sum()
            # The readout's weights reach 10³, so this is about what the correction can still change.
            unsettled = 1e3 * size
            if unsettled < 0.01 * tolerance or not size < 0.7 * before:
                break
            before = size
    end, mean, late_mean, check = _READOUT @ stages.view(np.float64).T
    error = float(np.abs(end - check).sum() + 10 * unsettled)
    return Step(end, mean, late_mean, error, 2e-12 * math.sqrt(end.size) + 5e-15 * end.size)
