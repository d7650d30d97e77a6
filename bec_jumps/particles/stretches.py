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
from ..traps.forces import CURVATURES, WEIGHT, mass_of, recoil_rows, trap_rows
from ..traps.moments import potential_at, wells_at
from .collisions import Exit, Rounds

COARSEST = 0.3  # a particle's cross-section over a cell's face, above which the same pairs meet too often
_CELL = 0.25  # of the cloud's rms width
_MOST_CHANGE = 0.1  # of ln ω and of ln U within a stretch, and of N and T by three-body loss and heating
_FEWEST_STEPS, _MOST_STEPS = 8, 2000  # in a stretch, unless an output comes sooner
_MOST_COLLISIONS = 300  # of an atom at the centre, in a stretch
_ROUND_COLLISIONS = 0.2  # of an atom at the centre, in one round
_ROUNDS_IN_A_CHANGE = 100  # by the factor e
_LONGEST_ROUND = 8  # steps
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


def _cross_sections(gas: Gas, ramp: Ramp | None, times_s: Floats) -> tuple[Floats, Floats]:
    """σ0 in µm² and c, of σ = σ0/(1 + c v²). With `unitarity`, c v² = k²a², and ħk = mv/2."""
    a_um = 1e-3 * values_at(gas, ramp, "scattering_length_nm", times_s)
    return 8 * math.pi * a_um**2, gas.unitarity * (1e-12 * gas.mass_kg * a_um / (2 * units.HBAR)) ** 2


def _or_zero(gas: Gas, ramp: Ramp | None, name: str, times_s: Floats) -> Floats:
    return np.nan_to_num(values_at(gas, ramp, name, times_s))


def _three_body_um6_per_s(gas: Gas, ramp: Ramp | None, times_s: Floats) -> Floats:
    return 1e24 * _or_zero(gas, ramp, "three_body_cm6_per_s", times_s)


class _Pace(NamedTuple):
    """The most that happens to an atom at the centre, each second."""

    cross_section_um2: float  # at the mean relative speed
    collisions: float  # n σ ⟨v⟩
    change: float  # of ln N by three-body loss, and of ln T by heating

    @classmethod
    def of(cls, gas: Gas, ramp: Ramp | None, times_s: Floats, cloud: Cloud) -> "_Pace":
        # n = phase-space density/λ³, with λ = h/√(2π m kT)
        wavelength_um = 1e6 * units.HBAR * math.sqrt(2 * math.pi / (gas.mass_kg * JOULES_PER_NK * cloud.kinetic_nk))
        density = cloud.phase_space_density / wavelength_um**3
        speed = 4 * math.sqrt(cloud.kinetic_nk / mass_of(gas) / math.pi)
        at_rest, falling = _cross_sections(gas, ramp, times_s)
        cross_section = (at_rest / (1 + falling * speed**2)).max()
        losing = 6 * _three_body_um6_per_s(gas, ramp, times_s).max() * density**2
        warming = _or_zero(gas, ramp, "heating_nk_per_s", times_s).max() / cloud.kinetic_nk
        return cls(cross_section, density * cross_section * speed, losing + warming)


def _span(gas: Gas, ramp: Ramp | None, start_s: float, until_s: float, cloud: Cloud) -> tuple[float, list[Well]]:
    """The end of the next stretch, and the wells at its corners."""
    (first,) = wells_of(gas, ramp, np.array([start_s]))
    step_s = _longest_step_s([first])
    pace = _Pace.of(gas, ramp, _corners_s(ramp, start_s, until_s), cloud)
    # A shallow trap loses its atoms within a few collisions.
    collisions = min(_MOST_COLLISIONS, math.exp(min(first.depth_nk / cloud.kinetic_nk, 20) / 2))
    each_s = max(1 / (_MOST_STEPS * step_s), pace.collisions / collisions, pace.change / _MOST_CHANGE)
    parts = math.ceil((until_s - start_s) * each_s)
    end_s = until_s if parts <= 1 else start_s + (until_s - start_s) / parts
    while True:
        wells = wells_of(gas, ramp, _corners_s(ramp, start_s, end_s))
        scales = np.log([(*well.trap_hz, min(well.depth_nk, 1e300)) for well in wells])
        moves = np.array([well.bottom_um for well in wells]) - first.bottom_um
        widths_moved = math.sqrt((moves @ first.hessian * moves).sum(axis=1).max() / cloud.kinetic_nk)
        change = max(np.ptp(scales, axis=0).max(), _MOST_CHANGE * widths_moved)
        if change <= _MOST_CHANGE or end_s - start_s <= _FEWEST_STEPS * _longest_step_s(wells):
            return end_s, wells
        end_s = start_s + (end_s - start_s) / min(math.ceil(change / _MOST_CHANGE), 4)


