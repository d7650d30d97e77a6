"""A settings file as nested tables with standard keys, and the line on which each key stands."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...gas import DEPTH, SCALE, Gas, declaration, standard_name
from ...optical.beams import Beam
from ...support.files import user_path
from ...support.limits import MAX_SETTINGS_BYTES
from ...support.words import folded, shown
from ...tables.text import read_text

STARTER = Path(__file__).with_name("starter.toml")
SECTIONS = ("gas", "trap", "rates", "ramp", "scale", "run", "sweep")
_OF_NAMES = ("ramp", "scale", "sweep")  # whose keys are the names of parameters
_HEADERS = ("ramp", "columns")  # maps such names to the headers of a table
GRID_KEYS = ("duration_s", "points", "spacing", "first_time_s")
# These keys exclude each other, so an override of one removes the others from the file's settings.
_REPLACES: dict[str, tuple[str, ...]] = {"species": ("mass_u",), "mass_u": ("species",), "times_s": GRID_KEYS}
_REPLACES |= dict.fromkeys(GRID_KEYS, ("times_s",))
_STRING_OR_COMMENT = re.compile(r"\"[^\"]*\"|'[^']*'|#.*")
_DECIMAL_COMMA = (
    "a comma between digits could be a decimal comma; write a decimal point, and a space after each comma of a list"
)
_KEY = r"""(?:"[^"]*"|'[^']*'|[\w-]+(?: +[\w-]+)*)"""
_DOTTED = rf"\s*{_KEY}(?:\s*\.\s*{_KEY})*\s*"

Keys = tuple[str, ...]  # of a value: its section, any subsections, and its own


def _standard(keys: Keys) -> Keys:
    """Without case or style of separator, but for the names of beams, which are the user's own."""
    plain = tuple(map(folded, keys))
    if plain[:2] == ("trap", "beams"):
        return (*plain[:2], *keys[2:3], *plain[3:])
    if plain[:2] == _HEADERS and keys[2:]:
        return (*_HEADERS, standard_name(".".join(keys[2:])))
    for end in range(len(keys), 1, -1) if plain[0] in _OF_NAMES else ():
        if declaration(name := standard_name(".".join(keys[1:end]))):
            return plain[0], name, *plain[end:]
    return plain


def _parts(dotted: str) -> Keys:
    return tuple(key[1:-1] if key[0] in "\"'" else key for key in re.findall(_KEY, dotted))


def _keys(dotted: str) -> Keys:
    return _standard(_parts(dotted))


def _with_names_joined(table: dict[str, Any], above: str = "") -> dict[str, Any]:
    """TOML reads main.waist_um without quotes as a table."""
    joined: dict[str, Any] = {}
    for key, value in table.items():
        is_part = isinstance(value, dict) and folded(above + key) != "columns"
        inner = _with_names_joined(value, f"{above}{key}.") if is_part else {}
        joined |= inner if any(declaration(standard_name(name)) for name in inner) else {above + key: value}
    return joined


def _home(name: str) -> Keys | None:
    """The keys under which a settings file has a parameter."""
    part, _, own = name.rpartition(".")
    if not declaration(name) or name == DEPTH.name:
        return None
    if name.endswith(SCALE):
        return "scale", part
    return ("trap", "beams", part, own) if part else ("gas" if own in Gas.named() else "trap", own)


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
    overridden: set[Keys] = field(default_factory=set)

    def _line_numbers(self, wanted: Keys) -> list[int]:
        numbers, section = [], Keys()
        for number, line in enumerate(self.lines, start=1):
            if header := re.match(rf"\s*\[({_DOTTED})\]", line):
                section = _keys(header[1])
                numbers += [number] * (section == wanted)
            elif entry := re.match(rf"({_DOTTED})=", line):
                numbers += [number] * (_standard((*section, *_parts(entry[1]))) == wanted)
        return numbers

    def place(self, *keys: str) -> str:
        """Where a section, or a key in it, comes from, for a message."""
        if keys in self.overridden or self.path is None:
            return f"--set {'.'.join(keys)}"
        numbers = self._line_numbers(keys)
        while not numbers and (keys := keys[:-1]):
            numbers = self._line_numbers(keys)[:1]
        return str(self.path) + (f", line {' and '.join(map(str, numbers))}" if numbers else "")

    def standardised(self, table: dict[str, Any], above: Keys = ()) -> dict[str, Any]:
        """The table with its keys in lower case."""
        spellings: dict[Keys, str] = {}
        table = _with_names_joined(table) if above == _HEADERS or (len(above) == 1 and above[0] in _OF_NAMES) else table
        for key in table:
            keys = _standard((*above, key))
            if (other := spellings.setdefault(keys, key)) != key:
                raise InputError(f"{self.place(*keys)}: {other} and {key} are two spellings of one key; keep one")
        return {
            keys[-1]: self.standardised(table[key], keys) if isinstance(table[key], dict) else table[key]
            for keys, key in spellings.items()
        }

    def override(self, assignment: str) -> None:
        """Apply a --set section.key=value."""
        match = re.fullmatch(rf"({_DOTTED})=(.+)", assignment, re.DOTALL)
        keys = _keys(match[1]) if match else ()
        if match and keys[0] not in SECTIONS:  # as sweeps and fits name it
            keys = _home(standard_name(".".join(_parts(match[1])))) or keys
        if not match or len(keys) < 2:
            raise InputError(f"--set {shown(assignment)} must look like section.key=value, such as run.ntraj=500")
        text = match[2].strip()
        _require_clear_commas(f"--set {'.'.join(keys)}", text)
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            # A shell strips the quotes from words, also inside a list.
            value = [word.strip() for word in text[1:-1].split(",")] if re.fullmatch(r"\[.*\]", text) else text
        table, sections = self.tables, keys[:-1]
        for depth, section in enumerate(sections, start=1):
            if section not in table and depth > 1:
                self.overridden.add(sections[:depth])
            if not isinstance(table := table.setdefault(section, {}), dict):
                raise InputError(f"--set {'.'.join(keys)}: {'.'.join(keys[:depth])} is a value, and has no keys")
        table[keys[-1]] = self.standardised(value, keys) if isinstance(value, dict) else value
        self.overridden.add(keys)
        parts = own.components if (own := declaration(keys[-1]) or Beam.named().get(keys[-1])) else ()
        for other in _REPLACES.get(keys[-1], () if keys[-1] in parts else parts):
            if (*sections, other) not in self.overridden:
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
