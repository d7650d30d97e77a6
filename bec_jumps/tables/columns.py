"""What a kind of table declares about its columns, and the units that they may be in."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from ..support import units

COUNT = units.Kind("count", dict.fromkeys(("atoms", "atom", "particles", "number", "counts", "count", "ct"), 1))
FRACTION = units.Kind("fraction", {"%": 0.01, "percent": 0.01, "pct": 0.01})
_KINDS = (units.TIME, units.DEPTH, units.LENGTH, units.RATE, units.POWER, FRACTION)
_MULTIPLE = re.compile(r"[x×*]?\s*(?:(?:1e|10\s*(?:\^|\*\*))\{?([-+]?\d\d?)\}?|1(0{3,9}))(?!\d)\s*(.*)", re.IGNORECASE)


def without_superscripts(text: str) -> str:
    """NFKC alone would make 103 of 10³."""
    return unicodedata.normalize("NFKC", re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text)).replace("−", "-")


@functools.lru_cache(maxsize=4096)
def size_of(unit: str, kind: units.Kind) -> float | None:
    """As `units.known_size`, and with a power of ten. N (1e-3) is unknown: some mean thousands by it."""
    if not (match := _MULTIPLE.fullmatch(without_superscripts(unit))):
        return units.known_size(unit, kind)
    power = int(match[1] or len(match[2]))
    size = units.known_size(match[3] or "atoms", kind)
    return None if not size or (kind is COUNT and power < 0) else size * 10.0**power


@functools.lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether this is a unit or a power of ten. "atoms" is not, as it is also a name."""
    if (match := _MULTIPLE.fullmatch(without_superscripts(text))) and size_of(match[3] or "atoms", COUNT):
        return True
    return text.lower() == "mhz" or any(size_of(text, kind) for kind in _KINDS)


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Case, blanks and underscores do not count in any of its names.

    If `name` ends in the package's unit, as "time_s" does, a header must state a unit.
    """

    name: str
    kind: units.Kind
    words: tuple[str, ...] = ()
    """Other names. A header that is close to one of them is taken for a misspelling."""
    symbols: tuple[str, ...] = ()
    """Names that are too short for a misspelling to be recognised."""
    angular: tuple[str, ...] = ()
    """Symbols of an angular frequency, for which a plain "Hz" leaves a factor of 2π open."""
    namesake: units.Kind | None = None
    """Another quantity that goes by the same symbols. With one of its units, a header is not this column."""

    @functools.cached_property
    def stem(self) -> str:
        """The name without its unit."""
        stem, _, suffix = self.name.rpartition("_")
        return stem if stem and units.known_size(suffix, self.kind) else self.name

    @property
    def needs_unit(self) -> bool:
        return self.stem != self.name


@dataclass(frozen=True, eq=False)
class Schema:
    """A kind of table."""

    columns: tuple[Column, ...]
    required: tuple[str, ...]
    most_rows: int
    with_beams: tuple[str, ...] = ()
    """With no other columns than these, any name with a unit of power is a beam's, and is read as "NAME.power_w"."""
    measured: bool = False
    """Whether to expect error columns, missing values, and columns that are none of our business."""
    enough: str = ""
    """With this column read, a fault in one that is not required costs only that column."""

    def __str__(self) -> str:
        stems = ", ".join(column.stem + " (unit)" * column.needs_unit for column in self.columns)
        return stems + "; or, in place of the trap's and the temperature, BEAM (W)" * bool(self.with_beams)


TIME = Column(
    "time_s",
    units.TIME,
    words=("times", "hold time", "holding time", "wait time", "elapsed time", "time elapsed", "evolution time"),
    symbols=("t", "t_hold", "t_wait", "zeit"),
    namesake=units.TEMPERATURE,
)
TEMPERATURE = Column(
    "temperature_nk", units.TEMPERATURE, ("temp", "temperatur", "cloud temperature"), ("T",), namesake=units.TIME
)
N0 = Column(
    "n0",
    COUNT,
    words=("condensate atoms", "condensed atoms", "condensate number", "condensate atom number"),
    symbols=("N_BEC", "N_c", "N_cond", "N_condensate", "BEC atoms", "BEC number", "BEC atom number"),
)
