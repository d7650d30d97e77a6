"""The running totals of many trajectories. They are integers, so no order of adding changes them."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ...records.identity import follows_whole_gas
from ...records.samples import Span, grid_label, indices_of, kept_variables
from ...support.jit import kernel
from ...support.limits import MAX_TRAJECTORIES
from ...support.quantities import Floats
from ..problem import result_dataset

SUM_PARTS = ("n0", "n0_squared_high", "n0_squared_low")  # Σ N0² = high · 2³² + low
MOST_JUMPS = 4 * 10**18  # where their count stops, which only leaping can reach
FINISHED = "ntraj reached"


@kernel
def _add(
    states: Any, jumps: Any, atoms: Any, bin_width: int, counts: Any, sums: Any, atom_sums: Any, totals: Any
) -> None:
    """One call does it all, so an interrupt finds the totals either before or after a batch."""
    for trajectory in range(states.shape[0]):
        for output in range(states.shape[1]):
            state = np.int64(states[trajectory, output])
            if (state | bin_width) >> 32:
                counts[output, state // bin_width] += 1
            else:  # many processors divide short numbers several times as fast
                counts[output, np.uint32(state) // np.uint32(bin_width)] += 1
            # With N0 = 2¹⁶ a + b, N0² = 2³² a² + (2¹⁷ a + b) b, and neither part overflows.
            a, b = state >> 16, state & 0xFFFF
            low = sums[output, 2] + ((a << 17) + b) * b
            sums[output, 0] += state
            sums[output, 1] += a * a + (low >> 32)
            sums[output, 2] = low & 0xFFFFFFFF
            if atoms is not None:
                atom_sums[output] += atoms[trajectory, output]
        totals[0] += 1
        totals[1] = min(totals[1] + jumps[trajectory], MOST_JUMPS)


def most_trajectories(atoms: int) -> int:
    """So many keep the exact sums inside 64 bits, if none has more than these atoms."""
    return min(MAX_TRAJECTORIES, (2**63 - 1) // max(atoms, (atoms * atoms >> 32) + 1))


class Tally:
    """A histogram of N0 at each output time, with the exact sums of N0 and N0², and of N if that varies."""

    def __init__(self, times: Floats, attrs: dict[str, Any]) -> None:
        self.times, self.attrs = times, attrs
        self._counts = np.zeros((times.size, attrs["atoms"] // attrs["bin_width"] + 1), np.int64)
        self._sums = np.zeros((times.size, len(SUM_PARTS)), np.int64)
        self._atom_sums = np.zeros(times.size, np.int64)
        self._totals = np.zeros(2, np.int64)

    @property
    def ntraj(self) -> int:
        return int(self._totals[0])

    def add(self, batch: Any, rows: slice) -> None:
        """Count some trajectories of a finished batch."""
        atoms = batch.atoms[rows] if follows_whole_gas(self.attrs) else None
        totals = self._counts, self._sums, self._atom_sums, self._totals
        _add(batch.states[rows], batch.jumps[rows], atoms, int(self.attrs["bin_width"]), *totals)

    def add_result(self, result: xr.Dataset) -> None:
        """Count the trajectories of an earlier result, which has passed `whole_sample`."""
        self._counts += np.rint(result.probability.values * result.ntraj).astype(np.int64)
        self._sums += result.exact_sums.values
        self._sums[:, 1] += self._sums[:, 2] >> 32
        self._sums[:, 2] &= 0xFFFFFFFF
        if follows_whole_gas(self.attrs):
            self._atom_sums += result.exact_atoms.values
        self._totals[:] = self.ntraj + result.ntraj, min(self._totals[1] + result.jumps, MOST_JUMPS)

    def variance(self) -> Floats:
        """The variance of the sample at each output time, rounded only once."""
        total, high, low = self._sums.astype(object).T
        return ((self.ntraj * (high * 2**32 + low) - total * total) / self.ntraj**2).astype(float)

    def dataset(self, spans: list[Span], stop_reason: str, kept: dict[str, np.ndarray]) -> xr.Dataset:
        """The result. `spans` says which trajectories were counted, and `kept` holds them in that order."""
        seeds = sorted({seed for seed, _, _ in spans})
        attrs = self.attrs | {
            "seed": seeds[0] if len(seeds) == 1 else json.dumps(seeds),
            "first_trajectory": spans[0][1],
            "ntraj": self.ntraj,
            "spans": json.dumps(spans),
            "time_grid": grid_label(self.times),
            "jumps": int(self._totals[1]),
            "stop_reason": stop_reason,
        }
        std = np.sqrt(self.variance())
        result = result_dataset(self.times, self._counts / self.ntraj, self._sums[:, 0] / self.ntraj, std, attrs)
        # One trajectory says nothing about the error.
        error = std / np.sqrt(self.ntraj - 1) if self.ntraj > 1 else np.full_like(std, np.nan)
        more: dict[str, tuple] = {
            "n0_mean_error": ("time", error, {"units": "atoms", "long_name": "standard error of the mean"}),
            "exact_sums": (("time", "sum_of"), self._sums.copy(), {"units": "1", "parts": " ".join(SUM_PARTS)}),
        }
        if follows_whole_gas(attrs):
            more["atoms"] = "time", self._atom_sums / self.ntraj, {"units": "atoms", "long_name": "atoms in the trap"}
            more["exact_atoms"] = "time", self._atom_sums.copy(), {"units": "atoms", "long_name": "sum over shots"}
        for name, values in kept.items():
            more[name] = ("trajectory", "time"), values, kept_variables(attrs)[name].attrs
        if kept:
            more["trajectory"] = "trajectory", indices_of(spans), {"units": "1"}
        return result.assign(more)  # all at once, since each assignment aligns the whole result anew
