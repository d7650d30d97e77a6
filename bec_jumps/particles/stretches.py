"""A run in stretches. Each is short enough for one time step and one size of cells."""

import math
from typing import NamedTuple

import numpy as np

from ..gas import Gas
from ..optical.geometry import Well
from ..optical.potential import JOULES_PER_NK
from ..ramp import Ramp
from ..schedule import values_at
from ..support import units
from ..support.quantities import Floats
from ..traps.flight import PHASE_STEP
from ..traps.forces import CURVATURES, WEIGHT, mass_of, trap_rows
from ..traps.moments import potential_at, wells_at
from .collisions import Exit, Rounds

COARSEST = 0.3  # a particle's cross-section over a cell's face, above which the same pairs meet too often
_CELL = 0.25  # of the cloud's rms width
_MOST_CHANGE = 0.1  # of ln ω and of ln U within a stretch
_FEWEST_STEPS, _MOST_STEPS = 8, 2000  # in a stretch, unless an output comes sooner
_MOST_COLLISIONS = 300  # of an atom at the centre, in a stretch
_ROUND_COLLISIONS = 0.6  # of an atom at the centre, in one round
_LONGEST_ROUND = 16  # steps
_FASTEST = 6.0  # the relative speed that hardly a pair exceeds, in rms velocities along an axis


class Cloud(NamedTuple):
    """What the particles show at one moment."""

    atoms: float  # below the depth
    atoms_above_depth: float
    temperature_nk: float
    phase_space_density: float
    kinetic_nk: float  # mv² along one axis, below the depth
    atoms_each: float  # the most that a particle stands for


class Stretch(NamedTuple):
    end_s: float
    first_trap: Floats
    last_trap: Floats
    last_well: Well
    rounds: Rounds
    fastest: float
    survival: float  # the share of atoms that the lifetime spares
    coarseness: float  # a particle's cross-section over the smallest face of a cell


def wells_of(gas: Gas, ramp: Ramp | None, times_s: Floats) -> list[Well]:
    """Of beams or of a harmonic trap."""
    if gas.trap:
        return wells_at(gas, ramp, times_s)
    curvatures = trap_rows(gas, ramp, times_s)[:, CURVATURES:]
    frequencies = np.sort(values_at(gas, ramp, "trap_hz", times_s)).tolist()
    rows = zip(curvatures, frequencies, _sharp_depths_nk(gas, ramp, times_s).tolist(), strict=True)
    return [Well((0.0, 0.0, 0.0), 0.0, np.diag(curvature), tuple(hz), depth) for curvature, hz, depth in rows]


