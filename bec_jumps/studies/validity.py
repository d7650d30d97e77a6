"""Measures a gas, and its rates, against the conditions of the theory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..gas import Gas, line_width
from ..ramp import Ramp
from ..rates import STEPS, JumpRates, require_rates
from ..support.quantities import Floats
from ..support.units import HBAR
from ..thermal.condensate import Collapse, condensate_mode
from ..thermal.options import checked_model
from .conditions import RULES, Validity, judge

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


def _gas_measures(gases: dict[Any, Gas]) -> Measures:
    for time, gas in gases.items():
        length, density = gas.scattering_length_nm * 1e-9, _cloud_density(gas)
        collisions = 8 * math.pi * length**2 * density * math.sqrt(3 * HBAR / (gas.thermal_time_s * gas.mass_kg))
        yield "interaction", time, _interaction(gas)
        yield "diluteness", time, density * abs(length) ** 3
        yield "line_width", time, gas.thermal_time_s * line_width(gas)
        yield "level_spacing", time, line_width(gas) / max(gas.trap_rad_per_s)
        yield "collision_rate", time, line_width(gas) / collisions if collisions else math.inf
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


def _rate_measures(gas: Gas, rates: JumpRates, ramp: Ramp | None, initial: Any) -> Measures:
    # Imported here, so that the conditions on the gas alone need no compiler.
    from ..observables.steady_state import steady_state
    from ..solvers.problem import initial_distribution
    from ..solvers.rate_equation.evolution import Evolution
    from ..thermal.gibbs import gibbs_state

    knots: Any = [None] if rates.times is None else rates.times
    for row in np.unique(np.linspace(0, len(knots) - 1, _RAMP_SAMPLES).round().astype(int)):
        steady = steady_state(JumpRates(*rates.table[row])).values
        gibbs = gibbs_state(ramp.gas_at(gas, knots[row]) if ramp else gas).values
        yield "gibbs_distance", knots[row], np.abs(steady - gibbs).sum() / 2

    state = initial_distribution(rates, initial, knots[0] or 0.0)
    if rates.times is not None:
        evolution = Evolution(rates, state, knots[0])
        for time, channels in zip(knots, rates.table, strict=True):
            evolution.advance(time)
            state = evolution.distribution()
            yield "markov", time, _relaxation(channels, state) / line_width(gas)
    yield "markov", knots[-1], _relaxation(rates.table[-1], state, steady) / line_width(gas)


def validity(gas: Gas, rates: JumpRates | None = None, *, ramp: Ramp | None = None, initial: Any = 0) -> Validity:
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
    if rates is not None:
        measures += _rate_measures(gas, rates, ramp, initial)
    found = {name: [(time, value) for other, time, value in measures if other == name] for name in RULES}
    return Validity(tuple(judge(name, values) for name, values in found.items() if values))
