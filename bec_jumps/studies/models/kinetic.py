"""The kinetic cloud, which finds its own N and T."""

import functools
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...errors import InputError, noting_warnings
from ...gas import Gas
from ...kinetic.request import checked_request
from ...kinetic.solve import kinetics_and_rates, mean_kinetics, resolved_kinetics, solve_kinetics
from ...ramp import Ramp
from ...rates import JumpRates
from ...solvers.problem import Initial
from ...support.quantities import Floats, increasing_times
from ...support.words import flag
from ..duration import Duration, levelling_time
from ..validity.kinetic import kinetic_validity
from ..validity.report import Validity
from .interface import CONDENSED, Model

_SUMMARY_TIMES = 2001  # between which the formation time is interpolated


class KineticModel(Model):
    """The equations of `solve_kinetics`."""

    follows_whole_gas = True
    own_summary: ClassVar = {"n0_peak": "atoms", "final_atoms": "atoms", "final_temperature_nk": "nK"}

    @classmethod
    def checked(cls, gas: Gas, cloud: str, ramp: Ramp | None, **options: Any) -> Model:
        if options["processes"] is not None or flag("detailed_balance", options["detailed_balance"]):
            raise InputError("processes and detailed_balance are for the thermal clouds; leave them out")
        if options["ramp_tolerance"] is not None:
            raise InputError("ramp_tolerance needs a thermal cloud and a ramp; leave it out")
        hartree_fock = True if options["hartree_fock"] is None else options["hartree_fock"]
        resolution = 1 if options["resolution"] is None else options["resolution"]
        return cls.of(checked_request(gas, [0], ramp, hartree_fock, resolution)[0].origin)

    @property
    def solver_options(self) -> dict[str, Any]:
        """The keyword arguments of `solve_kinetics` and its kin."""
        return {"ramp": self.ramp, "hartree_fock": self.hartree_fock, "resolution": self.resolution or 1}

    def require_effect(self, name: str) -> None:
        super().require_effect(name)
        if name == "gamma_per_s":
            raise InputError("the kinetic cloud has no gamma_per_s; vary something else")

    def require_computable(self) -> None:
        """Its limits show only on the way."""

    def require_initial(self, initial: Initial) -> None:
        if initial is not None:
            raise InputError(
                "initial is for the thermal clouds; the kinetic cloud starts in equilibrium, so leave it out"
            )

    def rates(self, times: ArrayLike, progress: bool = False) -> JumpRates:
        return self.growth_and_rates(times, progress)[1]

    def growth(
        self, times: ArrayLike, initial: Initial = None, *, spread: bool = True, progress: bool = False
    ) -> xr.Dataset:
        self.require_initial(initial)
        return solve_kinetics(self.gas, times, **self.solver_options, progress=progress)

    def growth_and_rates(self, times: ArrayLike, progress: bool = False) -> tuple[xr.Dataset, JumpRates]:
        return kinetics_and_rates(self.gas, times, **self.solver_options, progress=progress)

    def duration(self, initial: Initial = None, progress: bool = False) -> Duration:
        return levelling_time(self.gas, self.ramp, functools.partial(mean_kinetics, self.gas, **self.solver_options))

    def validity(
        self, times: ArrayLike | None = None, rates: JumpRates | None = None, initial: Initial = None
    ) -> Validity:
        if times is None:
            times = [0, self.duration().seconds] if rates is None or rates.times is None else rates.times
        result = resolved_kinetics(self.gas, increasing_times("times", times), **self.solver_options)
        return kinetic_validity(result, self.gas, self.ramp)

    def summary_span(self, times: ArrayLike | None) -> Floats | None:
        return increasing_times("times", [0, self.duration().seconds] if times is None else times)[[0, -1]]

    def summary_of_run(self, span: Floats | None, fraction: float) -> dict[str, Any]:
        """The gas at the end of the span, and when its mean N0 first reached a fraction of its peak."""
        assert span is not None
        end = self.growth(np.unique(span)).isel(time=-1)
        with noting_warnings():  # those on the spread along the way do not concern the numbers kept
            course = self.growth(np.linspace(span[0], span[-1], _SUMMARY_TIMES))
        times, mean = course.time.values, course.n0_mean.values
        found = {
            "condensate_fraction": end.n0_mean / end.atoms, "n0_mean": end.n0_mean, "n0_std": end.n0_std,
            "n0_peak": mean.max(), "final_atoms": end.atoms, "final_temperature_nk": end.temperature_nk,
            "critical_temperature_nk": self.gas.critical_temperature_nk,
        }  # fmt: skip
        threshold = fraction * mean.max()
        if mean.max() <= CONDENSED * course.n0_std.values[mean.argmax()] or fraction > 1:
            return found | {"note": "no condensate forms, so there is no formation time"}
        after = int(np.argmax(mean >= threshold))
        crossing = slice(max(after - 1, 0), after + 1)
        wait = np.interp(threshold, mean[crossing], times[crossing]) - span[0]
        return found | {"threshold": threshold, "formation_time": wait}
