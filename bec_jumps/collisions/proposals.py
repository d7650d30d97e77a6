"""Draws collisions at the rates of the envelope. They depend on nothing else, so a block is made in vector lanes."""

from typing import Any, NamedTuple

import numpy as np

from ..support.jit import helper
from ..support.lanes import WIDE, aligned_zeros, filled, load, look_up, reinterpret, sqrt, store, where
from ..support.quantities import Floats
from ..support.streams import Words
from .envelope import HIGH, LOW, MIDDLE, PAIRS, SPLITS, Envelope, total
from .mean_field import LAYERS, PEAK_GAP, MeanField
from .search import FAN, Layout, descend, first_step
from .shells import ideal_states
from .stock import SIZE, RandomStock

BLOCK = len(WIDE)
# Where each column of `Proposals.shells` and of `Proposals.terms` begins. It has an entry for every proposal.
LOW_SHELL, A_SHELL, B_SHELL, UPPER_SHELL = range(0, 4 * BLOCK, BLOCK)
BAR, LOW_STATES, UPPER_STATES, SAME, PAIRED, LINEAR, CONSTANT = range(0, 7 * BLOCK, BLOCK)

_TWO_TO_52 = 0x4330000000000000


class Proposals(NamedTuple):
    """Proposals, each with its shells m, a, b and M, and with all in its rates that is not an occupation.

    With their denominators cleared, the rates of `envelope` are

        outwards = PAIRED · (LOW_STATES + n_m) (UPPER_STATES + n_M) n_a (n_b − SAME)
        inwards = n_m n_M (PAIRED · n_a n_b + LINEAR · n_a + CONSTANT)

    and BAR is uniform between 0 and the envelope's bound on their sum. In a mean field, only a share F of the
    collisions with the condensate happen, so their BAR is divided by F.
    """

    shells: Words
    terms: Floats
    nodes: Words  # room for the searches
    targets: Floats


def empty_block() -> Proposals:
    """Room for one block."""
    shells, nodes = (aligned_zeros((columns * BLOCK,), np.uint64) for columns in (4, 2))
    terms, targets = (aligned_zeros((columns * BLOCK,), float) for columns in (7, 2))
    return Proposals(shells, terms, nodes, targets)


@helper
def _real(whole: Any) -> Any:
    return reinterpret(whole | _TWO_TO_52) - 2.0**52


@helper
def _pick_shells(block: Proposals, picks: Floats, first: int, splits: Any, envelope: Envelope, layout: Layout) -> Any:
    """A middle shell, a low one below it and a high one above; and a uniform share of their weights' product."""
    heap, nodes, targets, width, last = envelope.heap, block.nodes, block.targets, layout.width, layout.weights - 1
    pick = load(picks, first, WIDE)
    of_pairs, of_splits = total(envelope, MIDDLE + PAIRS, layout), total(envelope, MIDDLE + SPLITS, layout)
    target = where(splits, pick * of_splits, pick * of_pairs)
    store(nodes, 0, first_step(heap, layout, MIDDLE, splits, target))
    store(targets, 0, target)
    descend(heap, width // FAN, nodes, targets, BLOCK)
    node = load(nodes, 0, WIDE)
    middle = node & (width - 1)

    below = look_up(heap, node - (MIDDLE - LOW) * width)[0]
    higher, with_middle = look_up(heap, node - middle + (HIGH - MIDDLE) * width + (last - middle))
    above = where(splits, higher, (higher + with_middle) / 2)
    # How far the target lies into its entry is uniform again.
    share = (look_up(heap, node)[1] - target) / (below * above)
    low_target, high_target = load(picks, SIZE + first, WIDE) * below, load(picks, 2 * SIZE + first, WIDE) * above
    store(nodes, 0, first_step(heap, layout, LOW, splits, low_target))
    store(nodes, BLOCK, first_step(heap, layout, HIGH, splits, high_target))
    store(targets, 0, low_target)
    store(targets, BLOCK, high_target)
    descend(heap, width // FAN, nodes, targets, 2 * BLOCK)
    low_node, high_node = load(nodes, 0, WIDE), load(nodes, BLOCK, WIDE)
    before_low, after_low = look_up(heap, low_node)
    before_high, after_high = look_up(heap, high_node)
    bar = share * (after_low - before_low) * (after_high - before_high)
    return low_node & (width - 1), middle, last - (high_node & (width - 1)), bar


@helper
def _states(shell: Any, states: Floats, anisotropy: float, field: MeanField | None) -> Any:
    """g. The ideal gas's is quicker to compute than to look up."""
    if field is None:
        return ideal_states(_real(shell), anisotropy)
    return look_up(states, shell)[0]


@helper
def _reachable_share(field: MeanField, a: Any, b: Any) -> Any:
    """F, the share of the condensate in which atoms of the energies a and b can leave one at rest.

    They keep their momentum only where u ≤ (2/3) (Es − √(Es² − 3ab)), with Es = a + b.
    """
    both, product = a + b, a * b
    layers = 2 * LAYERS * product / (field.values[PEAK_GAP] * (both + sqrt(both * both - 3 * product)))
    layers = where(layers < LAYERS, layers + 1e-9, LAYERS)
    layer = reinterpret((layers + 0.5) + 2.0**52) - (_TWO_TO_52 + 1)  # the last sum is rounded to a whole number
    below, above = look_up(field.reach, layer)
    return below + (layers - _real(layer)) * (above - below)


@helper
def propose(
    block: Proposals, stock: RandomStock, first: Any, envelope: Envelope, layout: Layout, share_of_pairs: float,
    states: Floats, anisotropy: float, field: MeanField | None,
) -> None:  # fmt: skip
    """Fill a block, from the random numbers at `first` in the stock."""
    splits = share_of_pairs < load(stock.kinds, first, WIDE)
    low, a, high, bar = _pick_shells(block, stock.picks, np.int64(first), splits, envelope, layout)
    b = where(splits, low + high - a, high)
    upper = a + b - low
    store(block.shells, LOW_SHELL, low)
    store(block.shells, A_SHELL, a)
    store(block.shells, B_SHELL, b)
    store(block.shells, UPPER_SHELL, upper)

    zero = filled(0.0, WIDE)
    same = where(_real(a ^ b) < 0.5, 1.0, zero)
    a_states, upper_states = _states(a, states, anisotropy, field), _states(upper, states, anisotropy, field)
    # The second of two atoms in one shell has g + 1 in place of g.
    inner_states = a_states * (where(splits, a_states, _states(b, states, anisotropy, field)) + same)
    if field is not None:
        bar = where(_real(low) < 0.5, bar / _reachable_share(field, _real(a), _real(b)), bar)
    store(block.terms, BAR, bar * inner_states * upper_states)
    store(block.terms, LOW_STATES, _states(low, states, anisotropy, field))
    store(block.terms, UPPER_STATES, upper_states)
    store(block.terms, SAME, same)
    store(block.terms, PAIRED, where(splits, zero, 1.0))
    store(block.terms, LINEAR, where(splits, a_states + same / 2, zero))
    store(block.terms, CONSTANT, where(splits, inner_states / 2, zero))
