"""Takes numbers out of what carries a unit or labels: astropy, pint, timedelta, pandas and xarray.

numpy would strip all of these silently. They are told by what they can do, so none is imported.
Units go by their symbols through our own table, which keeps rad/s apart from Hz.
"""

import datetime
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from ..errors import InputError
from . import units
from .words import shown

_BARE_TYPES = {int, float, str, bool, np.float64, np.int64}
_NO_UNIT = ("", "1", "dimensionless", "atoms", "count", "ct")
# xarray keeps attributes through arithmetic, so `0.1 * result.n0` is still labelled "atoms". Where one
# of our own labels does not fit, it is such a leftover, and the number is in the argument's unit.
_OWN_LABELS = ("s", "1/s", "Hz", "nK", "nm", "/s", "u")


def _scaled(magnitude: Any, size: float) -> Any:
    if size == 1:
        return magnitude
    # 9/1000 is the number 0.009, and 9 × 0.001 is not.
    values = np.asarray(magnitude, dtype=float)
    return values / round(1 / size) if size < 1 and round(1 / size) * size == 1 else values * size


def _from_duration(name: str, value: Any, kind: units.Kind) -> Any:
    if kind is not units.TIME:
        raise InputError(f"{name} is a {kind.noun} and cannot be a duration")
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(seconds=1)
    if np.datetime_data(value.dtype)[0] in ("generic", "M", "Y"):
        raise InputError(f"{name} is a duration of no fixed length; give it in seconds")
    return value / np.timedelta64(1, "s")


def _from_labelled(name: str, value: Any, kind: units.Kind) -> Any:
    """An array of xarray, whose unit is in its data or in an attribute."""
    label, data = str(value.attrs.get("units", "")), value.data
    if unit_of(data) is not None or data.dtype.kind in "mM" or label in _NO_UNIT:
        return bare(name, data, kind)
    size = (units.known_size(label, kind) or 1) if label in _OWN_LABELS else units.unit_size(name, label, kind)
    return _scaled(bare(name, data, kind), size)


def unit_of(value: Any) -> str | None:
    """The symbol of a quantity's unit."""
    if hasattr(value, "to_base_units"):  # pint
        return format(value.units, "~C")
    unit = getattr(value, "unit", getattr(value, "units", None))  # astropy; unyt and its like
    return None if unit is None else str(unit)


def _from_quantity(name: str, value: Any, unit: str, kind: units.Kind) -> Any:
    magnitude = np.asarray(getattr(value, "magnitude", value))
    if unit in _NO_UNIT:
        return magnitude
    # To these libraries, Ms is a megasecond and no slip of the shift key.
    return _scaled(magnitude, units.unit_size(name, unit, kind, any_case=False))


def bare(name: str, value: Any, kind: units.Kind) -> Any:
    """`value` in the package's unit, as a number, text, a numpy array or a list of such."""
    if type(value) in _BARE_TYPES:
        return value
    if isinstance(value, list | tuple | range):
        return list(value) if {*map(type, value)} <= _BARE_TYPES else [bare(name, item, kind) for item in value]
    if isinstance(value, Mapping | Set | bytes):
        raise InputError(f"{name} cannot be a {type(value).__name__}; give a number, or a list of numbers in order")
    if hasattr(value, "iloc") and value.ndim == 2:  # a DataFrame, whose columns each have a type of their own
        return np.transpose([bare(name, column, kind) for _, column in value.items()])
    if hasattr(value, "dims") and hasattr(value, "attrs"):
        return _from_labelled(name, value, kind)
    if hasattr(value, "to_numpy") and hasattr(value, "array"):  # a Series or an Index
        return bare(name, value.array.quantity if hasattr(value.array, "quantity") else value.to_numpy(), kind)

    type_code = getattr(getattr(value, "dtype", None), "kind", None)
    if isinstance(value, datetime.date) or type_code == "M":
        raise InputError(f"{name} holds a date; subtract the moment at which the experiment starts")
    if isinstance(value, datetime.timedelta) or type_code == "m":
        return _from_duration(name, np.asarray(value) if type_code else value, kind)
    if np.any(getattr(value, "mask", False)):
        raise InputError(f"{name} has masked values; give every value as a real number, not {shown(value)}")
    if (unit := unit_of(value)) is not None:
        value = _from_quantity(name, value, unit, kind)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "OU":
        return bare(name, value.tolist(), kind)
    if getattr(value, "ndim", None) == 0:
        return value.item()
    return value


def in_order_of_n0(name: str, values: Any) -> Any:
    """An array over N0, put in order by its labels, and with N0 as its last axis."""
    if "n0" in getattr(values, "dims", ()):
        return (values.sortby("n0") if "n0" in values.coords else values).transpose(..., "n0")
    if hasattr(values, "iloc") and values.ndim == 1:
        index = values.index
        if index.name == "n0":
            return values.sort_index()
        if index.dtype.kind in "iu" and not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
            raise InputError(
                f"{name} has a shuffled index, which may or may not be N0; sort_index() it, or pass .values"
            )
    return values
