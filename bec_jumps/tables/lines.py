"""Cuts a table's text into lines, and lines into cells."""

import csv
import itertools
import re
from collections.abc import Iterator

from ..errors import BecJumpsWarning, warn
from .cells import SPOILED

DELIMITERS = ("\t", ";", ",", "|", " ")
_SPOILED = f'{SPOILED}"?'  # taken for a remark, a spreadsheet's #N/A would drop its row
_NEXT_CELL = r"[,;|\t]| +[-+]?\d"
REMARK_LINE = re.compile(rf'[ \t"]*+(?!{_SPOILED}(?:{_NEXT_CELL}))[#%]')
TRAILING_REMARK = re.compile(rf"(?<!#)(?!{_SPOILED}(?:{_NEXT_CELL}|$))#.*")

_INSIDE_QUOTES = r'(?:[^"]|"")*+'
_OPENS_QUOTE = re.compile(rf'(?![ \t]*%)(?:[^"#]|"{_INSIDE_QUOTES}")*+(?<![^\t;,| ])"{_INSIDE_QUOTES}')
_CLOSES_QUOTE = re.compile(rf'{_INSIDE_QUOTES}"(?![^\t;,| ])')
_LIKE_A_ROW = re.compile(r"\s*+(?:[-+]?[\d.][-+\d.eEdD]*+(?:[\t;,| ]++|$)){2}")
_MOST_LINES_OF_A_CELL = 100

Line = tuple[int, str]


class Lines:
    """The numbered lines that hold anything but delimiters. A quoted cell's line breaks become blanks."""

    def __init__(self, path: str, text: str) -> None:
        self._path = path
        self._raw = enumerate((match[0] for match in re.finditer(r"^.*$", text, re.MULTILINE)), start=1)
        self._ahead: list[Line] = []

    def __iter__(self) -> Iterator[Line]:
        for number, line in self._unread():
            while '"' in line and _OPENS_QUOTE.fullmatch(line) and (rest := self._rest_of_cell(number, line)):
                line += rest
            if line.strip(' \t;,|"`'):  # backticks fence a table that was pasted from Markdown
                yield number, line

    @property
    def at_end(self) -> bool:
        self.put_back(list(itertools.islice(self._unread(), 1)))
        return not self._ahead

    def put_back(self, lines: list[Line]) -> None:
        self._ahead.extend(reversed(lines))

    def _unread(self) -> Iterator[Line]:
        while line := (self._ahead.pop() if self._ahead else next(self._raw, None)):
            yield line

    def _rest_of_cell(self, number: int, opening: str) -> str:
        """The lines up to the closing quote; nothing if the opening one turns out to be a stray."""
        following = []
        for line in itertools.islice(self._unread(), _MOST_LINES_OF_A_CELL):
            following.append(line)
            if '"' in line[1].replace('""', ""):
                break
        rows = [at for at, text in following if _LIKE_A_ROW.match(text)]
        ditto_mark = rows and opening.rstrip().endswith('"')
        if not following or ditto_mark or not _CLOSES_QUOTE.match(following[-1][1]):
            self.put_back(following)
            return ""
        if rows:
            warn(
                f"{self._path}, line {rows[0]} is read as part of the quoted text that begins in line {number}; "
                "if it is a row, remove the quotes",
                BecJumpsWarning,
            )
        return "".join(f" {text}" for _, text in following)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"(?:[^"]|"")*"|\S+(?: [(\[][^)\]]{0,80}[)\]](?!\S))?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]


def uncommented(line: str) -> str:
    """A line without the marks that make it a remark."""
    return re.sub(r'^[ \t]*[#%][#% ]*|^ *(")[#%][#% ]*', r"\1", line).lstrip(" ")
