"""The command `merge`."""

from pathlib import Path

import click
import xarray as xr

from ...datasets.identity import difference
from ...datasets.intake import checked_result
from ...errors import InputError
from ...results.merging import merge
from ...results.store import load, save
from ..output import OutputFolder
from ..report import RUN_FILES, Context, report
from ..settings.schema import SAMPLERS


def _files(sources: tuple[Path, ...]) -> list[list[Path]]:
    """For each sampler that a folder among the sources has run, its file in every source."""
    names = [f"{solver}.nc" for solver in SAMPLERS]
    present = [name for name in names if any((source / name).is_file() for source in sources)] or names[:1]
    groups = [[source / name if source.is_dir() else source for source in sources] for name in present]
    for file in (file for files in groups for file in files if not file.is_file()):
        raise InputError(f"{file} does not exist; give the folders of finished runs, or their {' or '.join(names)}")
    return groups


def _merged(files: list[Path]) -> xr.Dataset:
    parts = [load(file) for file in files]
    try:
        return merge(*parts)
    except InputError as error:
        raise InputError(f"{error} (results count from 1 in the order given)") from None


def merge_runs(sources: tuple[Path, ...], out: Path, overwrite: bool) -> bool:
    """Pool sampled files or run folders, and check them against a rate equation that lies beside them."""
    groups = _files(sources)
    samples = [_merged(files) for files in groups]
    first = samples[0]
    if out.suffix == ".nc":
        if len(samples) > 1:
            raise InputError("these runs have both trajectories and collisions; give their files, or --out a folder")
        OutputFolder(out.parent, (out.name,)).claim(overwrite)
        save(first, out)
        click.echo(f"Wrote {first.ntraj:,} trajectories to {out}")
        return True
    folder = OutputFolder(out, RUN_FILES)
    folder.claim(overwrite)
    for beside in (file.with_name("rate-equation.nc") for file in groups[0]):
        if beside.exists():
            exact = checked_result(str(beside), load(beside), "probability")
            if difference(exact.attrs, exact.time.values, first.attrs, first.time.values) is None:
                return report(folder, [*samples, exact], Context())
    return report(folder, samples, Context())
