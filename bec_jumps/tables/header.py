"""A header: what each position of a row holds, and whether a row lines up with it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..errors import InputError
from ..support.words import shown
from .cells import is_number
from .columns import TIME, Schema, is_unit
from .labels import Label, key, read_label
from .lines import TRAILING_REMARK, split
from .meaning import Doubt, Meaning, interpret, interpret_error, unknown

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

    def with_units(self, row: Units) -> "Header":
        return replace(self, below=self.below | {at: self.below.get(at, ()) + row[at] for at in row})

    @cached_property
    def labels(self) -> list[Label]:
        units = self.below | self.in_cells
        return [read_label(cell, self.schema, units.get(at, ())) for at, cell in enumerate(self.cells)]

    @cached_property
    def named(self) -> list[int]:
        """The positions that hold more than remarks."""
        return [at for at, cell in enumerate(self.cells) if key(cell) not in _REMARKS]

    @cached_property
    def known(self) -> list[int]:
        """The positions of the known quantities, with or without a unit."""
        return [at for at, label in enumerate(self.labels) if label.columns and not label.error]

    @cached_property
    def complete(self) -> bool:
        names = {column.name for at in self.known for column in self.labels[at].columns}
        return names.issuperset(self.schema.required) and (len(self.known) > 1 or not any(map(is_number, self.cells)))

    def _sized(self, at: int, meaning: Meaning | Doubt) -> Meaning | Doubt:
        return meaning._replace(size=math.nan) if at in self.in_cells and isinstance(meaning, Meaning) else meaning

    @cached_property
    def meanings(self) -> dict[int, Meaning | Doubt]:
        meanings = {at: self._sized(at, interpret(self.labels[at], at not in self.below)) for at in self.known}
        values = {at: meaning for at, meaning in meanings.items() if isinstance(meaning, Meaning)}
        for at, label in enumerate(self.labels):
            owners = [value for value in values.values() if value.column in label.columns and value.column is not TIME]
            if not label.name or (label.name == "t" and not label.units):  # "err" and "t_err" go by their place
                owners = [values[at - 1]] if at - 1 in values and (not label.name or values[at - 1] in owners) else []
            if label.error and owners:
                meanings[at] = self._sized(at, interpret_error(self.cells[at], label, owners[0]))
        return meanings

    @cached_property
    def read(self) -> dict[int, Meaning]:
        return {at: meaning for at, meaning in self.meanings.items() if isinstance(meaning, Meaning)}

    def cut(self, line: str) -> list[str]:
        """A row's cells. A # begins a remark, unless the row lines up only with what follows it."""
        line = line.replace("−", "-")
        for text in [TRAILING_REMARK.sub("", line), line] if "#" in line and '"' not in line else [line]:
            cells = split(text, self.delimiter)
            if self.delimiter == " " and self.misfit(cells):
                for at in range(len(cells) - 1, 0, -1):
                    if is_number(cells[at - 1]) and not is_number(cells[at]) and is_unit(cells[at]):
                        cells[at - 1 : at + 1] = [cells[at - 1] + cells[at]]
            if not self.misfit(cells):
                break
        return cells

    def misfit(self, cells: list[str]) -> str:
        """Whether a row has "more" or "fewer" cells than it should. A first one may be a row label of pandas or R."""
        if any(cells[len(self.cells) :]) or any(
            cell and not name for cell, name in zip(cells[1:], self.cells[1:], strict=False)
        ):
            return "more"
        return "fewer" if self.named and len(cells) <= self.named[-1] else ""

    def checked(self, where: str) -> tuple[dict[int, Meaning], list[str]]:
        """What to read, and what the user should know. A doubtful name is excused if another gives its quantity."""
        schema, read = self.schema, dict(self.read)
        doubts = {at: self.meanings.get(at) or unknown(self.cells[at], self.labels[at], schema) for at in self.named}
        for at, (column, _, _) in self.read.items():
            if len(twins := [shown(self.cells[it]) for it in self.read if self.read[it].column == column]) > 1:
                doubts[at] = Doubt(
                    (column,), f"the column {column.stem} occurs twice, as {twins[0]} and {twins[1]}; keep one"
                )
                del read[at]
        names = [meaning.column.name for meaning in read.values()]
        left_out = {at: doubt for at, doubt in doubts.items() if isinstance(doubt, Doubt)}
        open_ = [doubt for doubt in left_out.values() if any(column.name not in names for column in doubt.columns)]
        missing = [column for column in schema.columns if column.name in schema.required and column.name not in names]
        excused = schema.enough in names and not missing
        if faults := [doubt.reason for doubt in open_ if (doubt.fatal or missing or len(names) < 2) and not excused]:
            raise InputError(f"{where}: {'. Also, '.join(list(dict.fromkeys(faults))[:3])}")
        if missing or len(names) < 2:
            fault = f"the column {missing[0].stem} is missing" if missing else "nothing but the time is known"
            found = ", ".join(shown(self.cells[at]) for at in self.named[:8])
            raise InputError(f"{where}: {fault} among {found}; the columns can be {schema}")
        if schema.measured:
            notes = [f"a column is left out: {doubt.reason}" for doubt in open_]
        else:
            notes = [
                f"the column {shown(self.cells[at])} is not used; those that count are {schema}" for at in left_out
            ]
        return read, [f"{where}: {note}" for note in notes + [meaning.caveat for meaning in read.values()] if note]
