"""The kinetic cloud's mean the plain way: a bin for each ħω̄, and explicit steps. It shares no code with the package.

The mean field is renewed at fixed intervals, and the atoms are then poured into the new shells by rank. The trap
and the scattering length are constant. Energies are in ħω̄ and lengths in L.
"""

import numba
import numpy as np
from scipy import constants, integrate, optimize

PHASE_SPACE = 2**1.5 / (6 * np.pi**2)


@numba.njit(cache=True)
def collisions(n, states, inside, reach):
    """dn/dt over κ(ħω̄)². `inside` is the share of each shell below the depth, and `reach` is F."""
    top = n.size - 1
    f, flow = np.zeros(2 * top + 1), np.zeros(2 * top + 1)
    f[1 : top + 1] = n[1:] / (states[1:] * inside[1 : top + 1])
    kept = inside * f
    for total in range(2, 2 * top + 1):
        half, full_above, free_above = total // 2, 0.0, 0.0
        for low in range(1, half + 1):
            orders = 1 if 2 * low == total else 2
            full_above += orders * f[low] * kept[total - low]
            free_above += orders * (1 + f[low]) * (1 + kept[total - low])
        full_below = free_below = condensing = feeding = 0.0
        for low in range(1, half + 1):
            high, orders = total - low, 1 if 2 * low == total else 2
            full, free = orders * f[low] * kept[high], orders * (1 + f[low]) * (1 + kept[high])
            gain, drain = (full_below + states[low] * full_above) / 2, (free_below + states[low] * free_above) / 2
            if high <= top:
                gain += reach[low, high] * n[0] * kept[total]
                drain += reach[low, high] * (n[0] + 1) * (1 + kept[total])
                feeding += reach[low, high] * full * (n[0] + 1)
                condensing -= reach[low, high] * free * n[0] * kept[total]
            flow[low] += free * gain - full * drain
            flow[high] += orders * (1 + f[low]) * (inside[high] + kept[high]) * gain - full * drain
            full_below, free_below = full_below + states[low] * full, free_below + states[low] * free
            full_above, free_above = full_above - full, free_above - free
        flow[0] += condensing + feeding * (1 + kept[total])
        flow[total] += condensing + feeding * (inside[total] + kept[total])
    return flow[: top + 1]


@numba.njit(cache=True)
def reaches(top, gaps, shares):
    """F for each two shells, from the share of the condensate below each of some evenly spaced gaps."""
    reach = np.ones((top + 1, top + 1))
    for low in range(1, min(top, int(1.5 * gaps[-1])) + 1):
        for high in range(low, top + 1):
            place = 2 / 3 * (low + high - np.sqrt((low + high) ** 2 - 3 * low * high)) / gaps[1]
            if place < gaps.size - 1:
                k = int(place)
                reach[low, high] = shares[k] + (place - k) * (shares[k + 1] - shares[k])
    return reach


def volume(potential):
    return 4 * np.pi / 3 * (2 * np.maximum(potential, 0)) ** 1.5


class MeanField:
    """For N0 and the occupations of the shells 1, 2, …, on the gaps 0, ½, 1, …"""

    def __init__(self, n0, f, coupling, anisotropy):
        gaps = self.gaps = np.arange(2 * f.size + 2) / 2
        edges = gaps[1::2]
        drops = np.zeros(gaps.size)
        drops[1::2] = -np.diff(f, prepend=0, append=0)
        self.thermal = PHASE_SPACE * np.correlate(drops, gaps**1.5, "full")[gaps.size - 1 :]
        self.level, self.core_gaps, self.core_shares, bulk = 0.0, np.array([0, 1e-9]), np.ones(2), edges**3 / 6
        if coupling:
            self._condense(n0, coupling)
            slices = np.diff(self.outer - self.inner)
            bulk = PHASE_SPACE * np.convolve(slices, np.diff(gaps**2.5) / 1.25)[: gaps.size - 1 : 2]
        below = bulk + 0.75 * anisotropy * edges**2 + 23 / 24 * edges
        self.ranks = below - below[0]

    def _condense(self, n0, coupling):
        def drop(gaps):
            return gaps - np.minimum(np.interp(gaps, self.gaps, shift), gaps / 2)

        def atoms(peak):
            gaps = peak * fractions
            return np.trapezoid(volume(drop(peak) - drop(gaps)), gaps) / coupling

        shift, fractions = 2 * coupling * (self.thermal[0] - self.thermal), np.linspace(0, 1, 101)
        pure = (15 * coupling * n0 / (4 * np.pi)) ** 0.4 / 2
        peak = optimize.brentq(lambda peak: atoms(peak) - n0, 0.9 * pure, 2 * pure, rtol=1e-8)
        potential, self.core_gaps = drop(peak), peak * fractions
        self.level = potential + 2 * coupling * self.thermal[0]
        self.outer, self.inner = volume(potential + self.gaps + shift), volume(potential - drop(self.gaps))
        self.core_slices = -np.diff(volume(potential - drop(self.core_gaps)))
        counts = np.append(0, np.cumsum(self.core_slices * (fractions[1:] + fractions[:-1])))
        self.core_shares = counts / counts[-1]

    def three_body(self, n0, top, coupling):
        """Over K3, the loss rate of an atom in the condensate and in each shell."""
        core, outside = ((gaps[1:] + gaps[:-1]) / 2 for gaps in (self.core_gaps, self.gaps))
        gaps, slices = np.append(core, outside), np.append(self.core_slices, np.diff(self.outer))
        dense, thin = np.append(core / coupling, 0 * outside), np.interp(gaps, self.gaps, self.thermal)
        presence = slices * np.sqrt(np.maximum(np.arange(1, top + 1)[:, None] - gaps, 0))
        cloud = presence @ (3 * dense**2 + 12 * dense * thin + 6 * thin**2) / presence.sum(axis=1)
        return np.append(slices * dense @ (dense**2 + 6 * dense * thin + 6 * thin**2) / n0, cloud)


