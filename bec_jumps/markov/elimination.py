"""Where a Markov chain of constant rates can go, and how long it stays: the base of all long-time answers.

Times are kept as logarithms and found without a subtraction (Grassmann, Taksar and Heyman, Operations
Research 33:1107, 1985), so each keeps its relative accuracy across any number of orders of magnitude.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ..support.channels import STEPS
from ..support.jit import helper, kernel
from ..support.quantities import Floats

Mask = NDArray[np.bool_]


def log(values: Floats) -> Floats:
    """The logarithm, with ln 0 = −∞ and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def _graph(channels: Floats) -> sparse.csr_array:
    channel, source = np.nonzero(channels)
    edges = source, source + np.array(STEPS)[channel]
    return sparse.csr_array((np.ones(source.size, np.int8), edges), shape=(channels.shape[1],) * 2)


def reachable(channels: Floats, sources: Mask, backwards: bool = False) -> Mask:
    """The states that can be reached from `sources`, or from which those can be reached."""
    graph = _graph(channels)
    # One more node, with an edge to every source, makes it a single search.
    root = sources.size
    graph = sparse.vstack([graph.T if backwards else graph, sparse.csr_array(sources[None].astype(np.int8))], "csr")
    graph.resize((root + 1, root + 1))
    found = np.zeros(root + 1, bool)
    found[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:-1]


def closed_classes(channels: Floats) -> NDArray[np.int32]:
    """For each state, a label of the set that it never leaves, or −1 if it is left for good in the end."""
    graph = _graph(channels)
    _, labels = csgraph.connected_components(graph, connection="strong")
    source, target = graph.nonzero()
    return np.where(np.isin(labels, labels[source][labels[source] != labels[target]]), -1, labels)


def arrives_in(targets: Mask, step: int) -> Mask:
    """The states from which a jump by `step` ends among the targets."""
    return np.pad(targets, 2)[2 + step : 2 + step + targets.size]


def log_rate_into(log_channels: Floats, targets: Mask) -> Floats:
    """For each state, ln of its total rate into the targets."""
    rates = [np.where(arrives_in(targets, step), row, -np.inf) for step, row in zip(STEPS, log_channels, strict=True)]
    return np.logaddexp.reduce(rates)


@helper
def _add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@kernel
def _solve(rates: Floats, lost: Floats, times: Floats) -> None:
    """Eliminate the states from the bottom up, then substitute back. All arrays are overwritten."""
    up, down, up2, down2 = rates[0], rates[1], rates[2], rates[3]
    last = times.size - 2  # two states of padding
    for n in range(last):
        leaving = _add(lost[n], _add(up[n], up2[n]))
        times[n] -= leaving
        down[n + 1] -= leaving
        down2[n + 2] -= leaving
        times[n + 1] = _add(times[n + 1], times[n] + up[n])
        times[n + 2] = _add(times[n + 2], times[n] + up2[n])
        lost[n + 1] = _add(lost[n + 1], down[n + 1] + lost[n])
        lost[n + 2] = _add(lost[n + 2], down2[n + 2] + lost[n])
        up[n + 1] = _add(up[n + 1], down[n + 1] + up2[n])
        down[n + 2] = _add(down[n + 2], down2[n + 2] + up[n])
    for n in range(last - 1, -1, -1):
        times[n] = _add(times[n], _add(down[n + 1] + times[n + 1], down2[n + 2] + times[n + 2]))


def log_residence(log_channels: Floats, inside: Mask, log_start: Floats) -> Floats:
    """ln of the mean time spent in each state before first leaving `inside`, which every state must lead out of.

    That is −J⁻¹ start, for the generator J restricted to `inside`.
    """
    rates = np.full((len(STEPS), inside.size + 2), -np.inf)
    for row, step, channel in zip(rates, STEPS, log_channels, strict=True):
        row[:-2] = np.where(inside & arrives_in(inside, step), channel, -np.inf)
    lost = np.append(np.where(inside, log_rate_into(log_channels, ~inside), 0), [0, 0])
    times = np.append(np.where(inside, log_start, -np.inf), [-np.inf, -np.inf])
    _solve(rates, lost, times)
    return times[:-2]


def log_arrivals(log_channels: Floats, log_times: Floats) -> Floats:
    """ln of the mean number of jumps into each state, given the times spent in all."""
    # Jumps out of the range have the rate 0, so nothing wraps round.
    return np.logaddexp.reduce([np.roll(row + log_times, step) for step, row in zip(STEPS, log_channels, strict=True)])
