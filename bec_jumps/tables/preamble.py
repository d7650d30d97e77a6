"""Tells the header of a text from the titles, remarks and units that stand around it."""

import itertools
import re
from collections import deque
from dataclasses import replace

from ..errors import InputError
from ..support.words import shown
from .account import Account
from .cells import is_number
from .columns import COUNT, Schema, size_of
from .header import Header
from .layout import lay_out
from .lines import REMARK_LINE, Line, Lines
from .readings import as_headers, as_units, with_two_rows_joined

_MOST_TITLE_LINES = 10_000
_MOST_CHARACTERS_TRIED = 50_000
_MULTIPLE = re.compile(
    r"(?i)(?:\b(?:units? of|in)|(?<!\d)(?<!\d )(?:\bx|[×*]))\s*(?:1e\+?\d|10(?:00+\b|[\^*²³⁴-⁹])|thousand|million)"
)


def _is_row(line: str, header: Header) -> bool:
    numbers = {at for at, cell in enumerate(header.cut(line)) if is_number(cell)}
    return len(numbers) > 1 and len(numbers.intersection(header.known)) >= min(len(header.known), 2)


def _cuts_wrongly(header: Header, row: str) -> bool:
    """Whether blanks cut names that, like the row, are parted by something else."""
    return header.delimiter == " " and any(mark in row and mark in "".join(header.cells) for mark in ",;")


def _scan(lines: Lines, schema: Schema) -> tuple[list[Line], list[Header]]:
    seen: list[Line] = []
    complete: deque[Header] = deque(maxlen=100)
    untried: deque[Line] = deque(maxlen=200)  # to try a line is slow, so it waits until numbers follow it
    room = _MOST_CHARACTERS_TRIED
    for line in itertools.islice(lines, _MOST_TITLE_LINES):
        seen.append(line)
        if not REMARK_LINE.match(line[1]) and re.search(r"\d[^\d]++\d", line[1]):
            while untried and room > 0:
                room -= min(len(untried[0][1]), 2000)
                complete.extend(header for header in as_headers(untried.popleft(), schema) if header.complete)
            if found := [header for header in complete if _is_row(line[1], header)]:
                return seen, found
            if room <= 0:
                break
        untried.append(line)
    found = list(complete) or [it for line in seen[:20] for it in as_headers(line, schema) if it.complete]
    return seen, [header for header in found if not _cuts_wrongly(header, seen[-1][1])]


def scan(lines: Lines, schema: Schema) -> tuple[list[Line], list[Header]]:
    """The lines up to the first sound row, and those readings of them that could be its header.

    A time is known by its unit alone only where no header names one: a list of settings may stand above the table.
    """
    lines.put_back(with_two_rows_joined(list(itertools.islice(lines, 50)), schema))
    seen, found = _scan(lines, schema)
    if not found or not all(header.guesses_time for header in found):
        return seen, [header for header in found if not header.guesses_time]
    lines.put_back(below := list(itertools.islice(lines, 50)))
    later = (header for line in below if not REMARK_LINE.match(line[1]) for header in as_headers(line, schema))
    if not any(header.complete and len(header.known) > 1 and not header.guesses_time for header in later):
        return seen, found
    more, found = scan(lines, schema)
    return seen + more, found


def _likeliest(candidates: list[Header], seen: list[Line]) -> Header:
    """A header that lines up beats one that does not; then one with units; and then a plain line beats a remark."""
    following = {line[0]: after[1] for line, after in itertools.pairwise(seen)}

    def rank(header: Header) -> tuple[bool, bool, bool, int, int]:
        own_units = as_units(following.get(header.number, ""), header) or {}
        explained = header.with_units(own_units)
        given = {meaning.column for meaning in explained.read.values()}
        readable = all(given.intersection(explained.labels[at].columns) for at in explained.known)
        score = 2 * sum(bool(label.columns) for label in explained.labels) - len(header.named)
        plausible = readable and len(given) > 1 and (score > 0 or not header.commented)
        return not header.misfit(header.cut(seen[-1][1])), plausible, not header.commented, score, header.number

    return max(candidates, key=rank)


