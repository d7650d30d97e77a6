"""Polynomials that stand for the rates over a range of N0, each with its largest misfit at any state in that range.

The misfit is what keeps a leap from passing a wall, a trap or a kink unseen, be it one state wide. Patches are fitted
when a path first needs them, and kept. They depend on the rates alone, so keeping or dropping them changes no path.

Four sums over the channels, with their steps s and rates r, travel together as the lanes of one vector:

    a = Σ s r,    b = Σ s² r,    c = Σ s³ r,    e = feed + loss
"""

from typing import Any, NamedTuple

import numpy as np

from ....support.jit import helper, routine
from ....support.lanes import filled, fma, load, packed, store, unpacked, unsigned, where
from ....support.quantities import Floats
from ..segments import Integers

FOUR = (0,) * 4
TERMS = 8
MISFIT = 4 * TERMS  # a patch is its coefficients, lowest power first, and then its misfit
PATCH_SIZE = MISFIT + 4
NARROWEST = 32
_INTERVALS = 16  # between the states at which a patch is fitted; every width is a multiple
_FIT = np.linalg.pinv(np.vander(np.linspace(-1, 1, _INTERVALS + 1), TERMS, increasing=True)).T.astype(float, order="C")
_CAPACITY = 1 << 16


class PatchCache(NamedTuple):
    """The cumulative rates at their nodes, and a hash table of the patches that one thread has fitted to them."""

    table: Floats  # (corner, node, entry)
    nodes: Integers
    fit: Floats  # (sample, term): least squares
    slots: Integers  # (slot, 2): a patch's key or 0, and where it begins in `patches`
    patches: Floats
    filled: Integers  # one number: how much of `patches`


def empty_atlas(table: Floats, nodes: Integers) -> PatchCache:
    slots = np.zeros((2 * _CAPACITY, 2), np.int64)
    return PatchCache(table, nodes, _FIT, slots, np.empty(_CAPACITY * PATCH_SIZE), np.zeros(1, np.int64))


@helper
def node_below(nodes: Integers, n0: int) -> int:
    """The last node at or below a state."""
    if nodes.size > nodes[nodes.size - 1]:
        return n0
    node, count = 0, nodes.size
    while count > 1:
        node += (count >> 1) * (nodes[node + (count >> 1)] <= n0)
        count -= count >> 1
    return node


@helper
def row_at(table: Floats, corner: int, node: int) -> Any:
    """The four cumulative rates, also where the table leaves the pair jumps out."""
    last = table.shape[2] - 1
    feed, singles = table[corner, node, 0], table[corner, node, 1]
    return packed((feed, singles, table[corner, node, max(last - 1, 1)], table[corner, node, last]))


@helper
def cumulative_at(table: Floats, nodes: Integers, corner: int, node: int, n0: int) -> Any:
    """The same at a state, given the node below it."""
    row = row_at(table, corner, node)
    if nodes[node] == n0:
        return row
    share = (n0 - nodes[node]) / (nodes[node + 1] - nodes[node])
    return row * (1.0 - share) + row_at(table, corner, node + 1) * share


@helper
def _sums(cumulative: Any) -> Any:
    feed, singles, with_pair_feed, total = unpacked(cumulative)
    net, net_pairs = feed - (singles - feed), (with_pair_feed - singles) - (total - with_pair_feed)
    return packed((net + 2 * net_pairs, singles + 4 * (total - singles), net + 8 * net_pairs, singles))


@routine
def sums_at(table: Floats, nodes: Integers, corner: int, n0: int) -> Any:
    """(a, b, c, e) at a state."""
    return _sums(cumulative_at(table, nodes, corner, node_below(nodes, n0), n0))


@helper
def _worst(misfit: Any, patches: Floats, patch: int, u: float, sums: Any) -> Any:
    value = load(patches, patch + 4 * (TERMS - 1), FOUR)
    for term in range(TERMS - 2, -1, -1):
        value = fma(value, u, load(patches, patch + 4 * term, FOUR))
    gap = unsigned(value - sums)
    return where(misfit < gap, gap, misfit)


@routine
def _fit(cache: PatchCache, patch: int, corner: int, first: int, width: int) -> None:
    """The polynomials are in u, which runs from −1 at the state `first` to 1 at `first + width`."""
    table, nodes, patches = cache.table, cache.nodes, cache.patches
    misfit, per_state = filled(0.0, FOUR), 2 / width
    for term in range(TERMS):
        store(patches, patch + 4 * term, misfit)
    middle = sums_at(table, nodes, corner, first + width // 2)  # taken out, so that constant rates fit exactly
    for sample in range(_INTERVALS + 1):
        excess = sums_at(table, nodes, corner, first + sample * (width // _INTERVALS)) - middle
        for term in range(TERMS):
            store(
                patches, patch + 4 * term, fma(excess, cache.fit[sample, term], load(patches, patch + 4 * term, FOUR))
            )
    store(patches, patch, load(patches, patch, FOUR) + middle)
    # Between nodes the rates are straight, so the nodes and a few states between them show every misfit.
    for sample in range(2 * _INTERVALS + 1):
        offset = sample * width // (2 * _INTERVALS)
        misfit = _worst(misfit, patches, patch, offset * per_state - 1, sums_at(table, nodes, corner, first + offset))
    for node in range(node_below(nodes, first) + 1, node_below(nodes, first + width) + 1):
        u = (nodes[node] - first) * per_state - 1
        misfit = _worst(misfit, patches, patch, u, _sums(row_at(table, corner, node)))
    store(patches, patch + MISFIT, misfit)


@helper
def cover(low: float, high: float, atoms: int) -> tuple[int, int]:
    """The first state and the width of a patch around a range, as far as 0…N allows, from few possible ones."""
    width, stride = NARROWEST, NARROWEST // 8
    while width - stride < high - low:
        wider = width + 4 * stride  # 32, 48, 64, 96, …
        if wider > atoms:
            break
        width, stride = wider, 2 * stride if wider == 16 * stride else stride
    first = int(min(max((low + high - width + stride) / 2, 0.0), atoms)) & -stride
    return min(first, atoms - width), width


@helper
def make_room(cache: PatchCache) -> None:
    """For two more patches."""
    if cache.filled[0] + 2 * PATCH_SIZE > cache.patches.size:
        cache.filled[0] = 0
        for slot in range(cache.slots.shape[0]):
            cache.slots[slot, 0] = 0


@helper
def patch_at(cache: PatchCache, corner: int, first: int, width: int) -> int:
    """Where a patch begins in `cache.patches`."""
    key, last = (corner << 44) + (first << 20) + width // _INTERVALS, cache.slots.shape[0] - 1
    slot = ((key ^ (key >> 29)) * 0x2545F4914F6CDD1D >> 40) & last
    while cache.slots[slot, 0] != key:
        if cache.slots[slot, 0] == 0:
            cache.slots[slot, 0], cache.slots[slot, 1] = key, cache.filled[0]
            cache.filled[0] += PATCH_SIZE
            _fit(cache, cache.slots[slot, 1], corner, first, width)
        else:
            slot = (slot + 1) & last
    return cache.slots[slot, 1]
