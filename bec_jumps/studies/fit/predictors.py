"""From points of the parameters to what the model predicts there."""

import dataclasses
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...errors import InputError
from ...gas import NOISES, Gas
from ...kinetic.noise.curves import Curves, Solution, Timeline
from ...kinetic.noise.mixture import Mixture, solved_starts
from ...kinetic.noise.starts import Starts
from ...solvers.problem import Initial
from ...support.quantities import Floats
from ..models.interface import Model
from .forecast import Prediction
from .joint import Joint
from .parameters import ParameterSpace
from .solving import Solves, accepted, attempted, counts_of, course_of

_MEANS = "atoms", "temperature_nk"  # of the two noises
_STEP = 0.004  # of a difference, in a coordinate
_SAME_SLOPES, _SAME_KNOTS = 0.02, 0.15  # how far the coordinates may move before these are found anew


class Predictor(Protocol):
    """`predictions` are exact at the point of the last `centre_on`, and hold within `reach` of its coordinates."""

    reach: float

    def means(self, points: Sequence[Floats]) -> list[Floats | InputError]:
        """Roughly (N0, N, T) as (time, 3), at any points; or the model's refusal."""

    def centre_on(self, point: Floats) -> None:
        """Raises the model's refusal."""

    def predictions(self, points: Sequence[Floats]) -> list[Prediction | InputError]:
        """Or the model's refusal."""

    def expected_solves(self) -> float:
        """The work of a usual fit, in calls of `means` for one point."""


def predictor_for(parameters: ParameterSpace, times: Floats, initial: Initial, solves: Solves) -> Predictor:
    if parameters.model.follows_whole_gas:
        return WholeGas(parameters, times, solves)
    return CondensateAlone(parameters, times, initial, solves)


@dataclasses.dataclass
class CondensateAlone:
    """Solves the master equation at each point."""

    parameters: ParameterSpace
    times: Floats
    initial: Initial
    solves: Solves
    reach: float = np.inf

    def means(self, points: Sequence[Floats]) -> list[Floats | InputError]:
        return [found if isinstance(found, InputError) else found.moments().mean for found in self.predictions(points)]

    def centre_on(self, point: Floats) -> None:
        """Every point is exact."""

    def predictions(self, points: Sequence[Floats]) -> list[Prediction | InputError]:
        mixtures = [attempted(self.parameters.models, point) for point in points]
        tasks = [each if isinstance(each, InputError) else (each, self.times, self.initial) for each in mixtures]
        return list(self.solves.run(counts_of, tasks))

    def expected_solves(self) -> float:
        return 10 + 14 * len(self.parameters.varied)


