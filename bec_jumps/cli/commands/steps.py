"""The steps that several commands share."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import click

from ...rates import JumpRates
from ...results.comparison import Comparison
from ...solvers.trajectories.cost import Cost, Workload
from ...solvers.trajectories.method import Method
from ...support.display import amount
from ...support.limits import MAX_SAMPLED_JUMPS
from ..advice import on_the_cut
from ..estimate import announce
from ..settings.job import Settings


def rates_with_conditions(settings: Settings, initial: int | str | None) -> JumpRates:
    click.echo(settings.gas or settings.table)
    for line in on_the_cut(settings):
        click.echo(line)
    rates = settings.rates
    if settings.gas:
        click.echo(settings.conditions(rates, initial, solved=True))
    return rates


def can_sample(settings: Settings, cost_by: Callable[[Method], Cost], insist: bool) -> bool:
    """Whether to check an exact answer against trajectories."""
    run = settings.run
    if "trajectories" not in run.solvers:
        return False
    cost = cost_by(run.way)
    if (jumps := run.ntraj * cost.jumps) > MAX_SAMPLED_JUMPS and not run.way.tolerance:
        click.echo(f"Trajectories would take {amount(jumps)} jumps, so none were run; try --method leap.")
        return False
    if (reason := announce(Workload(run.ntraj, run.n_jobs), cost, run.way)) and not insist:
        click.echo(f"{reason}, so none were run; lower ntraj, or add --insist.")
        return False
    return True


@contextlib.contextmanager
def interruptible(interrupts: list[KeyboardInterrupt]) -> Iterator[None]:
    """For a check by sampling. Ctrl-C ends it and is noted, so that the exact answer can be written first."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupts.append(interrupt)


def verdict_of(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return {"agrees": None}
    click.echo(comparison)
    return {"agrees": comparison.agrees, "comparisons": [asdict(comparison)]}
