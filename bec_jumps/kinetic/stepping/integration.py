"""Adaptive steps through a protocol. They depend on its span alone, and never on the output times.

Each step's length is a continuous function of the gas and the ramp, also when a step is repeated and when it is the
last of a leg. So the results are continuous too, and a fit or an optimiser can take their differences.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..equations.bins import FINE, Bins
from ..equations.system import evaluate
from ..limits import MAX_ATTEMPTS
from ..protocol.legs import Leg
from ..protocol.protocol import Protocol
from .collocation import FRACTIONS, Moment, attempt_step, jacobian_at
from .rebinning import rebinned
from .start import require_cloud

_TOLERANCE = 1e-3  # for an estimate of lower order; the mean errs far less
_LARGEST_CHANGE = 0.3  # of the logarithm of a parameter in one step; the state may not notice it, but the readings do
_SLACK = 1.5  # errors up to this pass after a step was shortened


class Step(NamedTuple):
    """A step that was taken, with the gas at its `FRACTIONS`."""

    start_s: float
    duration_s: float
    moments: list[Moment]


class Integration(NamedTuple):
    """The steps that a gas took, from its equilibrium before any sudden cut."""

    equilibrium: Moment
    temperature: float  # of that equilibrium, in ħω̄/k
    steps: list[Step]


def _upper_span(moment: Moment) -> float:
    return math.log(moment.terms.edges[-1] / moment.terms.edges[moment.bins.lower])


def _fitted_to_leg(now: Moment, protocol: Protocol, bins: Bins, leg: Leg, time_s: float) -> Moment:
    """The same moment, unless the leg calls for other bins or begins with a jump of the depth."""
    parameters = protocol.parameters(time_s, leg.held_depth)
    if leg.earlier_depth is not None:
        bins = Bins(bins.lower, 1, leg.earlier_depth)
        trial = now.state._replace(exponents=np.ones(bins.lower + 1))
        edges = evaluate(trial, bins, parameters._replace(kappa=0.0)).edges
        needed = math.log(edges[-1] / edges[-2]) * protocol.resolution / FINE
        keeps = now.bins.upper > 0 and 0.6 * now.bins.upper < max(needed, 1) < 1.5 * now.bins.upper
        bins = bins._replace(upper=now.bins.upper if keeps else max(round(needed), 1))
    is_same = np.allclose(
        [*bins, parameters.trap.depth, *parameters.trap.spacings, parameters.g],
        [*now.bins, now.parameters.trap.depth, *now.parameters.trap.spacings, now.parameters.g],
        rtol=1e-7, atol=1e-9, equal_nan=True,
    )  # fmt: skip
    return now if is_same else rebinned(now, bins, parameters)


def _longest_step(now: Moment, protocol: Protocol, leg: Leg, time_s: float) -> float:
    """The time in which the ramp changes the trap, the depth or the scattering length by as much as a step allows."""
    trap_per_s, depth_per_s = protocol.relative_speeds(leg, time_s)
    depth_change = _LARGEST_CHANGE if leg.earlier_depth is None else min(0.05 + _upper_span(now) / 4, _LARGEST_CHANGE)
    return 1 / max(trap_per_s / _LARGEST_CHANGE, depth_per_s / depth_change, 1e-300)


def _first_step(now: Moment) -> float:
    """The time in which a hundredth of the atoms would move, or in which an atom collides once."""
    terms = now.terms
    collisions_per_s = now.parameters.kappa * terms.atoms[1:].sum() / now.state.mean_energy
    return 1 / max(100 * np.abs(terms.flow).sum() / terms.atoms.sum() + collisions_per_s, 1e-300)


def steps_through(protocol: Protocol, now: Moment) -> Iterator[Step]:
    """Integrate. A step that does not begin with the last moment of the one before has new bins."""
    tolerance, last_ideal = _TOLERANCE / protocol.resolution**3, 0.0
    planned = min(_first_step(now), protocol.legs[-1].end_s - protocol.start_s) if protocol.legs else 0.0
    usual_bins, jacobian, trend = now.bins, None, np.zeros_like(now.state.as_vector())
    for leg in protocol.legs:
        elapsed, left, allowed_error = 0.0, leg.end_s - leg.start_s, 1.0  # counting from the leg's start keeps digits
        for _ in range(MAX_ATTEMPTS):
            time_s = leg.start_s + elapsed
            may_jump = elapsed == 0 or leg.earlier_depth is not None
            if may_jump and (fitted := _fitted_to_leg(now, protocol, usual_bins, leg, time_s)) is not now:
                now, jacobian, trend = fitted, None, np.zeros_like(fitted.state.as_vector())
            jacobian = jacobian or jacobian_at(now.state, now.bins, now.parameters)
            planned = min(planned, _longest_step(now, protocol, leg, time_s))
            duration = min(planned, left)
            parameters = [protocol.parameters(time_s + part * duration, leg.held_depth) for part in FRACTIONS[1:]]
            attempt = attempt_step(now, jacobian, trend, parameters, duration, tolerance)
            if attempt is None:
                planned = 0.3 * duration
                continue
            if attempt.error > allowed_error:
                excess = attempt.error / allowed_error
                planned, allowed_error = duration * max(excess ** (-1 / 3), 0.1), _SLACK * allowed_error**0.5
                continue
            yield Step(time_s, duration, [now, *attempt.stages])
            now, jacobian, trend, allowed_error = attempt.stages[-1], attempt.jacobian, attempt.trend, 1.0
            require_cloud(now, time_s + duration)
            # A step that the end of the leg cut short says little about the next.
            weight, ideal = (duration / planned) ** 2, duration * max(attempt.error, 1e-3) ** -0.25
            shrinking = min(ideal / last_ideal, 1) ** 0.7 if last_ideal else 1.0  # Gustafsson's prediction
            planned += weight * (min(0.85 * shrinking * ideal, 4 * duration) - planned)
            last_ideal += weight * (ideal - last_ideal)
            if duration == left:
                break
            elapsed, left = elapsed + duration, left - duration
        else:
            raise InputError(
                f"the kinetic cloud could not be followed past {leg.start_s + elapsed:.6g} s, where it changes too "
                "abruptly; end the times before then, or make the ramp gentler"
            )
