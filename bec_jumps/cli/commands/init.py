"""The command `init`."""

from pathlib import Path

import click

from ...errors import InputError
from ...support.files import require_writable, write_text
from ..settings.document import STARTER


def init(file: Path | None, evaporation: bool, optical: bool, overwrite: bool) -> None:
    """Write a starter file, or print it."""
    name = "optical" if optical else "evaporation" if evaporation else STARTER.stem
    text = STARTER.with_stem(name).read_text(encoding="utf-8")
    if file is None:
        click.echo(text, nl=False)
        return
    if file.is_dir():
        raise InputError(f"{file} is a folder; name a file, such as {file / 'gas.toml'}")
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists; choose another name, or add --overwrite")
    require_writable("FILE", file.parent)
    write_text(file, text)
    click.echo(f"Wrote {file}. Put your gas into it, then: bec-jumps check {file}")
