"""The jumps of a whole gas as they are defined, and what counting says of their steady state."""

import itertools
from collections import Counter

import numpy as np
from scipy import constants, sparse, special
from scipy.sparse.linalg import expm_multiply

import bec_jumps as bj


def mean_hz(gas):
    return np.cbrt(np.prod(gas.trap_hz))


def quantum_nk(gas):
    return 1e9 * constants.h * mean_hz(gas) / constants.k


def gas_of(atoms, quanta, trap_hz=60, **more):
    """A gas at kT = quanta · ħω̄."""
    gas = bj.Gas(atoms=atoms, species="Rb87", trap_hz=trap_hz, temperature_nk=1, scattering_length_nm=5.7, **more)
    return gas.replace(temperature_nk=quanta * quantum_nk(gas))


def collision_per_s(gas):
    """κ(ħω̄)², with κ = 8ma²/πħ³."""
    kappa = 8 * gas.mass_kg * (1e-9 * gas.scattering_length_nm) ** 2 / (np.pi * constants.hbar**3)
    return kappa * (constants.h * mean_hz(gas)) ** 2


def degeneracies(gas, shells):
    i = np.arange(shells)
    return i**2 / 2 + 1.5 * np.mean(gas.trap_hz) / mean_hz(gas) * i + 1


def jump_rates(n, g):
    """In units of κ(ħω̄)², for each pair that comes and each other pair that goes, both sorted."""
    rates, n = Counter(), [*n, *[0] * len(n)]
    for i, j in itertools.product(np.flatnonzero(n).tolist(), repeat=2):
        for k in range(i + j + 1):
            m = i + j - k
            if k not in (i, j):
                come = n[i] * (n[j] - (i == j)) / (g[i] * (g[j] + (i == j)))
                go = (g[k] + n[k]) * (g[m] + n[m] + (k == m)) / (g[k] * (g[m] + (k == m)))
                rates[min(i, j), max(i, j), min(k, m), max(k, m)] += g[min(i, j, k, m)] / 2 * come * go
    return {jump: rate for jump, rate in rates.items() if rate}


def ways(g, atoms):
    """To put bosons in g states."""
    return special.binom(g + atoms - 1, atoms)


def log_partition_sums(g, quanta, atoms):
    """ln Z(0…N) of the shells 1, 2, … that have these degeneracies, by the recursion over cycles."""
    cycles = np.array([g @ np.exp(-k * np.arange(1, g.size + 1) / quanta) for k in range(1, atoms + 1)])
    logs = np.zeros(atoms + 1)
    for m in range(1, atoms + 1):
        logs[m] = special.logsumexp(logs[m - 1 :: -1], b=cycles[:m]) - np.log(m)
    return logs


def cloud_counts(gas, atoms, energy):
    """The states of exactly M excited atoms with exactly the energy E, as (M, E). Shell by shell."""
    counts = np.zeros((atoms + 1, energy + 1))
    counts[0, 0] = 1
    for shell, g in enumerate(degeneracies(gas, energy + 1)[1:], start=1):
        before = counts.copy()
        for n in range(1, min(atoms, energy // shell) + 1):
            counts[n:, n * shell :] += ways(g, n) * before[:-n, : -n * shell]
    return counts


class MasterEquation:
    """Over all ways to put up to N atoms in the shells up to `top`."""

    def __init__(self, gas, top):
        self.gas, self.g = gas, degeneracies(gas, 400)
        combinations = itertools.combinations_with_replacement(range(top + 2), gas.atoms)
        self.states = np.array([np.bincount(shells, minlength=top + 2)[:-1] for shells in combinations])
        self.index = {tuple(n): at for at, n in enumerate(self.states)}

    def start(self):
        """Canonical, less the atoms above the top."""
        quanta, (_, shells) = self.gas.temperature_nk / quantum_nk(self.gas), self.states.shape
        above = np.where(np.arange(400) >= shells, self.g, 0)[1:]
        gone = np.exp(log_partition_sums(above, quanta, self.gas.atoms))[self.gas.atoms - self.states.sum(axis=1)]
        weights = ways(self.g[:shells], self.states).prod(axis=1) * np.exp(-self.states @ np.arange(shells) / quanta)
        return weights * gone / (weights @ gone)

    def _place(self, n, top):
        return self.index[tuple(np.where(np.arange(len(n)) > top, 0, n)[: self.states.shape[1]])]

    def cut(self, probability, top):
        return np.bincount([self._place(n, top) for n in self.states], probability, probability.size)

    def evolve(self, probability, top, seconds):
        generator = sparse.dok_array((probability.size, probability.size))
        for at, n in enumerate(self.states):
            wide = np.pad(n, (0, n.size))
            jumps = [
                (jump[:2], jump[2:], rate * collision_per_s(self.gas)) for jump, rate in jump_rates(n, self.g).items()
            ]
            jumps += [((i,), (), n[i] / (self.gas.lifetime_s or np.inf)) for i in np.flatnonzero(n)]
            for come, go, rate in jumps:
                after = wide.copy()
                np.subtract.at(after, list(come), 1)
                np.add.at(after, list(go), 1)
                generator[self._place(after, top), at] += rate
                generator[at, at] -= rate
        return expm_multiply(generator.tocsr() * seconds, probability)
