"""The Hartree–Fock mean field of one trajectory, in the local-density approximation.

An atom has the energy E = p²/2m + u above the condensate, where the gap u depends on the place. Energies are in ħω̄,
lengths in L = √(ħ/mω̄), and the coupling is 4πa/L. This checks the kinetic cloud, and so shares no code with it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..support.jit import helper, kernel
from ..support.lanes import WIDE, filled, load, sum_of
from ..support.quantities import Floats
from .shells import NO_TOP, ideal_states

LAYERS = 32  # of the condensate, even in u
# The entries of `MeanField.values`: the condensate's level, u at its centre, the last of `GAPS` in use, the trap's
# depth at the last update and since then, and the time of the next update.
LEVEL, PEAK_GAP, LAST_GAP, DEPTH, NEXT_DEPTH, DUE_S = range(6)
_PHASE_SPACE = 2**1.5 / (6 * math.pi**2)  # (2m)^(3/2)/(6π²ħ³)
_LANES = len(WIDE)


def _gaps() -> Floats:
    """0, and the edges of shells: every one at first, and then an eighth of the energy apart."""
    shells = [0]
    while shells[-1] < 10**8:
        shells.append(shells[-1] + max(shells[-1] // 8, 1))
    return np.append(0, np.array(shells) + 0.5)


GAPS = _gaps()  # at which the field is computed
# The midpoint rule for ∫ √(1 − s) W(s) ds from 0 to 1, with s = sin²θ. It is exact for the ideal gas.
_ANGLES = (np.arange(12) + 0.5) * math.pi / 24
_NODES, _WEIGHTS = np.sin(_ANGLES) ** 2, math.pi / 12 * np.sin(_ANGLES) * np.cos(_ANGLES) ** 2


class MeanField(NamedTuple):
    """The field, and what moving the atoms with it needs. The arrays from `f` on go by shell."""

    coupling: float
    anisotropy: float  # ω_a/ω̄
    values: Floats
    relief: Floats  # d(u) = 2g [ñ(0) − ñ(u)] at `GAPS`
    excess: Floats  # (Φ − Φ of the ideal gas)/E² at `GAPS`
    reach: Floats  # the share of the condensate's atoms in its outer 0, 1, … layers
    f: Floats  # followed by zeros
    momenta: Floats  # Δ(E − u)^(3/2) across a shell, for u = 0 and for u at an edge below it
    ranks: Floats  # the cloud's states up to the shell's upper edge, or up to the depth
    new_ranks: Floats
    atoms_below: Floats  # the cloud's atoms up to the upper edge
    carried: Floats  # the fraction of an atom that has yet to cross the upper edge downwards


@functools.lru_cache(maxsize=8)
def _momenta(shells: int) -> Floats:
    shell = np.arange(float(shells))
    return np.diff(np.array([shell + 0.5, shell]) ** 1.5, prepend=0)


def empty_field(coupling: float, anisotropy: float, shells: int) -> MeanField:
    """Room for so many shells."""
    values, reach = np.array([0, 0, 1, math.inf, math.inf, 0]), np.ones(LAYERS + 2)
    relief, excess = np.zeros((2, GAPS.size))
    f = np.zeros(shells + _LANES)
    momenta = _momenta(1 << f.size.bit_length())  # rounded up, so that few tables serve all
    return MeanField(coupling, anisotropy, values, relief, excess, reach, f, momenta, *np.zeros((4, shells)))


@helper
def _between_gaps(table: Floats, last: int, u: float, k: int) -> tuple[float, int]:
    """A table over `GAPS` at u, constant beyond `last`. The search goes up from k, and returns where it ends."""
    while k < last - 1 and GAPS[k + 1] < u:
        k += 1
    share = min((u - GAPS[k]) / (GAPS[k + 1] - GAPS[k]), 1.0)
    return table[k] + share * (table[k + 1] - table[k]), k


@helper
def _volume_below(potential: float) -> float:
    """Vol(V) = (4π/3) (2V)^(3/2)."""
    radius_squared = 2 * max(potential, 0.0)
    return 4 * math.pi / 3 * radius_squared * math.sqrt(radius_squared)


@helper
def _fall_inside(u: float, relief: float) -> float:
    """μ − V_in(u) = u − min(d(u), u/2). Without the `min`, V_in would be double-valued at the condensate's edge."""
    return u - min(relief, u / 2)


