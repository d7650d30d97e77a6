"""An upper bound on the rate of every collision, which is summed in one pass over the shells.

A collision takes an outer pair of shells (m, M) to an inner pair (a, b), or back, with m < a ≤ b < M and
m + M = a + b. With f = n/g, and apart from the corrections for a = b, the rates in units of 2κ(ħω̄)² are

    outwards   (g_m + n_m) f_a f_b (1 + f_M)          inwards   n_m f_M (f_a f_b + [½ + f_a] + [½ + f_b])

Sorted by the three shells that they depend on most, these terms make two families:

    PAIRS     (g_m + n_m) · f_a · f_b (1 + 2 f_M)    over m < a ≤ b: all of outwards, and the first term of inwards
    SPLITS    n_m · (½ + f_a) · f_M                  over m < a < M: the two brackets, with a for either shell

If f_M in the first is replaced by the largest f above b, each is a product of three weights, on a low, a middle
and a high shell. So running sums of the low and the high weights give the total for each middle shell.

The weights are those of padded occupations. The bound then holds until some shell outgrows its pad.
"""

from typing import NamedTuple

import numpy as np

from ..support.jit import helper
from ..support.quantities import Floats
from .search import Layout, complete, empty_heap

PAIRS, SPLITS = 0, 1
LOW, MIDDLE, HIGH = 2, 4, 6  # a row of the heap is one of these plus a family
FEWEST_SHELLS = 3  # so that neither family's total is 0
# A wider pad wastes proposals, and a narrower one renewals. No distribution depends on it.
_PAD = 0.5


class Envelope(NamedTuple):
    """The padded occupations, and the running sums. Those of the high weights go down from the highest shell."""

    padded: Floats  # 0 above the highest occupied shell
    heap: Floats


def empty_envelope(shells: int) -> Envelope:
    """Room for so many shells."""
    return Envelope(np.zeros(shells), empty_heap(shells))


@helper
def _starts(role: int, layout: Layout) -> tuple[np.uint64, np.uint64]:
    """Where the rows of the two families begin."""
    return np.uint64((role + PAIRS) * layout.width), np.uint64((role + SPLITS) * layout.width)


@helper
def renew(envelope: Envelope, occupations: Floats, states: Floats, per_state: Floats, layout: Layout) -> None:
    """Bound the rates among the lowest shells, as many as the layout has weights. They must hold all the atoms."""
    padded, heap = envelope
    size, one = np.uint64(layout.weights), np.uint64(1)
    pad = _PAD * np.sqrt(np.sqrt(np.sqrt(size)))  # with more shells a renewal costs more, and should be rarer
    for shell in range(size):
        padded[shell] = occupations[shell] + np.ceil(pad * np.sqrt(occupations[shell] + 1))

    high_pairs, high_splits = _starts(HIGH, layout)
    heap[high_pairs] = heap[high_splits] = pairs = splits = largest = 0.0
    for down in range(one, size + one):
        f = padded[size - down] * per_state[size - down]
        heap[high_pairs + down] = pairs = pairs + f * (1 + 2 * largest)
        heap[high_splits + down] = splits = splits + f
        largest = f if f > largest else largest

    low_pairs, low_splits = _starts(LOW, layout)
    middle_pairs, middle_splits = _starts(MIDDLE, layout)
    heap[low_pairs] = heap[low_splits] = heap[middle_pairs] = heap[middle_splits] = 0.0
    pairs = splits = places = atoms = 0.0
    for shell in range(size):
        f, higher = padded[shell] * per_state[shell], size - one - shell
        # b = a counts half, since those two shells have only one order.
        above = (heap[high_pairs + higher] + heap[high_pairs + higher + one]) / 2
        heap[middle_pairs + shell + one] = pairs = pairs + places * f * above
        heap[middle_splits + shell + one] = splits = splits + atoms * (0.5 + f) * heap[high_splits + higher]
        heap[low_pairs + shell + one] = places = places + (states[shell] + padded[shell])
        heap[low_splits + shell + one] = atoms = atoms + padded[shell]
    complete(heap, LOW, layout)


@helper
def total(envelope: Envelope, row: int, layout: Layout) -> float:
    """The sum of a row's weights."""
    return envelope.heap[np.uint64(row * layout.width + layout.weights)]
