"""From a gas to its jump rates."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np

from ..errors import warn
from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates, Origin
from ..support.dipoles import warn_of_dipoles
from ..support.limits import FAR_FROM_THERMAL
from ..support.nodes import Nodes
from ..support.progress import progress_bar
from ..support.quantities import Floats, positive_quantity
from ..support.threads import one_blas_thread
from .cache import cached
from .departure import Departure
from .knots import ramp_nodes, require_room, tabulate
from .mean_field_shift import along_ramp, warn_of_mean_field
from .options import checked_model
from .pace import warn_if_too_fast

RAMP_TOLERANCE = 1e-3


def _computed(gas: Gas, model: Origin, nodes: Nodes, progress: bool) -> Floats:
    """The coefficients, with their `Departure` in one more column, so that the cache keeps both."""
    # Imported here, so that a cached table costs neither SciPy nor numba.
    from .coefficients import discrete_coefficients
    from .semiclassical import Semiclassical

    with one_blas_thread():
        if model.cloud == "semiclassical":
            values = Semiclassical(gas).coefficients()
        else:
            values = discrete_coefficients(gas, model.cloud, model.processes, model.detailed_balance, progress)
        departure = Departure.of(gas, _jump_rates(values, np.arange(gas.atoms + 1)))
    return np.column_stack([values[:, gas.atoms - nodes[::-1]], [*departure, 0, 0]])


class Coefficients:
    """λ+, λ−, λp+ and λp− over M = 0…N, for gases that share a model. Under a ramp, over M = N − `nodes`.

    They are proportional to a², so gases that differ only in a share one computation.
    """

    def __init__(self, model: Origin, progress: bool = False) -> None:
        self._model, self._progress = model, progress
        self.nodes = ramp_nodes(model.gas.atoms) if model.ramp else np.arange(model.gas.atoms + 1)
        self._unit = functools.lru_cache(maxsize=2)(self._stored)
        self._worst = Departure(0.0, 0.0)

    def _stored(self, gas: Gas) -> Floats:
        model = self._model
        key = gas, model.cloud, model.processes, model.detailed_balance, self.nodes.size
        table = cached(key, (4, self.nodes.size + 1), lambda: _computed(gas, model, self.nodes, self._progress))
        self._worst = max(self._worst, Departure(*table[:2, -1]))
        return table[:, :-1]

    def __call__(self, gas: Gas) -> Floats:
        unit_gas = gas.replace(scattering_length_nm=1, gamma_per_s=gas.gamma_per_s)  # an automatic Γ must not follow
        return self._unit(unit_gas) * gas.scattering_length_nm**2

    def warn_if_far_from_thermal(self) -> None:
        """Once, for the worst of the gases so far."""
        if self._worst.distance >= FAR_FROM_THERMAL:
            warn(self._worst.warning(self._model))


def require_computable(model: Origin) -> None:
    """Refuse at once what `collision_rates` would refuse on its way."""
    from .coefficients import planned_sums

    gases = [model.gas]
    if ramp := model.ramp:
        require_room(model.gas.atoms, ramp_nodes(model.gas.atoms).size, 2 * len(ramp.times_s))
        columns = np.column_stack([ramp.times_s, *ramp.columns.values()])
        extremes = {*columns.argmin(axis=0), *columns.argmax(axis=0)}
        gases = [ramp.gas_at(model.gas, ramp.times_s[row]) for row in extremes]
    for gas in gases if model.cloud != "semiclassical" else ():
        planned_sums(gas, model.processes, model.detailed_balance)


def _jump_rates(coefficients: Floats, nodes: Nodes) -> Floats:
    n0 = nodes.astype(float)
    return 2 * np.array([n0 + 1, n0, (n0 + 1) * (n0 + 2), n0 * (n0 - 1)]) * coefficients[:, ::-1]


def collision_rates(
    gas: Gas,
    *,
    cloud: str = "canonical",
    processes: Iterable[str] | None = None,
    detailed_balance: bool = False,
    ramp: Ramp | None = None,
    ramp_tolerance: float = RAMP_TOLERANCE,
    progress: bool = False,
) -> JumpRates:
    """The rates at which collisions move atoms into and out of the condensate.

    With M = N − N0 thermal atoms,

        feed = 2 (N0+1) λ+(M)       pair_feed = 2 (N0+1)(N0+2) λp+(M)
        loss = 2 N0 λ−(M)           pair_loss = 2 N0 (N0−1) λp−(M)

    where each λ is a sum over the trap's excited modes; see docs/model.md. There is a warning if the steady state
    of these rates is far from the Gibbs state, if a condensate would form faster than atoms collide, and if the mean
    field, which they leave out, would move N0 by over 10 %.

    Args:
        gas: The laboratory's parameters.
        cloud: "canonical", "grand-canonical" or "semiclassical" (which has only "single").
        processes: Any of "single", "pair" and "mean-field"; by default the first two.
        detailed_balance: Correct the line shape by exp(±βħΔ/2), which makes the canonical cloud's
            steady state the Gibbs state, on the states that collisions reach.
        ramp: Makes the rates depend on time.
        ramp_tolerance: The fraction of N by which tabulating a ramp may move the mean.
        progress: Show on standard error how far slow tables and ramps are.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> round(float(collision_rates(gas).feed[0]))
    121170
    """
    model = checked_model(gas, cloud, processes, detailed_balance, ramp)
    gas, ramp = model.gas, model.ramp
    tolerance = positive_quantity("ramp_tolerance", ramp_tolerance)
    coefficients = Coefficients(model, progress)
    if ramp is None:
        rates = JumpRates(*_jump_rates(coefficients(gas), coefficients.nodes), origin=model)
    else:
        require_computable(model)
        with progress_bar(progress, "ramp", unit=" tables") as bar:

            def rates_of(moment: Gas) -> Floats:
                bar.update()
                return _jump_rates(coefficients(moment), coefficients.nodes)

            times, table = tabulate(rates_of, model, coefficients.nodes, tolerance)
        model = dataclasses.replace(model, ramp_tolerance=tolerance)
        rates = JumpRates(*table.swapaxes(0, 1), times=times, n0=coefficients.nodes, origin=model)
    coefficients.warn_if_far_from_thermal()
    warn_if_too_fast(rates, gas)
    warn_of_mean_field(
        along_ramp(gas, ramp), "a thermal cloud", 'the kinetic cloud has it (solve_kinetics, or cloud = "kinetic")'
    )
    lengths_nm = ramp.scattering_length_nm if ramp else None
    warn_of_dipoles(gas.species, gas.mass_kg, lengths_nm or [gas.scattering_length_nm])
    return rates
