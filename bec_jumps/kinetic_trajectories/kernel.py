"""Takes runs through a plan, eight side by side. Each has a generator of its own, and no lane affects another."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.jit import allocating_kernel, helper
from ..support.lanes import WIDE, aligned_zeros, filled, fma, load, store
from ..support.quantities import Floats
from .condensate import Substep, jumped
from .field import missed_field, pace_at, relative_field
from .plan import ROWS_AT_ONCE, Plan

LANES = len(WIDE)


class Runs(NamedTuple):
    """The runs under way. The lane is the last axis of the first three."""

    n0: Floats
    vector: Floats  # z, and below it the Gaussian numbers ξ
    product: Floats
    wanted_steps: NDArray[np.int64]  # (lane, output): at the end of which step each output is read
    next_outputs: NDArray[np.int64]
    readings: Floats  # (3, lane, output): N0, and the deviations of N and of ln T

    @classmethod
    def at_start(cls, plan: Plan, wanted_steps: NDArray[np.int64]) -> "Runs":
        size, n0 = plan.recoils.shape[1], np.full(LANES, round(plan.means[0]), float)
        vector, product = aligned_zeros((2 * size, LANES), float), aligned_zeros((size, LANES), float)
        vector[0] = n0 - plan.means[0]
        return cls(n0, vector, product, wanted_steps, np.zeros(LANES, np.int64), np.zeros((3, *wanted_steps.shape)))


@helper
def _multiply(product: Floats, matrix: Floats, vector: Floats) -> None:
    """Eight rows at a time, so that their sums stay in registers and do not wait for each other."""
    for block in range(matrix.shape[0]):
        a = b = c = d = e = f = g = h = filled(0.0, WIDE)
        for column in range(matrix.shape[1]):
            x, row = load(vector, LANES * column, WIDE), matrix[block, column]
            a, b, c, d = fma(x, row[0], a), fma(x, row[1], b), fma(x, row[2], c), fma(x, row[3], d)
            e, f, g, h = fma(x, row[4], e), fma(x, row[5], f), fma(x, row[6], g), fma(x, row[7], h)
        for place, total in enumerate((a, b, c, d, e, f, g, h)):
            store(product, LANES * (ROWS_AT_ONCE * block + place), total)


@allocating_kernel
def _new_n0(plan: Plan, step: int, random: Any, n0: float, drive: float) -> float:
    drive += plan.cloud_noises[step] * random.standard_normal()
    first, last = plan.first_substeps[step], plan.first_substeps[step + 1]
    if first == last:
        return max(np.rint(plan.means[step] + drive), 0.0)
    by_field = plan.matrices[plan.clouds[step], 0, plan.recoils.shape[1], 0]
    missed_at_first = 0.0
    for number in range(first, last):
        row = plan.substeps[number]
        substep = Substep(row[0], row[1], row[2], row[3], row[4], row[5])
        field = relative_field(n0, substep.mean)
        missed = missed_field(n0, substep.mean, field)
        missed_at_first = missed if number == first else missed_at_first
        pace, linear_pace = pace_at(plan.paces[step], field)
        n0 = jumped(random, n0, substep, drive + by_field * (missed - missed_at_first), pace, linear_pace)
    return n0


@helper
def _read(plan: Plan, step: int, runs: Runs, lane: int) -> None:
    output = runs.next_outputs[lane]
    while output < runs.wanted_steps.shape[1] and runs.wanted_steps[lane, output] == step:
        # Besides counting in N, the condensate acts on both readings through its field alone.
        n0, mean = runs.n0[lane], plan.means[step]
        missed = missed_field(n0, mean, relative_field(n0, mean))
        atoms, temperature = (plan.gradients[step, 0, 0] - 1) * missed, plan.gradients[step, 1, 0] * missed
        for place in range(plan.gradients.shape[2]):
            atoms += plan.gradients[step, 0, place] * runs.vector[place, lane]
            temperature += plan.gradients[step, 1, place] * runs.vector[place, lane]
        runs.readings[0, lane, output] = n0
        runs.readings[1, lane, output], runs.readings[2, lane, output] = atoms, temperature
        output += 1
    runs.next_outputs[lane] = output


@allocating_kernel
def advance(plan: Plan, runs: Runs, generators: Any, first_step: int, last_step: int) -> None:
    """z′ = (Φ − b Φ0) z + R ξ + b (N0′ − ⟨N0⟩′), for each of these steps."""
    size, vector, product = runs.product.shape[0], runs.vector, runs.product
    for step in range(first_step, last_step):
        for lane in range(LANES):
            random, n0, mean = generators[lane], runs.n0[lane], plan.means[max(step - 1, 0)]
            vector[size, lane] = missed_field(n0, mean, relative_field(n0, mean))
            for place in range(size + 1, 2 * size):
                vector[place, lane] = random.standard_normal()
        _multiply(product, plan.matrices[plan.clouds[step]], vector)
        recoil = plan.recoils[plan.clouds[step]]
        for lane in range(LANES):
            drive = product[0, lane] - plan.memories[step] * vector[0, lane]
            runs.n0[lane] = _new_n0(plan, step, generators[lane], runs.n0[lane], drive)
            vector[0, lane] = runs.n0[lane] - plan.means[step]
        surplus = load(vector, 0, WIDE)
        for place in range(1, size):
            store(vector, LANES * place, fma(surplus, recoil[place], load(product, LANES * place, WIDE)))
        for lane in range(LANES):
            _read(plan, step, runs, lane)
