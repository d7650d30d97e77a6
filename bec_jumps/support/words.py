"""Checks of arguments that are words: choices and flags. Numbers go through `quantities`."""

import difflib
import re
from collections.abc import Iterable

import numpy as np

from ..errors import InputError


def shown(value: object) -> str:
    """A value as it appears in a one-line message."""
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def listed(words: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def folded(name: str) -> str:
    """A key or a choice without its case and its style of word separator."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else all of them."""
    names = {folded(name): name for name in known}
    longer = [name for name in names if name.startswith(folded(word))]
    near = longer if len(longer) == 1 else difflib.get_close_matches(folded(word), names, n=1)
    return f"did you mean {names[near[0]]}?" if near else "use one of " + ", ".join(names.values())


def choice(name: str, value: object, known: Iterable[str]) -> str:
    """One of the `known` words, however it was capitalised or hyphenated."""
    words = list(known)
    names = {folded(word): word for word in words}
    if isinstance(value, str) and folded(value) in names:
        return value if value in words else names[folded(value)]  # users' own names may differ only so
    raise InputError(f"{name} cannot be {shown(value)}; {suggestion(str(value), names.values())}")


def choices(name: str, values: object, known: tuple[str, ...]) -> tuple[str, ...]:
    """One or more of the `known` words, each once and in the known order."""
    given = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    picked = {choice(name, value, known) for value in given}
    if not picked:
        raise InputError(f"{name} is empty; list one or more of {', '.join(known)}")
    return tuple(word for word in known if word in picked)


def flag(name: str, value: object) -> bool:
    """True or false, also in words."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and folded(value) in ("true", "false"):
        return folded(value) == "true"
    raise InputError(f"{name} must be true or false, not {shown(value)}")


def require_callback(callback: object) -> None:
    """Refuse anything but a function or None."""
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of the best result so far, not {shown(callback)}")
