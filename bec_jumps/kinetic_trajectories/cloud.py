"""The cloud's side of a step.

The linearised kinetic equations take a run's deviation z from the mean through a step as z′ = Φz + η, exactly and
however long the step is. The noise η, of covariance Q, is split into the part that goes with the condensate's own, and
the rest:

    z′ = (Φ − b Φ0) z + R ξ + b (N0′ − ⟨N0⟩′)        b = Q0/Q00        R Rᵀ = Q − b Q0

Φ0 and Q0 are the condensate's rows, and ξ is white noise. So b is what the cloud gives up for each atom that jumps into
the condensate. As it adds up to 0 in a closed gas, that holds N fixed whatever N0′ is.
"""

from typing import NamedTuple

import numpy as np

from ..kinetic.stepping.covariance import free_variances
from ..support.quantities import Floats
from .steps import TimeStep


class CloudStep(NamedTuple):
    """The matrices of the equation above. The first row of `propagator` is Φ0, and that of `noise_root` is 0."""

    propagator: Floats
    noise_root: Floats
    recoil: Floats  # b
    by_field: Floats  # the column of `propagator` for Δ

    @classmethod
    def of(cls, step: TimeStep) -> "CloudStep":
        propagator, added = step.transition.propagator[:-1], step.transition.added[:-1, :-1]
        recoil = added[0] / added[0, 0] if added[0, 0] > 0 else np.eye(len(added))[0]
        units = np.sqrt(free_variances(step.at.moment.terms))
        sizes, axes = np.linalg.eigh((added - np.outer(recoil, added[0])) / np.outer(units, units))
        # The symmetric root is the one that depends on the matrix alone, and not on how its axes are found.
        root = units[:, None] * (axes * np.sqrt(sizes.clip(0)) @ axes.T)
        root[0] = 0
        rest = propagator - np.outer(recoil, propagator[0])
        rest[0] = propagator[0]
        return cls(rest[:, :-1], root, recoil, rest[:, -1])
