"""Classical particles through the ramp of examples/optical.toml, against the time that the laboratory takes."""

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings
from bec_jumps.errors import noting_warnings

from .timing import PROJECT, row, side_by_side


def particles() -> None:
    settings = read_settings(PROJECT / "examples" / "optical.toml")

    def on(cores):
        return lambda: bj.run_particles(settings.gas, settings.times(), ramp=settings.ramp, seed=1, n_jobs=cores)

    with noting_warnings():  # that the gas turns degenerate
        (two, flown), (one, _) = side_by_side(on(2), on(1), rounds=3)
    work = "20,000 particles in beams, while the gas is classical, on two cores"
    row(work, "the laboratory", two, flown.time[-1].item(), "s")
    row(work, "one core", two, one, "s")
