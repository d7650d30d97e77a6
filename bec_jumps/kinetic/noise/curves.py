"""The solutions of several shots, in a form that can be interpolated from shot to shot.

At a fixed time N0 is no smooth function of the start, since one shot has a condensate and the next has none yet. But
the moment of the onset is smooth, and so is the curve about that moment. So each curve is tabulated against a clock
of its own, which runs fast during its onset, and both the time and N0 are interpolated at equal readings of the clocks
(curve registration). Five starts then give a large gas's N0 to a few parts in a thousand.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.quantities import Floats

N0, ATOMS, TEMPERATURE = range(3)
_GRID, _TICKS = 1000, 256
_EARLY = 1e-3  # of the span, from which on the grid is half logarithmic
_ONSET_WEIGHT = 0.5  # of an e-fold of N0 on a clock, against the whole span
_REGISTERED = 3  # the first columns: those of N0, and T, which has a kink at the onset


class Solution(NamedTuple):
    """Of shots with one start: the mean of (N0, N, T) as (time, 3), and the covariance as (time, 3, 3) if known."""

    mean: Floats
    covariance: Floats | None = None


@dataclass(frozen=True, eq=False)
class Timeline:
    """The times that are wanted, and a grid over the whole run on which the clocks are set."""

    start_s: float
    end_s: float
    wanted: Floats

    def progress(self, times: Floats) -> Floats:
        """From 0 to 1, and evenly spaced on the grid."""
        share = (times - self.start_s) / (self.end_s - self.start_s or 1)
        return (share + np.log1p(share / _EARLY) / math.log1p(1 / _EARLY)) / 2

    @functools.cached_property
    def grid(self) -> Floats:
        fine = self.start_s + (self.end_s - self.start_s) * np.linspace(0, 1, 8 * _GRID) ** 2
        return np.interp(np.linspace(0, 1, _GRID), self.progress(fine), fine).clip(self.start_s, self.end_s)

    @functools.cached_property
    def times(self) -> Floats:
        """At which a `Solution` must be given."""
        return np.union1d(self.grid, self.wanted)

    def time_at(self, progress: Floats) -> Floats:
        """Undoes `progress`."""
        return np.interp(progress, self.progress(self.times), self.times)

    def rows(self, times: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.times, times)


def _columns(solution: Solution, knee: float) -> Floats:
    """Each can take any value. N0 is on a scale that is logarithmic below the knee, and linear above."""
    n0, atoms, temperature = np.maximum(np.abs(solution.mean.T), 1e-12)
    covariance = np.zeros((n0.size, 3, 3)) if solution.covariance is None else solution.covariance
    units = np.transpose([np.sqrt(n0 * (n0 + 1)), np.sqrt(atoms), temperature / np.sqrt(atoms)])
    scaled = covariance / (units[:, :, None] * units[:, None]) + np.diag([1e-16, 1e-4, 1e-4])
    spreads = np.sqrt(np.abs(np.diagonal(scaled, axis1=1, axis2=2)))
    sizes, axes = np.linalg.eigh(scaled / (spreads[:, :, None] * spreads[:, None]))
    roots = axes * np.sqrt(sizes.clip(0))[:, None] @ axes.transpose(0, 2, 1)  # of the correlations
    unfolded = n0 / knee + np.log(-np.expm1(-n0 / knee))
    logs = np.log([spreads[:, N0], temperature, atoms, spreads[:, ATOMS], spreads[:, TEMPERATURE]])
    return np.column_stack([unfolded, *logs, roots.reshape(-1, 9)])


def moments_from(columns: Floats, knee: float) -> tuple[Floats, Floats]:
    """Undoes `_columns`, which are on the first axis here: the mean as (3, …) and the covariance as (3, 3, …)."""
    n0_spread, temperature, atoms, atoms_spread, temperature_spread = np.exp(columns[1:6].clip(-60, 60))
    n0 = np.clip(knee * np.logaddexp(0, columns[0]), 1e-12, atoms)
    root_atoms = np.sqrt(atoms)
    spreads = (
        n0_spread * np.sqrt(n0 * (n0 + 1)),
        atoms_spread * root_atoms,
        temperature_spread * temperature / root_atoms,
    )
    roots = columns[6:].reshape(3, 3, *n0.shape)
    roots = roots * (np.array(spreads) / np.sqrt(np.sum(roots**2, axis=1)))[:, None]
    return np.array([n0, atoms, temperature]), np.einsum("ik...,jk...->ij...", roots, roots)


def _at_progress(progress: Floats, registered: Floats, wanted: Floats) -> Floats:
    """For each shot's own `progress` (shot, tick), its `registered` (column, shot, tick), as (column, time, shot)."""
    apart = 2.0 * np.arange(len(progress))  # so that one interpolation serves all shots
    along = (np.maximum.accumulate(progress.clip(0, 1), axis=1) + apart[:, None]).ravel()
    return np.array([np.interp(apart[:, None] + wanted, along, column.ravel()).T for column in registered])


