"""How far two ensembles of kept trajectories are apart, and how far sampling alone would put them."""

from typing import NamedTuple

import numpy as np
import xarray as xr

import bec_jumps as bj

# The most that each measure may differ by. The first is a share of the largest mean, and the next three are relative.
TARGETS = {
    "mean": 0.02, "spread": 0.08, "passage": 0.03, "jitter": 0.06, "gap": 0.06, "two_times": 0.05, "n0_n_t": 0.05,
}  # fmt: skip
_RELATIVE = ("spread", "passage", "jitter")
_RESAMPLINGS = 100

Measures = dict[str, np.ndarray]


class Runs(NamedTuple):
    """What is compared of each trajectory."""

    quantities: np.ndarray  # N0 and any N and T, over (quantity, trajectory, time)
    passages: np.ndarray  # over (threshold, trajectory)

    @classmethod
    def of(cls, result: xr.Dataset, thresholds: np.ndarray) -> "Runs":
        names = [name for name in ("trajectories", "trajectory_atoms", "trajectory_temperature_nk") if name in result]
        passages = [bj.passage_times(result, threshold) for threshold in thresholds]
        return cls(np.array([result[name] for name in names], float), np.array(passages))

    @property
    def count(self) -> int:
        return self.passages.shape[1]

    def picked(self, indices: np.ndarray) -> "Runs":
        return Runs(self.quantities[:, indices], self.passages[:, indices])


def measures(runs: Runs, largest_n0: int) -> Measures:
    """Each at every time, threshold or pair of times. `largest_n0` ends the cumulative distributions."""
    n0 = runs.quantities[0]
    counts = np.array([np.bincount(column, minlength=largest_n0 + 1) for column in n0.T.astype(int)])
    scores = runs.quantities - runs.quantities.mean(axis=1, keepdims=True)
    scores /= scores.std(axis=1, keepdims=True)
    found = {
        "mean": n0.mean(axis=0),
        "spread": n0.std(axis=0),
        "passage": np.nanmean(runs.passages, axis=1),
        "jitter": np.nanstd(runs.passages, axis=1),
        "gap": counts.cumsum(axis=1) / runs.count,
        "two_times": scores[0].T @ scores[0] / runs.count,
    }
    if len(scores) > 1:
        found["n0_n_t"] = np.array([(scores[a] * scores[b]).mean(axis=0) for a, b in ((0, 1), (0, 2), (1, 2))])
    return found


def _differences(own: Measures, reference: Measures) -> Measures:
    units = {"mean": reference["mean"].max()} | {name: reference[name] for name in _RELATIVE}
    return {name: (own[name] - reference[name]) / units.get(name, 1) for name in own}


def errors(own: Runs, reference: Runs) -> list[dict]:
    """For each measure, the largest difference, where it is, and its standard error.

    `sampling_alone` is what the largest difference of two samples of one model stays below in 95 % of cases. It comes
    from resampling `own`: n·m/(n + m) runs differ from their whole ensemble as samples of n and m do from each other.
    """
    largest_n0 = int(max(runs.quantities[0].max() for runs in (own, reference)))
    whole, rng = measures(own, largest_n0), np.random.default_rng(1)
    found = _differences(whole, measures(reference, largest_n0))
    worst = {name: np.unravel_index(np.abs(values).argmax(), values.shape) for name, values in found.items()}
    size = round(own.count * reference.count / (own.count + reference.count))
    largest, at_worst = ({name: [] for name in found} for _ in range(2))
    for picks in rng.integers(own.count, size=(_RESAMPLINGS, size)):
        for name, values in _differences(measures(own.picked(picks), largest_n0), whole).items():
            largest[name].append(np.abs(values).max())
            at_worst[name].append(values[worst[name]])
    return [
        {
            "measure": name,
            "target": TARGETS[name],
            "largest_difference": values[worst[name]],
            "standard_error": np.std(at_worst[name]),
            "sampling_alone": np.quantile(largest[name], 0.95),
            "at_index": " ".join(map(str, worst[name])),
        }
        for name, values in found.items()
    ]
