"""How a parameter is declared. One line in the class that owns it says all that the package knows of it.

From that line follow its checks, its key in a settings file, its header in a table, its row in a display, what a fit,
a sweep and a ramp may do with it, and which models refuse it. A name is that of the gas's own parameter, such as
`lifetime_s`, or "PART.NAME" for that of a part of the trap, such as `main.waist_um`.
"""

import dataclasses
import enum
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Generic, Literal, TypeVar

from .errors import InputError, UnitsWarning, warn
from .support import units
from .support.limits import MAX_NOISE
from .support.quantities import entries, quantity, whole_number
from .support.words import flag, shown

Value = TypeVar("Value")
_WIDEST, _REQUIRED = 1e30, object()


class ModelKind(enum.Enum):
    """The models that take a gas. Each value is how a message speaks of it."""

    THERMAL = "a thermal cloud"
    KINETIC = "the kinetic cloud"
    COLLISIONS = "the simulation of every collision"
    PARTICLES = "the simulation of classical particles"


THERMAL, KINETIC, COLLISIONS, PARTICLES = ModelKind
EVERY_MODEL = tuple(ModelKind)


@dataclasses.dataclass(eq=False)
class Parameter(Generic[Value]):
    """A number or a short vector, as a field of a dataclass. It is checked whenever it is set.

    Args:
        kind: Its units. A bare number is in the first, which its name carries.
        label: What displays and figures call it.
        default: Without one, it must be given. None makes it optional.
        sign: What it may be. Only a "positive" one cannot be 0.
        limits: The least and the most that are accepted.
        usual: The magnitudes outside which a slip of units is the likely cause, and there is a warning.
        scale: For one that may well be 0, the size of a change that matters. Searches step by it.
        hint: The cure for a value past the limits.
        is_whole: It counts something.
        words: Recognises text that its owner turns into a number, such as "0.7 Tc".
        components: The names of a vector's numbers. Each is a parameter too.
        one_number: What one number for a vector means: that all components are "equal" to it, or that it is their
            geometric "mean". With either, the vector's own name reads as that mean.
        used_by: The models that use it. The others refuse any value but the default.
        ramped_by: The models that follow it in a ramp. With none, it cannot be ramped.
        needless_in: The models that work its effect out by themselves. They take a gas that has it, but cannot vary it.
        headers, symbols: Its other names in a table's header. Symbols are too short to be taken without a unit.
    """

    kind: units.Kind
    label: str
    _: dataclasses.KW_ONLY
    default: Any = _REQUIRED
    sign: Literal["positive", "not negative", "any"] = "positive"
    limits: tuple[float, float] = (-math.inf, math.inf)
    usual: tuple[float, float] = (0, math.inf)
    scale: float | None = None
    hint: str = "check its unit"
    is_whole: bool = False
    words: Callable[[object], bool] | None = None
    components: tuple[str, ...] = ()
    one_number: Literal["equal", "mean"] | None = None
    used_by: tuple[ModelKind, ...] = (KINETIC,)
    ramped_by: tuple[ModelKind, ...] = ()
    needless_in: tuple[ModelKind, ...] = ()
    headers: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        """The default also serves an object that was pickled before this parameter existed."""
        value = self.default if instance is None else instance.__dict__.get(self.name, self.default)
        if value is _REQUIRED:
            raise AttributeError(self.name)
        return value

    def __set__(self, instance: object, value: Any) -> None:
        vars(instance)[self.name] = self.checked(self.name, value)

    @property
    def unit(self) -> str:
        """That of a bare number, as it is printed."""
        return units.printed(next(iter(self.kind.units), ""))

    @property
    def single_names(self) -> tuple[str, ...]:
        """The names under which it is one number."""
        return self.components if self.components and not self.one_number else (self.name, *self.components)

    def number(self, name: str, value: object) -> float:
        """One number or component, in the unit of the name."""
        low, high = self.limits
        if self.is_whole:
            return whole_number(name, value, int(low), int(high))
        number = quantity(name, value, self.kind)
        if self.sign == "positive" and number <= 0:
            raise InputError(f"{name} must be positive, not {shown(value)}")
        text = f"{name} = {number:g} {self.unit}".rstrip()
        if self.sign == "not negative" and high < math.inf and not 0 <= number <= high:
            negative = "is negative" if number < 0 else "is out of range"
            raise InputError(f"{text} {negative}, and must be from 0 to {high:,g}; {self.hint}")
        if self.sign == "not negative" and number < 0:
            raise InputError(f"{name} must be positive or 0, not {shown(value)}")
        if not low <= number <= high:
            raise InputError(f"{text} is out of range, and must be from {low:,g} to {high:,g}; {self.hint}")
        if number and not min(1 / _WIDEST, self.usual[0] * 1e-20) <= abs(number) <= _WIDEST:
            raise InputError(f"{text} is out of range; check its unit")
        if number and not self.usual[0] <= abs(number) <= self.usual[1]:
            warn(
                f"{text} looks like a slip of units: a bare number is read in {self.unit}. "
                "To use another unit, write it with the number, in quotes",
                UnitsWarning,
            )
        return number

    def checked(self, name: str, value: object) -> Any:
        """The whole value as it is stored: a number, a tuple of numbers, or None."""
        if (value is None and self.default is None) or (self.words and self.words(value)):
            return value
        if not self.components:
            return self.number(name, value)
        given, count = entries(name, value, self.kind), len(self.components)
        if given is None and self.one_number:
            number = self.number(name, value)
            return number if self.one_number == "mean" else (number,) * count
        if given is None or len(given) != count:
            alone = ", or one bare number" if self.one_number else ""
            raise InputError(
                f"{name} needs {('two', 'three')[count - 2]} numbers, for {', '.join(self.components)}{alone}, not "
                f"{shown(value)}"
            )
        return tuple(self.number(name, entry) for entry in given)

    def vector(self, stored: Any) -> tuple[float, ...]:
        """All components, also of a vector that is stored as one number."""
        return stored if isinstance(stored, tuple) else (stored,) * len(self.components)

    def read(self, name: str, stored: Any) -> float | None:
        """One of `single_names`."""
        if name in self.components:
            return self.vector(stored)[self.components.index(name)]
        if not isinstance(stored, tuple):
            return stored
        return (math.sqrt if len(stored) == 2 else math.cbrt)(math.prod(stored))

    def with_mean(self, stored: Any, mean: float) -> Any:
        """The value that reads as `mean`. A vector keeps its proportions."""
        if not isinstance(stored, tuple):
            return mean
        return tuple(part / (self.read(self.name, stored) or 1) * mean for part in stored)

    def times(self, name: str, stored: Any, factor: float) -> Any:
        """The value with itself or one of its components multiplied."""
        if name not in self.components and not isinstance(stored, tuple):
            return factor * stored
        pairs = zip(self.components, self.vector(stored), strict=True)
        return tuple(part * factor if name in (own, self.name) else part for own, part in pairs)

    def changed(self, stored: Any, changes: Mapping[str, Any]) -> Any:
        """The value after those of the changes that name it or its components."""
        value = self.checked(self.name, changes[self.name]) if self.name in changes else stored
        if self.one_number == "mean" and not isinstance(value, tuple):
            value = self.with_mean(stored, value)
        if not changes.keys() & self.components:
            return value
        pairs = zip(self.components, self.vector(value), strict=True)
        return tuple(self.number(name, changes[name]) if name in changes else part for name, part in pairs)