class WholeGas:
    """Solves a few starts at one point, and predicts its neighbourhood without solving again.

    A noise, and a mean that has a noise, only reweight the starts. In any other parameter their curves are taken as
    linear, with slopes from the mean alone.
    """

    reach = 0.4

    def __init__(self, parameters: ParameterSpace, times: Floats, solves: Solves) -> None:
        self._parameters, self._solves = parameters, solves
        self._timeline = Timeline(0.0, times[-1], times)
        first, second = (noise in parameters.names or getattr(parameters.model.gas, noise) > 0 for noise in NOISES)
        self._noisy = first, second
        reweighted = {*NOISES} | {mean for mean, noisy in zip(_MEANS, self._noisy, strict=True) if noisy}
        self._linear = [index for index, name in enumerate(parameters.names) if name not in reweighted]
        self._centre = self._sloped_at = self._knotted_at = np.full(len(parameters.all), np.inf)
        self._mixture: Mixture
        self._slopes: list[Curves] = []

    def means(self, points: Sequence[Floats]) -> list[Floats | InputError]:
        times = np.union1d(0, self._timeline.wanted)
        models = [attempted(self._parameters.nearest_model, point) for point in points]
        found = self._solves.run(course_of, [m if isinstance(m, InputError) else (m, times, False) for m in models])
        return [each if isinstance(each, InputError) else each.mean[-self._timeline.wanted.size :] for each in found]

    def _moved(self, point: Floats, since: Floats, weights: Floats | float = 1.0) -> float:
        return float(np.max(np.abs(point - since)[: len(self._parameters.varied)] * weights))

    def centre_on(self, point: Floats) -> None:
        point = self._parameters.whole(point)
        model = self._parameters.nearest_model(point)

        def solve(gases: Sequence[Gas]) -> list[Solution]:
            tasks = [(model.replace(gas=gas), self._timeline.times, True) for gas in gases]
            return list(map(accepted, self._solves.run(course_of, tasks)))

        starts = Starts.coarsest(model.gas, self._noisy)
        if keeps_knots := self._moved(point, self._knotted_at) < _SAME_KNOTS:
            starts = dataclasses.replace(self._mixture.starts, gas=model.gas)
            solutions = solve([starts.gas_at(place) for place in starts.places])
        else:
            starts, solutions = solved_starts(starts, self._timeline, solve)
        weights = np.array([0 if name in NOISES else 1 for name in self._parameters.names])
        if not keeps_knots or self._moved(point, self._sloped_at, weights) > _SAME_SLOPES:
            self._slopes, self._sloped_at = self._differences(point, starts, solutions), point
        self._knotted_at = self._knotted_at if keeps_knots else point
        self._centre, self._mixture = point, Mixture.of(starts, self._timeline, solutions)

    def _stepped(self, point: Floats, index: int, sign: int) -> Floats:
        """By a small step, or at least one atom."""
        own, there = self._parameters.varied[index], point.copy()
        there[index] += sign * max(_STEP, 1 / own.value(point[index]) if own.name == "atoms" else 0)
        return self._parameters.whole(there)

    def _mean_curves(self, points: list[Floats], starts: Starts) -> list[Curves | InputError]:
        """Those of the same starts at other points, or the model's refusal."""

        def task(point: Floats, place: tuple[float, ...]) -> tuple[Model, Floats, bool]:
            model = self._parameters.nearest_model(point)
            gas = dataclasses.replace(starts, gas=model.gas).gas_at(place)
            return model.replace(gas=gas), self._timeline.times, False

        def curves(solutions: list[Solution | InputError]) -> Curves:
            return Mixture.of(starts, self._timeline, list(map(accepted, solutions))).curves

        tasks = [attempted(task, point, place) for point in points for place in starts.places]
        found, each = self._solves.run(course_of, tasks), len(starts.places)
        return [attempted(curves, found[first : first + each]) for first in range(0, len(found), each)]

    def _differences(self, point: Floats, starts: Starts, here: list[Solution]) -> list[Curves]:
        """The slopes of the curves in each linear parameter: by a step up, or down if the model refuses that."""
        centre, slopes = Mixture.of(starts, self._timeline, [Solution(solution.mean) for solution in here]).curves, []
        points = [self._stepped(point, index, 1) for index in self._linear]
        for index, there, curves in zip(self._linear, points, self._mean_curves(points, starts), strict=True):
            if isinstance(curves, InputError):
                there = self._stepped(point, index, -1)
                curves = accepted(self._mean_curves([there], starts)[0])
            step = (there - point)[index]
            slopes.append(Curves._make((new - old) / step for new, old in zip(curves, centre, strict=True)))
        return slopes

    def _prediction(self, point: Floats) -> Joint:
        curves, gas, values = self._mixture.curves, self._mixture.starts.gas, self._parameters.values(point)
        for offset, slopes in zip((point - self._centre)[self._linear], self._slopes, strict=True):
            curves = Curves._make(own + offset * slope for own, slope in zip(curves, slopes, strict=True))
        atoms, temperature = (values.get(name, getattr(gas, name)) / getattr(gas, name) for name in _MEANS)
        first, second = (values.get(name, getattr(gas, name)) for name in NOISES)
        # A mean without a noise has no axis, so its scale does nothing.
        return Joint(
            dataclasses.replace(self._mixture, curves=curves, noises=(first, second), scales=(atoms, temperature))
        )

    def predictions(self, points: Sequence[Floats]) -> list[Prediction | InputError]:
        return [self._prediction(point) for point in points]

    def expected_solves(self) -> float:
        starts, spread_cost, rounds = (1, 7, 17)[sum(self._noisy)], 2.5, 3
        slopes = len(self._linear)
        return 7 * (1 + len(self._parameters.varied)) + starts * ((rounds + 1) * spread_cost + (rounds - 1) * slopes)
