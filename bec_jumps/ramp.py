"""A protocol that changes the gas's parameters in time."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .errors import InputError
from .gas import Gas, lab_value, trap_frequencies
from .support import units
from .support.arguments import increasing_times, scalar, shown

RAMPED = ("temperature_nk", "scattering_length_nm", "trap_hz")


def _listed(name: str, values: object) -> list[Any]:
    values = scalar(values)
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} of a ramp must be a list with a value for each time, not {shown(values)}")
    return list(values)


@dataclass(frozen=True, init=False)
class Ramp:
    """A piecewise-linear protocol, constant before its first time and after its last.

    What is left out keeps the gas's value. Values may carry units, as in `Gas`. Each entry of
    `trap_hz` is three frequencies, or one for an isotropic trap.

    >>> Ramp(times_s=[0, "500 ms"], temperature_nk=[40, 20]).times_s
    (0.0, 0.5)
    """

    times_s: tuple[float, ...]
    temperature_nk: tuple[float, ...] | None
    scattering_length_nm: tuple[float, ...] | None
    trap_hz: tuple[tuple[float, float, float], ...] | None

    def __init__(
        self,
        times_s: Iterable[Any],
        temperature_nk: Iterable[Any] | None = None,
        scattering_length_nm: Iterable[Any] | None = None,
        trap_hz: Iterable[Any] | None = None,
    ) -> None:
        seconds = [units.quantity("times_s", time, units.TIME) for time in _listed("times_s", times_s)]
        if len(seconds) < 2:
            raise InputError("times_s of a ramp needs at least two times: its start and its end")
        increasing_times("times_s", seconds)
        given = dict(zip(RAMPED, (temperature_nk, scattering_length_nm, trap_hz), strict=True))
        if all(values is None for values in given.values()):
            raise InputError(f"the ramp changes nothing; give one or more of {', '.join(RAMPED)}")
        vars(self).update(dict.fromkeys(RAMPED), times_s=tuple(seconds))
        for name, values in given.items():
            if values is None:
                continue
            listed = _listed(name, values)
            if len(listed) != len(seconds):
                raise InputError(
                    f"{name} has {len(listed)} values but times_s has {len(seconds)}; give one for each time"
                )
            vars(self)[name] = tuple(
                trap_frequencies(value) if name == "trap_hz" else lab_value(name, value) for value in listed
            )

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this ramp again."""
        return {name: values for name, values in asdict(self).items() if values is not None}

    def gas_at(self, gas: Gas, time_s: float) -> Gas:
        """The gas as the ramp has it at one moment."""
        changes: dict[str, Any] = {}
        for name in RAMPED:
            if (values := getattr(self, name)) is not None:
                columns = np.array(values).reshape(len(self.times_s), -1).T
                changes[name] = np.squeeze([np.interp(time_s, self.times_s, column) for column in columns])
        # Interpolation leaves a rounding residue where a passes through zero.
        if self.scattering_length_nm and abs(changes["scattering_length_nm"]) < 1e-12:
            changes["scattering_length_nm"] = 0.0
        return gas.replace(**changes)
