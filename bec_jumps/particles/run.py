"""The solver "particles"."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import gammainc

from ..errors import InputError, warn
from ..gas import Gas
from ..optical.geometry import Well
from ..parameters import PARTICLES
from ..ramp import Ramp
from ..records.identity import PARTICLES_SOLVER
from ..records.labels import provenance, time_axis
from ..schedule import followed_by
from ..support.limits import DEFAULT_PARTICLES, MAX_PARTICLES, MIN_PARTICLES
from ..support.progress import progress_bar
from ..support.quantities import Floats, checked_seed, increasing_times, job_count, whole_number
from ..support.start import warn_of_late_start
from ..support.threads import one_blas_thread
from ..support.words import flag
from ..traps.course import TrapShape, trap_course
from ..traps.forces import mass_of, trap_rows
from ..traps.moments import potential_at
from .start import harmonic_start, optical_start
from .stretches import COARSEST, Cloud, next_stretch, wells_of
from .swarm import Swarm
from .thermometer import boltzmann

_DEGENERATE = 1.0  # the phase-space density at which a run stops
_SWARM, _MOST_SWARMS = 10_000, 8  # the fewest particles that are worth a swarm of their own
_FEWEST_LEFT = 50  # particles below the depth, which a temperature needs
_LABELS = {
    "atoms": ("atoms", "atoms in the trap"),
    "atoms_above_depth": ("atoms", "atoms above the depth that have not left yet"),
    "temperature_nk": ("nK", "temperature of the cloud"),
    "phase_space_density": ("1", "peak phase-space density"),
    "collisions": ("1", "collisions of two atoms since the start"),
}


def _swarms(
    gas: Gas, ramp: Ramp | None, trap: Floats, start_s: float, count: int, rng: np.random.Generator
) -> list[Swarm]:
    (well,), kt, atoms = wells_of(gas, ramp, np.array([start_s])), gas.temperature_nk, float(gas.atoms)
    if gas.trap:
        field = potential_at(gas, ramp, start_s).field
        places, velocities = optical_start(trap, field, well, kt, mass_of(gas), count, rng)
    else:
        places, velocities = harmonic_start(well, kt, mass_of(gas), count, rng)
        atoms *= gammainc(3, well.depth_nk / kt) if ramp and ramp.sudden_cut else 1
    parts = np.array_split(np.arange(count), min(max(count // _SWARM, 1), _MOST_SWARMS))
    return [Swarm(places[:, part], velocities[:, part], atoms, int(rng.integers(2**63))) for part in parts]


def _cloud(swarms: list[Swarm], trap: Floats, well: Well, shape: TrapShape, mass: float) -> Cloud | None:
    """The mean over the swarms. None if too few particles are left in the trap."""
    sums, counted = np.zeros(4), 0
    for swarm in swarms:
        potential, kinetic = swarm.energies_nk(trap, mass)
        energy = potential + kinetic - well.bottom_nk
        below = (energy < well.depth_nk) & (potential >= well.bottom_nk)
        inside = int(below.sum())
        sums += swarm.atoms_each * np.array([inside, swarm.count - inside, energy[below].sum(), kinetic[below].sum()])
        counted += inside
    atoms, above, energy_nk, kinetic_nk = (sums / len(swarms)).tolist()
    if counted < _FEWEST_LEFT or atoms < 1:
        return None
    each = max(swarm.atoms_each for swarm in swarms)
    return Cloud(atoms, above, *boltzmann(shape, atoms, energy_nk / atoms), 2 / 3 * kinetic_nk / atoms, each)


def _why_to_stop(cloud: Cloud | None) -> str:
    if cloud is None:
        return "the trap is all but empty"
    if cloud.phase_space_density > _DEGENERATE:
        return f"the gas is degenerate (its phase-space density is {cloud.phase_space_density:.3g})"
    return ""


def _warn_of_start(gas: Gas, cloud: Cloud, count: int) -> None:
    """The particles find the trap's volume by themselves, and the thermometer has the kinetic cloud's."""
    if abs(cloud.temperature_nk / gas.temperature_nk - 1) > 0.02 + 1 / math.sqrt(count):
        warn(
            f"the particles start at {cloud.temperature_nk:.4g} nK in place of {gas.temperature_nk:.4g} nK: the trap "
            "is too shallow for a precise T, or they and the kinetic cloud differ on how far its arms reach. Expect "
            "as large an error in the T that follows"
        )


def run_particles(
    gas: Gas,
    times: ArrayLike,
    *,
    ramp: Ramp | None = None,
    particles: int = DEFAULT_PARTICLES,
    seed: int | None = None,
    n_jobs: int | None = -1,
    progress: bool = False,
) -> xr.Dataset:
    """Follow classical atoms that fly through the trap and collide, as a check of `solve_kinetics`.

    Nothing assumes that the motion is ergodic, or says where atoms leave the beams. There is neither Bose statistics
    nor a mean field. So the run stops, with a warning, where the phase-space density passes 1, and the result holds
    only the times before that.

    Args:
        gas: It starts as in `solve_kinetics`, and has the same losses, heating and cross-section.
        times: The output times in seconds.
        ramp: Of anything that the kinetic cloud follows.
        particles: How many stand for the atoms. 20,000 leave a noise of about 1 %.
        seed: A whole number or a `numpy.random.SeedSequence`. Drawn and recorded if not given.
        n_jobs: Threads, of which each 10,000 particles can use one, up to 8. The result does not depend on it.
        progress: Show a bar on standard error.

    Returns:
        `atoms`, `atoms_above_depth`, `temperature_nk` and `phase_space_density` over `time`, as in `solve_kinetics`,
        and the number of `collisions` since the start. The attribute `stop_reason` says why the run ended.

    >>> gas = Gas(atoms=1e5, species="Rb87", trap_hz=100, temperature_nk=2000, scattering_length_nm=5.3, lifetime_s=1)
    >>> run_particles(gas, [0, 0.1], particles=2000, seed=1).atoms.values.round().tolist()
    [100000.0, 90484.0]
    """
    gas, ramp = followed_by(PARTICLES, gas, ramp)
    seconds, count = (
        increasing_times("times", times),
        whole_number("particles", particles, MIN_PARTICLES, MAX_PARTICLES),
    )
    seed, threads = checked_seed(seed), joblib.effective_n_jobs(job_count("n_jobs", n_jobs))
    warn_of_late_start(ramp.times_s if ramp else None, float(seconds[0]))
    bar = progress_bar(flag("progress", progress), "particles", unit=" times", total=seconds.size)
    with bar, one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        rng, now_s, mass = np.random.default_rng(seed), float(seconds[0]), mass_of(gas)
        course, trap = trap_course(gas, ramp, now_s, seconds[-1]), trap_rows(gas, ramp, seconds[:1])[0]
        swarms = _swarms(gas, ramp, trap, now_s, count, rng)
        cloud = _cloud(swarms, trap, wells_of(gas, ramp, seconds[:1])[0], course.at(now_s), mass)
        if reason := _why_to_stop(cloud):
            raise InputError(f"at the start {reason}, and particles need a classical gas; use solve_kinetics")
        if gas.trap and cloud:
            _warn_of_start(gas, cloud, count)
        rows: list[tuple[float, ...]] = []
        coarsest = 0.0
        while cloud and not reason and len(rows) < seconds.size:
            if now_s == seconds[len(rows)]:
                rows.append((*cloud[:4], math.fsum(swarm.collisions for swarm in swarms) / len(swarms)))
                bar.update()
                continue
            stretch = next_stretch(gas, ramp, now_s, float(seconds[len(rows)]), cloud, rng)
            coarsest = max(coarsest, stretch.coarseness)
            list((pool.map if threads > 1 else map)(Swarm.follow, swarms, [stretch] * len(swarms)))
            now_s = stretch.end_s
            cloud = _cloud(swarms, stretch.last_trap, stretch.last_well, course.at(now_s), mass)
            reason = _why_to_stop(cloud)
    if reason:
        reason = f"at t = {now_s:.4g} s {reason}"
        warn(f"{reason}, so the particles stop; their result ends at {seconds[len(rows) - 1]:.4g} s")
    if coarsest > COARSEST:
        warn(
            "the particles are too few for so dense a gas: the same pairs collide again and again, which slows the "
            f"evaporation; raise particles to {_enough(count, len(swarms), coarsest):,}"
        )
    variables = {
        name: ("time", column, {"units": unit, "long_name": label})
        for (name, (unit, label)), column in zip(_LABELS.items(), np.transpose(rows), strict=True)
    }
    attrs = provenance(PARTICLES_SOLVER, gas=gas) | {"options": json.dumps({"ramp": ramp.to_dict()} if ramp else {})}
    attrs |= {"particles": count, "seed": seed, "stop_reason": reason or "reached the last time"}
    return xr.Dataset(variables, {"time": time_axis(seconds[: len(rows)])}, attrs)


def _enough(count: int, swarms: int, coarseness: float) -> int:
    """The particles that make each swarm large enough."""
    each = math.ceil(1.5 * count / swarms * coarseness / COARSEST / 1000) * 1000
    return each if each < 2 * _SWARM else each * _MOST_SWARMS
