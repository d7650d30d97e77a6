"""The command `rates`."""

from pathlib import Path

import click

from ...tables.rate_table import write_rates
from ..output import OutputFolder
from ..settings.job import Settings


def export_rates(settings: Settings, out: Path, overwrite: bool) -> None:
    """Write the rates as a CSV table."""
    out = out / "rates.csv" if out.is_dir() else out
    OutputFolder(out.parent, (out.name,)).claim(overwrite)
    rates = settings.rates
    write_rates(rates, out)
    click.echo(f"{rates}\nWrote {out}")
