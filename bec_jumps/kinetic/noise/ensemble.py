"""The shots of a noisy gas, read like the history of one."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...gas import Gas
from ...support.quantities import Floats
from ..history import History
from ..readings import Readings, Spreads
from .curves import N0, Solution, Timeline
from .mixture import Mixture, solved_starts
from .starts import Starts

_OWN_TIMES = 5  # points of the grid from one to the next


def solution_from(history: History, times: Floats) -> Solution:
    """N0, N and T of shots with one start."""
    now = history.readings(times)
    covariance = None if history.stage_spreads is None else history.spreads(times).covariance
    return Solution(np.column_stack([now.n0, now.atoms, 1 / now.per_temperature_nk]), covariance)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The `histories` at the `places` of some starts.

    N0, N and T come from the fine mixture. The other readings are averaged by the splines between the starts.
    """

    starts: Starts
    histories: list[History]
    span: Timeline

    @classmethod
    def of(cls, gas: Gas, span_s: tuple[float, float], record: Callable[[Gas], History]) -> "Ensemble":
        """`record` follows a gas without noise."""
        span, histories = Timeline(*span_s, np.array(span_s[:1])), {}

        def solve(gases: Sequence[Gas]) -> list[Solution]:
            histories.update({gas: record(gas) for gas in gases})
            return [solution_from(histories[gas], span.times) for gas in gases]

        starts, _ = solved_starts(Starts.coarsest(gas), span, solve)
        return cls(starts, [histories[starts.gas_at(place)] for place in starts.places], span)

    @property
    def typical(self) -> History:
        """Of the start that is nearest to the gas's own N and T."""
        distances = np.linalg.norm(self.starts.places - self.starts.places_of(np.ones((1, 2))), axis=1)
        return self.histories[distances.argmin()]

    def own_times(self) -> Floats:
        """They resolve all that happens."""
        return np.union1d(self.typical.own_times(), self.span.grid[_OWN_TIMES:-_OWN_TIMES:_OWN_TIMES])

    def mixture(self, times: Floats) -> Mixture:
        """All shots, at these times."""
        timeline = dataclasses.replace(self.span, wanted=times)
        return Mixture.of(self.starts, timeline, [solution_from(history, timeline.times) for history in self.histories])

    def _averaged(self, mixture: Mixture, read: Callable[[History], Readings]) -> Readings:
        shares, total = mixture.weights @ mixture.splines, [0.0] * len(Readings._fields)
        for share, history in zip(shares, self.histories, strict=True):
            total = [so_far + share * column for so_far, column in zip(total, read(history), strict=True)]
        return Readings._make(total)

    def readings(self, times: Floats) -> Readings:
        """The means."""
        mixture = self.mixture(times)
        now, (n0, atoms, temperature) = (
            self._averaged(mixture, lambda own: own.readings(times)),
            mixture.pooled().mean.T,
        )
        return now._replace(
            n0=n0, atoms=atoms, per_temperature_nk=np.sign(now.per_temperature_nk) / temperature,
            mu_nk=now.mu_nk.clip(self._least("mu_nk")), condensate_per_cm3=now.condensate_per_cm3.clip(0),
        )  # fmt: skip

    def _least(self, name: str) -> float:
        """Splines may overshoot at the onset."""
        return min(getattr(history.stage_readings, name).min() for history in self.histories)

    def slopes(self, times: Floats) -> Readings:
        """Their time derivatives."""
        grid = self.span.grid
        reach = np.interp(times, grid[1:], np.diff(grid))
        before, after = np.clip([times - reach, times + reach], grid[0], grid[-1])
        mixture = self.mixture(np.append(before, after))
        slopes, n0 = self._averaged(mixture, lambda own: own.slopes(times)), np.split(mixture.pooled().mean[:, N0], 2)
        return slopes._replace(n0=(n0[1] - n0[0]) / (after - before)) if reach.all() else slopes

    def spreads(self, times: Floats) -> Spreads:
        """How shots differ."""
        mixture = self.mixture(times)
        (mean, covariance), shares = mixture.pooled(), mixture.weights @ mixture.splines
        assert covariance is not None
        readings, spreads = zip(*((own.readings(times), own.spreads(times)) for own in self.histories), strict=True)
        # The covariance of ln w+ and N0, among the starts and within each. It sets only how often kinetic_rates jump.
        feeding = np.log([now.w_plus_per_s.clip(1e-300) for now in readings])
        among = (feeding - shares @ feeding) * ([now.n0 for now in readings] - mean[:, N0])
        within = np.array([own.feeding_tilt * own.variance for own in spreads])
        variance = np.maximum(covariance[:, N0, N0], 1e-300)
        surface = shares @ np.array([own.surface_share * own.variance for own in spreads])
        return Spreads(covariance, surface / variance, shares @ (among + within) / variance)

    def n0_groups(self, times: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """At each time, the weights of groups of shots, and the mean and the variance of N0 in each."""
        for groups in self.mixture(times).all_groups():
            for mean, variance in zip(groups.mean[N0], groups.covariance[N0, N0], strict=True):
                yield groups.weights, mean, variance
