"""Lays an experiment out for the kernel, and runs batches of trajectories through it."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.quantities import Floats
from ..support.streams import stream_key, trajectory_tags
from .canonical import canonical_occupations
from .envelope import FEWEST_SHELLS, Envelope, empty_envelope
from .experiment import NO_TOP, NOISE_REACH, Experiment
from .kernel import COLLISIONS, SHELLS, STOP, Integers, Plan, Shells, Trajectory, advance
from .levels import states_of
from .proposals import empty_block
from .stock import empty_stock, seed_stock

_BLOCKS_PER_CALL = 1 << 16  # a few milliseconds, after which Python can notice an interrupt
_SPARE_SHELLS = 32  # that atoms may climb before the arrays are made anew


class CollisionBatch(NamedTuple):
    """A range of trajectories, and what they yield as (trajectory, output)."""

    first: int
    states: NDArray[np.int32]  # N0
    atoms: NDArray[np.int32]
    energy: Integers  # in ħω̄ above the ground state
    jumps: Integers  # the collisions of each trajectory that changed a shell


def _plan(experiment: Experiment) -> Plan:
    moments, tops = experiment.tops()
    times = experiment.times_s
    stops = np.concatenate([moments, times])
    # At one moment, the depth acts before the output is taken. Nothing follows the last output.
    order = np.argsort(stops, kind="stable")
    order = order[: np.flatnonzero(order == stops.size - 1)[0] + 1]
    outputs = np.concatenate([np.full(moments.size, -1), np.arange(times.size)])
    tops = np.concatenate([tops, np.zeros(times.size, np.int64)])
    return Plan(
        stops[order] - times[0],
        outputs[order],
        tops[order],
        experiment.collision_per_s,
        experiment.loss_per_s,
        experiment.anisotropy,
    )


def _noisy(random: np.random.Generator, mean: float, noise: float) -> float:
    """A Gaussian number that is positive."""
    while noise:
        deviation = random.standard_normal()
        if -1 / noise < deviation and abs(deviation) < NOISE_REACH:
            return mean * (1 + noise * deviation)
    return mean


def _with_room(occupations: Floats | Integers, anisotropy: float) -> tuple[Shells, Envelope]:
    size = 2 * (max(occupations.size, FEWEST_SHELLS) + _SPARE_SHELLS)
    states, filled = states_of(np.arange(float(size)), anisotropy), np.zeros(size)
    filled[: occupations.size] = occupations
    return Shells(filled, states, 1 / states), empty_envelope(size)


class CollisionSampler:
    """Makes trajectory i of an experiment from the seed and i alone."""

    lanes = 1

    def __init__(self, experiment: Experiment, seed: int) -> None:
        self.experiment, self.seed, self.plan = experiment, seed, _plan(experiment)
        self.outputs = experiment.times_s.size

    def batch(self, first: int, count: int) -> CollisionBatch:
        """Trajectories first … first + count − 1, not yet run."""
        n0, atoms = np.zeros((2, count, self.outputs), np.int32)
        return CollisionBatch(first, n0, atoms, np.zeros((count, self.outputs), np.int64), np.zeros(count, np.int64))

    def start(self, index: int) -> Integers:
        """The occupations of a trajectory's shells, before the depth is applied."""
        gas = self.experiment
        random = np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(index,))))
        atoms = max(round(_noisy(random, gas.atoms, gas.atoms_noise)), 1)
        temperature = _noisy(random, gas.temperature, gas.temperature_noise)
        top = math.inf if gas.sudden_cut else int(self.plan.stop_tops[0])
        return canonical_occupations(random, atoms, temperature, gas.anisotropy, top)

    def run(self, batch: CollisionBatch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds."""
        # Another process may have been handed read-only arrays, for which numba would compile again.
        plan = copy.deepcopy(self.plan)
        key, block, stock, anisotropy = stream_key(self.seed), empty_block(), empty_stock(), plan.anisotropy
        for row, tag in enumerate(trajectory_tags(key, batch.first, batch.jumps.size)):
            seed_stock(stock, key, tag)
            start = self.start(batch.first + row)[: plan.stop_tops[0] + 1]
            gas, envelope = _with_room(start, anisotropy)
            counters = np.array([0, max(start.size, FEWEST_SHELLS), NO_TOP, 0])
            trajectory = Trajectory(np.zeros(1), counters, batch.states[row], batch.atoms[row], batch.energy[row])
            while counters[STOP] < plan.stop_times.size:
                if 2 * counters[SHELLS] > gas.occupations.size:
                    gas, envelope = _with_room(gas.occupations[: counters[SHELLS]], anisotropy)
                advance(plan, gas, envelope, block, stock, trajectory, _BLOCKS_PER_CALL)
                yield
            batch.jumps[row] = counters[COLLISIONS]
