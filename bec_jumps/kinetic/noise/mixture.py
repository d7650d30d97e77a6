"""All shots of a noisy gas, as a sum of narrow groups.

The Gaussian of the starting N and T is written as a sum of narrow Gaussians on a fine grid, and (N0, N, T) is
linearised within each of them alone. Unlike a sum over points, this stays exact however precisely a shot is measured.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...errors import warn
from ...gas import Gas
from ...support.quantities import Floats
from .curves import N0, Curves, Solution, Timeline, moments_from
from .starts import REACH, Starts

Solver = Callable[[Sequence[Gas]], Sequence[Solution]]  # of gases without noise, at the times of a `Timeline`

_CELL = 0.006  # of N or T, from group to group
_PER_DEVIATION = (1, 1), (10, 50), (4, 6)  # the fewest groups and the most, for no noise, one and two
_OVERLAP = 0.7  # a group's width over the spacing; their sum then ripples by 6e-5
RADIUS = 5.0  # in standard deviations, within which all shots start
_FADING = 0.03
_TIMES_AT_ONCE = 128
# A new knot is kept if the splines missed it by more than this share of the spread. With four times as much, its
# neighbourhood is tried too.
_MISS, _SOLVER_ERROR = 0.02, 1e-3
_CLOSEST, _MOST_STARTS = 1 / 16, 150


class _Grid(NamedTuple):
    deviations: Floats  # of the groups' starts in standard deviations, as (group, noise)
    weights: Floats
    ahead: NDArray[np.intp]  # each group's neighbours, as (noise, group)
    behind: NDArray[np.intp]
    widths: Floats  # a group's width over the distance of its neighbours


def _fading(factors: Floats) -> Floats:
    """No shot starts with a negative N or T, so the Gaussian fades out just before."""
    return special.ndtr(factors / _FADING - 4).prod(axis=1)


@functools.cache
def _grid(noises: int, per_deviation: int) -> _Grid:
    spacing = 1 / per_deviation
    last = round(RADIUS / spacing)
    cells = [
        cell for cell in itertools.product(range(-last, last + 1), repeat=noises) if math.hypot(*cell) < last - 0.5
    ]
    numbers = {cell: number for number, cell in enumerate(cells)}
    whole = np.array(cells, dtype=int).reshape(len(cells), noises)
    ahead, behind = (
        np.array(
            [[numbers.get(tuple(cell), own) for own, cell in enumerate(whole + step)] for step in steps], dtype=np.intp
        ).reshape(noises, len(cells))
        for steps in (np.eye(noises, dtype=int), -np.eye(noises, dtype=int))
    )
    weights = np.exp(-0.5 * np.sum((spacing * whole) ** 2, axis=1) / (1 - (_OVERLAP * spacing) ** 2))
    own = np.arange(len(cells))
    widths = _OVERLAP / np.maximum((ahead != own).astype(int) + (behind != own), 1)
    return _Grid(spacing * whole, weights / weights.sum(), ahead, behind, widths)


class Groups(NamedTuple):
    """The `weights` of the groups, their `mean` of (N0, N, T) as (3, time, group), and their `covariance`.

    `bend` is the variance of N0 about its straight line within a group. It matters where the onset falls in a group.
    """

    weights: Floats
    mean: Floats
    covariance: Floats
    bend: Floats

    def pooled(self) -> Solution:
        """The moments of all shots."""
        mean = self.mean @ self.weights
        offsets = self.mean - mean[..., None]
        covariance = (self.covariance + offsets[:, None] * offsets) @ self.weights
        return Solution(mean.T, covariance.transpose(2, 0, 1))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Shots whose starting N and T are Gaussian, with means of `scales` times those of `starts.gas`."""

    starts: Starts
    timeline: Timeline
    curves: Curves
    noises: tuple[float, float]
    scales: tuple[float, float] = (1.0, 1.0)

    @classmethod
    def of(cls, starts: Starts, timeline: Timeline, solutions: Sequence[Solution]) -> "Mixture":
        """From the solutions at `starts.places`."""
        noises = starts.gas.atoms_noise, starts.gas.temperature_noise
        return cls(starts, timeline, Curves.of(solutions, timeline, _knee(starts.gas)), noises)

    @functools.cached_property
    def _grid(self) -> _Grid:
        gas, noises = self.starts.gas, len(self.starts.knots)
        cells = int(max(gas.atoms_noise, gas.temperature_noise) / _CELL / max(noises, 1))
        return _grid(noises, int(np.clip(cells, *_PER_DEVIATION[noises])))

    @functools.cached_property
    def _factors(self) -> Floats:
        """Each group's starting N and T over their means, as (group, 2)."""
        deviations = np.zeros((self._grid.weights.size, 2))
        deviations[:, self.starts.noisy] = self._grid.deviations
        return 1 + deviations * self.noises

    @functools.cached_property
    def splines(self) -> Floats:
        """The weights of the solved starts in each group, as (group, start)."""
        return self.starts.weights(self.starts.places_of(np.maximum(self._factors, _FADING / 2) * self.scales))

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the groups."""
        weights = self._grid.weights * _fading(self._factors)
        return weights / weights.sum()

    def drawn_places(self, random: np.random.Generator, count: int) -> Floats:
        """Of so many random shots, among the starts."""
        factors = np.empty((0, 2))
        while len(factors) < count:
            deviations = random.standard_normal((count, 2)) * self.starts.noisy
            drawn = 1 + deviations * self.noises
            is_kept = (np.hypot(*deviations.T) < RADIUS) & (random.random(count) < _fading(drawn))
            factors = np.vstack([factors, drawn[is_kept]])
        return self.starts.places_of(np.maximum(factors[:count], _FADING / 2) * self.scales)

    def shots(self, splines: Floats, rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The mean and the covariance of shots with one start each, at some of the wanted times."""
        return moments_from(self.curves.between(splines, self.timeline, rows), _knee(self.starts.gas))

    def groups(self, rows: NDArray[np.intp]) -> Groups:
        """At some of the wanted times."""
        grid, (mean, covariance) = self._grid, self.shots(self.splines, rows)
        n0, bend = mean[N0], np.zeros_like(mean[N0])
        for ahead, behind, widths in zip(grid.ahead, grid.behind, grid.widths, strict=True):
            change = (mean[..., ahead] - mean[..., behind]) * widths
            covariance += change[:, None] * change
            bend += _OVERLAP**4 / 2 * (n0[:, ahead] - 2 * n0 + n0[:, behind]) ** 2
        return Groups(self.weights, mean, covariance, bend)

    def all_groups(self) -> Iterator[Groups]:
        """At all wanted times, a few at once."""
        rows = np.arange(self.timeline.wanted.size)
        for first in rows[::_TIMES_AT_ONCE]:
            yield self.groups(rows[first : first + _TIMES_AT_ONCE])

    def pooled(self) -> Solution:
        """The moments of all shots at the wanted times."""
        return Solution(*map(np.concatenate, zip(*(groups.pooled() for groups in self.all_groups()), strict=True)))


