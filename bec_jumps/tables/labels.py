"""Reads one cell of a header as a name and a unit."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..support import units
from .columns import Column, Schema, is_unit, size_of, without_superscripts
from .writer import without_guard

LONGEST = 250
_LATEX = {"$": "", "\\mu ": "u", "\\mu": "u", "\\times": "x", "\\mathrm": "", "\\": ""}
_SPELLINGS = _LATEX | {"ω": "omega", "ν": "nu", "Μ": "u", "π": "pi", "(2pi)": "2pi"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[（]((?:[^()\[\]（]|\([^()]*\))*)[)\]）]", re.DOTALL)
_SEPARATOR = re.compile(r"[\s_,:/.-]+(?:in[\s_]+)?|(?=[%×*])", re.IGNORECASE)
_NO_UNIT = re.compile(r"[-–—]*|[#1t]|0 ?(?:-|–|\.\.+) ?1|none|n/?a|dimensionless", re.IGNORECASE)
_ERRORS = (
    r"err(?:or)?s?|st(?:d|andard)?[ _.]*(?:dev(?:iation)?|err(?:or)?)|std|sd|sem|sig(?:ma)?|unc(?:ert(?:ainty)?)?|delta"
)
_ERROR = re.compile(rf"(?<![a-z])(?:{_ERRORS})(?![a-z])(?: (?:of|in|on)\b)?|[±σδ∆]|\+/?-", re.IGNORECASE)
_ERROR_RUN_IN = re.compile(rf"^d(?!elta)|{_ERRORS}", re.IGNORECASE)
_QUALIFIER = re.compile(r"(?<![a-z])(?:(rel)(?:ative)?|abs(?:olute)?)(?![a-z])\.?", re.IGNORECASE)


class Label(NamedTuple):
    """A name, the units stated with it, and the columns that go by that name: "T" may be two."""

    name: str = ""
    units: tuple[str, ...] = ()
    columns: tuple[Column, ...] = ()
    error: str = ""
    """Either "error" or "relative_error", if the cell is about the uncertainty of what it names."""
    by: str = ""
    """Either "user" or "unit", if it is not the name that gives the meaning."""


def key(name: str) -> str:
    """A name without its case and its separators. Signs such as ± stay, as they change its meaning."""
    return re.sub(r"[\s_,:/.{}-]", "", name.lower())


def _plain(text: str) -> str:
    text = without_superscripts(text).strip()
    for old, new in _SPELLINGS.items():
        text = text.replace(old, new)
    return text


def stated_unit(text: str) -> tuple[str, ...]:
    """The unit in "[ms]", "in ms" or "atoms/ms"; none for a placeholder such as "-"."""
    unit = re.sub(r"[()\[\]]", "", _plain(text)).strip()
    unit = re.sub(r"^in\s+|^atoms?\s*(?=/|per)", "", unit, flags=re.IGNORECASE)
    return () if _NO_UNIT.fullmatch(unit) else (unit,)


@functools.lru_cache(maxsize=64)
def known_names(columns: tuple[Column, ...]) -> dict[str, tuple[Column, ...]]:
    names: dict[str, tuple[Column, ...]] = {}
    for column in columns:
        for name in {key(name) for name in (column.stem, *column.words, *column.symbols, *column.angular)}:
            names[name] = (*names.get(name, ()), column)
    return names


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read the text as a name, a separator and a unit, the longest name first."""
    for separator in reversed(list(_SEPARATOR.finditer(text))):
        name, unit = text[: separator.start()], text[separator.end() :]
        if name and is_unit(unit):
            # The slash of "time/ms" divides by the unit, while that of "feed/ms" belongs to it.
            yield from [(name, unit), (name, f"/{unit}")] if "/" in separator[0] else [(name, unit)]


