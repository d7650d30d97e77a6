"""The small cut's solves, kept from fit to fit, so that hundreds of fits of the scattering length are affordable.

With no mean field and a constant depth, a only sets the unit of time: the solution for a is that for a₀ at t (a/a₀)².
So each starting N and T is solved once. All else is the fit's own code, except that the fitted gas is not solved again
for its figure and its conditions.
"""

import contextlib
import functools
from collections.abc import Iterator
from unittest import mock

import numpy as np
from scipy.interpolate import CubicSpline

from bec_jumps.kinetic.noise.curves import Solution
from bec_jumps.studies.models.kinetic import KineticModel
from bec_jumps.studies.validity.report import Validity

from ..gases import SMALL_GAS

_TIMES = 40 * np.linspace(0, 1, 1500) ** 2
_solved = KineticModel.solution


@functools.cache
def _splines(model: KineticModel) -> list[CubicSpline]:
    return [CubicSpline(_TIMES, part) for part in _solved(model, _TIMES, True)]


def _solution(model: KineticModel, times: np.ndarray, spread: bool) -> Solution:
    length = SMALL_GAS.scattering_length_nm
    scaled = np.minimum(times * (model.gas.scattering_length_nm / length) ** 2, _TIMES[-1])
    mean, covariance = _splines(model.replace(gas=model.gas.replace(scattering_length_nm=length, atoms_noise=0)))
    return Solution(mean(scaled), covariance(scaled) if spread else None)


@contextlib.contextmanager
def tabulated() -> Iterator[None]:
    with mock.patch.multiple(
        KineticModel, solution=_solution, growth=mock.DEFAULT, validity=lambda *_, **__: Validity(())
    ):
        yield
