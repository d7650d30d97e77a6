import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.thermal.pace import warn_if_too_fast
from tests.models import PAPER_GAS, far_from_thermal


@far_from_thermal
def test_a_large_gas_is_warned_of_and_the_papers_is_not():
    with pytest.warns(bj.AccuracyWarning, match="would form within 3 µs.*kinetic cloud") as warned:
        bj.collision_rates(PAPER_GAS.replace(atoms=30_000, temperature_nk="0.6 Tc"))
    assert [warning.category for warning in warned] == [bj.AccuracyWarning, bj.MeanFieldWarning]
    for temperature in ("0.2 Tc", "0.6 Tc", "2 Tc"):
        bj.collision_rates(PAPER_GAS.replace(temperature_nk=temperature))
    bj.collision_rates(PAPER_GAS, cloud="semiclassical")


def test_a_sweep_passes_the_warning_on():
    with pytest.warns(bj.AccuracyWarning, match="1 of 2 points have a warning.*would form within"):
        bj.sweep(PAPER_GAS.replace(temperature_nk=50), {"atoms": [2000, 30_000]}, n_jobs=1)


def test_a_ramp_is_judged_where_the_condensate_is_born():
    """A gain that rises as g t/τ is √(2g/τ) when its integral reaches 1."""
    gas = PAPER_GAS.replace(atoms=20_000)
    limit, feed = 100 / PAPER_GAS.thermal_time_s, np.outer([0, 1e9], [1, 2, 0])
    warn_if_too_fast(bj.JumpRates(feed, times=[0, 1.1 * 2e9 / limit**2]), gas)
    with pytest.warns(bj.AccuracyWarning):
        warn_if_too_fast(bj.JumpRates(feed, times=[0, 0.9 * 2e9 / limit**2]), gas)
