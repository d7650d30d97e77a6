"""One leap: the distribution of the state where it lands, and whether that is within the tolerance.

Every doubt is expressed as a load, which is 1 at its limit and grows about as the square of the leap's duration.

A path in a stiff well may also coast: leap to a few relaxation times before its next stop. Since the error of that is
forgotten, it need only be small, and the well must be sure to hold the path.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....support.jit import helper, routine
from ....support.lanes import fma, load, packed, store, unpacked, unsigned
from ....support.quantities import Floats
from .cumulants import integrate, taylor
from .limits import COASTING_ERROR, Limits, barrier, reach
from .patches import FOUR, MISFIT, NARROWEST, TERMS, PatchCache, cover, make_room, patch_at, sums_at

HOPELESS = 1e3  # the load of a leap that cannot even be judged
_MIXED_PARITY = 10.0  # so many single jumps leave no memory of whether N0 was even
_PATCH_MARGIN = 1.2
_STEP_DOUBLING = 0.25  # the error of two steps over their distance from one: 1/15 when smooth, but more when stiff

LEAP = np.dtype(
    [
        ("n0", np.int64),  # from which it starts
        ("rung", np.int64),
        ("load", float),
        ("bias", float),  # a bound on the error of the mean, in standard deviations
        ("mean", float),
        ("variance", float),
        ("linear", float),  # with the next two: the coefficients of Hermite's polynomials in a normal number
        ("quadratic", float),
        ("cubic", float),
        ("low", np.int64),  # with the next: the states at which its patch has seen the rates
        ("high", np.int64),
        ("flip", float),  # the chance that the parity of N0 changes, or −1 if rounding may decide
        ("stretch", float),  # of a small variance that the start had
        ("relaxation_per_s", float),  # at its end; known roughly even if the leap fails
        ("jumps", float),
    ],
    align=True,
)


class Span(NamedTuple):
    """The time of a leap: the corners around it, and the share of the later one's rates at its start and its end."""

    corner: int
    later: int
    before: float
    after: float
    seconds: float
    is_coasting: bool


@helper
def _lasting(k: float) -> float:
    """About (e^k − 1)/k: how much of a steady push during a leap is left at its end."""
    return 1 + k * (0.5 + k / 5) if k > 0 else (1 - k / 2) / (1 - k * (1 - k / 2))


@helper
def _foreseen(cache: PatchCache, limits: Limits, span: Span, n0: int) -> tuple[float, float, float]:
    """The lowest and the highest state of the leap if the drift were linear, and that drift's slope k."""
    table, nodes = cache.table, cache.nodes
    here, later = sums_at(table, nodes, span.corner, n0), sums_at(table, nodes, span.later, n0)
    a0, b0, _, _ = unpacked((here + (later - here) * span.before) * span.seconds)
    a1, b1, _, _ = unpacked((here + (later - here) * span.after) * span.seconds)
    b = max(b0, b1)
    distance = int(math.sqrt(min(b, n0))) + 1
    below, above = max(n0 - distance, 0), min(n0 + distance, nodes[nodes.size - 1])
    rise = sums_at(table, nodes, span.corner, above) - sums_at(table, nodes, span.corner, below)
    if span.later != span.corner:
        later_rise = sums_at(table, nodes, span.later, above) - sums_at(table, nodes, span.later, below)
        rise = rise + (later_rise - rise) * ((span.before + span.after) / 2)
    k = unpacked(rise)[0] * span.seconds / (above - below)
    margin = _PATCH_MARGIN * reach(limits, k, span.seconds) * math.sqrt(b * _lasting(2 * k))
    return n0 + min(a0, a1, 0.0) * _lasting(k) - margin, n0 + max(a0, a1, 0.0) * _lasting(k) + margin, k


@helper
def _lay_out(cache: PatchCache, model: Floats, span: Span, first: int, width: int) -> Any:
    """Fill the model from the patches at both corners. Returns its misfit."""
    make_room(cache)
    patch = patch_at(cache, span.corner, first, width)
    later = patch if span.later == span.corner else patch_at(cache, span.later, first, width)
    atom = 2 / width
    units = packed((atom, atom * atom, atom * atom * atom, 1.0)) * span.seconds
    for at in range(0, 4 * TERMS, 4):
        start, end = load(cache.patches, patch + at, FOUR), load(cache.patches, later + at, FOUR)
        store(model, at, (start * (1.0 - span.before) + end * span.before) * units)
        store(model, MISFIT + at, (end - start) * units * (span.after - span.before))
    start, end = load(cache.patches, patch + MISFIT, FOUR), load(cache.patches, later + MISFIT, FOUR)
    return (start * (1.0 - span.before) + end * span.after) * units