def _quantity(text: str, columns: tuple[Column, ...]) -> Label:
    """The whole name must be known, so "T_c" is no "T"."""
    names, text = known_names(columns), text.strip(" _.")
    stated: tuple[str, ...] = ()
    while bracketed := _BRACKETED.fullmatch(text):
        if key(bracketed[1] + bracketed[2]) in names and not is_unit(bracketed[2]):  # "N (total)"
            text = bracketed[1] + bracketed[2]
        else:
            text, stated = bracketed[1].strip(" _."), stated_unit(bracketed[2]) + stated
    text = re.sub(r"\s+in$", "", text)
    splits, letters = list(_splits(text)), key(text)
    # "time_s" is a name and a unit, although its letters also spell "times".
    if letters in names and not (splits and letters == "times"):
        return Label(text, stated, names[letters])
    for column in columns:  # a stem and its unit with nothing between them, as in "timeMs"
        if letters.startswith(key(column.stem)):
            cuts = [at for at in range(len(text)) if key(text[:at]) == key(column.stem) and text[at:].isalnum()]
            splits += [(text[:at], text[at:]) for at in cuts if units.known_size(text[at:], column.kind)]
    known = [Label(name, (unit, *stated), names[key(name)]) for name, unit in splits if key(name) in names]
    if known:
        return max(known, key=lambda label: any(size_of(label.units[0], column.kind) for column in label.columns))
    name, unit = min(splits, key=lambda split: len(split[0])) if splits and not stated else (text, "")
    return Label(name, (unit,) if unit else stated)


def name_and_units(cell: str, schema: Schema) -> Label:
    """Of any cell, whatever it stands for."""
    return _quantity(_plain(cell[:LONGEST]), schema.columns + schema.of_beams)


def _uncertainty(rest: str, schema: Schema) -> Label:
    """From what is left of "dN/N", "T_err_nK" or "σ(T)" without the mark of an error."""
    relative = any(_QUALIFIER.findall(rest))
    rest, ratio = re.subn(r"^\(?(.+?)\)?\s*/\s*\1(?!\w)", r"\1", _QUALIFIER.sub("", rest).strip(" _.+"))
    return _quantity(rest, schema.columns)._replace(error="relative_error" if relative or ratio else "error")


def _beam(cell: str, schema: Schema, below: tuple[str, ...]) -> Label | None:
    """A beam's name is the user's own, and is kept to the letter: "main power (W)" is that of the beam "main power"."""
    for cut in reversed(list(re.finditer(r"(?<=.)[._ ](?=[a-zA-Z])", cell))):
        label = _quantity(_plain(cell[cut.end() :]), schema.of_beams)
        for own in label.columns:
            fits = own.kind is not units.POWER and any(size_of(unit, own.kind) for unit in label.units + below)
            if fits or cut[0] == ".":
                beam = without_guard(cell[: cut.start()])
                return Label(f"{beam}.{label.name}", label.units + below, (Column(f"{beam}.{own.name}", own.kind),))
    bracketed = _BRACKETED.fullmatch(cell)
    cuts = [(bracketed[1], bracketed[2])] if bracketed else [(cell, unit) for unit in below[:1]] + list(_splits(cell))
    for name, unit in cuts:
        if name and size_of(unit, units.POWER):
            return Label(name, (unit, *below), (Column(f"{without_guard(name)}.power_w", units.POWER),))
    return None


@functools.lru_cache(maxsize=4096)
def read_label(cell: str, schema: Schema, below: tuple[str, ...] = ()) -> Label:
    """`below` are the units that stand elsewhere, such as in a row of units."""
    if len(cell) > LONGEST:
        return Label()
    if schema.of_beams and (beam := _beam(cell, schema, below)):
        return beam
    text = _plain(cell)
    label = _uncertainty(_ERROR.sub("", text), schema) if _ERROR.search(text) else _quantity(text, schema.columns)
    if not label.columns and not label.error and _ERROR_RUN_IN.search(text):
        label = max(label, _uncertainty(_ERROR_RUN_IN.sub("", text, 1), schema), key=lambda it: bool(it.columns))
    # A lone σ or δ is as often a width or a detuning.
    if label.error and not (schema.measured and (label.columns or re.search(r"(?i)err|unc|std|±|\+/?-", text))):
        return Label()
    return label._replace(units=label.units + below)
