"""Ramps to start from. With them, the search does not depend on the given ramp being a good one, or even possible."""

import itertools
import math

import numpy as np

from ...errors import InputError
from ...schedule import with_columns
from ...support.quantities import Floats
from ...traps.properties import trap_properties
from .space import RampSpace
from .varied import declared, sets_depth

_ENDS = (0.3, 0.1, 0.03, 0.01, 0.003)  # the last value over the first, both counted from where the trap opens
_GENTLER = (0.9, 0.7, 0.4, 0.0)  # of the given ramp's change of x
_SHIFT = 0.3  # of a position's scale


def _opening_share(space: RampSpace, names: list[str]) -> float:
    """The share of their first powers below which beams do not hold the atoms against gravity."""
    if space.gas.trap is None:
        return 0.0
    spills, holds = 1e-6, 1.0
    for _ in range(14):
        share = math.sqrt(spills * holds)
        powers = {name: np.full_like(space.columns[name], share * space.columns[name][0]) for name in names}
        try:
            trap_properties(space.gas, space.outline.times_s[-1:], ramp=with_columns(space.gas, space.outline, powers))
            holds = share
        except InputError:
            spills = share
    return holds


def usual_ramps(space: RampSpace) -> list[Floats]:
    """Linear and exponential evaporation, down to several depths."""
    names = [name for name in space.columns if sets_depth(name)]
    if not names:
        return []
    times_s, opening = np.array(space.outline.times_s), _opening_share(space, names)
    elapsed = (times_s - times_s[0]) / (times_s[-1] - times_s[0])
    shapes = itertools.chain.from_iterable((1 + (end - 1) * elapsed, end**elapsed) for end in _ENDS)
    shares = (opening + (1 - opening) * shape for shape in shapes)
    points = (space.point(space.columns | {name: space.columns[name][0] * share for name in names}) for share in shares)
    return [space.allowed(x.round(9)) for x in points]  # so that equal ramps are solved once


def gentler_ramps(space: RampSpace) -> list[Floats]:
    """From the given ramp to one that holds its first values."""
    given = space.point(space.columns)
    held = space.point({name: np.full_like(values, values[0]) for name, values in space.columns.items()})
    return [space.allowed(held + share * (given - held)) for share in _GENTLER]


def shifted_ramps(space: RampSpace, x: Floats) -> list[Floats]:
    """With one position moved to either side. Where beams meet exactly, symmetry leaves no slope to follow."""
    values, points = space.values(x), []
    for name, sign in itertools.product(values, (-1, 1)):
        if shift := sign * _SHIFT * (declared(name).scale or 0):
            points.append(space.allowed(space.point(values | {name: values[name] + shift}, space.stretch(x))))
    return points
