"""Follows one gas through its ramp, and records its history. The mean is the same with or without the spread."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..errors import InputError
from ..gas import Gas
from ..ramp import Ramp
from ..support.interrupts import interrupts_deferred
from ..support.quantities import Floats
from ..support.threads import one_blas_thread
from .equations.bins import Bins
from .history import History, joined
from .limits import MAX_COLLISIONS, MIN_RESOLUTION
from .protocol.clock import NO_COLLISIONS, Clock
from .protocol.protocol import Protocol
from .protocol.smoothing import end_of_last_rise
from .readings import Readings, Spreads, read, read_spread
from .stepping.collocation import FRACTIONS, Moment
from .stepping.covariance import halves, intervals, linearise, rebinning, thermal_covariance
from .stepping.integration import Integration, Step, steps_through
from .stepping.start import starting_moments

Item = TypeVar("Item")
Report = Callable[[float], None]  # takes the share of the work that is done


@contextlib.contextmanager
def integrating() -> Iterator[None]:
    """A trial step may go astray and overflow. It is then rejected, so numpy need not warn."""
    with one_blas_thread(), np.errstate(all="ignore"):
        yield


def uninterrupted(items: Iterator[Item]) -> Iterator[Item]:
    """Ctrl-C waits for the next item. numba can crash if it arrives while a kernel hands back a named tuple."""
    while True:
        with interrupts_deferred():
            item = next(items, None)
        if item is None:
            return
        yield item


@interrupts_deferred()
def _start(protocol: Protocol, bins: Bins, atoms: float, temperature_nk: float) -> list[Moment]:
    parameters = protocol.parameters(protocol.start_s)
    return starting_moments(atoms, temperature_nk, protocol.has_sudden_cut, bins, parameters, protocol.start_s)


def _read_steps(steps: list[Step]) -> Readings:
    moments = (moment for step in steps for moment in step.moments)
    return joined([read(list(group)) for _, group in itertools.groupby(moments, lambda now: now.terms.atoms.size)])


def collision_clock(history: History, rates_per_s: Floats) -> Clock:
    """The running integral of a collision rate at a history's stages."""
    return Clock(history.stage_times(), cumulative_trapezoid(rates_per_s, history.stage_times(), initial=0))


def _require_few_collisions(history: History) -> None:
    time_s = collision_clock(history, history.stage_readings.collisions_per_s).time_after(-np.inf, MAX_COLLISIONS)
    if time_s < np.inf:
        raise InputError(
            f"by {time_s:.3g} s each atom has collided over {MAX_COLLISIONS:.0e} times, "
            "and rounding has wiped out the spread of N0; end the times sooner"
        )


def _spreads(integration: Integration, temperatures_nk: Floats) -> Iterator[Spreads]:
    """At the `FRACTIONS` of each step."""
    start = linearise(integration.equilibrium)
    covariance, stages = thermal_covariance(start, integration.temperature), intervals(start, integration.steps)
    for (time_s, length_s, before, at), temperature_nk in zip(stages, temperatures_nk, strict=True):
        if length_s:
            for held in halves(before, at, length_s):
                covariance = held.over(length_s / 2).applied(covariance)
        elif at is not before:
            covariance = rebinning(before.moment, at.moment).applied(covariance)
        if not np.isfinite(covariance).all():
            raise InputError(
                f"the spread could not be followed past {time_s - length_s:.6g} s, where the gas changes too abruptly; "
                "set spread=False for the means alone, or make the ramp gentler"
            )
        yield read_spread(at, covariance, temperature_nk)


def _record(
    protocol: Protocol, bins: Bins, atoms: float, temperature_nk: float, spread: bool, report: Report
) -> History:
    start_s, mean_share = protocol.start_s, 0.25 if spread else 1.0
    with integrating():
        start, steps = _start(protocol, bins, atoms, temperature_nk), []
        for step in uninterrupted(steps_through(protocol, start[-1])):
            steps.append(step)
            report(mean_share * (step.start_s - start_s) / (protocol.legs[-1].end_s - start_s))
        steps = steps or [Step(start_s, 0.0, [start[-1]] * FRACTIONS.size)]
        readings = _read_steps(steps)
        peak = int(readings.n0.argmax())
        with interrupts_deferred():
            at_peak = linearise(steps[peak // FRACTIONS.size].moments[peak % FRACTIONS.size])
        temperature = 1 / (readings.per_temperature_nk[peak] * at_peak.moment.parameters.oscillator_energy_nk)
        starts_s, durations_s = np.array([step[:2] for step in steps]).T
        integration = Integration(start[0], temperature_nk / start[0].parameters.oscillator_energy_nk, steps)
        thermal_variance = thermal_covariance(at_peak, temperature)[0, 0]
        history = History(starts_s, durations_s, readings, None, thermal_variance, integration)
        if spread:
            _require_few_collisions(history)
            spreads = []
            for one in uninterrupted(_spreads(integration, 1 / readings.per_temperature_nk)):
                spreads.append(one)
                report(mean_share + (1 - mean_share) * len(spreads) / readings.n0.size)
            history = history._replace(stage_spreads=Spreads._make(map(np.array, zip(*spreads, strict=True))))
    return history


def record(
    protocol: Protocol, atoms: float, temperature_nk: float, spread: bool, report: Report = lambda _: None
) -> History:
    """The history of shots that all start with the same N and T."""
    (_, bins), *others = protocol.weighted_bins()
    history = _record(protocol, bins, atoms, temperature_nk, spread, report)
    for weight, bins in others:
        history = history.mixed(_record(protocol, bins, atoms, temperature_nk, spread, lambda _: None), weight)
    report(1.0)
    return history


def planned_protocol(
    gas: Gas, ramp: Ramp | None, hartree_fock: bool, resolution: float, span_s: tuple[float, float]
) -> Protocol:
    """How to follow a depth that rises, or is noisy, depends on the collision rate. A rough run finds that first."""
    planned = functools.partial(Protocol, gas, ramp, hartree_fock)
    if (risen_s := end_of_last_rise(gas, ramp, *span_s)) is None:
        return planned(resolution, span_s, NO_COLLISIONS)
    at_start = planned(MIN_RESOLUTION, (span_s[0], span_s[0]), NO_COLLISIONS)
    with integrating():
        first = read(_start(at_start, at_start.weighted_bins()[0][1], gas.atoms, gas.temperature_nk)[-1:])
    steady = Clock(np.array(span_s[:1]), np.zeros(1)).continued(span_s[1], first.collisions_at_depth_per_s[0])
    rough = record(planned(MIN_RESOLUTION, (span_s[0], risen_s), steady), gas.atoms, gas.temperature_nk, spread=False)
    rates_per_s = rough.stage_readings.collisions_at_depth_per_s
    return planned(resolution, span_s, collision_clock(rough, rates_per_s).continued(span_s[1], rates_per_s[-1]))
