"""Values with units, such as "0.2 µK" or "2pi*42 Hz".

General unit libraries treat the radian as 1 and so equate 264 rad/s with 264 Hz. That is the very
slip which matters here, hence a small table of our own.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from ..errors import InputError
from .words import shown

# CODATA 2022, in SI units. Fixed here so that a seeded run does not change with SciPy's edition.
PLANCK = 6.62607015e-34
HBAR = PLANCK / (2 * math.pi)
BOLTZMANN = 1.380649e-23
ATOMIC_MASS = 1.66053906892e-27
BOHR_RADIUS_NM = 0.0529177210544
LIGHT_SPEED = 299_792_458.0
VACUUM_PERMITTIVITY = 8.8541878188e-12
POLARIZABILITY_AU = 1.64877727212e-41
STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity, with the size of each unit in the package's own unit, which comes first."""

    noun: str
    units: dict[str, float]


_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "mHz": 1e-3}
TEMPERATURE = Kind("temperature", {"nK": 1, "pK": 1e-3, "uK": 1e3, "mK": 1e6, "K": 1e9})
LENGTH = Kind(
    "length",
    {"nm": 1, "pm": 1e-3, "Å": 0.1, "Angstrom": 0.1, "um": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}
    | dict.fromkeys(("a0", "a_0", "aB", "bohr"), BOHR_RADIUS_NM),
)
FREQUENCY = Kind("frequency", _HERTZ | {"rad/s": 1 / (2 * math.pi), "krad/s": 1e3 / (2 * math.pi)})
# A depth U may be given as U/k, or as U/h, which is how the height of an RF knife is known.
DEPTH = Kind(
    "temperature or a frequency",
    TEMPERATURE.units | {unit: 1e9 * PLANCK / BOLTZMANN * size for unit, size in FREQUENCY.units.items()},
)
RATE = Kind(
    "rate", {"/s": 1.0, "/ms": 1e3, "/us": 1e6, "/ns": 1e9, "/min": 1 / 60, "rad/s": 1.0, "krad/s": 1e3} | _HERTZ
)
TIME = Kind("time", {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600})
MASS = Kind("mass", {"u": 1, "amu": 1, "Da": 1, "kg": 1 / ATOMIC_MASS})
THREE_BODY = Kind("three-body coefficient", {"cm6/s": 1, "m6/s": 1e12, "um6/s": 1e-24})
HEATING = Kind("heating rate", {"nK/s": 1, "pK/s": 1e-3, "uK/s": 1e3, "mK/s": 1e6, "K/s": 1e9, "nK/ms": 1e3})
POWER = Kind("power", {"W": 1, "mW": 1e-3, "uW": 1e-6, "kW": 1e3})
BEAM_LENGTH = Kind("length", {"um": 1, "nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6})
ACCELERATION = Kind("rate of acceleration", {"m/s2": 1, "cm/s2": 1e-2})
POLARIZABILITY = Kind("polarisability", dict.fromkeys(("au", "a.u.", "a03"), 1.0))
VOLTAGE = Kind("voltage", {"V": 1, "mV": 1e-3, "kV": 1e3})
NUMBER = Kind("plain number", {})

_UNIT_WORDS = {
    "second": "s", "msec": "ms", "millisecond": "ms", "usec": "us", "microsecond": "us", "minute": "min",
    "kelvin": "K", "millikelvin": "mK", "microkelvin": "uK", "muk": "uK", "nanokelvin": "nK", "hertz": "Hz",
    "sec": "s", "nanosecond": "ns", "min": "min", "hour": "h", "hr": "h", "kilohertz": "kHz", "rad/sec": "rad/s",
    "nanometer": "nm", "nanometre": "nm", "bohr": "bohr", "abohr": "bohr", "a_bohr": "bohr", "a_b": "bohr",
    "bohrradii": "bohr", "bohrradiu": "bohr", "microk": "uK", "watt": "W", "milliwatt": "mW", "micron": "um",
    "micrometer": "um", "micrometre": "um", "megahertz": "MHz",
}  # fmt: skip

_TWO_PI = r"2\s*[*x×·]?\s*(?:pi|π)"
_VALUE = re.compile(
    rf"(?P<before>{_TWO_PI}\s*[*x×·]?\s*)?"
    r"(?P<number>[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?)"
    rf"(?P<after>\s*[*x×·]\s*{_TWO_PI})?\s*(?P<unit>.*)",
    re.IGNORECASE,
)


def printed(unit: str) -> str:
    """A unit as a reader would write it."""
    return {"um": "µm", "cm6/s": "cm⁶/s", "m/s2": "m/s²"}.get(unit, unit)


def known_size(unit: str, kind: Kind, any_case: bool = True) -> float | None:
    """How many of the package's own units make one `unit`; None if it is no unit of this kind."""
    spelled = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("−", "-")
    spelled = re.sub(r"^(\w+?)-1$", r"/\1", re.sub(r"[\s^{}]|\*\*", "", spelled))
    spelled = re.sub(r"^(1/|per[_-]?)", "/", spelled, flags=re.IGNORECASE).replace("_per_", "/")
    word = spelled.removeprefix("/")
    spelled = spelled.removesuffix(word) + _UNIT_WORDS.get(word.lower().removesuffix("s"), word)
    if spelled in kind.units:
        return kind.units[spelled]
    sizes = [size for known, size in kind.units.items() if known.lower() == spelled.lower()]
    return sizes[0] if any_case and len(sizes) == 1 else None


def unit_size(name: str, unit: str, kind: Kind, any_case: bool = True) -> float:
    """As `known_size`, but an unknown unit is refused."""
    if (size := known_size(unit, kind, any_case)) is None:
        cure = "use one of " + ", ".join(kind.units) if kind.units else "leave the unit out"
        raise InputError(f"{name} is a {kind.noun} and cannot be in {shown(unit)}; {cure}")
    return size


def refuse_comma(name: str, text: str) -> None:
    """1,234 is a thousand to some and about one to others, so it is never guessed."""
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{name} = {shown(text)} has a comma, which could be a decimal comma or a thousands "
            "separator; write a decimal point and no separators"
        )


def parse(name: str, text: str, kind: Kind) -> float:
    """A number with or without a unit, in the package's own unit."""
    refuse_comma(name, text)
    # NFKC would turn the exponent of 10³ into a third digit.
    match = _VALUE.fullmatch(text.replace("−", "-").strip())
    if match is None or (match["before"] and match["after"]):
        raise InputError(f"{name} must be a number, with or without a unit, not {shown(text)}")
    size = unit_size(name, match["unit"], kind) if match["unit"] else 1
    if match["before"] or match["after"]:
        if kind is FREQUENCY or (kind is DEPTH and known_size(match["unit"], FREQUENCY)):
            # 2π × 42 Hz is how one writes the angular frequency of a 42 Hz trap.
            if "rad" in match["unit"].lower():
                size = kind.units["Hz"] * round(unit_size(name, match["unit"], FREQUENCY) * 2 * math.pi)
        elif kind is RATE:
            size *= 2 * math.pi
        else:
            raise InputError(f"{name} is a {kind.noun}; remove the 2π from {shown(text)}")
    # In decimal, "0.02031 uK" is exactly the number that 20.31 is.
    return float(Decimal(match["number"].replace("_", "")) * Decimal(repr(size)))