@dataclasses.dataclass(eq=False)
class Switch:
    """A piece of physics that is off unless it is set to True, as a field of a dataclass. Other models refuse it."""

    label: str
    used_by: tuple[ModelKind, ...] = (KINETIC,)
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type | None = None) -> bool:
        return instance is not None and instance.__dict__.get(self.name, False)

    def __set__(self, instance: object, value: Any) -> None:
        vars(instance)[self.name] = flag(self.name, value)


def relative_noise(label: str) -> Parameter[float]:
    """A standard deviation from shot to shot, as a fraction of the mean."""
    return Parameter(
        units.NUMBER, label, default=0, sign="not negative", limits=(0, MAX_NOISE), scale=0.01,
        hint="it is a fraction, so 5 % is 0.05", used_by=(KINETIC, COLLISIONS),
    )  # fmt: skip


class Parametrised:
    """A frozen dataclass, some of whose fields are parameters."""

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Parameter]:
        """Its parameters."""
        members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
        return {name: member for name, member in members.items() if isinstance(member, Parameter)}

    @classmethod
    @functools.cache
    def named(cls) -> dict[str, Parameter]:
        """Its parameters, under their own names and under those of their components."""
        return {name: own for own in cls.declared().values() for name in (own.name, *own.components)}

    @classmethod
    def switches(cls) -> dict[str, Switch]:
        """Its switches, on or off."""
        return {name: member for name, member in vars(cls).items() if isinstance(member, Switch)}

    def _arguments(self) -> dict[str, Any]:
        """Those that build an equal object, without the ones at their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))  # type: ignore[arg-type]
        return {field.name: value for field, value in values if value != field.default}

    def _changed(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The new values of the parameters that the changes name."""
        touched = {self.named()[name] for name in changes if name in self.named()}
        return {own.name: own.changed(getattr(self, own.name), changes) for own in touched}
