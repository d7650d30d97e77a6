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

from ...support.jit import helper
from ...support.quantities import Floats
from .search import complete, first_sum, tree_size

PAIRS, SPLITS = 0, 1
LOW, MIDDLE, HIGH = 0, 2, 4  # a row of the tables is one of these plus a family
ROWS = 6
# A wider pad wastes proposals, and a narrower one renewals. No result's distribution depends on it.
_PAD = 0.55


class Envelope(NamedTuple):
    """The tables of the bound. The running sums of the high weights go down from the highest shell."""

    padded: Floats  # (shell,); 0 above the highest occupied one
    weights: Floats  # (row, shell)
    trees: Floats  # (row, place), as in `search`
    above: Floats  # (family, shell): the sum of the high weights that go with this middle shell


def empty_envelope(shells: int) -> Envelope:
    """Room for so many shells."""
    return Envelope(
        np.zeros(shells), np.zeros((ROWS, shells)), np.zeros((ROWS, tree_size(shells))), np.zeros((2, shells))
    )


@helper
def renew(envelope: Envelope, occupations: Floats, states: Floats, per_state: Floats, shells: int) -> tuple[float, float, float]:
    """Bound the rates among the lowest `shells`, which hold all the atoms.

    Returns the total of each family, and of the padded occupations.
    """
    padded, weights, trees, above = envelope
    start, size = np.uint64(first_sum(shells)), np.uint64(shells)
    # A renewal costs more with more shells, so their pads are wider.
    pad = _PAD * np.sqrt(np.sqrt(np.sqrt(shells)))
    for shell in range(size):
        padded[shell] = occupations[shell] + np.ceil(pad * np.sqrt(occupations[shell] + 1))

    pairs = splits = largest = 0.0
    for down in range(size):
        shell = size - np.uint64(1) - down
        f = padded[shell] * per_state[shell]
        weights[MIDDLE + PAIRS, shell] = weights[HIGH + SPLITS, shell] = f
        weights[HIGH + PAIRS, shell] = high = f * (1 + 2 * largest)
        above[PAIRS, shell] = pairs + high / 2  # a = b counts half, since those two shells have only one order
        above[SPLITS, shell] = splits
        trees[HIGH + PAIRS, start + down] = pairs = pairs + high
        trees[HIGH + SPLITS, start + down] = splits = splits + f
        largest = f if f > largest else largest

    pairs = splits = low_pairs = low_splits = 0.0
    for shell in range(size):
        f, atoms = weights[MIDDLE + PAIRS, shell], padded[shell]
        weights[MIDDLE + SPLITS, shell] = 0.5 + f
        trees[MIDDLE + PAIRS, start + shell] = pairs = pairs + low_pairs * f * above[PAIRS, shell]
        trees[MIDDLE + SPLITS, start + shell] = splits = splits + low_splits * (0.5 + f) * above[SPLITS, shell]
        weights[LOW + PAIRS, shell] = places = states[shell] + atoms
        weights[LOW + SPLITS, shell] = atoms
        trees[LOW + PAIRS, start + shell] = low_pairs = low_pairs + places
        trees[LOW + SPLITS, start + shell] = low_splits = low_splits + atoms
    complete(trees, shells)
    return pairs, splits, low_splits
