"""The time and the memory of the Lindblad form on the paper's gas. Run it as `python -m analysis.benchmark.lindblad`.

Each case gets a new process, so that its peak memory is its own. That includes the libraries.
"""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import qutip

import bec_jumps as bj
from bec_jumps.support.quantities import Floats

from ..gases import PAPER_GAS
from .timing import timed

TIMES = np.append(0, np.geomspace(1e-5, 0.1, 200))
LOSS_PER_S = 10


def _formation(rates: bj.JumpRates) -> Floats:
    return bj.solve_lindblad(rates, TIMES).probability.values


def _own_call(rates: bj.JumpRates) -> Floats:
    result = qutip.mesolve(bj.liouvillian(rates), qutip.basis(2001, 0), TIMES, options={"method": "reachable"})
    return np.array([state.diag().real for state in result.states])


def _own_terms(rates: bj.JumpRates) -> Floats:
    number, loss = bj.number_operator(rates), LOSS_PER_S**0.5 * qutip.destroy(2001)
    return bj.solve_lindblad(rates, TIMES, hamiltonian=number * (number - 1), c_ops=[loss]).probability.values


def _measured(case: Callable[[bj.JumpRates], Floats], loss_per_s: float) -> tuple[float, float, float]:
    """Seconds, peak GiB, and the largest total variation from the rate equation."""
    rates = bj.collision_rates(PAPER_GAS)
    bj.solve_lindblad(bj.JumpRates(feed=[1, 0]), [0, 1])  # loads the libraries
    seconds, probability = timed(lambda: case(rates))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    same = bj.JumpRates(rates.feed, rates.loss + loss_per_s * np.arange(2001), rates.pair_feed, rates.pair_loss)
    exact = bj.solve_rate_equation(same, TIMES).probability.values
    return seconds, peak, np.abs(probability - exact).sum(axis=1).max() / 2


def lindblad() -> None:
    print("| 2,001 states, 201 times | time | peak memory | distance from the rate equation |\n|---|---|---|---|")
    for work, case, loss_per_s in (
        ("`solve_lindblad`", _formation, 0),
        ('`qutip.mesolve` with `method="reachable"`, keeping every state', _own_call, 0),
        ("`solve_lindblad` with interactions and one more loss", _own_terms, LOSS_PER_S),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak, distance = process.submit(_measured, case, loss_per_s).result()
        print(f"| {work} | {seconds:.2g} s | {peak:.2f} GiB | {distance:.0e} |", flush=True)


if __name__ == "__main__":
    lindblad()
