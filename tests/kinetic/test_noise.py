"""Technical noise, against shots of every collision and against plain sums over the starts."""

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.noise.curves import Solution, Timeline
from bec_jumps.kinetic.noise.mixture import Mixture, solved_starts
from bec_jumps.kinetic.noise.starts import Starts
from bec_jumps.kinetic.solve import kinetics_and_rates
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, rubidium
from tests.studies.fit import toy

SHOTS = {  # 22,500 of `run_collisions`, of the small cut with 10 % noise in N, every 0.25 s
    "n0_mean": [53.9, 84.7, 140.8, 221.9, 323.1, 430.4, 533.3, 627.2, 710.2],
    "n0_std": [138.5, 202.2, 271.5, 330.4, 374.0, 401.6, 415.7, 420.7, 420.6],
    "atoms_std": [424.7, 359.5, 315.1, 282.3, 257.8, 240.1, 228.0, 220.8, 217.0],
    "under_50": [0.822, 0.746, 0.585, 0.398, 0.236, 0.13, 0.068, 0.035, 0.018],
}


def test_mean_spread_and_chain_against_shots_of_every_collision():
    gas, times = SMALL_GAS.replace(atoms_noise=0.1), np.linspace(0, 2, 9)
    kinetics, rates = kinetics_and_rates(gas, times, ramp=SMALL_CUT, hartree_fock=False)
    chain = bj.solve_rate_equation(rates, times)
    assert kinetics.n0_mean.values == pytest.approx(SHOTS["n0_mean"], abs=0.03 * SHOTS["n0_mean"][-1])
    assert kinetics.n0_std.values == pytest.approx(SHOTS["n0_std"], rel=0.12)
    assert kinetics.atoms_std.values == pytest.approx(SHOTS["atoms_std"], rel=0.03)
    for name in ("n0_mean", "n0_std"):
        assert chain[name].values == pytest.approx(kinetics[name].values, rel=0.003)
    assert chain.probability.values[:, :50].sum(axis=1) == pytest.approx(SHOTS["under_50"], abs=0.04)
    growth = np.gradient(kinetics.n0_mean.values, times)
    assert kinetics.growth_per_s.values[1:-1] == pytest.approx(growth[1:-1], rel=0.05)


@pytest.mark.parametrize("noises", [(0.1, 0), (0, 0.05), (0.3, 0), (0.1, 0.04), (1e-4, 0)])
def test_the_mixture_against_a_plain_sum_through_a_sharp_onset(noises):
    gas, timeline = (
        toy.GAS.replace(atoms_noise=noises[0], temperature_noise=noises[1]),
        Timeline(0, 3, np.linspace(0, 3, 16)),
    )
    starts, solutions = solved_starts(
        Starts.coarsest(gas), timeline,
        lambda gases: [Solution(toy.moments(own.atoms, own.temperature_nk, timeline.times)[0]) for own in gases],
    )  # fmt: skip
    mean, covariance = Mixture.of(starts, timeline, solutions).pooled()
    grids = [np.linspace(max(-5, -0.9 / noise), 5, 201) if noise else np.zeros(1) for noise in noises]
    more, warmer = (grid.ravel() for grid in np.meshgrid(*grids))
    shots = toy.moments(1e5 * (1 + noises[0] * more), 300 * (1 + noises[1] * warmer), timeline.wanted[:, None])[0]
    weights = np.exp(-(more**2 + warmer**2) / 2)
    expected = np.average(shots, axis=1, weights=weights)
    spread = np.sqrt(np.average((shots - expected[:, None]) ** 2, axis=1, weights=weights))
    assert (np.abs(mean - expected) < 2e-3 * expected.max(axis=0)).all() and len(solutions) < 70
    found = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    # The second term is for the times at which only shots beyond the last start, 1 in 700, have a condensate.
    assert (np.abs(found - spread) < 0.03 * spread + 0.01 * spread.max(axis=0) + 5e-5 * expected).all()


def test_the_mean_alone_is_the_same_and_a_condensed_gas_is_not_warned_of():
    gas = rubidium(2e6, 100, 250, atoms_noise=0.2)
    whole, mean_alone = (bj.solve_kinetics(gas, [0], spread=spread) for spread in (True, False))
    assert whole.n0_mean.item() == mean_alone.n0_mean.item() and whole.atoms_std.item() == pytest.approx(4e5, rel=0.005)
