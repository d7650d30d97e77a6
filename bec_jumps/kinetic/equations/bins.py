"""The energy bins. Their number is fixed, and they stretch and shrink with the cloud.

The lower bins run from half a quantum above the condensate up to the depth, or far into the tail if the depth is
beyond it. They are single shells at the bottom, as far as their number allows, and then widen with the energy.

Upper bins exist only where f has a step, so that no bin straddles it: at the depth of a trap from which atoms
leave slowly, and where the depth stood before a quick rise.
"""

import math
from typing import NamedTuple

from ...support.jit import helper
from ...support.quantities import Floats
from .parameters import Trap

FLOOR = 0.5  # the cloud begins half a quantum above the condensate
FINE, _COARSE = 0.09, 0.25  # the proportions of a bin's width to its energy, near the top and far below it
_KNEE = 1 / 48  # of the top, where the width is halfway between the two; about kT/4
_TAIL, _LOWEST_TAIL = 10.0, 4.0  # the bins end by 10 mean energies, which is 30 kT, and 4 quanta
_UPPER_TAIL = 1.4  # times as far, for upper bins
_NARROWING = 0.6  # of the bins at the joint, as f bends sharply there
_LEAST_SPAN = 1e-3  # a trial state may put the level above the depth


class Bins(NamedTuple):
    """How many bins there are, and where the two kinds meet."""

    lower: int
    upper: int = 0
    joint: float = math.nan  # from the bottom of the bare trap; NaN for the trap's depth


def bins_needed(top: float) -> float:
    """How many lower bins reach an energy with the widths `FINE` and `_COARSE`, or single shells."""
    edge, count = FLOOR, 0
    while (width := max(1.0, edge * (FINE + (_COARSE - FINE) / (1 + edge / (_KNEE * top))))) < top - edge:
        edge, count = edge + width, count + 1
    return count + (top - edge) / width


@helper
def _capped(energy: float, cap: float) -> float:
    """The energy itself up to half the cap, and then a smooth approach to it."""
    half = cap / 2
    return max(energy, FLOOR + _LEAST_SPAN) if energy < half else half + half * math.tanh(energy / half - 1)


@helper
def _fill_lower_edges(edges: Floats, count: int, top: float, narrowing: float) -> None:
    """Each width is the larger of a shell and σ × the usual one. Newton's method finds the σ that ends at the top."""
    shell = (1 + (count / (0.85 * (top - FLOOR))) ** 16) ** (-1 / 16)  # below 1 only if so many shells do not fit
    sigma, edges[0] = 1.0, FLOOR
    for _ in range(100):
        edge, edge_slope = FLOOR, 0.0  # and its derivative by ln σ
        for j in range(count):
            taper = 1 / (1 + edge / (_KNEE * top))
            narrowed = sigma * (1 - narrowing * min(edge / top, 1.0) ** 4)
            usual = narrowed * edge * (FINE + (_COARSE - FINE) * taper)
            usual_slope = usual + narrowed * (FINE + (_COARSE - FINE) * taper**2) * edge_slope
            usual_slope -= 4 * (sigma - narrowed) * FINE * edge_slope if edge < top else 0.0
            width = math.sqrt(math.sqrt(shell**4 + usual**4))
            edge, edge_slope = edge + width, edge_slope + (usual / width) ** 3 * usual_slope
            edges[j + 1] = edge
        miss = math.log((top - FLOOR) / (edge - FLOOR))
        if not abs(miss) > 1e-13:
            break
        sigma *= min(max(1 + miss * (edge - FLOOR) / edge_slope, 0.3), 3.0)
    edges[count] = top


@helper
def fill_edges(edges: Floats, bins: Bins, trap: Trap, level: float, mean_energy: float) -> None:
    """The bins' edges, as energies above the condensate's `level`, for a cloud whose atoms have a `mean_energy`."""
    tail = _TAIL * mean_energy + _LOWEST_TAIL
    joint = _capped((trap.depth if math.isnan(bins.joint) else bins.joint) - level, tail)
    _fill_lower_edges(edges, bins.lower, joint, _NARROWING if trap.root_outflow.size else 0.0)
    # A collision shares its atoms between neighbouring bins, which moves none across the joint only if the two bins
    # there are equally wide. The upper bins widen from that width on, if they need to.
    span = math.log(max(_capped(trap.ceiling - level, _UPPER_TAIL * tail) / joint, 1 + _LEAST_SPAN))
    even_span = min(bins.upper * math.log(joint / edges[bins.lower - 1]), span)
    for k in range(1, bins.upper + 1):
        edges[bins.lower + k] = joint * math.exp(
            even_span * k / bins.upper + (span - even_span) * (k / bins.upper) ** 2
        )


@helper
def escape_probability(trap: Trap, level: float, mean_energy: float, top: float) -> float:
    """That an atom which gets past the top edge is also past the ceiling. If it is not, its collision is left out.

    This is 1 unless the bins end in the far tail. There it is Boltzmann's factor, with kT a third of the mean energy.
    """
    return math.exp(-3 * max(trap.ceiling - level - top, 0.0) / mean_energy)
