"""A table in memory as a block: a data frame, an astropy table, a record array, a Dataset or a dict."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.carriers import unit_of
from ..support.quantities import Floats
from ..support.words import shown
from .account import Account
from .blocks import Block
from .cells import as_cell
from .columns import TIME, Schema
from .header import Header
from .labels import read_label


def _columns(name: str, table: Any) -> list[tuple[str, Any]]:
    if hasattr(table, "iloc") and getattr(table, "ndim", 0) == 2:  # pandas: the index may hold the time
        levels = [level for level in table.index.names if level is not None and level not in table.columns]
        pairs = [*table.items(), *((level, table.index.get_level_values(level)) for level in levels)]
        return [
            (re.sub(r" ?Unnamed: \S+", "", " ".join(map(str, it)) if isinstance(it, tuple) else str(it)), values)
            for it, values in pairs
        ]
    names = getattr(getattr(table, "dtype", None), "names", None) or getattr(table, "column_names", None)
    if isinstance(table, Mapping):
        names = list(getattr(table, "variables", table))
    if (names := names or getattr(table, "columns", None)) is None:
        raise InputError(
            f"{name} must be a file's path or a table with named columns, not {shown(table)}; see read_{name}"
        )
    return [(str(it), table[it]) for it in names]


def _bare(values: Any) -> tuple[str, Any]:
    """A column's unit, and its values without it."""
    label = str(getattr(values, "attrs", {}).get("units", "")) if hasattr(values, "dims") else ""
    if hasattr(values, "dims"):
        values = values.data
    elif hasattr(values, "array") and hasattr(values, "to_numpy"):
        values = values.array.quantity if hasattr(values.array, "quantity") else values.to_numpy()
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        return "", values
    return unit_of(values) or label, getattr(values, "magnitude", values)


def _cells(values: Any) -> Sequence[str] | Floats:
    """Numbers as they are, and anything else as text. What is masked is missing, and what is no list is empty."""
    if isinstance(values, list | tuple | range):
        return [as_cell(value) for value in values]
    if (array := np.asarray(values)).ndim != 1:
        return []
    masked = np.broadcast_to(
        values.mask if isinstance(getattr(values, "mask", None), np.ndarray) else False, array.shape
    )
    if array.dtype.kind in "iuf":
        return np.where(masked, np.nan, array.astype(float))
    if array.dtype.kind == "m" and np.datetime_data(array.dtype)[0] not in ("generic", "M", "Y"):
        return ["" if np.isnan(seconds) else f"{as_cell(seconds)} s" for seconds in array / np.timedelta64(1, "s")]
    texts = array.astype(str) if array.dtype.kind in "SM" else array
    return ["" if hidden else as_cell(value) for value, hidden in zip(texts, masked, strict=True)]


def frame_block(account: Account, table: Any, schema: Schema) -> Block:
    """A unit that a column carries counts as if it stood in brackets after the name."""
    columns = [
        (title, getattr(values, "dims", None), *_bare(values)) for title, values in _columns(account.name, table)
    ]
    titles = [f"{title} [{unit}]" if unit else title for title, _, unit, _ in columns]
    header = Header(tuple(titles), schema)
    cells = {at: _cells(values) for at, (*_, values) in enumerate(columns)}
    times = [at for at, meaning in header.read.items() if meaning.column is TIME]
    if "time" in titles and not any(header.labels[at].by or read_label(titles[at], schema).columns for at in times):
        times = [titles.index("time")]
        header = header.with_units({times[0]: ("s",)})  # as in every argument of the package
        if not isinstance(table, Mapping) and isinstance(cells[times[0]], np.ndarray):  # it may have come from a file
            account.caution("the column time has no unit and is read in s; call it time_s or time_ms")
    shapes = {at: (len(cells[at]), columns[at][1]) for at in cells}
    shape = shapes[times[0]] if times else max(shapes.values(), key=lambda it: it[0], default=(0, None))
    return Block(header, range(shape[0]), {at: cells[at] for at in cells if shapes[at] == shape})
