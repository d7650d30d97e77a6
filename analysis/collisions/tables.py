"""Tables that are built row by row."""

from typing import Any

import numpy as np

from bec_jumps.support.display import text_table


def columns_of(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """Rows of single values, or of equally long arrays, as the columns of one table."""
    blocks = [np.broadcast_arrays(*map(np.atleast_1d, row.values())) for row in rows]
    return {name: np.concatenate(parts) for name, parts in zip(rows[0], zip(*blocks, strict=True), strict=True)}


def show(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows of single values."""
    cells = [[value if isinstance(value, str) else f"{value:.4g}" for value in row.values()] for row in rows]
    print(text_table(title, [list(rows[0]), *cells]), flush=True)
