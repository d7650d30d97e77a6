"""Solves (shift − J) x = b for the banded generator J, for several complex shifts at once.

States are eliminated from the bottom up. Each pivot is formed as the sum of all that leaves a state,
as Grassmann, Taksar and Heyman do (Operations Research 33:1107, 1985), never as a difference. So a
shift survives beside rates 30 orders of magnitude larger, and probability is conserved.

`rates` is (channel, state) on a window of states; what jumps out of the window is lost.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support.jit import kernel
from ...support.quantities import Floats

Complexes = NDArray[np.complex128]


@kernel
def factor(rates: Floats, shifts: Complexes, factors: Complexes, lost: Complexes) -> None:
    """For each state and shift: 1/pivot, and the rates up and down by one once the states below are gone."""
    size = rates.shape[1]
    for state in range(size):
        for pole in range(shifts.size):
            up, down = rates[0, state] + 0j, rates[1, state] + 0j
            gone = shifts[pole]
            if state >= 2:
                detour = rates[3, state] * factors[state - 2, pole, 0]
                gone += detour * lost[state & 1, pole]
                down += detour * factors[state - 2, pole, 1]
            else:
                gone += rates[3, state]
            if state >= 1:
                detour = down * factors[state - 1, pole, 0]
                gone += detour * lost[~state & 1, pole]
                up += detour * rates[2, state - 1]
            else:
                gone += down
            lost[state & 1, pole] = gone
            pivot = gone + up + rates[2, state]
            scale = 1 / (pivot.real * pivot.real + pivot.imag * pivot.imag)
            factors[state, pole, 0] = complex(pivot.real * scale, -pivot.imag * scale)
            factors[state, pole, 1], factors[state, pole, 2] = up, down


@kernel
def substitute(rates: Floats, factors: Complexes, values: Complexes) -> None:
    """Overwrite the (state, shift) right-hand sides with the solutions."""
    size, poles = values.shape
    for state in range(size):
        for pole in range(poles):
            arriving = values[state, pole]
            if state >= 2:
                arriving += rates[2, state - 2] * values[state - 2, pole]
            if state >= 1:
                arriving += factors[state - 1, pole, 1] * values[state - 1, pole]
            values[state, pole] = arriving * factors[state, pole, 0]
    for state in range(size - 2, -1, -1):
        for pole in range(poles):
            returning = factors[state + 1, pole, 2] * values[state + 1, pole]
            if state + 2 < size:
                returning += rates[3, state + 2] * values[state + 2, pole]
            values[state, pole] += returning * factors[state, pole, 0]


@kernel
def add_flow(rates: Floats, values: Complexes, total: Complexes) -> None:
    """Add J·values to `total`. Opposite flows are netted first, as they nearly cancel."""
    size, poles = values.shape
    for reach in (1, 2):
        up, down = rates[2 * reach - 2], rates[2 * reach - 1]
        for state in range(size):
            for pole in range(poles):
                net = up[state] * values[state, pole]
                if state + reach < size:
                    net -= down[state + reach] * values[state + reach, pole]
                    total[state + reach, pole] += net
                if state < reach:
                    net += down[state] * values[state, pole]
                total[state, pole] -= net


class Resolvent:
    """(shift − J)⁻¹, factored once."""

    def __init__(self, rates: Floats, shifts: Any) -> None:
        self._rates = np.require(rates, requirements=["C", "W"])
        self._factors = np.empty((rates.shape[1], shifts.size, 3), np.complex128)
        factor(self._rates, shifts, self._factors, np.empty((2, shifts.size), np.complex128))

    def solve(self, values: Any) -> Complexes:
        """Overwrite the (state, shift) right-hand sides with the solutions, and return them."""
        substitute(self._rates, self._factors, values)
        return values
