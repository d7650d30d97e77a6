"""Tells the header of a text from the titles, remarks and units that stand around it."""

import itertools
import re
from collections import deque

from ..errors import InputError
from .cells import is_number
from .columns import COUNT, Schema, is_unit, size_of
from .header import Header, Units
from .labels import key, known_names, read_label, stated_unit
from .lines import DELIMITERS, REMARK_LINE, Line, Lines, split, uncommented

_MOST_TITLE_LINES = 10_000
_MOST_COLUMNS = 5000
_MOST_WORDS = 300


def _rejoined(words: list[str], joint: str, schema: Schema) -> list[str]:
    """Mends names that the delimiter cut apart, as in "hold time / ms" or "time, ms"."""
    names, first = [], 0
    while first < len(words) <= _MOST_WORDS:
        run = list(itertools.takewhile(bool, words[first : first + 6]))
        while len(run) > 1:
            label = read_label(joint.join(run), schema)
            is_beam = label.columns and key(label.name) not in known_names(schema)
            if (
                label.columns
                and not (is_beam and " " in label.name)
                and all(is_unit(unit) or unit.startswith("2pi") for unit in label.units)
            ):
                break
            run.pop()
        names.append(joint.join(run))
        first += max(len(run), 1)
    return names


def readings(line: Line, schema: Schema) -> list[Header]:
    """Each way to cut the line into two or more names."""
    number, text = line
    if not re.search(r"[^\W\d_eE]", text):
        return []
    commented, text = bool(REMARK_LINE.match(text)), uncommented(text)
    cuts = []
    for names in {
        text: 0,
        re.sub(r"\s# .*", "", text): 0,
        re.sub(r"(?i)^\t|^(?:columns?|fields)\s*[:=]\s*", "", text) if commented else text: 0,
    }:
        cuts += [(delimiter, split(names, delimiter)) for delimiter in DELIMITERS]
        cuts += [(" ", re.split(r" {2,}", names.strip()))]
        cuts += [(joint[0], _rejoined(split(names, joint[0]), joint, schema)) for joint in (" ", ", ")]
    distinct = dict.fromkeys((delimiter, tuple(cells)) for delimiter, cells in cuts if 1 < len(cells) <= _MOST_COLUMNS)
    return [Header(cells, schema, number, commented, delimiter) for delimiter, cells in distinct]


def _unit_row(line: str, header: Header) -> Units | None:
    """The units by position; None if this is no row of units; empty if it is one that cannot be lined up."""
    text = re.sub(r"(?i)^units?\s*[:=] *", "", uncommented(line))
    if "-" in text and not text.strip("- \t,;|:()[]"):
        return dict.fromkeys(header.known, ())

    def cut(delimiter: str) -> list[tuple[str, ...]]:
        cells = re.findall(r'[(\[][^)\]]{0,80}[)\]]|"[^"]*"|\S+', text) if delimiter == " " else split(text, delimiter)
        return [stated_unit(cell.strip('"')) for cell in cells[:_MOST_COLUMNS]]

    row = dict(enumerate(entries := cut(header.delimiter)))
    stated = [(unit, header.labels[at].columns) for at in header.known for unit in row.get(at, ())]
    by_position = (
        any(not is_number(unit) and size_of(unit, column.kind) for unit, columns in stated for column in columns)
        and not any(
            is_number(unit) or read_label(unit, header.schema).columns
            for unit, _ in stated
            if not is_unit(unit) and not size_of(unit, COUNT)
        )
        and header.misfit(["".join(entry) for entry in entries]) != "more"
    )
    if by_position and len(row) >= len(header.cells):
        return row
    # Blank entries get lost between blanks, and a remark need not keep to the table's delimiter.
    dimensioned = [at for at in header.known if header.labels[at].columns[0].kind.noun not in ("count", "fraction")]
    for delimiter in (header.delimiter, *DELIMITERS):
        if (found := list(filter(None, cut(delimiter)))) and all(
            is_unit(unit) and not is_number(unit) for (unit,) in found
        ):
            return dict(zip(dimensioned, found, strict=True)) if len(found) == len(dimensioned) else {}
    return row if by_position and header.delimiter != " " and len(row) > 1 else None


def _is_row(line: str, header: Header) -> bool:
    numbers = {at for at, cell in enumerate(header.cut(line)) if is_number(cell)}
    return len(numbers) > 1 and len(numbers.intersection(header.known)) >= min(len(header.known), 2)


