"""The narrow waist: a table of jump rates, which is all that a solver knows."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .gas import Gas
from .ramp import Ramp
from .support import units
from .support.carriers import in_order_of_n0
from .support.display import Rows, Tabular
from .support.limits import MAX_ATOMS, MAX_RATE_CELLS, MAX_RATE_PER_S
from .support.quantities import Floats, increasing_times, quantity, real_array
from .support.words import shown

CHANNELS = ("feed", "loss", "pair_feed", "pair_loss")
STEPS = (1, -1, 2, -2)


@dataclass(frozen=True)
class Origin:
    """The arguments of the `collision_rates` call that made a table."""

    gas: Gas
    cloud: str
    processes: tuple[str, ...]
    detailed_balance: bool
    ramp: Ramp | None = None
    ramp_tolerance: float | None = None

    def options(self) -> dict[str, Any]:
        """The options, as plain values."""
        options = vars(self) | {"gas": None, "ramp": self.ramp and self.ramp.to_dict()}
        return {name: value for name, value in options.items() if value is not None}


def leaving(step: int) -> slice:
    """The states at either end of a range from which a jump by `step` leaves it."""
    return slice(-step, None) if step > 0 else slice(0, -step)


def confined(channels: Floats) -> Floats:
    """A window's (channel, state) rates without the jumps that leave it."""
    channels = channels.copy()
    for channel, step in enumerate(STEPS):
        channels[channel, leaving(step)] = 0
    return channels


def _checked_channel(name: str, step: int, values: Floats) -> Floats:
    if values.min() < 0:
        n0 = np.argwhere(values < 0)[0, -1]
        raise InputError(f"{name} is negative at N0 = {n0}; a rate must be zero or more")
    if values.max() > MAX_RATE_PER_S:
        raise InputError(f"{name} exceeds the limit of {MAX_RATE_PER_S:g} /s; check its unit")
    states = range(values.shape[-1])
    for n0 in states[leaving(step)]:
        if values[..., n0].any():
            raise InputError(f"{name} at N0 = {n0} would leave the range 0…{states[-1]}; set it to 0")
    return values + 0.0  # turns −0 into 0, for the fingerprint and for 1/rate


class JumpRates(Tabular):
    """The total rates in s⁻¹ of the jumps N0 → N0+1, N0−1, N0+2 and N0−2, for N0 = 0…N.

    With `times`, each array is (time, N0): linear between those times, constant outside them.

    Attributes:
        feed, loss, pair_feed, pair_loss: Read-only arrays. Those left out are zero.
        table: All four, as (time, channel, N0). Constant rates have one time.
        times: The times of the table's rows in seconds, or None.
        origin: The gas and the options, if `collision_rates` made the table.

    >>> JumpRates(feed=[2, 1, 0], loss=[0, 1, 2]).atoms
    2
    """

    table: Floats
    times: Floats | None
    origin: Origin | None

    def __init__(
        self,
        feed: ArrayLike | None = None,
        loss: ArrayLike | None = None,
        pair_feed: ArrayLike | None = None,
        pair_loss: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        origin: Origin | None = None,
    ) -> None:
        knots = None if times is None else increasing_times("times", times)
        given = zip(CHANNELS, (feed, loss, pair_feed, pair_loss), strict=True)
        arrays = {
            name: real_array(name, in_order_of_n0(name, values), units.RATE)
            for name, values in given
            if values is not None
        }
        table = np.zeros(_table_shape(arrays, knots))
        for name, values in arrays.items():
            channel = CHANNELS.index(name)
            table[:, channel] = _checked_channel(name, STEPS[channel], values)
        self.__setstate__({"table": table, "times": knots, "origin": origin})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in (self.table, self.times):
            if array is not None:
                array.flags.writeable = False

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("JumpRates is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _channel(self, index: int) -> Floats:
        return self.table[0, index] if self.times is None else self.table[:, index]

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
        return self.table.shape[-1] - 1

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 digest of the numbers in the table."""
        digest = hashlib.sha256(repr(self.table.shape).encode())
        for array in (self.table, self.times):
            if array is not None:
                digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        return digest.hexdigest()

    def channels_at(self, time_s: float, states: slice = slice(None)) -> Floats:
        """The rates at one moment, as (channel, N0)."""
        if self.times is None or time_s <= self.times[0]:
            return self.table[0, :, states]
        if time_s >= self.times[-1]:
            return self.table[-1, :, states]
        row = int(np.searchsorted(self.times, time_s, side="right")) - 1
        start, end = self.times[row : row + 2]
        before, after = self.table[row : row + 2, :, states]
        return before * ((end - time_s) / (end - start)) + after * ((time_s - start) / (end - start))

    def at(self, time_s: float | str) -> "JumpRates":
        """The constant rates of one moment."""
        return JumpRates(*self.channels_at(quantity("time_s", time_s, units.TIME)))

    def absorbing(self, low: int, stop: int, below: int = 2) -> "JumpRates":
        """The states low…stop − 1, between `below` absorbing states under them and two above."""
        table = np.pad(self.table[..., low:stop], [(0, 0), (0, 0), (below, 2)]).swapaxes(0, 1)
        return JumpRates(*(table[:, 0] if self.times is None else table), times=self.times)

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
            balance = ", detailed balance" if self.origin.detailed_balance else ""
            rows.append(("model", f"{self.origin.cloud} cloud; {', '.join(self.origin.processes)}{balance}"))
        if self.times is not None:
            rows.append(("times", f"{self.times.size}, from {self.times[0]:g} to {self.times[-1]:g} s"))
        for name, peaks in zip(CHANNELS, self.table.max(axis=0), strict=True):
            peak = f"up to {peaks.max():.3g} /s, at N0 = {peaks.argmax()}"
            rows.append((name, peak if peaks.any() else "none"))
        return f"Jump rates for N0 = 0…{self.atoms}", rows


def _table_shape(arrays: dict[str, Floats], knots: Floats | None) -> tuple[int, int, int]:
    if not arrays:
        raise InputError("no rates were given; give feed and loss, as arrays over N0 = 0…N")
    first, shape = next((name, values.shape) for name, values in arrays.items())
    if knots is None and (len(shape) != 1 or not shape[0]):
        raise InputError(f"{first} must be an array over N0 = 0…N; for arrays of (time, N0), give times")
    if knots is not None and (len(shape) != 2 or shape[0] != knots.size or not shape[1]):
        raise InputError(f"{first} has the shape {shape}; it needs a row for each of the {knots.size} times")
    for name, values in arrays.items():
        if values.shape != shape:
            raise InputError(f"{name} has the shape {values.shape} but {first} has {shape}; make them equal")
    if shape[-1] > MAX_ATOMS + 1:
        raise InputError(f"{first} describes {shape[-1] - 1:,} atoms; the limit is {MAX_ATOMS:,}")
    if arrays[first].size > MAX_RATE_CELLS:
        raise InputError(f"{first} has more than {MAX_RATE_CELLS:,} entries; use fewer times")
    return (1 if knots is None else knots.size), len(CHANNELS), shape[-1]


def require_rates(rates: object) -> None:
    """Refuse anything but a `JumpRates`."""
    if not isinstance(rates, JumpRates):
        raise InputError(f"rates must be a JumpRates, not {shown(rates)}; get one from collision_rates(gas)")


def require_constant(rates: JumpRates, purpose: str) -> Floats:
    """The (channel, N0) table of rates that do not depend on time."""
    require_rates(rates)
    if (rates.table != rates.table[0]).any():
        raise InputError(f"{purpose} needs constant rates; pick a moment with rates.at(time_s)")
    return rates.table[0]
