"""The four kinds of jump, and the checks of a table of their rates."""

from typing import Any

import numpy as np

from ..errors import InputError
from . import units
from .carriers import in_order_of_n0
from .limits import MAX_ATOMS, MAX_RATE_CELLS, MAX_RATE_PER_S
from .nodes import Nodes, at_states
from .quantities import Floats, real_array

CHANNELS = ("feed", "loss", "pair_feed", "pair_loss")
STEPS = (1, -1, 2, -2)
NORMALISATION_TOLERANCE = 1e-6


def leaving(step: int) -> slice:
    """The states at either end of a range from which a jump by `step` leaves it."""
    return slice(-step, None) if step > 0 else slice(0, -step)


def confined(channels: Floats) -> Floats:
    """A window's (channel, state) rates without the jumps that leave it."""
    channels = channels.copy()
    for channel, step in enumerate(STEPS):
        channels[channel, leaving(step)] = 0
    return channels


def _table_shape(arrays: dict[str, Floats], knots: Floats | None) -> tuple[int, int, int]:
    if not arrays:
        raise InputError("no rates were given; give feed and loss, as arrays over N0 = 0…N")
    first, shape = next((name, values.shape) for name, values in arrays.items())
    if knots is None and (len(shape) != 1 or not shape[0]):
        raise InputError(f"{first} must be an array over N0 = 0…N; for arrays of (time, N0), give times")
    if knots is not None and (len(shape) != 2 or shape[0] != knots.size or not shape[1]):
        raise InputError(f"{first} has the shape {shape}; it needs a row for each of the {knots.size} times")
    for name, values in arrays.items():
        if values.shape != shape:
            raise InputError(f"{name} has the shape {values.shape} but {first} has {shape}; make them equal")
    if shape[-1] > MAX_ATOMS + 1:
        raise InputError(f"{first} describes {shape[-1] - 1:,} atoms; the limit is {MAX_ATOMS:,}")
    if arrays[first].size > MAX_RATE_CELLS:
        raise InputError(f"{first} has more than {MAX_RATE_CELLS:,} entries; use fewer times, or give n0")
    return (1 if knots is None else knots.size), len(CHANNELS), shape[-1]


def _checked_nodes(n0: object, count: int) -> Nodes:
    nodes = real_array("n0", n0)
    if nodes.shape != (count,):
        raise InputError(f"n0 has the shape {nodes.shape}; it needs a value for each of the {count} columns of rates")
    if nodes[0] != 0 or (nodes % 1).any() or (np.diff(nodes) <= 0).any() or nodes[-1] > MAX_ATOMS:
        raise InputError(f"n0 must be whole numbers that rise from 0 to at most {MAX_ATOMS:,}")
    return nodes.astype(np.int64)


def _require_possible(name: str, step: int, values: Floats, nodes: Nodes) -> None:
    if values.min() < 0:
        n0 = nodes[np.argwhere(values < 0)[0, -1]]
        raise InputError(f"{name} is negative at N0 = {n0}; a rate must be zero or more")
    if values.max() > MAX_RATE_PER_S:
        raise InputError(f"{name} exceeds the limit of {MAX_RATE_PER_S:g} /s; check its unit")
    edge = np.array(range(nodes[-1] + 1)[leaving(step)])
    for n0 in edge[at_states(nodes, np.atleast_2d(values).max(axis=0), edge) > 0][:1]:
        raise InputError(f"{name} at N0 = {n0} would leave the range 0…{nodes[-1]}; set it to 0")


def checked_table(channels: list[Any], knots: Floats | None, n0: object) -> tuple[Floats, Nodes | None]:
    """The (time, channel, node) table, and its nodes unless every N0 is one."""
    arrays = {
        name: real_array(name, in_order_of_n0(name, values), units.RATE)
        for name, values in zip(CHANNELS, channels, strict=True)
        if values is not None
    }
    table = np.zeros(_table_shape(arrays, knots))
    nodes = np.arange(table.shape[-1]) if n0 is None else _checked_nodes(n0, table.shape[-1])
    for name, values in arrays.items():
        channel = CHANNELS.index(name)
        _require_possible(name, STEPS[channel], values, nodes)
        table[:, channel] += values  # adding turns −0 into 0, for the fingerprint and for 1/rate
    if nodes.size == nodes[-1] + 1:
        return table, None
    if knots is None:  # one row always fits
        return at_states(nodes, table, np.arange(nodes[-1] + 1)), None
    return table, nodes


def normalised(probability: Floats) -> Floats:
    """An initial distribution, checked."""
    if probability.min() < 0:
        raise InputError("initial has a negative probability; every entry must be zero or more")
    excess = abs(probability.sum() - 1)
    if excess > NORMALISATION_TOLERANCE:
        raise InputError(f"initial adds up to {probability.sum():.9g}; divide it by its sum")
    # What is normalised already stays bit for bit, so that a result's attributes repeat it exactly.
    return probability if excess < 1e-13 else probability / probability.sum()


def checked_start(initial: object, states: int) -> Floats:
    """The rates' own start, without the zeros at its end."""
    probability = real_array("initial", in_order_of_n0("initial", initial))
    if probability.ndim != 1 or not 0 < probability.size <= states:
        raise InputError(f"initial must list the probabilities of N0 = 0, 1, …, at most {states} of them")
    return np.trim_zeros(normalised(probability), "b")
