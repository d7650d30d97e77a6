"""The one writer of CSV files."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.files import PathLike, atomic_write

_ROWS_AT_ONCE = 50_000
_LIKE_A_FORMULA = re.compile(r"'*\s*[-=+@]")


def guarded(cell: Any) -> Any:
    """A spreadsheet runs text that begins like a formula; an apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell


def without_guard(cell: str) -> str:
    return cell.removeprefix("'") if _LIKE_A_FORMULA.match(cell) else cell


def write_csv(path: PathLike, columns: Mapping[str, ArrayLike], remarks: Iterable[str] = ()) -> None:
    """Write columns of equal length atomically. Numbers keep every digit."""
    arrays = [np.asarray(column) for column in columns.values()]
    with atomic_write(path) as stream:
        for first in range(0, max(len(arrays[0]), 1), _ROWS_AT_ONCE):
            parts = (array[first : first + _ROWS_AT_ONCE] for array in arrays)
            cells = [part.tolist() if part.dtype.kind in "iuf" else map(guarded, part.tolist()) for part in parts]
            text = io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            if not first:
                text.writelines(f"# {remark}\n" for remark in remarks)
                writer.writerow(map(guarded, columns))
            writer.writerows(zip(*cells, strict=True))
            stream.write(text.getvalue().encode())
