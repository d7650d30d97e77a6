"""A settings file as nested tables with standard keys, and the line on which each key stands."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...support.files import user_path
from ...support.limits import MAX_SETTINGS_BYTES
from ...support.words import folded, shown
from ...tables.text import read_text

STARTER = Path(__file__).with_name("starter.toml")
GRID_KEYS = ("duration_s", "points", "spacing", "first_time_s")
# These keys exclude each other, so an override of one removes the others from the file's settings.
_REPLACES: dict[str, tuple[str, ...]] = {"species": ("mass_u",), "mass_u": ("species",), "times_s": GRID_KEYS}
_REPLACES |= dict.fromkeys(GRID_KEYS, ("times_s",))
_STRING_OR_COMMENT = re.compile(r"\"[^\"]*\"|'[^']*'|#.*")
_DECIMAL_COMMA = (
    "a comma between digits could be a decimal comma; write a decimal point, and a space after each comma of a list"
)


def _code(line: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: "" if match[0].startswith("#") else '""', line)


def _syntax_cure(line: str) -> str:
    code = _code(line)
    if re.search(r"=\s*[-+]?[\d.]+,\d", code):
        return _DECIMAL_COMMA
    if re.search("[“”„‘’]", code):
        return "use straight quotes"
    if "\\" in line:
        return "write a path with / or in single quotes"
    if re.search(r"=.*[^\W\d_]", code):
        return "text, and a number with a unit, go in quotes"
    if re.search(r"=[^\[]*[,(]", code):
        return "a list goes in square brackets"
    return "each line is a [section] or a key = value, and each key occurs once"


def _require_clear_commas(where: str, line: str) -> None:
    """[42,5, 120] is valid TOML, but hardly three numbers."""
    code = _code(line)
    if re.search(r"\d,\d", code) and re.search(r"\d,\s+[-+]?\d", code):
        raise InputError(f"{where}: {shown(line.strip())}: {_DECIMAL_COMMA}")


@dataclass
class Document:
    """The tables of a settings file, with any overrides from the command line."""

    path: Path | None
    lines: list[str]
    tables: dict[str, Any] = field(default_factory=dict)
    overridden: set[tuple[str, str]] = field(default_factory=set)

    def _line_numbers(self, section: str, key: str | None) -> list[int]:
        numbers, current = [], ""
        for number, line in enumerate(self.lines, start=1):
            if header := re.match(r"\s*\[\s*([\w -]+)\]", line):
                current = folded(header[1])
                if key is None and current == section:
                    numbers.append(number)
            elif entry := re.match(r"\s*[\"']?([\w. -]+?)[\"']?\s*=", line):
                name = f"{current}.{folded(entry[1])}".lstrip(".")
                if name == (section if key is None else f"{section}.{key}"):
                    numbers.append(number)
        return numbers

    def place(self, section: str, key: str | None = None) -> str:
        """Where a key or a section comes from, for a message."""
        if (section, key) in self.overridden or self.path is None:
            return f"--set {section}" + (f".{key}" if key else "")
        numbers = self._line_numbers(section, key) or self._line_numbers(section, None)[:1]
        return str(self.path) + (f", line {' and '.join(map(str, numbers))}" if numbers else "")

    def standardised(self, table: dict[str, Any], section: str | None = None) -> dict[str, Any]:
        """The table with its keys in lower case."""
        spellings: dict[str, str] = {}
        for key in table:
            if (other := spellings.setdefault(folded(key), key)) != key:
                place = self.place(section, folded(key)) if section else self.place(folded(key))
                raise InputError(f"{place}: {other} and {key} are two spellings of one key; keep one")
        return {
            name: self.standardised(table[key], section or name) if isinstance(table[key], dict) else table[key]
            for name, key in spellings.items()
        }

    def override(self, assignment: str) -> None:
        """Apply a --set section.key=value."""
        match = re.fullmatch(r"\s*([\w-]+)\.([\w-]+)\s*=(.+)", assignment, re.DOTALL)
        if not match:
            raise InputError(f"--set {shown(assignment)} must look like section.key=value, such as run.ntraj=500")
        section, key, text = folded(match[1]), folded(match[2]), match[3].strip()
        _require_clear_commas(f"--set {section}.{key}", text)
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            # A shell strips the quotes from words, also inside a list.
            value = [word.strip() for word in text[1:-1].split(",")] if re.fullmatch(r"\[.*\]", text) else text
        table = self.tables.setdefault(section, {})
        if isinstance(table, dict):
            table[key] = value
            self.overridden.add((section, key))
            for other in _REPLACES.get(key, ()):
                if (section, other) not in self.overridden:
                    replaced = table.pop(other, None)
                    if other == "times_s" and isinstance(replaced, list) and replaced:
                        table.setdefault("duration_s", replaced[-1])  # the new grid ends where the old one did

    def resolve(self, section: str, name: str) -> Path:
        """The path of a table: relative to the settings file, or to the working folder if given by --set."""
        path = user_path(name.replace("\\", "/"))
        return self.path.parent / path if self.path and (section, "table") not in self.overridden else path


def read_document(path: Path | None, assignments: tuple[str, ...] = ()) -> Document:
    """Read a settings file, or else the starter settings."""
    text = read_text(path or STARTER, MAX_SETTINGS_BYTES)
    document = Document(path, text.split("\n"))
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        line, cause = document.lines[number - 1], re.sub(r" \(at .*", "", str(error)).lower()
        twice = "overwrite" in cause or "twice" in cause
        cure = "it is given twice; keep one" if twice else f"{cause}; {_syntax_cure(line)}"
        raise InputError(f"{path}, line {number}: cannot read {shown(line.strip())}: {cure}") from None
    for number, line in enumerate(document.lines, start=1):
        _require_clear_commas(f"{path}, line {number}", line)
    document.tables = document.standardised(tables)
    for assignment in assignments:
        document.override(assignment)
    return document
