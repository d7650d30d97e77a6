"""Turns a header and its row of units into the place and the unit of each column."""

from dataclasses import dataclass

from ..errors import InputError
from ..support.words import shown
from .header import Header
from .labels import holds_remarks
from .meaning import Doubt, Meaning, interpret
from .unit_row import UnitRow


@dataclass(frozen=True)
class Layout:
    """What each position of a row holds."""

    header: Header
    read: dict[int, Meaning]
    left_out: list[int]

    @property
    def names(self) -> list[str]:
        return [meaning.column.name for meaning in self.read.values()]

    @property
    def unused(self) -> list[str]:
        """A remark on each column that is left out."""
        counted = ", ".join(column.stem for column in self.header.columns)
        cells = (shown(self.header.cells[at]) for at in self.left_out)
        return [f"the column {cell} is not used; those that count are {counted}, once each" for cell in cells]

    @property
    def caveats(self) -> list[str]:
        """What the user should know of how the other names were read."""
        return [meaning.caveat for meaning in self.read.values() if meaning.caveat]


def lay_out(where: str, header: Header, unit_row: UnitRow, required: tuple[str, ...]) -> Layout:
    """A doubtful name is refused, unless another column gives what it might have stood for."""
    meanings = {
        at: interpret(cell, header.labels[at], header.columns, unit_row.get(at, ()))
        for at, cell in enumerate(header.cells)
        if not holds_remarks(cell)
    }
    read = {at: meaning for at, meaning in meanings.items() if isinstance(meaning, Meaning)}
    doubts = {at: meaning for at, meaning in meanings.items() if isinstance(meaning, Doubt)}
    layout = Layout(header, read, list(doubts))
    names = layout.names
    faults = [doubt.reason for doubt in doubts.values() if any(column.name not in names for column in doubt.columns)]
    if faults:
        raise InputError(f"{where}: {'. Also, '.join(faults[:3])}")
    for column in header.columns:
        cells = [shown(header.cells[at]) for at, meaning in read.items() if meaning.column == column]
        if len(cells) > 1:
            raise InputError(f"{where}: the column {column.stem} occurs twice, as {cells[0]} and {cells[1]}; keep one")
        if not cells and column.name in required:
            cure = f"add it as '{column.stem} (unit)', with the unit it is in" if column.needs_unit else "add it"
            raise InputError(f"{where}: the column {column.stem} is missing; {cure}")
    return layout
