"""The times at which the user's terms peak.

An adaptive method that finds ρ at rest takes a long step, and can pass over a short pulse without a trace. It
cannot if a step has to end on the pulse's peak.
"""

import numpy as np

from ....support.quantities import Floats
from ..library import as_csr
from .block import Complexes
from .terms import Terms

_FEWEST_PROBES, _MOST_PROBES = 500, 10_000
_EVALUATIONS = 100_000


def _turning(signals: Complexes) -> np.ndarray:
    """For (signal, probe) values, the probes at which any begins or ceases to rise or to fall."""
    noise = 1e-9 * np.abs(np.nan_to_num(signals)).max(axis=1, keepdims=True)
    changes = np.diff([signals.real, signals.imag])
    directions = np.where(np.abs(changes) > noise, np.sign(changes), 0)
    return np.flatnonzero(np.diff(directions).any(axis=(0, 1))) + 1


def turning_points(terms: Terms, start_s: float, end_s: float) -> Floats:
    """Those of many evenly spaced times at which a term turns."""
    found = [np.empty(0)]
    if terms.coefficients:
        count = min(max(_EVALUATIONS // len(terms.coefficients), _FEWEST_PROBES), _MOST_PROBES)
        probes = np.linspace(start_s, end_s, count + 1)
        found.append(probes[_turning(terms.coefficients_at(probes))])
    if terms.functions is not None:
        probes = np.linspace(start_s, end_s, _FEWEST_PROBES + 1)
        left, right = np.random.default_rng(0).random((2, terms.elements))  # so that no entry cancels another
        signal = [left @ (as_csr(terms.functions(time)) @ right) for time in probes]
        found.append(probes[_turning(np.array([signal]))])
    return np.concatenate(found)
