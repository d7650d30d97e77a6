"""The search, with a closed form for the gas. Its coarse model is wrong on purpose."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import bec_jumps as bj
from bec_jumps.studies.models.kinetic import KineticModel
from bec_jumps.studies.optimize import run

pytestmark = pytest.mark.filterwarnings("ignore::bec_jumps.errors.AccuracyWarning")

GAS = bj.Gas(atoms=2e5, species="Rb87", trap_hz=100, temperature_nk=400, scattering_length_nm=5.3)
RAMP = bj.Ramp([0, 2], depth_nk=[2400, 1500])
LEVEL_NK = 90.0  # of the condensate


def condensed(depth_nk, duration_s=2, trap_hz=100):
    """Most at 300 nK, 4 s and 150 Hz."""
    return 5e4 * np.exp(-(np.log(depth_nk / 300) ** 2 + np.log(duration_s / 4) ** 2 + np.log(trap_hz / 150) ** 2) / 2)


def growth(model, times, spread):
    """At half the resolution N0 is 15 % low. The fullest shots of a noisy gas spill early."""
    depths, ones = model.ramp.values_at("depth_nk", times), np.ones(len(times))
    if depths.min() < LEVEL_NK * (1 + 1.5 * model.gas.atoms_noise):
        raise bj.InputError("it spills")
    trap_hz = np.cbrt(np.prod(model.ramp.trap_hz[-1])) if model.ramp.trap_hz else 100
    n0 = condensed(depths, times[-1], trap_hz) * (0.85 if model.resolution < 1 else 1)
    columns = {
        "n0_mean": n0, "atoms": n0 * (1 + (depths / 500) ** 2), "phase_space_density": n0 / 100, "depth_nk": depths,
        "critical_temperature_nk": 0 * ones, "condensate_level_nk": LEVEL_NK * ones,
    }  # fmt: skip
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, {"time": times})


@pytest.fixture(autouse=True)
def closed_form(monkeypatch):
    monkeypatch.setattr(KineticModel, "growth", growth)
    monkeypatch.setattr(run, "assessed", lambda result, *_: result)


def optimized(gas=GAS, **options):
    return bj.optimize_ramp(gas, RAMP, **{"vary": "depth_nk", "n_jobs": 1} | options)


def test_a_target_that_only_the_full_model_reaches():
    target = 0.95 * condensed(300, 4)
    found = optimized(goal="shortest", target_n0=target)
    shortest_s = optimize.brentq(lambda duration_s: condensed(300, duration_s) - target, 1, 4)
    assert found.goal_met and found.ramp.times_s[-1] == pytest.approx(shortest_s, rel=0.02)


def test_it_retreats_from_where_some_shots_of_a_noisy_gas_spill():
    with pytest.warns(bj.AccuracyWarning, match="edge of spilling"):
        found = optimized(GAS.replace(atoms_noise=0.3), min_fraction=0.99)
    assert 1 <= found.ramp.depth_nk[-1] / (1.45 * LEVEL_NK) < 1.2 and not found.goal_met


def test_a_demand_out_of_reach_does_not_lead_over_the_edge():
    assert optimized(min_fraction=0.99).ramp.depth_nk[-1] == pytest.approx(1.101 * LEVEL_NK, rel=1e-3)


def test_frequencies_move_with_the_depth_and_stop_at_a_plain_limit():
    found = optimized(vary=["depth_nk", "trap_hz"], limits={"trap_hz": (50, 120), "trap_z_hz": {"rate": 5}})
    assert found.ramp.trap_hz[-1] == pytest.approx((120, 120, 110), rel=1e-11)
    assert found.ramp.depth_nk[-1] == pytest.approx(300, rel=0.02)


def test_a_given_ramp_that_does_better_by_breaking_the_limits_is_named():
    with pytest.warns(bj.AccuracyWarning, match="the given ramp does better, but breaks the limits"):
        assert optimized(limits={"depth_nk": {"min": 2000}}).ramp.depth_nk == (2400, 2000)
