"""The command `check`, which runs no solver."""

import contextlib
from typing import Any

import click
import numpy as np

from ...errors import InputError, noting_warnings
from ...gas import Gas
from ...ramp import Ramp
from ...support.channels import CHANNELS
from ...support.display import moment, rounded, text_table
from ...traps.properties import trap_properties
from ..advice import on_the_cut, on_the_start
from ..samplers import require_runnable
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
    run = settings.run
    values = dict(run) | {"spacing": settings.spacing, "seed": "drawn", "bin_width": settings.bin_width()} | run.given()
    if times := run.times_s:
        values |= {"points": None, "spacing": None, "times_s": f"{len(times)} times from {times[0]:g} to {times[-1]:g}"}
    elif not run.duration_s:
        values["duration_s"] = "chosen to cover the formation"
    return [(name, _words(value)) for name, value in values.items() if value is not None]


def _gas_sections(gas: Gas) -> dict[str, dict[str, Any]]:
    sections = {"[gas]": {name: value for name, value in gas.to_dict().items() if name not in ("trap", "scales")}}
    if gas.trap:
        sections["[trap]"] = {"gravity_m_per_s2": gas.trap.gravity_m_per_s2}
        for name, beam in gas.trap.beams.items():
            default = f"{gas.parameter(f'{name}.polarizability_au'):.4g}, from the D lines"
            sections[f"[trap.beams.{name}]"] = beam.to_dict() | {"polarizability_au": beam.polarizability_au or default}
    return sections | ({"[scale]": dict(gas.scales)} if gas.scales else {})


def _optical_trap(gas: Gas, ramp: Ramp | None) -> str:
    """At both ends of the ramp."""
    rows = [("time (s)", "frequencies (Hz)", "depth (µK)", "sag (µm)")]
    for time_s in (ramp.times_s[0], ramp.times_s[-1]) if ramp else (0,):
        try:
            end = trap_properties(gas, [time_s], ramp=ramp).isel(time=0)
        except InputError:  # a run that goes so far is refused below, with the reason
            rows.append((f"{time_s:g}", "no trap", "", ""))
            continue
        frequencies = ", ".join(rounded(frequency, 4) for frequency in end.trap_hz.values)
        depth, sag = rounded(float(end.depth_nk) / 1e3, 4), rounded(float(end.sag_um), 4)
        rows.append((f"{time_s:g}", frequencies, depth, sag))
    return text_table("The optical trap", rows)


def _clouds(gas: Gas, chosen: str) -> str:
    """What each cloud is for, with the two numbers of this gas that decide."""
    interaction = abs(gas.atoms * gas.scattering_length_nm * 1e-9 / gas.oscillator_length_m)
    between = f"the {moment(1 / gas.collision_rate_per_s, 2)}" if gas.collision_rate_per_s else "the time"
    uses = {
        "kinetic": "A real experiment: interactions, evaporation, losses and the true time scale. It needs no Γ.",
        "canonical": f"The ideal gas at a fixed N and T. It needs aN/L ≪ 1, which is {rounded(interaction, 2)} here, "
        f"and changes slower than {between} between collisions.",
        "grand-canonical": "The paper's approximation to the canonical cloud.",
        "semiclassical": "The same with a smooth density of states, and no Γ.",
    }
    return text_table(
        "Clouds to choose from", [(name, "chosen" if name == chosen else "", use) for name, use in uses.items()]
    )


def check(settings: Settings) -> None:
    """Print the settings as understood, and the conditions that need no rates."""
    if settings.has_duration or not (settings.grid or settings.run.threshold):
        require_runnable(settings)
    else:
        settings.require_computable()
    if model := settings.model:
        options = {name: value for name, value in model.options().items() if name != "ramp"} | settings.options
        for title, values in (_gas_sections(model.gas) | {"[rates]": options}).items():
            click.echo(text_table(title, [(name, _words(value)) for name, value in values.items()]))
    if table := settings.table:
        click.echo(table)
        columns = dict(zip(CHANNELS, table.table[0], strict=True))
        title = "[rates] table" + ("" if table.times is None else " at its first time")
        click.echo(_listing(title, {"n0": np.arange(table.atoms + 1), **columns}))
    if ramp := settings.ramp:
        click.echo(_listing(f"[ramp], {ramp.interpolation}", {"times_s": ramp.times_s, **ramp.columns}))
    click.echo(text_table("[run]", _run_rows(settings)))
    if settings.grid:
        click.echo(text_table("[sweep]", [(name, _words(values)) for name, values in settings.grid.items()]))
    if model:
        gas, critical = model.gas, model.gas.critical_temperature_nk
        if gas.trap:
            click.echo(_optical_trap(gas, ramp))
        elif not settings.follows_whole_gas:
            click.echo(
                f"Tc = {rounded(critical, 4)} nK, so T/Tc = {gas.temperature_nk / critical:.3g}. "
                f"The collision rate is {rounded(gas.collision_rate_per_s)} /s at the centre."
            )
        for line in on_the_cut(settings):
            click.echo(line)
        if settings.follows_whole_gas:
            with contextlib.suppress(InputError):  # the conditions give that refusal
                span = np.unique(settings.times()[[0, -1]])
                with noting_warnings():  # which are for `run` to give
                    click.echo(on_the_start(model.growth(span, spread=False)))
        click.echo(settings.conditions() or "")
        if not gas.trap:
            click.echo(_clouds(gas, model.cloud))
