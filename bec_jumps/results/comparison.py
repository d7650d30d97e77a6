"""Do two results describe the same p(N0, t)?"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..support.display import html_table
from ..support.quantities import Floats
from .significance import Finding, against_exact, against_sample, unbinned_mean

SIGNIFICANCE = 1e-3
TOLERANCE = 1e-6  # in total variation, between two deterministic results
_SOLVER_ERROR = {"lindblad": 1e-6}
_DEFAULT_ERROR = 1e-8
_CROSSING_PROBES = 300


@dataclass(frozen=True, repr=False)
class Comparison:
    """The verdict of `compare`. It is true in an `if` when the results agree.

    Attributes:
        agrees: Whether the results are compatible.
        p_value: A bound on the chance of so large a difference between right results; None if neither
            is sampled.
        distance: The largest total variation over time. With a sample, it is mostly sampling noise.
        solvers: The two methods.
        worst_time_s: Where the evidence of a difference is strongest.
        worst_feature: In what it lies.
    """

    agrees: bool
    p_value: float | None
    distance: float
    solvers: tuple[str, str]
    worst_time_s: float
    worst_feature: str

    def __bool__(self) -> bool:
        return self.agrees

    def _parts(self) -> tuple[str, str]:
        verdict = f"{' and '.join(self.solvers)} {'agree' if self.agrees else 'DISAGREE'}"
        if self.p_value is None:
            evidence = f"total variation up to {self.distance:.2g} (tolerance {TOLERANCE:g})"
        else:
            evidence = f"p = {self.p_value:.2g} (alarm below {SIGNIFICANCE:g}), largest distance {self.distance:.2g}"
        if not self.agrees:
            evidence += f"; most clearly in the {self.worst_feature} at t = {self.worst_time_s:.4g} s"
        return verdict, evidence

    def __repr__(self) -> str:
        return ": ".join(self._parts())

    def _repr_html_(self) -> str:
        verdict, evidence = self._parts()
        return html_table(verdict, [(evidence,)])


def _table(result: xr.Dataset) -> Floats:
    if (
        not isinstance(result, xr.Dataset)
        or "probability" not in result
        or set(result.probability.dims) != {"time", "n0"}
    ):
        raise InputError("compare needs two results with a probability over time and n0, as the three solvers return")
    table = result.probability.transpose("time", "n0").values
    if not (table.size and table.min() >= -_DEFAULT_ERROR and np.abs(table.sum(axis=1) - 1).max() < 1e-5):
        raise InputError("a result's probability does not add up to 1 at every time; compare whole results")
    return np.maximum(table, 0)


def _on_common_bins(a: xr.Dataset, b: xr.Dataset) -> list[Floats]:
    tables = [_table(a), _table(b)]
    if a.time.size != b.time.size or not np.allclose(a.time, b.time, rtol=1e-12, atol=0):
        raise InputError("the results have different times; solve both on the same grid")
    if a.attrs.get("atoms") != b.attrs.get("atoms") and "atoms" in a.attrs and "atoms" in b.attrs:
        raise InputError(f"the results have different numbers of atoms, {a.atoms} and {b.atoms}")
    coarse = min(a.n0.values, b.n0.values, key=len)
    for place, result in enumerate((a, b)):
        if not np.isin(coarse, result.n0).all() or coarse[0] != result.n0[0]:
            raise InputError("the results have different bins of n0; make one bin_width a multiple of the other")
        if coarse.size < result.n0.size:
            tables[place] = np.add.reduceat(tables[place], np.searchsorted(result.n0, coarse), axis=1)
    return tables


def _findings(sample: xr.Dataset, other: xr.Dataset, sampled: Floats, others: Floats) -> Iterator[tuple[int, Finding]]:
    """Every test of a sample against another result, given their tables, with the output that it is about."""
    size, other_size = sample.ntraj, other.attrs.get("ntraj")
    slack = _SOLVER_ERROR.get(other.attrs.get("solver", ""), _DEFAULT_ERROR)
    for output, (first, second) in enumerate(zip(sampled, others, strict=True)):
        occupied = np.flatnonzero(first + second)
        span = slice(occupied[0], occupied[-1] + 1)
        counts = np.rint(first[span] * size)
        if other_size:
            found = against_sample(counts, np.rint(second[span] * other_size))
        else:
            found = against_exact(counts, second[span], slack)
        yield from ((output, finding) for finding in found)
    # Wide bins can hide a wrong mean.
    if not other_size and any(result.attrs.get("bin_width", 1) > 1 for result in (sample, other)):
        for output, gap in enumerate(sample.n0_mean.values - other.n0_mean.values):
            yield output, unbinned_mean(gap, other.n0_std.values[output], sample.atoms, size, slack)


def _combined(findings: list[tuple[int, Finding]]) -> tuple[float, int, str]:
    """Bonferroni's bound, which holds however the times are correlated. Each family gets an equal share."""
    tests: Counter[str] = Counter()
    for _, finding in findings:
        tests[finding.family] += finding.tests
    bound, output, family = min((f.p_value * tests[f.family] * len(tests), at, f.family) for at, f in findings)
    return min(bound, 1.0), output, family


