"""What checked settings ask for: a model, its rates and a time grid.

Kinetic trajectories and QuTiP are imported where they are used, since a thermal run needs neither.
"""

import contextlib
import dataclasses
import functools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...errors import BecJumpsWarning, InputError, noting_warnings, warn
from ...gas import Gas
from ...observables.steady_state import steady_state
from ...ramp import Ramp
from ...rates import JumpRates
from ...solvers.problem import automatic_bin_width, require_room
from ...studies.duration import Duration, settling_time
from ...studies.models.choice import chosen_model, model_class
from ...studies.models.interface import Model
from ...studies.validity.report import Validity
from ...support.limits import MAX_ATOMS
from ...support.quantities import Floats, whole_number
from ...support.start import warn_of_late_start
from .schema import CLOUDLESS_SOLVERS, RATES_SOLVERS, SAMPLERS, RunSection

_LOG_SPAN = 1e-4  # a logarithmic grid begins at this fraction of the duration


@dataclasses.dataclass(frozen=True)
class Settings:
    """A settings file, checked. Either `gas` or `table` is set."""

    gas: Gas | None
    table: JumpRates | None
    options: dict[str, Any]
    ramp: Ramp | None
    run: RunSection
    grid: dict[str, list[Any]]

    @functools.cached_property
    def _chosen(self) -> Model:
        """The model that [rates] names."""
        assert self.gas
        return chosen_model(self.gas, **self.options, ramp=self.ramp)

    @functools.cached_property
    def model(self) -> Model | None:
        """The simulation of every collision needs no cloud. Alone, it is judged by its limit for many atoms."""
        if self.gas and not self.needs_cloud and not self.follows_whole_gas:
            return chosen_model(self.gas, "kinetic", hartree_fock=self.run.collisions_hartree_fock, ramp=self.ramp)
        return self._chosen if self.gas else None

    @property
    def model_options(self) -> dict[str, Any]:
        """The keys of [rates] as arguments of a study, which would otherwise choose a cloud of its own."""
        return {"cloud": "canonical"} | self.options

    @property
    def follows_whole_gas(self) -> bool:
        """Whether the cloud of [rates] has its own N(t) and T(t), and rates that depend on the run's times."""
        return model_class(self.model_options["cloud"]).follows_whole_gas

    @property
    def uses_rates(self) -> bool:
        """Whether a solver needs jump rates."""
        return bool({*self.run.solvers} & {*RATES_SOLVERS})

    @property
    def needs_cloud(self) -> bool:
        """Whether a solver needs the model that [rates] names."""
        return bool({*self.run.solvers} - {*CLOUDLESS_SOLVERS})

    @property
    def samples_kinetic_cloud(self) -> bool:
        return "kinetic-trajectories" in self.run.solvers

    @property
    def samplers(self) -> list[str]:
        """The solvers that draw random numbers."""
        return [solver for solver in SAMPLERS if solver in self.run.solvers]

    @property
    def atoms(self) -> int:
        """The largest N0 that has a state."""
        source = self.gas or self.table
        assert source
        return min(source.atoms, MAX_ATOMS)

    @property
    def largest_n0(self) -> int:
        """That any solver can reach. Kinetic trajectories need no state for each N0."""
        if self.gas and self.samples_kinetic_cloud:
            from ...kinetic_trajectories.run import most_atoms

            return most_atoms(self.gas)
        return self.atoms

    @property
    def varies(self) -> bool:
        return bool(self.follows_whole_gas or self.ramp or (self.table and self.table.times is not None))

    @functools.cached_property
    def _kinetics_and_rates(self) -> tuple[xr.Dataset, JumpRates | InputError]:
        """The kinetic cloud's solution, and its jump rates or why it has none."""
        times = self.times()
        try:
            return self._chosen.growth_and_rates(times, progress=True)
        except InputError as refusal:
            return self._chosen.growth(times), refusal

    def kinetics(self) -> xr.Dataset:
        if self.uses_rates:
            return self._kinetics_and_rates[0]
        return self._chosen.growth(self.times(), spread=self._has_spread, progress=True)

    @property
    def _has_spread(self) -> bool:
        return self.run.spread or self.uses_rates or self.samples_kinetic_cloud

    def _why_no_rates(self) -> str:
        """The cause alone, since the refusal's cure is in Python's words."""
        refusal = self._kinetics_and_rates[1]
        return str(refusal).partition(";")[0] if isinstance(refusal, InputError) else ""

    def within_reach(self) -> "Settings":
        """These settings; or, if the kinetic cloud can be solved but gives no jump rates, those that need none."""
        if not (self.follows_whole_gas and self.uses_rates and (reason := self._why_no_rates())):
            return self
        dropped = [solver for solver in self.run.solvers if solver in RATES_SOLVERS]
        kept = tuple(solver for solver in self.run.solvers if solver not in dropped) or ("kinetics",)
        warn(
            f"{reason}. So the run has the means and the spread, and leaves out {' and '.join(dropped)}; to ask for "
            f'just that, set solvers = {json.dumps(kept)} in [run]. For single shots, add "kinetic-trajectories"',
            BecJumpsWarning,
        )
        reachable = dataclasses.replace(self, run=self.run.model_copy(update={"solvers": kept}))
        reachable.__dict__["duration"] = self.duration  # as the cached property would, without choosing it again
        return reachable

    @functools.cached_property
    def rates(self) -> JumpRates:
        if not self.follows_whole_gas:
            return self.table or self._chosen.rates([0], progress=True)
        if isinstance(rates := self._kinetics_and_rates[1], InputError):
            raise InputError(f'{self._why_no_rates()}; bec-jumps run with solvers = ["kinetics"] needs no jump rates')
        return rates

    @functools.cached_property
    def atoms_removed_by_cut(self) -> int:
        """By the first depth, at the start of the run."""
        if self.model:
            with noting_warnings(), contextlib.suppress(InputError):  # the run itself gives those
                return round(self.model.gas.atoms - self.model.atoms_at_start(self.start_s))
        return 0

    def full_size(self) -> float:
        """The mean N0 of the formed condensate."""
        if self.samples_kinetic_cloud:
            with noting_warnings():  # the trajectories give those that concern them
                return float(self._chosen.growth(self.times(), progress=True).n0_mean.max())
        if self.follows_whole_gas:
            return float(self.kinetics().n0_mean.max())
        final = steady_state(self.rates.at(np.finfo(float).max)).values
        return float(final @ np.arange(final.size))

    def conditions(
        self, rates: JumpRates | None = None, initial: int | str | None = None, solved: bool = False
    ) -> Validity | None:
        """The model's conditions. Those of a thermal cloud's rates are judged only if these are given.

        If the kinetic cloud is `solved` anyway, that solution is judged.
        """
        if model := self._chosen if rates and self.gas else self.model:
            times, spread = self.times() if model.follows_whole_gas else None, solved and self._has_spread
            with self.optional_kinetics("its conditions are not judged"):
                return model.validity(times, rates, initial, spread=spread and self.follows_whole_gas)
        return None

    @contextlib.contextmanager
    def optional_kinetics(self, consequence: str) -> Iterator[None]:
        """The simulation of every collision can follow a gas that the kinetic cloud cannot, as one of a few atoms."""
        try:
            yield
        except InputError as refusal:
            if self.needs_cloud:
                raise
            warn(f"the kinetic cloud cannot follow this gas, so {consequence}: {refusal}", BecJumpsWarning)

    @property
    def spacing(self) -> str:
        return self.run.spacing or ("linear" if self.varies or not self.uses_rates else "log")

    @property
    def has_duration(self) -> bool:
        return bool(self.run.times_s or self.run.duration_s)

    @functools.cached_property
    def duration(self) -> Duration:
        """As given, or long enough for the formation."""
        run = self.run
        if self.has_duration:
            return Duration(run.duration_s or np.max(run.times_s or 0))
        found = self._duration_of(self.model) if self.model else settling_time(self.rates, run.initial)
        if found.caveat:
            warn(f"{found.caveat}; to follow the gas for longer, set duration_s in [run]", BecJumpsWarning)
        return found._replace(seconds=max(found.seconds, 2 * (run.first_time_s or 0)))

    def _duration_of(self, model: Model) -> Duration:
        """For kinetic trajectories, that of the gas without technical noise, if it condenses: one solve for many."""
        if self.samples_kinetic_cloud:
            found = model.changed({"atoms_noise": 0, "temperature_noise": 0}).duration(progress=True)
            if not found.caveat or not (model.gas.atoms_noise or model.gas.temperature_noise):
                return found
        return model.duration(self.run.initial, True)

    @property
    def start_s(self) -> float:
        return self.run.times_s[0] if self.run.times_s else 0.0

    def times(self) -> Floats:
        run = self.run
        if run.times_s:
            return np.array(run.times_s)
        if self.spacing == "linear" or run.points == 2:
            return np.linspace(0, self.duration.seconds, run.points)
        first = run.first_time_s or _LOG_SPAN * self.duration.seconds
        return np.append(0, np.geomspace(first, self.duration.seconds, run.points - 1))

    @property
    def outputs(self) -> int:
        return len(self.run.times_s) if self.run.times_s else self.run.points

    def bin_width(self) -> int:
        """As given; or 1, unless the table would be huge."""
        return self.run.bin_width or automatic_bin_width(self.outputs, self.largest_n0)

    def require_computable(self) -> None:
        """Refuse at once a gas whose rates are past a limit."""
        if self.model:
            self.model.require_computable()

    def require_solvable(self) -> None:
        """Refuse at once what is past the limits of the model, or of the solvers that take jump rates."""
        self.require_computable()
        if self.uses_rates:
            require_room(self.outputs, self.atoms, whole_number("bin_width", self.bin_width(), 1, MAX_ATOMS + 1))
        if "lindblad" in self.run.solvers:
            from ...solvers.lindblad.solve import lindblad_window  # which loads QuTiP

            lindblad_window(self.atoms, self.run.n0_range)

    def warn_of_late_start(self, start_s: float) -> None:
        """The gas is in its initial state at the first output time, which a user may not expect."""
        clock = self.ramp.times_s if self.ramp else self.table.times if self.table else None
        warn_of_late_start(clock, start_s)
        if clock is None and start_s > 0:
            warn(
                f"the gas starts from its initial state at {start_s:g} s, and what comes before is skipped; to start "
                "at 0 s, begin times_s of [run] with 0",
                BecJumpsWarning,
            )
