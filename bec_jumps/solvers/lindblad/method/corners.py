"""The times that a term holds: those of the tables that it interpolates, and any number that might be one.

QuTiP has no public way to ask for the times of its arrays and splines. They are read from what its objects hand to
pickle. The numbers in a string, in a function or among its arguments only tell where probing is worth while.
"""

import contextlib
import dis
import functools
import itertools
import os
import re
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .... import errors
from ....errors import InputError, warn
from ....rates import JumpRates
from ....support.quantities import Floats
from ..library import qutip
from ..superoperator import FunctionOfTime

_MOST_SPLINE_STOPS, _MOST_NUMBERS, _DEEPEST_CALL = 1000, 10_000, 2
_MOST_COMBINED, _MOST_ATTRIBUTES = 20, 1000
_UNITS = 10.0 ** np.array([-9, -6, -3, 0])  # that a function may count its time in
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_LIBRARIES = tuple(f"{Path(file).parent}{os.sep}" for file in (errors.__file__, qutip.__file__))
_REPEATING = re.compile(
    r"%|//|\b(FOR_ITER|sin|cos|tan|f?mod|modf|divmod|remainder|floor|ceil|trunc|a?round|r?int|square|sawtooth|arange)\b"
)


def _mentioned(function: types.FunctionType) -> Iterator[Any]:
    yield from (function.__code__.co_consts, function.__defaults__, function.__kwdefaults__)
    yield from (function.__globals__.get(name) for name in function.__code__.co_names)
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            yield cell.cell_contents


def _attributes(thing: Any) -> list[Any]:
    """Those of a user's own object, such as a pulse or a set of parameters."""
    is_ours = type(thing).__module__.partition(".")[0] in ("bec_jumps", "qutip")
    if is_ours or isinstance(thing, types.ModuleType) or not isinstance(getattr(thing, "__dict__", None), Mapping):
        return []
    return [*itertools.islice(vars(thing).values(), _MOST_ATTRIBUTES), vars(type(thing)).get("__call__")]


def _parts(thing: Any) -> Any:
    if isinstance(thing, tuple | list | dict):
        return () if len(thing) > _MOST_NUMBERS else thing.values() if isinstance(thing, dict) else thing
    if isinstance(thing, qutip.QobjEvo):
        return thing.to_list()
    if isinstance(thing, functools.partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, types.FunctionType):
        return _mentioned(thing)
    if isinstance(thing, types.MethodType):
        return thing.__self__, thing.__func__
    if isinstance(thing, FunctionOfTime):
        return [part for part in vars(thing).values() if not isinstance(part, np.ndarray)]
    if type(thing).__module__.startswith("scipy.interpolate"):
        return getattr(thing, "x", None), getattr(thing, "t", None)
    if type(thing).__module__.startswith("qutip.core.cy.") and not _is_table(thing):  # a sum, a product or the like
        return thing.__reduce__()[1:]
    return [thing.args] if isinstance(thing, qutip.Coefficient) else _attributes(thing)


def _is_table(thing: Any) -> bool:
    return isinstance(thing, JumpRates) or type(thing).__name__ == "InterCoefficient"


def _held(terms: tuple[Any, ...]) -> list[Any]:
    """All that the terms hold, however indirectly, and each thing once."""
    seen: dict[int, Any] = {}
    pending = [(term, 0) for term in terms]
    while pending:
        thing, calls = pending.pop()
        if id(thing) not in seen and (calls := calls + isinstance(thing, types.FunctionType)) <= _DEEPEST_CALL:
            seen[id(thing)] = thing
            if not calls or len(seen) < 10 * _MOST_NUMBERS:  # a function may mention any amount of data
                pending += [(part, calls) for part in _parts(thing)]
    return list(seen.values())


def _numbers(thing: Any) -> Any:
    if isinstance(thing, str):
        return list(map(float, _NUMBER.findall(thing[:_MOST_NUMBERS])))
    if isinstance(thing, np.ndarray):
        return thing.ravel() if thing.dtype.kind == "f" and thing.size <= _MOST_NUMBERS else []
    return [thing] if isinstance(thing, float) or (isinstance(thing, int) and abs(thing) < 2**53) else []


