"""What sampling will cost, said before it starts."""

import click

from ..solvers.trajectories.cost import Cost, Workload
from ..solvers.trajectories.method import Method
from ..support.display import duration
from ..support.limits import MAX_UNASKED_S

_WORTH_LEAPING_S = 120.0


def announce(workload: Workload, cost: Cost, method: Method | None) -> str | None:
    """Print the estimate. If it is more than a day, returns that as the reason not to start.

    `method` is None where there is no choice of one.
    """
    seconds = workload.seconds(cost)
    click.echo(f"Expecting {workload.describe(cost)}.", err=True)
    if method and not method.tolerance and seconds > _WORTH_LEAPING_S:
        click.echo('With --method leap, or method = "leap" in [run], many jumps are taken at once.', err=True)
    reason = f"{workload.left(cost):,} trajectories would take roughly {duration(seconds)}"
    return reason if seconds > MAX_UNASKED_S else None
