"""Trajectories against a plain loop, other Gillespie codes, QuTiP, and the cost of their random bits."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

import bec_jumps as bj
from bec_jumps.support import lanes, streams

from ..gases import PAPER_GAS, scaled
from .plain import gillespie
from .timing import PROJECT, ROUNDS, row, side_by_side, timed

TIMES = np.linspace(0, 0.1, 201)


def _ours(rates: bj.JumpRates, times: Any, ntraj: int, n_jobs: int = 1) -> int:
    return bj.run_trajectories(rates, times, ntraj=ntraj, seed=1, n_jobs=n_jobs).jumps


def _per_jump(work: str, peer: str, ours: Any, theirs: Any, rounds: int = ROUNDS) -> None:
    first, second = (1e9 * seconds / jumps for seconds, jumps in side_by_side(ours, theirs, rounds=rounds))
    row(work, peer, first, second, "ns/jump")


def against_the_loop(ntraj: int = 4000, stretch: int = 1, note: str = "") -> None:
    rates, times = bj.collision_rates(PAPER_GAS), stretch * TIMES
    _per_jump(
        f"paper's gas, ntraj = {ntraj:,}, to {times[-1]:g} s{note}", "plain numba loop",
        lambda: _ours(rates, times, ntraj), lambda: gillespie(rates, times, ntraj, 1)[1],
    )  # fmt: skip


def plain_loop() -> None:
    against_the_loop()


def avx2_only() -> None:
    """numba reads its target when it is imported, so this takes a new process. Both loops are compiled for it."""
    if not {"+avx2", "+fma"} <= set(get_host_cpu_features().split(",")):
        print("| compiled for AVX2 only: not on this processor | | | | |")
        return
    code = f"from {__name__} import against_the_loop; against_the_loop(note=', compiled for AVX2 only')"
    target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    subprocess.run([sys.executable, "-c", code], cwd=PROJECT, env=os.environ | target, check=True)


def few_trajectories() -> None:
    against_the_loop(10, 200)
    against_the_loop(1, 2000)


def two_workers() -> None:
    rates = bj.collision_rates(PAPER_GAS)
    _per_jump(
        "10,000 trajectories, two workers",
        "one worker",
        lambda: _ours(rates, TIMES, 10_000, 2),
        lambda: _ours(rates, TIMES, 10_000),
    )


def time_dependence() -> None:
    constant, times = bj.collision_rates(PAPER_GAS), np.linspace(0, 1, 201)
    ramp = bj.collision_rates(PAPER_GAS, ramp=bj.Ramp([0, 1], temperature_nk=[40, 20]))
    _per_jump(
        "constant rates",
        "our kernel on the ramp from 40 to 20 nK",
        lambda: _ours(constant, TIMES, 2000),
        lambda: _ours(ramp, times, 1000),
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


@contextlib.contextmanager
def optimising_compiler() -> Iterator[None]:
    """GillesPy2 compiles with no optimisation and has no setting for it, so it is given a g++ that optimises."""
    with tempfile.TemporaryDirectory() as folder:
        compiler = Path(folder, "g++")
        compiler.write_text(f'#!/bin/sh\nexec "{shutil.which("g++")}" -O3 -march=native "$@"\n')
        compiler.chmod(0o700)
        folders = folder, os.path.dirname(sys.executable), os.environ["PATH"]  # the second for scons
        with mock.patch.dict(os.environ, PATH=os.pathsep.join(folders)):
            yield


def gillespy_birth_death(feed: float, loss: float, times: Any) -> Any:
    import gillespy2

    model = gillespy2.Model()
    model.add_species(gillespy2.Species(name="X", initial_value=0, mode="discrete"))
    model.add_parameter(
        [gillespy2.Parameter(name=name, expression=value) for name, value in (("feed", feed), ("loss", loss))]
    )
    model.add_reaction(gillespy2.Reaction(name="birth", products={"X": 1}, rate="feed"))
    model.add_reaction(gillespy2.Reaction(name="death", reactants={"X": 1}, rate="loss"))
    model.timespan(times)
    return model


@optimising_compiler()
def other_codes() -> None:
    import gillespy2
    import rebop

    n, times = np.arange(12_001), np.arange(51.0)
    rates = bj.JumpRates(feed=1000.0 * (n < n[-1]), loss=0.1 * n)
    exact = bj.solve_rate_equation(rates, times)
    network = rebop.Gillespie()
    network.add_reaction(1000.0, [], ["X"])
    network.add_reaction(0.1, ["X"], [])
    compilation, solver = timed(lambda: gillespy2.SSACSolver(model=gillespy_birth_death(1000, 0.1, times)))

    def jumps_of(finals: list[Any]) -> float:
        assert abs(np.mean(finals) - exact.n0_mean[-1]) < 5 * exact.n0_std[-1] / len(finals) ** 0.5
        return exact.expected_jumps * len(finals)

    def by_rebop() -> float:
        return jumps_of([network.run({"X": 0}, tmax=50, nb_steps=50, rng=seed).X.values[-1] for seed in range(500)])

    def by_gillespy() -> float:
        return jumps_of([path["X"][-1] for path in solver.run(number_of_trajectories=200, seed=1)])

    peers = {"rebop": by_rebop, f"GillesPy2's C++ solver ({compilation:.0f} s to compile)": by_gillespy}
    for name, peer in peers.items():
        _per_jump("DSMTS 002-04", name, lambda: _ours(rates, times, 3000), peer, rounds=3)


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

    _per_jump("200 atoms", "`qutip.mcsolve`, banded operators", lambda: _ours(rates, times, 50_000), theirs, rounds=2)
