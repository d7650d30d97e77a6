"""Measured shots as a CSV file."""

import xarray as xr

from ..datasets.shots import shots_dataset
from ..support.files import PathLike
from ..support.limits import MAX_SHOTS
from .columns import N0, TIME
from .reader import read_table


def read_shots(path: PathLike) -> xr.Dataset:
    """Read a table with the columns time_s and n0, and a row for each shot.

    Times may repeat and come in any order, and counts may be fractional or negative. Other columns are left out.
    For other names, units and layouts, see docs/tables.md.

    Returns:
        `time` and `n0` over `shot`, in the file's order.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "shots.csv").write_text("run,t (ms),N0\\n7,500,1210.5\\n8,0,-3\\n")
    ...     read_shots(f"{folder}/shots.csv").time.values.tolist()
    [0.5, 0.0]
    """
    table = read_table(path, [TIME, N0], required=("time_s", "n0"), most_rows=MAX_SHOTS, expects_others=True)
    return shots_dataset(table.columns["time_s"], table.columns["n0"])
