"""The energy bins. Their number is fixed, and they stretch and shrink with the cloud.

The lower bins run from halfway to the first excited level up to the depth, or far into the tail if the depth is beyond
it. They are single levels of the softest axis at the bottom, as far as their number allows, and then widen.

Upper bins exist only where f has a step, so that no bin straddles it: at the depth of a trap from which atoms
leave slowly, and where the depth stood before a quick rise.
"""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from ...support.jit import helper
from ...support.quantities import Floats
from .parameters import Trap

FINE, _COARSE = 0.09, 0.25  # the proportions of a bin's width to its energy, near the top and far below it
_BELOW_QUANTUM = 0.25  # added to that proportion below ħω̄, where only an anisotropic trap has levels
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


@register_jitable
def _usual_width(edge: float, top: float, spacing: float) -> tuple[float, float]:
    """That of a bin which begins at an edge, unless a single level is wider, and its derivative by the edge."""
    taper, low_taper, low = 1 / (1 + edge / (_KNEE * top)), 1 / (1 + edge), _BELOW_QUANTUM * (1 - spacing)
    width = edge * (FINE + (_COARSE - FINE) * taper + low * low_taper)
    return width, FINE + (_COARSE - FINE) * taper**2 + low * low_taper**2


def bins_needed(top: float, spacing: float) -> float:
    """How many lower bins reach an energy with the usual widths, or single levels of the given `spacing`."""
    edge, count = spacing / 2, 0
    while (width := max(spacing, _usual_width(edge, top, spacing)[0])) < top - edge:
        edge, count = edge + width, count + 1
    return count + (top - edge) / width


@helper
def _capped(energy: float, floor: float, cap: float) -> float:
    """The energy itself up to half the cap, and then a smooth approach to it."""
    half = cap / 2
    return max(energy, floor + _LEAST_SPAN) if energy < half else half + half * math.tanh(energy / half - 1)


@helper
def _fill_lower_edges(edges: Floats, count: int, spacing: float, top: float, narrowing: float) -> None:
    """Each width is the larger of a level's and σ × the usual one. Newton's method finds the σ that ends at the top."""
    floor = spacing / 2
    # Less than the spacing only if so many levels do not fit.
    least = spacing * (1 + (count * spacing / (0.85 * (top - floor))) ** 16) ** (-1 / 16)
    sigma, edges[0] = 1.0, floor
    for _ in range(100):
        edge, edge_slope = floor, 0.0  # and its derivative by ln σ
        for j in range(count):
            narrowed = sigma * (1 - narrowing * min(edge / top, 1.0) ** 4)
            plain, plain_slope = _usual_width(edge, top, spacing)
            usual = narrowed * plain
            usual_slope = usual + narrowed * plain_slope * edge_slope
            usual_slope -= 4 * (sigma - narrowed) * FINE * edge_slope if edge < top else 0.0
            width = math.sqrt(math.sqrt(least**4 + usual**4))
            edge, edge_slope = edge + width, edge_slope + (usual / width) ** 3 * usual_slope
            edges[j + 1] = edge
        miss = math.log((top - floor) / (edge - floor))
        if not abs(miss) > 1e-13:
            break
        sigma *= min(max(1 + miss * (edge - floor) / edge_slope, 0.3), 3.0)
    edges[count] = top


@helper
def fill_edges(edges: Floats, bins: Bins, trap: Trap, spacing: float, level: float, mean_energy: float) -> None:
    """The bins' edges, as energies above the condensate's `level`, for a cloud whose atoms have a `mean_energy`.

    `spacing` is that of the lowest levels.
    """
    tail = _TAIL * mean_energy + _LOWEST_TAIL
    joint = _capped((trap.depth if math.isnan(bins.joint) else bins.joint) - level, spacing / 2, tail)
    _fill_lower_edges(edges, bins.lower, spacing, joint, _NARROWING if trap.root_outflow.size else 0.0)
    # A collision shares its atoms between neighbouring bins, which moves none across the joint only if the two bins
    # there are equally wide. The upper bins widen from that width on, if they need to.
    span = math.log(max(_capped(trap.ceiling - level, spacing / 2, _UPPER_TAIL * tail) / joint, 1 + _LEAST_SPAN))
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
