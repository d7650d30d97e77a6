"""The parameters that a fit varies. Each carries its bounds, and the search works with their logarithms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...gas import NOISES, standard_name, whole_name
from ...schedule import DEPTH_SCALE
from ...support.limits import MAX_GAS_ATOMS, MAX_NOISE
from ...support.quantities import Floats
from ...support.words import choices
from ..models.choice import varied_kinds
from ..models.interface import Model
from .measurements import COLUMNS, Measurements

_SMOOTH_ATOMS = 1_000_000  # from here on, one atom more or less changes nothing that a count could show
_WIDEST_FACTOR = 1e4  # from the first guess, for what has no bounds of its own
_NOISE_KNEE, _FIRST_ERROR = 0.01, 0.03


@dataclass(frozen=True)
class FreeParameter:
    """Its coordinate is x = ½ ln[(value² + knee²)/(first² + knee²)]. A knee lets a noise reach 0."""

    name: str
    first: float
    low: float  # the bounds are on the magnitude
    high: float
    knee: float = 0.0

    def coordinate(self, value: float) -> float:
        return math.log(math.hypot(value, self.knee) / math.hypot(self.first, self.knee))

    def value(self, x: float) -> float:
        if x <= self.coordinate(self.low):
            return math.copysign(self.low, self.first)
        size = math.sqrt(max((self.first**2 + self.knee**2) * math.exp(2 * x) - self.knee**2, 0))
        return math.copysign(self.high if x >= self.coordinate(self.high) else size, self.first)

    def error(self, x: float, error_of_x: float) -> float:
        """Near 0, that of a noise is the root of the error of its square."""
        size = abs(self.value(x))
        of_square = 2 * (size**2 + self.knee**2) * error_of_x
        return math.sqrt(of_square) if self.knee and of_square > 4 * size**2 else of_square / (2 * size)


def _parameter(model: Model, name: str) -> FreeParameter:
    model.require_effect(name)
    first = 1.0 if name == DEPTH_SCALE else model.gas.parameter(name)
    if not first:
        raise InputError(f"the fit starts from the gas's {name}, which is 0 or missing; give it a first guess")
    if name in NOISES:
        return FreeParameter(name, first, 0, MAX_NOISE, _NOISE_KNEE)
    low, high = (1, MAX_GAS_ATOMS) if name == "atoms" else (abs(first) / _WIDEST_FACTOR, abs(first) * _WIDEST_FACTOR)
    return FreeParameter(name, first, low, high)


@dataclass(frozen=True)
class ParameterSpace:
    """Those of a model that were asked for, and then the relative `errors` of measured columns that have none.

    A point holds the coordinates of all of them.
    """

    model: Model
    varied: tuple[FreeParameter, ...]
    errors: tuple[FreeParameter, ...] = ()

    @classmethod
    def checked(cls, model: Model, vary: Iterable[str] | str, without_errors: Iterable[str] = ()) -> "ParameterSpace":
        known = tuple(varied_kinds(model.gas))
        given = [vary] if isinstance(vary, str) or not isinstance(vary, Iterable) else list(vary)
        given = [standard_name(name) if isinstance(name, str) else name for name in given]
        choices("vary", given, known)
        names = tuple(dict.fromkeys(choices("vary", name, known)[0] for name in given))
        for name in names:
            if name != (whole := whole_name(name)) in names:
                raise InputError(f"vary has {whole}, which scales all its parts, and {name} too; give one or the other")
        errors = tuple(FreeParameter(name, _FIRST_ERROR, 0, 1, _NOISE_KNEE) for name in without_errors)
        return cls(model, tuple(_parameter(model, name) for name in names), errors)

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
        gas = self.model.gas
        if "trap_hz" in values:  # for which one number would make the trap isotropic
            values = values | {"trap_hz": gas.declared()["trap_hz"].with_mean(gas.trap_hz, values["trap_hz"])}
        return self.model.changed(values)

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
