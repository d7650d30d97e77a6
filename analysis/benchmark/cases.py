"""Long computations that any commit can run: `python -m analysis.benchmark.cases NAME FILE.npz`.

They use the `bec_jumps` of the current folder, and save the seconds with the result.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import bec_jumps as bj

from ..gases import LARGE_GAS, LARGE_TIMES, NARROW_LINE_GAS, scaled
from .timing import timed


def rate_equation(atoms: int = LARGE_GAS.atoms) -> Callable[[], np.ndarray]:
    rates = bj.collision_rates(scaled(LARGE_GAS, atoms))
    return lambda: bj.solve_rate_equation(rates, LARGE_TIMES, bin_width=atoms // 2000 or 1).probability.values


def rate_table(atoms: int = NARROW_LINE_GAS.atoms) -> Callable[[], np.ndarray]:
    return lambda: bj.collision_rates(scaled(NARROW_LINE_GAS, atoms)).table


if __name__ == "__main__":
    assert Path(bj.__file__).resolve().is_relative_to(Path.cwd().resolve())
    warnings.simplefilter("ignore", bj.AccuracyWarning)
    case = {"rate_equation": rate_equation, "rate_table": rate_table}[sys.argv[1]]
    case(10)()  # loads the kernels
    seconds, result = timed(case())
    np.savez(sys.argv[2], seconds=seconds, result=result)
