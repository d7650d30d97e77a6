"""Measures a gas, and its rates, against the conditions of the theory."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..gas import Gas
from ..ramp import Ramp
from ..rates import JumpRates, Origin, require_rates
from ..support.channels import STEPS
from ..support.quantities import Floats
from ..support.units import HBAR
from ..thermal.condensate import Collapse, condensate_mode
from ..thermal.departure import Departure
from ..thermal.options import checked_model
from .conditions import RULES, Condition, Validity, judge

Measures = Iterator[tuple[str, float | None, float]]  # condition, time, value
_RAMP_SAMPLES = 17
_RARE = 1e-3  # states beyond this much probability do not count as visited


def _interaction(gas: Gas) -> float:
    return gas.atoms * gas.scattering_length_nm * 1e-9 / gas.oscillator_length_m


def _cloud_density(gas: Gas) -> float:
    """The peak density in m⁻³ of N distinguishable atoms at T."""
    return gas.atoms * math.prod(
        math.sqrt(gas.mass_kg * omega * math.tanh(gas.thermal_time_s * omega / 2) / (math.pi * HBAR))
        for omega in gas.trap_rad_per_s
    )


def collision_rate_per_s(gas: Gas) -> float:
    """8πa²ϱv at the cloud's peak density, with v = √(3kT/m)."""
    speed = math.sqrt(3 * HBAR / (gas.thermal_time_s * gas.mass_kg))
    return 8 * math.pi * (gas.scattering_length_nm * 1e-9) ** 2 * _cloud_density(gas) * speed


def _gas_measures(gases: dict[Any, Gas]) -> Measures:
    for time, gas in gases.items():
        yield "interaction", time, _interaction(gas)
        yield "diluteness", time, _cloud_density(gas) * abs(gas.scattering_length_nm * 1e-9) ** 3
        if gas.gamma_per_s:
            collisions = collision_rate_per_s(gas)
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
    speeds = np.abs(np.diff(omega, axis=0)) / np.diff(ramp.times_s)[:, None] / np.minimum(omega[1:], omega[:-1]) ** 2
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
    from ..chain.stationary import settled_from_empty
    from ..solvers.problem import initial_distribution
    from ..solvers.rate_equation.evolution import Evolution

    rethermalisation = gas.gamma_per_s or collision_rate_per_s(gas) or math.inf
    knots: Any = [None] if rates.times is None else rates.times
    state = initial_distribution(rates, initial, knots[0] or 0.0)
    if rates.times is not None:
        evolution = Evolution(rates, state, knots[0])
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
    return condition


def validity(gas: Gas, rates: JumpRates | None = None, *, ramp: Ramp | None = None, initial: Any = None) -> Validity:
    """The theory's conditions, each with its value, a verdict and what follows from it.

    Args:
        gas: The gas.
        rates: Its rates. They add the Markov condition and the steady state's distance from Gibbs.
        ramp: Judge each condition at the ramp's worst moment. Rates bring their own ramp along.
        initial: Where the run starts, which decides the states on which the Markov condition must hold.

    >>> gas = Gas(atoms=2000, species="Rb87", trap_hz=(42, 42, 120), temperature_nk=20.31,
    ...           scattering_length_nm=5.7, gamma_per_s=34)
    >>> condition = validity(gas)["interaction"]
    >>> round(condition.value, 1), condition.verdict
    (8.2, 'fails')
    """
    checked_model(gas, ramp=ramp)
    if rates is not None:
        require_rates(rates)
        if rates.atoms != gas.atoms or (
            rates.origin and (rates.origin.gas != gas or ramp not in (None, rates.origin.ramp))
        ):
            raise InputError("rates were made for another gas or ramp; pass those of collision_rates(gas)")
        ramp = rates.origin.ramp if rates.origin else ramp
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
    found = {name: [(time, value) for other, time, value in measures if other == name] for name in RULES}
    conditions = (judge(name, values) for name, values in found.items() if values)
    model, worst = rates.origin if rates else None, max(departures.values(), default=None)
    return Validity(tuple(_for_the_model(condition, model, worst) for condition in conditions))
