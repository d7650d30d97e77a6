"""What every solver is given, checked once, and the Dataset that every solver returns."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..markov.elimination import closed_classes
from ..markov.stationary import settled_from_empty
from ..rates import JumpRates, require_rates
from ..records.labels import n0_axis, provenance, time_axis
from ..support import units
from ..support.carriers import bare, in_order_of_n0
from ..support.channels import normalised
from ..support.limits import MAX_ATOMS, MAX_RESULT_CELLS
from ..support.quantities import Floats, increasing_times, real_array, whole_number
from ..support.start import warn_of_late_start
from ..support.words import choice

Initial = int | str | ArrayLike | None
_UNBINNED_CELLS, _BINNED_CELLS = 20_000_000, 2_000_000


def _equilibrium(rates: JumpRates, start_s: float) -> Floats:
    """The steady state of the rates at the start; or, while nothing jumps, of the first rates under which it does."""
    moments = [start_s] if rates.times is None else [start_s, *rates.times[rates.times > start_s]]
    first = next((time for time in moments if rates.stored_at(time).any()), None)
    channels = rates.channels_at(start_s if first is None else first)
    probability = settled_from_empty(channels)
    if first not in (start_s, None):
        warn(
            f"all rates are zero at {start_s:g} s and define no equilibrium, so initial is the steady state of "
            f"those at {first:.3g} s; for another, give a distribution such as gibbs_state(gas)"
        )
    elif not channels[:, 0].any() and np.count_nonzero(closed_classes(channels) == -1) < rates.atoms:
        warn(
            f"nothing leaves N0 = 0 at {start_s:g} s, and these rates have other states of rest too, so "
            '"equilibrium" starts empty; give initial a distribution such as gibbs_state(gas)'
        )
    return probability / probability.sum()


def _own_start(rates: JumpRates, probability: Floats, start_s: float) -> Floats:
    if rates.times is not None and not math.isclose(start_s, rates.times[0], rel_tol=1e-12):
        raise InputError(
            f"these rates bring their own start at {rates.times[0]:g} s, not at {start_s:g} s; "
            f"begin at {rates.times[0]:g} s, or give initial"
        )
    return np.pad(probability, (0, rates.atoms + 1 - probability.size))


def _takes_over(rates: JumpRates, initial: object) -> bool:
    """Whether `initial` says where the gas has got to, so that a late start skips nothing."""
    if rates.origin and rates.origin.ramp and rates.initial is None:
        return hasattr(initial, "__len__") and not isinstance(initial, str)  # a distribution, as of an earlier run
    return initial is not None


def initial_distribution(rates: JumpRates, initial: object, start_s: float) -> Floats:
    """p(N0) at the start, from an atom number, a distribution or "equilibrium"; by default the rates' own, or 0."""
    if rates.initial is not None and (initial is None or (isinstance(initial, str) and initial == "own")):
        return _own_start(rates, rates.initial, start_s)
    if not _takes_over(rates, initial):
        warn_of_late_start(rates.times, start_s)
    initial = 0 if initial is None else initial
    initial = bare("initial", in_order_of_n0("initial", initial), units.NUMBER)
    if isinstance(initial, str) and any(letter.isalpha() for letter in initial.lower().replace("e", "")):
        choice("initial", initial, ["equilibrium"])
        return _equilibrium(rates, start_s)
    if isinstance(initial, str) or not hasattr(initial, "__len__"):
        probability = np.zeros(rates.atoms + 1)
        probability[whole_number("initial", initial, 0, rates.atoms)] = 1
        return probability
    probability = real_array("initial", initial)
    if probability.shape != (rates.atoms + 1,):
        raise InputError(
            f"initial has the shape {probability.shape}; give an atom number, "
            f"or {rates.atoms + 1} probabilities for N0 = 0…{rates.atoms}"
        )
    return normalised(probability)


def describe_initial(probability: Floats, rates: JumpRates) -> int | str:
    """An atom number, "own" for the start that the rates bring, or the JSON list of the probabilities."""
    if rates.initial is not None and np.array_equal(np.trim_zeros(probability, "b"), rates.initial):
        return "own"
    occupied = np.flatnonzero(probability)
    return int(occupied[0]) if occupied.size == 1 else json.dumps(probability.tolist(), separators=(",", ":"))


