"""What a reader should know about a run, beside its numbers."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..rates import JumpRates
from ..results.transition import CRITICAL_DENSITY, trap_critical_temperature_nk
from ..studies.duration import final_steady_state, is_still_growing
from ..studies.validity.kinetic import has_condensate
from ..support.display import moment, rounded
from .settings.job import Settings

_FAR = 0.1  # of the steady spread, or of one atom
_RISING = 0.01  # of the phase-space density, in the second half of the output times


def steady_moments(rates: JumpRates, result: xr.Dataset) -> tuple[float, float] | None:
    """The mean and the spread at which a run would come to rest under its last rates, if anything then jumps."""
    if not rates.stored[-1].any():
        return None
    last = result.probability.values[-1]
    spread_out = np.repeat(last, result.bin_width)[: rates.atoms + 1] if result.bin_width > 1 else last
    steady = final_steady_state(rates, spread_out / spread_out.sum())
    n0 = np.arange(steady.size)
    mean = float(steady @ n0)
    return mean, float(np.sqrt(steady @ (n0 - mean) ** 2))


def _on_no_condensate(kinetics: xr.Dataset) -> str:
    density = kinetics.phase_space_density.values
    peak = int(density.argmax())
    still_rises = peak == density.size - 1 and density[peak] > (1 + _RISING) * density[peak // 2]
    return (
        f"No condensate forms. The phase-space density peaks at {rounded(density[peak])}, at "
        f"{moment(float(kinetics.time[peak]))}, and the transition is at {CRITICAL_DENSITY}."
        + (" It still rises there; to follow it, raise duration_s." if still_rises else "")
    )


def on_the_span(result: xr.Dataset, steady: tuple[float, float] | None, evaporates: bool) -> Iterator[str]:
    """On a run that starts too coarsely, ends too soon, or has no condensate."""
    times, mean = result.time.values, result.n0_mean.values
    std = result.get("n0_std", 0 * result.n0_mean).values
    if mean.size > 20 and abs(mean[1] - mean[0]) > max(np.ptp(mean) / 2, std[0], 1):
        spacing = 'spacing = "log" and ' if np.allclose(np.diff(times), times[1] - times[0]) else ""
        yield (
            f"Most of the change is over by the first output time, {moment(times[1], 2)}. "
            f"To see it, use {spacing}a smaller first_time_s."
        )
    if steady:
        allowed = _FAR * max(steady[1], 1) + 4 * steady[1] / np.sqrt(result.attrs.get("ntraj", np.inf))
        if max(abs(mean[-1] - steady[0]), abs(std[-1] - steady[1])) > allowed:
            yield (
                f"The run ends far from its steady state, at a mean N0 of {rounded(mean[-1], 4)} against "
                f"{rounded(steady[0], 4)}. To get there, raise duration_s, or leave it out."
            )
    elif evaporates and not has_condensate(mean, result["atoms"].values).any():
        yield _on_no_condensate(result)
    elif evaporates and is_still_growing(times, mean):
        yield "The run ends far from a steady state: N0 still grows. To follow it, raise duration_s."


def on_the_start(kinetics: xr.Dataset) -> str:
    """The kinetic cloud's own figures, which in beams are far from a harmonic trap's."""
    start = kinetics.isel(time=[0])
    critical, now = float(trap_critical_temperature_nk(start)[0]), start.isel(time=0)
    return (
        f"At the start, the ideal gas in this trap has Tc = {rounded(critical, 4)} nK, so T/Tc = "
        f"{float(now.temperature_nk) / critical:.3g}. The peak phase-space density is "
        f"{rounded(float(now.phase_space_density))}, and the mean collision rate is "
        f"{rounded(float(now.collision_rate_per_s))} /s."
    )


def on_the_cut(settings: Settings) -> Iterator[str]:
    """On the atoms that the first depth removes before anything else happens."""
    if settings.gas and (removed := settings.atoms_removed_by_cut):
        atoms = settings.gas.atoms
        yield (
            f"The first depth removes {removed:,} of the {atoms:,} atoms at once ({100 * removed / atoms:.2g} %), so "
            f"the gas starts with {atoms - removed:,}. If atoms counts those in the trap, set sudden_cut = false "
            "in [ramp]."
        )


def on_unlike_models(settings: Settings) -> Iterator[str]:
    """On settings under which the solvers describe different things."""
    if settings.samples_kinetic_cloud and settings.run.initial is not None:
        yield "initial acts only on the solvers of jump rates; kinetic trajectories start in equilibrium."
    if "collisions" not in settings.run.solvers:
        return
    run, is_kinetic = settings.run, settings.follows_whole_gas
    in_cloud = settings.options.get("hartree_fock", is_kinetic)
    if in_cloud and not run.collisions_hartree_fock:
        yield "Collisions are followed without the mean field. To have it, set collisions_hartree_fock = true in [run]."
    if run.collisions_hartree_fock and not in_cloud and settings.needs_cloud:
        yield "Only the collisions are followed in the mean field, so the other solvers describe another gas."
    starts_empty = run.collisions_initial == 0
    if is_kinetic and starts_empty and settings.needs_cloud:
        yield "Only the collisions start with an empty ground state; the kinetic cloud starts in equilibrium."
    if settings.uses_rates and not is_kinetic and starts_empty and run.initial not in (None, 0):
        yield "Collisions start with an empty ground state. To compare like with like, set initial = 0."
    if settings.uses_rates and not is_kinetic and not starts_empty and run.initial != "equilibrium":
        yield (
            'Collisions start in equilibrium. To compare like with like, set initial = "equilibrium", or '
            "collisions_initial = 0."
        )