def _sharp_depths_nk(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    return ramp.values_at("depth_nk", times_s) if ramp and ramp.depth_nk else np.full(times_s.size, math.inf)


def _corners_s(ramp: Ramp | None, start_s: float, end_s: float) -> Floats:
    rows = np.array(ramp.times_s if ramp else ())
    return np.concatenate([[start_s], rows[(start_s < rows) & (rows < end_s)], [end_s]])


def _longest_step_s(wells: list[Well]) -> float:
    return PHASE_STEP / (2 * math.pi * max(well.trap_hz[-1] for well in wells))


def _cross_sections_um2(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    return 8 * math.pi * (1e-3 * values_at(gas, ramp, "scattering_length_nm", times_s)) ** 2


def _peak_rates_per_s(gas: Gas, ramp: Ramp | None, times_s: Floats, cloud: Cloud) -> tuple[float, float]:
    """How often an atom at the centre collides, n σ ⟨v⟩, and is lost in threes, 6 K3 n², at most."""
    # n = phase-space density/λ³, with λ = h/√(2π m kT)
    wavelength_um = 1e6 * units.HBAR * math.sqrt(2 * math.pi / (gas.mass_kg * JOULES_PER_NK * cloud.kinetic_nk))
    density, speed = (
        cloud.phase_space_density / wavelength_um**3,
        4 * math.sqrt(cloud.kinetic_nk / mass_of(gas) / math.pi),
    )
    three_body = _three_body_um6_per_s(gas, ramp, times_s).max()
    return density * speed * _cross_sections_um2(gas, ramp, times_s).max(), 6 * three_body * density**2


def _three_body_um6_per_s(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    return 1e24 * np.nan_to_num(values_at(gas, ramp, "three_body_cm6_per_s", times_s))


def _span(gas: Gas, ramp: Ramp | None, start_s: float, until_s: float, cloud: Cloud) -> tuple[float, list[Well]]:
    """The end of the next stretch, and the wells at its corners."""
    (first,) = wells_of(gas, ramp, np.array([start_s]))
    step_s = _longest_step_s([first])
    colliding, losing = _peak_rates_per_s(gas, ramp, _corners_s(ramp, start_s, until_s), cloud)
    # A shallow trap loses its atoms within a few collisions.
    collisions = min(_MOST_COLLISIONS, math.exp(min(first.depth_nk / cloud.kinetic_nk, 20) / 2))
    each_s = max(1 / (_MOST_STEPS * step_s), colliding / collisions, losing / _MOST_CHANGE)
    parts = math.ceil((until_s - start_s) * each_s)
    end_s = until_s if parts <= 1 else start_s + (until_s - start_s) / parts
    while True:
        wells = wells_of(gas, ramp, _corners_s(ramp, start_s, end_s))
        scales = np.log([(*well.trap_hz, min(well.depth_nk, 1e300)) for well in wells])
        change = np.ptp(scales, axis=0).max()
        if change <= _MOST_CHANGE or end_s - start_s <= _FEWEST_STEPS * _longest_step_s(wells):
            return end_s, wells
        end_s = start_s + (end_s - start_s) / min(math.ceil(change / _MOST_CHANGE), 4)


def _exit(gas: Gas, ramp: Ramp | None, start_s: float, wells: list[Well], weight: float) -> Exit:
    if gas.trap is None:
        return Exit()
    waists, depth_nk = potential_at(gas, ramp, start_s).field.waist, max(well.depth_nk for well in wells)
    lowest_nk = min(well.bottom_nk for well in wells) - depth_nk / 10
    if not weight:
        return Exit(lowest_nk, 1e-6 * depth_nk)
    return Exit(lowest_nk, 1e-3 * weight * waists.min(), min(well.bottom_um[2] for well in wells) - waists.max(), 0.0)


def _round_ends(steps: int, each: int, rng: np.random.Generator) -> np.ndarray:
    """Long rounds vary in length, lest they keep time with an oscillation."""
    spread = each // 2 if each > 2 else 0
    ends = rng.integers(each - spread, each + spread + 1, steps).cumsum()
    return np.append(ends[ends < steps], steps)


def next_stretch(
    gas: Gas, ramp: Ramp | None, start_s: float, until_s: float, cloud: Cloud, rng: np.random.Generator
) -> Stretch:
    """It ends at `until_s` or sooner."""
    end_s, wells = _span(gas, ramp, start_s, until_s, cloud)
    corners_s, mass = _corners_s(ramp, start_s, end_s), mass_of(gas)
    curvatures, axes = np.linalg.eigh(wells[0].hessian)
    sides, fastest = _CELL * np.sqrt(cloud.kinetic_nk / curvatures), _FASTEST * math.sqrt(cloud.kinetic_nk / mass)
    # A round is short against the time between collisions, and tries no pair twice.
    cross_section = cloud.atoms_each * _cross_sections_um2(gas, ramp, corners_s).max()
    coarseness = cross_section / (sides[1] * sides[2])
    tries_per_s = cross_section * fastest / sides.prod() / max(coarseness / COARSEST, 1)
    rounds_per_s = max(sum(_peak_rates_per_s(gas, ramp, corners_s, cloud)) / _ROUND_COLLISIONS, tries_per_s)
    steps = math.ceil((end_s - start_s) * max(1 / _longest_step_s(wells), rounds_per_s))
    times_s, step_s = np.linspace(start_s, end_s, steps + 1), (end_s - start_s) / steps
    each = int(1 / max(rounds_per_s * step_s, 1 / _LONGEST_ROUND))
    ends = _round_ends(steps, max(each, 1), rng)
    middles_s, starts = times_s[1:] - step_s / 2, np.append(0, ends[:-1])

    # The lifetime takes the same share of every particle's atoms.
    losses = np.nan_to_num(step_s / values_at(gas, ramp, "lifetime_s", middles_s))
    spared = np.exp(losses / 2 - losses.cumsum())
    pairs = step_s * spared * _cross_sections_um2(gas, ramp, middles_s) / sides.prod()
    triples = 12 * step_s * spared**2 * _three_body_um6_per_s(gas, ramp, middles_s) / sides.prod() ** 2
    traps = trap_rows(gas, ramp, times_s)
    rounds = Rounds(
        traps[1:], step_s, mass, ends, np.add.reduceat(pairs, starts), np.add.reduceat(triples, starts),
        np.minimum.reduceat(_sharp_depths_nk(gas, ramp, times_s[1:]), starts), (axes / sides).T.ravel(),
        _exit(gas, ramp, start_s, wells, traps[:, WEIGHT].max()),
    )  # fmt: skip
    return Stretch(end_s, traps[0], traps[-1], wells[-1], rounds, fastest, math.exp(-losses.sum()), coarseness)
