"""Three parameters of the optical example, fitted to 60 simulated shots of N0, N and T.

python -m analysis.benchmark.fit [WORKERS] [ATOMS_NOISE]
"""

import sys
import time

import numpy as np
import psutil

import bec_jumps as bj
from bec_jumps.cli.settings.reader import read_settings

from .timing import PROJECT

TIMES = np.repeat(np.linspace(0.25, 5, 20), 3)
GUESS = {"atoms": 1.2e6, "main.waist_um": 57, "lifetime_s": 30}
ERRORS = {"n0": (0.05, 2000), "atoms": (0.03, 0), "temperature_nk": (0.04, 0)}  # a share, and a floor


def simulated(gas: bj.Gas, ramp: bj.Ramp, seed: int = 1) -> dict[str, np.ndarray]:
    """With a noise, each shot is solved from its own start. The errors hide the shots' own small spread."""
    rng, grid = np.random.default_rng(seed), np.union1d(0, TIMES)
    starts = np.round(gas.atoms * (1 + gas.atoms_noise * rng.normal(size=TIMES.size)))
    runs = {
        atoms: bj.solve_kinetics(gas.replace(atoms=atoms, atoms_noise=0), grid, ramp=ramp, spread=False)
        for atoms in set(starts)
    }
    table = {"time": TIMES}
    for name, (share, floor) in ERRORS.items():
        variable = name.replace("n0", "n0_mean")
        true = np.array([runs[atoms][variable].sel(time=time) for atoms, time in zip(starts, TIMES, strict=True)])
        errors = np.hypot(share * true, floor)
        table |= {name: true + errors * rng.normal(size=true.size), f"{name}_error": errors}
    return table


def _cpu_s() -> float:
    """Of this process and its workers."""
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (own, *own.children(recursive=True)))


def optical_fit(workers: int = 2, atoms_noise: float = 0.0) -> bj.Fit:
    settings = read_settings(PROJECT / "examples" / "optical.toml", ())
    gas, ramp = settings.gas.replace(atoms_noise=atoms_noise), settings.ramp
    shots = simulated(gas, ramp)
    began, cpu_s = time.perf_counter(), _cpu_s()
    result = bj.fit(
        gas.replace(**GUESS), shots, vary=GUESS, use=ERRORS, ramp=ramp, cloud="kinetic", n_jobs=workers, progress=True
    )
    print(f"{result}\nThe truth is {', '.join(f'{name} = {gas.parameter(name):g}' for name in GUESS)}.")
    print(f"{result.solves} solves in {time.perf_counter() - began:.0f} s, and {_cpu_s() - cpu_s:.0f} s of CPU time")
    return result


if __name__ == "__main__":
    optical_fit(*(kind(word) for kind, word in zip((int, float), sys.argv[1:], strict=False)))