def require_room(times: int, atoms: int, bin_width: int) -> None:
    """Refuse a table of probabilities past the limit."""
    cells = times * (atoms // bin_width + 1)
    if cells > MAX_RESULT_CELLS:
        raise InputError(
            f"probability would have {cells:,} entries, and the limit is {MAX_RESULT_CELLS:,}; use fewer times, "
            f"or a bin_width of {atoms // (MAX_RESULT_CELLS // times) + 1} or more"
        )


def automatic_bin_width(times: int, atoms: int) -> int:
    """1, unless the table of probabilities would be huge; then a round number."""
    cells = times * (atoms + 1)
    if cells <= _UNBINNED_CELLS:
        return 1
    least = min(cells / _BINNED_CELLS, max(atoms / 100, 1))
    decade = 10 ** math.floor(math.log10(least))
    return next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)


def require_room_to_keep(ntraj: int, times: int) -> None:
    """Refuse to keep trajectories past the limit."""
    if ntraj * times > MAX_RESULT_CELLS:
        raise InputError(
            f"keep_trajectories would keep {ntraj * times:,} values, and the limit is {MAX_RESULT_CELLS:,}; "
            "lower ntraj or use fewer times"
        )


def result_dataset(times: Floats, probability: Floats, mean: Floats, std: Floats, attrs: dict[str, Any]) -> xr.Dataset:
    """The variables that all solvers share."""
    return xr.Dataset(
        {
            "probability": (("time", "n0"), probability, {"units": "1", "long_name": "probability"}),
            "n0_mean": ("time", mean, {"units": "atoms", "long_name": "mean of N0"}),
            "n0_std": ("time", std, {"units": "atoms", "long_name": "standard deviation of N0"}),
        },
        coords={"time": time_axis(times), "n0": n0_axis(attrs["atoms"], attrs["bin_width"])},
        attrs=attrs,
    )


@dataclass(frozen=True)
class Problem:
    """Rates, output times, the initial distribution, and how many values of N0 share a bin."""

    rates: JumpRates
    times: Floats
    initial: Floats
    bin_width: int = 1

    @classmethod
    def checked(cls, rates: JumpRates, times: ArrayLike, initial: object, bin_width: object) -> "Problem":
        require_rates(rates)
        grid = increasing_times("times", times)
        rates.require_span("times", grid[0], grid[-1])
        width = whole_number("bin_width", bin_width, 1, MAX_ATOMS + 1)
        require_room(grid.size, rates.atoms, width)
        return cls(rates, grid, initial_distribution(rates, initial, grid[0]), width)

    @classmethod
    def without_bins(cls, rates: JumpRates, times: ArrayLike, initial: object) -> "Problem":
        """For solvers that return no distribution."""
        require_rates(rates)
        return cls.checked(rates, times, initial, rates.atoms + 1)

    @property
    def bins(self) -> int:
        return self.rates.atoms // self.bin_width + 1

    def attrs(self, solver: str) -> dict[str, Any]:
        """What it takes to repeat a run."""
        return provenance(solver, self.rates) | {
            "initial": describe_initial(self.initial, self.rates),
            "bin_width": self.bin_width,
        }


class Recorder:
    """Collects a deterministic solver's distributions, one output time after another."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._probability = np.zeros((problem.times.size, problem.bins))
        self._moments = np.zeros((2, problem.times.size))

    def record(self, output: int, low: int, values: Floats) -> None:
        """Keep p(N0) for N0 = low, low + 1, …. Negative entries are the solver's rounding, and become 0."""
        probability = np.maximum(values, 0)
        probability /= probability.sum()
        n0 = np.arange(low, low + probability.size)
        mean = (probability * n0).sum()
        self._moments[:, output] = mean, np.sqrt((probability * (n0 - mean) ** 2).sum())
        bins = n0 // self._problem.bin_width
        self._probability[output, bins[0] : bins[-1] + 1] = np.bincount(bins - bins[0], probability)

    def repeat(self, output: int) -> None:
        """Let what was kept for an output stand for all later ones too."""
        self._probability[output:], self._moments[:, output:] = self._probability[output], self._moments[:, [output]]

    def dataset(self, solver: str, **attrs: Any) -> xr.Dataset:
        mean, std = self._moments
        return result_dataset(self._problem.times, self._probability, mean, std, self._problem.attrs(solver) | attrs)
