"""A ramp as columns of single numbers, and which of them are to move."""

import numpy as np

from ...errors import InputError, noting_warnings
from ...gas import TRAP_AXES, Gas
from ...ramp import Ramp
from ...support import units
from ...support.quantities import Floats
from ...support.words import folded, shown, suggestion

_KINDS = {"depth_nk": units.DEPTH, "power_w": units.POWER, "scattering_length_nm": units.LENGTH}
_SHORT = {
    "depth": "depth_nk", "power": "power_w", "powers": "power_w", "trap": "trap_hz", "frequencies": "trap_hz",
    "a": "scattering_length_nm", "scattering_length": "scattering_length_nm",
}  # fmt: skip


def family(column: str) -> str:
    """The argument of `Ramp` that holds a column."""
    return "trap_hz" if column in TRAP_AXES else column.rpartition(".")[2]


def kind_of(column: str) -> units.Kind:
    """Its units."""
    return _KINDS.get(family(column), units.FREQUENCY)


def all_columns(gas: Gas, ramp: Ramp, times_s: Floats | None = None) -> dict[str, Floats]:
    """All that a ramp of this gas can set, by default at its rows. What the ramp leaves out has the gas's value."""
    times_s = np.array(ramp.times_s) if times_s is None else times_s
    steady = {"scattering_length_nm": gas.scattering_length_nm}
    if gas.trap:
        steady |= {f"{name}.power_w": beam.power_w for name, beam in gas.trap.beams.items()}
    else:
        steady |= dict(zip(TRAP_AXES, gas.trap_hz, strict=True))
    columns = {name: np.full(times_s.size, value) for name, value in steady.items()}
    columns |= {name: ramp.values_at(name, times_s) for name in ramp.columns}
    if "trap_hz" in columns:
        columns |= dict(zip(TRAP_AXES, columns.pop("trap_hz").T, strict=True))
    return columns


def with_columns(gas: Gas, ramp: Ramp, changes: dict[str, Floats]) -> Ramp:
    """The ramp with other values in some of `all_columns`."""
    if changes.keys() & {*TRAP_AXES}:
        columns = all_columns(gas, ramp) | changes
        changes = {name: values for name, values in changes.items() if name not in TRAP_AXES}
        changes["trap_hz"] = np.transpose([columns[axis] for axis in TRAP_AXES])
    with noting_warnings():  # of units, which are no user's here
        return ramp.replace(**changes)


def at_times(ramp: Ramp, times_s: Floats) -> Ramp:
    """The ramp with its rows at other times."""
    with noting_warnings():
        return ramp.replace(times_s=times_s, **{name: ramp.values_at(name, times_s) for name in ramp.columns})


def columns_named(setting: str, word: object, known: list[str]) -> list[str]:
    """Those that a word stands for: a column, a beam, or a whole family such as "power_w"."""
    if not isinstance(word, str):
        raise InputError(f'{setting} must name columns of the ramp, such as "{known[0]}", not {shown(word)}')
    name = _SHORT.get(folded(word), folded(word))
    found = [column for column in known if column in (word, f"{word}.power_w", f"{word}_w")]
    if not (found := found or [column for column in known if name in (column, family(column))]):
        raise InputError(f"{setting} cannot name {shown(word)} here; {suggestion(word, [*map(family, known), *known])}")
    return found


def varied_columns(gas: Gas, ramp: Ramp, vary: object) -> list[str]:
    """The columns that `vary` names. "power_w" means the beams that the ramp has, or else all."""
    known = list(all_columns(gas, ramp))
    words = [vary] if isinstance(vary, str) or not np.iterable(vary) else list(vary)
    if not words:
        raise InputError(f"vary is empty; name one or more of {', '.join(dict.fromkeys(map(family, known)))}")
    picked: set[str] = set()
    for word in words:
        if folded(str(word)) in ("depth", "depth_nk") and "depth_nk" not in known:
            cure = "the beams set it, so vary power_w" if gas.trap else "give it one to start from"
            raise InputError(f"vary names depth_nk, which the ramp does not have; {cure}")
        named = columns_named("vary", word, known)
        picked |= {*named} & ramp.columns.keys() or {*named}
    return [name for name in known if name in picked]
