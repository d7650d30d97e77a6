"""What sampling will cost, said before it starts."""

import click

from ..support.display import amount, duration
from ..support.limits import MAX_UNASKED_S
from ..support.workers import Workers
from .settings.job import Settings

# Of a current core, for constant rates and for others; the progress bar then gives the measured rate.
_SECONDS_PER_JUMP, _SECONDS_PER_VARYING_JUMP = 2.5e-9, 8e-9


def announce(
    settings: Settings,
    jumps_each: float,
    ntraj: int,
    time_limit_s: float | None = None,
    seconds_each: float | None = None,
) -> str | None:
    """Print the estimate. If it is more than a day, returns that as the reason not to start."""
    workers = min(Workers(settings.run.n_jobs, prefer="threads").count, max(ntraj, 1))
    each = seconds_each or jumps_each * (_SECONDS_PER_VARYING_JUMP if settings.varies else _SECONDS_PER_JUMP)
    seconds = each * ntraj / workers
    if time_limit_s:  # those that have begun by then are finished
        seconds = min(seconds, time_limit_s + each)
    team = f"{workers} worker{'s' if workers > 1 else ''}"
    click.echo(f"Expecting {amount(jumps_each * ntraj)} jumps: roughly {duration(seconds)} on {team}.", err=True)
    return f"{ntraj:,} trajectories would take roughly {duration(seconds)}" if seconds > MAX_UNASKED_S else None