class Curves(NamedTuple):
    """The solutions of some shots. All entries may be added and scaled, to get those of other shots.

    Attributes:
        progress: That of the run at each tick of a shot's clock, as (shot, tick).
        registered: The columns of N0 and T there, as (column, shot, tick).
        rest: All columns at the wanted times, less what `registered` gives, as (column, time, shot).
    """

    progress: Floats
    registered: Floats
    rest: Floats

    @classmethod
    def of(cls, solutions: Sequence[Solution], timeline: Timeline, knee: float) -> "Curves":
        """`knee` is the N0 in the middle of the onset."""
        grid, wanted = timeline.rows(timeline.grid), timeline.rows(timeline.wanted)
        even, ticks = np.linspace(0, 1, _GRID), np.linspace(0, 1, _TICKS)
        progress, registered, rest = [], [], []
        for solution in solutions:
            columns, n0 = _columns(solution, knee), np.abs(solution.mean[grid, N0])
            e_folds = np.abs(np.diff(np.log((n0 + knee / 30) / (n0 + 3 * knee)), prepend=np.nan))
            clock = even + _ONSET_WEIGHT * np.nancumsum(e_folds)
            progress.append(np.interp(ticks, clock / clock[-1], even))
            registered.append([np.interp(progress[-1], even, column) for column in columns[grid, :_REGISTERED].T])
            rest.append(columns[wanted])
        curves = cls(np.array(progress), np.transpose(registered, (1, 0, 2)), np.transpose(rest, (2, 1, 0)).copy())
        curves.rest[:_REGISTERED] -= _at_progress(*curves[:2], timeline.progress(timeline.wanted))
        return curves

    def between(self, weights: Floats, timeline: Timeline, rows: NDArray[np.intp]) -> Floats:
        """The columns of other shots with these `weights` (other, shot), at some of the wanted times."""
        columns = self.rest[:, rows] @ weights.T
        progress = timeline.progress(timeline.wanted[rows])
        columns[:_REGISTERED] += _at_progress(weights @ self.progress, weights @ self.registered, progress)
        return columns

    def same_stage(self, weights: Floats, timeline: Timeline, shots: NDArray[np.intp]) -> Floats:
        """When one of these `shots` is as far in its onset as each other shot at the wanted times, as (other, time)."""
        wanted = timeline.progress(timeline.wanted)
        return timeline.time_at(_at_progress(weights @ self.progress, self.progress[None, shots], wanted)[0].T)

    def differences(self) -> Floats:
        """Between each two shots at the same stage: the most by which ln N0, beyond the knee, or ln N differs."""
        n0 = np.log1p(np.logaddexp(0, self.registered[0]))
        return np.max([np.abs(rows[:, None] - rows).max(axis=-1) for rows in (n0, self.rest[_REGISTERED].T)], axis=0)
