"""Files that release 0.2.0 wrote from cut.toml. Never write them anew."""

import pickle
import shutil

import numpy as np
import pytest
import xarray as xr

import bec_jumps as bj
from tests.release.test_stored import STORED, assert_same_trajectories, command

GAS = {
    "atoms": 600, "species": "Rb87", "trap_hz": 60, "temperature_nk": 18, "scattering_length_nm": 20,
    "lifetime_s": 30, "atoms_noise": 0.02,
}  # fmt: skip
TIMES = np.linspace(0, 1, 5)
# Of the kinetic cloud's mean and spread. Within this, its results may move between releases.
MEAN_ACCURACY, SPREAD_ACCURACY = 0.01, 0.04

pytestmark = pytest.mark.filterwarnings("ignore:the kinetic cloud's jump rates")


@pytest.fixture
def cut():
    return pickle.loads((STORED / "cut.pickle").read_bytes())


def test_a_pickled_gas_and_ramp_are_like_new_ones(cut):
    fresh = bj.Gas(**GAS), bj.Ramp([0, 0.5], depth_nk=[90, 70])
    for old, new in zip(cut, fresh, strict=True):
        assert (old, hash(old), repr(old), old.to_dict()) == (new, hash(new), repr(new), new.to_dict())
        assert pickle.loads(pickle.dumps(old)) == new
    assert cut[0].replace(atoms=700) == bj.Gas(**GAS | {"atoms": 700})


def test_kinetics_keeps_its_variables_and_stays_within_its_accuracy(cut):
    stored = bj.load(STORED / "cut-kinetics.nc")
    fresh = bj.solve_kinetics(cut[0], TIMES, ramp=cut[1], hartree_fock=False)
    for name, variable in stored.data_vars.items():
        assert (fresh[name].dims, fresh[name].units) == (variable.dims, variable.units)
    for name in ("n0_mean", "atoms", "temperature_nk"):
        np.testing.assert_allclose(fresh[name], stored[name], rtol=MEAN_ACCURACY)
    np.testing.assert_allclose(fresh.n0_std, stored.n0_std, rtol=SPREAD_ACCURACY)


def test_a_stored_kinetic_result_is_still_drawn():
    figure = bj.plot_formation(bj.load(STORED / "cut-kinetics.nc"))
    assert any(ax.lines for ax in figure.axes)


def test_a_checkpoint_of_collisions_resumes_bit_for_bit(cut, tmp_path):
    whole = bj.load(STORED / "cut-collisions.nc")
    part = bj.load(shutil.copy(STORED / "cut-collisions-checkpoint.nc", tmp_path / "checkpoint.nc"))
    assert 0 < part.ntraj < whole.ntraj
    options = {"ramp": cut[1], "seed": 7, "n_jobs": 1, "keep_trajectories": True}
    assert_same_trajectories(bj.run_collisions(cut[0], TIMES, ntraj=40, resume=part, **options), whole)
    rest = bj.run_collisions(cut[0], TIMES, ntraj=40 - part.ntraj, first_trajectory=part.ntraj, **options)
    assert_same_trajectories(bj.merge(part, rest), whole)
    command("run", "cut.toml", tmp_path, "--resume", "--set", 'run.solvers=["collisions"]')
    assert_same_trajectories(bj.load(tmp_path / "collisions.nc"), whole)


@pytest.mark.parametrize("way", ["merge", "resume"])
def test_a_sample_of_the_chain_is_pooled_only_if_its_rates_have_not_moved(cut, way):
    stored = bj.load(STORED / "cut-chain.nc")
    rates = bj.kinetic_rates(cut[0], TIMES, ramp=cut[1], hartree_fock=False)
    options = {"seed": 7, "n_jobs": 1, "keep_trajectories": True}
    try:
        if way == "merge":
            pooled = bj.merge(stored, bj.run_trajectories(rates, TIMES, ntraj=10, first_trajectory=40, **options))
        else:
            pooled = bj.run_trajectories(rates, TIMES, ntraj=50, resume=stored, **options)
    except bj.InputError as refusal:
        assert "moved" in str(refusal)
    else:
        assert pooled.ntraj == 50
        exact = bj.solve_rate_equation(rates, TIMES)
        np.testing.assert_allclose(exact.n0_mean, bj.load(STORED / "cut-rate-equation.nc").n0_mean, rtol=1e-5)


def test_a_sample_of_the_chain_is_still_compared_with_its_rate_equation():
    assert bj.compare(bj.load(STORED / "cut-chain.nc"), bj.load(STORED / "cut-rate-equation.nc")).agrees


def test_a_kinetic_sweep_resumes(tmp_path):
    stored = bj.load(shutil.copy(STORED / "cut-sweep-checkpoint.nc", tmp_path / "sweep-checkpoint.nc"))
    assert stored.status.values.tolist() == ["done", "pending"]
    command("sweep", "cut.toml", tmp_path, "--resume")
    resumed, whole = bj.load(tmp_path / "sweep.nc"), bj.load(STORED / "cut-sweep.nc")
    assert resumed.status.values.tolist() == ["done", "done"]
    numbers = ["n0_mean", "n0_std", "n0_peak", "final_atoms", "final_temperature_nk", "condensate_fraction"]
    xr.testing.assert_equal(resumed[numbers].head(1), stored[numbers].head(1))
    xr.testing.assert_allclose(resumed[numbers], whole[numbers], rtol=SPREAD_ACCURACY)
