"""Reads cells as numbers. Whether 1.200 is about one or over a thousand is proved by other cells, or refused."""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal

from ..errors import InputError
from ..support.words import shown
from .columns import COUNT, Column, is_unit, size_of

SPOILED = r"#(?:N/?[ABDV]|[¡¿]?[^\W\d_][\w/.]*+[!?]|##++)"  # a spreadsheet's #N/A, #DIV/0! or ####
MISSING = re.compile(
    rf"{SPOILED}|Err:\d+|[-+]?(?:nan|inf)|<?n[/.]?[at]\.?>?|none|null|fail(?:ed)?|[-–—?]*", re.IGNORECASE
)
SUMMARY = re.compile(  # how a row that sums up others begins
    r"(?i)(?:grand |sub)?(?:totals?|sum(?:me)?|mean|average|avg|median|st(?:d|andard)?[ .]*dev\w*|std|min|max|minimum"
    r"|maximum|mittelwert|gesamt)(?:[.:]?$| of | \()"
)
PLAIN_DIGITS = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_CELL = re.compile(
    r"(?P<digits>[-+]?(?:\d++[.,]?\d*+|[.,]\d++"
    r"|[1-9]\d{0,2}(?P<group>[.,'’ ])\d{3}(?:(?P=group)\d{3})*+(?:(?!(?P=group))[.,]\d*+)?))"
    r"(?:[eEdD](?P<exponent>[-+]?\d++))?+\s*+(?P<unit>[a-zA-ZµμÅ%×*/].{0,40})?",
    re.ASCII,
)
_UNCERTAIN = re.compile(
    r"\(?(?P<value>[-+]?[\d.,]++(?P<own>[^()±]*?))\s*"
    r"(?:(?:±|\+/?-)\s*(?P<error>[\d.,]++(?:[eE][-+]?\d++)?)\)?|(?<=\d)\((?P<last>\d++)\))(?P<rest>[^()±]*)"
)
_POWER_OF_TEN = re.compile(r"^(?=10[⁻⁰¹²³⁴-⁹^])")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


def as_cell(value: object) -> str:
    """A value of a workbook or a frame, as text. A decimal point of ours would pass for proof of the user's marks."""
    if isinstance(value, datetime.timedelta):
        return f"{as_cell(value.total_seconds())} s"
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, numbers.Integral) and math.isfinite(value):
        if float(value).is_integer() and abs(float(value)) < 1e15:
            return f"{float(value):.0f}"
        sign, digits, exponent = Decimal(repr(float(value)).removesuffix(".0")).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else " ".join(str(value).translate(PLAIN_DIGITS).split())


def value_and_error(cell: str) -> tuple[str, str]:
    """The two cells in "47.5 ± 1.2 nK" or "47.5(12) nK". Any other cell has an empty error. "10⁴" becomes "1×10⁴"."""
    if not (match := _UNCERTAIN.fullmatch(cell)):
        return _POWER_OF_TEN.sub("1×", cell.removeprefix("±").lstrip()), ""
    value, own, error, last, rest = match.groups()
    if (last and own) or (not last and not own and "e" in error.lower()):  # does the exponent scale both?
        return cell, ""
    if last:  # in units of the last digit
        _, mark, decimals = re.split(r"([.,]|$)", value, maxsplit=1)
        last = last.zfill(len(decimals) + 1)
        error = last[: len(last) - len(decimals)] + mark + last[len(last) - len(decimals) :]
    return value + rest * (not is_unit(own.strip())), error + rest


def is_number(cell: str) -> bool:
    """With or without a unit or an error; but "1/ms" is a unit alone."""
    match = _CELL.fullmatch(cell) or _CELL.fullmatch(value_and_error(cell)[0])
    return match is not None and not cell.startswith("1/") and (not match["unit"] or is_unit(match["unit"]))


def holds_number(cell: str) -> bool:
    """Also with a unit that is none of ours, as in "5 V"."""
    return is_number(cell) or (" " in cell and cell.count(" ") == 1 and is_number(cell.partition(" ")[0]))


def unit_in(cells: Iterable[str]) -> str:
    """The unit that the first number among these cells carries, if any."""
    return next((match["unit"] or "" for match in map(_CELL.fullmatch, cells) if match), "")


class Numbers:
    """Reads cells, by the evidence of the whole table on what its marks mean."""

    def __init__(self) -> None:
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        self._likely_decimal: set[str] = set()

    def witness(self, cells: Iterable[str], read: bool = True) -> None:
        """Note the marks of numbers such as 0.125 and 33,500.5. Columns that are not `read` count for less."""
        for match in filter(None, map(_CELL.fullmatch, cells)):
            digits, group = match["digits"], match["group"]
            if match["exponent"] or not _AMBIGUOUS.fullmatch(digits):
                (self._decimal if read else self._likely_decimal).update(m for m in ".," if m in digits and m != group)
                if group and read:
                    self._grouping.add(group)

    def _groups(self, mark: str, digits: str, is_count: bool) -> bool:
        """Columns may come from programs with different marks, but none counts atoms to three decimals."""
        if mark not in self._decimal and (mark in self._grouping or (is_count and self._decimal)):
            return True
        if mark not in self._grouping and (self._decimal == {mark} if self._decimal else mark in self._likely_decimal):
            return False
        raise InputError(
            f"the {'point' if mark == '.' else 'comma'} in {digits} could be a decimal mark or a thousands "
            f"separator; write {digits}0 if it is decimal, or else remove the separators from all numbers"
        )

    def read(self, cell: str, column: Column, size: float) -> float:
        """In the package's unit. `size` is that of the header's unit, or NaN where each cell must bring its own."""
        if not (match := _CELL.fullmatch(cell)):
            raise InputError(f"{column.name} is {shown(cell) + ', not a number' if cell else 'empty'}; write its value")
        digits, group, exponent, unit = match.groups()
        ambiguous = None if exponent else _AMBIGUOUS.fullmatch(digits)
        if ambiguous and self._groups(ambiguous[1], digits, column.kind is COUNT and size == 1 and not unit):
            group = ambiguous[1]
        if math.isnan(size := (size_of(unit, column.kind) or math.nan) if unit else size):
            cure = f"with no unit of a {column.kind.noun}; give the unit in the header, or in every cell"
            raise InputError(f"{column.name} is {shown(cell)}, {cure}")
        value = float(f"{digits.replace(group or '_', '').replace(',', '.')}e{exponent or 0}") * size
        if not math.isfinite(value):
            raise InputError(f"{column.name} = {shown(cell)} is too large; check its exponent")
        return value
