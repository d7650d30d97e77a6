"""The plain way to follow every collision: thinning against padded occupations, with sums over all pairs of shells.

It is compiled, searches by bisection, and proposes no collision that leaves the shells as they are.
"""

import numba
import numpy as np


@numba.njit(cache=True, fastmath=True)
def _sum_rates(padded, states, top, totals, ins, below, above):
    """For each total energy, the running sums over the lower shell of the pair that comes and of the one that goes."""
    f, total = padded / states, 0.0
    for energy in range(2 * top + 1):
        half, lower, upper, running = energy // 2, 0.0, 0.0, 0.0
        for k in range(half + 1):
            out = (1 + f[k]) * (1 + f[energy - k]) * (1 if 2 * k == energy else 2)
            below[energy, k], above[energy, k] = lower, upper
            lower, upper = lower + states[k] * out, upper + out
        above[energy, half + 1] = upper
        for i in range(max(energy - top, 0), half + 1):
            outs = below[energy, i] + states[i] * (upper - above[energy, i + 1])
            running += f[i] * f[energy - i] * (1 if 2 * i == energy else 2) * outs
            ins[energy, i] = running
        total += running
        totals[energy] = total
    return total


@numba.njit(cache=True, inline="always")
def _bisect(sums, low, high, target):
    """The first place in low…high at which the sums exceed the target."""
    while low < high:
        middle = (low + high) >> 1
        if sums[middle] > target:
            high = middle
        else:
            low = middle + 1
    return low


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def plain_shot(start, states, top, collision_per_s, seconds, pad, random):
    """One shot under a held depth. `states` reaches to 2 top. Returns the last N0 and the number of collisions."""
    n, padded = np.zeros(2 * top + 1), np.zeros(2 * top + 1)
    n[: min(start.size, top + 1)] = start[: top + 1]
    totals = np.zeros(2 * top + 1)
    ins, below, above = np.zeros((3, 2 * top + 1, top + 2))
    time, collisions, outgrown, total = 0.0, 0, True, 0.0
    while True:
        if outgrown:
            for shell in range(top + 1):
                padded[shell] = n[shell] + np.ceil(pad * np.sqrt(n[shell] + 1))
            total, outgrown = _sum_rates(padded, states, top, totals, ins, below, above), False
        time += random.standard_exponential() / (collision_per_s / 2 * total)
        if time > seconds:
            return n[0], collisions
        pick = random.random() * total
        energy = _bisect(totals, 0, 2 * top, pick)
        half = energy // 2
        i = _bisect(ins[energy], max(energy - top, 0), half, pick - totals[energy - 1])
        lower, upper = below[energy, i], states[i] * (above[energy, half + 1] - above[energy, i + 1])
        pick = random.random() * (lower + upper)
        if pick < lower:
            k = _bisect(below[energy], 1, i, pick) - 1
        else:
            k = _bisect(above[energy], i + 2, half + 1, above[energy, i + 1] + (pick - lower) / states[i]) - 1
        j, m = energy - i, energy - k
        true = n[i] * (n[j] - (i == j)) * (states[k] + n[k]) * (states[m] + n[m] + (k == m)) * states[j] * states[m]
        bound = padded[i] * padded[j] * (states[k] + padded[k]) * (states[m] + padded[m])
        if random.random() * bound * (states[j] + (i == j)) * (states[m] + (k == m)) < true:
            n[i] -= 1
            n[j] -= 1
            n[k] += 1
            n[m] += m <= top
            collisions += 1
            outgrown = n[k] > padded[k] or n[m] > padded[m]
