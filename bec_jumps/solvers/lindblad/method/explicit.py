"""Explicit steps, for a state that is large or not stiff: scipy's Dormand-Prince method of order 8."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import integrate

from ....errors import InputError
from .block import Block, Complexes

Slope = Callable[[float, float, Complexes], Complexes]  # of a start, the time since, and the state


def too_abrupt(time_s: float) -> InputError:
    """The refusal when no step is short enough."""
    return InputError(f"the Liouvillian cannot be followed near {time_s:g} s; check that its terms stay finite there")


class ExplicitStepper:
    """Follows dy/dt = slope(t, y)."""

    def __init__(self, slope: Slope, atol: float, rtol: float) -> None:
        self._slope, self._atol, self._rtol = slope, atol, rtol
        self._step: float | None = None

    @classmethod
    def of_block(cls, block: Block, atol: float, rtol: float) -> "ExplicitStepper":
        def slope(start_s: float, elapsed: float, state: Complexes) -> Complexes:
            return block.at(start_s, np.array([elapsed]))(state[:, None])[:, 0]

        return cls(slope, atol, rtol)

    def steps(self, state: Complexes, start_s: float, length: float) -> Iterator[Complexes]:
        """The state after each step."""
        # Time is counted in shares of the length, as scipy squares slopes and could overflow. Crossing a jump of a
        # coefficient can take a step below the spacing of floats, and then counting anew makes room.
        origin = 0.0
        while origin < 1:

            def slope(share: float, state: Complexes, origin: float = origin) -> Complexes:
                return length * self._slope(start_s, (origin + share) * length, state)

            first_step = self._step and min(self._step / length, 1 - origin)
            solver = integrate.DOP853(
                slope, 0.0, state, 1 - origin, atol=self._atol, rtol=self._rtol, first_step=first_step
            )
            while solver.status == "running":
                solver.step()
                yield solver.y
            self._step, status, covered, state = solver.h_abs * length, solver.status, solver.t, solver.y
            vars(solver).clear()  # it refers to itself, so its many copies of the state would pile up
            if status == "finished":
                return
            if origin + covered == origin:
                raise too_abrupt(start_s + origin * length)
            origin += covered
