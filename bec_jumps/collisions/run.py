"""The way into the simulation of every collision, which runs on the machinery of the trajectories."""

import functools
import json
from collections.abc import Callable
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from ..gas import Gas
from ..ramp import Ramp
from ..records.identity import COLLISIONS_SOLVER
from ..records.labels import provenance
from ..records.samples import TEMPERATURE, kept_variables, whole_sample
from ..solvers.problem import require_room
from ..solvers.trajectories.cost import Cost
from ..solvers.trajectories.run import run_sampler
from ..solvers.trajectories.tally import Tally
from ..support.dipoles import warn_of_dipoles
from ..support.limits import MAX_ATOMS
from ..support.quantities import whole_number
from ..support.start import warn_of_late_start
from ..support.words import flag
from ..thermal.mean_field_shift import ideal_equilibria, ideal_gas_with
from .cost import most_cost, trajectory_cost
from .experiment import Experiment, checked_experiment
from .sampler import CollisionSampler, ideal_temperatures_nk
from .start import atoms_removed_by_cut
from .warnings import Limits


def checked_collisions(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = False,
    initial: int | str | None = None,
    bin_width: int = 1,
) -> tuple[Experiment, dict[str, Any]]:
    """Refuse at once what `run_collisions` would. Returns the experiment, and the attributes that identify it."""
    experiment = checked_experiment(gas, times, ramp, hartree_fock, initial)
    width = whole_number("bin_width", bin_width, 1, MAX_ATOMS + 1)
    require_room(experiment.times_s.size, experiment.most_atoms, width)
    options = ({"ramp": ramp.to_dict()} if ramp else {}) | ({"hartree_fock": True} if hartree_fock else {})
    start = 0 if experiment.starts_empty else "canonical"
    own = {"options": json.dumps(options), "atoms": experiment.most_atoms, "initial": start, "bin_width": width}
    if ramp and ramp.depth_nk and ramp.sudden_cut:
        own["atoms_removed_by_cut"] = round(atoms_removed_by_cut(experiment))
    return experiment, provenance(COLLISIONS_SOLVER, gas=gas) | own


def collision_cost(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    hartree_fock: bool = False,
    initial: int | str | None = None,
) -> Cost:
    """Roughly the collisions and the seconds of one trajectory."""
    return trajectory_cost(checked_experiment(gas, times, ramp, hartree_fock, initial))


def _with_temperature(resume: xr.Dataset | None, experiment: Experiment) -> xr.Dataset | None:
    """Earlier releases kept no temperature. They had no mean field either, so N0, N and the energy give it."""
    if resume is None or experiment.coupling is not None:
        return resume
    resume = whole_sample("resume", resume)
    if TEMPERATURE in resume or "trajectory_energy" not in resume or resume.time.size != experiment.times_s.size:
        return resume
    kept = (resume[name].values for name in ("trajectories", "trajectory_atoms", "trajectory_energy"))
    values, labels = ideal_temperatures_nk(experiment, *kept), kept_variables(resume.attrs)[TEMPERATURE].attrs
    return resume.assign({TEMPERATURE: (("trajectory", "time"), values, labels)})


def _estimate(experiment: Experiment, harmless_s: float) -> Cost:
    """A short run is spared the trial of a smaller gas."""
    bound = most_cost(experiment)
    return bound if bound.seconds < harmless_s else trajectory_cost(experiment)


def run_collisions(
    gas: Gas,
    times: ArrayLike,
    *,
    ntraj: int,
    ramp: Ramp | None = None,
    hartree_fock: bool = False,
    initial: int | str | None = None,
    seed: int | None = None,
    n_jobs: int | None = -1,
    keep_trajectories: bool = False,
    first_trajectory: int = 0,
    bin_width: int = 1,
    time_limit_s: float | None = None,
    target_error: float | None = None,
    resume: xr.Dataset | None = None,
    checkpoint: Callable[[xr.Dataset], object] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Follow trajectories of the whole gas, with every collision as a quantum jump.

    The atoms fill shells of the energy iħω̄ above the condensate, and a collision (i, j) → (k, l) has i + j = k + l.
    So it conserves N and the energy exactly, and the cloud need not be thermal. A trajectory starts at `times[0]`
    from the canonical ensemble, to which the depth of that moment is applied at once. Trajectory i depends on the
    gas, the ramp, the options, the seed and i alone.

    There is a warning if leaving the mean field out moves N0 by over 10 %, and if the trap is so anisotropic that the
    shells put the variance of N0 off by over 5 %.

    Args:
        gas: Of up to 10⁶ atoms. It may have a lifetime and noises, but no three-body loss. `gamma_per_s` is not used.
        times: Increasing output times in seconds.
        ntraj: The number of trajectories; with a stopping rule, the most.
        ramp: Of `depth_nk`. With none the gas is closed.
        hartree_fock: Whether each trajectory feels the mean field of its own atoms. Without it they only collide.
        initial: 0 starts with an empty ground state, and all atoms in the canonical ensemble of the other states.
        keep_trajectories: Also return each trajectory's N0, atoms, energy and temperature at the output times.

    The other arguments are those of `run_trajectories`.

    Returns:
        What `run_trajectories` does, and the mean of `atoms`. What is kept is `trajectories`, `trajectory_atoms`,
        `trajectory_energy` (the cloud's, in ħω̄ above the condensate's level) and `trajectory_temperature_nk` (as
        `solve_kinetics` defines it). The attribute `jumps` counts the collisions, and `atoms_removed_by_cut` is the
        expected loss to a sudden cut.

    Raises:
        Interrupted: A `KeyboardInterrupt` whose `result` holds what was finished.

    >>> gas = Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
    >>> cut = Ramp(times_s=[0, 2], depth_nk=[122.38, 122.38])
    >>> result = run_collisions(gas, [0, 2], ntraj=100, ramp=cut, hartree_fock=True, seed=1)
    >>> result.atoms.values.round(-2).tolist()
    [3300.0, 2400.0]
    """
    experiment, attrs = checked_collisions(
        gas, times, ramp=ramp, hartree_fock=hartree_fock, initial=initial, bin_width=bin_width
    )
    warn_of_late_start(ramp.times_s if ramp else None, experiment.times_s[0])
    lengths_nm = ramp.scattering_length_nm if ramp else None
    warn_of_dipoles(gas.species, gas.mass_kg, lengths_nm or [gas.scattering_length_nm])
    sampler = functools.partial(
        CollisionSampler, experiment, with_temperature=flag("keep_trajectories", keep_trajectories)
    )
    limits = Limits(experiment.gas, hartree_fock)
    limits.warn(ideal_equilibria([experiment.gas]))
    result = run_sampler(
        sampler, Tally(experiment.times_s, attrs), ntraj=ntraj, seed=seed, n_jobs=n_jobs,
        first_trajectory=first_trajectory, keep_trajectories=keep_trajectories, time_limit_s=time_limit_s,
        target_error=target_error, resume=_with_temperature(resume, experiment) if keep_trajectories else resume,
        checkpoint=checkpoint, progress=progress,
        estimator=functools.partial(_estimate, experiment), cure="lower ntraj, set time_limit_s, or use solve_kinetics",
    )  # fmt: skip
    limits.warn(ideal_gas_with(experiment.gas, result.n0_mean.values, result.atoms.values))
    return result
