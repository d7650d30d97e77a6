"""What a user gets back, and what they are told."""

import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic.protocol import Protocol
from bec_jumps.kinetic.request import history_of
from bec_jumps.kinetic.solve import mean_kinetics, resolved_kinetics
from bec_jumps.studies.validity.kinetic import RULES, measure_conditions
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
    assert mean_kinetics(SMALL_GAS, growth.time, ramp=SMALL_CUT)[0] == pytest.approx(growth.n0_mean.values, rel=2e-3)


def test_the_gas_starts_at_the_first_time_in_the_trap_of_that_moment(growth):
    ramp = bj.Ramp([0, 100], depth_nk=[500, 122.38], trap_hz=[10, 60])
    late = bj.solve_kinetics(SMALL_GAS.replace(trap_hz=5, gamma_per_s=3), [100, 108], ramp=ramp)
    assert late.n0_mean.values == pytest.approx(growth.n0_mean.values[[0, -1]], rel=1e-3)
    assert mean_kinetics(SMALL_GAS, ["2 s"], ramp=SMALL_CUT)[1] == pytest.approx(float(growth.atoms[0]))


def test_a_finely_sampled_ramp_is_followed_in_few_legs_but_no_spike_is_lost():
    times = np.linspace(0, 1, 10_001)
    depths = 1000 * np.exp(-times)
    depths[5000] = 100
    protocol = Protocol(SMALL_GAS, bj.Ramp(times, depth_nk=depths), True)
    legs = list(protocol.legs(0, 1, resolution=2))
    followed = np.interp(times[:-1], [leg.start_s for leg in legs], [leg.knobs[-1] for leg in legs])
    assert len(legs) < 100 and followed[:9500] == pytest.approx(depths[:9500], rel=1.26e-4)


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
        (rubidium(6000, 60, 40, temperature_noise=0.1), {}, "only some shots"),
        (rubidium(1e8, (100, 100, 10), 600), {"times": [0]}, "condensate's rim"),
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


def test_the_conditions_of_a_cold_cigar():
    found = {
        name: value for name, _, value in measure_conditions(bj.solve_kinetics(ref.COLD_GAS, [0]), ref.COLD_GAS, None)
    }
    assert found.keys() == RULES.keys() - {"mean_field"}
    # From the Thomas–Fermi formulas: ħω/k is 0.8495 and 4.463 nK, μ/k = 91.2 nK, and the peak density 2.45e14/cm³.
    assert found["phase_coherence"] == pytest.approx(110 * 32 * 91.2 / (15 * 0.8495**2 * 789_300), rel=0.01)
    assert found["level_spacing"] == pytest.approx(4.463 / 110, rel=1e-3)
    assert found["diluteness"] == pytest.approx(2.45e14 * 5.3e-7**3, rel=0.1)  # the cloud adds a little
    assert found["condensate_shape"] == 0


def test_a_condensate_is_judged_only_once_it_has_formed():
    result = resolved_kinetics(SMALL_GAS, [0, 8], ramp=SMALL_CUT, hartree_fock=False)
    first = {}
    for name, time_s, value in measure_conditions(result, SMALL_GAS, SMALL_CUT):
        first.setdefault(name, (time_s, value))
    assert first["ergodicity"] == (0, pytest.approx(float(result.collision_rate_per_s[0]) / (2 * np.pi * 60)))
    assert 0.7 < first["mean_field"][0] == first["phase_coherence"][0] < 1.2
    time_s, value = first["condensate_shape"]
    n0 = mean_kinetics(SMALL_GAS, [0, time_s - 0.01, time_s + 0.01, 8], ramp=SMALL_CUT, hartree_fock=False)[0]
    assert value == pytest.approx(np.log(n0[2] / n0[1]) / 0.02 / (2 * np.pi * 60), rel=0.01)
