"""Every collision as a jump: against a plain thinning sampler, and against the size of the gas."""

import functools

import numpy as np

import bec_jumps as bj
from bec_jumps.collisions.run import checked_collisions
from bec_jumps.collisions.shells import states_of
from bec_jumps.collisions.start import drawn_start

from ..gases import SMALL_DEPTH_NK, SMALL_GAS, scaled
from .plain_collisions import plain_shot
from .timing import row, side_by_side

SECONDS = 8  # of the small gas, in which its condensate forms


def _held(depth_nk: float) -> bj.Ramp:
    return bj.Ramp(times_s=[0, 1], depth_nk=[depth_nk, depth_nk])


def _ours(gas: bj.Gas, seconds: float, ramp: bj.Ramp | None, ntraj: int) -> int:
    return bj.run_collisions(gas, [0, seconds], ramp=ramp, ntraj=ntraj, seed=1, n_jobs=1).jumps


def _plain(gas: bj.Gas, seconds: float, ramp: bj.Ramp, ntraj: int, pad: float) -> int:
    experiment, _ = checked_collisions(gas, [0, seconds], ramp=ramp)
    top, random = int(experiment.depths[0]), np.random.default_rng(1)
    states = states_of(np.arange(2.0 * top + 1), experiment.anisotropy)
    return sum(
        plain_shot(
            drawn_start(experiment, 1, index)[0], states, top, experiment.collision_per_s, float(seconds), pad, random
        )[1]
        for index in range(ntraj)
    )


def plain_collisions() -> None:
    """The plain sampler gets the best of several pads."""
    cut = SMALL_GAS, SECONDS, _held(SMALL_DEPTH_NK)
    plain = (functools.partial(_plain, *cut, 4, pad) for pad in (1.0, 1.5, 2.0))
    ours, *theirs = (1e9 * seconds / made for seconds, made in side_by_side(lambda: _ours(*cut, 20), *plain))
    row("a collision, 6,000 atoms", "plain thinning in numba", ours, min(theirs), "ns")


def large_shot() -> None:
    gas = scaled(SMALL_GAS, 100_000)
    scale = gas.temperature_nk / SMALL_GAS.temperature_nk
    cut = gas, SECONDS / scale**2, _held(scale * SMALL_DEPTH_NK), 1
    (ours, made), (theirs, _) = side_by_side(lambda: _ours(*cut), lambda: _plain(*cut, 1.5), rounds=1)
    row(f"a shot of 100,000 atoms through formation, {made:.1e} collisions", "plain thinning", ours, theirs, "s")


def many_shells() -> None:
    """Closed classical gases, which fill the shells up to about 15 kT. The last has fewer atoms than shells."""
    quantum_nk = SMALL_GAS.temperature_nk / checked_collisions(SMALL_GAS, [0])[0].temperature
    sizes, works = [(10_000, 30), (100_000, 300), (1_000_000, 3000), (10_000, 3000)], []
    for atoms, quanta in sizes:
        gas = SMALL_GAS.replace(atoms=atoms, temperature_nk=quanta * quantum_nk)
        collisions_per_s = checked_collisions(gas, [0])[0].collision_per_s * atoms**2 / (4 * quanta)
        works.append(functools.partial(_ours, gas, (3e6 if atoms > 15 * quanta else 1e5) / collisions_per_s, None, 1))
    first, *others = (1e9 * seconds / made for seconds, made in side_by_side(*works, rounds=3))
    for (atoms, quanta), cost in zip(sizes[1:], others, strict=True):
        row(f"a collision, {atoms:,} atoms at kT = {quanta:,} ħω̄", "10,000 atoms at 30 ħω̄", cost, first, "ns")
