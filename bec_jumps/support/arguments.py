"""Validators shared by the public functions and the settings file."""

import contextlib
import difflib
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .limits import MAX_OUTPUT_TIMES, MAX_TIME_S

Floats = NDArray[np.float64]


def shown(value: object) -> str:
    """A value as it appears in a one-line message."""
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).split())
    return text if len(text) <= 60 else text[:57] + "..."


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
    names = {folded(word): word for word in known}
    if isinstance(value, str) and folded(value) in names:
        return names[folded(value)]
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


def refuse_comma(name: str, text: str) -> None:
    """1,234 is a thousand to some and about one to others, so it is never guessed."""
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{name} = {shown(text)} has a comma, which could be a decimal comma or a thousands "
            "separator; write a decimal point and no separators"
        )


def scalar(value: Any) -> Any:
    """The number inside an array of no dimensions, such as one entry of a result."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """An integer in a range. 2e3, 2000.0 and "2000" all count as one."""
    number = scalar(value)
    if isinstance(number, str):
        refuse_comma(name, number)
        for parse in (float, int):  # the second, where it works, keeps every digit of a long seed
            with contextlib.suppress(ValueError):
                number = parse(scalar(value))
    usable = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not (usable and (isinstance(number, int) or math.isfinite(number)) and number == int(number)):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {shown(value)}")
    if high is not None and number > high:
        raise InputError(f"{name} must be at most {high:,}, not {shown(value)}")
    return int(number)


def job_count(name: str, value: object) -> int:
    """A number of workers, as joblib takes it."""
    jobs = whole_number(name, value, -100_000, 100_000)
    if jobs == 0:
        raise InputError(f"{name} cannot be 0; give a number of workers, or -1 for all cores")
    return jobs


def real_array(name: str, values: object) -> Floats:
    """A new array of finite real numbers."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iufO" or np.ma.is_masked(values):
            raise TypeError
        array = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of real numbers, not {shown(values)}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; every value must be finite")
    return array


def increasing_times(name: str, values: object) -> Floats:
    """A strictly increasing list of times in seconds."""
    times = real_array(name, values)
    if times.ndim != 1 or times.size == 0:
        raise InputError(f"{name} must be a list of times in seconds, such as numpy.linspace(0, 0.1, 201)")
    if times.size > MAX_OUTPUT_TIMES:
        raise InputError(f"{name} has {times.size:,} entries; the limit is {MAX_OUTPUT_TIMES:,}")
    if np.abs(times).max() > MAX_TIME_S:
        raise InputError(f"{name} must stay below {MAX_TIME_S:g} s")
    backwards = np.flatnonzero(np.diff(times) <= 0)
    if backwards.size:
        before, after = times[backwards[0] : backwards[0] + 2]
        raise InputError(f"{name} must increase, but {after:g} follows {before:g}; sort it and drop repeats")
    return times
