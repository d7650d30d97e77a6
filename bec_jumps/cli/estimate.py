"""What sampling will cost, said before it starts."""

import click

from ..support.display import amount, duration
from ..support.limits import MAX_UNASKED_S
from ..support.workers import Workers
from .settings.job import Settings

_SECONDS_PER_JUMP = 2.5e-9  # of a current core; the progress bar then gives the measured rate


def announce(settings: Settings, jumps_each: float, ntraj: int, time_limit_s: float | None = None) -> str | None:
    """Print the estimate. If it is more than a day, returns that as the reason not to start."""
    workers = min(Workers(settings.run.n_jobs, prefer="threads").count, max(ntraj, 1))
    each = jumps_each * _SECONDS_PER_JUMP * (2 if settings.varies else 1)
    seconds = each * ntraj / workers
    if time_limit_s:  # those that have begun by then are finished
        seconds = min(seconds, time_limit_s + each)
    team = f"{workers} worker{'s' if workers > 1 else ''}"
    click.echo(
        f"Expecting {amount(jumps_each * ntraj)} jumps: roughly {duration(seconds)} on {team}.",
        err=True,
    )
    return f"{ntraj:,} trajectories would take roughly {duration(seconds)}" if seconds > MAX_UNASKED_S else None
