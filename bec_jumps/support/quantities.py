"""The one gate for numbers that enter the package. What passes is plain, finite and in the package's unit."""

import contextlib
import math
import numbers
import secrets
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import units
from .carriers import bare
from .limits import MAX_OUTPUT_TIMES, MAX_TIME_S
from .words import shown

Floats = NDArray[np.float64]


def quantity(name: str, value: object, kind: units.Kind = units.NUMBER) -> float:
    """A finite value, from a number, from text or from anything with a unit."""
    given = bare(name, value, kind)
    if isinstance(given, str):
        number = units.parse(name, given, kind)
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        number = float(Decimal(given)) if isinstance(given, int) else float(given)
    else:
        raise InputError(f"{name} must be a number, not {shown(value)}")
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {shown(value)}")
    return number


def positive_quantity(name: str, value: object, kind: units.Kind = units.NUMBER) -> float:
    """As `quantity`, and above zero."""
    number = quantity(name, value, kind)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {shown(value)}")
    return number


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """An integer in a range. 2e3, 2000.0 and "2000" all count as one."""
    number = given = bare(name, value, units.NUMBER)
    if isinstance(given, str):
        units.refuse_comma(name, given)
        for parse in (float, int):  # the second, where it works, keeps every digit of a long seed
            with contextlib.suppress(ValueError):
                number = parse(given)
    usable = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not (usable and (isinstance(number, int) or math.isfinite(number)) and number == int(number)):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {shown(value)}")
    if high is not None and number > high:
        raise InputError(f"{name} must be at most {high:,}, not {shown(value)}")
    return int(number)


def job_count(name: str, value: object) -> int | None:
    """A number of workers, as joblib takes it. None leaves it to `joblib.parallel_config`."""
    jobs = None if value is None else whole_number(name, value, -100_000, 100_000)
    if jobs == 0:
        raise InputError(f"{name} cannot be 0; give a number of workers, or -1 for all cores")
    return jobs


def checked_seed(seed: object) -> int:
    """The given seed as the whole number that a result records, or a fresh one."""
    if seed is None:
        return secrets.randbits(63)
    if not isinstance(seed, np.random.SeedSequence):
        return whole_number("seed", seed, 0)
    if isinstance(seed.entropy, int) and not seed.spawn_key:
        return seed.entropy
    return int.from_bytes(seed.generate_state(4).astype("<u4").tobytes(), "little")


def entries(name: str, values: object, kind: units.Kind) -> list[Any] | None:
    """The entries of a list, a column or a table's rows, each still to be checked. None for a single value."""
    given = bare(name, values, kind)
    return None if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _without_text(name: str, values: Any, kind: units.Kind) -> Any:
    if isinstance(values, list) and {*map(type, values)} & {str, list}:
        return [_without_text(name, value, kind) for value in values]
    return units.parse(name, values, kind) if isinstance(values, str) else values


def real_array(name: str, values: object, kind: units.Kind = units.NUMBER) -> Floats:
    """A new array of finite real numbers."""
    plain = _without_text(name, bare(name, values, kind), kind)
    try:
        given = np.asarray(plain)
        if given.dtype.kind not in "iufO":
            raise TypeError
        array = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of real numbers, not {shown(values)}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; every value must be finite")
    return array


def how_to_step(time_s: float) -> str:
    """The cure for a repeated time. To drop one of two rows that differ would turn their step into a slope."""
    later = time_s + max(1e-6, 1e-9 * abs(time_s))
    return f"to write a step, keep both and put the second just after, at {later:.12g} s; drop only an exact copy"


def increasing_times(name: str, values: object) -> Floats:
    """A strictly increasing list of times in seconds."""
    times = real_array(name, values, units.TIME)
    if times.ndim != 1 or times.size == 0:
        raise InputError(f"{name} must be a list of times in seconds, such as numpy.linspace(0, 0.1, 201)")
    if times.size > MAX_OUTPUT_TIMES:
        raise InputError(f"{name} has {times.size:,} entries; the limit is {MAX_OUTPUT_TIMES:,}")
    if np.abs(times).max() > MAX_TIME_S:
        raise InputError(f"{name} must stay below {MAX_TIME_S:g} s")
    backwards = np.flatnonzero(np.diff(times) <= 0)
    if backwards.size:
        before, after = times[backwards[0] : backwards[0] + 2]
        cure = how_to_step(after) if after == before else "put the times in order, each with its values"
        raise InputError(f"{name} must increase, but {after:g} follows {before:g}; {cure}")
    return times
