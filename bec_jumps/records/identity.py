"""Whether two results are of the same problem, though other processors or releases made them.

numpy's functions differ in their last bits from one processor to the next, and so do the rates, the
time grids and the initial states that are computed with them.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..rates import JumpRates
from ..support.quantities import Floats

Attrs = Mapping[Any, Any]

_ROUNDING = 1e-12
_RATE_ACCURACY = 1e-6
_SKETCHED_PARTS = 8
COLLISIONS_SOLVER, KINETIC_SOLVER = WHOLE_GAS_SOLVERS = "collisions", "kinetic-trajectories"
PARTICLES_SOLVER = "particles"


def follows_whole_gas(attrs: Attrs) -> bool:
    """Whether each trajectory of a result has its own N and T, and is not one of jump rates in N0 alone."""
    return attrs.get("solver") in WHOLE_GAS_SOLVERS


def same_kind_of_model(first: str | None, second: str | None) -> bool:
    """Of two solvers. All those that take jump rates solve one model."""
    return first == second or not {first, second} & {*WHOLE_GAS_SOLVERS}


def same_numbers(first: Any, second: Any) -> bool:
    """Whether two values, arrays or nests of JSON differ by no more than rounding."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same_numbers(first[key], second[key]) for key in first)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(same_numbers, first, second))
    if isinstance(first, np.ndarray):
        return first.shape == second.shape and bool(np.allclose(first, second, rtol=_ROUNDING, atol=0))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_ROUNDING)
    return bool(first == second)


def same_json(first: Attrs, second: Attrs, *names: str) -> bool:
    """Whether these attributes, which are JSON, say the same."""
    return all(same_numbers(*(json.loads(attrs.get(name, "null")) for attrs in (first, second))) for name in names)


def _rounded(sums: Floats) -> str:
    return json.dumps([[float(f"{total:.9g}") for total in row] for row in sums])


def sketches(rates: JumpRates) -> dict[str, str]:
    """Sums over parts of the tables. Unlike a fingerprint, they can be compared to a tolerance.

    `rates_sketch` is of the first and the last table. `course_sketch` is of the integrals over equal spans of time,
    to which every table adds. Results of releases 0.1.0 and 0.2.0 lack it.
    """
    sums = np.array([part.sum(axis=-1) for part in np.array_split(rates.stored, _SKETCHED_PARTS, axis=-1)])
    found = {"rates_sketch": _rounded(sums[:, [0, -1]].reshape(_SKETCHED_PARTS, -1))}
    if (knots := rates.times) is not None and knots.size > 2:
        edges = np.linspace(knots[0], knots[-1], _SKETCHED_PARTS + 1)
        times = np.union1d(knots, edges)
        values = np.apply_along_axis(lambda column: np.interp(times, knots, column), 1, sums)
        areas = np.diff(times)[:, None] * (values[:, 1:] + values[:, :-1]) / 2
        integrals = np.add.reduceat(areas, np.searchsorted(times, edges[:-1]), axis=1)
        found["course_sketch"] = _rounded(integrals.reshape(_SKETCHED_PARTS, -1))
    return found


def _same_sketch(first: str, second: str) -> bool:
    sums = np.array([json.loads(first), json.loads(second)])
    return bool((np.ptp(sums, axis=0) <= _RATE_ACCURACY * sums.max(axis=(0, 2))[:, None]).all())


def _same_rates(first: Attrs, second: Attrs) -> bool:
    if first.get("rates_fingerprint") == second.get("rates_fingerprint"):
        return same_json(first, second, "gas", "options") or "rates_fingerprint" in first
    if first.get("gas", "null") == "null" or not same_json(first, second, "gas", "options"):
        return False
    if shared := [name for name in ("rates_sketch", "course_sketch") if name in first and name in second]:
        return all(_same_sketch(first[name], second[name]) for name in shared)
    if "trap_hz" in json.loads(first["options"]).get("ramp", {}):
        warn(
            "these trajectories were run on different tables of the same trap ramp; release 0.1.0 could step "
            "over a resonance of the trap, so compare them with the rate equation, or run its part again"
        )
    return True


def means_sketch(n0: Floats, atoms: Floats) -> dict[str, str]:
    """Of the kinetic cloud's mean N0 and N at even times. It shows whether another release solved the same model."""
    return {"means_sketch": _rounded(np.array([n0, atoms]))}


def _same_means(first: Attrs, second: Attrs) -> bool:
    sketches = [attrs["means_sketch"] for attrs in (first, second) if "means_sketch" in attrs]
    return len(sketches) < 2 or _same_sketch(*sketches)


def _same_start(first: Attrs, second: Attrs) -> bool:
    starts = first["initial"], second["initial"]
    if starts[0] == starts[1] or not all(str(start).startswith("[") for start in starts):
        return bool(starts[0] == starts[1])
    # An equilibrium inherits the error of its rates.
    allowed = 1e-10 if first["rates_fingerprint"] == second["rates_fingerprint"] else _RATE_ACCURACY
    return bool(np.abs(np.subtract(*map(json.loads, starts))).sum() <= allowed)


def difference(first: Attrs, first_times: Floats, second: Attrs, second_times: Floats) -> str | None:
    """In what two problems differ, given the attributes and the times of their results."""
    solvers, whole_gas = (first.get("solver"), second.get("solver")), follows_whole_gas(first)
    if not same_kind_of_model(*solvers):
        what = "every collision" if COLLISIONS_SOLVER in solvers else "the cloud of each run"
        return f"different models (only one of them follows {what})"
    if whole_gas and len({json.loads(attrs["options"]).get("hartree_fock", False) for attrs in (first, second)}) > 1:
        return "different models (only one of them has the mean field, hartree_fock)"
    if first["atoms"] != second["atoms"] or not _same_rates(first, second) or not _same_means(first, second):
        if first.get("gas", "null") != "null" and same_json(first, second, "gas", "options"):
            return (
                "different models (the gas and its options are the same, but the rates have moved, from one release "
                "to another or with the span of the times; the earlier sample still loads, but cannot be pooled)"
            )
        return f"different models (their {'options, gases or ramps' if whole_gas else 'rates'} differ)"
    if first.get("own_terms") or second.get("own_terms"):  # of which a result records only the names
        return "different models (a Hamiltonian or collapse operators were added)"
    if not same_numbers(first_times, second_times):
        return "different time grids"
    if not _same_start(first, second):
        return "different initial states"
    if first["bin_width"] != second["bin_width"]:
        return "different values of bin_width"
    return None
