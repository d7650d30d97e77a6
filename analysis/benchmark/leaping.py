"""Leaping against our exact kernel, and against GillesPy2's tau-leaping. Times are of the whole public call."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import bec_jumps as bj

from ..leaping.cases import Case, chain, evaporation, quench
from .timing import row, side_by_side, timed
from .trajectories import gillespy_birth_death, optimising_compiler

FEED, LOSS, TIMES = 1e4, 0.1, np.linspace(0, 20, 11)
MEANS, TOLERANCE = FEED / LOSS * -np.expm1(-LOSS * TIMES[1:]), 0.01


def _run(case: Case, method: str, ntraj: int, **options: Any) -> Any:
    options |= {"initial": case.initial, "bin_width": case.rates.atoms // 2000}
    return bj.run_trajectories(case.rates, case.times, ntraj=ntraj, seed=1, n_jobs=1, method=method, **options)


def _against_exact(case: Case, leaping: int, exact: int, rounds: int) -> tuple[float, float]:
    """The seconds of so many paths by each method."""
    works = [functools.partial(_run, case, *way) for way in (("leap", leaping), ("exact", exact))]
    for method in ("leap", "exact"):  # loads the kernels
        _run(case._replace(times=case.times[:2]), method, 1)
    first, second = side_by_side(*works, rounds=rounds) if rounds > 1 else map(timed, works)
    return first[0], second[0]


def leap_million() -> None:
    ours, exact = _against_exact(quench(10**6), 10_000, 32, rounds=1)
    row("a leaping path; the paper's gas with 1e6 atoms", "our exact kernel", ours / 10, exact * 1e3 / 32, "ms")


def leap_small() -> None:
    ours, exact = _against_exact(quench(2000), 10_000, 10_000, rounds=3)
    row("a leaping path; the paper's gas", "our exact kernel", 100 * ours, 100 * exact, "µs")


def leap_evaporation() -> None:
    case = evaporation()._replace(times=np.linspace(0, 4, 161))
    options = {"seed": 1, "n_jobs": 1, "bin_width": 200}
    for method in ("leap", "exact"):
        bj.run_trajectories(case.rates, case.times[:2], ntraj=1, method=method, **options)
    ours, exact = (
        timed(functools.partial(bj.run_trajectories, case.rates, case.times, ntraj=ntraj, method=method, **options))[0]
        for method, ntraj in (("leap", 10_000), ("exact", 32))
    )
    row("10,000 leaping paths of `examples/evaporation.toml`", "32 exact ones", ours, exact, "s")


def _gap(paths: Any) -> float:
    """From the exact distribution, which is Poisson's."""
    n0, ranks = np.sort(paths[:, 1:], axis=0), np.arange(len(paths))[:, None] / len(paths)
    above, below = ranks + 1 / len(paths) - stats.poisson.cdf(n0, MEANS), stats.poisson.cdf(n0 - 1, MEANS) - ranks
    return float(max(above.max(), below.max()))


def _gap_of_shift(means: Any) -> float:
    """That which wrong means open, with none of the noise of a sampled gap."""
    return float((np.abs(means - MEANS) / np.sqrt(2 * np.pi * MEANS)).max())


def _paths(solver: Any, ntraj: int, **options: float) -> Any:
    return np.array([path["X"] for path in solver.run(number_of_trajectories=ntraj, seed=1, **options)])


def _best_of_gillespy() -> tuple[str, Callable[[int], Any]]:
    """The faster of its two ways to step. The error of each is linear in its setting, and scaled to TOLERANCE."""
    import gillespy2

    model, trial = gillespy_birth_death(FEED, LOSS, TIMES), 0.003
    adaptive = gillespy2.TauLeapingCSolver(model=model)
    tau_tol = trial * TOLERANCE / _gap_of_shift(_paths(adaptive, 100, tau_tol=trial).mean(axis=0)[1:])
    # A constant step is compiled in, so its error is taken from the closed form of Euler's rule.
    step = trial * TOLERANCE / _gap_of_shift(FEED / LOSS * (1 - (1 - LOSS * trial) ** (TIMES[1:] / trial)))
    constant = gillespy2.TauLeapingCSolver(model=model, constant_tau_stepsize=step)
    ways = {
        f"`tau_tol` = {tau_tol:.2g}": functools.partial(_paths, adaptive, tau_tol=tau_tol),
        f"steps of {step:.2g} s": functools.partial(_paths, constant, constant_tau_stepsize=step),
    }
    return min(ways.items(), key=lambda way: timed(functools.partial(way[1], 20))[0])


def leap_gillespy(ntraj: int = 2000) -> None:
    """The peer may use all of the tolerance, though our error is far below it. Sampling adds 1/√paths to each gap."""
    with optimising_compiler():
        setting, peer = _best_of_gillespy()
        theirs, their_paths = timed(lambda: peer(ntraj))
    case = Case(chain(120_000, FEED, lambda n: LOSS * n), TIMES)
    ((ours, _),) = side_by_side(lambda: _run(case, "leap", ntraj, keep_trajectories=True), rounds=3)
    gap = _gap(_run(case, "leap", 400_000, keep_trajectories=True).trajectories.values)
    row(
        f"a leaping path; birth and death of 1e5 atoms (gap {gap:.3f} in 400,000 paths)",
        f"GillesPy2's C++ tau-leaping, {setting} (gap {_gap(their_paths):.3f} in {ntraj:,})",
        1e6 * ours / ntraj, 1e6 * theirs / ntraj, "µs",
    )  # fmt: skip
