"""Writes analysis/figures/leaping-gaps.csv: `python -m analysis.leaping`, or with the names of some cases to print."""

import sys
import time

import numpy as np
from scipy import stats

import bec_jumps as bj
from bec_jumps.tables.writer import write_csv

from ..paper.output import FOLDER
from .cases import CASES

NTRAJ = 100_000
# Cases that are cheap enough for other tolerances, at which a gap shows only in more paths.
TIGHT = ("birth_death", "pair_jumps", "pulse", "extinction")
LOOSE = ("paper_gas", "equilibrium", "stiff_nodes", "metastable", "washboard", "pair_jumps")


def gaps(name: str, runs: list[tuple[float, int]]) -> list[dict]:
    """The largest gap between cumulative distributions at any output time, beside what exact paths would show."""
    rates, times, initial = CASES[name]()
    options = {"initial": initial, "bin_width": rates.atoms // 100_000 + 1}
    exact, rows = bj.solve_rate_equation(rates, times, **options), []
    for tolerance, ntraj in runs:
        began = time.process_time()
        sample = bj.run_trajectories(
            rates, times, ntraj=ntraj, seed=1, n_jobs=1, method="leap", leap_tolerance=tolerance, **options
        )
        seconds = time.process_time() - began
        gap = float(np.abs((sample.probability - exact.probability).cumsum("n0")).max())
        noise = stats.kstwobign.ppf(0.95 ** (1 / (len(times) - 1))) / ntraj**0.5
        row = {"case": name, "leap_tolerance": tolerance, "ntraj": ntraj, "gap": round(gap, 5)}
        rows.append(row | {"noise_95_percent": round(noise, 5), "us_per_path": round(1e6 * seconds / ntraj)})
        print(*rows[-1].values(), flush=True)
    return rows


rows = []
for name in sys.argv[1:] or CASES:
    rows += gaps(name, [(0.01, NTRAJ), *[(0.002, 10 * NTRAJ)] * (name in TIGHT), *[(0.1, NTRAJ)] * (name in LOOSE)])
if not sys.argv[1:]:
    write_csv(FOLDER / "leaping-gaps.csv", {column: [row[column] for row in rows] for column in rows[0]})