@routine
def _survey(model: Floats, u: float, time: float, std: float, distance: float) -> Any:
    """At one moment: the sums, k, what the cumulants' equations neglect, and how far the drift bends in `distance`."""
    t0, t1, t2, t3, t4, t5, t6, t7 = taylor(model, u, time)
    t5, t6, t7 = unsigned(t5), unsigned(t6), unsigned(t7)
    neglected = fma(fma(t7, 7 * std, t6), std, t5) * (15 * std * (std * std) * (std * std))
    bend = fma(fma(fma(t7, distance, t6), distance, t5), distance, unsigned(t4))
    bend = fma(fma(bend, distance, unsigned(t3)), distance, unsigned(t2)) * distance
    k = unpacked(t1)[0]
    return t0 + t2 * (time * std * std), k, neglected, unpacked(bend)[0] / max(1.0, -k)


@routine
def _is_held(model: Floats, misfit: Any, u: float, time: float, std: float, height: float) -> bool:
    """Whether the potential −∫ 2a/b rises steadily from u to this height, on both sides and within the patch."""
    off_a, off_b, _, _ = unpacked(misfit)
    for step in (-std / 2, std / 2):
        place, potential = u + 2 * step, 0.0
        while potential < height:
            a, b, _, _ = unpacked(taylor(model, place + step / 2, time)[0])
            rise = 2 * (-a * step - off_a * abs(step)) / (b + off_b)
            place, potential = place + step, potential + rise
            if not (rise > 0.05 and abs(place) < 1):
                return False
    return True


@helper
def _hermite(cumulants: Any) -> tuple[float, float, float]:
    """Cornish and Fisher's h2 and h3, and how far from normal that is, as a squared skewness.

    For a normal ξ, m + σ (h1 ξ + h2 (ξ² − 1) + h3 (ξ³ − 3ξ)) has the cumulants, where h1² = 1 − 2 h2² − 6 h3².
    """
    _, v, k3, k4 = unpacked(cumulants)
    skewness, kurtosis = k3 / (v * math.sqrt(v)), k4 / (v * v)
    return skewness / 6, kurtosis / 24 - skewness**2 / 18, max(skewness**2, abs(kurtosis) / 1.5)


@helper
def _overhang(places: Any, std: float, z: float, h2: float, h3: float) -> float:
    """The tails out to ξ = ±z, over the room that the patch leaves them around all these means."""
    tails, lean = z + max(h3, 0.0) * z * (z * z - 3), h2 * (z * z - 1)
    above = (tails + max(lean, 0.0)) / max(1 - max(places), 1e-9)
    below = (tails - min(lean, 0.0)) / max(1 + min(places), 1e-9)
    return std * max(above, below)


@helper
def _count_jumps(sums: Any, off_e: float, atom: float, has_pairs: bool, share_of_run: float, leap: Any) -> float:
    """From the sums at the start, halfway and at the end. Returns the relative error of the flips of parity."""
    _, b, _, singles = unpacked((sums[0] + sums[1] * 4.0 + sums[2]) * (1 / 6))
    leap.jumps, leap.flip = singles + (b / (atom * atom) - singles) / 4, -1.0
    if not has_pairs or singles - off_e > _MIXED_PARITY:
        return 0.0
    leap.flip = -math.expm1(-2 * max(singles, 0.0)) / 2  # the chance of an odd number of single jumps
    return (off_e + abs(unpacked(sums[0] - sums[1] * 2.0 + sums[2])[3]) / 24) / max(singles, share_of_run)


@helper
def _set_landing(first: int, width: int, m: float, v: float, h2: float, h3: float, leap: Any) -> None:
    leap.low, leap.high = first, first + width
    leap.mean, leap.variance = first + (m + 1) * width / 2, v * (width / 2) ** 2
    rounding, std = 1 / 12 if leap.flip < 0 else 1 / 3, math.sqrt(leap.variance)  # a twelfth of the spacing squared
    leap.linear = math.sqrt(leap.variance * (1 - 2 * h2 * h2 - 6 * h3 * h3) - rounding)
    leap.quadratic, leap.cubic = h2 * std, h3 * std


