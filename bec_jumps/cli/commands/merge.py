"""The command `merge`."""

from pathlib import Path

import click
import xarray as xr

from ...errors import InputError
from ...records.identity import difference, same_json, same_numbers
from ...records.intake import checked_result
from ...results.merging import merge
from ...results.store import load, save
from ..output import OutputFolder
from ..report import RUN_FILES, Context, report
from ..settings.schema import SAMPLERS


def _files(sources: tuple[Path, ...]) -> list[list[Path]]:
    """For each sampler that a folder among the sources has run, its file in every source."""
    names = [f"{solver}.nc" for solver in SAMPLERS]
    present = [name for name in names if any((source / name).is_file() for source in sources)] or ["trajectories.nc"]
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


def _beside(files: list[Path], sample: xr.Dataset) -> list[xr.Dataset]:
    """The rate equation and the kinetic cloud of the same problem, from the folder of any of the files."""
    found = {}
    for file in reversed(files):
        if (path := file.with_name("rate-equation.nc")).exists():
            exact = checked_result(str(path), load(path), "probability")
            if difference(exact.attrs, exact.time.values, sample.attrs, sample.time.values) is None:
                found[path.name] = exact
        if (path := file.with_name("kinetics.nc")).exists():
            cloud = checked_result(str(path), load(path), "n0_mean", "atoms")
            if same_json(cloud.attrs, sample.attrs, "gas", "options") and same_numbers(
                cloud.time.values, sample.time.values
            ):
                found[path.name] = cloud
    return list(found.values())


def merge_runs(sources: tuple[Path, ...], out: Path, overwrite: bool) -> bool:
    """Pool sampled files or run folders, and check them against a rate equation that lies beside them."""
    groups = _files(sources)
    samples = [_merged(files) for files in groups]
    first = samples[0]
    if out.suffix == ".nc":
        if len(samples) > 1:
            solvers = " and ".join(sample.solver for sample in samples)
            raise InputError(f"these runs have {solvers}; give the files of one, or --out a folder")
        OutputFolder(out.parent, (out.name,)).claim(overwrite)
        save(first, out)
        click.echo(f"Wrote {first.ntraj:,} trajectories to {out}")
        return True
    folder = OutputFolder(out, RUN_FILES)
    folder.claim(overwrite)
    return report(folder, [*samples, *_beside(groups[0], first)], Context())
