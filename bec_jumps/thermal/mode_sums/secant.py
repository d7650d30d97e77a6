"""Arithmetic that carries divided differences, as dual numbers carry derivatives.

Leaving the ground state out of a mode sum means taking [f(q) − f(0)]/q of its generating function,
where q can be as small as exp(−700). Subtraction would lose every digit; this loses none.
"""

from collections.abc import Callable
from typing import Any

import numpy as np


class Secant:
    """f(0) and [f(q) − f(0)]/q of a function of one variable.

    Both may be `Secant`s in a variable of lower `rank`, which nests to mixed differences.
    """

    __slots__ = ("rank", "slope", "span", "value")
    __array_ufunc__ = None  # makes `array * secant` call our operator

    def __init__(self, value: Any, slope: Any, span: Any, rank: int) -> None:
        self.value, self.slope, self.span, self.rank = value, slope, span, rank

    def _like(self, value: Any, slope: Any) -> "Secant":
        return Secant(value, slope, self.span, self.rank)

    def far_value(self) -> Any:
        """f(q)."""
        return self.value + self.slope * self.span

    def __add__(self, other: Any) -> "Secant":
        if _rank(other) > self.rank:
            return other + self
        if _rank(other) < self.rank:
            return self._like(self.value + other, self.slope)
        return self._like(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> "Secant":
        if _rank(other) > self.rank:
            return other * self
        if _rank(other) < self.rank:
            return self._like(self.value * other, self.slope * other)
        return self._like(self.value * other.value, self.value * other.slope + self.slope * other.far_value())

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Secant":
        return self._like(-self.value, -self.slope)

    def __sub__(self, other: Any) -> "Secant":
        return self + -other

    def __rsub__(self, other: Any) -> "Secant":
        return -self + other

    def __truediv__(self, other: Any) -> "Secant":
        if _rank(other) > self.rank:
            return other.__rtruediv__(self)
        if _rank(other) < self.rank:
            return self._like(self.value / other, self.slope / other)
        value = self.value / other.value
        return self._like(value, (self.slope - value * other.slope) / other.far_value())

    def __rtruediv__(self, other: Any) -> "Secant":
        value = other / self.value
        return self._like(value, -(value * self.slope) / self.far_value())


def _rank(number: Any) -> int:
    return number.rank if isinstance(number, Secant) else -1


def sqrt(number: Any) -> Any:
    """The principal square root."""
    if not isinstance(number, Secant):
        return np.sqrt(number)
    root = sqrt(number.value)
    return number._like(root, number.slope / (root + sqrt(number.far_value())))


def apply(number: Any, linear: Callable[[Any], Any], to_span: Callable[[Any], Any] = lambda span: span) -> Any:
    """Apply a linear map to every array inside."""
    if not isinstance(number, Secant):
        return linear(number)
    value, slope = (apply(part, linear, to_span) for part in (number.value, number.slope))
    return Secant(value, slope, to_span(number.span), number.rank)


def mixed_difference(number: Any, factor: Any = None) -> Any:
    """The difference in all variables at once, of `number` or of its product with `factor`."""
    if not isinstance(number, Secant):
        return number if factor is None else number * factor
    if factor is None:
        return mixed_difference(number.slope)
    return mixed_difference(number.value, factor.slope) + mixed_difference(number.slope, factor.far_value())
