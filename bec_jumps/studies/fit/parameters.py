"""The parameters that a fit varies. The search moves a coordinate x of each, which is 0 at the first guess.

A change of x by 1 is a large one for any parameter. Coordinates and bounds follow from the declarations.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...gas import FACTOR, declaration
from ...schedule import DEPTH_SCALE
from ...support.quantities import Floats
from ..models.interface import Model
from ..models.names import checked_names, varied_kinds
from .measurements import COLUMNS, Measurements

_SMOOTH_ATOMS = 1_000_000  # from here on, one atom more or less changes nothing that a count could show
_WIDEST_FACTOR = 1e4  # from the first guess, for what has no bounds of its own
_FIRST_ERROR, _ERROR_SCALE = 0.03, 0.01  # of the relative error of a measured column


@dataclass(frozen=True)
class FreeParameter(ABC):
    """A number with its first guess, its bounds and, if it may be 0, the size of a change that matters there."""

    name: str
    first: float
    low: float
    high: float
    scale: float = 0.0

    @abstractmethod
    def coordinate(self, value: float) -> float: ...

    @abstractmethod
    def value(self, x: float) -> float: ...

    @abstractmethod
    def error(self, x: float, error_of_x: float) -> float:
        """That of the value."""

    def bound_at(self, x: float) -> str | None:
        """The bound that x is on, if any."""
        return "lower" if x <= self.coordinate(self.low) else "upper" if x >= self.coordinate(self.high) else None


class Linear(FreeParameter):
    """One that may change its sign, as a position: x = (value − first)/scale."""

    def coordinate(self, value: float) -> float:
        return (value - self.first) / self.scale

    def value(self, x: float) -> float:
        return min(max(self.first + self.scale * float(x), self.low), self.high)

    def error(self, x: float, error_of_x: float) -> float:
        return self.scale * error_of_x


class Logarithmic(FreeParameter):
    """One that keeps its sign: x = ½ ln[(value² + scale²)/(first² + scale²)]. Its bounds are on the magnitude."""

    def coordinate(self, value: float) -> float:
        return math.log(math.hypot(value, self.scale) / math.hypot(self.first, self.scale))

    def value(self, x: float) -> float:
        size = math.sqrt(max((self.first**2 + self.scale**2) * math.exp(2 * x) - self.scale**2, 0))
        return math.copysign({"lower": self.low, "upper": self.high, None: size}[self.bound_at(x)], self.first)

    def error(self, x: float, error_of_x: float) -> float:
        """Near 0, that of a noise is the root of the error of its square."""
        size = abs(self.value(x))
        of_square = 2 * (size**2 + self.scale**2) * error_of_x
        return math.sqrt(of_square) if self.scale and of_square > 4 * size**2 else of_square / (2 * size)


def varied_names(model: Model, vary: object) -> tuple[str, ...]:
    """The caller's `vary`, checked."""
    given = [vary] if isinstance(vary, str) or not isinstance(vary, Iterable) else list(vary)
    if not given:
        raise InputError(f"vary is empty; list one or more of {', '.join(varied_kinds(model.gas))}")
    return tuple(dict.fromkeys(checked_names("vary", given, varied_kinds(model.gas), model)))


def _free(model: Model, name: str) -> FreeParameter:
    own = declaration(name) or FACTOR
    first, (low, high) = 1.0 if name == DEPTH_SCALE else model.gas.parameter(name), own.limits
    if own.scale and own.sign == "any":
        return Linear(name, first or 0.0, low, high, own.scale)
    if not (first := first or own.scale):
        raise InputError(f"the fit starts from the gas's {name}, which is 0 or missing; give it a first guess")
    if low <= 0:
        low = 0 if own.scale else abs(first) / _WIDEST_FACTOR
    return Logarithmic(name, first, low, high if high < math.inf else abs(first) * _WIDEST_FACTOR, own.scale or 0)


@dataclass(frozen=True)
class ParameterSpace:
    """Those of a model that were asked for, and then the relative `errors` of measured columns that have none.

    A point holds the coordinates of all of them.
    """

    model: Model
    varied: tuple[FreeParameter, ...]
    errors: tuple[FreeParameter, ...] = ()

    @classmethod
    def of(cls, model: Model, names: Iterable[str], without_errors: Iterable[str] = ()) -> "ParameterSpace":
        errors = tuple(Logarithmic(name, _FIRST_ERROR, 0, 1, _ERROR_SCALE) for name in without_errors)
        return cls(model, tuple(_free(model, name) for name in names), errors)

    @property
    def all(self) -> tuple[FreeParameter, ...]:
        return self.varied + self.errors

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.varied)

    @property
    def bounds(self) -> Floats:
        """The lowest point, and the highest."""
        return np.transpose([[own.coordinate(own.low), own.coordinate(own.high)] for own in self.all])

    def values(self, point: Floats) -> dict[str, float]:
        """Of those that were asked for. For `trap_hz` and a pair of waists, the geometric mean."""
        return {own.name: own.value(x) for own, x in zip(self.varied, point, strict=False)}

    def relative_errors(self, point: Floats) -> dict[str, float]:
        return {own.name: own.value(x) for own, x in zip(self.errors, point[len(self.varied) :], strict=True)}

    def measured(self, measured: Measurements, point: Floats) -> Measurements:
        """With the errors that the point holds."""
        relative = measured.relative.copy()
        for name, error in self.relative_errors(point).items():
            relative[COLUMNS[name]] = error
        return measured.replace(relative=relative)

    def whole(self, point: Floats) -> Floats:
        """The nearest point with a whole number of atoms."""
        point = point.copy()
        for index, own in enumerate(self.varied):
            if own.name == "atoms":
                point[index] = own.coordinate(round(own.value(point[index])))
        return point

    def _model(self, values: dict[str, Any]) -> Model:
        """A vector keeps its proportions, even if one number for it otherwise makes its components equal."""
        gas = self.model.gas
        vectors = {name: own for name, own in gas.parameters().items() if name == own.name and own.components}
        scaled = {name: vectors[name].with_mean(gas.stored(name), values[name]) for name in vectors.keys() & values}
        return self.model.changed(values | scaled)

    def nearest_model(self, point: Floats) -> Model:
        values = self.values(point)
        return self._model(values | {"atoms": round(values.get("atoms", self.model.gas.atoms))})

    def models(self, point: Floats) -> list[tuple[Model, float]]:
        """Models with their weights. Between two whole atom numbers, a mixture makes the likelihood continuous."""
        values = self.values(point)
        atoms = values.get("atoms", self.model.gas.atoms)
        fewer = math.floor(atoms)
        if atoms == fewer or atoms > _SMOOTH_ATOMS:
            return [(self.nearest_model(point), 1.0)]
        shares = (fewer, fewer + 1 - atoms), (fewer + 1, atoms - fewer)
        return [(self._model(values | {"atoms": whole}), share) for whole, share in shares]
