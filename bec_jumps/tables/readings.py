"""The ways to read one line of text as names, or as units."""

import itertools
import re

from .cells import is_number
from .columns import COUNT, FRACTION, Schema, is_unit, size_of
from .header import Header, Units
from .labels import key, known_names, read_label, stated_unit
from .lines import DELIMITERS, REMARK_LINE, Line, split, uncommented

_MOST_COLUMNS = 2000
_MOST_WORDS = 300
_BRACKETED = re.compile(r"[(\[][^)\]]{0,80}[)\]]")


def _is_one_name(words: list[str], joint: str, schema: Schema) -> bool:
    """A beam may be called anything, so only one word is taken for its name. "N0 N" is two names, and no fraction."""
    label = read_label(joint.join(words), schema)
    if not label.columns or (" " in label.name and key(label.name) not in known_names(schema.columns)):
        return False
    apart = "/" not in words and sum(bool(read_label(word, schema).columns) for word in words) > 1
    return not apart and all(is_unit(unit) or unit.startswith("2pi") for unit in label.units)


def _rejoined(words: list[str], joint: str, schema: Schema) -> list[str]:
    """Mends names that the delimiter cut apart, as in "hold time / ms" or "time, ms"."""
    names, first = [], 0
    while first < len(words) <= _MOST_WORDS:
        run = list(itertools.takewhile(bool, words[first : first + 6]))
        while len(run) > 1 and not _is_one_name(run, joint, schema):
            run.pop()
        names.append(joint.join(run))
        first += max(len(run), 1)
    # In "run id t_ms N0 err", to join the last two words rather than the first two would shift the rest.
    labels = [read_label(name, schema) for name in names]
    in_doubt = any(not (left.columns or right.columns) for left, right in itertools.pairwise(labels))
    return (
        []
        if in_doubt and any(it.error and name not in words for it, name in zip(labels, names, strict=True))
        else names
    )


def as_headers(line: Line, schema: Schema) -> list[Header]:
    """Each way to cut the line into two or more names."""
    number, text = line
    if not re.search(r"[^\W\d_eE]", text):
        return []
    commented, text = bool(REMARK_LINE.match(text)), uncommented(text)
    captioned = [re.sub(r"(?i)^\t|^(?:columns?|fields)\s*[:=]\s*", "", text)] * commented
    cuts = []
    for names in dict.fromkeys([text, re.sub(r"\s# .*", "", text), *captioned]):
        cuts += [(delimiter, split(names, delimiter)) for delimiter in DELIMITERS]
        cuts += [(" ", re.split(r" {2,}", names.strip()))]
        cuts += [(joint[0], _rejoined(split(names, joint[0]), joint, schema)) for joint in (" ", ", ")]
    distinct = dict.fromkeys((delimiter, tuple(cells)) for delimiter, cells in cuts if 1 < len(cells) <= _MOST_COLUMNS)
    return [Header(cells, schema, number, commented, delimiter) for delimiter, cells in distinct]


def _joined(upper: str, lower: str, schema: Schema) -> str:
    """The name that a group's title and the word below it make, such as "N" and "std", or "Power (mW)" and "main"."""
    if key(lower) in ("", "mean", "avg", "average", "value") or not upper:
        return upper or lower
    if any(map(is_unit, stated_unit(lower))):
        return f"{upper} ({stated_unit(lower)[0]})"
    joint, name = "." if schema.of_beams else " ", _BRACKETED.sub("", upper).strip()
    names = (lower + joint + upper, name + joint + lower + upper.removeprefix(name))
    return next((it for it in names if read_label(it, schema).columns), f"{upper} {lower}")


def with_two_rows_joined(lines: list[Line], schema: Schema) -> list[Line]:
    """A header in two rows becomes one line, if more columns can then be read than under either row."""
    for at, delimiter in itertools.product(range(len(lines) - 2), "\t;,"):
        upper, lower, row = (split(text, delimiter)[:_MOST_WORDS] for _, text in lines[at : at + 3])
        if len(upper) < 2 or any(map(is_number, upper + lower)) or sum(map(is_number, row)) < 2:
            continue
        groups = [next(filter(None, upper[column::-1]), "") for column in range(len(lower))]  # a title spans the gaps
        names = tuple(
            cell if read_label(cell, schema).columns and lower.count(cell) == 1 else _joined(group, cell, schema)
            for group, cell in zip(groups, lower, strict=True)
        )
        top, bottom, both = (Header(tuple(it), schema, delimiter=delimiter) for it in (upper, lower, names))
        top = top.with_units(as_units(lines[at + 1][1], top) or {})
        counts = [len({it.column for it in header.read.values()}) for header in (top, bottom, both)]
        if counts[2] > max(counts[:2]) and not any(REMARK_LINE.match(text) for _, text in lines[at : at + 2]):
            text = delimiter.join('"{}"'.format(name.replace('"', '""')) for name in names)
            return [*lines[:at], (lines[at + 1][0], text), *lines[at + 2 :]]
    return lines


def _entries(text: str, delimiter: str) -> list[tuple[str, ...]]:
    cells = re.findall(rf'{_BRACKETED.pattern}|"[^"]*"|\S+', text) if delimiter == " " else split(text, delimiter)
    return [stated_unit(cell.strip('"')) for cell in cells[:_MOST_COLUMNS]]


def _stand_under_names(row: Units, header: Header) -> bool:
    """One unit fits the name above it, and no entry is a number or a name, as in prose or a row of values."""
    stated = [(unit, header.labels[at].columns) for at in header.known for unit in row.get(at, ())]
    labels = {unit: read_label(unit, header.schema) for unit, _ in stated}
    others = [unit for unit, _ in stated if not is_unit(unit) and not size_of(unit, COUNT)]
    return (
        any(not is_number(unit) and size_of(unit, column.kind) for unit, columns in stated for column in columns)
        and not any(is_number(entry) or (labels[entry].columns and not labels[entry].error) for entry in others)
        and header.misfit(["".join(entry) for entry in row.values()]) != "more"
    )


def as_units(line: str, header: Header) -> Units | None:
    """The units by position; None if this is no row of units; empty if it is one that cannot be lined up."""
    text = re.sub(r"(?i)^units?\s*[:=] *", "", uncommented(line))
    if "-" in text and not text.strip("- \t,;|:()[]"):
        return dict.fromkeys(header.known, ())
    row = dict(enumerate(_entries(text, header.delimiter)))
    all_bracketed = not _BRACKETED.sub("", text).strip('- \t,;|"')
    if len(row) >= len(header.cells) and (all_bracketed or _stand_under_names(row, header)):
        return row
    # Blank entries get lost between blanks, and a remark need not keep to the table's delimiter.
    dimensioned = [at for at in header.known if header.labels[at].columns[0].kind not in (COUNT, FRACTION)]
    for delimiter in (header.delimiter, *DELIMITERS):
        found = list(filter(None, _entries(text, delimiter)))
        if found and all(is_unit(unit) and not is_number(unit) for (unit,) in found):
            return dict(zip(dimensioned, found, strict=True)) if len(found) == len(dimensioned) else {}
    return row if header.delimiter != " " and len(row) > 1 and _stand_under_names(row, header) else None
