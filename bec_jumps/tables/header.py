"""Reads a line as a header, with whichever delimiter makes most sense of it."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from .columns import Column
from .labels import Label, holds_remarks, is_unit, read_label
from .lines import DELIMITERS, NUMBER, REMARK_LINE, Line, row_cells, split, uncommented
from .meaning import Doubt, Meaning, interpret

_MOST_WORDS_OF_A_NAME = 6
_HAS_NAMES = re.compile(r"[^\W\d_eE]")


@dataclass(frozen=True)
class Header:
    """One way to read a line as a header."""

    number: int
    commented: bool
    delimiter: str
    cells: tuple[str, ...]
    columns: tuple[Column, ...]

    @cached_property
    def labels(self) -> list[Label]:
        return [read_label(cell, self.columns) for cell in self.cells]

    @cached_property
    def known(self) -> list[int]:
        """The positions of the known names, with or without a unit."""
        return [at for at, label in enumerate(self.labels) if label.columns]

    @cached_property
    def meanings(self) -> dict[int, Meaning | Doubt]:
        return {at: interpret(self.cells[at], self.labels[at], self.columns) for at in self.known}

    @cached_property
    def used(self) -> list[int]:
        """The positions that must hold numbers: a bare "time" beside time_s may well hold the time of day."""
        read = {at: meaning.column for at, meaning in self.meanings.items() if isinstance(meaning, Meaning)}
        return [at for at in self.known if at in read or set(self.labels[at].columns) - set(read.values())]

    @property
    def score(self) -> int:
        """The known names, less the unknown ones."""
        return 2 * len(self.known) - sum(not holds_remarks(cell) for cell in self.cells)

    def names_all(self, required: tuple[str, ...]) -> bool:
        named = {column.name for label in self.labels for column in label.columns}
        return len(self.known) > 1 and named.issuperset(required)

    def has_stray(self, cells: list[str]) -> bool:
        """Whether a row has a cell under no name. In the first place, that is a row label of pandas or R."""
        return any(at and cell and (at >= len(self.cells) or not self.cells[at]) for at, cell in enumerate(cells))

    def is_filled_by(self, line: str) -> bool:
        cells = row_cells(line, self.delimiter)
        return all(at < len(cells) and NUMBER.fullmatch(cells[at]) for at in self.used)

    def fits(self, line: str) -> bool:
        return self.is_filled_by(line) and not self.has_stray(row_cells(line, self.delimiter))


def _is_one_name(label: Label) -> bool:
    return bool(label.columns) and all(is_unit(unit) or unit.startswith("2pi") for unit in label.units)


def _rejoined(cells: list[str], joint: str, columns: tuple[Column, ...]) -> list[str]:
    """Mends names that the delimiter cut apart, as in "hold time / ms" or "time, ms"."""
    names, first = [], 0
    while first < len(cells):
        words = list(itertools.takewhile(bool, cells[first : first + _MOST_WORDS_OF_A_NAME]))
        while len(words) > 1 and not _is_one_name(read_label(joint.join(words), columns)):
            words.pop()
        names.append(joint.join(words))
        first += max(len(words), 1)
    return names


def _cuts(text: str, columns: tuple[Column, ...]) -> Iterator[tuple[str, list[str]]]:
    for delimiter in DELIMITERS:
        yield delimiter, split(text, delimiter)
    yield " ", re.split(r" {2,}", text.strip())
    yield " ", _rejoined(split(text, " "), " ", columns)
    yield ",", _rejoined(split(text, ","), ", ", columns)


def header_readings(line: Line, columns: tuple[Column, ...]) -> list[Header]:
    """Each reading of the line that has a known name."""
    number, text = line
    if not _HAS_NAMES.search(text):
        return []
    commented, text = bool(REMARK_LINE.match(text)), uncommented(text)
    texts = [text, re.sub(r"\s# .*", "", text)]
    if commented:
        texts.append(re.sub(r"^\t|^(?:columns?|fields)\s*[:=]\s*", "", text, flags=re.IGNORECASE))
    cuts = ((delimiter, tuple(cells)) for text in dict.fromkeys(texts) for delimiter, cells in _cuts(text, columns))
    headers = (Header(number, commented, delimiter, cells, columns) for delimiter, cells in dict.fromkeys(cuts))
    return [header for header in headers if header.known]
