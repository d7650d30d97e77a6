"""What a user gets back, and what they are told."""

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.request import history_of
from bec_jumps.kinetic.solve import mean_kinetics
from tests.kinetic import references as ref
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held, rubidium


@pytest.fixture(scope="module")
def growth():
    return bj.solve_kinetics(SMALL_GAS, np.linspace(0, 8, 33), ramp=SMALL_CUT)


def test_the_result_is_labelled_and_can_be_stored(growth, tmp_path):
    assert all("units" in growth[name].attrs for name in growth.variables)
    assert growth.occupation.dims == growth.energy_nk.dims == ("time", "level")
    assert (growth.energy_nk < growth.escape_energy_nk).all() and "atoms" not in growth.attrs
    last = SMALL_GAS.replace(atoms=round(float(growth.atoms[-1])))
    assert growth.critical_temperature_nk[-1] == pytest.approx(last.critical_temperature_nk, rel=1e-3)
    bj.save(growth, tmp_path / "kinetics.nc")
    assert bj.load(tmp_path / "kinetics.nc").identical(growth)


def test_only_the_span_of_the_times_matters_and_it_is_integrated_once(growth):
    bj.solve_kinetics(SMALL_GAS, [0, 8], ramp=SMALL_CUT).n0_mean[:] = 0
    misses = history_of.cache_info().misses
    assert bj.solve_kinetics(SMALL_GAS, [0, 2, 8], ramp=SMALL_CUT, progress=True).equals(growth.sel(time=[0, 2, 8]))
    assert history_of.cache_info().misses == misses
    means = growth.drop_vars([name for name in growth if "_std" in name])
    assert bj.solve_kinetics(SMALL_GAS, growth.time, ramp=SMALL_CUT, spread=False).identical(means)


def test_the_gas_starts_at_the_first_time_in_the_trap_of_that_moment(growth):
    ramp = bj.Ramp([0, 100], depth_nk=[500, 122.38], trap_hz=[10, 60])
    with pytest.warns(bj.AccuracyWarning, match="from 0 to 100 s is skipped"):
        late = bj.solve_kinetics(SMALL_GAS.replace(trap_hz=5), [100, 108], ramp=ramp)
    assert late.n0_mean.values == pytest.approx(growth.n0_mean.values[[0, -1]], rel=1e-3)
    assert mean_kinetics(SMALL_GAS, ["2 s"], ramp=SMALL_CUT)[1] == pytest.approx(float(growth.atoms[0]))


@pytest.mark.parametrize(
    ("gas", "arguments", "message"),
    [
        (SMALL_GAS, {"ramp": bj.Ramp([0, 1], temperature_nk=[50, 20])}, "finds its own temperature"),
        (SMALL_GAS, {"ramp": bj.Ramp([0, 1], scattering_length_nm=[5, -1])}, "scattering_length_nm is negative"),
        (SMALL_GAS, {"resolution": 100}, "resolution must be"),
        (SMALL_GAS, {"hartree_fock": "yes"}, "hartree_fock must be"),
        (SMALL_GAS, {"ramp": held(1)}, "at 0 s, depth_nk = 1 leaves no room"),
        (rubidium(1e5, 60, 10), {"ramp": bj.Ramp([0, 1], depth_nk=[100, 10])}, "condensate that spills"),
        (rubidium(1000, 60, 49, lifetime_s=0.01), {}, "trap is empty"),
        (rubidium(1000, 60, 0.1), {}, "level spacing"),
        (SMALL_GAS, {"times": [0, 1e12]}, "end the times sooner"),
    ],
)
def test_refusals(gas, arguments, message):
    with pytest.raises(bj.InputError, match=message):
        bj.solve_kinetics(gas, **{"times": [0, 1]} | arguments)


@pytest.mark.parametrize(
    ("gas", "arguments", "message"),
    [
        (rubidium(6000, 60, 20, -5), {"hartree_fock": False}, "would collapse"),
        (rubidium(1000, 60, 49, lifetime_s=0.3), {}, "fewer than 100 atoms"),
        (rubidium(6000, 60, 47.5), {"hartree_fock": False}, "threshold of condensation"),
        (rubidium(6000, 60, 47.5), {"hartree_fock": False, "spread": False}, "threshold of condensation"),
        (rubidium(1e8, (100, 100, 10), 600), {"times": [0]}, "condensate's surface"),
        (rubidium(2000, 200, 110), {"ramp": bj.Ramp([0, 1e-9], depth_nk=[200, 1e6])}, "energy drifts"),
        (rubidium(6000, 60, 30), {"times": [0, 1e7]}, "rounding may put n0_std off"),
        (ref.weakened(ref.CUT_GAS, 2), {"times": [0, 0.24], "ramp": ref.CUT, "resolution": 0.5}, "crowd into"),
    ],
)
def test_warnings(gas, arguments, message):
    with pytest.warns(bj.AccuracyWarning, match=message):
        result = bj.solve_kinetics(gas, **{"times": [0, 1]} | arguments)
    assert all(np.isfinite(column).all() for column in result.values())


def test_a_gas_that_never_condenses_has_a_thermal_ground_state():
    result = bj.solve_kinetics(rubidium(1000, 100, 1000), [0, 10], ramp=held(6000))
    assert result.n0_mean.max() < 1e-3
    assert result.n0_std.values**2 == pytest.approx((result.n0_mean * (1 + result.n0_mean)).values, rel=0.01)
