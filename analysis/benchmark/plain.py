"""The peers that anyone would write: a compiled Gillespie loop, and the rate table in plain numpy."""

import itertools
import math

import numba
import numpy as np
from scipy import linalg, special

import bec_jumps as bj
from bec_jumps.support.quantities import Floats
from bec_jumps.thermal.mode_sums import secant
from bec_jumps.thermal.trap import Trap


@numba.njit(error_model="numpy")
def _loop(
    mean_waits: Floats, feed_shares: Floats, times: Floats, ntraj: int, random: np.random.Generator
) -> tuple[Floats, int]:
    """Indices are unsigned, or numba would check each for a negative one. The step has no branch to mispredict."""
    counts, jumps = np.zeros((times.size, mean_waits.size)), 0
    for _ in range(ntraj):
        n0, time, output = 0, times[0], 0
        while True:
            time += random.standard_exponential() * mean_waits[np.uint64(n0)]
            while output < times.size and times[np.uint64(output)] < time:
                counts[output, n0] += 1
                output += 1
            if output == times.size:
                break
            n0 += 2 * (random.random() < feed_shares[np.uint64(n0)]) - 1
            jumps += 1
    return counts, jumps


def gillespie(rates: bj.JumpRates, times: Floats, ntraj: int, seed: int) -> tuple[Floats, int]:
    """The histogram at the output times and the number of jumps, for constant rates without pair jumps.

    It tabulates 1/total and the feeding share, and draws from numpy's fastest generator, by the ziggurat method.
    """
    assert rates.table[0, 2:].max() * (times[-1] - times[0]) * ntraj < 1e-6, "a pair jump could happen"
    total = np.maximum(rates.feed + rates.loss, 1e-300)
    return _loop(1 / total, rates.feed / total, times, ntraj, np.random.Generator(np.random.SFC64(seed)))


def _mode_sums(gas: bj.Gas, p: float, q: float, r: Floats) -> Floats:
    """By the trapezoid rule in time, with a step set by the smaller of the powers p and q."""
    trap, width = Trap.of(gas), gas.gamma_per_s
    beta, highest = trap.thermal_time, trap.frequencies[-1]
    shift = 0.0 if p else min(r.min() / 2, 1 / (beta * highest), 1 / (beta * width))
    step = 2 * math.pi / (40 / (beta * (p or shift)) + 28 * highest + 10 * width)
    times = np.arange(step / 2, 5 / width, step)
    decays = (p + shift) * beta, (q + shift) * beta, (r[:, None] - shift) * beta
    axes = {}
    for omega in set(trap.frequencies):
        u, v, w = (
            secant.Secant(
                0.0, np.exp(-d * (omega - trap.lowest) + 1j * sign * omega * times), np.exp(-d * trap.lowest), rank
            )
            for rank, (d, sign) in enumerate(zip(decays, (1, 1, -1), strict=True))
        )
        root = u + v + w * (1 - u * v)
        axes[omega] = 1 / secant.sqrt(4 - root * root)
    x, y, z = (axes[omega] for omega in trap.frequencies)
    window = np.exp(-((width * (times + 1j * shift * beta)) ** 2) - shift * trap.gap)
    return 2 * step / math.pi**3 * (secant.mixed_difference(x * y, z) @ window).real


def single_coefficients(gas: bj.Gas) -> Floats:
    """The canonical λ+ and λ− for M = 1…N: exponentials by pivoted QR, one tensor, and sums that cost N²."""
    trap, size = Trap.of(gas), gas.atoms + 1
    levels = trap.lowest_levels(40)
    excess, powers = np.append(levels, np.geomspace(levels[-1], 36, 200))[:, None], np.arange(1.0, size)
    columns = np.exp(-(powers - 0.7) * excess)
    _, triangle, pivots = linalg.qr(columns / linalg.norm(columns, axis=0), mode="economic", pivoting=True)
    chosen = np.sort(pivots[: np.sum(np.abs(np.diag(triangle)) > 1e-6)])
    nodes = np.append(0, powers[chosen])
    occupation = np.pad(linalg.lstsq(columns[:, chosen], columns)[0], [(1, 0), (1, 0)])
    enhanced = occupation.copy()
    enhanced[0, 0] = 1

    tensor = np.zeros((nodes.size,) * 3)
    for p, q in itertools.combinations_with_replacement(range(nodes.size), 2):
        first = int(p == 0)
        tensor[p, q, first:] = tensor[q, p, first:] = _mode_sums(gas, nodes[p], nodes[q], nodes[first:])

    log_single, log_partition = np.log(trap.boltzmann_sum(powers)), np.zeros(size)
    for m in range(1, size):
        log_partition[m] = special.logsumexp(log_single[:m] + log_partition[m - 1 :: -1]) - math.log(m)
    n, one_more = np.fft.rfft(occupation, 4 * size), np.fft.rfft(enhanced, 4 * size)
    series = [
        np.fft.irfft(np.einsum("pqr,pf,qf,rf->f", tensor, *factors, optimize=True))[:size]
        for factors in ((n, n, one_more), (one_more, one_more, n))
    ]
    sums = [np.array(series)[:, : m + 1] @ np.exp(log_partition[m::-1] - log_partition[m]) for m in range(1, size)]
    scale = 4 * math.pi * gas.mean_trap_rad_per_s * gas.scattering_length_nm * 1e-9 / gas.oscillator_length_m
    return np.transpose(sums) * scale**2
