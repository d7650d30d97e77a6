"""The spread of N0, against exact ensembles, simulated shots and closed forms."""

import numpy as np
import pytest
from scipy import special

import bec_jumps as bj
from bec_jumps.kinetic.solve import mean_kinetics
from tests.kinetic import references as ref
from tests.kinetic.references import held, rubidium


def test_the_thermal_spread_in_the_mean_field():
    result, (n0, std) = bj.solve_kinetics(ref.COLD_GAS, [0]), ref.COLD_MOMENTS
    assert result.n0_mean == pytest.approx(n0, rel=3e-4) and result.n0_std == pytest.approx(std, rel=0.005)


@pytest.mark.parametrize(
    ("atoms", "trap_hz", "mean_error"),
    [
        (5000, 60, 1e-3), (1e5, (93, 93, 17.7), 2e-3), (1e5, (138, 138, 12.3), 2e-3), (1e5, (300, 300, 10), 3e-3),
        (1e5, (15, 15, 400), 0.01), (1e5, (100, 600, 20), 5e-3),
    ],
)  # fmt: skip
def test_an_ideal_gas_starts_and_stays_in_the_gibbs_state(atoms, trap_hz, mean_error):
    gas = rubidium(atoms, trap_hz, "0.8 Tc" if atoms > 5000 else 30, 0.2)
    gibbs, result = bj.gibbs_state(gas), bj.solve_kinetics(gas, [0, 1000], hartree_fock=False)
    assert result.n0_mean.values == pytest.approx(float(gibbs.n0.weighted(gibbs).mean()), rel=mean_error)
    assert result.n0_std.values == pytest.approx(float(gibbs.n0.weighted(gibbs).std()), rel=0.005)


def test_the_spread_has_no_step_from_a_cigar_to_a_pancake_or_as_the_interactions_grow():
    def std(aspect, length_nm):
        gas = rubidium(1e5, 100 * np.array([1, 1, aspect]) / np.cbrt(aspect), 150, length_nm)
        return bj.solve_kinetics(gas, [0]).n0_std.item()

    by_shape = np.log([std(aspect, 0.02) for aspect in np.geomspace(1 / 8, 8, 25)])
    by_length = np.log([std(1 / 20, length_nm) for length_nm in np.geomspace(1e-3, 2, 25)])
    assert np.abs(np.diff(by_shape, 2)).max() < 0.005 and np.abs(np.diff(by_length, 2)).max() < 0.01
    assert by_length[0] > by_length.min() + 0.2  # the condensate lifts the lowest levels


def test_the_spread_in_the_mean_field_converges_with_the_resolution():
    gas, ramp = rubidium(2e5, (150, 150, 20), 300), held(450)
    usual, fine = (
        bj.solve_kinetics(gas, [0, 0.45, 0.6, 0.8], ramp=ramp, resolution=level).n0_std.values for level in (1, 2)
    )
    assert usual == pytest.approx(fine, rel=0.03) and usual[-1] == pytest.approx(fine[-1], rel=0.01)


def test_the_spread_of_the_temperature_in_a_classical_gas():
    """The energy of N atoms has the variance 3N (kT)², and is 3NkT."""
    result = bj.solve_kinetics(rubidium(1e4, 100, 20_000), [0, 1])
    assert result.temperature_std_nk.values == pytest.approx(20_000 / np.sqrt(3e4), rel=0.003)


def test_the_spread_of_the_condensate_fraction_under_loss():
    """Each atom is in the condensate with the chance p, and stays with the chance s. So Δ(N0/N)² gains
    p (1 − p)(1 − s)/(N s), though N0 and N each vary by more."""
    result = bj.solve_kinetics(rubidium(1e5, 100, 150, 0, lifetime_s=1), [0, 1])
    share, (before, after) = result.condensate_fraction.values[0], result.condensate_fraction_std.values
    assert after**2 - before**2 == pytest.approx(share * (1 - share) * np.expm1(1) / 1e5, rel=0.02)


