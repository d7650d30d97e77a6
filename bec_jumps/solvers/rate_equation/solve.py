"""The deterministic solution of the master equation."""

import xarray as xr
from numpy.typing import ArrayLike

from ...errors import warn
from ...rates import JumpRates
from ...support.progress import progress_bar
from ...support.threads import one_blas_thread
from ..problem import Initial, Problem, Recorder
from .evolution import Populations

ACCURACY = 1e-8  # in total variation, at each time


@one_blas_thread()
def solve_rate_equation(
    rates: JumpRates, times: ArrayLike, *, initial: Initial = None, bin_width: int = 1, progress: bool = False
) -> xr.Dataset:
    """Solve dp(n)/dt = Σ_jumps [rate(n − step) p(n − step) − rate(n) p(n)], to 1e-8 in total variation.

    The work is done only where the probability is, so values below about 1e-13 are not resolved.

    Args:
        rates: The jump rates, constant or not, however stiff.
        times: Increasing output times in seconds. The system is in `initial` at the first.
        initial: An atom number, a distribution over N0, or "equilibrium". By default the rates' own start, or 0.
        bin_width: How many values of N0 share an entry of `probability`. The moments stay exact.
        progress: Show a progress bar on standard error.

    Returns:
        `probability`, `n0_mean` and `n0_std`. The attribute `dropped_probability` bounds what the far
        tails lost, and `expected_jumps` is the mean number of jumps of one trajectory.

    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> solve_rate_equation(rates, [0, 10]).probability.values[-1].round(8)
    array([0.75, 0.25])
    """
    problem = Problem.checked(rates, times, initial, bin_width)
    evolution = Populations(rates, problem.initial, problem.times[0], problem.times.size)
    recorder = Recorder(problem)
    recorder.record(0, 0, problem.initial)
    with progress_bar(progress, "rate equation", unit="", total=problem.times.size, initial=1) as bar:
        for output in range(1, problem.times.size):
            if evolution.rest(problem.times[-1]):
                recorder.repeat(output - 1)
                bar.update(problem.times.size - output)
                break
            evolution.advance(problem.times[output])
            recorder.record(output, evolution.low, evolution.probability)
            bar.update()
    if evolution.dropped > ACCURACY / 2:
        warn(f"the rate equation dropped {evolution.dropped:.1e} of the probability, and may err by as much")
    return recorder.dataset(
        "rate-equation", dropped_probability=float(evolution.dropped), expected_jumps=max(evolution.jumps, 0.0)
    )
