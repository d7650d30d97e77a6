"""One integration, kept as a cubic in each step, so that it can be read at any times."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..support.quantities import Floats
from .readings import Readings, Spreads
from .stepping.collocation import FRACTIONS, TO_CUBIC
from .stepping.integration import Integration

Columns = TypeVar("Columns", Readings, Spreads)


def joined(parts: Sequence[Columns]) -> Columns:
    """One after the other in time."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


class History(NamedTuple):
    """The readings at the `FRACTIONS` of each step, one step after the other. A single time is a step of no length."""

    starts_s: Floats
    durations_s: Floats
    stage_readings: Readings
    stage_spreads: Spreads | None  # None for the mean alone
    thermal_variance: float  # of N0 where that is largest, if the gas were in equilibrium
    integration: Integration  # of two that are mixed, the one with more weight

    def stage_times(self) -> Floats:
        return (self.starts_s[:, None] + np.outer(self.durations_s, FRACTIONS)).ravel()

    def own_times(self) -> Floats:
        """The times at which the gas was worked out. They resolve all that happens."""
        stages = self.stage_times().reshape(-1, FRACTIONS.size)
        return np.unique(np.append(stages[:, :-1], stages[-1, -1]))

    def _interpolated(self, columns: Columns, times: Floats, derivative: bool) -> Columns:
        steps = np.maximum(np.searchsorted(self.starts_s, times, side="right") - 1, 0)
        durations = np.where(self.durations_s > 0, self.durations_s, np.inf)[steps, None]
        powers = np.clip((times[:, None] - self.starts_s[steps, None]) / durations, 0, 1) ** np.arange(4)
        weights = powers[:, :3] * [1, 2, 3] @ TO_CUBIC[1:] / durations if derivative else powers @ TO_CUBIC

        def column(values: Floats) -> Any:
            stages = values.reshape(-1, FRACTIONS.size, *values.shape[1:])[steps]
            change = np.einsum("ts,ts...->t...", weights, stages - stages[:, :1])  # a constant stays one to the bit
            return change if derivative else stages[:, 0] + change

        return type(columns)(*map(column, columns))

    def readings(self, times: Floats) -> Readings:
        """The means."""
        return self._interpolated(self.stage_readings, times, derivative=False)

    def slopes(self, times: Floats) -> Readings:
        """Their time derivatives."""
        return self._interpolated(self.stage_readings, times, derivative=True)

    def spreads(self, times: Floats) -> Spreads:
        """How shots differ."""
        assert self.stage_spreads is not None
        return self._interpolated(self.stage_spreads, times, derivative=False)

    def mixed(self, other: "History", weight: float) -> "History":
        """With a share of another history of the same span, on the steps of both."""
        starts_s, end_s = np.union1d(self.starts_s, other.starts_s), self.starts_s[-1] + self.durations_s[-1]
        both = self._replace(starts_s=starts_s, durations_s=np.diff(starts_s, append=end_s).clip(0))
        times = (starts_s[:, None] + np.outer(both.durations_s, FRACTIONS * (1 - 1e-12))).ravel()  # within each step

        def mean(first: Columns, second: Columns) -> Columns:
            return type(first)(*(own + weight * (theirs - own) for own, theirs in zip(first, second, strict=True)))

        return both._replace(
            stage_readings=mean(self.readings(times), other.readings(times)),
            stage_spreads=None if self.stage_spreads is None else mean(self.spreads(times), other.spreads(times)),
            integration=self.integration if weight < 0.5 else other.integration,
        )

    def n0_groups(self, times: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """At each time the weight, the mean N0 and its variance, of the one group that these shots form."""
        means, variances = self.readings(times).n0.clip(1e-300), self.spreads(times).variance
        return ((np.ones(1), mean, variance) for mean, variance in zip(means[:, None], variances[:, None], strict=True))