def _exit(gas: Gas, ramp: Ramp | None, start_s: float, wells: list[Well], weight: float) -> Exit:
    if gas.trap is None:
        return Exit()
    waists, depth_nk = potential_at(gas, ramp, start_s).field.waist, max(well.depth_nk for well in wells)
    lowest_nk = min(well.bottom_nk for well in wells) - depth_nk / 10
    return Exit(lowest_nk, 1e-3 * weight * waists.min(), min(well.bottom_um[2] for well in wells) - waists.max())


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
    at_rest, falling = _cross_sections(gas, ramp, corners_s)
    if falling.min():  # σv/σ0 peaks at v = 1/√c
        fastest = min(fastest, 0.5 / math.sqrt(falling.min()))
    pace = _Pace.of(gas, ramp, corners_s, cloud)
    coarseness = cloud.atoms_each * pace.cross_section_um2 / (sides[1] * sides[2])
    # A round is short against the time between collisions, and tries no pair twice.
    tries_per_s = cloud.atoms_each * at_rest.max() * fastest / sides.prod() / max(coarseness / COARSEST, 1)
    rounds_per_s = max(pace.collisions / _ROUND_COLLISIONS, _ROUNDS_IN_A_CHANGE * pace.change, tries_per_s)
    steps = math.ceil((end_s - start_s) * max(1 / _longest_step_s(wells), rounds_per_s))
    times_s, step_s = np.linspace(start_s, end_s, steps + 1), (end_s - start_s) / steps
    each = int(1 / max(rounds_per_s * step_s, 1 / _LONGEST_ROUND))
    ends = _round_ends(steps, max(each, 1), rng)
    middles_s, starts = times_s[1:] - step_s / 2, np.append(0, ends[:-1])

    # The lifetime takes the same share of every particle's atoms.
    losses = np.nan_to_num(step_s / values_at(gas, ramp, "lifetime_s", middles_s))
    spared = np.exp(losses / 2 - losses.cumsum())
    at_rest, falling = _cross_sections(gas, ramp, middles_s)
    pairs = step_s * spared * at_rest / sides.prod()
    triples = 12 * step_s * spared**2 * _three_body_um6_per_s(gas, ramp, middles_s) / sides.prod() ** 2
    traps = trap_rows(gas, ramp, times_s)
    heat_nk = 3 * step_s * _or_zero(gas, ramp, "heating_nk_per_s", middles_s)  # W = 3k dT/dt
    rounds = Rounds(
        traps=traps[1:],
        step_s=step_s,
        mass=mass,
        ends=ends,
        spared=np.add.reduceat(spared, starts) / (ends - starts),
        pair_chance=np.add.reduceat(pairs, starts),
        falling=np.add.reduceat(falling, starts) / (ends - starts),
        triple_chance=np.add.reduceat(triples, starts),
        heat_nk=np.add.reduceat(heat_nk, starts),
        recoil=recoil_rows(gas, traps[ends]) if gas.recoil_heating else np.empty((0, 0)),
        sharp_depth_nk=np.minimum.reduceat(_sharp_depths_nk(gas, ramp, times_s[1:]), starts),
        to_cells=(axes / sides).T.ravel(),
        exit=_exit(gas, ramp, start_s, wells, traps[:, WEIGHT].max()),
    )
    return Stretch(end_s, traps[0], traps[-1], wells[-1], rounds, fastest, math.exp(-losses.sum()), coarseness)
