"""What became of each sheet, row and column that holds a number. The log gets all of it, and commands print that."""

import itertools
import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..errors import BecJumpsWarning, warn
from ..support.words import shown
from .cells import holds_number

HOW_TO_NAME = "name it, if only as notes, in columns= (--column for shots, columns in [ramp])"
_COUNTER = re.compile(
    r"(?i)(?:^|[\W_])(?:run|shot|id|index|no|nr|rep(?:eat|etition)?|file|date|timestamp|unnamed)(?:$|[\W_])|^#$"
)


@dataclass
class Account:
    """Each entry is a sentence, with any cure after a semicolon. One that may change a result is a warning too."""

    name: str
    place: str = "line"
    _entries: dict[tuple[str, bool], list[int]] = field(default_factory=dict)
    _unknown: dict[str, set[str]] = field(default_factory=dict)

    def note(self, text: str, lines: Iterable[int] = (), matters: bool = False) -> None:
        self._entries.setdefault((text, matters), []).extend(lines)

    def caution(self, text: str, lines: Iterable[int] = ()) -> None:
        self.note(text, lines, matters=True)

    def unknown_column(self, title: str, cells: Iterable[str]) -> None:
        """It matters if its numbers vary, as those of a scanned power do, unless they only count the rows."""
        numbers = [cell for cell in cells if holds_number(cell)]
        steps = (a.isdecimal() and b.isdecimal() and int(b) - int(a) == 1 for a, b in itertools.pairwise(numbers))
        if numbers and (_COUNTER.search(title) or (len(numbers) > 2 and all(steps) and title[-1] not in ")]")):
            self.note(f"the column {shown(title)} is left out, as it only labels the rows")
        elif numbers:
            self._unknown.setdefault(title, set()).update(numbers)

    def _all(self) -> dict[tuple[str, bool], list[int]]:
        entries = dict(self._entries)
        for title, numbers in self._unknown.items():
            cure = f"if it is a setting that was scanned, use the rows of one value at a time; or else {HOW_TO_NAME}"
            why = f"though its numbers vary; {cure}" if len(numbers) > 1 else "as it is constant"
            entries[f"the column {shown(title)} is left out, {why}", len(numbers) > 1] = []
        return entries

    def at(self, lines: list[int]) -> str:
        return f"{self.place} {', '.join(map(str, sorted(lines)[:8]))}{', …' * (len(lines) > 8)}"

    def warnings(self) -> list[str]:
        mattering = ((text, lines) for (text, matters), lines in self._all().items() if matters)
        return [f"{self.name}{f', {self.at(lines)}' * bool(lines)}: {text}" for text, lines in mattering]

    def publish(self, level: int) -> None:
        told = (f"{self.at(lines)}: " * bool(lines) + text.split("; ")[0] for (text, _), lines in self._all().items())
        logging.getLogger(__package__).log(level, "\n  ".join([f"Read from {self.name}", *told]))
        for message in self.warnings():
            warn(message, BecJumpsWarning)
