"""All steps of the runs that follow one mean, laid out for the kernel."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..kinetic.history import History
from ..kinetic.readings import reading_gradients
from ..kinetic.recording import integrating, uninterrupted
from ..support.interrupts import interrupts_deferred
from ..support.quantities import Floats
from .cloud import CloudStep
from .condensate import Substep, condensate_step
from .field import PACES, pace_table
from .steps import TimeStep, nonlinearity, time_steps

Item = TypeVar("Item")

ROWS_AT_ONCE = 8  # of a matrix, in the kernel
_LEAST_MEAN = 1e-12


class Plan(NamedTuple):
    """Over the steps, unless said otherwise. Vectors and matrices are filled up with zeros to one size."""

    ends_s: Floats
    means: Floats  # of N0, at those times
    gradients: Floats  # (step, 2, place), by z: those of N and of ln T
    spreads: Floats  # (3, step): the standard deviations of N0, N and ln T that these steps give
    memories: Floats
    cloud_noises: Floats
    paces: Floats  # (step, field)
    first_substeps: NDArray[np.int64]  # and one more, for the end
    substeps: Floats  # (substep, entry)
    clouds: NDArray[np.int64]  # the row of the next two, which steps of one length may share
    matrices: Floats  # (cloud, block of rows, column, row in the block): `propagator` and `noise_root` side by side
    recoils: Floats  # (cloud, place)
    jumps: Floats  # of the condensate, in an average run


def _shared(
    steps: list[TimeStep], source: Callable[[TimeStep], object], compute: Callable[[TimeStep], Item]
) -> list[Item]:
    """For each step, but computed only once for all that have the same `source`."""
    found = {key: compute(step) for key, step in {id(source(step)): step for step in steps}.items()}
    return [found[id(source(step))] for step in steps]


def _padded(array: Floats, *shape: int) -> Floats:
    padded = np.zeros(shape)
    padded[tuple(map(slice, array.shape))] = array
    return padded


def _blocks(cloud: CloudStep, size: int) -> Floats:
    both = np.hstack([_padded(cloud.propagator, size, size), _padded(cloud.noise_root, size, size)])
    both[: cloud.by_field.size, size] = cloud.by_field  # in the place of the condensate's own ξ, which has no use
    return both.reshape(-1, ROWS_AT_ONCE, 2 * size).transpose(0, 2, 1)


def _spreads(steps: list[TimeStep], gradients: list[Floats], means: Floats, known_spreads: Floats) -> Floats:
    """Those of the linearised equations at the ends of the steps.

    J and D are held within a step, so they can be several per cent from those that `solve_kinetics` interpolates. The
    jumps of a small condensate do not share that error.
    """
    covariance, variances = np.zeros((2, 2)), []
    for step, rows in zip(steps, gradients, strict=True):
        covariance = step.transition.applied(covariance)
        variances.append(np.sum(rows @ covariance[:-1, :-1] * rows, axis=1))
    spreads = np.sqrt(np.transpose(variances).clip(0))
    spreads[0] += nonlinearity(means, known_spreads) * (known_spreads - spreads[0])
    return spreads


def _plan(steps: list[TimeStep], history: History, resolution: float) -> Plan:
    ends_s = np.array([step.end_s for step in steps])
    means, spreads = history.readings(ends_s).n0.clip(_LEAST_MEAN), np.sqrt(history.spreads(ends_s).variance)
    clouds = _shared(steps, lambda step: step.transition, CloudStep.of)
    gradients = _shared(steps, lambda step: step.at, lambda step: reading_gradients(step.at))
    own = [
        condensate_step(*arguments, resolution)
        for arguments in zip(steps, clouds, np.append(means[0], means[:-1]), means, spreads, strict=True)
    ]
    jumping = [step for step, jumps in zip(steps, own, strict=True) if jumps.substeps]
    paces = np.ones((len(steps), PACES))
    paces[[bool(jumps.substeps) for jumps in own]] = np.reshape(
        _shared(jumping, lambda step: step.at, lambda step: pace_table(step.at)), (-1, PACES)
    )
    distinct = {id(cloud): cloud for cloud in clouds}
    rows = {key: row for row, key in enumerate(distinct)}
    size = math.ceil(max(max(cloud.propagator.shape) for cloud in clouds) / ROWS_AT_ONCE) * ROWS_AT_ONCE
    return Plan(
        ends_s=ends_s,
        means=means,
        gradients=np.array([_padded(gradient[1:], 2, size) for gradient in gradients]),
        spreads=_spreads(steps, gradients, means, spreads),
        memories=np.array([jumps.memory for jumps in own]),
        cloud_noises=np.array([jumps.cloud_noise for jumps in own]),
        paces=paces,
        first_substeps=np.cumsum([0, *(len(jumps.substeps) for jumps in own)]),
        substeps=np.array([substep for jumps in own for substep in jumps.substeps]).reshape(-1, len(Substep._fields)),
        clouds=np.array([rows[id(cloud)] for cloud in clouds]),
        matrices=np.array([_blocks(cloud, size) for cloud in distinct.values()]),
        recoils=np.array([_padded(cloud.recoil, size) for cloud in distinct.values()]),
        jumps=np.array([step.jumps for step in steps]),
    )


def planned(history: History, stops_s: Floats, resolution: float) -> Plan:
    """A step ends at each of the stops."""
    with integrating():
        steps = list(uninterrupted(time_steps(history, stops_s, resolution)))
        with interrupts_deferred():
            return _plan(steps, history, resolution)
