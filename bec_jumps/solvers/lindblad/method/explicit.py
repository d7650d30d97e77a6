"""Explicit steps, for a state that is large or not stiff: scipy's Dormand-Prince method of order 8."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import integrate

from .block import Complexes
from .work import too_abrupt

Slope = Callable[[float, float, Complexes], Complexes]  # of a start, the time since, and the state


class ExplicitStepper:
    """Follows dy/dt = slope(t, y), of which one evaluation costs `slope_work`."""

    def __init__(self, slope: Slope, atol: float, rtol: float, slope_work: float) -> None:
        self._slope, self._atol, self._rtol, self._slope_work = slope, atol, rtol, slope_work
        self.work, self.step_work = 0.0, integrate.DOP853.n_stages * slope_work
        self._step: float | None = None

    def steps(
        self, state: Complexes, start_s: float, elapsed: float, length: float
    ) -> Iterator[tuple[float, Complexes]]:
        """From `elapsed` to `length` after `start_s`: the time elapsed and the state after each step."""
        # Time is counted in shares of the length, as scipy squares slopes and could overflow. Crossing a jump of a
        # coefficient can take a step below the spacing of floats, and then counting anew makes room.
        origin = elapsed / length
        while True:

            def slope(share: float, state: Complexes, origin: float = origin) -> Complexes:
                self.work += self._slope_work
                return length * self._slope(start_s, (origin + share) * length, state)

            first_step = self._step and min(self._step / length, 1 - origin)
            solver = integrate.DOP853(
                slope, 0.0, state, 1 - origin, atol=self._atol, rtol=self._rtol, first_step=first_step
            )
            try:
                while solver.status == "running":
                    with np.errstate(over="ignore", invalid="ignore"):  # a step that is far too long is rejected
                        solver.step()
                    self._step, covered, state = solver.h_abs * length, solver.t, solver.y
                    if solver.status == "finished" or origin + covered >= 1:
                        yield length, state
                        return
                    yield (origin + covered) * length, state
            finally:
                vars(solver).clear()  # it refers to itself, so its many copies of the state would pile up
            if origin + covered == origin:
                raise too_abrupt(start_s + origin * length)
            origin += covered
