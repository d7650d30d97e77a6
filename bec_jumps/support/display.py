"""Small tables that read well in a terminal and in a notebook."""

import html
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def text_table(title: str, rows: Rows) -> str:
    """Aligned columns under a title."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    return "\n".join([title, *(f"  {line}".rstrip() for line in lines)])


def html_table(title: str, rows: Rows) -> str:
    """The same table for a notebook. Every cell stays text."""
    cells = ("".join(f'<td style="text-align:left">{html.escape(cell)}</td>' for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"<div><b>{html.escape(title)}</b><table>{body}</table></div>"


class Tabular:
    """Gives a class both displays, from the title and rows that it describes itself with."""

    def _table(self) -> tuple[str, Rows]:
        raise NotImplementedError

    def __str__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def duration(seconds: float) -> str:
    """A rough length of time, in a unit that suits it."""
    for size, unit in ((3.156e7, "years"), (86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}" if seconds < 1e6 * size else f"{seconds / size:.0e} {unit}"
    return f"{max(seconds, 1):.0f} s"


def rounded(number: float, digits: int = 3) -> str:
    """So many significant digits, with an exponent only for what is very large or very small."""
    if 10**digits - 0.5 <= abs(number) < 1e9:
        return f"{float(f'{number:.{digits}g}'):,.0f}"
    return f"{number:,.{digits}g}"


def time_unit(longest_s: float) -> tuple[float, str]:
    """The size in seconds and the symbol of a fitting unit."""
    return next(((size, symbol) for size, symbol in _TIME_UNITS if longest_s >= size), _TIME_UNITS[0])


def moment(seconds: float, digits: int = 3) -> str:
    """A time on the experiment's clock, in a unit that suits it."""
    size, symbol = (1.0, "s") if abs(seconds) >= 0.1 else time_unit(abs(seconds))
    return f"{rounded(seconds / size, digits)} {symbol}"


def amount(count: float) -> str:
    """A rough count, such as "480 million"."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= count < 1e15:
            return f"{rounded(count / size, 2)} {word}"
    return rounded(count, 2)
