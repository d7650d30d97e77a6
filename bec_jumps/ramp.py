"""A protocol that changes the gas's parameters in time."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .gas import QUANTITIES, Gas, is_in_tc, lab_value, trap_frequencies
from .optical.beams import beam_power
from .support import units
from .support.frozen import FrozenMapping
from .support.quantities import Floats, entries, increasing_times, quantity
from .support.words import choice, flag, shown, suggestion

RAMPED_IN_GAS = ("temperature_nk", "scattering_length_nm", "trap_hz")
RAMPED = (*RAMPED_IN_GAS, "depth_nk", "power_w")
INTERPOLATIONS = ("linear", "exponential")


def _listed(name: str, values: object, kind: units.Kind) -> list[Any]:
    if (listed := entries(name, values, kind)) is None:
        raise InputError(f"{name} of a ramp must be a list with a value for each time, not {shown(values)}")
    return listed


def _rows(name: str, values: Any, kind: units.Kind, times: int) -> list[Any]:
    if "time" in getattr(values, "dims", ()):
        values = values.transpose("time", ...)
    listed = _listed(name, values, kind)
    if len(listed) != times:
        raise InputError(f"{name} has {len(listed)} values but times_s has {times}; give one for each time")
    return listed


def _column(name: str, values: Any, times: int) -> tuple[Any, ...]:
    """One ramped quantity, checked."""
    listed = _rows(name, values, QUANTITIES[name][0], times)
    if any(map(is_in_tc, listed)):
        raise InputError(f"a Ramp knows no Tc; give {name} in nK, such as 0.7 * gas.critical_temperature_nk")
    return tuple(trap_frequencies(value) if name == "trap_hz" else lab_value(name, value) for value in listed)


def _powers(given: Any, times: int) -> FrozenMapping[tuple[float, ...]]:
    """A column for each beam, from a mapping or a data frame."""
    if not hasattr(given, "keys") or not len(given.keys()) or not all(isinstance(beam, str) for beam in given):
        raise InputError(f'power_w must map beams\' names to their powers, as {{"main": [2, 0.5]}}, not {shown(given)}')
    columns = {}
    for beam in given:
        name = f"{beam}.power_w"
        columns[beam] = tuple(beam_power(name, value) for value in _rows(name, given[beam], units.POWER, times))
    return FrozenMapping(columns)


def _interpolated(times_s: Floats, rows_s: Floats, column: Floats, exponential: bool) -> Floats:
    line = np.interp(times_s, rows_s, column)
    if not exponential:
        return line
    row = np.clip(np.searchsorted(rows_s, times_s, side="right") - 1, 0, rows_s.size - 2)
    share = np.clip((times_s - rows_s[row]) / (rows_s[row + 1] - rows_s[row]), 0, 1)
    before, after = column[row], column[row + 1]
    curved = (np.sign(before) * np.sign(after) > 0) & (share < 1)
    return np.where(curved, before * np.divide(after, before, where=curved, out=np.ones_like(line)) ** share, line)


@dataclass(frozen=True, init=False)
class Ramp:
    """A protocol: values at a list of times, constant before the first time and after the last.

    What is left out keeps the gas's value. Values may carry units, as in `Gas`.

    Args:
        times_s: At least two, increasing.
        temperature_nk: For a thermal cloud. The kinetic cloud finds its own.
        scattering_length_nm: a, of either sign.
        trap_hz: Each entry is three frequencies, or one for an isotropic trap.
        depth_nk: The trap's depth U/k from the bottom of the bare trap, or U/h as a frequency, such as "30 kHz".
            A thermal cloud has none.
        power_w: For an optical trap, in place of `trap_hz` and `depth_nk`: maps beams' names to their powers.
        interpolation: "linear" joins the rows by straight lines, and "exponential" by exponentials. No exponential
            reaches or crosses zero, so two values that would need it to are joined by a straight line.
        sudden_cut: Whether the gas's `atoms` are those before the first depth cuts the cloud. If False, they are
            those below the first depth, as they always are in an optical trap.

    >>> ramp = Ramp(times_s=[0, "500 ms"], depth_nk=[400, 100], interpolation="exponential")
    >>> ramp.times_s, ramp.values_at("depth_nk", [0.25, 1]).tolist()
    ((0.0, 0.5), [200.0, 100.0])
    """

    times_s: tuple[float, ...]
    temperature_nk: tuple[float, ...] | None
    scattering_length_nm: tuple[float, ...] | None
    trap_hz: tuple[tuple[float, float, float], ...] | None
    # These defaults also serve a ramp that was pickled without them.
    depth_nk: tuple[float, ...] | None = None
    power_w: FrozenMapping[tuple[float, ...]] | None = None
    interpolation: str = "linear"
    sudden_cut: bool = True

    def __init__(
        self,
        times_s: Iterable[Any],
        temperature_nk: Iterable[Any] | None = None,
        scattering_length_nm: Iterable[Any] | None = None,
        trap_hz: Iterable[Any] | None = None,
        depth_nk: Iterable[Any] | None = None,
        power_w: Mapping[str, Iterable[Any]] | None = None,
        interpolation: str = "linear",
        sudden_cut: bool = True,
    ) -> None:
        seconds = _listed("times_s", times_s, units.TIME)
        if len(seconds) < 2:
            raise InputError("times_s of a ramp needs at least two times: its start and its end")
        columns = dict(zip(RAMPED, (temperature_nk, scattering_length_nm, trap_hz, depth_nk, power_w), strict=True))
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("times_s", tuple(increasing_times("times_s", seconds).tolist()))
        if all(values is None for values in columns.values()):
            raise InputError(f"the ramp changes nothing; give one or more of {', '.join(RAMPED)}")
        for name in ("trap_hz", "depth_nk"):
            if power_w is not None and columns[name] is not None:
                raise InputError(f"the ramp has power_w and {name}, but the beams' powers set {name}; leave one out")
        set_field("power_w", None if columns.pop("power_w") is None else _powers(power_w, len(seconds)))
        for name, values in columns.items():
            set_field(name, None if values is None else _column(name, values, len(seconds)))
        set_field("interpolation", choice("interpolation", interpolation, INTERPOLATIONS))
        set_field("sudden_cut", flag("sudden_cut", sudden_cut))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # and not the cached arrays

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this ramp again, without those that are at their defaults."""
        values = {name: value for name, value in self.__getstate__().items() if value != getattr(Ramp, name, None)}
        return values | ({"power_w": dict(self.power_w)} if self.power_w else {})

    def replace(self, **changes: Any) -> "Ramp":
        """A copy with some arguments changed. None removes a column, and "main.power_w" is one beam's."""
        known = [field.name for field in fields(self)]
        arguments = self.to_dict() | {name: values for name, values in changes.items() if name in known}
        for name in changes.keys() - known:
            beam, _, column = name.rpartition(".")
            if not beam or column != "power_w":
                raise InputError(f"a ramp has no argument {name}; {suggestion(name, [*known, *self.columns])}")
            powers = {**(arguments.get("power_w") or {}), beam: changes[name]}
            arguments["power_w"] = {beam: values for beam, values in powers.items() if values is not None} or None
        return Ramp(**arguments)

    @functools.cached_property
    def _arrays(self) -> dict[str, Floats]:
        given = {name: getattr(self, name) for name in ("times_s", *RAMPED) if name != "power_w"}
        given |= {f"{beam}.power_w": values for beam, values in (self.power_w or {}).items()}
        arrays = {name: np.array(values) for name, values in given.items() if values is not None}
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    @property
    def columns(self) -> dict[str, Floats]:
        """What is ramped, as arrays over the rows. A beam's power is named as "main.power_w"."""
        return {name: values for name, values in self._arrays.items() if name != "times_s"}

    def values_at(self, name: str, times_s: ArrayLike) -> Floats:
        """One of `columns` at any times in seconds, in their shape. `trap_hz` adds a last axis of three."""
        if name not in self.columns:
            raise InputError(f"the ramp has no column {name}; {suggestion(name, self.columns)}")
        times, rows, values = np.asarray(times_s, dtype=float), self._arrays["times_s"], self._arrays[name]
        exponential = self.interpolation == "exponential"
        if values.ndim == 1:
            return _interpolated(times, rows, values, exponential)
        return np.stack([_interpolated(times, rows, column, exponential) for column in values.T], axis=-1)

    def gas_at(self, gas: Gas, time_s: float) -> Gas:
        """The gas as the ramp has it at one moment."""
        require_ramp(self, gas)
        time_s = quantity("time_s", time_s, units.TIME)
        changes: dict[str, Any] = {name: self.values_at(name, time_s) for name in self.columns if name != "depth_nk"}
        # Interpolation leaves a rounding residue where a passes through zero.
        if self.scattering_length_nm and abs(changes["scattering_length_nm"]) < 1e-12:
            changes["scattering_length_nm"] = 0.0
        return gas.replace(gamma_per_s=gas.gamma_per_s, **changes)


def require_ramp(ramp: object, gas: Gas | None = None) -> None:
    """Refuse anything but a `Ramp` or None, and a ramp that does not fit the gas's trap."""
    if not isinstance(ramp, Ramp | None):
        raise InputError(f"ramp must be a Ramp, not {shown(ramp)}; build one with bec_jumps.Ramp(...)")
    if ramp is None or gas is None:
        return
    if gas.trap is None:
        if ramp.power_w:
            raise InputError("the ramp has power_w, but the gas has no beams; give it a trap, or ramp depth_nk")
        return
    for name in ramp.columns.keys() & {"trap_hz", "depth_nk"}:
        raise InputError(f"the beams of an optical trap set {name}, so its ramp cannot; ramp their power_w")
    for beam in (ramp.power_w or {}).keys() - gas.trap.beams.keys():
        raise InputError(
            f"power_w names {shown(beam)}, but the trap has no such beam; {suggestion(beam, gas.trap.beams)}"
        )
