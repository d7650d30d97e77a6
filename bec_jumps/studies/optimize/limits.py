"""What the apparatus allows a column to do."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...support import units
from ...support.quantities import Floats, entries, positive_quantity, quantity
from ...support.words import choice, flag, folded, shown
from .varied import columns_named, declared, is_power

_SPELLINGS = {
    "min": ("minimum", "low", "lower", "lowest"),
    "max": ("maximum", "high", "upper", "highest"),
    "rate": ("max_rate", "rate_per_s", "max_rate_per_s", "slope", "max_slope", "slew_rate", "speed"),
    "falling": ("falls", "only_falls", "only_falling", "decreasing", "monotonic", "monotone"),
}
_EXAMPLE = '{"depth_nk": {"min": "500 nK", "rate": "20 uK/s", "falling": True}}'


def steepest_slopes(before: Floats, after: Floats, durations_s: Floats, exponential: bool) -> Floats:
    """Of each leg, with its sign. An exponential is steepest at its larger end."""
    curved = exponential & (before * after > 0)
    logs = np.log(np.divide(after, before, where=curved, out=np.ones_like(after)))
    return np.where(curved, np.where(abs(before) > abs(after), before, after) * logs, after - before) / durations_s


@dataclass(frozen=True)
class Limit:
    """On one column, in its own unit. None is no limit."""

    min: float | None = None
    max: float | None = None
    rate: float | None = None  # per second, up or down
    falling: bool = False

    def margins(self, times_s: Floats, values: Floats, exponential: bool) -> Floats:
        """For the rate: negative where a leg is too steep."""
        if self.rate is None:
            return np.zeros(0)
        shares = steepest_slopes(values[:-1], values[1:], np.diff(times_s), exponential) / self.rate
        return np.append(1 - shares, 1 + shares)

    def _reached(self, before: float, wanted: float, duration_s: float, exponential: bool) -> float:
        def margin(share: float) -> float:
            values = np.array([before, before + share * (wanted - before)])
            return self.margins(np.array([0, duration_s]), values, exponential).min(initial=1)

        if margin(1) >= 0:
            return wanted
        return before + max(optimize.brentq(margin, 0, 1, xtol=1e-14) - 1e-13, 0) * (wanted - before)

    def applied(self, times_s: Floats, values: Floats, exponential: bool) -> Floats:
        """The column as an apparatus would follow it, from the same first value."""
        kept = [float(values[0])]
        for value, duration_s in zip(values[1:], np.diff(times_s), strict=True):
            wanted = float(np.clip(value, -math.inf if self.min is None else self.min, self.max))
            wanted = min(wanted, kept[-1]) if self.falling else wanted
            kept.append(self._reached(kept[-1], wanted, duration_s, exponential))
        return np.array(kept)


def _rate(name: str, value: object, kind: units.Kind) -> float:
    if isinstance(value, str) and (match := re.fullmatch(r"(.+)/\s*(s|ms|us|µs|min)\s*", value)):
        return positive_quantity(name, match[1].strip(), kind) / units.unit_size(name, match[2], units.TIME)
    return positive_quantity(name, value, kind)


def _entries(column: str, given: Any) -> dict[str, Any]:
    """A mapping, a pair (min, max) or the word "falling", as arguments of `Limit`."""
    kind = declared(column).kind
    if isinstance(given, str) and folded(given) in ("falling", *_SPELLINGS["falling"]):
        return {"falling": True}
    if not isinstance(given, Mapping):
        pair = given if isinstance(given, tuple | list) else entries(f"limits of {column}", given, kind)
        if pair is None or len(pair) != 2:
            raise InputError(f"limits of {column} must be (min, max) or as in {_EXAMPLE}, not {shown(given)}")
        given = {"min": pair[0], "max": pair[1]}
    found: dict[str, Any] = {}
    for word, value in given.items():
        meant = (key for key, others in _SPELLINGS.items() if folded(str(word)) in others)
        key = choice(f"a limit of {column}", next(meant, word), _SPELLINGS)
        name = f"{key} of {column}"
        if key in found:
            raise InputError(f"limits gives {name} twice; keep one")
        if key == "falling":
            found[key] = flag(name, value)
        elif isinstance(value, float) and value == (-math.inf if key == "min" else math.inf):
            found[key] = None
        elif value is not None:
            found[key] = _rate(name, value, kind) if key == "rate" else quantity(name, value, kind)
    return found


def _require_possible(column: str, limit: Limit, times_s: Floats, values: Floats, exponential: bool) -> None:
    low, high = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
    if low > high:
        raise InputError(f"limits of {column}: min = {low:g} is above max = {high:g}; lower the one or raise the other")
    own = declared(column)
    if (high < 0 and own.sign != "any") or (high == 0 and own.sign == "positive"):
        raise InputError(f"max of {column} must be positive, not {high:g}")
    if high < own.limits[0] or low > own.limits[1]:
        raise InputError(f"limits of {column} must reach into {own.limits[0]:g} to {own.limits[1]:g}; check their unit")
    if not low <= limit.applied(times_s[:2], values[:2], exponential)[1] <= high:
        raise InputError(
            f"{column} starts at {values[0]:g}, and its limits give it no way to get between min and max by the "
            "second row; widen them, or change the first row"
        )


def checked_limits(given: object, columns: dict[str, Floats], times_s: Floats, exponential: bool) -> dict[str, Limit]:
    """For each column that moves. The entries of a narrower name override those of a wider one, in any order."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"limits must map columns to their limits, as {_EXAMPLE}, not {shown(given)}")
    chosen: dict[tuple[int, str, str], Any] = {}
    for word, entry in (given or {}).items():
        for name, width in columns_named("limits", word, list(columns)).items():
            for key, value in _entries(name, entry).items():
                if chosen.setdefault((width, name, key), value) != value:
                    raise InputError(f"limits gives {key} of {name} twice; keep one")
    limits = {name: Limit(max=float(values.max()) if is_power(name) else None) for name, values in columns.items()}
    for (_, name, key), value in sorted(chosen.items(), reverse=True):
        limits[name] = replace(limits[name], **{key: value})
    for name, limit in limits.items():
        _require_possible(name, limit, times_s, columns[name], exponential)
    return limits