def _compare_crossings(passage: Any, sample: xr.DataArray) -> Comparison:
    """Kolmogorov's test, with the bound of Dvoretzky, Kiefer, Wolfowitz and Massart."""
    if sample.attrs.get("solver") != "crossing-times" or not hasattr(passage, "distribution"):
        raise InputError("compare takes two solver results, or a first passage and its sample; use .sample(ntraj)")
    crossings = np.sort(sample.values)
    finite = crossings[np.isfinite(crossings)]
    probes = np.union1d(finite[:: max(finite.size // _CROSSING_PROBES, 1)], [sample.until_s])
    exact = passage.distribution(probes).arrived.values
    gaps = np.abs(np.searchsorted(crossings, probes, side="right") / crossings.size - exact)
    p_value = min(2 * math.exp(-2 * crossings.size * gaps.max() ** 2), 1.0)
    names, worst_time = ("first passage", "crossing times"), float(probes[gaps.argmax()])
    return Comparison(p_value >= SIGNIFICANCE, p_value, float(gaps.max()), names, worst_time, "share arrived")


def compare(a: Any, b: Any) -> Comparison:
    """Test whether two results describe the same distribution at all times.

    A sample is tested in its mean, spread, quantiles, single states and parity at every time. Right
    results raise a false alarm at most once in 1,000 comparisons. Two deterministic results agree
    when they are within 1e-6 in total variation. A `first_passage` can be compared with its `sample`.

    >>> from bec_jumps import JumpRates, run_trajectories, solve_rate_equation
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> compare(run_trajectories(rates, [0, 1], ntraj=1000, seed=1), solve_rate_equation(rates, [0, 1])).agrees
    True
    """
    if isinstance(a, xr.DataArray) or isinstance(b, xr.DataArray):
        return _compare_crossings(a, b) if isinstance(b, xr.DataArray) else _compare_crossings(b, a)
    tables = _on_common_bins(a, b)
    distances = np.abs(tables[0] - tables[1]).sum(axis=1) / 2
    distance = float(distances.max())
    names = a.attrs.get("solver", "first result"), b.attrs.get("solver", "second result")
    if not (a.attrs.get("ntraj") or b.attrs.get("ntraj")):
        worst_time = float(a.time[distances.argmax()])
        return Comparison(distance <= TOLERANCE, None, distance, names, worst_time, "distribution")

    findings = _findings(a, b, *tables) if a.attrs.get("ntraj") else _findings(b, a, *tables[::-1])
    p_value, output, family = _combined(list(findings))
    return Comparison(p_value >= SIGNIFICANCE, p_value, distance, names, float(a.time[output]), family)


def most_exact(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Of several solvers' results, the one to trust most."""
    rank = {"rate-equation": 0, "lindblad": 1, "trajectories": 2}
    return min(results, key=lambda result: rank.get(result.attrs.get("solver", ""), len(rank)))
