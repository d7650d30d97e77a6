"""What a kind of table declares about its columns, and the units that they may be in."""

import functools
import re
import unicodedata
from dataclasses import dataclass

from ..gas import declaration
from ..ramp import rampable_names
from ..support import units

COUNT = units.Kind("count", dict.fromkeys(("atoms", "atom", "particles", "number", "counts", "count", "ct"), 1))
FRACTION = units.Kind("fraction", {"%": 0.01, "percent": 0.01, "pct": 0.01})
RAMPABLE = {name: own for name in rampable_names() if (own := declaration(name))}
_KINDS = {units.TIME, units.RATE, FRACTION, *(own.kind for own in RAMPABLE.values())}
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
        cuts = (at for at, letter in enumerate(self.name) if letter == "_")
        return next((self.name[:at] for at in cuts if units.known_size(self.name[at + 1 :], self.kind)), self.name)

    @property
    def needs_unit(self) -> bool:
        return self.stem != self.name


@dataclass(frozen=True, eq=False)
class Schema:
    """A kind of table."""

    columns: tuple[Column, ...]
    required: tuple[str, ...]
    most_rows: int
    of_beams: tuple[Column, ...] = ()
    """Those that follow a beam's name, as in "main.waist_um". Any other name with a unit of power is a beam's power."""
    without_beams: frozenset[str] = frozenset()
    """Those that beams would set. Beside one of them, a beam's column is only a record."""
    measured: bool = False
    """Whether to expect error columns, missing values, and columns that are none of our business."""
    enough: str = ""
    """With this column read, a fault in one that is not required costs only that column."""
    chosen: tuple[tuple[str, str], ...] = ()
    """Each header that the user names, with the name of its column."""

    def __str__(self) -> str:
        stems = ", ".join(column.stem + " (unit)" * column.needs_unit for column in self.columns)
        return stems + "; or, for a beam, NAME (W), NAME.waist (unit) and so on" * bool(self.of_beams)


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
