"""The starting N and T at which the gas is solved, and splines between them."""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...gas import Gas
from ...support.quantities import Floats

REACH = 3.0  # standard deviations, from the middle to the last knot
_LEAST_FACTOR, _LEAST_NOISE = 0.2, 0.003


def _spline_weights(knots: tuple[float, ...], places: Floats) -> Floats:
    """As (place, knot). Beyond the last knots the spline goes straight on."""
    spline, inside = CubicSpline(knots, np.eye(len(knots))), places.clip(-1, 1)
    return spline(inside) + (places - inside)[:, None] * spline(inside, 1)


@dataclass(frozen=True, eq=False)
class Starts:
    """A grid with an axis for each noise of a gas: (ln N, ln T) = that of the gas + centre + axes @ place.

    With both noises, the first axis is the one along which the phase-space density N/T³ changes. A gas that starts
    near Tc then needs close knots on that axis alone.
    """

    gas: Gas
    centre: Floats
    axes: Floats
    knots: tuple[tuple[float, ...], ...]  # from −1 to 1 on each axis

    @classmethod
    def coarsest(cls, gas: Gas, always: tuple[bool, bool] = (False, False)) -> "Starts":
        """`always` gives N or T an axis even if it has no noise."""
        noises = np.array([gas.atoms_noise, gas.temperature_noise])
        noisy = (noises > 0) | np.array(always)
        reach = REACH * np.maximum(noises, _LEAST_NOISE) * noisy
        low, high = np.log(np.maximum(1 - reach, _LEAST_FACTOR)), np.log1p(reach)
        axes = np.diag(high - low)[:, noisy] / 2
        if noisy.all():
            angle = math.atan2(-3 * axes[1, 1], axes[0, 0])
            axes = axes @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
        return cls(gas, (low + high) / 2, axes, ((-1.0, 0.0, 1.0),) * int(noisy.sum()))

    @property
    def noisy(self) -> np.ndarray:
        """Whether N has an axis, and T."""
        return np.abs(self.axes).sum(axis=1) > 0

    @property
    def places(self) -> list[tuple[float, ...]]:
        return list(itertools.product(*self.knots))

    def with_knot(self, axis: int, knot: float) -> "Starts":
        knots = tuple(tuple(sorted({*own, knot})) if index == axis else own for index, own in enumerate(self.knots))
        return dataclasses.replace(self, knots=knots)

    def gas_at(self, place: tuple[float, ...]) -> Gas:
        """The shot that starts there."""
        more, warmer = np.exp(self.centre + self.axes @ np.array(place))
        atoms, temperature = max(round(self.gas.atoms * more), 1), self.gas.temperature_nk * warmer
        return self.gas.replace(atoms=atoms, temperature_nk=temperature, atoms_noise=0, temperature_noise=0)

    def places_of(self, factors: Floats) -> Floats:
        """Of shots whose N and T are `factors` (shot, 2) times the gas's."""
        return (np.log(factors) - self.centre) @ np.linalg.pinv(self.axes).T

    def weights(self, places: Floats) -> Floats:
        """Those of the grid's `places` in the splines at others, as (other, own)."""
        weights = np.ones((len(places), 1))
        for knots, along in zip(self.knots, places.T, strict=True):
            weights = (weights[:, :, None] * _spline_weights(knots, along)[:, None]).reshape(len(places), -1)
        return weights
