"""The narrow waist: a table of jump rates, which is all that a solver knows."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, warn
from .gas import Gas
from .ramp import Ramp
from .support import units
from .support.channels import CHANNELS, checked_start, checked_table
from .support.display import Rows, Tabular
from .support.limits import MAX_RATE_CELLS
from .support.nodes import Nodes, at_states
from .support.quantities import Floats, increasing_times, quantity
from .support.words import flag, shown


@dataclass(frozen=True)
class Origin:
    """The arguments of the `collision_rates` or `kinetic_rates` call that made a table."""

    gas: Gas
    cloud: str
    processes: tuple[str, ...]
    detailed_balance: bool
    ramp: Ramp | None = None
    ramp_tolerance: float | None = None
    hartree_fock: bool | None = None
    resolution: float | None = None

    @property
    def is_thermal(self) -> bool:
        """Whether the cloud is held in equilibrium, and has no dynamics of its own."""
        return self.cloud != "kinetic"

    def options(self) -> dict[str, Any]:
        """The options that the cloud has, as plain values."""
        own: dict[str, Any] = {"hartree_fock": self.hartree_fock, "resolution": self.resolution}
        if self.is_thermal:
            own = {"processes": self.processes, "detailed_balance": self.detailed_balance}
        ramp = {"ramp": self.ramp and self.ramp.to_dict(), "ramp_tolerance": self.ramp_tolerance}
        return {name: value for name, value in ({"cloud": self.cloud} | own | ramp).items() if value is not None}

    def summary(self) -> str:
        """The model in a few words."""
        if not self.is_thermal:
            return f"kinetic cloud, {'Hartree-Fock mean field' if self.hartree_fock else 'no mean field'}"
        return f"{self.cloud} cloud; {', '.join(self.processes)}{', detailed balance' if self.detailed_balance else ''}"


class JumpRates(Tabular):
    """The total rates in s⁻¹ of the jumps N0 → N0+1, N0−1, N0+2 and N0−2, for N0 = 0…N.

    Those left out are zero.

    Args:
        times: Each array is then (time, N0): linear between these times, and constant outside them.
        n0: The arrays hold the rates at only these values of N0, from 0 up to N, and are linear in between.
            Rates that are smooth in N0 then fit for millions of atoms at hundreds of times.
        initial: The rates' own start at their first time, as p(N0) for N0 = 0, 1, …. Solvers use it by default.
        bounded: The rates are unknown outside `times`, and solvers refuse to go there.
        origin: The gas and the options, if a model of the cloud made the rates.

    Attributes:
        feed, loss, pair_feed, pair_loss: Read-only arrays over all N0. If those are too large, pick a moment with `at`.
        table: All four, as (time, channel, N0). Constant rates have one time.
        stored: The same at the `nodes` alone.
        nodes: The values of N0 at which the rates are stored, or None for all.

    >>> JumpRates(feed=[2, 1, 0], loss=[0, 1, 2]).atoms
    2
    """

    stored: Floats
    times: Floats | None
    origin: Origin | None
    # These defaults also serve rates that were pickled without them.
    nodes: Nodes | None = None
    initial: Floats | None = None
    bounded: bool = False
    _parent_cloud: str | None = None

    def __init__(
        self,
        feed: ArrayLike | None = None,
        loss: ArrayLike | None = None,
        pair_feed: ArrayLike | None = None,
        pair_loss: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        origin: Origin | None = None,
        n0: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        bounded: bool = False,
    ) -> None:
        knots = None if times is None else increasing_times("times", times)
        stored, nodes = checked_table([feed, loss, pair_feed, pair_loss], knots, n0)
        bounded = flag("bounded", bounded)
        if bounded and knots is None:
            raise InputError("bounded rates need times; give those, or leave bounded out")
        states = stored.shape[-1] if nodes is None else nodes[-1] + 1
        start = None if initial is None else checked_start(initial, states)
        self.__setstate__(
            {"stored": stored, "times": knots, "origin": origin, "nodes": nodes, "initial": start, "bounded": bounded}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, "stored" if name == "table" else name, value)  # as release 0.1.0 named it

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("JumpRates is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def at_states(self, values: Floats, states: slice = slice(None)) -> Floats:
        """Any (…, node) array of these rates, as (…, N0)."""
        if self.nodes is None:
            return values[..., states]
        return at_states(self.nodes, values, np.arange(*states.indices(self.atoms + 1)))

    def _whole(self, values: Floats) -> Floats:
        if self.nodes is None:
            return values
        if len(self.stored) * (self.atoms + 1) > MAX_RATE_CELLS:
            raise InputError(
                f"{len(self.stored)} times × {self.atoms + 1:,} states are past the limit of {MAX_RATE_CELLS:,} for "
                "one table; pick a moment with rates.at(time_s), or read rates.stored at rates.nodes"
            )
        whole = self.at_states(values)
        whole.flags.writeable = False
        return whole

    @property
    def table(self) -> Floats:
        return self._whole(self.stored)

    def _channel(self, index: int) -> Floats:
        return self.stored[0, index] if self.times is None else self._whole(self.stored[:, index])

    @property
    def feed(self) -> Floats:
        return self._channel(0)

    @property
    def loss(self) -> Floats:
        return self._channel(1)

    @property
    def pair_feed(self) -> Floats:
        return self._channel(2)

    @property
    def pair_loss(self) -> Floats:
        return self._channel(3)

    @property
    def atoms(self) -> int:
        """N, the largest N0."""
        return self.stored.shape[-1] - 1 if self.nodes is None else int(self.nodes[-1])

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 digest of the numbers in the table."""
        digest = hashlib.sha256(repr(self.stored.shape).encode())
        for array in (self.stored, self.times, self.nodes, self.initial):
            if array is not None:
                digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        digest.update(b"bounded" if self.bounded else b"")
        return digest.hexdigest()

    def stored_at(self, time_s: float, columns: slice = slice(None)) -> Floats:
        """The rates at one moment, as (channel, node)."""
        if self.times is None or time_s <= self.times[0]:
            return self.stored[0, :, columns]
        if time_s >= self.times[-1]:
            return self.stored[-1, :, columns]
        row = int(np.searchsorted(self.times, time_s, side="right")) - 1
        start, end = self.times[row : row + 2]
        before, after = self.stored[row : row + 2, :, columns]
        return before * ((end - time_s) / (end - start)) + after * ((time_s - start) / (end - start))

    def channels_at(self, time_s: float, states: slice = slice(None)) -> Floats:
        """The rates at one moment, as (channel, N0)."""
        time_s = time_s if isinstance(time_s, float) else quantity("time_s", time_s, units.TIME)
        return self.stored_at(time_s, states) if self.nodes is None else self.at_states(self.stored_at(time_s), states)

    @property
    def cloud(self) -> str | None:
        """The model of the cloud that made these rates, or those of which they are a moment or a part."""
        return self.origin.cloud if self.origin else self._parent_cloud

    def _derived(self, *channels: Floats, **options: Any) -> "JumpRates":
        """Rates made of these. They have no `origin`, as no model's call gives them, but they keep its warnings."""
        rates = JumpRates(*channels, **options)
        rates.__setstate__({"_parent_cloud": self.cloud})
        return rates

    def at(self, time_s: float | str) -> "JumpRates":
        """The constant rates of one moment."""
        time_s = quantity("time_s", time_s, units.TIME)
        self.require_span("time_s", time_s, time_s)
        return self._derived(*self.channels_at(time_s))

    def require_span(self, name: str, start_s: float, end_s: float) -> None:
        """Refuse times at which bounded rates are unknown."""
        if self.bounded and self.times is not None:
            first, last = self.times[[0, -1]]
            rounding = 1e-12 * max(abs(first), abs(last))
            if start_s < first - rounding or end_s > last + rounding:
                raise InputError(
                    f"{name} reaches {start_s if start_s < first else end_s:g} s, outside the span of these rates, "
                    f"{first:g} to {last:g} s; stay inside it, or make the rates for a longer span"
                )

    def absorbing(self, low: int, stop: int, below: int = 2) -> "JumpRates":
        """The states low…stop − 1, between `below` absorbing states under them and two above."""
        if self.nodes is None:
            inside, nodes = self.stored[..., low:stop], None
        else:
            states = np.unique(self.nodes.clip(low, stop - 1)) if stop > low else self.nodes[:0]
            inside = at_states(self.nodes, self.stored, states)
            nodes = np.concatenate([np.arange(low - below, low), states, [stop, stop + 1]]) - (low - below)
        table = np.pad(inside, [(0, 0), (0, 0), (below, 2)]).swapaxes(0, 1)
        channels = table[:, 0] if self.times is None else table
        return self._derived(*channels, times=self.times, n0=nodes, bounded=self.bounded)

    def corners(self, start_s: float, end_s: float) -> Floats:
        """`start_s`, `end_s` and the table's times between them: the rates are linear in between."""
        inside = () if self.times is None else self.times[(self.times > start_s) & (self.times < end_s)]
        return np.array([start_s, *inside, end_s] if end_s > start_s else [start_s], dtype=float)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, JumpRates) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        varying = "" if self.times is None else f" at {self.times.size} times"
        return f"<JumpRates for N0 = 0…{self.atoms}{varying}, {self.fingerprint[:12]}>"

    def _table(self) -> tuple[str, Rows]:
        rows = []
        if self.origin:
            rows.append(("model", self.origin.summary()))
        if self.times is not None:
            rows.append(("times", f"{self.times.size}, from {self.times[0]:g} to {self.times[-1]:g} s"))
        for name, peaks in zip(CHANNELS, self.stored.max(axis=0), strict=True):
            n0 = peaks.argmax() if self.nodes is None else self.nodes[peaks.argmax()]
            peak = f"up to {peaks.max():.3g} /s, at N0 = {n0}"
            rows.append((name, peak if peaks.any() else "none"))
        return f"Jump rates for N0 = 0…{self.atoms}", rows


def require_rates(rates: object) -> None:
    """Refuse anything but a `JumpRates`."""
    if not isinstance(rates, JumpRates):
        raise InputError(f"rates must be a JumpRates, not {shown(rates)}; get one from collision_rates(gas)")


def require_constant(rates: JumpRates, purpose: str) -> Floats:
    """The (channel, N0) table of rates that do not depend on time."""
    require_rates(rates)
    if (rates.stored != rates.stored[0]).any():
        raise InputError(f"{purpose} needs constant rates; pick a moment with rates.at(time_s)")
    return rates.at_states(rates.stored[0])


def warn_of_kinetic_rates(what: str) -> None:
    """That something which follows single paths through time comes from the kinetic cloud's jump rates."""
    warn(
        "the kinetic cloud's jump rates give N0 its mean and spread at each time, but have no memory of a real "
        f"shot's own atom number and energy, so their {what} are not a laboratory's",
    )


def warn_of_missing_memory(rates: JumpRates, what: str) -> None:
    """For whatever follows single paths through time."""
    if rates.cloud == "kinetic":
        warn_of_kinetic_rates(what)
