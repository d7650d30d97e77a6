"""The kinetic cloud, which finds its own N and T."""

import dataclasses
import functools
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...errors import InputError, noting_warnings, warn
from ...gas import Gas
from ...kinetic.dataset import kinetic_dataset
from ...kinetic.noise.curves import Solution
from ...kinetic.request import checked_request, history_of
from ...kinetic.solve import kinetic_solution, kinetics_and_rates, mean_kinetics, solve_kinetics
from ...parameters import KINETIC
from ...ramp import Ramp
from ...rates import JumpRates
from ...schedule import as_run
from ...solvers.problem import Initial
from ...support.display import moment
from ...support.quantities import Floats, increasing_times
from ...support.start import warn_of_late_start
from ...support.words import flag
from ..duration import Duration, is_still_growing, levelling_time
from ..validity.kinetic import has_condensate, kinetic_validity
from ..validity.report import Validity
from .interface import Model

_SUMMARY_TIMES = 2001  # between which the formation time is interpolated


class KineticModel(Model):
    """The equations of `solve_kinetics`."""

    kind = KINETIC
    follows_whole_gas = True
    own_summary: ClassVar = {
        "n0_peak": "atoms", "final_atoms": "atoms", "final_temperature_nk": "nK", "duration_s": "s",
    }  # fmt: skip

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
        return solve_kinetics(self.gas, times, **self.solver_options, spread=spread, progress=progress)

    def growth_and_rates(self, times: ArrayLike, progress: bool = False) -> tuple[xr.Dataset, JumpRates]:
        return kinetics_and_rates(self.gas, times, **self.solver_options, progress=progress)

    def solution(self, times: Floats, spread: bool) -> Solution:
        return kinetic_solution(self.gas, times, spread=spread, **self.solver_options)

    def duration(self, initial: Initial = None, progress: bool = False) -> Duration:
        collisions_per_s = None
        if self.gas.trap:  # atoms in the arms collide far less often than the frequencies at the bottom suggest
            with noting_warnings():
                ramped = self.growth(np.unique([0, max(self.ramp.times_s[-1], 0) if self.ramp else 0]), spread=False)
            collisions_per_s = float(ramped.collision_rate_per_s[-1])
        means = functools.partial(mean_kinetics, self.gas, **self.solver_options)
        return levelling_time(*as_run(self.gas, self.ramp), means, collisions_per_s)

    def validity(
        self,
        times: ArrayLike | None = None,
        rates: JumpRates | None = None,
        initial: Initial = None,
        *,
        spread: bool = False,
    ) -> Validity:
        caveat = ""
        if times is None and rates is not None:
            times = rates.times
        if times is None:
            end_s, caveat = self.duration()
            times = [0, end_s]
        seconds = increasing_times("times", times)
        warn_of_late_start(self.ramp.times_s if self.ramp and rates is None else None, seconds[0])
        request, _ = checked_request(self.gas, seconds, **self.solver_options, spread=spread)
        history = history_of(request)  # which is read at times that miss no peak
        growth = kinetic_dataset(dataclasses.replace(request, spread=False), history, history.own_times())
        report = kinetic_validity(growth, *as_run(self.gas, self.ramp))
        return dataclasses.replace(report, advice=f"Give times to judge a longer run: {caveat}.") if caveat else report

    def atoms_at_start(self, start_s: float) -> float:
        if not (self.ramp and self.ramp.depth_nk and self.ramp.sudden_cut):
            return self.gas.atoms
        return float(mean_kinetics(self.gas, [start_s], **self.solver_options)[1][0])

    def summary_span(self, times: ArrayLike | None) -> Floats | None:
        return None if times is None else increasing_times("times", times)[[0, -1]]

    def summary_of_run(self, span: Floats | None, fraction: float, spread: bool) -> dict[str, Any]:
        """The gas at the end of the span, and when its mean N0 first reached a fraction of its peak."""
        start_s, (end_s, caveat) = (0.0, self.duration()) if span is None else (span[0], Duration(span[-1]))
        end = self.growth(np.unique([start_s, end_s]), spread=spread).isel(time=-1)
        shares = np.union1d(np.linspace(0, 1, _SUMMARY_TIMES), np.geomspace(1e-4, 1, _SUMMARY_TIMES // 2))
        times = np.unique(np.interp(shares, [0, 1], [start_s, end_s]))
        with noting_warnings():  # those on the spread along the way do not concern the numbers kept
            solution = self.growth(times, spread=spread)
        n0 = solution.n0_mean.values
        found = {
            "condensate_fraction": end.n0_mean / end.atoms, "n0_mean": end.n0_mean, "n0_std": end.get("n0_std", np.nan),
            "n0_peak": n0.max(), "final_atoms": end.atoms, "final_temperature_nk": end.temperature_nk,
            "critical_temperature_nk": end.critical_temperature_nk, "duration_s": end_s - start_s,
        }  # fmt: skip
        if not has_condensate(n0, solution.atoms.values).any():
            none = caveat or f"no condensate within {moment(end_s - start_s)}"
            return found | {"note": f"{none}, so there is no formation time"}
        if fraction > 1:
            return found | {"note": "N0 never passes its peak, so a fraction above 1 has no formation time"}
        threshold = fraction * n0.max()
        after = int(np.argmax(n0 >= threshold))
        crossing = slice(max(after - 1, 0), after + 1)
        found |= {
            "threshold": threshold,
            "formation_time": np.interp(threshold, n0[crossing], times[crossing]) - start_s,
        }
        if caveat:
            warn(f"the chosen duration cuts the formation short: {caveat}; give times that cover what you want to see")
        elif is_still_growing(times, n0):
            found["note"] = f"N0 still grows at {moment(end_s)}, so n0_peak and formation_time are those of that span"
        return found
