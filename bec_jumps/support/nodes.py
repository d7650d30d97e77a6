"""Functions of N0 that are given at some whole numbers, the nodes, and are linear in between."""

import numpy as np
from numpy.typing import NDArray

from .quantities import Floats

Nodes = NDArray[np.int64]


def places(nodes: Nodes, states: Nodes) -> tuple[Nodes, Floats]:
    """For each state: the node below it, and how far it is on the way to the next, from 0 to 1."""
    below = np.minimum(np.searchsorted(nodes, states, side="right") - 1, nodes.size - 2)
    return below, (states - nodes[below]) / (nodes[below + 1] - nodes[below])


def at_states(nodes: Nodes, values: Floats, states: Nodes) -> Floats:
    """The (…, node) values as (…, state). Zeros at two neighbouring nodes stay exactly zero between them."""
    result = np.zeros((*values.shape[:-1], states.size))
    if states.size:
        first, last = np.searchsorted(nodes, [states.min(), states.max()])
        near = slice(max(first - 1, 0), last + 1)
        for row in np.ndindex(values.shape[:-1]):
            if values[row][near].any():
                result[row] = np.interp(states, nodes[near], values[row][near])
    return np.maximum(result, 0, out=result)
