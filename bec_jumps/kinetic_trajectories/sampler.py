"""Runs batches of trajectories through their plans, and reads them off in whole atoms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..solvers.trajectories.segments import Integers, writable
from ..support.quantities import Floats
from ..support.streams import Words, seed_words, stream_key, trajectory_tags
from .kernel import LANES, Runs, advance
from .plan import Plan
from .shots import BLOCK, EqualShots, NoisyShots, Shots

_STEPS_PER_CALL = 2000  # some milliseconds, after which Python can notice an interrupt
_MOST_JUMPS = 1e18
_FAINT_LOSS = 0.01, 1e-7  # in atoms and as a share of them: less than their sum is the solver's rounding


class KineticBatch(NamedTuple):
    """A range of trajectories, and what they yield as (trajectory, output)."""

    first: int
    states: Integers  # N0
    atoms: Integers
    temperature_nk: Floats
    jumps: Integers  # of the condensate, in an average run


def _reseed(generator: np.random.Generator, words: Words) -> None:
    state = {"bit_generator": "SFC64", "state": {"state": words}, "has_uint32": 0, "uinteger": 0}
    generator.bit_generator.state = state


def _whole_atoms(atoms: Floats, means: Floats, can_return: bool) -> Floats:
    """N stays as it is while the mean loses nothing, and can rise only where atoms return from above the depth."""
    lost = np.rint((means[:, :1] - means) / (_FAINT_LOSS[0] + _FAINT_LOSS[1] * means[:, :1]))
    outputs = np.where(np.diff(lost, prepend=np.nan) != 0, np.arange(means.shape[1]), 0)
    atoms = np.take_along_axis(np.rint(atoms), np.maximum.accumulate(outputs, axis=1), axis=1).clip(0)
    return atoms if can_return else np.minimum.accumulate(atoms, axis=1)


class KineticSampler:
    """Makes trajectory i from the seed and i alone.

    Args:
        source: Of each run's mean and plan.
        outputs: How many times there are.
        most_atoms: That any run has.
        can_return: Whether atoms above the depth can fall back, so that N rises.
    """

    lanes = BLOCK

    def __init__(
        self, source: EqualShots | NoisyShots, outputs: int, most_atoms: int, can_return: bool, seed: int
    ) -> None:
        self.source, self.outputs, self.seed = source, outputs, seed
        self.most_atoms, self.can_return = most_atoms, can_return

    def batch(self, first: int, count: int) -> KineticBatch:
        """Trajectories first … first + count − 1, not yet run."""
        n0, atoms = np.zeros((2, count, self.outputs), np.int64)
        return KineticBatch(first, n0, atoms, np.zeros((count, self.outputs)), np.zeros(count, np.int64))

    def _read_off(self, batch: KineticBatch, runs: Integers, plan: Plan, shots: Shots, found: Floats) -> None:
        """Each deviation is scaled from the plan's spread to the run's own. `found` ends with uniform numbers."""
        steps, (n0, atoms, temperature), spreads = shots.steps[runs], shots.means[:, runs], shots.spreads[:, runs]
        spreads[2] /= np.abs(temperature)
        least = np.array([1e-6, 1, 1e-12])[:, None, None]  # for a spread of 0
        scales = np.hypot(spreads, least) / np.hypot(plan.spreads[:, steps], least)
        atoms = _whole_atoms(atoms + scales[1] * found[1], atoms, self.can_return).clip(max=self.most_atoms)
        n0 = found[0] + (n0 - plan.means[steps]) + (scales[0] - 1) * (found[0] - plan.means[steps])
        batch.states[runs], batch.atoms[runs] = np.floor(n0 + found[3]).clip(0, atoms), atoms
        batch.temperature_nk[runs] = temperature * np.exp(scales[2] * found[2])
        batch.jumps[runs] = round(min(plan.jumps.sum(), _MOST_JUMPS))

    def run(self, batch: KineticBatch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds."""
        key, shots = stream_key(self.seed), self.source.shots(self.seed, batch.first, batch.jumps.size)
        words = seed_words(key, trajectory_tags(key, batch.first, batch.jumps.size), 4)
        generators = tuple(np.random.Generator(np.random.SFC64(0)) for _ in range(LANES))
        for number in np.unique(shots.plans):
            plan = writable(self.source.plans[number])
            own = np.flatnonzero(shots.plans == number)
            found = np.empty((4, own.size, self.outputs))
            for first in range(0, own.size, LANES):
                rows = np.minimum(first + np.arange(LANES), own.size - 1)  # spare lanes repeat the last run
                for generator, run in zip(generators, own[rows], strict=True):
                    _reseed(generator, words[run])
                runs = Runs.at_start(plan, shots.steps[own[rows]])
                for step in range(0, plan.ends_s.size, _STEPS_PER_CALL):
                    advance(plan, runs, generators, step, min(step + _STEPS_PER_CALL, plan.ends_s.size))
                    yield
                found[:3, rows] = runs.readings
                found[3, rows] = [generator.random(self.outputs) for generator in generators]
            self._read_off(batch, own, plan, shots, found)
