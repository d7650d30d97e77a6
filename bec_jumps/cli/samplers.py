"""The solvers that draw random numbers, each described in the same terms.

Those of the whole gas are imported where they are used, since a thermal run needs neither.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import xarray as xr
from numpy.typing import ArrayLike

from ..parameters import PARTICLES
from ..schedule import followed_by
from ..solvers.problem import Problem, require_room_to_keep
from ..solvers.trajectories.cost import Cost
from ..solvers.trajectories.method import Method
from ..solvers.trajectories.run import run_trajectories
from .settings.job import Settings


class Sampler(ABC):
    """A solver, with the settings that say what it samples."""

    name: ClassVar[str]
    kept_quantities: ClassVar[int] = 1  # for each trajectory and time
    sampled_per_drawn: ClassVar[int] = 1  # trajectories in the sample, for each that may be run again for the figure

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @property
    def method(self) -> Method | None:
        """None where there is no choice between exact jumps and leaps."""
        return None

    @abstractmethod
    def sample(self, times: ArrayLike, **options: Any) -> xr.Dataset:
        """The options are those that all samplers take, such as `ntraj` and `seed`."""

    @abstractmethod
    def attrs(self, times: ArrayLike) -> dict[str, Any]:
        """Those that tell whether an earlier sample is of the same problem."""

    @abstractmethod
    def cost(self, results: list[xr.Dataset]) -> Cost:
        """Of one trajectory. What is solved already sharpens the estimate."""

    def require_runnable(self) -> None:
        """Refuse at once what `sample` would, as far as that is known without solving anything."""
        settings = self.settings
        if settings.run.keep_trajectories:
            require_room_to_keep(settings.run.ntraj, settings.outputs * self.kept_quantities)


class RateTrajectories(Sampler):
    """N0 alone, under jump rates."""

    name = "trajectories"

    @property
    def method(self) -> Method:
        return self.settings.run.way

    def _problem(self, times: ArrayLike) -> Problem:
        settings = self.settings
        return Problem.checked(settings.rates, times, settings.run.initial, settings.bin_width())

    def sample(self, times: ArrayLike, **options: Any) -> xr.Dataset:
        own = {name: getattr(self.settings.run, name) for name in ("initial", "method", "leap_tolerance")}
        return run_trajectories(self.settings.rates, times, **own, **options)

    def attrs(self, times: ArrayLike) -> dict[str, Any]:
        return self._problem(times).attrs(self.name) | self.method.attrs

    def cost(self, results: list[xr.Dataset]) -> Cost:
        exact = next((result for result in results if result.solver == "rate-equation"), None)
        known = None if exact is None else (exact.attrs["expected_jumps"], float(exact.n0_std.max()))
        return self.method.cost(self._problem(self.settings.times()), known=known)


class WholeGasSampler(Sampler):
    """Each trajectory has its own N and T, and needs no jump rates."""

    def require_runnable(self) -> None:
        settings = self.settings
        self.attrs(settings.times() if settings.has_duration else [0])
        super().require_runnable()


class KineticTrajectories(WholeGasSampler):
    """The condensate jumps, and each run's own kinetic cloud follows."""

    name = "kinetic-trajectories"
    kept_quantities = 3

    @property
    def _arguments(self) -> dict[str, Any]:
        model = self.settings.model
        assert model
        return {name: getattr(model, name) for name in ("gas", "ramp", "hartree_fock", "resolution")}

    def sample(self, times: ArrayLike, **options: Any) -> xr.Dataset:
        from ..kinetic_trajectories.run import run_kinetics

        return run_kinetics(times=times, **self._arguments, **options)

    def attrs(self, times: ArrayLike) -> dict[str, Any]:
        from ..kinetic_trajectories.run import KineticRun

        return KineticRun(times=times, **self._arguments, bin_width=self.settings.bin_width()).plain_attrs()

    def cost(self, results: list[xr.Dataset]) -> Cost:
        from ..kinetic_trajectories.run import KineticRun

        return KineticRun(times=self.settings.times(), **self._arguments, progress=True).cost()


class Collisions(WholeGasSampler):
    """Every collision is a jump."""

    name = "collisions"
    kept_quantities = 4
    sampled_per_drawn = 10

    @property
    def _arguments(self) -> dict[str, Any]:
        """The keys of [rates] are the cloud's alone."""
        settings, run = self.settings, self.settings.run
        own = {"hartree_fock": run.collisions_hartree_fock, "initial": run.collisions_initial}
        return {"gas": settings.gas, "ramp": settings.ramp} | own

    def sample(self, times: ArrayLike, **options: Any) -> xr.Dataset:
        from ..collisions.run import run_collisions

        return run_collisions(times=times, **self._arguments, **options)

    def attrs(self, times: ArrayLike) -> dict[str, Any]:
        from ..collisions.run import checked_collisions

        return checked_collisions(times=times, **self._arguments, bin_width=self.settings.bin_width())[1]

    def cost(self, results: list[xr.Dataset]) -> Cost:
        from ..collisions.run import collision_cost

        spreads = (float(result.n0_std.max()) for result in results if "n0_std" in result)
        spread = max(spreads, default=math.sqrt(self.settings.atoms))
        return collision_cost(times=self.settings.times(), **self._arguments)._replace(spread=spread)


_KINDS: dict[str, type[Sampler]] = {
    KineticTrajectories.name: KineticTrajectories, RateTrajectories.name: RateTrajectories, Collisions.name: Collisions,
}  # fmt: skip


def samplers_of(settings: Settings) -> list[Sampler]:
    """In the order in which they run. The figure shows single trajectories of the first."""
    return [_KINDS[name](settings) for name in settings.samplers]


def require_runnable(settings: Settings) -> None:
    """What `run` would refuse, as far as that is known without solving anything. `check` gives the same verdict."""
    settings.require_solvable()
    if settings.gas and "particles" in settings.run.solvers:
        followed_by(PARTICLES, settings.gas, settings.ramp)
    for sampler in samplers_of(settings):
        sampler.require_runnable()
    settings.warn_of_late_start(settings.start_s)
