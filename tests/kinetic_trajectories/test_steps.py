"""One step: the jumps against the rate equation, and the matrices against dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from bec_jumps.kinetic.request import checked_request, nominal_history
from bec_jumps.kinetic_trajectories.cloud import CloudStep
from bec_jumps.kinetic_trajectories.condensate import Substep, condensate_step, jumped
from bec_jumps.kinetic_trajectories.steps import time_steps
from tests.kinetic.references import SMALL_CUT, SMALL_GAS


@pytest.mark.parametrize(("n0", "feed", "loss"), [(0, 3.0, 2.5), (40, 0.7, 1.1), (120, 0.0, 0.4), (25, 0.9, 0.0)])
def test_a_substep_is_all_the_jumps_of_its_time(n0, feed, loss):
    states = np.arange(400)
    generator = np.diag(feed * (states[:-1] + 1), -1) + np.diag(loss * states[1:], 1)
    exact = linalg.expm(generator - np.diag(generator.sum(axis=0)))[:, n0]
    random, substep = np.random.default_rng(1), Substep(10.0, feed - loss, feed, 0.0, 0.0, 0.0)
    drawn = np.array([jumped(random, float(n0), substep, 0.0, 1.0, 1.0) for _ in range(20_000)], int)
    assert np.abs(np.cumsum(np.bincount(drawn, minlength=400) / drawn.size - exact)).max() < 0.012


@pytest.fixture(scope="module")
def steps():
    request, times = checked_request(SMALL_GAS, np.linspace(0, 3, 7), SMALL_CUT, True, 1)
    history = nominal_history(request)
    return history, list(time_steps(history, times, 1))


def test_the_steps_carry_the_covariance_of_the_mean_equations(steps):
    history, all_steps = steps
    covariance = np.zeros((2, 2))
    for step in all_steps:
        covariance = step.transition.applied(covariance)
    assert covariance[0, 0] == pytest.approx(history.spreads(np.array([3.0])).variance[0], rel=1e-6)
    assert {0.0, 0.5, 1.0, 2.5} <= {step.end_s for step in all_steps}


@given(share=st.floats(0.02, 1))
def test_the_recoil_and_the_rest_of_the_noise_add_up_to_all_of_it(steps, share):
    step = steps[1][round(share * (len(steps[1]) - 1))]
    cloud, added = CloudStep.of(step), step.transition.added[:-1, :-1]
    whole = cloud.noise_root @ cloud.noise_root.T + np.outer(cloud.recoil, cloud.recoil) * added[0, 0]
    assert whole == pytest.approx(added, abs=1e-3 * np.sqrt(np.outer(added.diagonal(), added.diagonal())).max())


@given(share=st.floats(0.02, 1))
def test_the_substeps_of_a_step_take_a_run_at_the_mean_to_the_next_mean(steps, share):
    history, all_steps = steps
    number = round(share * (len(all_steps) - 1))
    step, times = all_steps[number], np.array([all_steps[number - 1].end_s, all_steps[number].end_s])
    (n0, after), spread = history.readings(times).n0, np.sqrt(history.spreads(times).variance[1])
    for substep in condensate_step(step, CloudStep.of(step), n0, after, spread, 1).substeps:
        n0 = np.exp(substep.log_gain) * n0 + substep.feed * np.expm1(substep.log_gain) / substep.log_gain
    assert n0 == pytest.approx(after, rel=1e-9)
