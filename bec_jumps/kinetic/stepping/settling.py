"""Finds the bins' energies that agree with their own mean field."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...support.quantities import Floats
from ..equations.cloud import FLOOR
from ..equations.system import LEVEL, System
from ..protocol import Setting


def settle(system: System, state: Floats, setting: Setting, fill: Callable[[Floats], Floats] | None = None) -> Floats:
    """A state whose constraints hold. It keeps its atoms, or `fill` gives them from the bins' energies."""
    frozen, bins = setting._replace(collision_per_s=0.0, three_body_per_s=0.0), system.bins

    def completed(logs: Floats) -> Floats:
        trial = np.concatenate([state[system.atoms], logs[:-1], np.exp(logs[-1:])])
        if fill is not None:
            edges = system.edges(trial)
            trial[system.atoms] = fill((edges[:-1] + edges[1:]) / 2)
        return trial

    def correction(logs: Floats) -> Floats:
        """Newton's step for each edge, in a mean field that is held."""
        result = system.evaluate(completed(logs), frozen)
        log_ranks = np.append(np.log(system.ranks[1:-1]), logs[-1]) + result[bins + 1 : 2 * bins + 1]
        slopes = np.gradient(log_ranks, logs[:-1])
        if system.is_open:
            top = np.log(setting.depth - result[LEVEL] - FLOOR) - logs[-2]
            top_rank = log_ranks[-1] + slopes[-1] * top
        else:
            top_rank = np.log(system.ranks[-1])
        shifts = (np.append(np.log(system.ranks[1:-1]), top_rank) - log_ranks) / slopes
        return np.append(shifts, top_rank - logs[-1])

    logs = np.append(state[bins + 1 : -1], np.log(state[-1]))
    for _ in range(200):
        step = correction(logs)
        if not np.abs(step).max() > 1e-11:
            break
        logs = logs + step * (0.7 if np.abs(step).max() > 1e-2 else 1.0)
    else:  # near the transition of a dense gas the iteration crawls
        logs = optimize.root(correction, logs, tol=1e-12).x
    if not np.abs(correction(logs)).max() < 1e-8:
        raise InputError(
            "the mean field has no self-consistent solution, as the interactions are too strong for a dilute gas; "
            "lower scattering_length_nm or atoms, or set hartree_fock=False"
        )
    return completed(logs)
