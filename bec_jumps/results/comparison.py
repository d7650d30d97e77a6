"""Do two results describe the same p(N0, t)?"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..records.identity import follows_whole_gas, same_kind_of_model, same_numbers
from ..records.intake import bin_width, checked_crossings, checked_result, require_all_probability
from ..records.samples import leap_tolerance
from ..support.display import html_table, moment
from ..support.quantities import Floats
from .binned import BinnedPair, Moments
from .cloud_gaps import cloud_gaps, is_of_particles
from .significance import Finding, against_exact, against_sample, kolmogorov, within_gap

SIGNIFICANCE = 1e-3
TOLERANCE = 1e-6  # in total variation, between two deterministic results
_SOLVER_ERROR = {"lindblad": 1e-6}
_DEFAULT_ERROR = 1e-8
_CROSSING_PROBES = 300
_KOLMOGOROV_MEAN = math.sqrt(math.pi / 2) * math.log(2)  # of √ntraj times the largest gap that sampling leaves
_LEAST_SHOWN = 1e-99


@dataclass(frozen=True, repr=False)
class Comparison:
    """The verdict of `compare`. It is true in an `if` when the results agree.

    Attributes:
        agrees: Whether the results are compatible. True between different models, untested.
        p_value: A bound on the chance of so large a difference between right results; None if neither
            is sampled, or if nothing is tested.
        distance: The largest total variation over time. With a sample, it is mostly sampling noise. Between
            different models, it is the largest gap between the cumulative distributions, which is far less noisy.
        solvers: The two methods.
        worst_time_s: Where the evidence of a difference is strongest.
        worst_feature: In what it lies.
        ntraj: The size of each sample.
        own_terms: Whether either has a Hamiltonian or collapse operators added. They are then not one model solved
            twice, and agreement says only that their populations are the same.
        leap_tolerance: The gap between cumulative distributions that is allowed because either leapt.
    """

    agrees: bool
    p_value: float | None
    distance: float
    solvers: tuple[str, str]
    worst_time_s: float
    worst_feature: str
    ntraj: tuple[int, ...] = ()
    own_terms: bool = False
    leap_tolerance: float = 0.0

    def __bool__(self) -> bool:
        return self.agrees

    @property
    def is_test(self) -> bool:
        """False between different models, which have only a distance."""
        return same_kind_of_model(*self.solvers)

    def _sampled(self) -> str:
        is_whole_gas = follows_whole_gas({"solver": self.solvers[0]})
        one, many = ("shot", "shots") if is_whole_gas else ("trajectory", "trajectories")
        if not self.ntraj:
            return "the sample"
        return f"{' and '.join(f'{count:,}' for count in self.ntraj)} {one if self.ntraj == (1,) else many}"

    def _parts(self) -> tuple[str, str]:
        names, when = " and ".join(self.solvers), moment(self.worst_time_s, 4)
        if not self.is_test:
            noise = min(_KOLMOGOROV_MEAN * math.sqrt(sum(1 / count for count in self.ntraj)), 1)
            return f"{names} are different models, so their distance is no alarm", (
                f"the cumulative distributions of N0 differ by up to {self.distance:.2g}, at {when} "
                f"(sampling alone gives about {noise:.1g} at any one time)"
            )
        if self.p_value is None:
            evidence = f"they differ by up to {self.distance:.2g} in total variation (tolerance {TOLERANCE:g})"
        else:
            chance = f"p = {self.p_value:.2g}" if self.p_value > _LEAST_SHOWN else f"p < {_LEAST_SHOWN:g}"
            found = "no difference" if self.agrees else "a difference"
            leaping = f"the leap tolerance of {self.leap_tolerance:g} and " if self.leap_tolerance else ""
            evidence = f"{found} beyond {leaping}sampling error in {self._sampled()}"
            evidence += f" ({chance}, alarm below {SIGNIFICANCE:g})"
        if self.own_terms:
            names += " are different models, and"
        if self.agrees:
            return f"{names} agree{' in p(N0) alone' if self.own_terms else ''}", evidence
        return f"{names} DISAGREE", f"{evidence}; most clearly in the {self.worst_feature} at {when}"

    def __repr__(self) -> str:
        return ": ".join(self._parts())

    def _repr_html_(self) -> str:
        verdict, evidence = self._parts()
        return html_table(verdict, [(evidence,)])


@dataclass(frozen=True, repr=False, kw_only=True)
class CloudComparison(Comparison):
    """Of the kinetic cloud with classical particles. A gap is the cloud's value over theirs, less 1, at its worst.

    Attributes:
        atoms_gap, all_atoms_gap, temperature_gap: Of N, of N with the atoms above the depth, and of T.
        until_s: The last time that the particles reached.
        phase_space_density: Their highest. The Bose statistics that they lack matter as it nears 1.
    """

    atoms_gap: float
    all_atoms_gap: float
    temperature_gap: float
    until_s: float
    phase_space_density: float

    @property
    def is_test(self) -> bool:
        return False

    def _parts(self) -> tuple[str, str]:
        return "kinetics against particles", (
            f"up to {moment(self.until_s, 4)}, the kinetic cloud differs by at most {self.atoms_gap:+.1%} in N, "
            f"{self.all_atoms_gap:+.1%} with the atoms above the depth, and {self.temperature_gap:+.1%} in T (the "
            f"particles are classical, and reach a phase-space density of {self.phase_space_density:.2g})"
        )


def _compare_clouds(particles: xr.Dataset, kinetics: Any) -> CloudComparison:
    gaps = cloud_gaps(particles, kinetics)
    worst = {str(name): gap[int(np.abs(gap.values).argmax())] for name, gap in gaps.items()}
    feature = max(("atoms", "temperature_nk"), key=lambda name: abs(worst[name].item()))
    density = checked_result("the particles' result", particles, "phase_space_density").phase_space_density
    return CloudComparison(
        True, None, abs(worst[feature].item()), ("particles", "kinetics"), worst[feature].time.item(), feature,
        atoms_gap=worst["atoms"].item(), all_atoms_gap=worst["all_atoms"].item(),
        temperature_gap=worst["temperature_nk"].item(), until_s=gaps.time[-1].item(),
        phase_space_density=density.max().item(),
    )  # fmt: skip


def _whole(name: str, result: Any) -> xr.Dataset:
    result = checked_result(name, result, "probability", optional=("n0_mean", "n0_std"))
    require_all_probability(name, result)
    return result


def _name(result: xr.Dataset, default: str) -> str:
    solver = result.attrs.get("solver", default)
    return f"{solver} (with its own {result.attrs['own_terms']})" if "own_terms" in result.attrs else solver


def _same_kind(a: xr.Dataset, b: xr.Dataset) -> bool:
    return same_kind_of_model(a.attrs.get("solver"), b.attrs.get("solver"))


def on_common_bins(a: xr.Dataset, b: xr.Dataset) -> tuple[list[Floats], Floats]:
    """The probabilities of two checked results on the coarser bins, and each bin's lowest N0."""
    if not same_numbers(a.time.values, b.time.values):
        raise InputError("the results have different times; solve both on the same grid")
    atoms = {result.attrs["atoms"] for result in (a, b) if "atoms" in result.attrs}
    if len(atoms) > 1 and _same_kind(a, b):
        raise InputError(f"the results have different numbers of atoms, {min(atoms)} and {max(atoms)}")
    narrow, wide = sorted(map(bin_width, (a, b)))
    if wide % narrow and wide <= max(atoms, default=np.inf):
        raise InputError("the results have different bins of n0; make one bin_width a multiple of the other")
    places = [result.n0.values.astype(np.int64) // wide for result in (a, b)]
    low, high = min(bins[0] for bins in places), max(bins[-1] for bins in places)
    tables = [np.zeros((a.time.size, high - low + 1)) for _ in places]
    for table, result, bins in zip(tables, (a, b), places, strict=True):
        filled, starts = np.unique(bins, return_index=True)
        table[:, filled - low] = np.add.reduceat(np.maximum(result.probability.values, 0), starts, axis=1)
    return tables, np.arange(low, high + 1.0) * wide


def _inside_bins(a: xr.Dataset, b: xr.Dataset, tables: list[Floats], n0: Floats) -> list[BinnedPair]:
    """For each time, the exact moments that wide bins would hide. Empty if there are no such bins."""
    width = max(map(bin_width, (a, b)))
    if width == 1 or not all(name in result for result in (a, b) for name in ("n0_mean", "n0_std")):
        return []
    first, second = (
        [Moments(*row, r.attrs.get("ntraj", math.inf)) for row in zip(r.n0_mean.values, r.n0_std.values, strict=True)]
        for r in (a, b)
    )
    rows = zip(first, second, (tables[0] + tables[1]) / 2, strict=True)
    return [BinnedPair(*row, n0, width) for row in rows]


def _findings(sample: xr.Dataset, other: xr.Dataset, sampled: Floats, others: Floats) -> Iterator[tuple[int, Finding]]:
    """Every test of a sample against another result, given their tables, with the output that it is about."""
    size, other_size = sample.ntraj, other.attrs.get("ntraj")
    slack = _SOLVER_ERROR.get(other.attrs.get("solver", ""), _DEFAULT_ERROR)
    gap = leap_tolerance(sample.attrs) + leap_tolerance(other.attrs)
    for output, (first, second) in enumerate(zip(sampled, others, strict=True)):
        occupied = np.flatnonzero(first + second)
        span = slice(occupied[0], occupied[-1] + 1)
        counts = np.rint(first[span] * size)
        if other_size:
            other_counts = np.rint(second[span] * other_size)
            found = within_gap(counts, other_counts, gap) if gap else against_sample(counts, other_counts)
        else:
            found = against_exact(counts, second[span], slack, gap)
        yield from ((output, finding) for finding in found)


def _combined(findings: list[tuple[int, Finding]]) -> tuple[float, int, str]:
    """Bonferroni's bound, which holds however the times are correlated. Each family gets an equal share."""
    tests: Counter[str] = Counter()
    for _, finding in findings:
        tests[finding.family] += finding.tests
    bound, output, family = min((f.p_value * tests[f.family] * len(tests), at, f.family) for at, f in findings)
    return min(bound, 1.0), output, family


def _compare_crossings(passage: Any, sample: Any) -> Comparison:
    """Kolmogorov's test."""
    sample = checked_crossings("the sample", sample)
    crossings = np.sort(sample.values)
    finite = crossings[np.isfinite(crossings)]
    probes = np.union1d(finite[:: max(finite.size // _CROSSING_PROBES, 1)], [sample.until_s])
    exact = passage.distribution(probes).arrived.values
    gaps = np.abs(np.searchsorted(crossings, probes, side="right") / crossings.size - exact)
    allowed = leap_tolerance(sample.attrs)
    p_value = kolmogorov(gaps.max() - allowed, crossings.size)
    names, worst_time = ("first passage", "crossing times"), float(probes[gaps.argmax()])
    distance, sizes = float(gaps.max()), (crossings.size,)
    return Comparison(
        p_value >= SIGNIFICANCE, p_value, distance, names, worst_time, "share arrived", sizes, False, allowed
    )


def compare(a: Any, b: Any) -> Comparison:
    """Test whether two results describe the same distribution at all times.

    A sample is tested in its mean, spread, quantiles, single states and parity at every time. Right
    results raise a false alarm at most once in 1,000 comparisons. Two deterministic results agree
    when they are within 1e-6 in total variation. Under `bin_width`, the exact mean and spread are tested
    besides. A `first_passage` can be compared with its `sample`. Jump rates, `run_kinetics` and `run_collisions`
    are three different models, so between two of them there is no test and no alarm, only a distance. A result that
    leapt is allowed its `leap_tolerance`. Between `run_particles` and `solve_kinetics` there is no test either, but
    the largest relative gaps in N and T: `atoms_gap`, `all_atoms_gap` and `temperature_gap`.

    >>> from bec_jumps import JumpRates, run_trajectories, solve_rate_equation
    >>> rates = JumpRates(feed=[1, 0], loss=[0, 3])
    >>> compare(run_trajectories(rates, [0, 1], ntraj=1000, seed=1), solve_rate_equation(rates, [0, 1])).agrees
    True
    """
    if hasattr(type(a), "distribution") or hasattr(type(b), "distribution"):
        return _compare_crossings(a, b) if hasattr(type(a), "distribution") else _compare_crossings(b, a)
    if is_of_particles(a) or is_of_particles(b):
        return _compare_clouds(a, b) if is_of_particles(a) else _compare_clouds(b, a)
    a, b = _whole("the first result", a), _whole("the second result", b)
    tables, n0 = on_common_bins(a, b)
    names = _name(a, "first result"), _name(b, "second result")
    sizes = tuple(int(result.attrs["ntraj"]) for result in (a, b) if result.attrs.get("ntraj"))
    if not _same_kind(a, b):
        gaps = np.abs(np.cumsum(tables[0] - tables[1], axis=1)).max(axis=1)
        worst_time = float(a.time[gaps.argmax()])
        return Comparison(True, None, float(gaps.max()), names, worst_time, "cumulative distribution", sizes)
    hidden = list(enumerate(_inside_bins(a, b, tables, n0)))
    distances = np.abs(tables[0] - tables[1]).sum(axis=1) / 2
    distance = float(distances.max())
    own_terms = "own_terms" in a.attrs | b.attrs
    if not sizes:
        excesses = [(distance / TOLERANCE, int(distances.argmax()), "distribution")]
        excesses += [(ratio, at, name) for at, pair in hidden for name, ratio in pair.excesses(TOLERANCE)]
        excess, output, feature = max(excesses) if max(excesses)[0] > 1 else excesses[0]
        return Comparison(bool(excess <= 1), None, distance, names, float(a.time[output]), feature, (), own_terms)

    findings = list(_findings(a, b, *tables) if a.attrs.get("ntraj") else _findings(b, a, *tables[::-1]))
    allowed = leap_tolerance(a.attrs) + leap_tolerance(b.attrs)
    findings += [(at, finding) for at, pair in hidden for finding in pair.findings(TOLERANCE, allowed)]
    p_value, output, family = _combined(findings)
    worst_time_s = float(a.time[output])
    return Comparison(
        p_value >= SIGNIFICANCE, p_value, distance, names, worst_time_s, family, sizes, own_terms, allowed
    )


def most_exact(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Of several solvers' results, the one to trust most."""
    rank = {"rate-equation": 0, "lindblad": 1, "trajectories": 2}
    return min(results, key=lambda result: rank.get(result.attrs.get("solver", ""), len(rank)))
