"""What a kind of table declares about each of its columns."""

from dataclasses import dataclass

from ..support import units


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Case, blanks and underscores do not count in any of its names.

    `name` ends in the package's unit, as "time_s" does; a header must then state a unit. Otherwise, as with "feed",
    a header without a unit is in the package's own.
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

    @property
    def stem(self) -> str:
        """The name without its unit."""
        stem, _, suffix = self.name.rpartition("_")
        return stem if units.known_size(suffix, self.kind) else self.name

    @property
    def needs_unit(self) -> bool:
        return self.stem != self.name


TIME = Column(
    "time_s",
    units.TIME,
    words=("times", "hold time", "holding time", "wait time", "elapsed time", "time elapsed", "evolution time"),
    symbols=("t", "t_hold", "t_wait", "zeit"),
    namesake=units.TEMPERATURE,
)
N0 = Column(
    "n0",
    units.NUMBER,
    words=("condensate atoms", "condensed atoms", "condensate number", "condensate atom number"),
    symbols=("N_BEC", "N_c", "N_cond"),
)
