"""The steps that several commands share."""

from dataclasses import asdict
from typing import Any

import click

from ...rates import JumpRates
from ...results.comparison import Comparison
from ...studies.validity import validity
from ...support.limits import MAX_SAMPLED_JUMPS
from ..report import announce_jumps
from ..settings.reader import Settings


def rates_with_conditions(settings: Settings, initial: int | str) -> JumpRates:
    click.echo(settings.gas or settings.table)
    rates = settings.rates()
    if settings.gas:
        click.echo(validity(settings.gas, rates, initial=initial))
    return rates


def can_sample(settings: Settings, jumps_each: float) -> bool:
    if "trajectories" not in settings.run.solvers:
        return False
    jumps = settings.run.ntraj * jumps_each
    if jumps > MAX_SAMPLED_JUMPS:
        click.echo(f"Trajectories would take {jumps:.1g} jumps, so none were run.")
        return False
    announce_jumps(settings, jumps, settings.run.ntraj)
    return True


def verdict_of(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return {"agrees": None}
    click.echo(comparison)
    return {"agrees": comparison.agrees, "comparisons": [asdict(comparison)]}
