"""The thermal clouds, which keep a given N and T."""

import functools
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...errors import InputError
from ...gas import Gas
from ...observables.passage import first_passage
from ...observables.steady_state import steady_state
from ...parameters import THERMAL
from ...ramp import Ramp
from ...rates import JumpRates
from ...solvers.problem import Initial, initial_distribution
from ...solvers.rate_equation.evolution import Populations
from ...solvers.rate_equation.solve import solve_rate_equation
from ...support.quantities import Floats, increasing_times, positive_quantity
from ...thermal.collision_rates import RAMP_TOLERANCE, collision_rates, require_computable
from ...thermal.gibbs import gibbs_state
from ...thermal.options import checked_model
from ..duration import Duration, settling_time
from ..validity.report import Validity
from ..validity.thermal import thermal_validity
from .interface import Model

_CONDENSED = 2.0  # mean/std of N0: about 1 above Tc, and large below
_MOST_BINS = 2000  # of p(N0) in a growth curve, which is there to be drawn


def _moments(probability: Floats) -> tuple[float, float]:
    n0 = np.arange(probability.size)
    mean = float(probability @ n0)
    return mean, math.sqrt(probability @ (n0 - mean) ** 2)


class ThermalModel(Model):
    """The master equation with the rates of `collision_rates`."""

    kind = THERMAL
    follows_whole_gas = False
    own_summary: ClassVar = {
        "gibbs_mean": "atoms", "gibbs_std": "atoms", "gibbs_distance": "1", "formation_time_std": "s",
    }  # fmt: skip

    @classmethod
    def checked(cls, gas: Gas, cloud: str, ramp: Ramp | None, **options: Any) -> Model:
        if options["hartree_fock"] is not None or options["resolution"] is not None:
            raise InputError('hartree_fock and resolution are for cloud = "kinetic"; choose that, or leave them out')
        model = cls.of(checked_model(gas, cloud, options["processes"], options["detailed_balance"], ramp))
        if options["ramp_tolerance"] is None:
            return model
        if ramp is None:
            raise InputError("ramp_tolerance needs a thermal cloud and a ramp; leave it out")
        return model.replace(ramp_tolerance=positive_quantity("ramp_tolerance", options["ramp_tolerance"]))

    def require_effect(self, name: str) -> None:
        super().require_effect(name)
        if self.cloud == "semiclassical" and name == "gamma_per_s":
            raise InputError("the semiclassical cloud has no gamma_per_s; vary something else")

    def require_computable(self) -> None:
        require_computable(self.as_run())

    def require_initial(self, initial: Initial) -> None:
        """Any start will do."""

    @functools.cached_property
    def _kept(self) -> dict[str, JumpRates]:
        return {}

    def _rates(self, progress: bool = False) -> JumpRates:
        """They hold at all times, so they are computed once."""
        if not self._kept:
            self._kept["rates"] = collision_rates(
                self.gas, cloud=self.cloud, processes=self.processes, detailed_balance=self.detailed_balance,
                ramp=self.ramp, ramp_tolerance=self.ramp_tolerance or RAMP_TOLERANCE, progress=progress,
            )  # fmt: skip
        return self._kept["rates"]

    def rates(self, times: ArrayLike, progress: bool = False) -> JumpRates:
        return self._rates(progress)

    def growth(
        self, times: ArrayLike, initial: Initial = None, *, spread: bool = True, progress: bool = False
    ) -> xr.Dataset:
        bin_width = self.gas.atoms // (_MOST_BINS + 1) + 1
        return solve_rate_equation(
            self._rates(progress), times, initial=initial, bin_width=bin_width, progress=progress
        )

    def distributions(self, times: Floats, initial: Initial = None) -> Iterator[tuple[int, Floats]]:
        rates, times = self._rates(), increasing_times("times", times)
        evolution = Populations(rates, initial_distribution(rates, initial, times[0]), times[0], times.size)
        for time in times:
            evolution.advance(time)
            yield evolution.low, evolution.probability.copy()

    def duration(self, initial: Initial = None, progress: bool = False) -> Duration:
        return settling_time(self._rates(progress), initial)

    def validity(
        self,
        times: ArrayLike | None = None,
        rates: JumpRates | None = None,
        initial: Initial = None,
        *,
        spread: bool = False,
    ) -> Validity:
        """The whole ramp is judged, whatever the times; and the rates, if they are given."""
        return thermal_validity(self.as_run(), rates, initial)

    def summary_span(self, times: ArrayLike | None) -> None:
        if self.ramp or times is not None:
            raise InputError(
                'a sweep of a thermal cloud finds steady states; drop the ramp and times, or set cloud = "kinetic"'
            )

    def summary_of_run(self, span: Floats | None, fraction: float, spread: bool) -> dict[str, Any]:
        """The steady state, and the passage from N0 = 0 towards it."""
        gas, rates = self.as_run().gas, self._rates()
        steady, gibbs = steady_state(rates).values, gibbs_state(gas).values
        (mean, std), (gibbs_mean, gibbs_std) = _moments(steady), _moments(gibbs)
        found = {
            "condensate_fraction": mean / gas.atoms, "n0_mean": mean, "n0_std": std, "gibbs_mean": gibbs_mean,
            "gibbs_std": gibbs_std, "gibbs_distance": np.abs(steady - gibbs).sum() / 2,
            "critical_temperature_nk": gas.critical_temperature_nk,
        }  # fmt: skip
        if mean > _CONDENSED * std:
            passage = first_passage(rates, min(math.ceil(fraction * mean), gas.atoms))
            times = {"formation_time": passage.mean, "formation_time_std": passage.std}
            return found | {"threshold": passage.threshold} | times
        if gibbs_mean > _CONDENSED * gibbs_std:
            return found | {"note": "this steady state is too broad to have a formation time"}
        return found | {"note": "no condensate forms, so there is no formation time"}
