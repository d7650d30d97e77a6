import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bec_jumps as bj
from bec_jumps.cli.commands.sweep import _paint
from bec_jumps.studies.sweep import run as sweeps
from tests.models import SMALL_GAS, far_from_thermal, moments

pytestmark = far_from_thermal

GAS = SMALL_GAS.replace(atoms=40, temperature_nk=3)


def test_each_point_is_the_single_calculation():
    result = bj.sweep(
        GAS, {"temperature_nk": [3, "4 nK", 30], "trap_z_hz": [100, 120]}, cloud="grand-canonical", n_jobs=2
    )
    rates = bj.collision_rates(GAS.replace(temperature_nk=4, trap_hz=(42, 42, 100)), cloud="grand-canonical")
    mean, std = moments(bj.steady_state(rates))
    point = result.sel(temperature_nk=4, trap_z_hz=100)
    expected = mean / 40, std, bj.first_passage(rates, np.ceil(mean / 2)).mean
    assert (point.condensate_fraction, point.n0_std, point.formation_time) == pytest.approx(expected, rel=1e-10)
    hot = result.sel(temperature_nk=30, trap_z_hz=100)
    assert np.isnan(hot.formation_time) and "no condensate" in hot.note.item() and hot.status == "done"


def test_a_bad_point_costs_no_other():
    with pytest.warns(bj.AccuracyWarning, match="2 of 4 points failed.*fermion"):
        result = bj.sweep(GAS, {"species": ["Li6", "Na23"], "trap_hz": [42, (42, 42, 60)]}, n_jobs=1)
    assert np.isfinite(result.n0_mean).values.tolist() == [[False, False], [True, True]]


def test_resumes_after_an_interrupt(tmp_path, monkeypatch):
    grid, path, calls, measure = {"atoms": [10, 20, 30]}, tmp_path / "points.nc", [], sweeps.measure
    whole = bj.sweep(GAS, grid, n_jobs=1)

    def counted(model, changes, *more):
        calls.append(changes["atoms"])
        if len(calls) == 3:
            raise KeyboardInterrupt
        return measure(model, changes, *more)

    monkeypatch.setattr(sweeps, "measure", counted)
    with pytest.raises(KeyboardInterrupt):
        bj.sweep(GAS, grid, n_jobs=1, checkpoint=path)
    xr.testing.assert_identical(bj.sweep(GAS, grid, n_jobs=1, checkpoint=path), whole)
    assert calls == [10, 20, 30, 30]
    with pytest.raises(bj.InputError, match="another sweep"):
        bj.sweep(GAS, {"atoms": [10, 20, 31]}, checkpoint=path)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [({}, "grid"), ({"temprature_nk": [1]}, "temperature_nk"), ({"atoms": 5}, "list"), ({"atoms": [5, 5]}, "twice")],
)
def test_bad_grids_are_named(grid, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.sweep(GAS, grid)


def test_what_the_cloud_would_ignore_is_not_swept():
    with pytest.raises(bj.InputError, match="semiclassical cloud has no gamma_per_s"):
        bj.sweep(GAS, {"gamma_per_s": [10, 20]}, cloud="semiclassical")


def test_a_swept_line_width_keeps_the_thermal_cloud():
    swept = bj.sweep(GAS.replace(gamma_per_s=None), {"gamma_per_s": [GAS.gamma_per_s]}, n_jobs=1)
    assert swept.n0_mean.item() == pytest.approx(moments(bj.steady_state(bj.collision_rates(GAS)))[0])


def test_the_legend_of_the_command_is_whole():
    grid = {"atoms": [10, 11, 12], "scattering_length_nm": [5.123456, 6.123456], "temperature_nk": [2.123456, 3.123456]}
    _paint(figure := Figure((11, 4.2), layout="constrained"), bj.sweep(GAS, grid, n_jobs=1))
    figure.draw_without_rendering()
    assert all(figure.bbox.contains(*corner) for corner in figure.legends[0].get_window_extent().corners())
