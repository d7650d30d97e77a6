"""The parameters that a fit varies. It works with their logarithms, which keeps each on its side of zero."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...gas import PARAMETER_KINDS, TRAP_AXES, Gas
from ...rates import Origin
from ...support.quantities import Floats
from ...support.words import choices
from ..models import changed_gas, require_effect

_SMOOTH_ATOMS = 1_000_000  # from here on, one atom more or less changes nothing that a count could show


def _value(gas: Gas, name: str) -> float | None:
    if name in TRAP_AXES:
        return gas.trap_hz[TRAP_AXES.index(name)]
    return gas.mean_trap_rad_per_s / (2 * math.pi) if name == "trap_hz" else getattr(gas, name)


@dataclass(frozen=True)
class Parameters:
    """Some parameters of a gas. A point holds the logarithm of each over its first value."""

    gas: Gas
    names: tuple[str, ...]

    @classmethod
    def checked(cls, model: Origin, vary: Iterable[str] | str) -> "Parameters":
        given = [vary] if isinstance(vary, str) or not isinstance(vary, Iterable) else list(vary)
        choices("vary", given, tuple(PARAMETER_KINDS))
        names = tuple(dict.fromkeys(choices("vary", name, tuple(PARAMETER_KINDS))[0] for name in given))
        if "trap_hz" in names and {*names} & {*TRAP_AXES}:
            raise InputError("vary has trap_hz, which scales all three axes, and an axis too; give one or the other")
        for name in names:
            require_effect(name, model)
            if not _value(model.gas, name):
                raise InputError(f"the fit starts from the gas's {name}, which is 0 or missing; give it a first guess")
        return cls(model.gas, names)

    def values(self, point: Floats) -> dict[str, float]:
        """For `trap_hz`, the geometric mean."""
        return {name: (_value(self.gas, name) or 0) * math.exp(x) for name, x in zip(self.names, point, strict=True)}

    def _gas(self, values: dict[str, Any]) -> Gas:
        if "trap_hz" in values:
            values = values | {"trap_hz": np.array(self.gas.trap_hz) * values["trap_hz"] / _value(self.gas, "trap_hz")}
        return changed_gas(self.gas, values)

    def nearest_gas(self, point: Floats) -> Gas:
        values = self.values(point)
        return self._gas(values | {"atoms": round(values.get("atoms", self.gas.atoms))})

    def gases(self, point: Floats) -> list[tuple[Gas, float]]:
        """Gases with their weights. Between two whole atom numbers, a mixture makes the likelihood continuous."""
        values = self.values(point)
        atoms = values.get("atoms", self.gas.atoms)
        fewer = math.floor(atoms)
        if atoms == fewer or atoms > _SMOOTH_ATOMS:
            return [(self.nearest_gas(point), 1.0)]
        shares = (fewer, fewer + 1 - atoms), (fewer + 1, atoms - fewer)
        return [(self._gas(values | {"atoms": whole}), share) for whole, share in shares]