def test_simulated_shots():
    table = ref.SHOTS_TABLE
    result = bj.solve_kinetics(ref.SMALL_GAS, table["time"], ramp=ref.SMALL_CUT, hartree_fock=False)
    assert result.n0_mean.values == pytest.approx(table["n0_mean"], abs=0.02 * table["n0_mean"][-1])
    assert result.atoms.values == pytest.approx(table["atoms"], rel=0.004)
    assert result.n0_std.values[:2] == pytest.approx(table["n0_std"][:2], rel=0.1)
    assert result.n0_std.values[2:] == pytest.approx(table["n0_std"][2:], rel=0.05)


def test_a_lifetime_thins_the_condensate_binomially():
    result = bj.solve_kinetics(rubidium(1e5, 100, 10, 0, lifetime_s=2), np.linspace(0, 3, 31))
    left, n0, std = np.exp(-result.time.values / 2), result.n0_mean.values, result.n0_std.values
    assert n0 == pytest.approx(n0[0] * left, rel=1e-4)
    assert std == pytest.approx(np.sqrt((std[0] * left) ** 2 + n0[0] * left * (1 - left)), rel=0.01)


def test_three_body_loss_from_the_ground_state_leaves_three_fifths_of_poissons_variance():
    gas, times = rubidium(1e5, 100, 1.5, 0, three_body_cm6_per_s=1e-29), np.array([0, 0.01, 0.1, 1])
    result = bj.solve_kinetics(gas, times)
    rate = 1e-41 * gas.atoms**2 / (np.pi**3 * 3**1.5 * gas.oscillator_length_m**6)
    left = 1 / np.sqrt(1 + 2 * rate * times)
    assert result.n0_mean.values == pytest.approx(gas.atoms * left, rel=1e-3)
    assert result.n0_std.values[1:] ** 2 == pytest.approx((0.6 * gas.atoms * left * (1 - left**5))[1:], rel=0.01)


@pytest.mark.parametrize(("resolution", "first"), [(1, 2), (2, 1)])  # only at resolution 2 do both have the same bins
def test_a_depth_that_drops_in_a_nanosecond_acts_as_a_cut(resolution, first):
    times, drop = [0, 1, 2, 8], bj.Ramp([0, 1e-9], depth_nk=[1e5, 122.38])
    cut, dropped = (
        bj.solve_kinetics(ref.SMALL_GAS, times, ramp=ramp, hartree_fock=False, resolution=resolution)
        for ramp in (ref.SMALL_CUT, drop)
    )
    for name in ("n0_mean", "n0_std", "atoms"):
        assert dropped[name].values[first:] == pytest.approx(cut[name].values[first:], rel=0.01)


def test_spilling_without_collisions_thins_the_atoms_binomially():
    gas, ramp = rubidium(1e5, 100, 5000, 0), bj.Ramp([0, 1], depth_nk=[2e5, 1e4])
    result = bj.solve_kinetics(gas, [0, 1], ramp=ramp).isel(time=-1)
    kept = special.gammainc(3, 2)
    assert result.atoms == pytest.approx(kept * gas.atoms, rel=0.005)
    assert result.atoms_std == pytest.approx(np.sqrt(gas.atoms * kept * (1 - kept)), rel=0.015)


@pytest.mark.parametrize(
    ("noise", "parameter", "ramp"),
    [
        ("atoms_noise", "atoms", bj.Ramp([0, 1], depth_nk=[700, 400])),
        ("temperature_noise", "temperature_nk", held(700)),
    ],
)
def test_noise_adds_the_response_of_the_mean(noise, parameter, ramp):
    gas, times = rubidium(1e5, (150, 150, 40), 150, three_body_cm6_per_s=1e-28), [0, 0.3, 1]
    quiet, noisy = (bj.solve_kinetics(gas.replace(**{noise: size}), times, ramp=ramp).n0_std for size in (0, 0.02))
    more, less = (
        mean_kinetics(gas.replace(**{parameter: round(getattr(gas, parameter) * factor)}), times, ramp=ramp)[0]
        for factor in (1.02, 0.98)
    )
    assert np.sqrt(noisy**2 - quiet**2).values == pytest.approx(np.abs(more - less) / 2, rel=0.01)
