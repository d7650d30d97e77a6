"""Time and memory against the number of atoms: `python -m analysis.scaling`. Each gas gets a process of its own."""

import os
import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import bec_jumps as bj

from .benchmark.timing import timed
from .gases import LARGE_GAS, LARGE_TIMES, scaled


def measure(atoms: int) -> str:
    os.environ["BEC_JUMPS_CACHE"] = "off"
    warnings.simplefilter("ignore", bj.AccuracyWarning)  # far from thermal on purpose: that is the hardest case
    for gas in (scaled(LARGE_GAS, 50), scaled(LARGE_GAS, atoms)):  # the first only loads the kernels
        rates_s, rates = timed(lambda gas=gas: bj.collision_rates(gas))
        steady_s, steady = timed(lambda rates=rates: bj.steady_state(rates))
        gibbs_s, _ = timed(lambda gas=gas: bj.gibbs_state(gas))
        solve_s, result = timed(lambda rates=rates: bj.solve_rate_equation(rates, LARGE_TIMES, bin_width=atoms // 2000))
    assert abs(result.n0_mean[-1] - (steady * steady.n0).sum()) < 1e-3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = " | ".join(f"{value:.2g} s" for value in (rates_s, steady_s, gibbs_s, solve_s))
    return f"| {atoms:,} | {seconds} | {result.dropped_probability:.0e} | {peak:.0f} MiB |"


if __name__ == "__main__":
    print("| atoms | rates | steady state | Gibbs state | rate equation | dropped | peak memory |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for line in pool.map(measure, (2000, 20_000, 200_000, 1_000_000)):
            print(line, flush=True)
