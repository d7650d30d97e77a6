"""What a model says of each shot."""

from typing import NamedTuple, Protocol

import numpy as np

from ...kinetic.noise.curves import Solution
from ...support.quantities import Floats
from .measurements import Measurements

# The weight of a Cauchy distribution that is added to every model's. The solvers do not resolve tails this far out,
# and without it a single stray shot would have no likelihood at all.
_STRAY = 1e-9


class Forecast(NamedTuple):
    """Arrays of (shot, 3), for the condensate, N and T. A shot's N comes first, then its T given that, then the
    condensate given both. So the three are independent, and their chances multiply.

    Attributes:
        chance: Of the measured value, or its density; 1 if it is missing.
        mean, std: Of the measured value.
        below, step: The chance of a smaller value, and that of this very one. Only if they were asked for.
    """

    chance: Floats
    mean: Floats
    std: Floats
    below: Floats
    step: Floats

    @classmethod
    def blank(cls, shots: int) -> "Forecast":
        return cls._make(np.full((shots, 3), value) for value in (1.0, 0.0, 1.0, 0.0, 0.0))

    @property
    def log_chances(self) -> Floats:
        """Of each shot."""
        return np.log(self.chance).sum(axis=1)


def stray_density(offset: Floats, width: Floats) -> Floats:
    return _STRAY * width / (np.pi * (width**2 + offset**2))


class Prediction(Protocol):
    """A model's shots at the times of the measured ones, for one point of the parameters."""

    def moments(self) -> Solution:
        """Of the true (N0, N, T) at each time."""

    def forecast(self, measured: Measurements, places: bool = False) -> Forecast:
        """With `places`, also `below` and `step`."""

    def probes(self, measured: Measurements, count: int) -> tuple[Measurements, Floats]:
        """About `count` made-up shots and their weights. A sum over them is the expectation of that over `measured`."""
