"""Which columns of a ramp are to move."""

import numpy as np

from ...errors import InputError
from ...gas import DEPTH, FACTOR, SCALE, Gas, declaration, own_name, standard_name, whole_name
from ...parameters import Parameter
from ...ramp import Ramp
from ...schedule import single_columns
from ...support import units
from ...support.words import folded, shown, suggestion

_OTHER_WORDS = {"powers": "power_w", "frequencies": "trap_hz", "a": "scattering_length_nm"}


def declared(column: str) -> Parameter:
    """The declaration of a column that is known to have one."""
    own = declaration(column)
    assert own
    return own


def is_power(column: str) -> bool:
    return declared(column).kind is units.POWER


def sets_depth(column: str) -> bool:
    """Whether it is lowered to evaporate."""
    return declared(column) is DEPTH or is_power(column)


def _words_for(column: str) -> list[set[str]]:
    """The names that stand for a column, from the narrowest to the widest. Each may lack its unit."""
    names = column, whole_name(column), own_name(column), declared(column).name
    return [{name, name.rpartition("_")[0]} for name in names]


def columns_named(setting: str, word: object, known: list[str]) -> dict[str, int]:
    """Those that a word stands for, each with how wide the word is: 0 if it means just that column.

    It may be a column, a beam for its power, a vector such as "trap_hz", or such as "power_w" for all beams.
    """
    if not isinstance(word, str):
        raise InputError(f'{setting} must name columns of the ramp, such as "{known[0]}", not {shown(word)}')
    for name in (f"{word}.power_w", word, standard_name(word), _OTHER_WORDS.get(folded(word), folded(word))):
        widths = {column: [name in words for words in _words_for(column)] for column in known}
        if found := {column: matches.index(True) for column, matches in widths.items() if any(matches)}:
            return found
    if declaration(name := standard_name(word)) is FACTOR:
        raise InputError(f"{setting} cannot name {name}, a factor on a whole column; use {name.removesuffix(SCALE)}")
    cure = suggestion(word, [*(declared(column).name for column in known), *known])
    raise InputError(f"{setting} cannot name {shown(word)} here; {cure}")


def _columns_for(gas: Gas, ramp: Ramp, word: object, known: list[str]) -> set[str]:
    if gas.trap and folded(str(word)) in ("depth", DEPTH.name):
        raise InputError("vary names depth_nk, which the ramp does not have; the beams set it, so vary power_w")
    without_values = [name for name, own in gas.rampable().items() if not own.components and name not in known]
    named = {*columns_named("vary", word, known + without_values)}
    for name in named - {*known}:
        if name in gas.named() and getattr(gas, name) is not None:
            raise InputError(f"vary names {name}, which the kinetic cloud finds by itself; vary something else")
        raise InputError(f"vary names {name}, which the ramp does not have; give it one to start from")
    for whole in {whole_name(name) for name in named if whole_name(name) != name} & named:
        parts = {name for name in named if name != whole == whole_name(name)}
        has_own_parts = parts & ramp.columns.keys() or np.ndim(ramp.columns.get(whole, 0)) > 1
        named -= {whole} if has_own_parts else parts  # two waists move as one, unless the ramp has them apart
    return {name for name in named if {name, whole_name(name)} & ramp.columns.keys()} or named


def varied_columns(gas: Gas, ramp: Ramp, vary: object) -> list[str]:
    """The columns that `vary` names. A word for several, as "power_w", means those that the ramp has, or else all."""
    known = list(single_columns(gas, ramp))
    words = [vary] if isinstance(vary, str) or not np.iterable(vary) else list(vary)
    if not words:
        families = dict.fromkeys(declared(column).name for column in known)
        raise InputError(f"vary is empty; name one or more of {', '.join(families)}")
    picked = {name for word in words for name in _columns_for(gas, ramp, word, known)}
    for name in picked:
        if name != (whole := whole_name(name)) and whole in picked:
            raise InputError(f"{whole} sets every axis, so {name} would be varied twice; give one or the other")
    return [name for name in known if name in picked]
