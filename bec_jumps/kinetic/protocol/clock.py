"""Time, counted in collisions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.quantities import Floats


class Clock(NamedTuple):
    """How often an atom at the depth has collided by each time. That decides whether it survives a dip of the depth."""

    times_s: Floats
    collisions: Floats

    def collisions_by(self, times_s: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(times_s, dtype=float), self.times_s, self.collisions))

    def time_after(self, time_s: float, collisions: float) -> float:
        """When so many more collisions have happened; infinite if they never do."""
        return float(np.interp(self.collisions_by(time_s) + collisions, self.collisions, self.times_s, right=np.inf))

    def continued(self, end_s: float, rate_per_s: float) -> "Clock":
        """Up to a later time, at a steady rate."""
        more = rate_per_s * max(end_s - self.times_s[-1], 0.0)
        return Clock(np.append(self.times_s, end_s), np.append(self.collisions, self.collisions[-1] + more))


NO_COLLISIONS = Clock(np.zeros(1), np.zeros(1))
