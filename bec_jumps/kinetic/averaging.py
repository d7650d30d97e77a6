"""Technical noise: the average over shots whose starting N and T are Gaussian, by Gauss–Hermite quadrature."""

import itertools

import numpy as np

from .history import History
from .protocol.protocol import Protocol
from .readings import Readings, Spreads
from .recording import record


def _rule(noise: float) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(5 if noise else 1)
    return list(zip(1 + noise * nodes, weights / weights.sum(), strict=True))


def averaged(protocol: Protocol, nominal: History) -> History:
    """The history of all shots, at the steps of one without noise."""
    gas, times, spread = protocol.gas, nominal.stage_times(), nominal.stage_spreads is not None
    starts = list(itertools.product(_rule(gas.atoms_noise), _rule(gas.temperature_noise)))
    weights = np.array([first[1] * second[1] for first, second in starts])
    runs = [
        record(protocol, gas.atoms * more, gas.temperature_nk * warmer, spread) for (more, _), (warmer, _) in starts
    ]
    each = Readings._make(map(np.array, zip(*(run.readings(times) for run in runs), strict=True)))
    means = Readings._make(np.tensordot(weights, column, 1) for column in each)
    if not spread:
        return nominal._replace(stage_readings=means)
    own = Spreads._make(map(np.array, zip(*(run.spreads(times) for run in runs), strict=True)))
    offsets = np.stack([each.n0, each.atoms, 1 / each.per_temperature_nk], axis=-1)
    offsets -= np.tensordot(weights, offsets, 1)
    covariance = np.tensordot(weights, own.covariance + offsets[..., None] * offsets[..., None, :], 1)
    feeding = own.feeding_tilt * own.variance + offsets[..., 0] * np.log(each.w_plus_per_s + 1e-300)
    spreads = Spreads(covariance, weights @ own.rim_share, weights @ feeding / covariance[:, 0, 0])
    return nominal._replace(stage_readings=means, stage_spreads=spreads)
