import numpy as np
import pytest
from numpy.testing import assert_allclose

import bec_jumps as bj
from tests.models import SMALL_GAS, far_from_thermal, moments, total_variation, varying

pytestmark = far_from_thermal

GAS = SMALL_GAS.replace(atoms=60, trap_hz=42, temperature_nk=4)
RAMPS = {
    "cooling": bj.Ramp([0, 10], temperature_nk=[9, 3]),
    "quick cooling": bj.Ramp([0, 0.3], temperature_nk=[9, 2]),
    "through a = 0": bj.Ramp([0, 3], scattering_length_nm=[-6, 12]),
    "compression": bj.Ramp([0, 1, 3], trap_hz=[25, 30, 50]),
}


@pytest.mark.parametrize("name", RAMPS)
def test_refining_moves_the_mean_by_under_a_thousandth_of_n(name):
    ramp = RAMPS[name]
    times = np.linspace(0, 1.5 * ramp.times_s[-1], 61)
    chosen, finer = (bj.collision_rates(GAS, ramp=ramp, ramp_tolerance=tolerance) for tolerance in (1e-3, 1e-4))
    assert finer.times.size > 2 * chosen.times.size
    means = [bj.solve_rate_equation(rates, times).n0_mean for rates in (chosen, finer)]
    assert means[0][-1] > 5 and abs(means[0] - means[1]).max() < 1e-3 * GAS.atoms


def test_each_row_is_the_gas_of_its_moment():
    rates = bj.collision_rates(GAS, ramp=bj.Ramp([1, 3], temperature_nk=[5, 4], scattering_length_nm=[2, 4]))
    halfway = bj.collision_rates(GAS.replace(temperature_nk=4.5, scattering_length_nm=3))
    assert_allclose(rates.at(2).table, halfway.table, rtol=1e-12)


def test_an_exponential_ramp_passes_the_geometric_mean():
    ramp = bj.Ramp([1, 3], temperature_nk=[6.25, 4], scattering_length_nm=[2, 8], interpolation="exponential")
    halfway = bj.collision_rates(GAS.replace(temperature_nk=5, scattering_length_nm=4))
    assert_allclose(bj.collision_rates(GAS, ramp=ramp).at(2).table, halfway.table, rtol=1e-12)


def test_a_very_slow_ramp_follows_the_steady_state():
    rates = bj.collision_rates(GAS, ramp=bj.Ramp([0, 1e7], temperature_nk=[9, 3]))
    result = bj.solve_rate_equation(rates, np.linspace(0, 1e7, 6), initial="equilibrium")
    for row, temperature in enumerate(np.linspace(9, 3, 6)):
        steady = bj.steady_state(bj.collision_rates(GAS.replace(temperature_nk=temperature)))
        assert total_variation(result.probability[row], steady) < 2e-3
        assert result.n0_mean[row] == pytest.approx(moments(steady)[0], abs=1e-3 * GAS.atoms)


def test_crossing_times_under_a_ramp():
    passage = bj.first_passage(bj.collision_rates(GAS, ramp=RAMPS["cooling"]), 30, initial="equilibrium")
    sample = passage.sample(50_000, seed=1)
    assert bj.compare(passage, sample).agrees
    assert (sample.mean(), sample.std()) == pytest.approx((passage.mean, passage.std), rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1],), "changes nothing"), (([1, 0], [1, 2]), "times_s must increase"), (([0], [1]), "two times"),
        (([0, 1], [1]), "temperature_nk has 1"), (([0, 1], [1, -1]), "positive"), (([0, 1], 5), "list"),
    ],
)  # fmt: skip
def test_bad_ramps_are_named(arguments, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.Ramp(*arguments)


def test_a_ramp_past_the_limit_is_refused():
    with pytest.raises(bj.InputError, match="limit"):
        bj.collision_rates(GAS.replace(atoms=10**7), ramp=RAMPS["cooling"])


def test_a_ramp_does_not_step_over_a_resonance():
    gas = SMALL_GAS.replace(temperature_nk=5, gamma_per_s=5)
    ramp = bj.Ramp([0, 0.3], trap_hz=[(42, 42, 82), (42, 42, 94)])
    times = np.linspace(0, 0.3, 121)
    even = varying(times, [bj.collision_rates(ramp.gas_at(gas, time)) for time in times])
    means = [bj.solve_rate_equation(rates, times).n0_mean for rates in (bj.collision_rates(gas, ramp=ramp), even)]
    assert abs(means[0] - means[1]).max() < 1e-3 * gas.atoms


@pytest.mark.filterwarnings("ignore:.*would form within")
def test_a_large_gas_is_tabulated_at_nodes_without_moving_its_mean_or_spread():
    gas = GAS.replace(atoms=150_000, trap_hz=100, temperature_nk=170, gamma_per_s=100)
    compact = bj.collision_rates(gas, ramp=bj.Ramp([0, 1], scattering_length_nm=[5.7, 5.7]))
    dense = bj.collision_rates(gas)
    assert compact.stored.shape[-1] < gas.atoms / 25
    (mean, std), expected = (moments(bj.steady_state(rates)) for rates in (compact, dense))
    assert mean == pytest.approx(expected[0], abs=1e-5 * gas.atoms) and std == pytest.approx(expected[1], rel=1e-3)
    times = [bj.first_passage(rates, round(mean / 2)).mean for rates in (compact.at(0), dense)]
    assert times[0] == pytest.approx(times[1], rel=1e-4)
