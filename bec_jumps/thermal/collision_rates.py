"""From a gas to its jump rates."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np

from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates, Origin
from ..support.progress import progress_bar
from ..support.quantities import Floats, positive_quantity
from ..support.threads import one_blas_thread
from .cache import cached
from .knots import tabulate
from .options import DEFAULT_PROCESSES, checked_model

RAMP_TOLERANCE = 1e-3


def _unit_coefficients(gas: Gas, model: Origin) -> Floats:
    def compute() -> Floats:
        # Imported here, so that a cached table costs neither SciPy nor numba.
        from .coefficients import discrete_coefficients
        from .semiclassical import Semiclassical

        with one_blas_thread():
            if model.cloud == "semiclassical":
                return Semiclassical(gas).coefficients()
            return discrete_coefficients(gas, model.cloud, model.processes, model.detailed_balance)

    return cached((gas, model.cloud, model.processes, model.detailed_balance), (4, gas.atoms + 1), compute)


class Coefficients:
    """λ+, λ−, λp+ and λp− over M = 0…N, for gases that share a model.

    They are proportional to a², so gases that differ only in a share one computation.
    """

    def __init__(self, model: Origin) -> None:
        self._unit = functools.lru_cache(maxsize=2)(lambda gas: _unit_coefficients(gas, model))

    def __call__(self, gas: Gas) -> Floats:
        return self._unit(gas.replace(scattering_length_nm=1)) * gas.scattering_length_nm**2


def _jump_rates(coefficients: Floats) -> Floats:
    n0 = np.arange(float(coefficients.shape[1]))
    return 2 * np.array([n0 + 1, n0, (n0 + 1) * (n0 + 2), n0 * (n0 - 1)]) * coefficients[:, ::-1]


def collision_rates(
    gas: Gas,
    *,
    cloud: str = "canonical",
    processes: Iterable[str] = DEFAULT_PROCESSES,
    detailed_balance: bool = False,
    ramp: Ramp | None = None,
    ramp_tolerance: float = RAMP_TOLERANCE,
    progress: bool = False,
) -> JumpRates:
    """The rates at which collisions move atoms into and out of the condensate.

    With M = N − N0 thermal atoms,

        feed = 2 (N0+1) λ+(M)       pair_feed = 2 (N0+1)(N0+2) λp+(M)
        loss = 2 N0 λ−(M)           pair_loss = 2 N0 (N0−1) λp−(M)

    where each λ is a sum over the trap's excited modes; see docs/model.md.

    Args:
        gas: The laboratory's parameters.
        cloud: "canonical", "grand-canonical" or "semiclassical" (which has only "single").
        processes: Any of "single", "pair" and "mean-field".
        detailed_balance: Correct the line shape by exp(±βħΔ/2), which makes the canonical cloud's
            steady state the Gibbs state.
        ramp: Makes the rates depend on time.
        ramp_tolerance: The fraction of N by which tabulating a ramp may move the mean.
        progress: Count a ramp's tables on standard error.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> round(float(collision_rates(gas).feed[0]))
    121170
    """
    model = checked_model(gas, cloud, processes, detailed_balance, ramp)
    tolerance = positive_quantity("ramp_tolerance", ramp_tolerance)
    coefficients = Coefficients(model)
    if ramp is None:
        return JumpRates(*_jump_rates(coefficients(gas)), origin=model)
    with progress_bar(progress, "rates", unit=" tables") as bar:

        def rates_at(time_s: float) -> Floats:
            bar.update()
            return _jump_rates(coefficients(ramp.gas_at(gas, time_s)))

        times, table = tabulate(rates_at, ramp.times_s, gas.atoms, tolerance)
    model = dataclasses.replace(model, ramp_tolerance=tolerance)
    return JumpRates(*table.swapaxes(0, 1), times=times, origin=model)
