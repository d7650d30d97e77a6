"""The mean that each run follows, and the plan from which it takes its deviations.

Without technical noise, all runs share both. With it, a run draws its own starting N and T, and its mean is
interpolated between the solved starts, with their onsets aligned. Its deviations are those of a run of a similar start,
read at the same stage of the onset, and scaled to its own spread.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kinetic.history import History
from ..kinetic.noise.ensemble import Ensemble, solution_from
from ..support.quantities import Floats
from ..support.threads import one_blas_thread
from .plan import Plan, planned

BLOCK = 64  # runs whose starts are drawn and interpolated together, so that no rounding depends on the batches
_SIMILAR = 0.4  # in ln N0 and ln N, between two starts that share a plan; more for the rare ones beyond 1.5σ


class Shots(NamedTuple):
    """Some runs. Each entry is over (run, output), with (N0, N, T) in front for the last two."""

    plans: NDArray[np.intp]  # over the runs alone
    steps: NDArray[np.int64]  # of that plan, at whose ends the deviations are read
    means: Floats
    spreads: Floats


def _nearest_steps(plan: Plan, times_s: Floats) -> NDArray[np.int64]:
    return np.rint(np.interp(times_s, plan.ends_s, np.arange(plan.ends_s.size))).astype(np.int64)


class EqualShots:
    """Of a gas without technical noise."""

    def __init__(self, history: History, times_s: Floats, resolution: float) -> None:
        self.plans = [planned(history, times_s, resolution)]
        mean, covariance = solution_from(history, times_s)
        assert covariance is not None
        self._one = _nearest_steps(self.plans[0], times_s), mean.T, np.sqrt(np.einsum("tii->it", covariance).clip(0))

    def shots(self, seed: int, first: int, count: int) -> Shots:
        """Runs first … first + count − 1."""
        return Shots(np.zeros(count, np.intp), *(np.repeat(part[..., None, :], count, axis=-2) for part in self._one))


class NoisyShots:
    """Of a gas with `atoms_noise` or `temperature_noise`."""

    def __init__(self, ensemble: Ensemble, times_s: Floats, resolution: float) -> None:
        self._mixture = ensemble.mixture(times_s)
        self._places, differences = np.array(ensemble.starts.places), self._mixture.curves.differences()
        chosen: list[int] = []
        distances = np.linalg.norm(self._places, axis=1)
        for start in np.argsort(distances, kind="stable"):
            if not (differences[start, chosen] < _SIMILAR * max(2 * distances[start], 1)).any():
                chosen.append(start)
        self._planned_starts, self._plan_of_start = np.array(chosen), differences[:, chosen].argmin(axis=1)
        self.plans = [planned(ensemble.histories[start], times_s, resolution) for start in chosen]

    def _block(self, seed: int, block: int) -> Shots:
        mixture = self._mixture
        places = mixture.drawn_places(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block,))), BLOCK)
        splines, timeline = mixture.starts.weights(places), mixture.timeline
        mean, covariance = mixture.shots(splines, np.arange(timeline.wanted.size))
        plans = self._plan_of_start[np.linalg.norm(places[:, None] - self._places, axis=2).argmin(axis=1)]
        times_s = mixture.curves.same_stage(splines, timeline, self._planned_starts[plans])
        steps = np.array([_nearest_steps(self.plans[plan], own) for plan, own in zip(plans, times_s, strict=True)])
        return Shots(plans, steps, mean.transpose(0, 2, 1), np.sqrt(np.einsum("iitr->irt", covariance)))

    def shots(self, seed: int, first: int, count: int) -> Shots:
        """Runs first … first + count − 1."""
        with one_blas_thread():
            blocks = [self._block(seed, block) for block in range(first // BLOCK, (first + count - 1) // BLOCK + 1)]
        plans, *others = zip(*blocks, strict=True)
        runs = slice(first % BLOCK, first % BLOCK + count)
        return Shots(np.concatenate(plans)[runs], *(np.concatenate(part, axis=-2)[..., runs, :] for part in others))
