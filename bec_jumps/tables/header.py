"""A header: what each position of a row holds, and whether a row lines up with it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from .cells import PLAIN_DIGITS, is_number
from .choices import settled
from .columns import TIME, Schema, is_unit
from .labels import Label, key, read_label
from .lines import TRAILING_REMARK, split
from .meaning import Doubt, Meaning, interpret, interpret_error

Units = dict[int, tuple[str, ...]]
_REMARKS = ("", "note", "notes", "comment", "comments", "remark", "remarks")


@dataclass(frozen=True, eq=False)
class Header:
    """The names of a table's columns. From a text file, it is one way to cut one line."""

    cells: tuple[str, ...]
    schema: Schema
    number: int = 0
    commented: bool = False
    delimiter: str = ","
    below: Units = field(default_factory=dict)
    """From rows of units."""
    in_cells: Units = field(default_factory=dict)
    """From the numbers themselves, as in "400 ms"."""
    overruled: frozenset[str] = frozenset()
    """The lines above it."""

    def with_units(self, row: Units) -> "Header":
        return replace(self, below=self.below | {at: self.below.get(at, ()) + row[at] for at in row})

    @cached_property
    def labels(self) -> list[Label]:
        units = self.below | self.in_cells
        labels = [read_label(cell, self.schema, units.get(at, ())) for at, cell in enumerate(self.cells)]
        return settled(labels, self.cells, units, self.schema)

    @cached_property
    def named(self) -> list[int]:
        """The positions that hold more than remarks."""
        return [at for at, cell in enumerate(self.cells) if key(cell) not in _REMARKS or self.labels[at].columns]

    @cached_property
    def known(self) -> list[int]:
        """The positions of the known quantities, with or without a unit."""
        return [at for at, label in enumerate(self.labels) if label.columns and not label.error]

    @cached_property
    def complete(self) -> bool:
        names = {column.name for at in self.known for column in self.labels[at].columns}
        # Only a row of units may show that the other names are beams'.
        may_be_beams = bool(self.schema.of_beams) and not any(map(is_number, self.cells))
        return names.issuperset(self.schema.required) and (len(self.known) > 1 or may_be_beams)

    @property
    def guesses_time(self) -> bool:
        return any(label.by == "unit" for label in self.labels)

    def _sized(self, at: int, meaning: Meaning | Doubt) -> Meaning | Doubt:
        return meaning._replace(size=math.nan) if at in self.in_cells and isinstance(meaning, Meaning) else meaning

    @cached_property
    def meanings(self) -> dict[int, Meaning | Doubt]:
        meanings = {at: self._sized(at, interpret(self.labels[at], not self.below.get(at))) for at in self.known}
        values = {at: meaning for at, meaning in meanings.items() if isinstance(meaning, Meaning)}
        owner = {}
        for at, label in enumerate(self.labels):
            owners = [it for it in values if values[it].column in label.columns and values[it].column is not TIME]
            owners.sort(key=lambda it: self.labels[it].by != label.by)
            if not label.name or (label.name == "t" and not label.units):  # "err" and "t_err" go by their place
                owners = [at - 1] if at - 1 in values and (not label.name or at - 1 in owners) else []
            if label.error and owners:
                meanings[at] = self._sized(at, interpret_error(self.cells[at], label, values[owners[0]]))
                owner[at] = owners[0]
        # A column that the user names displaces any other of its kind, with that one's error.
        chosen = {it.column for at, it in meanings.items() if isinstance(it, Meaning) and self.labels[at].by == "user"}
        displaced = {at for at, it in meanings.items() if isinstance(it, Meaning) and it.column in chosen}
        displaced -= {at for at, label in enumerate(self.labels) if label.by == "user"}
        displaced |= {at for at in owner if owner[at] in displaced and not self.labels[at].by}
        return meanings | dict.fromkeys(displaced, Doubt(reason="another is named in its place"))

    @cached_property
    def read(self) -> dict[int, Meaning]:
        return {at: meaning for at, meaning in self.meanings.items() if isinstance(meaning, Meaning)}

    def cut(self, line: str) -> list[str]:
        """A row's cells. A # begins a remark, unless it is part of a cell without which the row is too short."""
        line = line if line.isascii() else line.translate(PLAIN_DIGITS)
        remarked = "#" in line and '"' not in line
        cells = split(TRAILING_REMARK.sub("", line) if remarked else line, self.delimiter)
        if remarked and self.misfit(cells) == "fewer":
            cells = split(line.partition(" #")[0], self.delimiter)
        if self.delimiter == " " and self.misfit(cells):  # "400 ms" is one cell
            for at in range(min(len(cells), 2 * len(self.cells)) - 1, 0, -1):
                if is_unit(cells[at]) and is_number(cells[at - 1]) and not is_number(cells[at]):
                    cells[at - 1 : at + 1] = [cells[at - 1] + cells[at]]
        return cells

    def misfit(self, cells: list[str]) -> str:
        """Whether a row has "more" or "fewer" cells than it should. A first one may be a row label of pandas or R."""
        unnamed = "" in self.cells[1:] and any(
            cell for cell, name in zip(cells[1:], self.cells[1:], strict=False) if not name
        )
        if unnamed or any(cells[len(self.cells) :]):
            return "more"
        return "fewer" if self.named and len(cells) <= self.named[-1] else ""
