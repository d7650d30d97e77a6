"""The duration that is chosen for an evaporation, on growth curves whose course is known."""

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.studies.duration import levelling_time

GAS = bj.Gas(atoms=1e6, species="Rb87", trap_hz=100, temperature_nk=600, scattering_length_nm=5.3)  # 335 collisions/s


def chosen(n0, gas=GAS, ramp=None, fails_after=np.inf):
    def means(times):
        if times[-1] > fails_after:
            raise bj.InputError("the trap is empty")
        return n0(times), np.full(times.size, 1e6)

    return levelling_time(gas, ramp, means)


def forming_at(onset_s):
    return lambda times: 1 + times / onset_s + 1e5 * np.clip(times / onset_s - 1, 0, 1)


@pytest.mark.parametrize(("onset_s", "seconds"), [(0.01, 0.1), (0.4, 2), (4, 20), (55, 500)])
def test_a_late_condensate_is_waited_for(onset_s, seconds):
    assert chosen(forming_at(onset_s)) == (seconds, "")


def test_what_is_not_covered_is_said():
    assert chosen(np.ones_like) == (0.1, "no condensate within 50 s")
    assert chosen(lambda times: 1 + times) == (500, "no condensate within 500 s")
    assert chosen(lambda times: 1e3 * times) == (50, "N0 still grows at 50 s, where it is 50,000")
    assert chosen(forming_at(4), fails_after=3) == (0.1, "no condensate within 1 s")
    assert chosen(lambda times: 1 + times, GAS.replace(lifetime_s=1)).seconds == 5


def test_the_collisions_are_those_after_the_ramp():
    ramp = bj.Ramp([0, 0.3], scattering_length_nm=[0, 5.3])
    assert chosen(forming_at(4), GAS.replace(scattering_length_nm=0), ramp) == (20, "")


def test_a_condensate_that_comes_and_goes_with_the_ramp_is_seen():
    ramp = bj.Ramp([0, 10], depth_nk=[5000, 500])
    assert chosen(lambda times: 1 + 1e5 * (abs(times - 7.27) < 0.1), ramp=ramp) == (10, "")
