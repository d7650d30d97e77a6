"""Cuts a run into steps, and takes the linearised equations through each.

A step may be long wherever the equations are linear. It is short while the mean condensate changes, and while the
runs' condensates differ by much and their jumps change the cloud quickly.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from ..kinetic.history import History
from ..kinetic.stepping.covariance import Held, Linearised, Transition, halves, intervals, linearise, rebinning
from ..support.quantities import Floats
from .field import drift_in_fixed_field, held_with_field, instant_with_field, thermal_start

Numbers = TypeVar("Numbers", float, Floats)

# The most for one step, at resolution 1: the change of ln(⟨N0⟩ + 1), and the stiffness λh.
_LARGEST_CHANGE, _STIFFEST = 0.15, 0.5
_LINEAR = 0.02  # ΔN0/⟨N0⟩, below which the condensate's nonlinearity moves its mean by under 2 % of its spread
_MOST_PARTS = 16  # for stiffness, while J and D are held. They are held for long only if the gas has settled.
_SAME_LENGTH = 9  # digits to which two steps must agree to share their matrices


class TimeStep(NamedTuple):
    """A stretch of time, and what it does to a run's deviation z from the mean."""

    end_s: float
    transition: Transition
    alone: Transition  # that of N0 if the cloud did not react, as matrices of one entry
    at: Linearised  # the moment whose J and D hold at its end
    jumps: float = 0.0  # of the condensate, in an average run
    load: float = 0.0  # its length, in the longest steps that are allowed

    def then(self, later: "TimeStep") -> "TimeStep":
        transition, alone = self.transition.then(later.transition), self.alone.then(later.alone)
        return TimeStep(later.end_s, transition, alone, later.at, self.jumps + later.jumps, self.load + later.load)


def thermal_spread(mean: Numbers) -> Numbers:
    """U = √(⟨N0⟩ (⟨N0⟩ + 1)), the spread of a single level in a thermal reservoir."""
    return (mean * (mean + 1)) ** 0.5


def nonlinearity(mean: Numbers, spread: Numbers) -> Numbers:
    """From 0, where all runs have nearly the same N0, to 1, where some have none."""
    return np.clip(3 * (spread / thermal_spread(mean) - _LINEAR), 0, 1)


def _single(memory: float, added: float) -> Transition:
    return Transition(np.array([[memory]]), np.array([[added]]))


class _StepLimits(NamedTuple):
    """What limits the steps, at the times at which the mean was worked out."""

    times_s: Floats
    progress: Floats  # the load from the mean's change, summed from the start
    weights: Floats  # the load of λh = 1
    resolution: float

    @classmethod
    def of(cls, history: History, resolution: float) -> "_StepLimits":
        assert history.stage_spreads is not None
        means, spreads = history.stage_readings.n0, np.sqrt(history.stage_spreads.variance)
        progress = np.abs(np.diff(np.log1p(means), prepend=0)).cumsum() * resolution / _LARGEST_CHANGE
        return cls(history.stage_times(), progress, nonlinearity(means, spreads) * resolution / _STIFFEST, resolution)

    def load_per_s(self, stiffness_per_s: float, start_s: float, end_s: float) -> float:
        first, last = np.interp([start_s, end_s], self.times_s, self.progress)
        stiff = stiffness_per_s * (end_s - start_s) * np.interp(end_s, self.times_s, self.weights)
        return (last - first + min(stiff, _MOST_PARTS * self.resolution)) / (end_s - start_s)


def _while_held(held: Held, start_s: float, end_s: float, stops_s: Floats, limits: _StepLimits) -> Iterator[TimeStep]:
    """Equal steps from stop to stop."""
    own_drift, jumps_per_s = drift_in_fixed_field(held.at.moment), held.at.noise[0, 0]
    with_field, gain_per_s = held_with_field(held, own_drift), own_drift[0]
    # λ = (w+ − w−) − J0 b is the rate at which the cloud undoes a surplus of jumps.
    stiffness_per_s = abs(gain_per_s - held.drift[0] @ held.noise[0] / held.noise[0, 0]) if held.noise[0, 0] else 0.0
    load_per_s = limits.load_per_s(stiffness_per_s, start_s, end_s)

    @functools.cache
    def over(length_s: float) -> tuple[Transition, Transition]:
        log_gain = min(gain_per_s * length_s, 50.0)
        alone = _single(math.exp(log_gain), jumps_per_s * length_s * special.exprel(2 * log_gain))
        return with_field.over(length_s), alone

    first, last = np.searchsorted(stops_s, [start_s, end_s], side="right")
    for stop_s in np.union1d(stops_s[first:last], end_s):
        parts = max(math.ceil(load_per_s * (stop_s - start_s)), 1)
        length_s = float(f"{(stop_s - start_s) / parts:.{_SAME_LENGTH}g}")
        for part_end_s in np.linspace(start_s, stop_s, parts + 1)[1:]:
            yield TimeStep(part_end_s, *over(length_s), held.at, jumps_per_s * length_s, load_per_s * length_s)
        start_s = stop_s


def _pieces(history: History, stops_s: Floats, limits: _StepLimits) -> Iterator[TimeStep]:
    """The first takes no time, and makes the thermal fluctuations of the start."""
    integration, now_s = history.integration, history.starts_s[0]
    start = linearise(integration.equilibrium)
    alone = _single(0.0, float(thermal_spread(start.moment.terms.atoms[0])) ** 2)
    yield TimeStep(now_s, thermal_start(start, integration.temperature), alone, start)
    for time_s, length_s, before, at in intervals(start, integration.steps):
        if length_s:
            for held, end_s in zip(halves(before, at, length_s), (time_s - length_s / 2, time_s), strict=True):
                if end_s > now_s:
                    yield from _while_held(held, now_s, end_s, stops_s, limits)
                    now_s = end_s
        elif at is not before:
            yield TimeStep(now_s, instant_with_field(rebinning(before.moment, at.moment)), _single(1.0, 0.0), at)


def time_steps(history: History, stops_s: Floats, resolution: float) -> Iterator[TimeStep]:
    """The steps of a run. One ends at each stop."""
    stops, pieces = set(stops_s.tolist()), _pieces(history, stops_s, _StepLimits.of(history, resolution))
    step = next(pieces)
    for piece in pieces:
        if piece.end_s > step.end_s and (step.end_s in stops or step.load + piece.load > 1):
            yield step
            step = piece
        else:
            step = step.then(piece)
    yield step
