"""Attributes that netCDF has no type for. They are stored as text, and named in an attribute of their own."""

import datetime
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.words import shown

_LONG_INTEGERS, _AS_TEXT = "long_integers", "stored_as_text"
_READERS: dict[str, Any] = {
    "json": json.loads,
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
}


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _is_native(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.ndim == 1 and value.dtype.kind in "iuf"
    return type(value) in (int, float) or (type(value) is str and "\0" not in value)


def _as_text(name: str, value: Any) -> tuple[str, str]:
    """The name of the reader, and the text."""
    if isinstance(value, datetime.date):
        return ("datetime" if isinstance(value, datetime.datetime) else "date"), value.isoformat()
    try:
        if hasattr(value, "unit"):  # as a list, it would lose that
            raise TypeError
        return "json", json.dumps(value, default=lambda item: item.tolist())
    except (TypeError, ValueError, AttributeError, NotImplementedError):
        raise InputError(f"the attribute {name} = {shown(value)} cannot be stored; make it text or a number") from None


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes as netCDF can hold them."""
    stored, long, readers = {}, [], {}
    for name, given in attrs.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"the attribute {shown(name)} cannot be stored; its name must be text")
        stored[name] = value = _plain(given)
        if type(value) is int and abs(value) >= 2**63 and name.isidentifier():
            stored[name] = str(value)
            long.append(name)
        elif not _is_native(value) or (type(value) is int and abs(value) >= 2**63):
            readers[name], stored[name] = _as_text(name, value)
    if long:
        stored[_LONG_INTEGERS] = " ".join(long)
    if readers:
        stored[_AS_TEXT] = json.dumps(readers)
    return stored


def restored(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes as they were given to `storable`."""
    values = {name: _plain(value) for name, value in attrs.items()}
    for name in values.pop(_LONG_INTEGERS, "").split():
        values[name] = int(values[name])
    for name, reader in json.loads(values.pop(_AS_TEXT, "{}")).items():
        values[name] = _READERS[reader](values[name])
    return values
