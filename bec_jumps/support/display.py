"""Small tables that read well in a terminal and in a notebook."""

import html
from collections.abc import Sequence

Rows = Sequence[Sequence[str]]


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
