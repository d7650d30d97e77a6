"""Lays an experiment out for the kernel, and runs batches of trajectories through it."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.quantities import Floats
from ..support.streams import stream_key, trajectory_tags
from .envelope import FEWEST_SHELLS, Envelope, empty_envelope
from .experiment import Experiment
from .kernel import JUMPS, OCCUPIED, STOP, Integers, Timetable, Trajectory, advance
from .mean_field import DEPTH, LEVEL, NEXT_DEPTH, MeanField, count_states, empty_field
from .proposals import empty_block
from .shells import NO_TOP, Shells, states_of
from .start import drawn_start
from .stock import empty_stock, seed_stock
from .temperature import cloud_temperature

_BLOCKS_PER_CALL = 1 << 16  # a few milliseconds, after which Python can notice an interrupt
_SPARE_SHELLS = 32  # that atoms may climb before the arrays are made anew


class CollisionBatch(NamedTuple):
    """A range of trajectories, and what they yield as (trajectory, output)."""

    first: int
    states: NDArray[np.int32]  # N0
    atoms: NDArray[np.int32]
    energy: Integers  # in ħω̄ above the condensate
    temperature_nk: Floats  # it has no outputs unless the trajectories are kept
    jumps: Integers  # the collisions of each trajectory that changed a shell


def _timetable(experiment: Experiment) -> Timetable:
    moments, depths = experiment.tops() if experiment.coupling is None else experiment.depth_steps()
    times = experiment.times_s
    stops = np.concatenate([moments, times])
    # At one moment, the depth acts before the output is taken. Nothing follows the last output.
    order = np.argsort(stops, kind="stable")
    order = order[: np.flatnonzero(order == stops.size - 1)[0] + 1]
    outputs = np.concatenate([np.full(moments.size, -1), np.arange(times.size)])
    stop_depths = np.pad(depths.astype(float), (0, times.size))
    return Timetable(
        stops[order] - times[0],
        outputs[order],
        stop_depths[order],
        experiment.collision_per_s,
        experiment.loss_per_s,
        experiment.anisotropy,
    )


def _with_room(
    occupations: Floats | Integers, anisotropy: float, field: MeanField | None = None
) -> tuple[Shells, MeanField | None, Envelope]:
    """The gas and a copy of its field, in arrays that are long enough."""
    size = 2 * (max(occupations.size, FEWEST_SHELLS) + _SPARE_SHELLS)
    # A look-up reads one entry further.
    states, filled = states_of(np.arange(size + 1.0), anisotropy)[:size], np.zeros(size)
    filled[: occupations.size] = occupations
    if field:
        carried, kept = field.carried[:size], ("values", "relief", "excess", "reach")
        field = empty_field(field.coupling, anisotropy, size)._replace(
            **{name: getattr(field, name).copy() for name in kept}
        )
        field.carried[: carried.size] = carried
        count_states(field, states, field.ranks, size)
    return Shells(filled, states, 1 / states), field, empty_envelope(size)


def ideal_temperatures_nk(experiment: Experiment, n0: Integers, atoms: Integers, energy: Integers) -> Floats:
    """Of kept trajectories without a mean field, from their N0, N and energy as (trajectory, output)."""
    moments, tops = experiment.tops()
    tops = tops[np.searchsorted(moments, experiment.times_s, side="right") - 1]
    at_top = np.vectorize(
        lambda cloud, energy, top: cloud_temperature(cloud, energy, np.ones(1), experiment.anisotropy, top, 1.0)
    )
    return experiment.quantum_nk * at_top((atoms - n0).astype(float), energy.astype(float), tops)


class CollisionSampler:
    """Makes trajectory i of an experiment from the seed and i alone."""

    lanes = 1

    def __init__(self, experiment: Experiment, seed: int, with_temperature: bool = False) -> None:
        self.experiment, self.seed, self.timetable = experiment, seed, _timetable(experiment)
        self.outputs, self.with_temperature = experiment.times_s.size, with_temperature

    def batch(self, first: int, count: int) -> CollisionBatch:
        """Trajectories first … first + count − 1, not yet run."""
        n0, atoms = np.zeros((2, count, self.outputs), np.int32)
        energy, jumps = np.zeros((count, self.outputs), np.int64), np.zeros(count, np.int64)
        temperature = np.zeros((count, self.outputs if self.with_temperature else 0))
        return CollisionBatch(first, n0, atoms, energy, temperature, jumps)

    def run(self, batch: CollisionBatch) -> Iterator[None]:
        """Run a batch to its end, yielding every few milliseconds."""
        # Another process may have been handed read-only arrays, for which numba would compile again.
        timetable = copy.deepcopy(self.timetable)
        key, block, stock, anisotropy = stream_key(self.seed), empty_block(), empty_stock(), timetable.anisotropy
        for row, tag in enumerate(trajectory_tags(key, batch.first, batch.jumps.size)):
            seed_stock(stock, key, tag)
            start, field = drawn_start(self.experiment, self.seed, batch.first + row)
            start = start if field else start[: int(timetable.stop_depths[0]) + 1]
            gas, field, envelope = _with_room(start, anisotropy, field)
            counters = np.array([0, max(start.size, FEWEST_SHELLS), NO_TOP, 0])
            if field:  # the first update makes the cut, and so takes the place of the first stop
                field.values[NEXT_DEPTH], counters[STOP] = timetable.stop_depths[0], 1
            outputs = batch.states[row], batch.atoms[row], batch.energy[row], batch.temperature_nk[row]
            trajectory = Trajectory(np.zeros(1), counters, *outputs)
            while counters[STOP] < timetable.stop_times.size:
                if 2 * counters[OCCUPIED] > gas.occupations.size:
                    gas, field, envelope = _with_room(gas.occupations[: counters[OCCUPIED]], anisotropy, field)
                advance(timetable, gas, field, envelope, block, stock, trajectory, _BLOCKS_PER_CALL)
                if field and field.values[LEVEL] > field.values[DEPTH]:
                    raise self.experiment.spill(trajectory.time[0], field.values[DEPTH], field.values[LEVEL])
                yield
            batch.jumps[row] = counters[JUMPS]
            batch.temperature_nk[row] *= self.experiment.quantum_nk
