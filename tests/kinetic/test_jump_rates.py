"""The kinetic cloud's jump rates, against its mean and spread, against simulated shots, and among the solvers."""

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.solve import kinetics_and_rates
from tests.kinetic import references as ref
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held, rubidium

LOSSY_GAS = rubidium(1e5, (150, 150, 40), 240, lifetime_s=5, three_body_cm6_per_s=1e-28)
# The gas, its ramp and the duration.
RUNS = {
    "the birth in the cut": (ref.CUT_GAS, ref.CUT, 0.3),
    "a ramp with losses": (LOSSY_GAS, bj.Ramp([0, 1], depth_nk=[700, 300]), 1.2),
    "a thousand atoms": (rubidium(1000, 200, 90), bj.Ramp([0, 3], depth_nk=[600, 120]), 4),
    "a closed gas of a million": (ref.COLD_GAS, None, 1),
    "a peak far narrower than 0.5 % of N0": (rubidium(3e5, 100, 40, lifetime_s=30), None, 1),
    "a condensed start with noise": (rubidium(5000, 100, 40, temperature_noise=0.05), held(150), 2),
    "noise that reaches N0 = N": (rubidium(5000, 100, 20, temperature_noise=0.25), None, 1),
    "a condensate that melts": (rubidium(1e4, 100, 70, lifetime_s=3), None, 6),
    "a sudden step": (rubidium(2e4, 100, 80), bj.Ramp([0, 1, 1 + 1e-9], depth_nk=[400, 400, 150]), 2),
    "no condensate": (rubidium(1000, 100, 1000), held(6000), 10),
}


@pytest.fixture(scope="module")
def small_rates():
    return bj.kinetic_rates(SMALL_GAS, [0, 8], ramp=SMALL_CUT, hartree_fock=False)


@pytest.mark.parametrize("name", RUNS)
def test_the_chain_keeps_the_mean_and_the_spread_at_all_times(name):
    gas, ramp, duration = RUNS[name]
    times = np.linspace(0, duration, 61)
    kinetics, rates = kinetics_and_rates(gas, times, ramp=ramp)
    chain = bj.solve_rate_equation(rates, times, bin_width=200)
    assert chain.n0_mean.values == pytest.approx(kinetics.n0_mean.values, abs=0.005 * float(kinetics.n0_mean.max()))
    misses = np.abs(chain.n0_std / kinetics.n0_std - 1).values
    # Before the birth the chain is at most geometric, a bound that the integrated spread passes by its own error.
    assert misses.max() < 0.03 and misses[kinetics.n0_mean > 2 * kinetics.n0_std].max(initial=0) < 0.01


@pytest.mark.parametrize(
    ("gas", "ramp", "duration", "hartree_fock"),
    [
        (rubidium(3e4, (80, 80, 34), 90), bj.Ramp([0, 3], depth_nk=[550, 240]), 3, False),
        (rubidium(3e4, (80, 80, 34), 90), bj.Ramp([0, 20], depth_nk=[700, 200]), 20, False),
        (rubidium(3e4, (80, 80, 34), 50, lifetime_s=2), None, 6, False),
        (rubidium(1e4, 100, 70, lifetime_s=3), None, 6, True),
    ],
    ids=["ideal growth", "slow ideal growth", "ideal decay", "melting"],
)
def test_a_condensate_that_moves_by_many_spreads_does_not_stray_between_knots(gas, ramp, duration, hartree_fock):
    times = np.linspace(0, duration, 1001)
    kinetics, rates = kinetics_and_rates(gas, times, ramp=ramp, hartree_fock=hartree_fock)
    chain, formed = bj.solve_rate_equation(rates, times, bin_width=1000), kinetics.n0_mean > 2 * kinetics.n0_std
    assert chain.n0_mean.values == pytest.approx(kinetics.n0_mean.values, abs=0.003 * float(kinetics.n0_mean.max()))
    assert chain.n0_std[formed].values == pytest.approx(kinetics.n0_std[formed].values, rel=0.01)
    assert rates.times.size < 500  # every solver pays for each knot


def test_simulated_shots(small_rates):
    table = ref.SHOTS_TABLE
    chain = bj.solve_rate_equation(small_rates, table["time"])
    assert chain.n0_mean.values == pytest.approx(table["n0_mean"], abs=0.02 * table["n0_mean"][-1])
    assert chain.n0_std.values == pytest.approx(table["n0_std"], rel=0.1)


