"""The kinetic cloud's trajectories against its mean equations and against every collision, on two cores."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import bec_jumps as bj
from tests.kinetic.references import CUT, CUT_GAS, SMALL_CUT, SMALL_GAS, held, rubidium

from .kinetic import TIMES, afresh
from .timing import PROJECT, row, side_by_side

_PEAK_MEMORY = """
import resource
from analysis.benchmark.kinetic_trajectories import CUT, CUT_GAS, TIMES, bj
bj.run_kinetics(CUT_GAS, TIMES, 10_000, ramp=CUT, seed=1, keep_trajectories=True)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def cut_trajectories() -> None:
    (ours, _), (theirs, _) = side_by_side(
        afresh(bj.run_kinetics, CUT_GAS, TIMES, 10_000, ramp=CUT, seed=1, keep_trajectories=True),
        afresh(bj.solve_kinetics, CUT_GAS, TIMES, ramp=CUT),
    )
    mib = float(
        subprocess.run([sys.executable, "-c", _PEAK_MEMORY], cwd=PROJECT, capture_output=True, check=True).stdout
    )
    row(f"10,000 kinetic trajectories of the cut, in {mib:.0f} MiB", "its mean and spread", ours, theirs, "s")


def against_every_collision() -> None:
    """The cut of 6,000 atoms, scaled up. Our time includes solving the mean."""
    scale, counts = np.cbrt(1e5 / 6000), (10_000, 8)
    gas, ramp, times = rubidium(1e5, 60, 49 * scale, 5.7), held(122.38 * scale), np.linspace(0, 4 / scale**2, 81)
    options = {"ramp": ramp, "hartree_fock": True, "seed": 1}
    (ours, _), (theirs, _) = side_by_side(
        afresh(bj.run_kinetics, gas, times, counts[0], **options),
        afresh(bj.run_collisions, gas, times, ntraj=counts[1], **options),
        rounds=3,
    )
    row(
        "a kinetic trajectory, 1e5 atoms",
        "one of every collision",
        1e3 * ours / counts[0],
        1e3 * theirs / counts[1],
        "ms",
    )


def collisions_in_the_field() -> None:
    works = (
        afresh(bj.run_collisions, SMALL_GAS, TIMES, ntraj=200, ramp=SMALL_CUT, hartree_fock=field, seed=1)
        for field in (True, False)
    )
    (ours, _), (theirs, _) = side_by_side(*works, rounds=3)
    row("200 trajectories of every collision, 6,000 atoms, mean field", "without it", ours, theirs, "s")


def noisy_beams() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bec_jumps", "run", "examples/optical.toml", "--out", Path(folder, "run")]

        def run(*more: str) -> None:
            subprocess.run([*command, "--overwrite", *more], cwd=PROJECT, capture_output=True, check=True)

        (noisy, _), (quiet, _) = side_by_side(lambda: run("--set", "gas.atoms_noise=0.1"), run, rounds=2)
    row("bec-jumps run examples/optical.toml, 10 % noise in N", "without noise", noisy, quiet, "s")
