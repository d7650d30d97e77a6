"""Reads cells as numbers, and refuses a mark that could be a thousands separator."""

import math
import re

from ..errors import InputError
from ..support.files import PathLike
from ..support.words import shown
from .lines import NUMBER, Line

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_MARK_NAMES = {".": "point", ",": "comma"}


class Numbers:
    """Reads cells, and keeps the evidence on what the decimal mark is."""

    def __init__(self, path: PathLike, delimiter: str) -> None:
        self._path = path
        self._first: dict[str, Line] = {}
        # Who groups digits with points has a decimal comma, and so cannot put commas between cells.
        # Every other delimiter is in use with both conventions.
        self._proven = {"."} if delimiter == "," else set()

    def witness(self, cell: str) -> None:
        """Take note of a mark that can only be decimal, as in 0.125 or 1.5."""
        for mark in ".,":
            if mark in cell and mark not in self._proven and NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                self._proven.add(mark)

    def read(self, number: int, name: str, cell: str) -> float:
        if not NUMBER.fullmatch(cell):
            what = f"is {shown(cell)}, not a plain number" if cell else "is empty"
            raise InputError(f"{self._path}, line {number}: {name} {what}; write its value, with no separator or unit")
        for mark in ".,":
            if mark in cell:
                self._first.setdefault(mark, (number, cell))
                if mark not in self._proven:
                    self.witness(cell)
        value = float(cell.replace(",", ".").replace("d", "e").replace("D", "e"))
        if not math.isfinite(value):
            raise InputError(f"{self._path}, line {number}: {name} = {cell} is too large; check its exponent")
        return value

    def require_unambiguous(self) -> None:
        for mark, (number, cell) in sorted(self._first.items(), key=lambda item: item[1], reverse=True):
            if len(self._first) > 1:
                cause, cure = ", as the table has both", "write all numbers with one decimal mark and no separators"
            elif mark not in self._proven:
                cause, cure = "", f"write {cell}0 if it is decimal, or else remove the separators from all numbers"
            else:
                continue
            raise InputError(
                f"{self._path}, line {number}: the {_MARK_NAMES[mark]} in {cell} could be a decimal mark or a "
                f"thousands separator{cause}; {cure}"
            )