@helper
def _fill_relief(field: MeanField, shells: int, last: int) -> float:
    """ñ(u) = (2m)^(3/2)/(4π²ħ³) ∫ f(E) √(E − u) dE, with f constant in each shell. Returns 2g ñ(0)."""
    at_zero = 0.0
    for k in range(last + 1):
        below = int(GAPS[k])
        row, sums = field.momenta[min(k, 1)], filled(0.0, WIDE)
        for above in range(1, shells - below, _LANES):
            sums = sums + load(field.f, below + above, WIDE) * load(row, above, WIDE)
        potential = 2 * field.coupling * _PHASE_SPACE * sum_of(sums)
        at_zero = at_zero if k else potential
        field.relief[k] = at_zero - potential
    return at_zero


@helper
def _shape_condensate(field: MeanField, n0: float, last: int) -> tuple[float, float]:
    """μ and the gap at the centre, from N0 = ∫ Vol(V_in(u)) du/g. It fills `reach`."""
    peak, mu, integral = (15 * n0 * field.coupling / (4 * math.pi)) ** 0.4 / 2, 0.0, 1.0  # as if there were no cloud
    if peak == 0:
        return 0.0, 0.0
    for _ in range(50):
        mu = _fall_inside(peak, _between_gaps(field.relief, last, peak, 0)[0])
        k, integral, outer = 0, 0.0, _volume_below(mu)
        field.reach[0] = 0
        for layer in range(1, LAYERS + 1):
            u = peak * layer / LAYERS
            relief, k = _between_gaps(field.relief, last, u, k)
            inner = _volume_below(mu - _fall_inside(u, relief))
            integral, outer = integral + (outer + inner) / 2 * peak / LAYERS, inner
            field.reach[layer] = integral - u * inner  # g times the atoms at which the gap is below u
        ratio = field.coupling * n0 / integral
        if abs(ratio - 1) < 1e-4:
            break
        peak *= ratio**0.38  # N0 grows a little faster than the gap to the power 5/2
    for layer in range(LAYERS + 1):
        field.reach[layer] /= integral
    return mu, peak


@kernel
def solve_field(field: MeanField, n0: float, shells: int) -> None:
    """Find the field of a condensate, and of the cloud in the lowest shells of `field.f`.

    Φ(E) = (2m)^(3/2)/(4π²ħ³) ∫ √(E − u) [Vol(V_out) − Vol(V_in)] du        V_out(u) = μ + u + d(u)
    """
    last = 2
    while GAPS[last] < max(shells, min(2 * shells, field.values[DEPTH])):
        last += 1
    of_cloud = _fill_relief(field, shells, last)
    mu, peak = _shape_condensate(field, n0, last)
    for gap in range(1, last + 1):
        energy, k, integral = GAPS[gap], 0, 0.0
        for node in range(_NODES.size):
            u = energy * _NODES[node]
            relief, k = _between_gaps(field.relief, last, u, k)
            inside = _volume_below(mu - _fall_inside(u, relief)) if u < peak else 0.0
            integral += _WEIGHTS[node] * (_volume_below(mu + u + relief) - inside)
        field.excess[gap] = 1.5 * _PHASE_SPACE * integral / math.sqrt(energy) - energy / 6
    field.values[LEVEL], field.values[PEAK_GAP], field.values[LAST_GAP] = mu + of_cloud, peak, last


@helper
def top_shell(field: MeanField) -> tuple[int, float]:
    """The shell in which the depth lies, and the share of its states that are below the depth."""
    room = field.values[DEPTH] - field.values[LEVEL]
    if room > NO_TOP:
        return NO_TOP, 1.0
    top = max(math.ceil(room - 0.5), 0)
    return top, room - (top - 0.5) if top else 1.0


@kernel
def count_states(field: MeanField, states: Floats, ranks: Floats, shells: int) -> None:
    """g_i = Φ(i + ½) − Φ(i − ½) of the lowest shells, and the running sum of the states below the depth."""
    last, (top, share) = int(field.values[LAST_GAP]), top_shell(field)
    k, below = 1, field.excess[1] / 4
    states[0], ranks[0] = 1, 0
    for shell in range(1, shells):
        excess, k = _between_gaps(field.excess, last, shell + 0.5, k)
        added, below = excess * (shell + 0.5) ** 2 - below, excess * (shell + 0.5) ** 2
        states[shell] = ideal_states(shell, field.anisotropy) + added
        ranks[shell] = ranks[shell - 1] + states[shell] * (1.0 if shell < top else share if shell == top else 0.0)
