"""The command `merge`."""

from pathlib import Path

import click

from ...datasets.identity import difference
from ...datasets.intake import checked_result
from ...errors import InputError
from ...results.merging import merge
from ...results.store import load, save
from ..output import OutputFolder
from ..report import RUN_FILES, Context, report


def merge_runs(sources: tuple[Path, ...], out: Path, overwrite: bool) -> bool:
    """Pool trajectory files or run folders, and check them against a rate equation that lies beside them."""
    files = [source / "trajectories.nc" if source.is_dir() else source for source in sources]
    for file in files:
        if not file.is_file():
            raise InputError(f"{file} does not exist; give the folders or the trajectories.nc files of finished runs")
    parts = [load(file) for file in files]
    try:
        merged = merge(*parts)
    except InputError as error:
        raise InputError(f"{error} (results count from 1 in the order given)") from None
    if out.suffix == ".nc":
        folder = OutputFolder(out.parent, (out.name,))
        folder.claim(overwrite)
        save(merged, out)
        click.echo(f"Wrote {merged.ntraj:,} trajectories to {out}")
        return True
    folder = OutputFolder(out, RUN_FILES)
    folder.claim(overwrite)
    for beside in (file.with_name("rate-equation.nc") for file in files):
        if beside.exists():
            exact = checked_result(str(beside), load(beside), "probability")
            if difference(exact.attrs, exact.time.values, merged.attrs, merged.time.values) is None:
                return report(folder, [merged, exact], Context())
    return report(folder, [merged], Context())
