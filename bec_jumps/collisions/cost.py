"""What a trajectory will cost, from one of a smaller gas with the same T/Tc, depth/kT and collisions per atom."""

import dataclasses
import math

import numpy as np

from ..errors import InputError
from ..solvers.trajectories.cost import Cost
from .experiment import Experiment
from .sampler import CollisionBatch, CollisionSampler

_PILOT_ATOMS = 6000
_PILOT_TEMPERATURE = 5.0  # in ħω̄/k: a colder pilot would have too few shells to resemble the gas
_PILOT_WORK = 2e7  # κ(ħω̄)² N² t, of which up to a quarter are collisions. A longer run is played faster.
_FORMED = 0.03  # of all atoms, from which on N0 grows in proportion to N
_PADS = 20  # the pads of all shells are as costly as so many atoms for each ħω̄ of kT
# Of a current core; the progress bar then gives the measured rate.
_SECONDS_PER_COLLISION, _SECONDS_PER_TRAJECTORY = 6e-8, 2e-4


def _share_of_the_condensate(trajectory: CollisionBatch) -> float:
    """In all collisions. In units of κ(ħω̄)² it has 4 N0 M, and a degenerate cloud of M atoms about M²/kT."""
    n0, atoms, energy = (values[0].astype(float) for values in (trajectory.states, trajectory.atoms, trajectory.energy))
    cloud = atoms - n0
    of_condensate = (4 * n0 * cloud)[n0 > _FORMED * atoms].sum()
    of_cloud = (3 * cloud**3 / np.maximum(energy, 1)).sum()
    return of_condensate / max(of_condensate + of_cloud, 1)


def _cost_of(experiment: Experiment, collisions: float) -> Cost:
    waste = (1 + _PADS * experiment.temperature / experiment.atoms) ** 2
    return Cost(collisions, _SECONDS_PER_TRAJECTORY + collisions * waste * _SECONDS_PER_COLLISION)


def most_cost(experiment: Experiment) -> Cost:
    """With no trial. No gas collides much more often than κ(ħω̄)² N², as one that is half condensed does."""
    return _cost_of(experiment, 2 * experiment.collision_per_s * experiment.atoms**2 * np.ptp(experiment.times_s))


def trajectory_cost(experiment: Experiment) -> Cost:
    """To within a factor of two or so. It takes a fraction of a second, once the kernel is compiled."""
    start, end = experiment.times_s[[0, -1]]
    if start == end or not experiment.collision_per_s:
        return Cost(0.0, _SECONDS_PER_TRAJECTORY)
    scale = max(min(math.cbrt(experiment.atoms / _PILOT_ATOMS), experiment.temperature / _PILOT_TEMPERATURE), 1)
    atoms = round(experiment.atoms / scale**3)
    pilot = dataclasses.replace(
        experiment,
        atoms=atoms,
        temperature=experiment.temperature / scale,
        atoms_noise=0.0,
        temperature_noise=0.0,
        collision_per_s=min(experiment.collision_per_s * scale**2, _PILOT_WORK / (atoms**2 * (end - start))),
        times_s=np.linspace(start, end, 33),
        depths=experiment.depths / scale,
        coupling=experiment.coupling and experiment.coupling * math.sqrt(scale),  # which keeps μ/kT
    )
    sampler = CollisionSampler(pilot, seed=0)
    trajectory = sampler.batch(0, 1)
    try:
        for _ in sampler.run(trajectory):
            pass
    except InputError:  # the pilot's condensate has spilled; the run itself will say if its own does
        return trajectory_cost(dataclasses.replace(experiment, coupling=None))
    share = _share_of_the_condensate(trajectory)
    growth = (share * scale**6 + (1 - share) * scale**5) * experiment.collision_per_s / pilot.collision_per_s
    return _cost_of(experiment, float(trajectory.jumps[0] * growth))
