"""What every model of the cloud can be asked."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import xarray as xr
from numpy.typing import ArrayLike

from ... import schedule
from ...errors import InputError
from ...gas import SCALE, Gas
from ...kinetic.noise.curves import Solution
from ...parameters import ModelKind
from ...ramp import Ramp
from ...rates import JumpRates, Origin
from ...solvers.problem import Initial
from ...support.quantities import Floats
from ..duration import Duration
from ..validity.report import Validity


class Model(Origin, ABC):
    """A gas, its ramp, and a model of the cloud with its options. `chosen_model` makes one.

    Wherever a method takes times, the gas starts at the first.
    """

    kind: ClassVar[ModelKind]
    # Whether N and T evolve too. Such a gas starts in equilibrium, and has no steady state to wait for.
    follows_whole_gas: ClassVar[bool]
    # What `summary_of_run` finds besides the numbers that all models have, with the units.
    own_summary: ClassVar[dict[str, str]]

    @classmethod
    @abstractmethod
    def checked(cls, gas: Gas, cloud: str, ramp: Ramp | None, **options: Any) -> "Model":
        """The model, if it has every option that is not None. Another model's would be ignored, so it is refused."""

    @classmethod
    def of(cls, origin: Origin) -> Self:
        """The model that made a table of rates."""
        return cls(**{field.name: getattr(origin, field.name) for field in dataclasses.fields(origin)})

    def replace(self, **changes: Any) -> Self:
        """The same model of another `gas` or `ramp`."""
        return dataclasses.replace(self, **changes)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """The same model with some named numbers changed."""
        gas, ramp = schedule.changed(self.gas, self.ramp, changes)
        return self.replace(gas=gas, ramp=ramp)

    def as_run(self) -> Self:
        """The same model with every scale applied."""
        gas, ramp = schedule.as_run(self.gas, self.ramp)
        return self.replace(gas=gas, ramp=ramp)

    def require_effect(self, name: str) -> None:
        """Refuse to vary a parameter that would change nothing."""
        schedule.require_effect(self.kind, self.gas, self.ramp, name)
        if (scaled := name.removesuffix(SCALE)) != name:
            rows_s = self.ramp.times_s if self.ramp else [0]
            if not schedule.values_at(self.gas, self.ramp, scaled, rows_s).any():
                raise InputError(f"{scaled} is 0, which no factor changes; vary {scaled} itself, or give it a value")

    @abstractmethod
    def require_computable(self) -> None:
        """Refuse at once what is past the model's limits."""

    @abstractmethod
    def require_initial(self, initial: Initial) -> None:
        """Refuse an initial N0 that `growth` would ignore."""

    @abstractmethod
    def rates(self, times: ArrayLike, progress: bool = False) -> JumpRates:
        """Jump rates that hold over the span of `times`."""

    @abstractmethod
    def growth(
        self, times: ArrayLike, initial: Initial = None, *, spread: bool = True, progress: bool = False
    ) -> xr.Dataset:
        """`n0_mean`, `n0_std` and whatever else the model follows, with its warnings.

        Without `spread`, a model may leave `n0_std` out to save time.
        """

    def growth_and_rates(self, times: ArrayLike, progress: bool = False) -> tuple[xr.Dataset, JumpRates]:
        """Both, with the work done and each warning given once."""
        return self.growth(times, progress=progress), self.rates(times, progress)

    def distributions(self, times: Floats, initial: Initial = None) -> Iterator[tuple[int, Floats]] | None:
        """At each time the lowest N0, and p(N0) from there on. None, if the model gives only a mean and a spread."""
        return None

    def solution(self, times: Floats, spread: bool) -> Solution:
        """N0, N and T of shots that start with just the gas's N and T, without warnings. If it `follows_whole_gas`."""
        raise NotImplementedError

    @abstractmethod
    def duration(self, initial: Initial = None, progress: bool = False) -> Duration:
        """A round time, counted from 0, that covers the ramp and the formation."""

    @abstractmethod
    def validity(
        self,
        times: ArrayLike | None = None,
        rates: JumpRates | None = None,
        initial: Initial = None,
        *,
        spread: bool = False,
    ) -> Validity:
        """The model's conditions at their worst. By default the times cover the formation.

        `spread` says that `growth` is wanted with its spread over these times, so that one solution can serve both.
        """

    def atoms_at_start(self, start_s: float) -> float:
        """Those that are left once the first depth has cut the cloud."""
        return self.gas.atoms

    @abstractmethod
    def summary_span(self, times: ArrayLike | None) -> Floats | None:
        """The first and the last time for `summary_of_run`, checked; None if the model needs none, or chooses them."""

    @abstractmethod
    def summary_of_run(self, span: Floats | None, fraction: float, spread: bool) -> dict[str, Any]:
        """A point of a sweep: the final state, and the time to reach a fraction of the full size.

        A `note` says what is missing from the numbers, and why.
        """
