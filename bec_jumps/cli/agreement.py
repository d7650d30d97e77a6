"""How well the shots of a whole gas follow the kinetic cloud's mean and spread."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..records.identity import follows_whole_gas
from ..support.display import rounded


class Departure(NamedTuple):
    """The largest gaps over time, as shares of the kinetic cloud's largest mean and largest spread of N0.

    Each error is the standard error that sampling leaves in one such gap. That of the spread is a Gaussian's.
    """

    solver: str
    mean: float
    mean_error: float
    spread: float
    spread_error: float

    @classmethod
    def of(cls, sample: xr.Dataset, kinetics: xr.Dataset) -> "Departure":
        mean, spread = (
            float(np.abs(sample[name].values - kinetics[name].values).max() / kinetics[name].values.max())
            for name in ("n0_mean", "n0_std")
        )
        mean_error = float(kinetics.n0_std.max() / kinetics.n0_mean.max()) / math.sqrt(sample.ntraj)
        return cls(sample.solver, mean, mean_error, spread, 1 / math.sqrt(2 * (sample.ntraj - 1)))

    def __str__(self) -> str:
        mean, mean_error, spread, spread_error = (f"{rounded(100 * share, 2)} %" for share in self[1:])
        return (
            f"{self.solver} against kinetics: the mean N0 differs by up to {mean} of its peak, and the spread by up to "
            f"{spread} of its peak (sampling alone gives about {mean_error} and {spread_error} at any one time, and "
            "up to three times that at the worst)."
        )


def departures(results: list[xr.Dataset], kinetics: xr.Dataset | None) -> list[Departure]:
    """Of each sample of the whole gas, if both sides have a spread."""
    if kinetics is None or "n0_std" not in kinetics or not kinetics.n0_std.max() > 0:
        return []
    return [Departure.of(one, kinetics) for one in results if follows_whole_gas(one.attrs) and one.ntraj > 1]
