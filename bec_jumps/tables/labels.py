"""Reads one cell of a header as a name and a unit."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from ..support import units
from .columns import Column

_SPELLINGS = (
    ("$", ""), ("\\mu ", "u"), ("\\mu", "u"), ("\\", ""), ("ω", "omega"), ("ν", "nu"), ("π", "pi"), ("(2pi)", "2pi"),
)  # fmt: skip
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]", re.DOTALL)
_SEPARATOR = re.compile(r"[\s_,:/.-]+(?:in[\s_]+)?", re.IGNORECASE)
_NO_UNIT = re.compile(r"[-–—#1]?|-+|none|n/?a", re.IGNORECASE)
_UNCERTAINTY = re.compile(
    r"(?<![a-z])(?:err(?:or)?s?|std(?:ev|dev|err)?|sd|sem|sigma|unc(?:ertainty)?|var(?:iance)?|delta)(?![a-z])|[±σδ∆]|\+/?-"
)
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_LONGEST = 200


class Label(NamedTuple):
    """A name, the units stated with it, and the columns that go by that name: "T" may be two."""

    name: str
    units: tuple[str, ...]
    columns: tuple[Column, ...] = ()


def key(name: str) -> str:
    """A name without its case and its separators. Signs such as ± stay, as they change its meaning."""
    return re.sub(r"[\s_,:/.{}-]", "", name.lower())


def holds_remarks(cell: str) -> bool:
    return not cell or key(cell) in _REMARKS


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    for old, new in _SPELLINGS:
        text = text.replace(old, new)
    return text


def stated_unit(text: str) -> tuple[str, ...]:
    """The unit in "[ms]", "in ms" or "atoms/ms"; none for a placeholder such as "-"."""
    unit = re.sub(r"[()\[\]]", "", _plain(text)).strip()
    unit = re.sub(r"^in\s+|^atoms?\s*(?=/|per)", "", unit, flags=re.IGNORECASE)
    return () if _NO_UNIT.fullmatch(unit) else (unit,)


def is_unit(text: str) -> bool:
    """Whether this is a unit of any kind that a table may hold."""
    kinds = (units.TIME, units.TEMPERATURE, units.LENGTH, units.RATE)
    return text.lower() == "mhz" or any(units.known_size(text, kind) for kind in kinds)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read the text as a name, a separator and a unit, the longest name first."""
    for separator in reversed(list(_SEPARATOR.finditer(text))):
        name, unit = text[: separator.start()], text[separator.end() :]
        if name and is_unit(unit):
            # The slash of "time/ms" divides by the unit, while that of "feed/ms" belongs to it.
            yield name, unit
            if "/" in separator[0]:
                yield name, f"/{unit}"


@functools.cache
def _by_name(columns: tuple[Column, ...]) -> dict[str, tuple[Column, ...]]:
    names: dict[str, tuple[Column, ...]] = {}
    for column in columns:
        for name in {key(name) for name in (column.stem, *column.words, *column.symbols, *column.angular)}:
            names[name] = (*names.get(name, ()), column)
    return names


def _run_together(text: str, columns: tuple[Column, ...]) -> Iterator[tuple[str, str]]:
    """A stem and its unit with nothing between them, as in "timeMs"."""
    for column in columns:
        stem = r"[\s_-]*".join(map(re.escape, key(column.stem)))
        if (match := re.fullmatch(rf"({stem})(\w+)", text, re.IGNORECASE)) and units.known_size(match[2], column.kind):
            yield match[1], match[2]


@functools.lru_cache(maxsize=4096)
def read_label(cell: str, columns: tuple[Column, ...]) -> Label:
    """The cell's name and units. The whole name must be known, so "T_err" and "dT" are no "T"."""
    text = _plain(cell)
    if len(text) > _LONGEST or _UNCERTAINTY.search(text.lower()):
        return Label("", ())
    bracketed = _BRACKETED.fullmatch(text)
    text, stated = (bracketed[1], stated_unit(bracketed[2])) if bracketed else (text, ())
    names = _by_name(columns)
    text = re.sub(r"\s+in$", "", text)
    # "time_s" is a name and a unit, although its letters also spell "times".
    own_name = any(column.needs_unit and key(text) == key(column.name) for column in columns)
    if (named := names.get(key(text))) and not (own_name and any(_splits(text))):
        return Label(text, stated, named)
    splits = [*_splits(text), *_run_together(text, columns)]
    known = [Label(name, (unit, *stated), names[key(name)]) for name, unit in splits if key(name) in names]
    for label in known:
        if any(units.known_size(label.units[0], column.kind) for column in label.columns):
            return label
    if known:
        return known[0]
    if stated or not splits:
        return Label(text, stated)
    name, unit = min(splits, key=lambda split: len(split[0]))
    return Label(name, (unit,))


def resembled(label: Label, columns: tuple[Column, ...]) -> list[Column]:
    """The columns that an unknown name may have been meant for, the likeliest first."""
    name, parts = key(label.name), re.findall(r"[a-z]+", label.name.lower())
    likeness = {}
    for column in columns:
        spellings = [key(column.stem), *(word for word in column.words if word.isalpha())]
        ratio = max(difflib.SequenceMatcher(None, name, spelling).ratio() for spelling in spellings)
        unit_fits = any(units.known_size(unit, column.kind) for unit in label.units)
        cut_short = len(name) > 2 and spellings[0].startswith(name)
        if ratio >= 0.8 or cut_short or (unit_fits and (ratio >= 0.7 or set(parts) & set(spellings))):
            likeness[column] = ratio
    return sorted(likeness, key=likeness.__getitem__, reverse=True)
