"""A protocol that changes the gas's parameters in time."""

import functools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .errors import InputError
from .gas import QUANTITIES, Gas, is_in_tc, lab_value, trap_frequencies
from .support import units
from .support.quantities import entries, increasing_times, quantity
from .support.words import shown

RAMPED_IN_GAS = ("temperature_nk", "scattering_length_nm", "trap_hz")
RAMPED = (*RAMPED_IN_GAS, "depth_nk")


def _listed(name: str, values: object, kind: units.Kind) -> list[Any]:
    if (listed := entries(name, values, kind)) is None:
        raise InputError(f"{name} of a ramp must be a list with a value for each time, not {shown(values)}")
    return listed


def _column(name: str, values: Any, times: int) -> tuple[Any, ...] | None:
    """One ramped quantity, checked."""
    if values is None:
        return None
    if "time" in getattr(values, "dims", ()):
        values = values.transpose("time", ...)
    listed = _listed(name, values, QUANTITIES[name][0])
    if len(listed) != times:
        raise InputError(f"{name} has {len(listed)} values but times_s has {times}; give one for each time")
    if any(map(is_in_tc, listed)):
        raise InputError(f"a Ramp knows no Tc; give {name} in nK, such as 0.7 * gas.critical_temperature_nk")
    return tuple(trap_frequencies(value) if name == "trap_hz" else lab_value(name, value) for value in listed)


@dataclass(frozen=True, init=False)
class Ramp:
    """A piecewise-linear protocol, constant before its first time and after its last.

    What is left out keeps the gas's value. Values may carry units, as in `Gas`. Each entry of
    `trap_hz` is three frequencies, or one for an isotropic trap. `depth_nk` is the trap's depth over k,
    from the bottom of the bare trap. Only the kinetic cloud has a depth, and it finds its own temperature.

    >>> Ramp(times_s=[0, "500 ms"], temperature_nk=[40, 20]).times_s
    (0.0, 0.5)
    """

    times_s: tuple[float, ...]
    temperature_nk: tuple[float, ...] | None
    scattering_length_nm: tuple[float, ...] | None
    trap_hz: tuple[tuple[float, float, float], ...] | None
    depth_nk: tuple[float, ...] | None = None

    def __init__(
        self,
        times_s: Iterable[Any],
        temperature_nk: Iterable[Any] | None = None,
        scattering_length_nm: Iterable[Any] | None = None,
        trap_hz: Iterable[Any] | None = None,
        depth_nk: Iterable[Any] | None = None,
    ) -> None:
        seconds = _listed("times_s", times_s, units.TIME)
        if len(seconds) < 2:
            raise InputError("times_s of a ramp needs at least two times: its start and its end")
        columns = dict(zip(RAMPED, (temperature_nk, scattering_length_nm, trap_hz, depth_nk), strict=True))
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("times_s", tuple(increasing_times("times_s", seconds).tolist()))
        if all(values is None for values in columns.values()):
            raise InputError(f"the ramp changes nothing; give one or more of {', '.join(RAMPED)}")
        for name, values in columns.items():
            set_field(name, _column(name, values, len(seconds)))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this ramp again."""
        return {name: values for name, values in asdict(self).items() if values is not None}

    def gas_at(self, gas: Gas, time_s: float) -> Gas:
        """The gas as the ramp has it at one moment."""
        time_s = quantity("time_s", time_s, units.TIME)
        changes: dict[str, Any] = {"gamma_per_s": gas.gamma_per_s}
        for name in RAMPED_IN_GAS:
            if (values := getattr(self, name)) is not None:
                columns = np.array(values).reshape(len(self.times_s), -1).T
                changes[name] = np.squeeze([np.interp(time_s, self.times_s, column) for column in columns])
        # Interpolation leaves a rounding residue where a passes through zero.
        if self.scattering_length_nm and abs(changes["scattering_length_nm"]) < 1e-12:
            changes["scattering_length_nm"] = 0.0
        return gas.replace(**changes)


def require_ramp(ramp: object) -> None:
    """Refuse anything but a `Ramp` or None."""
    if not isinstance(ramp, Ramp | None):
        raise InputError(f"ramp must be a Ramp, not {shown(ramp)}; build one with bec_jumps.Ramp(...)")
