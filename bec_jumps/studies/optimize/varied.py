"""Which columns of a ramp are to move."""

import numpy as np

from ...errors import InputError
from ...gas import Gas, own_name, standard_name, whole_name
from ...ramp import Ramp
from ...schedule import single_columns
from ...support.words import folded, shown, suggestion

_SHORT = {
    "depth": "depth_nk", "power": "power_w", "powers": "power_w", "trap": "trap_hz", "frequencies": "trap_hz",
    "a": "scattering_length_nm", "scattering_length": "scattering_length_nm",
}  # fmt: skip


def family(column: str) -> str:
    """The parameter that a column is of, whatever its beam or its component."""
    return own_name(whole_name(column))


def columns_named(setting: str, word: object, known: list[str]) -> list[str]:
    """Those that a word stands for: a column, a beam, or a whole family such as "power_w"."""
    if not isinstance(word, str):
        raise InputError(f'{setting} must name columns of the ramp, such as "{known[0]}", not {shown(word)}')
    name = _SHORT.get(folded(word), folded(word))
    found = [column for column in known if column in (standard_name(word), f"{word}.power_w", f"{word}_w")]
    if not (found := found or [column for column in known if name in (column, family(column))]):
        raise InputError(f"{setting} cannot name {shown(word)} here; {suggestion(word, [*map(family, known), *known])}")
    return found


def varied_columns(gas: Gas, ramp: Ramp, vary: object) -> list[str]:
    """The columns that `vary` names. "power_w" means the beams that the ramp has, or else all."""
    known = list(single_columns(gas, ramp))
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
