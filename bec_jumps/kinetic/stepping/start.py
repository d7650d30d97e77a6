"""The start: equilibrium in a trap of infinite depth, to which the depth is then applied at once."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from ...errors import InputError
from ...gas import Gas
from ...support.quantities import Floats
from ..equations.bins import Ladder, build_ladder
from ..equations.cloud import FLOOR
from ..equations.system import LEVEL, System
from ..limits import MAX_TEMPERATURE, MIN_BINS, MIN_TEMPERATURE
from ..protocol import Protocol, Setting
from .covariance import Spread
from .rebinning import FAINT, MERGE, Binned, no_room
from .settling import settle

_NUDGE = 1e-4  # of N and T, for the response to their noise


class _Equilibrium(NamedTuple):
    system: System
    state: Floats
    temperature: float


def _bose_atoms(states: Floats, energies: Floats, atoms: float, temperature: float) -> Floats:
    """The condensate's and the bins' atoms, with f = 1/((1 + 1/N0) exp(E/kT) − 1)."""

    def numbers(log_n0: float) -> Floats:
        exponents = np.minimum(np.log1p(math.exp(-log_n0)) + energies / temperature, 600)
        return np.append(math.exp(log_n0), states / np.expm1(exponents))

    found = numbers(
        optimize.brentq(lambda log_n0: numbers(log_n0).sum() - atoms, -100, math.log(atoms) + 1, xtol=1e-14)
    )
    return found * (atoms / found.sum())


def _equilibrium(system: System, guess: Floats, setting: Setting, atoms: float, temperature: float) -> _Equilibrium:
    states = np.diff(system.ranks)
    state = settle(system, guess, setting, lambda energies: _bose_atoms(states, energies, atoms, temperature))
    return _Equilibrium(system, state, temperature)


def _first_equilibrium(ladder: Ladder, setting: Setting, atoms: int, temperature: float, reach: float) -> _Equilibrium:
    """Solves on bins that surely `reach` far enough, and then on those that hold anything."""
    bins = int(np.searchsorted(ladder.energies, reach))
    guess = np.concatenate([np.zeros(bins + 1), np.log(ladder.energies[1 : bins + 1] - FLOOR), [ladder.ranks[bins]]])
    wide = _equilibrium(System(ladder, bins, False), guess, setting, atoms, temperature).state
    cloud = wide[1 : bins + 1]
    kept = min(max(np.flatnonzero(cloud > FAINT * cloud.sum())[-1] + 2, MIN_BINS), bins)
    guess = np.concatenate([wide[: kept + 1], wide[bins + 1 : bins + 1 + kept], [ladder.ranks[kept]]])
    return _equilibrium(System(ladder, int(kept), False), guess, setting, atoms, temperature)


def _thermal_covariance(equilibrium: _Equilibrium, setting: Setting) -> Floats:
    """The inverse curvature of the free energy over kT, at fixed N."""
    system, state, temperature = equilibrium
    spreads = np.sqrt(system.free_variances(state))
    edge_shifts = np.zeros((system.bins + 1, system.bins + 1))
    response = system.response(system.jacobian(state, setting._replace(collision_per_s=0.0))[1])
    edge_shifts[1:] = (system.edges(state)[1:, None] - FLOOR) * response[system.bins + 1 : -1]
    # The shift of the condensate's level is common to all, and does nothing at fixed N.
    shifts = np.vstack([np.zeros(system.bins + 1), (edge_shifts[:-1] + edge_shifts[1:]) / 2])
    curvature = np.eye(system.bins + 1) + np.outer(spreads, spreads) * shifts / temperature
    moves = linalg.null_space(spreads[None])
    inverse = moves @ np.linalg.solve(moves.T @ curvature @ moves, moves.T)
    return np.outer(spreads, spreads) * (inverse + inverse.T) / 2


def _top(equilibrium: _Equilibrium, setting: Setting) -> float:
    """The depth, counted from the condensate's level."""
    return setting.depth - equilibrium.system.evaluate(equilibrium.state, setting)[LEVEL]