@pytest.mark.parametrize("temperature_nk", [30, 70])
def test_an_ideal_gas_starts_and_stays_in_the_gibbs_state(temperature_nk):
    gas = rubidium(5000, 60, temperature_nk)
    chain = bj.solve_rate_equation(bj.kinetic_rates(gas, [0, 10], hartree_fock=False), [0, 10])
    assert np.abs(chain.probability.values - bj.gibbs_state(gas).values).sum(axis=1).max() / 2 < 0.02


def test_the_jumps_are_as_frequent_as_the_collisions_of_the_cloud_that_each_n0_leaves():
    gas = rubidium(5000, 60, 30)
    kinetics, rates = kinetics_and_rates(gas, [0], hartree_fock=False)
    shells, spacing = np.arange(1, 600), ref.level_spacing_nk(gas) / gas.temperature_nk
    strength = 8 / np.pi * (1e-9 * gas.scattering_length_nm / gas.oscillator_length_m) ** 2 * gas.mean_trap_rad_per_s
    w_plus, ours, clouds = [], [], []
    for mu in (0, -0.1, 0.1):  # of the cloud, in ħω
        f = 1 / np.expm1((shells - mu) * spacing)
        w_plus.append(strength * f[:299] @ (1 + f[np.add.outer(shells[:299], shells[:299]) - 1]) @ f[:299])
        clouds.append(f @ ((shells + 1) * (shells + 2) / 2))
        n0 = round(float(kinetics.n0_mean[0]) - (clouds[-1] - clouds[0]))
        ours.append(rates.at(0).feed[n0] / (n0 + 1))
    assert ours[0] == pytest.approx(w_plus[0], rel=0.02)
    assert np.log(ours[2] / ours[1]) == pytest.approx(np.log(w_plus[2] / w_plus[1]), rel=0.05)


def test_without_collisions_a_lifetime_only_takes_atoms_away():
    times = np.linspace(0, 4, 9)
    rates = bj.kinetic_rates(rubidium(1e4, 100, 20, 0, lifetime_s=2), times)
    chain, left = bj.solve_rate_equation(rates, times), np.exp(-times / 2)
    n0, std = chain.n0_mean.values, chain.n0_std.values
    assert n0 == pytest.approx(n0[0] * left, rel=0.005)
    assert std == pytest.approx(np.sqrt((std[0] * left) ** 2 + n0[0] * left * (1 - left)), rel=0.02)
    assert rates.at(2).feed[round(0.8 * n0[4]) : round(1.2 * n0[4])].max() == 0


def test_trajectories_agree_with_the_rate_equation(small_rates):
    times = np.linspace(0, 2, 11)
    sampled = bj.run_trajectories(small_rates, times, ntraj=2000, seed=1, n_jobs=1)
    assert bj.compare(sampled, bj.solve_rate_equation(small_rates, times)).agrees
    slower = bj.JumpRates(
        small_rates.stored[:, 0], 1.002 * small_rates.stored[:, 1],
        times=small_rates.times, n0=small_rates.nodes, initial=small_rates.initial,
    )  # fmt: skip
    assert not bj.compare(sampled, bj.solve_rate_equation(slower, times)).agrees


def test_the_lindblad_form_agrees_with_the_rate_equation():
    times = [0, 0.05, 0.1]
    rates = bj.kinetic_rates(rubidium(1000, 200, 95), times, ramp=held(300))
    exact = bj.solve_rate_equation(rates, times)
    assert bj.compare(bj.solve_lindblad(rates, times, n0_range=(0, 90)), exact).agrees
    assert exact.n0_mean[-1] > 1.2 * exact.n0_mean[0]


@pytest.mark.parametrize("times", [[0, 8.1], [-1, 1]])
@pytest.mark.parametrize(
    ("solver", "options"),
    [("solve_rate_equation", {}), ("run_trajectories", {"ntraj": 1}), ("solve_lindblad", {"n0_range": (0, 500)})],
)
def test_solvers_refuse_to_leave_the_span(small_rates, solver, options, times):
    with pytest.raises(bj.InputError, match="outside the span"):
        getattr(bj, solver)(small_rates, times, **options)


def test_kept_paths_come_with_a_warning(small_rates):
    with pytest.warns(bj.AccuracyWarning, match="memory"):
        bj.run_trajectories(small_rates, [0, 0.1], ntraj=2, seed=1, n_jobs=1, keep_trajectories=True)


def test_a_gas_may_be_larger_than_the_chain_if_its_condensate_is_not():
    assert bj.kinetic_rates(rubidium(1e8, 50, 1200), [0]).atoms == 10**7
    with pytest.raises(bj.InputError, match="use solve_kinetics"):
        bj.kinetic_rates(rubidium(1e8, 50, 300), [0])
