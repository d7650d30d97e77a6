"""The way into the kinetic cloud's trajectories, which run on the machinery of all trajectories."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import InputError
from ..gas import Gas
from ..kinetic.dataset import atoms_removed_by_cut
from ..kinetic.history import History
from ..kinetic.noise.mixture import RADIUS
from ..kinetic.request import Request, checked_request, history_of, typical_history
from ..kinetic.warnings import warn_of_limits
from ..ramp import Ramp
from ..records.identity import KINETIC_SOLVER, means_sketch
from ..records.labels import provenance
from ..solvers.problem import automatic_bin_width, require_room
from ..solvers.trajectories.cost import Cost
from ..solvers.trajectories.run import run_sampler
from ..solvers.trajectories.tally import Tally
from ..support.limits import MAX_KINETIC_TRAJECTORY_TIMES
from ..support.quantities import Floats, whole_number
from ..support.words import shown
from .sampler import KineticSampler
from .shots import EqualShots, NoisyShots

_SKETCHED_TIMES = 9
_SECONDS_PER_STEP = 2e-8  # and bin, of a current core


class KineticRun:
    """The arguments of `run_kinetics` that say what is sampled. They are checked at once, and solved when needed."""

    def __init__(
        self,
        gas: Gas,
        times: ArrayLike,
        *,
        ramp: Ramp | None = None,
        hartree_fock: bool = True,
        resolution: float = 1,
        bin_width: int | None = None,
        progress: bool = False,
    ) -> None:
        self.request, self.times = checked_request(gas, times, ramp, hartree_fock, resolution, progress)
        most_times = int(MAX_KINETIC_TRAJECTORY_TIMES / max(self.request.resolution, 1) ** 2)
        if self.times.size > most_times:
            raise InputError(
                f"times has {self.times.size:,} entries, and the limit for kinetic trajectories at resolution "
                f"{self.request.resolution:g} is {most_times:,}; use fewer times"
            )
        self.most_atoms = most_atoms(self.request.gas)
        self.bin_width = automatic_bin_width(self.times.size, self.most_atoms)
        if bin_width is not None:
            self.bin_width = whole_number("bin_width", bin_width, 1, 2**62)
        require_room(self.times.size, self.most_atoms, self.bin_width)

    def plain_attrs(self) -> dict[str, Any]:
        """Those of the result that need no solution."""
        own = {"atoms": self.most_atoms, "initial": "canonical", "bin_width": self.bin_width}
        return provenance(KINETIC_SOLVER, origin=self.request.origin) | own

    def solved_attrs(self) -> dict[str, Any]:
        """The others."""
        request = self.request
        means = typical_history(request).readings(np.linspace(request.start_s, request.end_s, _SKETCHED_TIMES))
        removed = round(atoms_removed_by_cut(request, history_of(request)))
        return means_sketch(means.n0, means.atoms) | {"atoms_removed_by_cut": removed}

    def source(self) -> EqualShots | NoisyShots:
        return _source(self.request, self.times.tobytes())

    def cost(self) -> Cost:
        """Of one trajectory."""
        plan, spread = self.source().plans[0], math.sqrt(history_of(self.request).spreads(self.times).variance.max())
        return Cost(plan.jumps.sum(), _SECONDS_PER_STEP * plan.ends_s.size * plan.recoils.shape[1], spread)

    def sampler(self, seed: int) -> KineticSampler:
        return KineticSampler(self.source(), self.times.size, self.most_atoms, bool(self.request.gas.trap), seed)


def most_atoms(gas: Gas) -> int:
    """That any trajectory of a gas has."""
    return math.ceil(gas.atoms * (1 + RADIUS * gas.atoms_noise))


@functools.lru_cache(maxsize=1)
def _source(request: Request, times_as_bytes: bytes) -> EqualShots | NoisyShots:
    """The last one is kept, for a run that goes on or that draws a few trajectories again."""
    times: Floats = np.frombuffer(times_as_bytes)
    history = history_of(request)
    if isinstance(history, History):
        return EqualShots(history, times, request.resolution)
    return NoisyShots(history, times, request.resolution)


def run_kinetics(
    gas: Gas,
    times: ArrayLike,
    ntraj: int,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = True,
    resolution: float = 1,
    initial: str | None = None,
    seed: int | None = None,
    n_jobs: int | None = -1,
    keep_trajectories: bool = False,
    first_trajectory: int = 0,
    bin_width: int | None = None,
    time_limit_s: float | None = None,
    target_error: float | None = None,
    resume: xr.Dataset | None = None,
    checkpoint: Callable[[xr.Dataset], object] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Follow single runs of an interacting gas that cools by evaporation, each with its own N0, N and T.

    N0 is a whole number that jumps, and each jump takes its atom and its energy from that run's cloud. The cloud obeys
    the equations of `solve_kinetics`, linearised about their mean, with the noise of every collision and loss. So a run
    that lags keeps lagging, and passage times and correlations are those of a laboratory's shots. Trajectory i depends
    on the gas, the ramp, the options, the times, the seed and i alone.

    Args:
        gas: Of up to 10¹⁰ atoms, in any trap. With technical noise, each run draws its own starting N and T.
        times: Increasing output times in seconds. The gas starts at the first, as in `solve_kinetics`.
        ntraj: The number of trajectories; with a stopping rule, the most.
        initial: It can only be "equilibrium", as it is by default.
        keep_trajectories: Also return each trajectory's N0, atoms and temperature at the output times.
        bin_width: How many values of N0 share an entry of `probability`. By default 1, unless that table would have
            over 20 million entries. The moments and the kept trajectories stay exact.

    `ramp`, `hartree_fock` and `resolution` are those of `solve_kinetics`, and the others those of `run_trajectories`.

    Returns:
        What `run_trajectories` does, and the mean of `atoms`. What is kept is `trajectories`, `trajectory_atoms` and
        `trajectory_temperature_nk`. The attribute `jumps` is the expected number of the condensate's jumps.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` holds what was finished.

    >>> gas = Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
    >>> cut = Ramp(times_s=[0, 4], depth_nk=[122.38, 122.38])
    >>> runs = run_kinetics(gas, [0, 2, 4], 4000, ramp=cut, seed=1, keep_trajectories=True)
    >>> np.corrcoef(runs.trajectories.values.T)[1, 2].round(1).item()
    0.6
    """
    if not (initial is None or (isinstance(initial, str) and initial == "equilibrium")):
        raise InputError(
            f"initial cannot be {shown(initial)}, since the kinetic cloud starts in equilibrium; leave it out, or use "
            "run_collisions, which takes initial=0"
        )
    run = KineticRun(
        gas, times, ramp=ramp, hartree_fock=hartree_fock, resolution=resolution, bin_width=bin_width, progress=progress
    )

    def prepare() -> dict[str, Any]:
        warn_of_limits(run.request, run.times, jumps=True)
        return run.solved_attrs()

    return run_sampler(
        run.sampler, Tally(run.times, run.plain_attrs()), ntraj=ntraj, seed=seed, n_jobs=n_jobs,
        first_trajectory=first_trajectory, keep_trajectories=keep_trajectories, time_limit_s=time_limit_s,
        target_error=target_error, resume=resume, checkpoint=checkpoint, progress=progress,
        estimator=lambda _: run.cost(), prepare=prepare,
    )  # fmt: skip
