"""The ramps among which the search chooses, as points x.

A value v is x = asinh(v/s). That is its logarithm, except that one that may be 0, as a power or a focus,
can reach it. If the ramp may be stretched in time, the last x is the logarithm of the stretch.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...errors import noting_warnings
from ...gas import Gas
from ...ramp import Ramp
from ...schedule import single_columns, with_columns
from ...support.quantities import Floats
from ...support.thinning import chord_judge, corner_rows
from .limits import Limit
from .varied import declared, sets_depth

MOST_ROWS = 38  # the model smooths a longer ramp of powers, and finite differences would see that
_FOLLOWED = 0.02  # by which a trial ramp may miss a column that stays
_DIGITS = 6  # of the values in the result
_REACH, _DEEPEST_CUT, _STRETCH = 10.0, 1e-6, 1000.0  # how far the search goes where there is no limit
_TYPICAL_LEGS = 8  # with these, the curvature of ln N0 in one leg's change of x is about 1


class _Range(NamedTuple):
    low: float
    high: float
    scale: float


def _range(name: str, values: Floats, limit: Limit) -> _Range:
    """The user's limits, and wide ones where there are none."""
    own = declared(name)
    sizes = np.abs(values[values != 0]) if values.any() else np.array([abs(limit.max or 0) or min(1, own.usual[1])])
    floor, low, high = max(own.limits[0], -math.inf if own.sign == "any" else 0), 0.0, _REACH * sizes.max()
    if own.scale:
        scale = own.scale
        low, high = values.min() - _REACH * scale, values.max() + _REACH * scale
    elif own.sign == "not negative":
        scale = min(0.02 * sizes.max(), sizes.min() / 2)
    elif own.sign == "any":
        low, scale = min(values.min() / _REACH, _REACH * values.min()), 0.1 * sizes.max()
    else:
        scale = _DEEPEST_CUT * sizes.min()
        floor, low = max(floor, scale), 0.0 if sets_depth(name) else values.min() / _REACH
    low = max(floor, min(low, math.inf if limit.max is None else limit.max) if limit.min is None else limit.min)
    return _Range(low, min(max(high, low) if limit.max is None else limit.max, own.limits[1]), scale)


def _with_bends(ramp: Ramp, staying: list[Floats], rows: np.ndarray) -> list[int]:
    """The rows, and those at which the columns that stay bend, as where a second beam comes on."""
    values = np.transpose([np.ones(len(ramp.times_s)), *(column for column in staying if column.any())])
    allowed = _FOLLOWED * (np.abs(values) + _FOLLOWED * np.abs(values).max(axis=0))
    judge = chord_judge(np.array(ramp.times_s), values, allowed, ramp.interpolation == "exponential")
    return corner_rows(rows.tolist(), judge, MOST_ROWS + 1)


