"""The cross-section σ = 8πa²/(1 + k²a²), as its mean over all collisions of one total energy.

A collision and its reverse have the same total, so detailed balance is kept, and so are the running sums. Two atoms
that meet at the potential V share K = E − 2V. Their relative motion has ε = ħ²k²/m of it, with the weight ε √(K − ε).
Summed over the bare trap, by parts,

    ⟨σ⟩/8πa² = ∫ Vol(V) K^(3/2) h(Ka²) dV / ∫ Vol(V) K^(3/2) dV        h(y) = (3/2y) [1 − arsinh(√y)/√(y + y²)]
"""

import math

import numpy as np

from ...support.jit import allocating_kernel, helper
from ...support.quantities import Floats
from .cloud import Cloud
from .mean_field import SMOOTH_RULE
from .pairs import count_totals, plain_total_energy
from .parameters import Parameters, volume_below


@helper
def _h(y: float) -> float:
    if y < 1e-3:
        return 1 - y * (4 / 5 - y * (24 / 35 - y * 64 / 105))
    return 1.5 / y * (1 - math.asinh(math.sqrt(y)) / math.sqrt(y + y * y))


@helper
def _mean_cross_section(parameters: Parameters, total: float) -> float:
    weighted = norm = 0.0
    for node in range(SMOOTH_RULE.shape[1]):
        share = SMOOTH_RULE[0, node]  # 2V/E
        weight = SMOOTH_RULE[1, node] * (1 - share) * volume_below(parameters.trap, share * total / 2)
        weighted, norm = weighted + weight * _h((1 - share) * total * parameters.unitarity), norm + weight
    return weighted / norm


@helper
def fill_cross_sections(cloud: Cloud, parameters: Parameters) -> None:
    """Those of the cloud."""
    for index in range(count_totals(cloud)):
        cloud.cross_sections[index] = _mean_cross_section(parameters, plain_total_energy(cloud, index)[0])


@allocating_kernel
def mean_cross_sections(parameters: Parameters, totals: Floats) -> Floats:
    """⟨σ⟩/8πa² at any total energies."""
    means = np.zeros(totals.size)
    for index in range(totals.size):
        means[index] = _mean_cross_section(parameters, totals[index])
    return means