def _likely_times(numbers: Floats) -> Floats:
    """The numbers themselves. A few may also be delays that add up, and be in ms, µs or ns."""
    numbers = np.unique(numbers[np.abs(numbers) < 1e100])
    if numbers.size > _MOST_COMBINED:
        return numbers
    numbers = np.append(numbers, 0)
    return np.outer([np.add.outer(numbers, numbers), np.subtract.outer(numbers, numbers)], _UNITS).ravel()


def _instructions(held: list[Any]) -> Iterator[dis.Instruction]:
    """Of the user's functions among these things, and of the comprehensions inside them."""
    for thing in held:
        code = thing.__code__ if isinstance(thing, types.FunctionType) else thing
        if isinstance(code, types.CodeType) and not code.co_filename.startswith(_LIBRARIES):
            yield from dis.get_instructions(code)


def is_switched(coefficient: Any) -> bool:
    """Whether it compares numbers, as a square pulse does, and has no table that would tell when."""
    held = _held((coefficient,))
    return any(step.opname == "COMPARE_OP" for step in _instructions(held)) and not any(map(_is_table, held))


def may_repeat(coefficient: Any) -> bool:
    """Whether it has a loop, a remainder, a rounding or a periodic function, as a train of pulses would need."""
    held = _held((coefficient,))
    words = [word for step in _instructions(held) for word in (step.opname, step.argrepr)]
    formulas = [text for text in held if isinstance(text, str) and re.search(r"\bt\b", text)]
    return any(map(_REPEATING.search, (*words, *formulas)))


def _knots(table: Any) -> tuple[Floats, bool]:
    """The times at which an interpolated coefficient may bend, and whether steps should end on all of them."""
    times, polynomials, spacing = table.__reduce__()[1]  # the polynomials as (falling power, interval)
    if spacing and np.abs(np.diff(times) / spacing - 1).max() > 1e-3:
        raise InputError(
            "QuTiP takes the times of an array coefficient for evenly spaced if their spacings agree to 10 ns, and "
            "would misread this one; give it even times, or give a function"
        )
    flat = ~polynomials[:-1].any(axis=0)
    idle = np.flatnonzero(flat[:-1] & flat[1:] & (np.diff(polynomials[-1]) == 0)) + 1
    knots = np.delete(times, idle)
    return knots, len(polynomials) <= 2 or knots.size <= _MOST_SPLINE_STOPS


@functools.cache
def _tables_can_be_read() -> bool:
    """Whether this release of QuTiP keeps them where we look."""
    table = qutip.coefficient(np.array([0, 1j, 0]), tlist=np.array([1.0, 2, 4]), order=0)
    other = qutip.coefficient(lambda t: 1j * t)
    try:
        found = filter(_is_table, _held(((table * other + other).conj(),)))
        return [_knots(each)[0].tolist() for each in found] == [[1, 2, 4]]
    except (TypeError, ValueError, AttributeError, IndexError):
        return False


def _within(parts: list[Floats], start_s: float, end_s: float) -> Floats:
    times = np.unique(np.concatenate(parts))
    return times[(times > start_s) & (times < end_s)]


def held_times(terms: tuple[Any, ...], start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Within a span: the corners of these coefficients or functions, and other times worth a probe."""
    corners, likely, numbers = [np.empty(0)], [np.empty(0)], [np.empty(0)]
    if terms and not _tables_can_be_read():
        warn(
            f"the times of array coefficients cannot be read from QuTiP {qutip.__version__}, so a short pulse may be "
            "missed; put output times on its edges"
        )
        terms = ()
    for thing in _held(terms):
        if isinstance(thing, JumpRates):
            corners.append(np.asarray([] if thing.times is None else thing.times))
        elif _is_table(thing):
            times, are_corners = _knots(thing)
            (corners if are_corners else likely).append(times)
        else:
            numbers.append(_numbers(thing))
    # On both sides, as a pulse may begin or end there.
    likely.append(np.outer(_likely_times(np.concatenate(numbers)), [1 - 1e-14, 1 + 1e-14]).ravel())
    return _within(corners, start_s, end_s), _within(likely, start_s, end_s)