def _knee(gas: Gas) -> float:
    """The N0 in the middle of the onset."""
    return 3 * math.sqrt(gas.atoms)


def _misses(mixture: Mixture, places: list[tuple[float, ...]], solutions: Sequence[Solution]) -> Floats:
    """By how much the splines miss these solutions, over the spread of all shots; less if such shots are rare."""
    timeline, pooled = mixture.timeline, mixture.pooled()
    assert pooled.covariance is not None
    spread = np.sqrt(np.diagonal(pooled.covariance, axis1=1, axis2=2))
    scale = np.maximum(spread, 0.2 * spread.max(axis=0)) + _SOLVER_ERROR / _MISS * pooled.mean
    guessed = mixture.shots(mixture.starts.weights(np.array(places)), np.arange(timeline.wanted.size))[0].T
    found = np.abs([solution.mean[timeline.rows(timeline.wanted)] for solution in solutions])
    rarity = np.exp(-np.sum((REACH * np.array(places)) ** 2, axis=1) / 8)
    return (np.abs(guessed - found) / scale).max(axis=(1, 2)) * rarity


def solved_starts(starts: Starts, timeline: Timeline, solve: Solver) -> tuple[Starts, list[Solution]]:
    """Add knots until the splines between them can be trusted. Returns the solutions at the `places` too."""
    solved: dict[tuple[float, ...], Solution] = {}

    def solutions(places: list[tuple[float, ...]]) -> list[Solution]:
        new = [place for place in places if place not in solved]
        solved.update(zip(new, solve([starts.gas_at(place) for place in new]), strict=True))
        return [solved[place] for place in places]

    checked, axes = dataclasses.replace(timeline, wanted=np.unique(timeline.grid[::-9])), range(len(starts.knots))
    rows = timeline.rows(checked.times)
    trials, gap = [(axis, knot) for axis in axes for knot in (-0.5, 0.5)], 0.5
    while trials and gap >= _CLOSEST and len(starts.places) < _MOST_STARTS:
        places = [tuple(knot if other == axis else 0.0 for other in axes) for axis, knot in trials]
        means = [Solution(solution.mean[rows]) for solution in solutions(starts.places + places)]
        misses = _misses(Mixture.of(starts, checked, means[: -len(places)]), places, means[-len(places) :])
        for (axis, knot), miss in zip(trials, misses, strict=True):
            if miss > _MISS or len(axes) == 1:  # on one axis, a knot that was tried costs nothing more
                starts = starts.with_knot(axis, knot)
        gap /= 2
        rough = [trial for trial, miss in zip(trials, misses, strict=True) if miss > 4 * _MISS]
        trials = [(axis, knot + side) for axis, knot in rough for side in (-gap, gap)]
    if trials and gap >= _CLOSEST:
        warn(
            f"the shots differ so much that {len(starts.places)} starting values of N and T do not resolve them, "
            "so the means and spreads are rough near the onset; lower atoms_noise or temperature_noise"
        )
    return starts, solutions(starts.places)