class RampSpace:
    """Moves the columns that have `limits`, at no more than `rows` of the ramp's times after the first.

    Attributes:
        outline: The given ramp at the first time and those rows.
        columns: Its values that move, with the first.
        lower, upper: The bounds of x.
    """

    def __init__(self, gas: Gas, ramp: Ramp, limits: dict[str, Limit], rows: int, stretches: bool) -> None:
        self.gas, self.given, self.limits, self.stretches = gas, ramp, limits, stretches
        self._rows = np.unique(np.linspace(0, len(ramp.times_s) - 1, rows + 1).round().astype(int))
        self.outline = ramp.at_times(np.array(ramp.times_s)[self._rows])
        self._exponential = ramp.interpolation == "exponential"
        whole = single_columns(gas, ramp)
        self.columns = {name: whole[name][self._rows] for name in limits}
        staying = [values for name, values in whole.items() if name not in limits]
        self._trial_base = ramp.at_times(np.array(ramp.times_s)[_with_bends(ramp, staying, self._rows)])
        self._ranges = {name: _range(name, whole[name], limit) for name, limit in limits.items()}
        lows, highs = (
            {name: np.full(self._rows.size, ends[side]) for name, ends in self._ranges.items()} for side in (0, 1)
        )
        self.lower, self.upper = self.point(lows, 1 / _STRETCH), self.point(highs, _STRETCH)

    def point(self, columns: dict[str, Floats], stretch: float = 1.0) -> Floats:
        """The x of columns over the outline's rows."""
        parts = [np.arcsinh(columns[name][1:] / self._ranges[name].scale) for name in self.limits]
        return np.concatenate([*parts, [math.log(stretch)] if self.stretches else []])

    def stretch(self, x: Floats) -> float:
        """The factor on the ramp's duration."""
        return math.exp(x[-1]) if self.stretches else 1.0

    def _times_s(self, ramp: Ramp, x: Floats) -> Floats:
        times_s = np.array(ramp.times_s)
        return times_s[0] + self.stretch(x) * (times_s - times_s[0]) if self.stretches else times_s

    def values(self, x: Floats) -> dict[str, Floats]:
        """The columns that move, over the outline's rows."""
        parts = x[: x.size - self.stretches].reshape(len(self.limits), -1)
        return {
            name: np.append(self.columns[name][0], scale * np.sinh(part))
            for (name, (_, _, scale)), part in zip(self._ranges.items(), parts, strict=True)
        }

    def _limited(self, times_s: Floats, values: dict[str, Floats]) -> dict[str, Floats]:
        return {name: limit.applied(times_s, values[name], self._exponential) for name, limit in self.limits.items()}

    def _allowed_values(self, x: Floats) -> dict[str, Floats]:
        values = self.values(x.clip(self.lower, self.upper))
        for column in values.values():
            column[1:] = [float(f"{value:.{_DIGITS}g}") for value in column[1:]]
        return self._limited(self._times_s(self.outline, x), values)

    def allowed(self, x: Floats) -> Floats:
        """A point nearby that keeps to every limit."""
        return self.point(self._allowed_values(x), self.stretch(x))

    def allows_given(self) -> bool:
        """Whether the given ramp keeps to every limit."""
        columns = single_columns(self.gas, self.given)
        limited = self._limited(np.array(self.given.times_s), columns)
        return all(np.allclose(values, columns[name], rtol=1e-9, atol=0) for name, values in limited.items())

    def _interpolated(self, base: Ramp, values: dict[str, Floats]) -> dict[str, Floats]:
        """From the outline's rows to those of `base`."""
        columns = single_columns(self.gas, with_columns(self.gas, self.outline, values), np.array(base.times_s))
        return {name: columns[name] for name in values}

    def _ramp(self, base: Ramp, values: dict[str, Floats], x: Floats) -> Ramp:
        with noting_warnings():
            return with_columns(self.gas, base, values).replace(times_s=self._times_s(base, x))

    def trial_ramp(self, x: Floats) -> Ramp:
        """With few rows. It may break a limit on the rate, so that the outcome is smooth across it."""
        return self._ramp(self._trial_base, self._interpolated(self._trial_base, self.values(x)), x)

    def final_ramp(self, x: Floats) -> Ramp:
        """With all of the given ramp's rows, and within every limit."""
        values = self._interpolated(self.given, self._allowed_values(x))
        return self._ramp(self.given, self._limited(self._times_s(self.given, x), values), x)

    def margins(self, x: Floats) -> Floats:
        """One for each limit at each row; negative where it is broken."""
        times_s, margins = self._times_s(self.outline, x), [x - self.lower, self.upper - x]
        for name, values in self.values(x).items():
            margins.append(self.limits[name].margins(times_s, values, self._exponential))
            if self.limits[name].falling:
                margins.append(-np.diff(np.arcsinh(values / self._ranges[name].scale)))
        return np.concatenate(margins)

    def unlimited(self, x: Floats) -> list[str]:
        """The columns that have run to the end of the search's range, where the user set no limit."""
        found = []
        for name, values in self.values(x).items():
            (low, high, _), limit = self._ranges[name], self.limits[name]
            at_low = limit.min is None and low != 0 and np.isclose(values[1:], low, rtol=0.01, atol=0).any()
            if at_low or (limit.max is None and np.isclose(values[1:], high, rtol=0.01, atol=0).any()):
                found.append(name)
        return found

    def natural_steps(self) -> Floats:
        """A matrix L such that the cost has a curvature of about 1 in every direction of y, where x = L y.

        The temperature follows the depth, so evaporation feels each leg's change of x more than x itself:
        |y|² = Σ (Δx)²/Δt + x(end)², with Δt in eighths of the ramp.
        """
        legs = np.diff(self.outline.times_s)
        changes = np.eye(legs.size) - np.eye(legs.size, k=-1)
        curvature = changes.T * np.minimum(legs.sum() / (_TYPICAL_LEGS * legs), 10) @ changes
        curvature[-1, -1] += 1
        block = linalg.inv(linalg.cholesky(curvature))
        return linalg.block_diag(*[block] * len(self.limits), *[1.0] * self.stretches)
