"""Jump rates as CSV files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..rates import JumpRates, require_rates, warn_of_missing_memory
from ..support import units
from ..support.channels import CHANNELS, STEPS
from ..support.files import PathLike
from ..support.limits import MAX_ATOMS, MAX_RATE_CELLS
from ..support.quantities import how_to_step
from .columns import N0, TIME, Column, Schema
from .reader import Table, read_table
from .writer import write_csv

_CHANNELS = [Column(name, units.RATE, words=(f"{name} rate",)) for name in CHANNELS]
_RATES = Schema((N0, *_CHANNELS, TIME), ("n0", "feed", "loss"), MAX_RATE_CELLS)


def _places(table: Table, times: np.ndarray, moment: np.ndarray) -> tuple[np.ndarray, int]:
    """Each row's place in the flattened (time, N0) table, of which each must occur exactly once; and N + 1."""
    n0 = table.columns["n0"]
    for row in np.flatnonzero((n0 < 0) | (n0 % 1 != 0) | (n0 > MAX_ATOMS))[:1]:
        raise table.error(row, f"n0 = {n0[row]:g} must be a whole number from 0 to {MAX_ATOMS:,}")
    size = int(n0.max()) + 1
    places = moment * size + n0.astype(np.int64)
    order = np.argsort(places, kind="stable")

    def named(place: int) -> str:
        return f"n0 = {place % size}" + (f" at time_s = {times[place // size]:g}" if "time_s" in table.columns else "")

    for twin in np.flatnonzero(np.diff(places[order]) == 0)[:1]:
        first, second = order[twin : twin + 2]
        cure = how_to_step(times[moment[first]]) if "time_s" in table.columns else "keep one"
        raise table.error(second, f"{named(places[first])} is a duplicate of line {table.lines[first]}; {cure}")
    if places.size < times.size * size:
        gap = int(np.argmax(np.append(places[order] != np.arange(places.size), True)))
        raise table.error(
            order[min(gap, places.size - 1)], f"the row for {named(gap)} is missing next to this one; add it"
        )
    return places, size


def read_rates(path: PathLike, sheet: str | None = None, columns: Mapping[str, Any] | None = None) -> JumpRates:
    """Read a table with the columns n0, feed and loss, and optionally pair_feed and pair_loss.

    A column time_s makes the rates depend on time. `sheet` and `columns` are as in `read_shots`. See docs/tables.md.
    """
    with read_table(path, _RATES, sheet, columns) as table:
        return _rates(table)


def _rates(table: Table) -> JumpRates:
    n0 = table.columns["n0"]
    times, moment = np.unique(table.columns.get("time_s", np.zeros(n0.size)), return_inverse=True)
    places, size = _places(table, times, moment)
    channels = np.zeros((len(CHANNELS), places.size))
    for channel, name, step in zip(channels, CHANNELS, STEPS, strict=True):
        values = table.columns.get(name, np.zeros(n0.size))
        for row in np.flatnonzero(values < 0)[:1]:
            raise table.error(row, f"{name} is negative; a rate must be zero or more")
        for row in np.flatnonzero((values > 0) & ((n0 + step < 0) | (n0 + step >= size)))[:1]:
            raise table.error(row, f"{name} would leave the range 0…{size - 1}; set it to 0, or add the missing rows")
        channel[places] = values
    if "time_s" not in table.columns:
        return JumpRates(*channels)
    return JumpRates(*channels.reshape(len(CHANNELS), times.size, size), times=times)


def write_rates(rates: JumpRates, path: PathLike) -> None:
    """Write a table that `read_rates` reads back exactly.

    >>> import tempfile
    >>> rates = JumpRates(feed=[0.1, 0], loss=[0, 1 / 3])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_rates(rates, f"{folder}/rates.csv")
    ...     read_rates(f"{folder}/rates.csv") == rates
    True
    """
    require_rates(rates)
    table = rates.table
    if rates.initial is not None or rates.bounded:
        warn("a table holds neither the start nor the span that these rates bring; give initial when you solve it")
    warn_of_missing_memory(rates, "paths and passage times, of which a table can give no warning,")
    columns = {} if rates.times is None else {"time_s": np.repeat(rates.times, rates.atoms + 1)}
    columns["n0"] = np.tile(np.arange(rates.atoms + 1), len(table))
    write_csv(path, columns | {name: table[:, channel].ravel() for channel, name in enumerate(CHANNELS)})
