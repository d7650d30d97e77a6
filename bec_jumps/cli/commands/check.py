"""The command `check`, which runs no solver."""

import click
import numpy as np

from ...support.channels import CHANNELS
from ...support.display import text_table
from ..settings.job import Settings

_SHOWN_ROWS = 5  # at either end of a table


def _words(value: object) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(_words, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _listing(title: str, columns: dict[str, object]) -> str:
    """A table's first and last rows."""
    arrays = [np.asarray(column) for column in columns.values()]
    size = len(arrays[0])
    picked = sorted({*range(min(size, _SHOWN_ROWS)), *range(max(size - _SHOWN_ROWS, 0), size)})
    rows = [[_words(array[row]) for array in arrays] for row in picked]
    if size > len(picked):
        rows.insert(_SHOWN_ROWS, ["…"] * len(arrays))
    return text_table(f"{title}, {size:,} rows", [list(columns), *rows])


def _run_rows(settings: Settings) -> list[tuple[str, str]]:
    values = dict(settings.run) | {"spacing": settings.spacing, "seed": "drawn"} | settings.run.given()
    if settings.run.times_s:
        times = settings.run.times_s
        values |= {"points": None, "spacing": None, "times_s": f"{len(times)} times from {times[0]:g} to {times[-1]:g}"}
    if settings.run.times_s or settings.run.duration_s:
        values["bin_width"] = settings.bin_width()
    return [(name, _words(value)) for name, value in values.items() if value is not None]


def check(settings: Settings) -> None:
    """Print the settings as understood, and the conditions that need no rates."""
    from ...studies.validity.assess import validity
    from ...thermal.options import checked_model

    if settings.run.times_s or settings.run.duration_s or not (settings.grid or settings.run.threshold):
        settings.require_runnable()
    else:
        settings.require_computable()
    if gas := settings.gas:
        options = {name: value for name, value in settings.options.items() if name != "ramp_tolerance"}
        for title, values in (
            ("[gas]", gas.to_dict()),
            ("[rates]", checked_model(gas, **options).options() | settings.options),
        ):
            click.echo(text_table(title, [(name, _words(value)) for name, value in values.items()]))
    if table := settings.table:
        click.echo(table)
        columns = dict(zip(CHANNELS, table.table[0], strict=True))
        title = "[rates] table" + ("" if table.times is None else " at its first time")
        click.echo(_listing(title, {"n0": np.arange(table.atoms + 1), **columns}))
    if settings.ramp:
        click.echo(_listing("[ramp]", settings.ramp.to_dict()))
    click.echo(text_table("[run]", _run_rows(settings)))
    if settings.grid:
        click.echo(text_table("[sweep]", [(name, _words(values)) for name, values in settings.grid.items()]))
    if gas:
        critical = gas.critical_temperature_nk
        click.echo(f"Tc = {critical:.4g} nK, so T/Tc = {gas.temperature_nk / critical:.3g}")
        click.echo(validity(gas, ramp=settings.ramp))
