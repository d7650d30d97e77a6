"""The conditions under which the master equation of the thermal clouds was derived."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...gas import Gas
from ...ramp import Ramp
from ...rates import JumpRates, Origin
from ...support.channels import STEPS
from ...support.limits import FAR_FROM_THERMAL
from ...support.quantities import Floats
from ...thermal.condensate import Collapse, condensate_mode
from ...thermal.departure import Departure
from ...thermal.mean_field_shift import LARGEST_SHIFT, along_ramp, mean_field_shifts
from .report import Condition, Measure, Rule, Validity, judged
from .scattering import KA, ka_squared

RULES = {
    "interaction": Rule(
        "aN/L", "≪ 1", 0.1, 1,
        "Interactions barely change the trap's modes and energies.",
        "Interactions shift the modes and energies, which the rates ignore; take them as qualitative.",
    ),
    "diluteness": Rule(
        "ϱ|a|³", "≪ 1", 1e-3, 1e-2,
        "Two-body collisions are all that matters.",
        "Three-body collisions and quantum depletion matter, and are not modelled.",
    ),
    "ka": KA,
    "line_width": Rule(
        "βħΓ", "≪ 1", 0.1, 1,
        "Collisions conserve energy well on the scale of kT.",
        "Collisions can miss the conservation of energy by a good part of kT, and the rates depend on Γ.",
    ),
    "level_spacing": Rule(
        "Γ/ω (highest)", "> 1", 1, 3,
        "The line covers the level spacing, so no single level stands out; the rates can still depend on Γ.",
        "The line resolves single levels, so the rates depend on the value chosen for Γ.",
        lambda ratio: 1 / ratio,
    ),
    "collision_rate": Rule(
        "Γ/(8πa²ϱv)", "≈ 1", 2, 5,
        "Γ is near the collision rate that it stands for.",
        'Γ is not the collision rate that it stands for; treat it as free, or set gamma_per_s = "auto".',
        lambda ratio: max(ratio, 1 / ratio),
    ),
    "bare_overlap": Rule(
        "|⟨Ψ0|χ0⟩|²", "≈ 1", 0.01, 0.1,
        "The trap's ground state is a good condensate mode.",
        "The true condensate is not the bare mode that the rates use (0 means that it collapses).",
        lambda overlap: 1 - overlap,
    ),
    "adiabaticity": Rule(
        "|dω/dt|/ω²", "≪ 1", 0.1, 1,
        "The atoms follow the trap's modes as these change.",
        "The trap changes fast enough to excite the gas, which is not modelled.",
    ),
    "markov": Rule(
        "fastest relaxation/Γ", "≪ 1", 0.1, 1,
        "The cloud rethermalises before N0 changes much.",
        "N0 changes before the cloud can rethermalise, so real formation will be slower.",
    ),
    "gibbs_distance": Rule(
        "distance from Gibbs", "≪ 1", 0.01, FAR_FROM_THERMAL,
        "The steady state is the thermal state.",
        "The steady state is not thermal.",
    ),
}  # fmt: skip
Measures = Iterator[Measure]
_KINETIC_CURES = {"interaction", "level_spacing", "collision_rate", "bare_overlap", "markov"}
_RAMP_SAMPLES = 17
_RARE = 1e-3  # states beyond this much probability do not count as visited


def _interaction(gas: Gas) -> float:
    return gas.atoms * gas.scattering_length_nm * 1e-9 / gas.oscillator_length_m


def _gas_measures(gases: dict[Any, Gas]) -> Measures:
    for time, gas in gases.items():
        yield "interaction", time, _interaction(gas)
        yield "diluteness", time, gas.cloud_density_per_m3 * abs(gas.scattering_length_nm * 1e-9) ** 3
        yield "ka", time, ka_squared(gas.mass_kg, gas.temperature_nk, gas.scattering_length_nm)
        if gas.gamma_per_s:
            collisions = gas.collision_rate_per_s
            yield "line_width", time, gas.thermal_time_s * gas.gamma_per_s
            yield "level_spacing", time, gas.gamma_per_s / max(gas.trap_rad_per_s)
            yield "collision_rate", time, gas.gamma_per_s / collisions if collisions else math.inf
    # The mode is distorted most where the interaction is most repulsive or most attractive.
    for time in {extreme(gases, key=lambda time: _interaction(gases[time])) for extreme in (min, max)}:
        try:
            mode = condensate_mode(gases[time], tolerance=1e-3)
        except Collapse:
            yield "bare_overlap", time, 0.0
        else:
            yield "bare_overlap", time, mode.bare_overlap
            yield "diluteness", time, mode.peak_density_per_um3 * abs(gases[time].scattering_length_nm * 1e-3) ** 3


def _adiabaticity(ramp: Ramp) -> Measures:
    omega = 2 * math.pi * np.array(ramp.trap_hz)
    lowest = np.minimum(omega[1:], omega[:-1])  # where |dω/dt|/ω² is largest
    is_exponential = ramp.interpolation == "exponential"
    change = lowest * np.diff(np.log(omega), axis=0) if is_exponential else np.diff(omega, axis=0)
    speeds = np.abs(change) / np.diff(ramp.times_s)[:, None] / lowest**2
    for time, speed in zip(ramp.times_s, speeds.max(axis=1), strict=False):
        yield "adiabaticity", time, speed


def _relaxation(channels: Floats, *distributions: Floats) -> float:
    """The largest |d drift/dN0| on the states of these distributions and between them."""
    ends = np.concatenate([np.searchsorted(np.cumsum(p), [_RARE, 1 - _RARE]) for p in distributions])
    drift = np.array(STEPS) @ channels[:, max(ends.min() - 1, 0) : ends.max() + 2]
    return float(np.abs(np.diff(drift)).max(initial=0))


def _departures(gas: Gas, rates: JumpRates, ramp: Ramp | None) -> dict[float | None, Departure]:
    """At some of the moments when atoms collide, if there are any."""
    knots: Any = [None] if rates.times is None else rates.times
    rows = np.unique(np.linspace(0, len(knots) - 1, _RAMP_SAMPLES).round().astype(int))
    return {
        knots[row]: Departure.of(ramp.gas_at(gas, knots[row] or 0) if ramp else gas, rates.at_states(rates.stored[row]))
        for row in [row for row in rows if rates.stored[row].any()] or rows
    }


def _markov_measures(gas: Gas, rates: JumpRates, initial: Any) -> Measures:
    # Imported here, so that the conditions on the gas alone need no compiler.
    from ...markov.stationary import settled_from_empty
    from ...solvers.problem import initial_distribution
    from ...solvers.rate_equation.evolution import Populations

    rethermalisation = gas.gamma_per_s or gas.collision_rate_per_s or math.inf
    knots: Any = [None] if rates.times is None else rates.times
    state = initial_distribution(rates, initial, knots[0] or 0.0)
    if rates.times is not None:
        evolution = Populations(rates, state, knots[0])
        for time in knots:
            evolution.advance(time)
            state = evolution.distribution()
            yield "markov", time, _relaxation(rates.channels_at(time), state) / rethermalisation
    last = rates.channels_at(math.inf)
    yield "markov", knots[-1], _relaxation(last, state, settled_from_empty(last)) / rethermalisation


def _for_the_model(condition: Condition, model: Origin | None, departure: Departure | None) -> Condition:
    """The condition, with a consequence that is true of the options in use."""
    if condition.name == "gibbs_distance" and departure and not condition.holds:
        return replace(condition, consequence=f"The steady state is not thermal: {departure.cause_and_cure(model)}.")
    if model and model.cloud == "semiclassical" and condition.name in ("line_width", "level_spacing"):
        return replace(condition, verdict="holds", consequence="The semiclassical cloud has no line, and no use for Γ.")
    if model and model.gas.gamma_is_auto and condition.name == "collision_rate" and not condition.holds:
        return replace(condition, consequence="The collision rate changes along the ramp, and Γ does not follow it.")
    return condition


def _with_shift(condition: Condition, shift: float) -> Condition:
    """Near Tc even a small aN/L moves N0 a long way."""
    if condition.name != "interaction" or shift <= LARGEST_SHIFT:
        return condition
    consequence = f"The mean field moves N0 by about {100 * shift:.0f} %, which the rates ignore; they are qualitative."
    return replace(condition, verdict="fails", consequence=consequence)


def thermal_validity(model: Origin, rates: JumpRates | None, initial: Any) -> Validity:
    """The conditions on the gas and, if there are rates, on those."""
    gas, ramp = model.gas, model.ramp
    gases: dict[Any, Gas] = {None: gas}
    if ramp:
        times = np.union1d(ramp.times_s, np.linspace(ramp.times_s[0], ramp.times_s[-1], _RAMP_SAMPLES))
        gases = {time: ramp.gas_at(gas, time) for time in times}
    measures = list(_gas_measures(gases))
    if ramp and ramp.trap_hz:
        measures += _adiabaticity(ramp)
    departures = {}
    if rates is not None:
        departures = _departures(gas, rates, ramp)
        measures += [("gibbs_distance", time, departure.distance) for time, departure in departures.items()]
        measures += _markov_measures(gas, rates, initial)
    known, worst = None if rates and not rates.origin else model, max(departures.values(), default=None)
    shift = mean_field_shifts(along_ramp(gas, ramp)).max()
    conditions = tuple(_with_shift(_for_the_model(one, known, worst), shift) for one in judged(RULES, measures))
    if not any(condition.verdict == "fails" and condition.name in _KINETIC_CURES for condition in conditions):
        return Validity(conditions)
    return Validity(
        conditions,
        advice='For a real experiment use the kinetic cloud (solve_kinetics, or cloud = "kinetic"): it has '
        "interactions, takes time to rethermalise, and needs no Γ.",
    )
