"""The Hartree–Fock mean field, in the local-density approximation.

An atom has the energy p²/2m + u above the condensate. With the local gap u as the variable, the thermal
density ñ(u) follows from the occupations alone, and the bare potential at which the gap is u from ñ:

    outside the condensate    V = μ + u + d(u),    where d(u) = 2g [ñ(0) − ñ(u)]
    inside it                 V = μ − u + min(d(u), u/2),    and the condensate's density is u/g

Without the `min`, V is double-valued at the condensate's edge, which raises a false barrier to its birth.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.jit import helper
from ...support.quantities import Floats
from .cloud import Cloud

LAYERS = 32  # of the condensate, even in u
_PHASE_SPACE = 2**1.5 / (6 * math.pi**2)

# ∫ √(1 − s) W(s) ds over 0…1. With s = sin²φ the integrand is smooth at both ends.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_ANGLES = math.pi / 4 * (_POINTS + 1)
_GAP_FRACTIONS = np.sin(_ANGLES) ** 2
_GAP_WEIGHTS = math.pi / 2 * _WEIGHTS * np.sin(_ANGLES) * np.cos(_ANGLES) ** 2


class Field(NamedTuple):
    """The densities as functions of the gap."""

    gaps: Floats  # 0 and the bins' edges
    thermal: Floats  # ñ at those gaps
    core_volumes: Floats  # in which the gap exceeds 0, 1, … LAYERS parts of its peak; over (peak gap)^(3/2)
    root_shares: Floats  # √(share of the condensate's atoms outside those volumes)


def blank_field(bins: int) -> Field:
    """Room for `fill_thermal_density` and `shape_condensate`."""
    return Field(np.zeros(bins + 2), np.zeros(bins + 2), np.zeros(LAYERS + 1), np.zeros(LAYERS + 1))


@helper
def volume_below(potential: float) -> float:
    """The volume in which the bare potential is below a value."""
    radius = math.sqrt(2 * max(potential, 0.0))
    return 4 * math.pi / 3 * radius**3


@helper
def fill_thermal_density(cloud: Cloud, field: Field) -> None:
    """ñ(u) ∝ ∫ f(E) √(E − u) dE, with f constant in each bin."""
    for k in range(field.gaps.size):
        gap = cloud.edges[k - 1] if k else 0.0
        first = max(k - 1, 0)
        total, below = 0.0, (cloud.edges[first] - gap) * math.sqrt(cloud.edges[first] - gap)
        for j in range(first, cloud.energies.size):
            kinetic = cloud.edges[j + 1] - gap
            above = kinetic * math.sqrt(kinetic)
            total += cloud.occupations[j] * (above - below)
            below = above
        field.gaps[k], field.thermal[k] = gap, _PHASE_SPACE * total


@helper
def thermal_density(field: Field, gap: float, k: int) -> tuple[float, int]:
    """ñ at a gap, searching upwards from the entry k, and where to resume for a larger gap."""
    while k < field.gaps.size - 2 and field.gaps[k + 1] < gap:
        k += 1
    share = min((gap - field.gaps[k]) / (field.gaps[k + 1] - field.gaps[k]), 1.0)
    return field.thermal[k] + share * (field.thermal[k + 1] - field.thermal[k]), k


@helper
def _inner_drop(field: Field, coupling: float, gap: float, density: float) -> float:
    """μ − V inside the condensate."""
    return gap - min(2 * coupling * (field.thermal[0] - density), gap / 2)


@helper
def shape_condensate(field: Field, coupling: float, n0: float) -> tuple[float, float]:
    """The gap at the trap's centre and μ, from N0 = ∫ Vol(V(u)) du/g."""
    peak = (15 * coupling * max(n0, 1e-30) / (4 * math.pi)) ** 0.4 / 2  # of a pure condensate
    potential = peak
    for _ in range(100):
        potential = _inner_drop(field, coupling, peak, thermal_density(field, peak, 0)[0])
        k, integral = 0, 0.0
        for layer in range(LAYERS + 1):
            gap = peak * layer / LAYERS
            density, k = thermal_density(field, gap, k)
            volume = volume_below((potential - _inner_drop(field, coupling, gap, density)) / peak)
            if layer:
                integral += (field.core_volumes[layer - 1] + volume) / (2 * LAYERS)
            field.core_volumes[layer] = volume
            field.root_shares[layer] = max(integral - volume * layer / LAYERS, 0.0)
        before, peak = peak, (coupling * max(n0, 1e-30) / integral) ** 0.4
        if abs(peak - before) <= 1e-14 * peak:
            break
    for layer in range(LAYERS + 1):
        field.root_shares[layer] = math.sqrt(field.root_shares[layer] / integral)
    return peak, potential


@helper
def reachable_share(field: Field, peak: float, first: float, second: float) -> float:
    """F: the share of the condensate in which atoms of two energies can leave one at rest and keep their momentum."""
    if min(first, second) >= 1.5 * peak:  # the widest gap is at least 2/3 of the lower energy
        return 1.0
    total = first + second
    widest_gap = 2 * first * second / (total + math.sqrt(total**2 - 3 * first * second))
    position = LAYERS * widest_gap / peak
    if not 0 <= position < LAYERS:
        return 1.0
    layer = int(position)
    below, above = field.root_shares[layer], field.root_shares[layer + 1]
    return (below + (position - layer) * (above - below)) ** 2


@helper
def states_below(field: Field, coupling: float, peak: float, potential: float, energy: float) -> float:
    """Φ(E), without the terms for the trap's finite size."""
    if coupling == 0:
        return energy**3 / 6
    k, total = 0, 0.0
    for point in range(_GAP_FRACTIONS.size):
        gap = energy * _GAP_FRACTIONS[point]
        density, k = thermal_density(field, gap, k)
        volume = volume_below(potential + gap + 2 * coupling * (field.thermal[0] - density))
        if gap < peak:
            volume -= volume_below(potential - _inner_drop(field, coupling, gap, density))
        total += _GAP_WEIGHTS[point] * volume
    return 1.5 * _PHASE_SPACE * energy * math.sqrt(energy) * total
