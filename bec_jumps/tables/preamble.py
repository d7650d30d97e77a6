"""Tells the header from the titles, remarks and units that stand around it."""

import itertools

from ..errors import InputError
from ..support import units
from ..support.files import PathLike
from .columns import Column
from .header import Header, header_readings
from .labels import read_label
from .layout import Layout, lay_out
from .lines import REMARK_LINE, Line, Lines, split, uncommented
from .meaning import Meaning
from .unit_row import UnitRow, read_unit_row

_MOST_TITLE_LINES = 10_000


def _scan(lines: Lines, columns: tuple[Column, ...], required: tuple[str, ...]) -> tuple[list[Line], list[Header]]:
    """The lines up to the first sound row, and those readings of them that could be its header."""
    seen: list[Line] = []
    readings: list[Header] = []
    complete: dict[tuple[str, tuple[str, ...]], Header] = {}
    for line in itertools.islice(lines, _MOST_TITLE_LINES):
        seen.append(line)
        if not REMARK_LINE.match(line[1]) and any(header.is_filled_by(line[1]) for header in complete.values()):
            # A faulty row must not disqualify the true header in favour of a remark.
            filled = [header for header in readings if header.is_filled_by(line[1])]
            whole = [header for header in filled if header.names_all(required)]
            return seen, [header for header in whole if header.fits(line[1])] or whole
        for header in header_readings(line, columns):
            readings.append(header)
            if header.names_all(required):
                complete[header.delimiter, header.cells] = header
    best = max((header.score for header in readings), default=0)
    return seen, [header for header in readings if header.score == best]


def _rank(header: Header) -> tuple[bool, bool, int, int]:
    """A header that gives units beats one that does not, and then a plain line beats a remark."""
    readable = all(isinstance(header.meanings[at], Meaning) for at in header.used)
    return readable and header.score > 0, not header.commented, header.score, header.number


def _contradicts(line: Line, layout: Layout) -> bool:
    """Whether the line, as a header of the same rows, would give them other units or names."""
    header = layout.header
    cells = split(uncommented(line[1]), header.delimiter)
    labels = {at: read_label(cells[at], header.columns) for at in layout.read if at < len(cells)}
    if len(labels) < len(layout.read) or any(cells[len(header.cells) :]):
        return False
    all_known = all(label.columns for label in labels.values())
    for at, label in labels.items():
        column, size, _ = layout.read[at]
        if all_known and column not in label.columns:
            return True
        # A remark such as "step 2 ms" or "T = 2 uK" gives a value, and names no column.
        if label.units and column.kind is not units.NUMBER and (label.columns or not label.name[-1:].isdigit()):
            stated = units.known_size(label.units[-1], column.kind)
            if stated != size and (stated or column in label.columns):
                return True
    return False


def refuse_rival(path: PathLike, line: Line, layout: Layout) -> None:
    """Refuse a line that disagrees with the header and has as good a claim. A remark has none against a plain line."""
    header = layout.header
    if REMARK_LINE.match(line[1]) and not header.commented:
        return
    readings = [reading for reading in header_readings(line, header.columns) if reading.delimiter == header.delimiter]
    rejoined = [(line[0], header.delimiter.join(f'"{cell}"' for cell in reading.cells)) for reading in readings]
    if any(_contradicts(rival, layout) for rival in (line, *rejoined)):
        raise InputError(
            f"{path}, line {line[0]}: this line and line {header.number} could both be the header, and they disagree; "
            "delete the wrong one, or leave only the true header without a leading #"
        )


def refuse_other_units(path: PathLike, line: Line, layout: Layout) -> None:
    """Refuse a remark among the rows that consists of other units than those in force."""
    unit_row = read_unit_row(line[1], layout.header) or {}
    for at, (column, size, _) in layout.read.items():
        if any(units.known_size(unit, column.kind) not in (None, size) for unit in unit_row.get(at, ())):
            raise InputError(
                f"{path}, line {line[0]}: these units differ from those of line {layout.header.number}; "
                "delete them, or repeat the header's names above them, without a leading #"
            )


def _unit_rows(path: PathLike, lines: list[Line], header: Header) -> tuple[UnitRow, set[int]]:
    """The units that these lines give to the header's names, and the numbers of the lines that do."""
    stated: UnitRow = {}
    numbers = set()
    for number, text in lines:
        if (unit_row := read_unit_row(text, header)) is None:
            continue
        if not unit_row:
            raise InputError(
                f"{path}, line {number}: these units do not line up with the names in line {header.number}; "
                "write each in brackets after its name"
            )
        numbers.add(number)
        for at, unit in unit_row.items():
            stated[at] = stated.get(at, ()) + unit
    return stated, numbers


def read_preamble(path: PathLike, lines: Lines, columns: tuple[Column, ...], required: tuple[str, ...]) -> Layout:
    """Read up to the first row, which is left in `lines`."""
    seen, candidates = _scan(lines, columns, required)
    stems = ", ".join(column.stem + " (unit)" * column.needs_unit for column in columns)
    no_table = InputError(f"{path} has no header with rows of numbers below it; its columns can be {stems}")
    if not candidates:
        raise no_table
    header = _with_own_units(candidates, seen) or max(candidates, key=_rank)
    above = [line for line in seen if line[0] < header.number]
    below = [line for line in seen if line[0] > header.number]
    unit_row, unit_lines = _unit_rows(path, above[-1:] + below, header)
    layout = lay_out(f"{path}, line {header.number}", header, unit_row, required)
    rivals = {candidate.number for candidate in candidates}
    # Any other plain line below the header is a row, and if it is faulty, reading it says so.
    rest = [line for line in below if line[0] not in unit_lines | rivals]
    if all(REMARK_LINE.match(text) for _, text in rest):
        raise no_table
    last_title = [line for line in above if not REMARK_LINE.match(line[1])][-1:]
    for line in seen:
        if line[0] != header.number and (line[0] in rivals or (header.commented and line in last_title)):
            refuse_rival(path, line, layout)
    lines.put_back(rest)
    return layout


def _with_own_units(candidates: list[Header], seen: list[Line]) -> Header | None:
    """A plain line of names with a row of units right under it, which no remark can outrank."""
    following = {line[0]: after[1] for line, after in itertools.pairwise(seen)}
    headers = [
        header
        for header in candidates
        if not header.commented and any((read_unit_row(following.get(header.number, ""), header) or {}).values())
    ]
    return max(headers, key=_rank, default=None)