def equilibrium(atoms, temperature, coupling, anisotropy):
    """N0, the shells' atoms and their mean field."""
    shells = np.arange(1, 25 * temperature)
    field = MeanField(1.0, 0 * shells, 0, anisotropy)
    for _ in range(25 if coupling else 1):

        def occupations(log_n0):
            return 1 / ((1 + np.exp(-log_n0)) * np.exp(shells / temperature) - 1)

        states = np.diff(field.ranks)
        log_n0 = optimize.brentq(lambda x, g: np.exp(x) + g @ occupations(x) - atoms, -40, 30, args=(states,))
        field = MeanField(np.exp(log_n0), occupations(log_n0), coupling, anisotropy)
    return np.exp(log_n0), states * occupations(log_n0), field


def plain_kinetics(gas, times, ramp, hartree_fock=True, interval_s=2e-3):
    """N0 and N at the times, for a ramp of the depth."""
    omega = gas.mean_trap_rad_per_s
    quantum_nk, length = 1e9 * constants.hbar * omega / constants.k, np.sqrt(constants.hbar / (gas.mass_kg * omega))
    a, anisotropy = 1e-9 * gas.scattering_length_nm / length, np.mean(gas.trap_rad_per_s) / omega
    coupling, strength = 4 * np.pi * a * hartree_fock, 8 / np.pi * a**2 * omega
    n0, cloud, field = equilibrium(gas.atoms, gas.temperature_nk / quantum_nk, coupling, anisotropy)
    ranks, step, found = field.ranks, 1e-6, []
    moments = np.union1d(times, np.arange(times[0], times[-1], interval_s).round(9))
    for now, later in zip(moments, [*moments[1:], None], strict=True):
        depth = np.interp(now, ramp.times_s, ramp.depth_nk) / quantum_nk - field.level
        top = int(np.ceil(depth - 0.5))
        inside = np.clip(depth + 0.5 - np.arange(2 * top + 1), 0, 1)
        states = np.diff(field.ranks[: top + 1], prepend=-1)
        new_ranks = np.cumsum(np.append(0, states[1:] * inside[1 : top + 1]))
        poured = np.interp(new_ranks, ranks, np.append(0, np.cumsum(cloud)))
        n, ranks = np.append(n0, np.diff(poured)), new_ranks
        if now in times:
            found.append((n0, n.sum()))
        if later is None:
            return np.array(found).T
        loss = 1 / (gas.lifetime_s or np.inf)
        if gas.three_body_cm6_per_s:
            loss = loss + 1e-12 * gas.three_body_cm6_per_s / length**6 * field.three_body(n0, top, coupling)
        held = states, inside, reaches(top, field.core_gaps, field.core_shares)
        solver = integrate.RK23(
            lambda _, n, held=held, loss=loss: strength * collisions(n, *held) - loss * n,
            now, n, later, rtol=1e-4, atol=1e-3, first_step=min(step, later - now),
        )  # fmt: skip
        while solver.status == "running":
            solver.step()
        n0, cloud, step = solver.y[0], solver.y[1:], solver.h_abs
        field = MeanField(n0, np.append(cloud / states[1:], np.zeros(top // 10 + 5)), coupling, anisotropy)
