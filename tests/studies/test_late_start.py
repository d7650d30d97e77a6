"""Every model starts its gas at the first time, and says so if that skips part of a ramp."""

import pytest

import bec_jumps as bj
from tests.models import SMALL_GAS

GAS = SMALL_GAS.replace(atoms=30, temperature_nk=4)
COOLING, FALLING = bj.Ramp([0, 3], temperature_nk=[10, 4]), bj.Ramp([0, 3], depth_nk=[900, 800])
WARM = GAS.replace(atoms=300, temperature_nk=100, gamma_per_s=None)


@pytest.fixture(scope="module")
def rates():
    return bj.collision_rates(GAS, ramp=COOLING)


@pytest.mark.parametrize(
    "run",
    [
        lambda rates, times: bj.solve_rate_equation(rates, times),
        lambda rates, times: bj.solve_rate_equation(rates, times, initial="equilibrium"),
        lambda rates, times: bj.solve_mean_growth(rates, times, initial=3),
        lambda rates, times: bj.run_trajectories(rates, times, ntraj=2, n_jobs=1),
        lambda rates, times: bj.first_passage(rates, 5, start_s=times[0]),
        lambda _, times: bj.run_collisions(WARM, times, ramp=FALLING, ntraj=1, n_jobs=1),
        lambda _, times: bj.validity(WARM, ramp=FALLING, times=times),
    ],
)
def test_a_skipped_part_is_warned_of_once(rates, run):
    with pytest.warns(bj.AccuracyWarning, match="from 0 to 2 s is skipped; begin the times with 0$") as warned:
        run(rates, [2, 3])
    assert len(warned) == 1
    run(rates, [0, 3])


def test_a_run_may_take_over_from_an_earlier_one(rates):
    whole = bj.solve_rate_equation(rates, [0, 2, 3])
    rest = bj.solve_rate_equation(rates, [2, 3], initial=whole.probability[1])
    assert rest.n0_mean.values[-1] == pytest.approx(whole.n0_mean.values[-1], rel=1e-5)
