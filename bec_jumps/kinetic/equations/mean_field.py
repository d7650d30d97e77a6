"""The Hartree–Fock mean field, in the local-density approximation.

An atom has the energy E = p²/2m + u above the condensate. With the local gap u as the variable, the thermal density
ñ(u) follows from the occupations alone, and the bare potential at which the gap is u follows from ñ. So nothing but
the chemical potential μ needs iterating.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...support.jit import helper
from ...support.quantities import Floats
from ...support.scales import thomas_fermi_mu
from .cloud import Cloud
from .levels import finite_size_states
from .parameters import Trap, volume_below

LAYERS = 32  # of the condensate, even in u
_PHASE_SPACE = 2**1.5 / (6 * math.pi**2)  # (2m)^(3/2)/(6π²ħ³)

register_jitable(thomas_fermi_mu)


def _gap_rule(points: int) -> Floats:
    """Nodes s and weights for ∫ √(1 − s) W(s) ds over 0…1. With s = sin²φ the integrand is smooth at both ends."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    angles = math.pi / 4 * (nodes + 1)
    return np.array([np.sin(angles) ** 2, math.pi / 2 * weights * np.sin(angles) * np.cos(angles) ** 2])


SMOOTH_RULE, _TABULATED_RULE = _gap_rule(16), _gap_rule(48)  # Vol(V) jumps where the arms of crossed beams open


class ThermalDensity(NamedTuple):
    """ñ(u), at 0 and at the bins' edges."""

    gaps: Floats
    values: Floats


class Condensate(NamedTuple):
    """The Thomas–Fermi condensate. All is zero without the mean field."""

    mu: float
    peak_gap: float  # u at the centre, where the density is u/g
    volumes: Floats  # in which u exceeds 0, 1, … LAYERS parts of the peak gap
    root_shares: Floats  # √(share of the condensate's atoms outside those volumes)


@helper
def fill_thermal_density(thermal: ThermalDensity, cloud: Cloud) -> None:
    """ñ(u) = (2m)^(3/2)/(4π²ħ³) ∫ f(E) √(E − u) dE, by parts, with f constant in each bin."""
    gaps, values, bins = thermal.gaps, thermal.values, cloud.f.size
    for j in range(bins + 1):
        gaps[j + 1] = cloud.edges[j]
        drop_of_f = (cloud.f[j - 1] if j else 0.0) - (cloud.f[j] if j < bins else 0.0)
        for k in range(j + 1):
            kinetic = cloud.edges[j] - gaps[k]
            values[k] += _PHASE_SPACE * drop_of_f * kinetic * math.sqrt(kinetic)


@helper
def thermal_density_at(thermal: ThermalDensity, u: float, k: int) -> tuple[float, int]:
    """ñ(u), searching upwards from the entry k, and where to resume for a larger u."""
    while k < thermal.gaps.size - 2 and thermal.gaps[k + 1] < u:
        k += 1
    share = min((u - thermal.gaps[k]) / (thermal.gaps[k + 1] - thermal.gaps[k]), 1.0)
    return thermal.values[k] + share * (thermal.values[k + 1] - thermal.values[k]), k


@helper
def outer_potential(thermal: ThermalDensity, g: float, mu: float, u: float, density: float) -> float:
    """V_out(u) = μ + u + d(u), where d(u) = 2g [ñ(0) − ñ(u)]."""
    return mu + u + 2 * g * (thermal.values[0] - density)


@helper
def inner_potential(thermal: ThermalDensity, g: float, mu: float, u: float, density: float) -> float:
    """V_in(u) = μ − u + min(d(u), u/2).

    Without the `min`, V is double-valued at the condensate's edge, which raises a false barrier to its birth.
    """
    return mu - u + min(2 * g * (thermal.values[0] - density), u / 2)


@helper
def shape_condensate(
    trap: Trap, thermal: ThermalDensity, g: float, n0: float, volumes: Floats, root_shares: Floats
) -> tuple[float, float]:
    """μ and the peak gap, at which V_in = 0, from N0 = ∫ Vol(V_in(u)) du/g. It fills a `Condensate`'s two arrays."""
    if g == 0:
        return 0.0, 0.0
    peak_gap, mu, mean_volume = thomas_fermi_mu(n0, g / (4 * math.pi)), 0.0, 0.0
    change, last_miss = 0.0, 0.0  # for the secant method, on logarithms
    for _ in range(100):
        mu = -inner_potential(thermal, g, 0.0, peak_gap, thermal_density_at(thermal, peak_gap, 0)[0])
        k, mean_volume = 0, 0.0
        for layer in range(LAYERS + 1):
            u = peak_gap * layer / LAYERS
            density, k = thermal_density_at(thermal, u, k)
            volumes[layer] = volume_below(trap, inner_potential(thermal, g, mu, u, density))
            if layer:
                mean_volume += (volumes[layer - 1] + volumes[layer]) / (2 * LAYERS)
            root_shares[layer] = max(mean_volume - volumes[layer] * layer / LAYERS, 0.0)
        miss = math.log(g * n0 / (peak_gap * mean_volume))
        if not abs(miss) > 1e-14:
            break
        power = min(max((last_miss - miss) / change, 1.5), 10.0) if change else 2.5  # d ln N0/d ln(peak gap)
        change, last_miss = miss / power, miss
        peak_gap *= math.exp(change)
    for layer in range(LAYERS + 1):
        root_shares[layer] = math.sqrt(root_shares[layer] / mean_volume)
    return mu, peak_gap


