"""Newton's equations in the beams' potential, and collisions by Bird's direct simulation Monte Carlo.

Nothing here assumes ergodicity or knows of a ridge. Lengths are in µm, times in s, and energies are E/k in nK.
"""

import math

import numba
import numpy as np

_SLOTS = 1 << 15  # of the hash table of cells


@numba.njit(fastmath=True, inline="always")
def light_and_force(field, light_shift, x, y, z):
    """The light shift, and the force with gravity."""
    light, fx, fy, fz = 0.0, 0.0, 0.0, -field.weight
    for b in range(light_shift.size):
        dx, dy, dz = x - field.focus[b, 0], y - field.focus[b, 1], z - field.focus[b, 2]
        e = field.axes
        s = dx * e[b, 0, 0] + dy * e[b, 0, 1] + dz * e[b, 0, 2]
        q1 = dx * e[b, 1, 0] + dy * e[b, 1, 1] + dz * e[b, 1, 2]
        q2 = dx * e[b, 2, 0] + dy * e[b, 2, 1] + dz * e[b, 2, 2]
        c1, c2 = 1 / (field.rayleigh[b, 0] ** 2 + s * s), 1 / (field.rayleigh[b, 1] ** 2 + s * s)
        k1, k2 = (
            c1 * (field.rayleigh[b, 0] / field.waist[b, 0]) ** 2,
            c2 * (field.rayleigh[b, 1] / field.waist[b, 1]) ** 2,
        )
        u = light_shift[b] * field.waist[b, 0] * field.waist[b, 1] * math.sqrt(k1 * k2)
        u *= math.exp(-2 * min(k1 * q1 * q1 + k2 * q2 * q2, 30.0))
        fs, f1, f2 = s * (c1 * (4 * k1 * q1 * q1 - 1) + c2 * (4 * k2 * q2 * q2 - 1)), -4 * k1 * q1, -4 * k2 * q2
        light += u
        fx += u * (fs * e[b, 0, 0] + f1 * e[b, 1, 0] + f2 * e[b, 2, 0])
        fy += u * (fs * e[b, 0, 1] + f1 * e[b, 1, 1] + f2 * e[b, 2, 1])
        fz += u * (fs * e[b, 0, 2] + f1 * e[b, 1, 2] + f2 * e[b, 2, 2])
    return light, fx, fy, fz


@numba.njit(fastmath=True)
def collide(r, v, cell, swept_per_speed, fastest, rng):
    """Each pair in a cell collides with the probability (atoms a particle) · σ |v1 − v2| Δt / (the cell's volume).

    Pairs are tried at the rate for the relative speed `fastest`, and thinned. The cells are shifted anew each time.
    """
    count, shift = r.shape[0], rng.random(3) + 2.0**19
    keys, slots, ends = np.empty(count, np.int64), np.empty(count, np.int32), np.zeros(_SLOTS + 1, np.int32)
    for i in range(count):
        keys[i] = 0
        for axis in range(3):
            keys[i] = (keys[i] << 20) + int(r[i, axis] / cell[axis] + shift[axis])
        slots[i] = (keys[i] * 0x2545F4914F6CDD1D >> 40) & (_SLOTS - 1)
        ends[slots[i] + 1] += 1
    starts = np.cumsum(ends)
    filled, order = starts.copy(), np.empty(count, np.int32)
    for i in range(count):
        order[filled[slots[i]]] = i
        filled[slots[i]] += 1
    chance, due = swept_per_speed * fastest / cell.prod(), rng.random()
    for slot in range(_SLOTS):
        n = starts[slot + 1] - starts[slot]
        due += chance * n * (n - 1) / 2
        while due >= 1:
            due -= 1
            first = int(n * rng.random())
            i, j = order[starts[slot] + first], order[starts[slot] + (first + 1 + int((n - 1) * rng.random())) % n]
            speed = math.sqrt((v[i, 0] - v[j, 0]) ** 2 + (v[i, 1] - v[j, 1]) ** 2 + (v[i, 2] - v[j, 2]) ** 2)
            if keys[i] == keys[j] and rng.random() * fastest < speed:
                up, angle = 2 * rng.random() - 1, 2 * math.pi * rng.random()
                level = math.sqrt(1 - up * up)
                for axis, part in enumerate((level * math.cos(angle), level * math.sin(angle), up)):
                    centre = (v[i, axis] + v[j, axis]) / 2
                    v[i, axis], v[j, axis] = centre + part * speed / 2, centre - part * speed / 2


@numba.njit(fastmath=True)
def fly(r, v, field, light_shifts, step_s, mass, lost, cell, swept_per_speed, fastest, rng):
    """One leapfrog step for each row of `light_shifts`, with collisions after every other. Returns how many are left.

    `lost` is a height and an energy. An atom is gone once it falls freely below the first, or V is below the second.
    """
    count, dark = r.shape[0], 1e-3 * field.weight * field.waist.min()
    for step in range(light_shifts.shape[0]):
        i, light_shift = 0, light_shifts[step]
        while i < count:
            x, y, z = r[i, 0] + v[i, 0] * step_s / 2, r[i, 1] + v[i, 1] * step_s / 2, r[i, 2] + v[i, 2] * step_s / 2
            light, fx, fy, fz = light_and_force(field, light_shift, x, y, z)
            if (z < lost[0] and light < dark and v[i, 2] < 0) or field.weight * z - light < lost[1]:
                count -= 1
                r[i], v[i] = r[count], v[count]
                continue
            kick = step_s / mass
            v[i, 0], v[i, 1], v[i, 2] = v[i, 0] + fx * kick, v[i, 1] + fy * kick, v[i, 2] + fz * kick
            r[i, 0], r[i, 1], r[i, 2] = x + v[i, 0] * step_s / 2, y + v[i, 1] * step_s / 2, z + v[i, 2] * step_s / 2
            i += 1
        if step % 2:
            collide(r[:count], v[:count], cell, 2 * step_s * swept_per_speed, fastest, rng)
    return count
