"""Do the errors of a fit mean what they say, and is a wrong model flagged?"""

import math
from typing import Any

import joblib
import numpy as np

import bec_jumps as bj
from bec_jumps.errors import noting_warnings
from bec_jumps.tables.writer import write_csv

from ..gases import PAPER_GAS
from ..paper.output import FOLDER
from .simulation import counted

TINY_GAS = PAPER_GAS.replace(atoms=100, temperature_nk=7.5)
TIMES = np.repeat(np.geomspace(0.05, 5, 12), 5)
COUNTING_ERROR = 2


def _thermal_shots(gas: bj.Gas, seed: int, **options: Any) -> dict[str, np.ndarray]:
    exact = bj.solve_rate_equation(bj.collision_rates(gas, **options), np.union1d(0, TIMES))
    return counted(exact, TIMES, COUNTING_ERROR, seed)


def fitted(start: bj.Gas, shots: Any, **options: Any) -> dict[str, Any]:
    with noting_warnings():
        found = bj.fit(start, shots, n_jobs=1, **options)
    return found.to_dict() | {"strays": found.shots.stray.values.sum()}


def report(name: str, truth: bj.Gas, fits: list[dict[str, Any]]) -> None:
    """Print the coverage, and store each fit's pulls."""
    table = {key: np.array([found[key] for found in fits], dtype=float) for key in ("p_value", "converged", "strays")}
    print(
        f"{name}: {len(fits)} fits, {table['converged'].sum():.0f} converged, {sum(table['p_value'] < 0.01)} flagged, "
        f"{np.count_nonzero(table['strays'])} with a stray"
    )
    for key in fits[0]["values"]:
        pulls = np.array([(found["values"][key] - getattr(truth, key)) / found["errors"][key] for found in fits])
        table[f"{key}_pull"] = pulls
        error, share = (
            math.sqrt(0.683 * 0.317 / pulls.size),
            np.mean([f["errors"][key] / f["values"][key] for f in fits]),
        )
        print(
            f"  {key} ± {share:.1%}: {np.mean(np.abs(pulls) < 1):.1%} within one error, for 68.3 ± {100 * error:.1f}%; "
            f"pulls of {pulls.mean():+.2f} ± {pulls.std():.2f}",
            flush=True,
        )
    write_csv(FOLDER / f"fits-{name}.csv", table)


def _report(name: str, truth: bj.Gas, start: bj.Gas, samples: list[Any], **options: Any) -> None:
    report(name, truth, joblib.Parallel(-1)(joblib.delayed(fitted)(start, shots, **options) for shots in samples))


def thermal() -> None:
    start = TINY_GAS.replace(temperature_nk=9, scattering_length_nm=4)
    samples = [_thermal_shots(TINY_GAS, seed) for seed in range(150)]
    options = {"vary": ["temperature_nk", "scattering_length_nm"], "counting_error": COUNTING_ERROR}
    _report("thermal", TINY_GAS, start, samples, **options)


def wrong() -> None:
    """Only T is fitted, to shots of a gas that collides twice as often, or whose atom number scatters by 15 %."""
    options = {"vary": "temperature_nk", "counting_error": COUNTING_ERROR}
    faster = TINY_GAS.replace(scattering_length_nm=5.7 * math.sqrt(2))
    _report("wrong-rate", faster, TINY_GAS, [_thermal_shots(faster, seed) for seed in range(25)], **options)
    samples = []
    for seed in range(25):
        fewer, more = (_thermal_shots(TINY_GAS.replace(atoms=atoms), seed) for atoms in (85, 115))
        is_fewer = np.random.default_rng([seed, 1]).random(TIMES.size) < 0.5
        samples.append({"time_s": TIMES, "n0": np.where(is_fewer, fewer["n0"], more["n0"])})
    _report("wrong-noise", TINY_GAS, TINY_GAS, samples, **options)