def _disagrees(rival: Header, header: Header) -> bool:
    """Whether the rival, as a header of the same rows, would give them other names or units."""
    too_wide = any(rival.cells[len(header.cells) :])
    if rival.delimiter != header.delimiter or too_wide or len(rival.cells) <= max(header.known):
        return False
    pairs = [(rival.labels[at], header.read[at]) for at in header.known if at in header.read]
    if all(label.columns for label, _ in pairs) and any(it.column not in label.columns for label, it in pairs):
        return True
    # A remark such as "step 2 ms" or "T = 2 uK" gives a value, and names no column.
    stated = [
        (label.units[-1], it) for label, it in pairs if label.units and (label.columns or not label.name[-1:].isdigit())
    ]
    return any(size_of(unit, it.column.kind) not in (None, it.size) for unit, it in stated)


def _refuse_rival(path: str, line: Line, header: Header) -> None:
    """A remark has no claim against a plain line."""
    has_claim = header.commented or not REMARK_LINE.match(line[1])
    if has_claim and any(_disagrees(rival, header) for rival in as_headers(line, header.schema)):
        raise InputError(
            f"{path}, line {line[0]}: this line and line {header.number} could both be the header, and they disagree; "
            "delete the wrong one, or leave only the true header without a leading #"
        )


def is_header(line: Line, schema: Schema) -> bool:
    return any(header.complete and len(header.known) > 1 for header in as_headers(line, schema))


def pass_over(account: Account, line: Line, header: Header) -> None:
    """Account for a title or a remark. Only a count needs no unit, so only its multiple can be missed."""
    (number, text), plain = line, not REMARK_LINE.match(line[1])
    bare = [it.column.name for it in header.read.values() if it.column.kind is COUNT and it.size == 1]
    if bare and header.schema.measured and (multiple := _MULTIPLE.search(text)):
        cure = "if it applies, write it in brackets after the name, in the table or in columns="
        account.caution(f"{shown(multiple[0])} is not applied to {' or '.join(bare)}; {cure}", [number])
    elif plain and sum(map(is_number, header.cut(text))) >= max(len(header.read), 2):
        account.caution(f"numbers above the header in line {header.number} are left out; move it up", [number])
    elif re.search(r"\d", text):
        account.note(f"left out as a {'title' if plain else 'remark'}", [number])


def check_remark(account: Account, line: Line, header: Header) -> None:
    """Refuse a remark among the rows that may be meant to change their names or units."""
    path = account.name
    if (row := as_units(line[1], header)) and header.with_units(row).read != header.read:
        raise InputError(
            f"{path}, line {line[0]}: these units differ from those of line {header.number}; "
            "delete them, or repeat the header's names above them, without a leading #"
        )
    if not is_header(line, header.schema):
        return
    _refuse_rival(path, line, header)
    if line[1] not in header.overruled and any(_disagrees(it, header) for it in as_headers(line, header.schema)):
        account.caution(
            f"line {line[0]} is taken as a remark, so the rows below it keep the names and units of line "
            f"{header.number}; if it is their header, remove its leading #"
        )


def read_header(account: Account, lines: Lines, schema: Schema) -> Header:
    """Read up to the first row, which is left in `lines`."""
    path, (seen, candidates) = account.name, scan(lines, schema)
    no_table = InputError(f"{path} has no header with rows of numbers below it; its columns can be {schema}")
    if not candidates:  # take the names above the first numbers, so that the refusal can say what they lack
        for at, line in enumerate(seen[:50]):
            candidates = [header for above in seen[max(at - 2, 0) : at] for header in as_headers(above, schema)]
            if candidates := [header for header in candidates if sum(map(is_number, header.cut(line[1]))) > 1]:
                header = _likeliest(candidates, seen[: at + 1])
                lay_out(f"{path}, line {header.number}", header)
        raise no_table
    header = _likeliest(candidates, seen)
    above = [line for line in seen if line[0] < header.number]
    skipped = {candidate.number for candidate in candidates}
    fitting = {it.number for it in candidates if not it.misfit(it.cut(seen[-1][1]))} - {header.number}
    rivals = [line for line in seen if line[0] in fitting]
    rivals += [line for line in above if header.commented and not REMARK_LINE.match(line[1])][-1:]
    for number, text in above[-1:] + seen[len(above) + 1 :]:
        if (row := as_units(text, header)) == {}:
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
    for line in above:
        pass_over(account, line, header)
    return replace(header, overruled=frozenset(text for _, text in above))
