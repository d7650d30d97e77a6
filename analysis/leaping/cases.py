"""Problems on which leaping could go wrong, each in its own way."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import bec_jumps as bj

from ..gases import PAPER_GAS, scaled


class Case(NamedTuple):
    rates: bj.JumpRates
    times: Any
    initial: Any = None


CASES: dict[str, Callable[[], Case]] = {}


def case(make: Callable[[], Case]) -> Callable[[], Case]:
    CASES[make.__name__] = make
    return make


def chain(size: int, *channels: Any, times: Any = None) -> bj.JumpRates:
    """Rates on 0…size from numbers or functions of N0, without the jumps out of that range."""
    n = np.arange(size + 1.0)
    tables = [np.array(rate(n) if callable(rate) else rate + 0 * n) for rate in channels]
    for table, leaving in zip(tables, (np.s_[-1:], np.s_[:1], np.s_[-2:], np.s_[:2]), strict=False):
        table[..., leaving] = 0
    return bj.JumpRates(*tables, times=times)


def quench(atoms: int) -> Case:
    """The paper's gas at 0.6 Tc, from an empty ground state through eight relaxation times."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bj.AccuracyWarning)  # a million atoms form far too fast in this model
        rates = bj.collision_rates(scaled(PAPER_GAS, atoms))
    drift, peak = rates.feed - rates.loss, int(bj.steady_state(rates).values.argmax())
    end = 16 / (drift[peak - 1] - drift[peak + 1])
    return Case(rates, np.append(0, np.geomspace(0.1 / rates.feed[0], end, 20)))


@case
def paper_gas() -> Case:
    return quench(2000)


@case
def million_atoms() -> Case:
    return quench(10**6)


@case
def equilibrium() -> Case:
    return Case(bj.collision_rates(PAPER_GAS), [0, 0.002, 0.02, 0.2, 0.5], "equilibrium")


@case
def cooling_ramp() -> Case:
    return Case(
        bj.collision_rates(PAPER_GAS, ramp=bj.Ramp([0, 0.05], temperature_nk=[32, 20])), np.linspace(0, 0.1, 21)
    )


@case
def evaporation() -> Case:
    """That of examples/evaporation.toml. Its rates are at nodes."""
    gas = bj.Gas(atoms=4.2e6, species="Rb87", trap_hz=(110, 110, 14), temperature_nk=640, scattering_length_nm=5.3)
    times = [0, 0.1, 0.15, 0.175, 0.2, 0.225, 0.25, 0.3, 0.5, 1, 2, 4]
    return Case(bj.kinetic_rates(gas, times, ramp=bj.Ramp([0, 4], depth_nk=[896, 896])), times)


@case
def stiff_nodes() -> Case:
    """A well that moves across kinks, and relaxes 100,000 times during the run."""
    n0 = np.append(np.arange(0, 40_000, 400), [39_999, 40_000])
    feed = np.outer([1, 1.5, 1.2], 1e5 * (5000 + n0) * (n0 < 40_000))
    loss = np.outer([1, 1, 1], 1e5 * n0 * np.exp(n0 / 30_000))
    return Case(bj.JumpRates(feed, loss, times=[0, 0.4, 1], n0=n0), [0, 1e-5, 0.4, 1], 9000)


@case
def birth_death() -> Case:
    return Case(chain(120_000, 1e4, lambda n: 0.1 * n), [0, 0.01, 0.1, 1, 3, 10, 30, 100, 1e4])


@case
def pair_jumps() -> Case:
    rates = chain(8000, lambda n: 3 * (n + 1), lambda n: n, 3000, lambda n: 4e-4 * n * (n - 1))
    return Case(rates, [0, 0.003, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5, 5])


@case
def parity() -> Case:
    """Pairs are lost until 0 or 1 atom is left, and rare single jumps decide which."""
    rates = chain(5001, 0, lambda n: 2e-4 * n, 0, lambda n: n * (n > 1))
    return Case(rates, [0, 0.1, 0.5, 1, 2, 3, 4, 10], 5001)


@case
def pulse() -> Case:
    """Nothing happens but for two milliseconds, between two outputs."""
    on = np.array([[0], [0], [1], [0], [0]])
    rates = chain(30_000, lambda n: on * 8e3 * (n + 5), lambda n: on * n * (1e3 + n), times=[0, 0.5, 0.501, 0.502, 1])
    return Case(rates, [0, 0.3, 0.5007, 1])


@case
def extinction() -> Case:
    return Case(chain(6000, lambda n: 10 * n, lambda n: 11 * n), [0, 0.1, 1, 2, 4, 5, 6, 7, 9], 3000)


@case
def saturation() -> Case:
    """The paths run into N0 = N, where feeding stops at once."""
    return Case(chain(3000, 2e4, 1.8e4), np.linspace(0, 0.6, 7), 2000)


@case
def metastable() -> Case:
    """An escape over a barrier of 6 kT, which takes thousands of relaxation times."""

    def force(n: Any) -> Any:
        return -3e-9 * (n - 500) * (n - 800) * (n - 1100)

    rates = chain(1600, lambda n: 1e4 * special.expit(force(n)), lambda n: 1e4 * special.expit(-force(n)))
    return Case(rates, [0, 1, 100, 400], 500)


@case
def cliff() -> Case:
    """A linear well, in which leaps could be endless, but for an absorbing state four standard deviations out."""
    rates = chain(10_400, lambda n: 1e4 * (n < 10_400), lambda n: n * (n < 10_400))
    return Case(rates, [0, 10, 100, 300], 10_000)


@case
def washboard() -> Case:
    """A strong drift over sixteen ripples, along which errors add up."""
    return Case(chain(40_000, lambda n: 1e5 * (1.5 + np.sin(n / 300)), 2e4), np.linspace(0, 0.35, 6), 1000)


@case
def rough() -> Case:
    noise = np.random.default_rng(1).uniform(0.8, 1.2, (2, 1501))
    return Case(chain(1500, 1000 * noise[0], lambda n: n * noise[1]), [0, 0.5, 1, 2, 4])


@case
def trap_state() -> Case:
    """Smooth rates but for one state, which holds a path for as long as 5,000 others."""
    rates = chain(30_000, lambda n: np.where(n == 7001, 2, 1e4), lambda n: np.where(n == 7001, 0, 0.1 * n))
    return Case(rates, [0, 0.7, 0.8, 1, 1.5, 2])
