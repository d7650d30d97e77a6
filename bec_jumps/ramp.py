"""A protocol that changes the gas's parameters in time."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, noting_warnings
from .gas import DEPTH, FACTOR, SCALE, Gas, declaration, is_in_tc, own_name, standard_name, whole_name
from .optical.beams import Beam, OpticalTrap
from .support import units
from .support.frozen import FrozenMapping
from .support.quantities import Floats, entries, increasing_times, quantity
from .support.words import choice, flag, shown, suggestion

INTERPOLATIONS = ("linear", "exponential")
_OWN_ARGUMENTS = ("temperature_nk", "scattering_length_nm", "trap_hz", "depth_nk")  # the columns that have one
_POWER = ".power_w"
Column = tuple[Any, ...]  # a number or a vector for each row


def rampable_names(part: str = "BEAM") -> list[str]:
    """All that some ramp can set, for a beam of this name."""
    own = Gas.named() | OpticalTrap.named() | {f"{part}.{name}": own for name, own in Beam.named().items()}
    return [*(name for name in own if own[name].ramped_by), DEPTH.name]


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


def _column(name: str, values: Any, times: int) -> Column:
    """One ramped parameter, checked."""
    if (own := declaration(name)) is None or not own.ramped_by:
        why = "multiplies a whole column; give it to the gas" if own is FACTOR else "cannot change during a run"
        cure = suggestion(name, rampable_names(name.rpartition(".")[0] or "BEAM"))
        raise InputError(f"{name} {why}" if own is FACTOR else f"{name} {why if own else 'is no parameter'}; {cure}")
    listed = _rows(name, values, own.kind, times)
    if any(map(is_in_tc, listed)):
        raise InputError(f"a Ramp knows no Tc; give {name} in nK, such as 0.7 * gas.critical_temperature_nk")
    if not own.components or own_name(name) in own.components:
        return tuple(own.number(name, value) for value in listed)
    rows = tuple(own.checked(name, own.number(name, value) if value is None else value) for value in listed)
    return tuple(map(own.vector, rows)) if any(isinstance(row, tuple) for row in rows) else rows


def _named(argument: str, given: Any, example: str, ending: str = "") -> dict[str, Any]:
    """The columns of a mapping or a data frame, under their standard names."""
    if (
        not hasattr(given, "keys")
        or not all(isinstance(name, str) for name in given)
        or (ending and not len(given.keys()))
    ):
        raise InputError(f'{argument} must map names to columns, as {{"{example}": [2, 0.5]}}, not {shown(given)}')
    columns = {standard_name(name + ending): given[name] for name in given}
    if len(columns) < len(given.keys()):
        raise InputError(f"{argument} has one parameter under two spellings, in {shown(list(given))}; keep one")
    return columns


def _with_vectors_joined(columns: dict[str, Column]) -> dict[str, Column]:
    """All components of a vector become one column, so that equal ramps compare as equal."""
    for name in [name for name in columns if whole_name(name) != name]:
        whole, own = whole_name(name), declaration(name)
        if name not in columns or own is None:
            continue
        if whole in columns:
            raise InputError(f"the ramp has both {whole} and {name}, which is a part of it; leave one out")
        if {*(parts := [whole.removesuffix(own.name) + part for part in own.components])} <= columns.keys():
            columns[whole] = tuple(zip(*map(columns.pop, parts), strict=True))
    return columns


def _interpolated(times_s: Floats, rows_s: Floats, column: Floats, exponential: bool) -> Floats:
    line = np.interp(times_s, rows_s, column)
    if not exponential:
        return line
    row = np.clip(np.searchsorted(rows_s, times_s, side="right") - 1, 0, rows_s.size - 2)
    share = np.clip((times_s - rows_s[row]) / (rows_s[row + 1] - rows_s[row]), 0, 1)
    before, after = column[row], column[row + 1]
    curved = (np.sign(before) * np.sign(after) > 0) & (share < 1)
    return np.where(curved, before * np.divide(after, before, where=curved, out=np.ones_like(line)) ** share, line)


@dataclasses.dataclass(frozen=True, init=False, repr=False)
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
        columns: Maps any parameters' names to their values, such as "main.waist_um", "main.focus_z_um",
            "gravity_m_per_s2", "three_body_cm6_per_s" and "trap_z_hz". The five arguments above are short for it.

    >>> ramp = Ramp(times_s=[0, "500 ms"], depth_nk=[400, 100], interpolation="exponential")
    >>> ramp.times_s, ramp.values_at("depth_nk", [0.25, 1]).tolist()
    ((0.0, 0.5), [200.0, 100.0])
    """

    times_s: tuple[float, ...]
    _columns: FrozenMapping[Column]
    # These defaults also serve a ramp that was pickled without them.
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
        *,
        columns: Mapping[str, Iterable[Any]] | None = None,
        _columns: Mapping[str, Column] | None = None,  # which the others override, for `dataclasses.replace`
    ) -> None:
        seconds = _listed("times_s", times_s, units.TIME)
        if len(seconds) < 2:
            raise InputError("times_s of a ramp needs at least two times: its start and its end")
        set_field = functools.partial(object.__setattr__, self)  # the class is frozen
        set_field("times_s", tuple(increasing_times("times_s", seconds).tolist()))
        own = dict(zip(_OWN_ARGUMENTS, (temperature_nk, scattering_length_nm, trap_hz, depth_nk), strict=True))
        given = {name: values for name, values in own.items() if values is not None}
        given |= {} if power_w is None else _named("power_w", power_w, "main", _POWER)
        others = {} if columns is None else _named("columns", columns, "main.power_w")
        for name in others.keys() & given:
            raise InputError(f"the ramp is given {name} twice, in columns and by its own argument; keep one")
        if not (given := {**(_columns or {}), **given, **others}):
            raise InputError(f"the ramp changes nothing; give one or more of {', '.join(_OWN_ARGUMENTS)} and power_w")
        checked = _with_vectors_joined({name: _column(name, values, len(seconds)) for name, values in given.items()})
        for of_beam in (own_name(name) for name in checked if "." in name):
            for name in {*map(whole_name, checked)} & {"trap_hz", "depth_nk"}:
                raise InputError(f"the ramp has {of_beam} and {name}, but the beams set {name}; leave one out")
        set_field("_columns", FrozenMapping(checked))
        set_field("interpolation", choice("interpolation", interpolation, INTERPOLATIONS))
        set_field("sudden_cut", flag("sudden_cut", sudden_cut))

    temperature_nk = property(lambda self: self._columns.get("temperature_nk"))
    scattering_length_nm = property(lambda self: self._columns.get("scattering_length_nm"))
    trap_hz = property(lambda self: self._columns.get("trap_hz"))
    depth_nk = property(lambda self: self._columns.get("depth_nk"))

    @property
    def power_w(self) -> FrozenMapping[Column] | None:
        """The column of each beam whose power is ramped."""
        powers = {name.removesuffix(_POWER): rows for name, rows in self._columns.items() if name.endswith(_POWER)}
        return FrozenMapping(powers) or None

    def __repr__(self) -> str:
        return f"Ramp({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        """Every release has pickled a ramp as its arguments."""
        with noting_warnings():  # they were given when it was made
            vars(self).update(vars(Ramp(**arguments)))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this ramp again, without those that are at their defaults."""
        values = {name: getattr(self, name) for name in ("times_s", *_OWN_ARGUMENTS)}
        values["power_w"] = dict(self.power_w or {})
        values["columns"] = {
            name: rows for name, rows in self._columns.items() if name not in values and not name.endswith(_POWER)
        }
        options = {name: getattr(self, name) for name in ("interpolation", "sudden_cut")}
        given = {name: value for name, value in values.items() if value}
        return given | {name: value for name, value in options.items() if value != getattr(Ramp, name)}

    def replace(self, **changes: Any) -> "Ramp":
        """A copy with some arguments or columns changed. None removes a column, and "NAME.scale" multiplies one."""
        options = {name: changes.pop(name, getattr(self, name)) for name in ("times_s", "interpolation", "sudden_cut")}
        columns: dict[str, Any] = dict(self._columns)
        if "columns" in changes:
            columns = _named("columns", changes.pop("columns") or {}, "main.power_w")
        if "power_w" in changes:
            columns = {name: rows for name, rows in columns.items() if not name.endswith(_POWER)}
            columns |= {} if (powers := changes.pop("power_w")) is None else _named("power_w", powers, "main", _POWER)
        for name, values in ((standard_name(name), values) for name, values in changes.items()):
            if (own := declaration(name)) is None:
                raise InputError(f"a ramp has no argument {name}; {suggestion(name, [*options, *rampable_names()])}")
            if own is FACTOR:
                name, factor = name.removesuffix(SCALE), FACTOR.number(name, values)
                values = factor * self.values_at(name, self.times_s)
            whole = whole_name(name)
            if whole == name:
                columns = {other: rows for other, rows in columns.items() if other == name or whole_name(other) != name}
            elif whole in columns:
                del columns[whole]
                columns |= {part: self.values_at(part, self.times_s) for part in self._parts_of(whole)}
            columns[name] = values
        return Ramp(**options, columns={name: values for name, values in columns.items() if values is not None})

    def _parts_of(self, whole: str) -> list[str]:
        own = declaration(whole)
        return [whole.removesuffix(own.name) + part for part in own.components] if own else []

    def at_times(self, times_s: ArrayLike) -> "Ramp":
        """The ramp with its rows at other times."""
        with noting_warnings():  # the ramp's own values have had theirs
            return self.replace(times_s=times_s, **{name: self.values_at(name, times_s) for name in self.columns})

    @functools.cached_property
    def _arrays(self) -> dict[str, Floats]:
        arrays = {name: np.array(values) for name, values in {"times_s": self.times_s, **self._columns}.items()}
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    @property
    def columns(self) -> dict[str, Floats]:
        """What is ramped, as arrays over the rows. A beam's power is named as "main.power_w"."""
        return {name: values for name, values in self._arrays.items() if name != "times_s"}

    def values_at(self, name: str, times_s: ArrayLike) -> Floats:
        """One of `columns`, or a component of one, at any times in seconds. A vector adds a last axis."""
        name = name if name in self._columns else standard_name(name)
        if name in self._columns:
            values = self._arrays[name]
        elif (whole := whole_name(name)) in self._columns and self._arrays[whole].ndim > 1:
            values = self._arrays[whole][:, self._parts_of(whole).index(name)]
        else:
            raise InputError(f"the ramp has no column {name}; {suggestion(name, self.columns)}")
        times, rows = np.asarray(times_s, dtype=float), self._arrays["times_s"]
        exponential = self.interpolation == "exponential"
        if values.ndim == 1:
            return _interpolated(times, rows, values, exponential)
        return np.stack([_interpolated(times, rows, column, exponential) for column in values.T], axis=-1)

    def gas_at(self, gas: Gas, time_s: float) -> Gas:
        """The gas as the ramp has it at one moment."""
        require_ramp(self, gas)
        time_s = quantity("time_s", time_s, units.TIME)
        changes: dict[str, Any] = {name: self.values_at(name, time_s) for name in self.columns if name != DEPTH.name}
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
    for name in (name for name in ramp.columns if name not in gas.rampable()):
        if gas.trap is None:
            raise InputError(f"the ramp has {name}, but the gas has no beams; give it a trap, or ramp depth_nk")
        if not (beam := name.rpartition(".")[0]):
            raise InputError(f"the beams of an optical trap set {name}, so its ramp cannot; ramp their power_w")
        raise InputError(
            f"{own_name(name)} names {shown(beam)}, but the trap has no such beam; {suggestion(beam, gas.trap.beams)}"
        )
