import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import constants, integrate

import bec_jumps as bj
from bec_jumps.thermal.mode_sums import resonances, time_domain
from bec_jumps.thermal.mode_sums.line import Line
from tests.models import PAPER_GAS, SMALL_GAS, far_from_thermal, moments
from tests.thermal.direct_sum import DirectSum

pytestmark = far_from_thermal


def lambdas(rates, thermal_atoms, process="single"):
    n0 = rates.atoms - thermal_atoms
    if process == "pair":
        return rates.pair_feed[n0] / (2 * (n0 + 1) * (n0 + 2)), rates.pair_loss[n0] / (2 * n0 * (n0 - 1))
    return rates.feed[n0] / (2 * (n0 + 1)), rates.loss[n0] / (2 * n0)


# Computed independently, by direct sums over modes: M → λ+, λ−.
PAPER_VALUES = {
    "canonical": {
        1: (0, 2.2076153e-3), 2: (9.7469323e-6, 4.4268699e-3), 10: (4.4676006e-4, 2.2608282e-2),
        100: (6.1412917e-2, 0.29178088), 600: (30.839766, 31.027043), 1000: (3865.5032, 3531.7338),
        2000: (60585.050, 54985.089),
    },
    "grand-canonical": {
        1: (0, 2.213448e-3), 10: (4.989084e-4, 2.267001e-2), 100: (6.243742e-2, 0.29290852),
        600: (35.989398, 35.800038), 1000: (5767.5504, 5254.4473), 2000: (90578.151, 82144.544),
    },
    "semiclassical": {
        100: (3.343364e-2, 0.1240781), 400: (2.563402, 2.708050), 440: (5.262522, 5.169039),
        2000: (3.094360e6, 2.802006e6),
    },
}  # fmt: skip


