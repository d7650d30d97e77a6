"""The likelihood of the shots at one point of the parameters. This is the work that is sent to other processes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...errors import InputError, noting_warnings
from ...gas import Gas
from ...kinetic.solve import solve_kinetics
from ...rates import JumpRates, Origin
from ...solvers.problem import Initial, initial_distribution
from ...solvers.rate_equation.evolution import Evolution
from ...solvers.rate_equation.solve import solve_rate_equation
from ...support.quantities import Floats
from ...support.threads import one_blas_thread
from ...thermal.collision_rates import RAMP_TOLERANCE, collision_rates
from ..models import kinetic_options
from .counts import Blurred, Counts, Matched
from .parameters import Parameters

# The weight of a Cauchy distribution that is added to every model's. The solvers do not resolve tails this far out,
# and without it a single stray shot would have no likelihood at all.
_STRAY = 1e-9
_PROBES, _PROBED_SPREADS = 256, 8
_DRAWN_BINS = 2000


class Forecast(NamedTuple):
    """What a model says of the shots. `mean` and `std` are those of a count, at each hold time."""

    mean: Floats
    std: Floats
    chance: Floats  # of each shot's count
    below: Floats  # the chance of a smaller one
    probed: Floats  # the chances of the probes, as (time, probe)

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.chance).sum())

    def probes(self) -> Floats:
        """Evenly spaced counts that cover the distribution at each time, to take expectations over."""
        stride = np.ceil(2 * _PROBED_SPREADS * (self.std + 0.5) / _PROBES)
        return np.round(self.mean)[:, None] + np.outer(stride, np.arange(_PROBES) - _PROBES // 2)


@dataclass(frozen=True)
class Likelihood:
    """A model, the parameters that vary, and the shots: `counts`, taken at `times[at]`."""

    model: Origin
    parameters: Parameters
    initial: Initial
    counting_error: float
    times: Floats
    at: NDArray[np.intp]
    counts: Floats

    def _rates(self, gas: Gas) -> JumpRates:
        model = self.model
        return collision_rates(
            gas, cloud=model.cloud, processes=model.processes, detailed_balance=model.detailed_balance,
            ramp=model.ramp, ramp_tolerance=model.ramp_tolerance or RAMP_TOLERANCE,
        )  # fmt: skip

    def _expected(self, gas: Gas) -> Iterator[Counts]:
        if self.model.cloud == "kinetic":
            growth = self.solved(gas, np.union1d(0, self.times)).sel(time=self.times)
            for mean, spread in zip(growth.n0_mean.values, growth.n0_std.values, strict=True):
                yield Matched(mean, spread, self.counting_error)
            return
        rates = self._rates(gas)
        evolution = Evolution(rates, initial_distribution(rates, self.initial, 0.0), 0.0, self.times.size)
        for time in self.times:
            evolution.advance(time)
            yield Blurred(evolution.low, evolution.probability, self.counting_error)

    def solved(self, gas: Gas, times: Floats) -> xr.Dataset:
        """The model's own result, with its warnings."""
        if self.model.cloud == "kinetic":
            return solve_kinetics(gas, times, **kinetic_options(self.model))
        bin_width = gas.atoms // (_DRAWN_BINS + 1) + 1
        return solve_rate_equation(self._rates(gas), times, initial=self.initial, bin_width=bin_width)

    def _forecast_of(self, gas: Gas, probes: Floats) -> Forecast:
        mean, std = np.empty((2, self.times.size))
        (chance, below), probed = np.empty((2, self.counts.size)), np.empty(probes.shape)
        for index, expected in enumerate(self._expected(gas)):
            shots = self.at == index
            counts = np.concatenate([self.counts[shots], probes[index]])
            width = expected.std + 1
            stray = width / (np.pi * (width**2 + (counts - expected.mean) ** 2))
            chance[shots], probed[index] = np.split(expected.exactly(counts) + _STRAY * stray, [shots.sum()])
            below[shots] = expected.up_to(self.counts[shots] - 1)
            mean[index], std[index] = expected.mean, expected.std
        return Forecast(mean, std, chance, below, probed)

    @one_blas_thread()
    def forecast(self, point: Floats, probes: Floats | None = None) -> Forecast | InputError:
        """The forecast at a point, or the model's refusal of it. The warnings of trial points are dropped."""
        probes = np.empty((self.times.size, 0)) if probes is None else probes
        try:
            with noting_warnings():
                gases, shares = zip(*self.parameters.gases(point), strict=True)
                forecasts = [self._forecast_of(gas, probes) for gas in gases]
        except InputError as refusal:
            return refusal
        return Forecast._make(np.tensordot(shares, values, axes=1) for values in zip(*forecasts, strict=True))