@helper
def plan(cache: PatchCache, model: Floats, limits: Limits, span: Span, n0: int, leap: Any) -> None:
    """Fill in a `leap` from `n0`."""
    leap.load, leap.relaxation_per_s = HOPELESS, 0.0
    atoms, has_pairs = cache.nodes[cache.nodes.size - 1], cache.table.shape[2] == 4
    if atoms < NARROWEST:
        return
    low, high, k = _foreseen(cache, limits, span, n0)
    leap.relaxation_per_s = -k / span.seconds
    if not (low > -0.5 * n0 and high < atoms + 0.5 * (atoms - n0)):
        return

    first, width = cover(low, high, atoms)
    misfit, atom = _lay_out(cache, model, span, first, width), 2 / width
    u = (n0 - first) * atom - 1
    middle, end, rough = integrate(model, atom, u)
    m, v, _, _ = unpacked(end)
    halfway, half_v, _, _ = unpacked(middle)
    # Whole numbers cannot follow a distribution that is narrower than a few atoms, or pairs.
    if not (v > (atom / limits.skewness) ** 2 * (2.0 if has_pairs else 0.5) and half_v > 0 and abs(m) < 1):
        return
    std, widest, z = math.sqrt(v), math.sqrt(max(v, half_v)), reach(limits, k, span.seconds)
    h2, h3, shape = _hermite(end)

    sums0, k0, neglected0, bend0 = _survey(model, u, 0.0, widest, z * widest)
    sums1, k1, neglected1, bend1 = _survey(model, halfway, 0.5, widest, z * widest)
    sums2, k2, neglected2, bend2 = _survey(model, m, 1.0, widest, z * widest)
    k, leap.relaxation_per_s = (k0 + 4 * k1 + k2) / 6, -k2 / span.seconds
    rushed = u + unpacked(sums0)[0] / max(2.0, -k0)  # a stiff path first goes to the equilibrium of the start
    off_a, off_b, _, off_e = unpacked(misfit + (neglected0 + neglected1 + neglected2) * (1 / 3))
    off_m, off_v, _, _ = unpacked(unsigned(end - rough) * _STEP_DOUBLING)
    bias, spread = (off_m + off_a * _lasting(k)) / std, (off_v + off_b * _lasting(2 * k)) / v

    if span.is_coasting:
        is_steady = -k2 > limits.forgetting and max(abs(k0 - k2), abs(k1 - k2)) < -0.3 * k2
        if not (is_steady and abs(u - rushed) < 4 * std and max(bias, spread, shape) < COASTING_ERROR):
            return
        for time, place in ((0.0, rushed), (0.5, halfway), (1.0, m)):
            if not _is_held(model, misfit, place, time, std, barrier(limits, k, span.seconds)):
                return
        strain = bias = 0.0
    else:
        overhang = _overhang((u, rushed, halfway, m), widest, max(z, reach(limits, min(k0, k2), span.seconds)), h2, h3)
        if overhang > 1:
            leap.load = overhang**4
            return
        bend = max(bend0, bend1, bend2) / (1.25 * limits.skewness)
        strain = max((shape / limits.skewness**2) ** 2, bend * math.sqrt(bend), math.sqrt(spread / limits.error))

    parity = _count_jumps((sums0, sums1, sums2), off_e, atom, has_pairs, span.seconds / limits.duration_s, leap)
    _set_landing(first, width, m, v, h2, h3, leap)
    leap.bias, leap.stretch = bias, math.exp(min(2 * k, 50.0))
    if strain + bias + spread + parity + leap.linear < np.inf:  # false too for a NaN
        leap.load = max(strain, math.sqrt(parity / limits.error))


@helper
def landing(leap: Any, normal: float, uniform: float) -> int:
    """The state after a leap. It never lies where the rates were not looked at."""
    square = normal * normal
    place = leap.mean + leap.quadratic * (square - 1) + normal * (leap.linear + leap.cubic * (square - 3))
    if leap.flip < 0:
        return int(min(max(place, leap.low), leap.high) + 0.5)
    parity = (leap.n0 + (uniform < leap.flip)) & 1
    return 2 * int((min(max(place, leap.low + 0.5), leap.high - 0.5) - parity) / 2 + 0.5) + parity