def _cut(equilibrium: _Equilibrium, setting: Setting, time_s: float, bins: int | None = None) -> Binned:
    """Empty the states above the depth. The mean field of the atoms that are left then sets in."""
    system, state, temperature = equilibrium
    edges, top = system.edges(state), _top(equilibrium, setting)
    if top <= edges[MIN_BINS - 1]:
        raise no_room(setting, setting.depth - top, time_s)
    log_ranks, log_edges = np.log(system.ranks[1:]), state[system.bins + 1 : -1]
    rank = math.exp(np.interp(math.log(top - FLOOR), log_edges, log_ranks))
    bins = bins or math.floor(system.ladder.position(rank) - MERGE)
    if bins < MIN_BINS:
        raise no_room(setting, setting.depth - top, time_s)
    exponent = math.log1p(1 / state[0]) + (edges[bins - 1] + top) / (2 * temperature)
    top_atoms = (rank - system.ranks[bins - 1]) / math.expm1(exponent)
    cut = np.concatenate([state[:bins], [top_atoms], log_edges[: bins - 1], [math.log(top - FLOOR), rank]])
    transfer = np.eye(bins + 1, system.bins + 1)
    spare = top_atoms - state[bins]
    if spare > 0 and bins < system.bins:
        transfer[bins, bins + 1] = spare / state[bins + 1]
    else:
        transfer[bins, bins] = top_atoms / state[bins]
    opened = System(system.ladder, bins, True)
    return Binned(opened, settle(opened, cut, setting), transfer)


def _spread(gas: Gas, equilibrium: _Equilibrium, setting: Setting, cut: Binned | None, time_s: float) -> Spread:
    system, state, temperature = equilibrium
    spread = Spread(_thermal_covariance(equilibrium, setting), np.zeros((system.bins + 1, 2)))
    if cut is not None:
        spread = spread.rebinned(cut.transfer, system.free_variances(state))
    start = cut or equilibrium
    for column, noise in enumerate((gas.atoms_noise, gas.temperature_noise)):
        if noise:
            more, warmer = 1 + _NUDGE * np.eye(2)[column]
            other = _equilibrium(system, state, setting, gas.atoms * more, temperature * warmer)
            shifted = other if cut is None else _cut(other, setting, time_s, cut.system.bins)
            spread.shifts[:, column] = (shifted.state - start.state)[start.system.atoms] * noise / _NUDGE
    return spread


def starting_point(
    protocol: Protocol, time_s: float, resolution: float, with_spread: bool
) -> tuple[System, Floats, Spread | None]:
    """The equations, the state and, if the spread is wanted, that."""
    gas, setting = protocol.gas, protocol.setting(protocol.knobs_at(time_s))
    temperature = gas.temperature_nk / setting.quantum_nk
    if not MIN_TEMPERATURE <= temperature <= MAX_TEMPERATURE:
        raise InputError(
            f"temperature_nk = {gas.temperature_nk:g} is {temperature:.3g} times the trap's level spacing, and the "
            f"kinetic cloud needs {MIN_TEMPERATURE:g} to {MAX_TEMPERATURE:g}; change it or trap_hz"
        )
    pure_potential = (15 * setting.coupling * gas.atoms / (4 * math.pi)) ** 0.4 / 2
    reach = 30 * temperature + 1.5 * pure_potential + MIN_BINS + 1
    coldest = min(temperature, protocol.least_depth() / 8)  # evaporation holds kT near an eighth of the depth
    ladder = build_ladder(coldest, reach, setting.anisotropy, resolution)
    equilibrium = _first_equilibrium(ladder, setting, gas.atoms, temperature, reach)
    top = _top(equilibrium, setting)
    cut = _cut(equilibrium, setting, time_s) if top < equilibrium.system.edges(equilibrium.state)[-1] else None
    start = cut or equilibrium
    return start.system, start.state, _spread(gas, equilibrium, setting, cut, time_s) if with_spread else None
