"""The command `rates`."""

from pathlib import Path

import click
import numpy as np
import xarray as xr

from ...errors import InputError
from ...rates import JumpRates
from ...records.labels import provenance, time_axis
from ...results.store import save
from ...support.channels import CHANNELS
from ...support.limits import MAX_RATE_CELLS
from ...tables.rate_table import write_rates
from ..output import OutputFolder
from ..settings.job import Settings


def _dataset(rates: JumpRates) -> xr.Dataset:
    """The arguments of `JumpRates`, at only those N0 between which the rates are linear."""
    n0 = np.arange(rates.atoms + 1) if rates.nodes is None else rates.nodes
    found = xr.Dataset(
        {name: (("time", "n0"), rates.stored[:, at], {"units": "1/s"}) for at, name in enumerate(CHANNELS)},
        coords={"n0": ("n0", n0, {"units": "atoms"})},
        attrs=provenance("rates", rates),
    )
    if rates.initial is not None:
        found["initial"] = "initial_n0", rates.initial, {"units": "1"}
    return found.isel(time=0) if rates.times is None else found.assign_coords(time=time_axis(rates.times))


def export_rates(settings: Settings, out: Path, overwrite: bool) -> None:
    """Write the rates as a CSV table, or as netCDF if `out` ends in .nc."""
    out = out / "rates.csv" if out.is_dir() else out
    OutputFolder(out.parent, (out.name,)).claim(overwrite)
    rates = settings.rates
    if out.suffix == ".nc":
        save(_dataset(rates), out)
    elif (rows := len(rates.stored) * (rates.atoms + 1)) > MAX_RATE_CELLS:
        raise InputError(
            f"a table of these rates would have {rows:,} rows, past the limit of {MAX_RATE_CELLS:,}; "
            f"give --out {out.with_suffix('.nc')}, which holds them compactly"
        )
    else:
        write_rates(rates, out)
    click.echo(f"{rates}\nWrote {out}")