def scan(lines: Lines, schema: Schema) -> tuple[list[Line], list[Header]]:
    """The lines up to the first sound row, and those readings of them that could be its header."""
    seen: list[Line] = []
    complete: deque[Header] = deque(maxlen=100)
    for line in itertools.islice(lines, _MOST_TITLE_LINES):
        seen.append(line)
        if not REMARK_LINE.match(line[1]) and (found := [header for header in complete if _is_row(line[1], header)]):
            return seen, found
        complete.extend(header for header in readings(line, schema) if header.complete)
    return seen, list(complete)


def _likeliest(candidates: list[Header], seen: list[Line]) -> Header:
    """A header that lines up beats one that does not; then one with units; and then a plain line beats a remark."""
    following = {line[0]: after[1] for line, after in itertools.pairwise(seen)}

    def rank(header: Header) -> tuple[bool, bool, bool, int, int]:
        own_units = _unit_row(following.get(header.number, ""), header) or {}
        explained = header.with_units(own_units)
        given = {meaning.column for meaning in explained.read.values()}
        readable = all(given.intersection(explained.labels[at].columns) for at in explained.known)
        score = 2 * sum(bool(label.columns) for label in explained.labels) - len(header.named)
        plausible = readable and len(given) > 1 and (score > 0 or not header.commented)
        return not header.misfit(header.cut(seen[-1][1])), plausible, not header.commented, score, header.number

    return max(candidates, key=rank)


def _refuse_rival(path: str, line: Line, header: Header) -> None:
    """Refuse a line that would give the rows other names or units. A remark has no such claim against a plain line."""
    if REMARK_LINE.match(line[1]) and not header.commented:
        return
    for rival in readings(line, header.schema):
        if (
            rival.delimiter != header.delimiter
            or not max(header.known) < len(rival.cells)
            or any(rival.cells[len(header.cells) :])
        ):
            continue
        pairs = [(rival.labels[at], header.read[at]) for at in header.known if at in header.read]
        all_known = all(label.columns for label, _ in pairs)
        for label, (column, size, _) in pairs:
            # A remark such as "step 2 ms" or "T = 2 uK" gives a value, and names no column.
            stated = (
                size_of(label.units[-1], column.kind)
                if label.units and (label.columns or not label.name[-1:].isdigit())
                else None
            )
            if (all_known and column not in label.columns) or stated not in (None, size):
                raise InputError(
                    f"{path}, line {line[0]}: this line and line {header.number} could both be the header, and they "
                    "disagree; delete the wrong one, or leave only the true header without a leading #"
                )


def is_header(line: Line, schema: Schema) -> bool:
    return any(header.complete and len(header.known) > 1 for header in readings(line, schema))


def check_remark(path: str, line: Line, header: Header) -> None:
    """Refuse a remark among the rows that may be meant to change their names or units."""
    if (row := _unit_row(line[1], header)) and header.with_units(row).read != header.read:
        raise InputError(
            f"{path}, line {line[0]}: these units differ from those of line {header.number}; "
            "delete them, or repeat the header's names above them, without a leading #"
        )
    if header.commented and is_header(line, header.schema):
        _refuse_rival(path, line, header)


def read_header(path: str, lines: Lines, schema: Schema) -> Header:
    """Read up to the first row, which is left in `lines`."""
    seen, candidates = scan(lines, schema)
    no_table = InputError(f"{path} has no header with rows of numbers below it; its columns can be {schema}")
    if not candidates:  # take the names above the first numbers, so that the refusal can say what they lack
        for at, line in enumerate(seen[:200]):
            candidates = [header for above in seen[max(at - 2, 0) : at] for header in readings(above, schema)]
            if candidates := [header for header in candidates if sum(map(is_number, header.cut(line[1]))) > 1]:
                header = _likeliest(candidates, seen[: at + 1])
                header.checked(f"{path}, line {header.number}")
        raise no_table
    header = _likeliest(candidates, seen)
    above = [line for line in seen if line[0] < header.number]
    skipped = {candidate.number for candidate in candidates}
    rivals = [line for line in seen if line[0] in skipped - {header.number}]
    rivals += [line for line in above if header.commented and not REMARK_LINE.match(line[1])][-1:]
    for number, text in above[-1:] + seen[len(above) + 1 :]:
        if (row := _unit_row(text, header)) == {}:
            raise InputError(
                f"{path}, line {number}: these units do not line up with the names in line {header.number}; "
                "write each in brackets after its name"
            )
        if row:
            header, skipped = header.with_units(row), skipped | {number}
    for line in rivals:
        _refuse_rival(path, line, header)
    # Any other plain line below the header is a row, and if it is faulty, reading it says so.
    rest = [line for line in seen[len(above) :] if line[0] not in skipped]
    if all(REMARK_LINE.match(text) for _, text in rest):
        raise no_table
    lines.put_back(rest)
    return header
