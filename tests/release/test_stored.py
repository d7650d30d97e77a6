"""Files that releases wrote, in format 1, from the settings beside them. Never write them anew."""

import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr

import bec_jumps as bj
from bec_jumps.cli.app import main

STORED = Path(__file__).with_name("stored")


def command(name, settings, out, *options):
    assert main([name, str(STORED / settings), "--out", str(out), *options]) == 0


def assert_same_trajectories(result, other):
    # The last bits of a logarithmic grid depend on the processor.
    xr.testing.assert_allclose(result.time, other.time, rtol=1e-14, atol=0)
    added_since = {"trajectory_temperature_nk"} - {*other.data_vars}
    xr.testing.assert_equal(result.drop_vars(["time", *added_since], errors="ignore"), other.drop_vars("time"))
    assert (result.spans, result.jumps) == (other.spans, other.jumps)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_opens_whole_and_saves_again(path, tmp_path):
    stored = bj.load(path)
    with xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as raw:
        xr.testing.assert_identical(stored, raw)
    bj.save(stored, tmp_path / "again.nc")
    xr.testing.assert_identical(bj.load(tmp_path / "again.nc"), stored)


def test_a_seed_means_the_same_for_rates_of_ones_own():
    stored = bj.load(STORED / "own-rates.nc")
    rates = bj.JumpRates(feed=[3, 2, 1, 0], loss=[0, 1, 2, 3], pair_feed=[1, 1, 0, 0], pair_loss=[0, 0, 1, 1])
    fresh = bj.run_trajectories(rates, [0, 0.5, 20], ntraj=50, seed=1, keep_trajectories=True)
    xr.testing.assert_equal(stored, fresh)
    assert (stored.attrs | {"package_version": bj.__version__}).items() <= fresh.attrs.items()


def test_a_checkpoint_resumes_into_the_run_of_that_release(tmp_path):
    assert 0 < bj.load(shutil.copy(STORED / "checkpoint.nc", tmp_path)).ntraj < 300
    command("run", "quench.toml", tmp_path, "--resume")
    assert_same_trajectories(bj.load(tmp_path / "trajectories.nc"), bj.load(STORED / "quench.nc"))


def test_a_run_under_a_ramp_merges_and_resumes(tmp_path):
    command("run", "ramp.toml", tmp_path / "whole", "--set", "run.ntraj=200")
    command("run", "ramp.toml", tmp_path / "rest", "--set", "run.first_trajectory=100")
    whole, stored = bj.load(tmp_path / "whole/trajectories.nc"), bj.load(STORED / "ramp.nc")
    assert_same_trajectories(bj.merge(stored, bj.load(tmp_path / "rest/trajectories.nc")), whole)
    shutil.copy(STORED / "ramp.nc", tmp_path / "checkpoint.nc")
    command("run", "ramp.toml", tmp_path, "--set", "run.ntraj=200", "--resume")
    assert_same_trajectories(bj.load(tmp_path / "trajectories.nc"), whole)
    assert bj.compare(bj.load(STORED / "ramp-rate-equation.nc"), bj.load(tmp_path / "rate-equation.nc")).agrees


def test_a_sweep_resumes(tmp_path):
    stored = bj.load(shutil.copy(STORED / "sweep-checkpoint.nc", tmp_path))
    assert stored.status.values.tolist() == ["done", "done", "pending"]
    command("sweep", "quench.toml", tmp_path, "--resume")
    command("sweep", "quench.toml", tmp_path / "whole")
    resumed = bj.load(tmp_path / "sweep.nc")
    xr.testing.assert_equal(resumed.head(2), stored.head(2))
    xr.testing.assert_allclose(resumed, bj.load(tmp_path / "whole/sweep.nc"), rtol=1e-6)


def test_pickled_rates_open_with_their_gas_and_ramp():
    rates = pickle.loads((STORED / "rates.pickle").read_bytes())
    gas, ramp = rates.origin.gas, rates.origin.ramp
    assert gas == bj.Gas(**gas.to_dict()) and ramp == bj.Ramp([0, 1], scattering_length_nm=[5.7, 5.7])
    fresh = bj.collision_rates(gas, ramp=ramp)
    assert bj.compare(bj.solve_rate_equation(rates, [0, 50]), bj.solve_rate_equation(fresh, [0, 50])).agrees