@pytest.mark.parametrize("cloud", PAPER_VALUES)
def test_paper_gas(cloud):
    rates = bj.collision_rates(PAPER_GAS.replace(atoms=2001), cloud=cloud)
    for thermal_atoms, expected in PAPER_VALUES[cloud].items():
        assert_allclose(lambdas(rates, thermal_atoms), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("trap", "temperature", "length", "gamma", "process", "values"),
    [
        ((42, 43, 120.7), 3, 5.7, 150, "single", {5: (1.2772504e-2, 1.4125661e-2), 200: (90.593073, 50.814194)}),
        ((42, 43, 120.7), 3, 5.7, 150, "pair", {5: (8.756931e-5, 3.654753e-4), 200: (1.217286, 1.236455)}),
        ((42, 43, 120.7), 3, 5.7, 150, "mean-field", {5: (1.037404e-6, 4.216458e-6), 200: (1.055994, 2.112121)}),
        (100, 200, 5.3, 1000, "single", {20_000: (3.108773, 12.10442), 80_000: (351.1888, 390.1816)}),
        ((93, 93, 17.7), 180, 5.3, 150, "single", {10**5: (2.981256, 10.96072), 10**6: (6.143569e10, 6.137588e10)}),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*would form within")
def test_other_gases(trap, temperature, length, gamma, process, values):
    gas = PAPER_GAS.replace(
        atoms=max(values) + 2, trap_hz=trap, temperature_nk=temperature, scattering_length_nm=length, gamma_per_s=gamma
    )
    rates = bj.collision_rates(gas, cloud="grand-canonical", processes=[process])
    for thermal_atoms, expected in values.items():
        assert_allclose(lambdas(rates, thermal_atoms, process), expected, rtol=1e-6)


# Any two values of different arguments meet in some case.
@pytest.mark.parametrize(
    ("trap", "temperature", "gamma", "detailed_balance"),
    [
        (trap, temperature, (3, 12, 70, 200)[(i + j + 2 * balanced) % 4], balanced)
        for i, trap in enumerate([(42, 42, 42), (42, 42, 120), (90, 42, 90), (42, 42.001, 59.39696962)])
        for j, temperature in enumerate([0.04, 0.11, 0.6])
        for balanced in (False, True)
    ],
)
def test_direct_sum(trap, temperature, gamma, detailed_balance):
    gas = PAPER_GAS.replace(atoms=42, trap_hz=trap, temperature_nk=temperature, gamma_per_s=gamma)
    direct = DirectSum(gas, 10, detailed_balance)
    for process in ("single", "pair", "mean-field"):
        build = functools.partial(bj.collision_rates, gas, processes=[process], detailed_balance=detailed_balance)
        for cloud, oracle in (("canonical", direct.canonical), ("grand-canonical", direct.grand_canonical)):
            rates = build(cloud=cloud)
            for thermal_atoms in (2, 3, 40):
                found = lambdas(rates, thermal_atoms, process)
                assert_allclose(found, oracle(process, thermal_atoms), rtol=1e-6, atol=1e-250)


def test_pair_rates_25_orders_below_the_others_are_exact():
    direct = DirectSum(PAPER_GAS, 5)
    cloud = bj.thermal_cloud(PAPER_GAS, cloud="grand-canonical").sel(thermal_atoms=600)
    n = 1 / np.expm1(direct.excess + PAPER_GAS.thermal_time_s * 2 * np.pi * 42 - float(cloud.beta_mu))
    assert float(cloud.lambda_pair_feed) == pytest.approx(n @ direct.terms["pair"][0][0] @ n, rel=1e-6, abs=0)


@pytest.mark.parametrize("trap", [(42, 42, 120), (42, 51.123456789, 77.7)])
def test_all_ways_to_integrate_agree_in_a_hot_cloud(trap, monkeypatch):
    monkeypatch.setenv("BEC_JUMPS_CACHE", "off")
    gas = PAPER_GAS.replace(atoms=50, trap_hz=trap, temperature_nk=300)
    chosen = bj.collision_rates(gas).table
    monkeypatch.setattr(time_domain, "_MOST_PAIRS", 0)  # no sums over harmonics
    for graded_size in (0, np.inf):
        monkeypatch.setattr(Line, "_graded_size", lambda self, clearance, size=graded_size: size)
        assert_allclose(bj.collision_rates(gas).table, chosen, rtol=1e-8)


@pytest.mark.parametrize(
    ("temperature", "gamma", "detailed_balance"),
    [(0.11, 70, False), (0.6, 3, True), (0.6, 200, False), (0.6, 1e-4, False)],
)
def test_resonances_against_the_direct_sum(temperature, gamma, detailed_balance, monkeypatch):
    monkeypatch.setenv("BEC_JUMPS_CACHE", "off")
    monkeypatch.setattr(time_domain, "_QUICK_POINTS", 0)
    monkeypatch.setattr(Line, "rule_size", lambda self, clearance: np.inf)
    gas = PAPER_GAS.replace(atoms=42, trap_hz=(42, 62.8, 85.13), temperature_nk=temperature, gamma_per_s=gamma)
    direct = DirectSum(gas, 10, detailed_balance)
    for process in ("single", "pair"):
        rates = bj.collision_rates(gas, processes=[process], detailed_balance=detailed_balance)
        assert_allclose(lambdas(rates, 40, process), direct.canonical(process, 40), rtol=1e-6, atol=1e-250)


def test_resonances_against_the_time_integral_in_a_warm_cloud(monkeypatch):
    monkeypatch.setenv("BEC_JUMPS_CACHE", "off")
    gas = PAPER_GAS.replace(atoms=50, trap_hz=(31.42, 187.3, 203.7), temperature_nk=30, gamma_per_s=20)
    by_times = bj.collision_rates(gas).table
    monkeypatch.setattr(time_domain, "_QUICK_POINTS", 0)
    monkeypatch.setattr(resonances, "_PAIRS_AT_ONCE", 1000)
    by_resonances = bj.collision_rates(gas).table
    assert_allclose(by_resonances, by_times, rtol=1e-11)
    assert (by_resonances != by_times).any()


def test_a_very_hot_cloud_has_the_classical_collision_rate():
    gas = PAPER_GAS.replace(atoms=1001, temperature_nk=2e6, gamma_per_s=2000)
    kt = constants.k * gas.temperature_nk * 1e-9
    fugacity = 1000 * (constants.hbar * gas.mean_trap_rad_per_s / kt) ** 3
    kinetic = 4 * gas.mass_kg * (5.7e-9 * kt) ** 2 / (np.pi * constants.hbar**3)
    found = lambdas(bj.collision_rates(gas, cloud="grand-canonical"), 1000)
    assert_allclose(found, [kinetic * fugacity**2, kinetic * fugacity], rtol=1e-4)


def test_semiclassical_cloud_against_its_double_integral():
    gas = PAPER_GAS.replace(atoms=300, temperature_nk=15)
    cloud = bj.thermal_cloud(gas, cloud="semiclassical").sel(thermal_atoms=150)
    kt, cut = constants.k * 15e-9, gas.thermal_time_s * 2 * np.pi * 42

    def n(x):
        return 1 / np.expm1(x - float(cloud.beta_mu))

    count = integrate.quad(lambda x: x * x / 2 * n(x), cut, 60)[0]
    assert count * (kt / (constants.hbar * gas.mean_trap_rad_per_s)) ** 3 == pytest.approx(150, rel=1e-8)
    integral = integrate.dblquad(lambda x, y: n(x) * n(y) * (1 + n(x + y)), cut, 40, cut, 40)[0]
    kinetic = 4 * gas.mass_kg * (5.7e-9 * kt) ** 2 / (np.pi * constants.hbar**3)
    assert float(cloud.lambda_feed) == pytest.approx(kinetic * integral, rel=1e-7)


@settings(max_examples=60)
@given(
    atoms=st.sampled_from([1, 2, 3, 17, 400]),
    trap=st.sampled_from([42, (42, 42, 120), (10, 300, 300), (42, 43, 120.7)]),
    log_temperature=st.floats(-3, 4),
    log_gamma=st.floats(0.5, 4),
    cloud=st.sampled_from(["canonical", "grand-canonical", "semiclassical"]),
)
def test_rates_exist_for_any_gas(atoms, trap, log_temperature, log_gamma, cloud):
    gas = PAPER_GAS.replace(atoms=atoms, trap_hz=trap, temperature_nk=10**log_temperature, gamma_per_s=10**log_gamma)
    options = {} if cloud == "semiclassical" else {"processes": ["single", "pair", "mean-field"]}
    rates = bj.collision_rates(gas, cloud=cloud, **options)
    assert np.isfinite(rates.table).all() and rates.table.min() >= 0
    assert (rates.feed[:-2] > 0).all() and not rates.feed[-2:].any()


def test_rates_scale_with_the_square_of_the_scattering_length():
    weak, strong, none = (bj.collision_rates(SMALL_GAS.replace(scattering_length_nm=a)) for a in (2, -6, 0))
    assert_allclose(strong.table, 9 * weak.table, rtol=1e-14)
    assert not none.table.any()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"cloud": "canonicle"}, "did you mean canonical"),
        ({"processes": []}, "processes"),
        ({"processes": ["triple"]}, "processes"),
        ({"cloud": "semiclassical", "processes": ["single", "pair"]}, "processes"),
        ({"cloud": "semiclassical", "detailed_balance": True}, "detailed_balance"),
        ({"detailed_balance": "maybe"}, "detailed_balance"),
        ({"ramp": [0, 1]}, "ramp"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(bj.InputError, match=named):
        bj.collision_rates(SMALL_GAS, **options)


@pytest.mark.parametrize(("temperature", "expected"), [(20.31, (1405.898, 32.6137)), (25, (953.222, 42.966))])
def test_gibbs_moments(temperature, expected):
    assert_allclose(moments(bj.gibbs_state(PAPER_GAS.replace(temperature_nk=temperature))), expected, atol=6e-4)


@pytest.mark.parametrize("temperature", [0.3, 8, 40])
def test_gibbs_tails_against_the_plain_recursion(temperature):
    import mpmath

    gas = PAPER_GAS.replace(atoms=150, trap_hz=(42, 42.5, 120), temperature_nk=temperature)
    with mpmath.workdps(500):
        boltzmann = [mpmath.exp(-mpmath.mpf(gas.thermal_time_s) * omega) for omega in gas.trap_rad_per_s]
        single = [1 / mpmath.fprod(1 - b**j for b in boltzmann) - 1 for j in range(1, 151)]
        partition = [mpmath.mpf(1)]
        for m in range(1, 151):
            partition.append(mpmath.fdot(single[:m], partition[::-1]) / m)
        total = sum(partition)
        expected = [float(z / total) for z in partition[::-1]]
    assert_allclose(bj.gibbs_state(gas), expected, rtol=1e-9, atol=1e-300)


def test_chemical_potentials():
    grand = bj.thermal_cloud(PAPER_GAS, cloud="grand-canonical").beta_mu
    assert_allclose(grand.sel(thermal_atoms=[600, 2000]), [0.00544789, 0.09773519], atol=1e-8)
    continuum = bj.thermal_cloud(PAPER_GAS, cloud="semiclassical").beta_mu
    assert_allclose(continuum[[100, 400, 440, 2000]], [-1.311349, -0.0548933, 0.0179237, 0.0992458], atol=6e-7)


@pytest.mark.parametrize("cloud", ["canonical", "grand-canonical"])
def test_occupations_add_up_to_the_thermal_atoms(cloud):
    modes = np.indices((25, 25, 10)).reshape(3, -1).T[1:]
    found = bj.thermal_cloud(SMALL_GAS.replace(temperature_nk=2), cloud=cloud, modes=modes)
    assert_allclose(found.occupation.sum("mode"), found.thermal_atoms, rtol=1e-8)
