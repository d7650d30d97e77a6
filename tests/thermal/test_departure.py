import functools

import numpy as np
import pytest
from matplotlib.figure import Figure

import bec_jumps as bj
from tests.models import PAPER_GAS, SMALL_GAS, total_variation

WIDE_LINE = PAPER_GAS.replace(gamma_per_s=300)
COLD = SMALL_GAS.replace(temperature_nk=1, gamma_per_s=5)


@pytest.mark.parametrize(
    "route",
    [
        bj.collision_rates,
        bj.thermal_cloud,
        functools.partial(bj.collision_rates, ramp=bj.Ramp([0, 1], scattering_length_nm=[0, 5.7])),
        functools.partial(bj.sweep, grid={"gamma_per_s": [300, 301]}, n_jobs=1),
    ],
)
def test_every_route_warns_once_at_the_users_line_and_from_the_cache_too(route):
    for _ in range(2):
        with pytest.warns(bj.AccuracyWarning, match="far from thermal.*set detailed_balance=True") as caught:
            route(WIDE_LINE)
        assert [warning.filename for warning in caught if warning.category is bj.AccuracyWarning] == [__file__]


def test_the_cure_works():
    rates = bj.collision_rates(WIDE_LINE, detailed_balance=True)
    assert total_variation(bj.steady_state(rates), bj.gibbs_state(WIDE_LINE)) < 1e-9


def test_a_sweep_marks_the_point():
    with pytest.warns(bj.AccuracyWarning, match="1 of 2 points"):
        result = bj.sweep(PAPER_GAS, {"gamma_per_s": [34, 300]}, n_jobs=1)
    good, bad = result.note.values
    assert "far from thermal" not in good and "far from thermal" in bad and "no condensate" not in bad
    lines = {line.get_label(): line for line in bj.plot_sweep(result, ax=Figure().subplots()).lines}
    np.testing.assert_allclose(lines["far from thermal"].get_xydata(), [[300, 0.27]], atol=0.005)


def test_a_state_out_of_reach_is_named_as_the_cause():
    with pytest.warns(bj.AccuracyWarning, match="70% of the Gibbs state.*N0 = N"):
        rates = bj.collision_rates(COLD, detailed_balance=True)
    report = bj.validity(COLD, rates)
    assert "N0 = N" in report["gibbs_distance"].consequence and "detailed_balance" not in str(report)


def test_a_wide_line_is_not_said_to_be_harmless():
    gases = [PAPER_GAS.replace(gamma_per_s=width) for width in (800, 3200)]
    fast, slow = (bj.collision_rates(gas, detailed_balance=True) for gas in gases)
    assert bj.first_passage(slow, 700).mean > 2.5 * bj.first_passage(fast, 700).mean
    report = str(bj.validity(gases[1], slow))
    assert "hardly" not in report and "detailed_balance" not in report and "the rates depend on Γ" in report


def test_equilibrium_while_nothing_collides():
    rates = bj.collision_rates(SMALL_GAS, ramp=bj.Ramp([0, 1], scattering_length_nm=[0, 5.7]))
    with pytest.warns(bj.AccuracyWarning, match="all rates are zero"):
        start = bj.solve_rate_equation(rates, [0], initial="equilibrium").probability[0]
    assert total_variation(start, bj.gibbs_state(SMALL_GAS)) < 0.01
    with pytest.warns(bj.AccuracyWarning, match="starts empty"):
        bj.solve_rate_equation(rates.at(0), [0], initial="equilibrium")