@helper
def reachable_layers(condensate: Condensate, e3: float, e4: float) -> float:
    """In how many of the condensate's layers two atoms can leave one at rest and keep their momentum.

    That needs u ≤ (2/3) (Es − √(Es² − 3 E3 E4)), with Es = E3 + E4.
    """
    if min(e3, e4) >= 1.5 * condensate.peak_gap:  # the bound is at least 2/3 of the lower energy
        return float(LAYERS)
    es = e3 + e4
    layers = LAYERS * 2 * e3 * e4 / (es + math.sqrt(es**2 - 3 * e3 * e4)) / condensate.peak_gap
    return layers if 0 <= layers < LAYERS else float(LAYERS)


@helper
def reachable_share(condensate: Condensate, layers: float) -> float:
    """F, the share of the condensate's atoms in so many of its outer layers."""
    if layers == LAYERS:
        return 1.0
    layer = int(layers)
    below, above = condensate.root_shares[layer], condensate.root_shares[layer + 1]
    return (below + (layers - layer) * (above - below)) ** 2


@helper
def states_below(
    trap: Trap, thermal: ThermalDensity, condensate: Condensate, g: float, bare: float, energy: float
) -> float:
    """Φ(E) = (2m)^(3/2)/(4π²ħ³) ∫ √(E − u) [Vol(V_out) − Vol(V_in)] du, plus the terms for the finite size."""
    rule = _TABULATED_RULE if trap.volume_ratio.size else SMOOTH_RULE
    k, integral = 0, 0.0
    for node in range(rule.shape[1]):
        u = energy * rule[0, node]
        density, k = thermal_density_at(thermal, u, k)
        volume = volume_below(trap, outer_potential(thermal, g, condensate.mu, u, density))
        if u < condensate.peak_gap:
            volume -= volume_below(trap, inner_potential(thermal, g, condensate.mu, u, density))
        integral += rule[1, node] * volume
    return 1.5 * _PHASE_SPACE * energy * math.sqrt(energy) * integral + finite_size_states(trap, bare, energy)


class StatesTangent(NamedTuple):
    """Φ at some edges, as a linear function of μ and ñ near given values. It is far quicker than `states_below`."""

    edges: Floats
    states: Floats
    mu: float
    densities: Floats
    by_mu: Floats
    by_density: Floats  # (gap, edge)


@helper
def _volume_slope(trap: Trap, potential: float) -> float:
    nudge = 1e-6 * abs(potential) + 1e-12
    return (volume_below(trap, potential + nudge) - volume_below(trap, potential - nudge)) / (2 * nudge)


@helper
def fill_tangent(tangent: StatesTangent, trap: Trap, thermal: ThermalDensity, condensate: Condensate, g: float) -> None:
    """δΦ ∝ ∫ √(E − u) [Vol′(V_out) δV_out − Vol′(V_in) δV_in] du, where each δV is δμ, plus δd if d is part of it."""
    rule, mu = _TABULATED_RULE if trap.volume_ratio.size else SMOOTH_RULE, condensate.mu
    for edge, energy in enumerate(thermal.gaps[1:]):
        k = 0
        for node in range(rule.shape[1]):
            u, weight = energy * rule[0, node], 1.5 * _PHASE_SPACE * energy * math.sqrt(energy) * rule[1, node]
            density, k = thermal_density_at(thermal, u, k)
            by_mu = by_d = weight * _volume_slope(trap, outer_potential(thermal, g, mu, u, density))
            if u < condensate.peak_gap:
                inner = weight * _volume_slope(trap, inner_potential(thermal, g, mu, u, density))
                by_mu -= inner
                by_d -= inner if 2 * g * (thermal.values[0] - density) < u / 2 else 0.0
            share = (u - thermal.gaps[k]) / (thermal.gaps[k + 1] - thermal.gaps[k])
            tangent.by_mu[edge] += by_mu
            tangent.by_density[0, edge] += 2 * g * by_d
            tangent.by_density[k, edge] -= 2 * g * by_d * (1 - share)
            tangent.by_density[k + 1, edge] -= 2 * g * by_d * share


@helper
def fill_states_along(states: Floats, tangent: StatesTangent, thermal: ThermalDensity, mu: float) -> None:
    """Φ at all edges, which must be those of the tangent."""
    for edge in range(states.size):
        states[edge] = tangent.by_mu[edge] * (mu - tangent.mu)
    for gap in range(thermal.values.size):
        change = thermal.values[gap] - tangent.densities[gap]
        for edge in range(states.size):
            states[edge] += tangent.by_density[gap, edge] * change
    for edge in range(states.size):
        states[edge] += tangent.states[edge]
