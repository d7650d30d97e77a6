"""Trajectories against a plain loop, other Gillespie codes, QuTiP, and the cost of their random bits."""

import os
import sys
from typing import Any

import numba
import numpy as np

import bec_jumps as bj
from bec_jumps.support import lanes, streams

from ..gases import PAPER_GAS, scaled
from .plain import gillespie
from .timing import row, side_by_side, timed

TIMES = np.linspace(0, 0.1, 201)


def _ours(rates: bj.JumpRates, times: Any, ntraj: int, n_jobs: int = 1) -> int:
    return bj.run_trajectories(rates, times, ntraj=ntraj, seed=1, n_jobs=n_jobs).jumps


def plain_jumps(rates: bj.JumpRates, times: Any, ntraj: int) -> int:
    """Run the plain loop, and count its jumps."""
    return gillespie(rates, times, ntraj, 1)[1]


def _per_jump(work: str, peer: str, ours: Any, theirs: Any) -> None:
    first, second = (1e9 * seconds / jumps for seconds, jumps in side_by_side(ours, theirs))
    row(work, peer, first, second, "ns/jump")


def plain_loop() -> None:
    rates = bj.collision_rates(PAPER_GAS)
    for ntraj, times in ((4000, TIMES), (10, 500 * TIMES), (1, 2000 * TIMES)):
        _per_jump(
            f"paper's gas, ntraj = {ntraj:,}, to {times[-1]:g} s", "plain numba loop",
            lambda n=ntraj, t=times: _ours(rates, t, n), lambda n=ntraj, t=times: plain_jumps(rates, t, n),
        )  # fmt: skip


def two_workers() -> None:
    rates = bj.collision_rates(PAPER_GAS)
    _per_jump(
        "40,000 trajectories, two workers",
        "one worker",
        lambda: _ours(rates, TIMES, 40_000, 2),
        lambda: _ours(rates, TIMES, 40_000),
    )


def time_dependence() -> None:
    constant, times = bj.collision_rates(PAPER_GAS), np.linspace(0, 1, 201)
    ramp = bj.collision_rates(PAPER_GAS, ramp=bj.Ramp([0, 1], temperature_nk=[40, 20]))
    _per_jump(
        "constant rates",
        "our kernel on the ramp from 40 to 20 nK",
        lambda: _ours(constant, TIMES, 6000),
        lambda: _ours(ramp, times, 2000),
    )


@numba.njit
def _only_bits(state: Any, vectors: int) -> None:
    a, b = lanes.load(state, 0, lanes.WIDE), lanes.load(state, 8, lanes.WIDE)
    c, d = lanes.load(state, 16, lanes.WIDE), lanes.load(state, 24, lanes.WIDE)
    total = lanes.reinterpret(a)
    for _ in range(2 * vectors):
        uniform, a, b, c, d = streams.next_uniform(a, b, c, d)
        total = total + uniform
    lanes.store(state, 0, lanes.reinterpret(total))


def random_bits() -> None:
    rates, state = bj.collision_rates(PAPER_GAS), np.random.SeedSequence(1).generate_state(32, np.uint64)
    _per_jump(
        "a jump's two random numbers alone (the floor)",
        "the whole jump",
        lambda: _only_bits(state, 10**8) or 8e8,
        lambda: _ours(rates, TIMES, 4000),
    )


def _gillespy_solver(times: Any) -> Any:
    import gillespy2

    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]  # for scons
    model = gillespy2.Model()
    model.add_species(gillespy2.Species(name="X", initial_value=0, mode="discrete"))
    model.add_parameter(
        [gillespy2.Parameter(name=name, expression=value) for name, value in (("feed", 1000), ("loss", 0.1))]
    )
    model.add_reaction(gillespy2.Reaction(name="birth", products={"X": 1}, rate="feed"))
    model.add_reaction(gillespy2.Reaction(name="death", reactants={"X": 1}, rate="loss"))
    model.timespan(times)
    return gillespy2.SSACSolver(model=model)


def other_codes() -> None:
    import rebop

    n, times = np.arange(12_001), np.arange(51.0)
    rates = bj.JumpRates(feed=1000.0 * (n < n[-1]), loss=0.1 * n)
    exact = bj.solve_rate_equation(rates, times)
    network = rebop.Gillespie()
    network.add_reaction(1000.0, [], ["X"])
    network.add_reaction(0.1, ["X"], [])
    compilation, solver = timed(lambda: _gillespy_solver(times))

    def jumps_of(finals: list[Any]) -> float:
        assert abs(np.mean(finals) - exact.n0_mean[-1]) < 5 * exact.n0_std[-1] / len(finals) ** 0.5
        return exact.expected_jumps * len(finals)

    def by_rebop() -> float:
        return jumps_of([network.run({"X": 0}, tmax=50, nb_steps=50, rng=seed).X.values[-1] for seed in range(500)])

    def by_gillespy() -> float:
        return jumps_of([path["X"][-1] for path in solver.run(number_of_trajectories=200, seed=1)])

    peers = {"rebop": by_rebop, f"GillesPy2's C++ solver ({compilation:.0f} s to compile)": by_gillespy}
    for name, peer in peers.items():
        _per_jump("DSMTS 002-04", name, lambda: _ours(rates, times, 3000), peer)


def mcsolve() -> None:
    import qutip

    rates, times = bj.collision_rates(scaled(PAPER_GAS, 200)), np.linspace(0, 1, 51)
    options = {"norm_steps": 100, "norm_t_tol": 1e-12, "progress_bar": False}
    number = qutip.num(201)
    operators = bj.jump_operators(rates, banded=True)  # the faster choice for mcsolve

    def theirs() -> int:
        result = qutip.mcsolve(
            0 * number, qutip.basis(201, 0), times, operators, e_ops=[number], ntraj=4, seeds=1, options=options
        )
        return sum(map(len, result.col_times))

    _per_jump("200 atoms", "`qutip.mcsolve`, banded operators", lambda: _ours(rates, times, 50_000), theirs)
