import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bec_jumps as bj
from bec_jumps.studies.sweep.depth import ending_at

GAS = bj.Gas(atoms=6000, species="Rb87", trap_hz=60, temperature_nk=49, scattering_length_nm=5.7)
CUT = bj.Ramp([0, 1], depth_nk=[122.38, 122.38])
TIMES = np.linspace(0, 5, 51)
TABLE = bj.Ramp(TIMES, depth_nk=np.linspace(600, 100, 51), trap_hz=np.linspace(60, 30, 51))


def swept(grid, gas=GAS, **options):
    return bj.sweep(gas, grid, **{"cloud": "kinetic", "ramp": CUT, "hartree_fock": False, "n_jobs": 1} | options)


def test_each_point_runs_until_it_has_formed():
    result = swept({"scattering_length_nm": [5.7, 2]}, hartree_fock=True, spread=False)
    alone = swept({"atoms": [6000]}, GAS.replace(scattering_length_nm=2), hartree_fock=True, spread=False)
    assert result.formation_time.values[1] == alone.formation_time.item() == pytest.approx(22.2, rel=0.02)
    assert result.duration_s.values.tolist() == [20, 200] and not any(result.note.values)
    end = result.isel(scattering_length_nm=1)
    assert end.critical_temperature_nk == pytest.approx(
        GAS.replace(atoms=round(float(end.final_atoms))).critical_temperature_nk, rel=1e-3
    )


def test_given_times_that_end_too_soon_are_noted():
    result = swept({"scattering_length_nm": [5.7, 1]}, times=[0, 2], spread=False)
    assert "N0 still grows at 2 s" in result.note.values[0]
    assert result.note.values[1].startswith("no condensate within 2 s")
    assert np.isnan(result.n0_std).all() and result.n0_mean[0] == pytest.approx(660, rel=0.02)


def test_a_slow_evaporation_is_not_taken_for_none():
    gas = GAS.replace(temperature_nk=56)
    with pytest.warns(bj.AccuracyWarning, match="cuts the formation short: N0 still grows"):
        result = swept({"depth_nk": [560]}, gas, ramp=None, spread=False)
    assert result.n0_mean > 500 and result.formation_time > 100


@given(st.floats(111, 599), st.sampled_from(["linear", "exponential"]))
def test_a_table_stops_at_the_swept_depth(depth, interpolation):
    table, times = TABLE.replace(interpolation=interpolation), np.linspace(0, 6, 997)
    stopped = ending_at(table, depth)
    assert stopped.values_at("depth_nk", times) == pytest.approx(np.maximum(table.values_at("depth_nk", times), depth))
    assert stopped.values_at("trap_hz", times) == pytest.approx(table.values_at("trap_hz", times))


def test_a_last_stretch_aims_at_the_swept_depth():
    assert ending_at(bj.Ramp([0, 1, 2], depth_nk=[600, 200, 200]), 50).depth_nk == (600, 50, 50)
    assert ending_at(bj.Ramp([0, 1, 2], depth_nk=[600, 300, 200]), 150).depth_nk == (600, 300, 150)


@pytest.mark.parametrize(("depth", "words"), [(50, "kink"), (700, "held from the start")])
def test_a_depth_that_a_table_never_has_is_warned_of(depth, words):
    with pytest.warns(bj.AccuracyWarning, match=words):
        assert ending_at(TABLE, depth).depth_nk[-1] == depth


def test_a_depth_may_be_a_frequency():
    assert swept({"depth_nk": ["2.55 kHz"]}, times=[0], spread=False).depth_nk == pytest.approx(122.38, rel=1e-4)


def test_a_checkpoint_without_durations_gets_the_tc_of_its_end(tmp_path):
    options = {"times": [0, 0.1], "ramp": bj.Ramp([0, 0.2], depth_nk=[200, 200], trap_hz=[60, 80])}
    whole = swept({"atoms": [3000]}, **options)
    stored = whole.drop_vars("duration_s").copy(deep=True)
    stored.critical_temperature_nk[0] = GAS.replace(atoms=3000).critical_temperature_nk
    bj.save(stored, tmp_path / "old.nc")
    resumed = swept({"atoms": [3000]}, **options, checkpoint=tmp_path / "old.nc")
    assert resumed.critical_temperature_nk.values == pytest.approx(whole.critical_temperature_nk.values)
    assert resumed.duration_s == 0.1


def test_the_factor_on_one_power_whatever_the_name_of_its_beam(tmp_path):
    beam = bj.Beam(power_w=0.2, waist_um=60, wavelength_nm=1064, direction=(1, 0, 0))
    trap = bj.OpticalTrap({"H/V": beam, "h/v": beam.replace(direction=(0, 1, 0))})
    gas = bj.Gas(atoms=1e5, species="Rb87", trap=trap, temperature_nk=300, scattering_length_nm=5.3)
    options = {"times": [0, 0.01], "resolution": 0.5, "spread": False}
    ramp = bj.Ramp([0, 0.01], power_w={"H/V": [0.2, 0.199]})
    result = bj.sweep(gas, {"H/V.power_w.scale": [1.5]}, ramp=ramp, n_jobs=1, checkpoint=tmp_path / "s.nc", **options)
    plain = bj.solve_kinetics(gas, ramp=ramp.replace(power_w={"H/V": [0.3, 0.2985]}), **options).isel(time=-1)
    assert result.final_temperature_nk.item() == pytest.approx(float(plain.temperature_nk), rel=1e-6)
    assert result.status.dims == ("H/V.power_w.scale",) and bj.load(tmp_path / "s.nc").identical(result)
