"""The rate table, the rate equation and the command, against a peer where there is one."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from unittest import mock

import numpy as np
from scipy import integrate, sparse

import bec_jumps as bj
from bec_jumps.support.channels import STEPS
from bec_jumps.support.quantities import Floats
from tests.kinetic.references import CUT, CUT_GAS

from ..gases import PAPER_GAS
from .plain import single_coefficients
from .timing import PROJECT, row, side_by_side, timed
from .trajectories import TIMES


def rate_table() -> None:
    with mock.patch.dict(os.environ, BEC_JUMPS_CACHE="off"):
        (ours, rates), (theirs, plain) = side_by_side(
            lambda: bj.collision_rates(PAPER_GAS), lambda: single_coefficients(PAPER_GAS), rounds=3
        )
    gap = np.abs(plain[0, 1:] * 2 * np.arange(1999, 0, -1) / rates.feed[1998::-1] - 1).max()
    row("the paper's rate table, uncached", f"plain numpy, `single` only (they differ by {gap:.0e})", ours, theirs, "s")


def rate_equation() -> None:
    rates = bj.collision_rates(PAPER_GAS)
    diagonals = np.vstack([rates.table[0], -rates.table[0].sum(axis=0)])
    generator = sparse.dia_array((diagonals, [*(-step for step in STEPS), 0]), shape=(2001, 2001)).tocsc()

    def radau(tolerance: float) -> Floats:
        return integrate.solve_ivp(
            lambda _, p: generator @ p, TIMES[[0, -1]], np.eye(1, 2001)[0], "Radau", TIMES, jac=generator,
            rtol=tolerance, atol=tolerance / 1000,
        ).y.T  # fmt: skip

    reference = radau(1e-11)

    def error(probability: Floats) -> float:
        return np.abs(probability - reference).sum(axis=1).max() / 2

    # The peer gets the loosest tolerance that meets 1e-8.
    tolerance = next(t for t in 10 ** -np.arange(5, 11, 0.5) if error(radau(t)) < 1e-8)
    (ours, result), (theirs, peer) = side_by_side(
        lambda: bj.solve_rate_equation(rates, TIMES), lambda: radau(tolerance)
    )
    work = f"rate equation, 201 times (error {error(result.probability.values):.0e})"
    row(work, f"scipy's Radau, sparse Jacobian (error {error(peer):.0e})", ours, theirs, "s")


def kinetic_rates() -> None:
    times = np.linspace(0, 4, 81)
    with warnings.catch_warnings(action="ignore", category=bj.AccuracyWarning):
        rates = bj.kinetic_rates(CUT_GAS, times, ramp=CUT)
    work = "`kinetic_rates` of the cut"

    def sample(until: int) -> int:
        return bj.run_trajectories(rates, times[:until], ntraj=32, seed=1, n_jobs=1, bin_width=200).jumps

    bj.solve_rate_equation(rates, times[:2], bin_width=200), sample(2)  # these load the kernels
    seconds, _ = timed(lambda: bj.solve_rate_equation(rates, times, bin_width=200))
    print(f"| {work}: rate equation, to 4 s | | {seconds:.2g} s | | |")
    seconds, jumps = timed(lambda: sample(9))
    print(f"| {work}: 32 trajectories, to {times[8]:g} s | | {1e9 * seconds / jumps:.2g} ns/jump | | |")


def _start(*arguments: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-m", "bec_jumps", "run", *arguments], env=os.environ | {"BEC_JUMPS_CACHE": "off"}, text=True,
        stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
    )  # fmt: skip


def cooling_ramp() -> None:
    with tempfile.TemporaryDirectory() as folder:
        process = _start(str(PROJECT / "examples" / "ramp.toml"), "--out", folder)
        seconds, _ = timed(process.communicate)
    assert process.returncode == 0
    print(f"| `bec-jumps run examples/ramp.toml`, uncached | | {seconds:.0f} s | | |")


def interrupt() -> None:
    with tempfile.TemporaryDirectory() as folder:
        process = _start("--out", folder, "--insist", "--set", "run.duration_s=1e9")
        assert process.stderr
        next(line for line in process.stderr if line.startswith("Expecting"))
        time.sleep(5)
        process.send_signal(signal.SIGTERM)  # handled as Ctrl-C is, and not ignored in a background job
        seconds, _ = timed(process.communicate)
    assert process.returncode == 130
    print(f"| from an interrupt inside one long trajectory to the exit | | {seconds:.2f} s | | |")
