"""What checked settings ask for: a model, its rates and a time grid.

The kinetic cloud, the shots and QuTiP are imported where they are used, since a thermal run needs none of them.
"""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...errors import BecJumpsWarning, InputError, warn
from ...gas import Gas
from ...ramp import Ramp
from ...rates import JumpRates, Origin
from ...solvers.problem import require_room, require_room_to_keep
from ...studies.duration import levelling_time, settling_time
from ...studies.models import chosen_model, kinetic_options
from ...studies.validity.report import Validity
from ...studies.validity.thermal import thermal_validity
from ...support.limits import MAX_ATOMS
from ...support.quantities import Floats
from ...thermal.collision_rates import collision_rates, require_computable
from .schema import CHAIN_SOLVERS, SAMPLERS, RunSection

_LOG_SPAN = 1e-4  # a logarithmic grid begins at this fraction of the duration
_UNBINNED_CELLS, _BINNED_CELLS = 20_000_000, 2_000_000


@dataclass(frozen=True)
class Settings:
    """A settings file, checked. Either `gas` or `table` is set."""

    gas: Gas | None
    table: JumpRates | None
    options: dict[str, Any]
    ramp: Ramp | None
    run: RunSection
    grid: dict[str, list[Any]]

    @functools.cached_property
    def model(self) -> Origin | None:
        """Shots of every collision need no cloud. Alone, they are judged by their limit, the ideal kinetic cloud."""
        options = {name: value for name, value in self.options.items() if name != "ramp_tolerance"}
        if self.run.solvers == ("collisions",) and not self.is_kinetic:
            options = {"cloud": "kinetic", "hartree_fock": False}
        return chosen_model(self.gas, **options, ramp=self.ramp) if self.gas else None

    @property
    def is_kinetic(self) -> bool:
        return self.options.get("cloud") == "kinetic"

    @property
    def uses_chain(self) -> bool:
        """Whether a solver needs jump rates."""
        return bool({*self.run.solvers} & {*CHAIN_SOLVERS})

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
    def varies(self) -> bool:
        return bool(self.is_kinetic or self.ramp or (self.table and self.table.times is not None))

    @functools.cached_property
    def _kinetics_and_rates(self) -> tuple[xr.Dataset, JumpRates]:
        from ...kinetic.solve import kinetics_and_rates

        assert self.model
        return kinetics_and_rates(self.model.gas, self.times(), **kinetic_options(self.model), progress=True)

    def kinetics(self) -> xr.Dataset:
        from ...kinetic.solve import solve_kinetics

        assert self.model
        if self.uses_chain:
            return self._kinetics_and_rates[0]
        return solve_kinetics(self.model.gas, self.times(), **kinetic_options(self.model), progress=True)

    @functools.cached_property
    def rates(self) -> JumpRates:
        if self.is_kinetic:
            return self._kinetics_and_rates[1]
        if self.gas:
            return collision_rates(self.gas, **self.options, ramp=self.ramp, progress=True)
        assert self.table
        return self.table

    def conditions(self, rates: JumpRates | None = None, initial: int | str | None = None) -> Validity | None:
        """The model's conditions. Those of a thermal cloud's rates are judged only if these are given."""
        if not (model := (rates and rates.origin) or self.model):
            return None
        if model.cloud != "kinetic":
            return thermal_validity(model, rates, initial)
        from ...studies.validity.kinetic import kinetic_validity

        with self.optional_kinetics("its conditions are not judged"):
            return kinetic_validity(model, self.times())
        return None

    @contextlib.contextmanager
    def optional_kinetics(self, consequence: str) -> Iterator[None]:
        """Shots can follow a gas that the kinetic cloud cannot, such as one of a few atoms."""
        try:
            yield
        except InputError as refusal:
            if self.run.solvers != ("collisions",):
                raise
            warn(f"the kinetic cloud cannot follow this gas, so {consequence}: {refusal}", BecJumpsWarning)

    @property
    def spacing(self) -> str:
        return self.run.spacing or ("linear" if self.varies or not self.uses_chain else "log")

    @property
    def has_duration(self) -> bool:
        return bool(self.run.times_s or self.run.duration_s)

    @functools.cached_property
    def duration_s(self) -> float:
        """As given, or long enough for the formation."""
        if self.has_duration:
            return self.run.duration_s or np.max(self.run.times_s or 0)
        if self.model and self.model.cloud == "kinetic":
            return levelling_time(self.model)
        return max(settling_time(self.rates, self.run.initial), 2 * (self.run.first_time_s or 0))

    def times(self) -> Floats:
        run = self.run
        if run.times_s:
            return np.array(run.times_s)
        if self.spacing == "linear" or run.points == 2:
            return np.linspace(0, self.duration_s, run.points)
        first = run.first_time_s or _LOG_SPAN * self.duration_s
        return np.append(0, np.geomspace(first, self.duration_s, run.points - 1))

    @property
    def _outputs(self) -> int:
        return len(self.run.times_s) if self.run.times_s else self.run.points

    def bin_width(self) -> int:
        """As given; or 1, unless the table would be huge."""
        cells = self._outputs * (self.atoms + 1)
        if self.run.bin_width or cells <= _UNBINNED_CELLS:
            return self.run.bin_width or 1
        least = min(cells / _BINNED_CELLS, max(self.atoms / 100, 1))
        decade = 10 ** math.floor(math.log10(least))
        return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)

    def require_computable(self) -> None:
        """Refuse at once a gas whose rates are past a limit."""
        if self.model and self.model.cloud != "kinetic":
            require_computable(self.model)

    def require_runnable(self) -> None:
        """What `run` would refuse, as far as that is known without the rates. `check` gives the same verdict."""
        self.require_computable()
        if self.uses_chain:
            require_room(self._outputs, self.atoms, self.bin_width())
        if "collisions" in self.run.solvers and self.gas:
            from ...studies.collisions import checked_collisions

            checked_collisions(
                self.gas, self.times() if self.has_duration else [0], ramp=self.ramp, bin_width=self.bin_width()
            )
        if self.samplers and self.run.keep_trajectories:
            require_room_to_keep(self.run.ntraj, self._outputs)
        if "lindblad" in self.run.solvers:
            from ...solvers.lindblad.solve import lindblad_window  # which loads QuTiP

            lindblad_window(self.atoms, self.run.n0_range)
        self.warn_of_late_start(self.run.times_s[0] if self.run.times_s else 0.0)

    def warn_of_late_start(self, start_s: float) -> None:
        """The gas is in its initial state at the first output time, which a user may not expect."""
        clock = self.ramp.times_s if self.ramp else self.table.times if self.table else None
        begin = 0.0 if clock is None else float(clock[0])
        if start_s > begin:
            warn(
                f"the gas starts from its initial state at {start_s:g} s, and what comes before is skipped; to start "
                f"at {begin:g} s, begin times_s of [run] with {begin:g}" + (", or shift the ramp" if begin else ""),
                BecJumpsWarning,
            )
