"""`run_kinetics` on the machinery of all trajectories."""

import json

import joblib
import numpy as np
import pytest

import bec_jumps as bj
from bec_jumps.kinetic import request
from tests.kinetic.references import SMALL_CUT, SMALL_GAS, held, rubidium

TIMES = [0, 1, 2]
NOISY_GAS = SMALL_GAS.replace(atoms_noise=0.05)


def run(ntraj=200, gas=SMALL_GAS, times=TIMES, **options):
    options = {"ramp": SMALL_CUT, "seed": 1, "n_jobs": 1, "keep_trajectories": True} | options
    return bj.run_kinetics(gas, times, ntraj, **options)


@pytest.mark.parametrize("gas", [SMALL_GAS, NOISY_GAS], ids=["equal shots", "noisy"])
def test_a_trajectory_depends_on_its_seed_and_its_index_alone(gas, tmp_path):
    whole, first = run(gas=gas), run(67, gas)
    bj.save(first, tmp_path / "first.nc")
    assert bj.merge(run(133, gas, first_trajectory=67, n_jobs=2), bj.load(tmp_path / "first.nc")).identical(whole)
    assert run(gas=gas, seed=None, resume=first).identical(whole)
    assert len(np.unique(whole.trajectory_temperature_nk[:, 1])) == 200
    other = run(gas=gas, seed=2)
    assert (other.trajectories != whole.trajectories).mean() > 0.9 and bj.compare(other, whole).agrees


def test_other_processes_give_the_same():
    with joblib.parallel_config("loky", max_nbytes=1000):
        assert run(gas=NOISY_GAS, n_jobs=2).identical(run(gas=NOISY_GAS))


def test_the_result():
    result = run(bin_width=10)
    assert result.solver == "kinetic-trajectories" and result.sizes["n0"] == 601
    assert result.atoms.values == pytest.approx(result.trajectory_atoms.mean("trajectory").values)
    assert result.atoms_removed_by_cut == pytest.approx(6000 - result.atoms.values[0], abs=10)
    assert json.loads(result.options)["hartree_fock"] and result.jumps > 200 * result.n0_mean[-1]
    assert "trajectories" not in run(keep_trajectories=False)


def test_a_single_time_and_a_ramp_in_beams():
    assert run(times=[0]).n0_mean.item() == pytest.approx(8, rel=0.25)
    beams = {axis: bj.Beam(power_w=0.2, waist_um=60, wavelength_nm=1064, direction=way)
             for axis, way in (("x", (1, 0, 0)), ("y", (0, 1, 0)))}  # fmt: skip
    gas = bj.Gas(atoms=1e5, species="Rb87", trap=bj.OpticalTrap(beams), temperature_nk=200, scattering_length_nm=5.3)
    options = {"ramp": bj.Ramp([0, 0.3], power_w={"x": [0.2, 0.15], "y": [0.2, 0.15]}), "resolution": 0.5}
    result, expected = run(4000, gas, [0, 0.3], **options), bj.solve_kinetics(gas, [0, 0.3], **options)
    assert result.n0_mean[-1] == pytest.approx(expected.n0_mean[-1].item(), rel=0.003)
    assert result.n0_std[-1] == pytest.approx(expected.n0_std[-1].item(), rel=0.04)


def test_ctrl_c_keeps_the_finished_trajectories(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("bec_jumps.solvers.trajectories.run._CHECKPOINT_S", -1)
    with pytest.raises(bj.Interrupted) as caught:
        run(100_000, checkpoint=interrupt)
    part = caught.value.result
    assert part.stop_reason == "interrupted" and part.trajectories.equals(run(part.ntraj).trajectories)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"hartree_fock": False}, "mean field"), ({"resolution": 0.7}, "their options"), ({"ramp": held(130)}, "ramps")],
)
def test_other_models_are_not_pooled(change, cause):
    with pytest.raises(bj.InputError, match=cause):
        bj.merge(run(), run(first_trajectory=200, **change))


def test_neither_are_the_samples_of_a_release_whose_equations_differ_or_those_of_every_collision():
    moved = json.dumps((np.array(json.loads(run().means_sketch)) * [[1.001], [1]]).tolist())
    with pytest.raises(bj.InputError, match="rates have moved"):
        bj.merge(run().assign_attrs(means_sketch=moved), run(first_trajectory=200))
    collisions = bj.run_collisions(SMALL_GAS, TIMES, ntraj=1, ramp=SMALL_CUT, hartree_fock=True, seed=2)
    with pytest.raises(bj.InputError, match="every collision"):
        bj.merge(run(keep_trajectories=False), collisions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ntraj": 0}, "ntraj"),
        ({"seed": -1}, "seed"),
        ({"initial": 0}, "starts in equilibrium"),
        ({"bin_width": 0}, "bin_width"),
        ({"resolution": 9}, "resolution"),
        ({"times": np.arange(20_001)}, "limit for kinetic trajectories"),
        ({"ntraj": 10**8}, "keep_trajectories"),
        ({"gas": rubidium(1e10, 10, 900), "bin_width": 1}, "bin_width of"),
        ({"gas": rubidium(1e10, 10, 900), "ntraj": 10**9, "keep_trajectories": False}, "ntraj"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(options, message, monkeypatch):
    monkeypatch.setattr(request, "record", None)
    with pytest.raises(bj.InputError, match=message):
        run(**{"times": [0, 0.123]} | options)


def test_a_small_gas_is_warned_of():
    with pytest.warns(bj.AccuracyWarning, match="use run_collisions"):
        run(gas=rubidium(750, 60, 24.5, 5.7), times=[0, 8], ramp=held(62))
