"""The times of the tables that a term interpolates: QuTiP's arrays and splines, and our own rates.

QuTiP has no public way to ask for them. They are read from what its objects hand to pickle.
"""

import functools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....errors import InputError, warn
from ....rates import JumpRates
from ....support.quantities import Floats
from ..library import qutip
from ..superoperator import FunctionOfTime

_MOST_SPLINE_STOPS = 1000


def _parts(thing: Any) -> Any:
    if isinstance(thing, tuple):
        return thing
    if isinstance(thing, qutip.QobjEvo):
        return [part for term in thing.to_list() if isinstance(term, list) for part in term]
    if isinstance(thing, functools.partial):
        return thing.func, *thing.args
    if isinstance(thing, types.MethodType):
        return [thing.__self__]
    if isinstance(thing, FunctionOfTime):
        return vars(thing).values()
    if type(thing).__module__.startswith("qutip.core.cy."):  # a sum, product, conjugate or the like
        return thing.__reduce__()[1:]
    return ()


def _tables(thing: Any) -> Iterator[Any]:
    if isinstance(thing, JumpRates) or type(thing).__name__ == "InterCoefficient":
        yield thing
    else:
        for part in _parts(thing):
            yield from _tables(part)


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
        return [_knots(found)[0].tolist() for found in _tables((table * other + other).conj())] == [[1, 2, 4]]
    except (TypeError, ValueError, AttributeError, IndexError):
        return False


def table_times(terms: tuple[Any, ...], start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Within a span: the corners of these coefficients or functions, and the knots of their long, smooth splines."""
    found: dict[bool, list[Floats]] = {True: [np.empty(0)], False: [np.empty(0)]}
    if terms and not _tables_can_be_read():
        warn(
            f"the times of array coefficients cannot be read from QuTiP {qutip.__version__}, so a short pulse may be "
            "missed; put output times on its edges"
        )
        terms = ()
    for table in {id(table): table for table in _tables(terms)}.values():
        times, are_corners = (table.corners(start_s, end_s), True) if isinstance(table, JumpRates) else _knots(table)
        found[are_corners].append(times[(times > start_s) & (times < end_s)])
    return np.unique(np.concatenate(found[True])), np.unique(np.concatenate(found[False]))
